"""The negative binomial, geometric and Poisson laws in a PyMC model."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorLike, TensorVariable

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.distributions.model_laws.model_law import Described, ModelLaw
from gwbayes.models.distributions.operations import (
    MixedPoissonExtinction,
)
from gwbayes.models.limits import MAX_STORED_COUNTS
from gwbayes.models.sums.endings import LOST, Endings


@dataclass(frozen=True)
class GammaPoissonLaw(ModelLaw):
    """The negative binomial law, or the Poisson if `dispersion` is infinite."""

    m: TensorVariable
    dispersion: TensorVariable | float

    def _sum_of(self, parents: TensorLike) -> TensorVariable:
        """Return the distribution of the total offspring of `parents`, which is of the same family."""
        # PyMC refuses a mean of 0, or one that rounds to it beside the dispersion, so an empty generation gets a trace.
        has_parents = pt.gt(parents, 0)
        mean = pt.switch(has_parents, parents * self.m, 1e-12)
        if isinstance(self.dispersion, float) and self.dispersion == np.inf:
            return pm.Poisson.dist(mean)
        size = pt.switch(has_parents, parents * self.dispersion, 1.0)
        return pm.NegativeBinomial.dist(mu=mean, alpha=size)

    def _log_pmf(self, offspring: Ints) -> TensorVariable:
        return pm.logp(self._sum_of(1), offspring, warn_rvs=False)

    def pmf(self, offspring: Ints) -> TensorVariable:
        return pt.exp(self._log_pmf(offspring))

    def probabilities(self) -> TensorLike:
        return np.zeros(0)

    def log_children(self, parents: TensorVariable, children: TensorVariable) -> TensorVariable:
        at_least_one = pt.maximum(parents, 1)
        size = pt.minimum(
            at_least_one * self.dispersion, 1e10
        )  # As in PyMC, past this the law is the Poisson.
        odds = at_least_one * self.m / size
        log_rising = pt.gammaln(size + children) - pt.gammaln(size)
        log_terms = log_rising + children * pt.log(odds) - (size + children) * pt.log1p(odds)
        with_parents = log_terms - pt.gammaln(children + 1.0)
        without_parents = pt.switch(children > 0, -np.inf, 0.0)
        return pt.switch(parents > 0, with_parents, without_parents)

    def traced(self, name: str, frequencies: Ints) -> None:
        offspring = np.flatnonzero(frequencies)
        if frequencies.sum() > MAX_STORED_COUNTS:
            pm.Potential(name, (frequencies[offspring] * self._log_pmf(offspring)).sum())
            return
        model = pm.modelcontext(None)
        cases = np.repeat(offspring, frequencies[offspring])
        dimension = model.name_for("case")
        model.add_coord(dimension, range(len(cases)))
        self.cases(name, cases, dimension)

    def cases(self, name: str, offspring: Ints, dimension: str) -> None:
        law = self._sum_of(np.ones_like(offspring))
        pm.modelcontext(None).register_rv(law, name, observed=offspring, dims=(dimension,))

    def children(self, parents: TensorLike, observed: Ints, store_counts: bool | None) -> None:
        model = pm.modelcontext(None)
        model.register_rv(self._sum_of(parents), "children", observed=observed, dims=("generation",))

    def log_reach(self, factors: Ints) -> TensorVariable:
        index_cases, sizes, powers = factors.T
        total = pt.zeros(())
        for start in np.unique(index_cases):
            grown = (index_cases == start) & (sizes > start)
            if grown.any():
                total += (powers[grown] * self._log_reach_from(int(start), sizes[grown])).sum()
        return total

    def _log_reach_from(self, index_cases: int, sizes: Ints) -> TensorVariable:
        """Return log P(a chain ever has each of `sizes`), by Dwass's identity, as `GammaPoisson.log_reach` does."""
        endings = Endings.of(index_cases, sizes)
        final_sizes = np.append(index_cases, endings.sizes)
        log_chances = pm.logp(self._sum_of(final_sizes), final_sizes - index_cases, warn_rvs=False)
        grows = -pt.expm1(log_chances[0])
        ends_at = pt.exp(log_chances) * np.append(0.0, endings.weights)

        by_complement = grows - pt.cumsum(ends_at)[endings.cuts]
        by_later_sizes = pt.cumsum(ends_at[::-1])[::-1][endings.cuts + 1]
        reaches = pt.switch(by_complement > LOST * grows, by_complement, by_later_sizes)
        return pt.log(pt.maximum(reaches, 1e-300))

    def moments(self) -> tuple[TensorVariable, TensorVariable]:
        return self.m, self.m + self.m**2 / self.dispersion

    def extinction(self) -> TensorVariable:
        return MixedPoissonExtinction.of(pt.ones(1), self.m[..., None], self.dispersion)

    def shifted(self, shift: TensorVariable) -> Self:
        return replace(self, m=self.m * pt.exp(shift))

    def mixture_variables(self, weights: Floats) -> Described:
        means, variances = self.moments()
        m = (weights * means).sum()
        variance = (weights * (variances + (means - m) ** 2)).sum()
        q = MixedPoissonExtinction.of(weights, means, self.dispersion)
        return {"m": (m, ()), "q": (q, ()), "offspring_var": (variance, ())}
