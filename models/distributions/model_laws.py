"""An offspring law inside a PyMC model: what an estimator hands to the observation models."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.distributions.galton_watson import GaltonWatson, ImputedCounts
from gwbayes.models.distributions.operations import (
    Extinction,
    LogReach,
    MixedPoissonExtinction,
    Tensor,
    support_size,
)
from gwbayes.models.limits import MAX_K, MAX_STORED_COUNTS
from gwbayes.models.sums.endings import LOST, Endings

_TINY = np.float64(1e-300)  # PyTensor would try a plain float as a float32, and warn.

Described = dict[str, tuple[Tensor, tuple[str, ...]]]  # Variables by name, each with its dimensions.


class ModelLaw(ABC):
    """A law whose parameters are variables. Its methods add to the current `pm.Model`."""

    @abstractmethod
    def pmf(self, offspring: Ints) -> Tensor:
        """P(X = j) for each of `offspring`."""

    @abstractmethod
    def traced(self, name: str, frequencies: Ints) -> None:
        """Observe that ``frequencies[j]`` cases had j offspring each."""

    def cases(self, name: str, offspring: Ints, dimension: str) -> None:
        """Of a law for each case: observe the offspring of each."""
        pm.Categorical(name, p=self.probabilities(), observed=offspring, dims=dimension)

    @abstractmethod
    def children(self, parents: Tensor, observed: Ints, store_counts: bool | None) -> None:
        """Observe the total offspring of each generation of `parents`."""

    @abstractmethod
    def log_reach(self, factors: Ints) -> Tensor:
        """The sum of power * log P(a chain reaches size), over the rows of `SufficientStatistics.reach_factors`."""

    @abstractmethod
    def moments(self) -> tuple[Tensor, Tensor]:
        """m and the offspring variance."""

    @abstractmethod
    def extinction(self) -> Tensor:
        """q."""

    @abstractmethod
    def shifted(self, shift: Tensor) -> Self:
        """As `Ensemble.shifted`. A vector of shifts gives as many laws, on the first axis of the parameters."""

    def log_children(self, parents: Tensor, children: Tensor) -> Tensor:
        """log P(children | parents) for each pair, where both are hidden."""
        return pm.logp(GaltonWatson.dist(self.probabilities(), parents), children, warn_rvs=False)

    def probabilities(self) -> Tensor:
        """The chances of 0, ..., k offspring; none if the law is the negative binomial of its `moments`."""
        return self.pmf(np.arange(MAX_K + 1))

    def shift_unit(self) -> Tensor:
        """As `Ensemble.shift_unit`."""
        return 1.0

    def variables(self) -> Described:
        """What describes the law in a posterior, each with its dimensions."""
        m, variance = self.moments()
        return {"m": (m, ()), "q": (self.extinction(), ()), "offspring_var": (variance, ())}

    def mixture_variables(self, weights: Floats) -> Described:
        """Of several laws: the `variables` of their mixture."""
        raise NotImplementedError

    def describe(self, *dims: str) -> None:
        """Add the `variables` that the estimator has not. `dims` name the axes of several laws."""
        add_variables(self.variables(), *dims)


def add_variables(variables: Described, *dims: str) -> None:
    """Add those that the current `pm.Model` has not, with `dims` before their own dimensions."""
    for name, (value, own) in variables.items():
        if name not in pm.modelcontext(None).named_vars:
            pm.Deterministic(name, value, dims=(*dims, *own) or None)


def keeps_counts(pairs: int, k: int, store_counts: bool | None) -> bool:
    """Whether Z is a variable: as asked, and by default if it is small."""
    return pairs > 0 and (pairs * (k + 1) <= MAX_STORED_COUNTS if store_counts is None else store_counts)


@dataclass(frozen=True)
class WeightsLaw(ModelLaw):
    """The law with the probabilities `pi` of 0, ..., k, on the dimension "offspring"."""

    pi: Tensor
    k: int

    def pmf(self, offspring: Ints) -> Tensor:
        return self.pi[..., np.minimum(offspring, self.k)] * (offspring <= self.k)

    def probabilities(self) -> Tensor:
        return self.pi

    def traced(self, name: str, frequencies: Ints) -> None:
        counts = np.pad(frequencies, (0, self.k + 1 - len(frequencies)))
        pm.Multinomial(name, n=counts.sum(), p=self.pi, observed=counts, dims="offspring")

    def children(self, parents: Tensor, observed: Ints, store_counts: bool | None) -> None:
        children = GaltonWatson("children", self.pi, parents, observed=observed, dims="generation")
        if keeps_counts(len(observed), self.k, store_counts):
            ImputedCounts("Z", self.pi, parents, children, dims=("generation", "offspring"))

    def log_reach(self, factors: Ints) -> Tensor:
        return LogReach()(self.pi, factors)

    def moments(self) -> tuple[Tensor, Tensor]:
        offspring = np.arange(self.k + 1.0)
        m = (self.pi * offspring).sum(axis=-1)
        return m, (self.pi * (offspring - m[..., None]) ** 2).sum(axis=-1)

    def extinction(self) -> Tensor:
        return Extinction.of(self.pi)

    def shifted(self, shift: Tensor) -> Self:
        log_pi = pt.switch(self.pi > 0, pt.log(pt.maximum(self.pi, _TINY)), -1 / _TINY)
        return replace(
            self, pi=pt.special.softmax(log_pi + shift[..., None] * np.arange(self.k + 1.0), axis=-1)
        )

    def shift_unit(self) -> Tensor:
        m, variance = self.moments()
        return 1 / pt.maximum(variance / pt.maximum(m, 1e-300), 1)

    def variables(self) -> Described:
        return super().variables() | {
            "support_size": (support_size(self.pi), ()),
            "pi": (self.pi, ("offspring",)),
        }

    def mixture_variables(self, weights: Floats) -> Described:
        return WeightsLaw((weights[:, None] * self.pi).sum(axis=0), self.k).variables()


@dataclass(frozen=True)
class MixtureLaw(WeightsLaw):
    """A mixture of Poissons. Only its table is cut at k, and Z is summed out."""

    weights: Tensor
    rates: Tensor

    @staticmethod
    def table(weights: Tensor, rates: Tensor, k: int) -> Tensor:
        """The probabilities of 0, ..., k - 1, and of k or more."""
        j, rates = np.arange(k)[:, None], rates[..., None, :]
        head = (weights * pt.exp(j * pt.log(rates) - rates - special.gammaln(j + 1))).sum(axis=-1)
        return pt.concatenate([head, pt.maximum(1 - head.sum(axis=-1, keepdims=True), 0)], axis=-1)

    def children(self, parents: Tensor, observed: Ints, store_counts: bool | None) -> None:
        super().children(parents, observed, store_counts=False)

    def moments(self) -> tuple[Tensor, Tensor]:
        m = (self.weights * self.rates).sum(axis=-1)
        return m, m + (self.weights * (self.rates - m[..., None]) ** 2).sum(axis=-1)

    def extinction(self) -> Tensor:
        return MixedPoissonExtinction.of(self.weights, self.rates, np.inf)

    def shifted(self, shift: Tensor) -> Self:
        rates = self.rates * pt.exp(shift)[..., None]
        return replace(self, pi=self.table(self.weights, rates, self.k), rates=rates)

    def shift_unit(self) -> Tensor:
        return 1.0


@dataclass(frozen=True)
class GammaPoissonLaw(ModelLaw):
    """The negative binomial law, or the Poisson if `dispersion` is infinite."""

    m: Tensor
    dispersion: Tensor

    def _sum_of(self, parents: Tensor) -> Tensor:
        """A sum of these laws is of the same family."""
        # PyMC refuses a mean of 0, or one that rounds to it beside the dispersion, so an empty generation gets a trace.
        mean = pt.switch(pt.gt(parents, 0), parents * self.m, 1e-12)
        if isinstance(self.dispersion, float) and self.dispersion == np.inf:
            return pm.Poisson.dist(mean)
        return pm.NegativeBinomial.dist(
            mu=mean, alpha=pt.switch(pt.gt(parents, 0), parents * self.dispersion, 1.0)
        )

    def pmf(self, offspring: Ints) -> Tensor:
        return pt.exp(pm.logp(self._sum_of(1), offspring, warn_rvs=False))

    def probabilities(self) -> Tensor:
        return np.zeros(0)

    def log_children(self, parents: Tensor, children: Tensor) -> Tensor:
        some = pt.maximum(parents, 1)
        size = pt.minimum(some * self.dispersion, 1e10)  # As in PyMC, past this the law is the Poisson.
        odds = some * self.m / size
        terms = pt.gammaln(size + children) - pt.gammaln(size) + children * pt.log(odds)
        terms -= (size + children) * pt.log1p(odds)
        return pt.switch(
            parents > 0, terms - pt.gammaln(children + 1.0), pt.switch(children > 0, -np.inf, 0.0)
        )

    def traced(self, name: str, frequencies: Ints) -> None:
        model, offspring = pm.modelcontext(None), np.flatnonzero(frequencies)
        if frequencies.sum() > MAX_STORED_COUNTS:
            terms = pm.logp(self._sum_of(1), offspring, warn_rvs=False)
            pm.Potential(name, (frequencies[offspring] * terms).sum())
            return
        cases, dimension = np.repeat(offspring, frequencies[offspring]), model.name_for("case")
        model.add_coord(dimension, range(len(cases)))
        self.cases(name, cases, dimension)

    def cases(self, name: str, offspring: Ints, dimension: str) -> None:
        law = self._sum_of(np.ones_like(offspring))
        pm.modelcontext(None).register_rv(law, name, observed=offspring, dims=(dimension,))

    def children(self, parents: Tensor, observed: Ints, store_counts: bool | None) -> None:
        model = pm.modelcontext(None)
        model.register_rv(self._sum_of(parents), "children", observed=observed, dims=("generation",))

    def log_reach(self, factors: Ints) -> Tensor:
        total = pt.zeros(())
        for index_cases in np.unique(factors[:, 0]):
            _, sizes, powers = factors[(factors[:, 0] == index_cases) & (factors[:, 1] > index_cases)].T
            if len(sizes):
                total += (powers * self._log_outlasts(int(index_cases), sizes)).sum()
        return total

    def _log_outlasts(self, index_cases: int, sizes: Ints) -> Tensor:
        """As `GammaPoisson.log_reach`."""
        ends, weights, cuts = Endings.of(index_cases, sizes)
        ends = np.append(index_cases, ends)
        logs = pm.logp(self._sum_of(ends), ends - index_cases, warn_rvs=False)
        grows, terms = -pt.expm1(logs[0]), pt.exp(logs) * np.append(0.0, weights)
        complement, later = grows - pt.cumsum(terms)[cuts], pt.cumsum(terms[::-1])[::-1][cuts + 1]
        return pt.log(pt.maximum(pt.switch(complement > LOST * grows, complement, later), 1e-300))

    def moments(self) -> tuple[Tensor, Tensor]:
        return self.m, self.m + self.m**2 / self.dispersion

    def extinction(self) -> Tensor:
        return MixedPoissonExtinction.of(pt.ones(1), self.m[..., None], self.dispersion)

    def shifted(self, shift: Tensor) -> Self:
        return replace(self, m=self.m * pt.exp(shift))

    def mixture_variables(self, weights: Floats) -> Described:
        means, variances = self.moments()
        m = (weights * means).sum()
        variance = (weights * (variances + (means - m) ** 2)).sum()
        q = MixedPoissonExtinction.of(weights, means, self.dispersion)
        return {"m": (m, ()), "q": (q, ()), "offspring_var": (variance, ())}
