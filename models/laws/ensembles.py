"""Many offspring laws at once, such as the draws of a posterior.

Every question that gwbayes answers is put to an ensemble, so it is written once for all estimators. A plain
law is an ensemble of one. Arrays have the draws on their first axis.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from scipy import special

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.errors import InputError
from gwbayes.models.laws.extinction import (
    finite_extinction,
    gamma_poisson_extinction,
    mixed_poisson_extinction,
)
from gwbayes.models.sums.endings import LOST, Endings
from gwbayes.models.sums.marginal import pair_log_likelihoods
from gwbayes.models.sums.reach import log_reach_each
from gwbayes.models.sums.seen import Offspring

LONGEST_TABLE = 5_000
_LARGEST_RATE = 1e15  # Only a vague prior gets here. NumPy refuses a Poisson mean not far above.


@dataclass(frozen=True, eq=False)
class Ensemble(ABC):
    """Offspring laws of one family, one for each draw."""

    @property
    @abstractmethod
    def mean(self) -> Floats:
        """m."""

    @property
    @abstractmethod
    def variance(self) -> Floats:
        """The offspring variance."""

    @abstractmethod
    def log_pmf(self, offspring: Ints) -> Floats:
        """log P(X = j), with shape (draws, len(offspring))."""

    @abstractmethod
    def tail(self, j: int) -> Floats:
        """P(X > j)."""

    @abstractmethod
    def pgf(self, s: Floats) -> Floats:
        """G(s), with the draws on the last axis of `s`."""

    @abstractmethod
    def extinction(self) -> Floats:
        """q."""

    @abstractmethod
    def draw_children(self, rng: np.random.Generator, parents: Ints) -> Ints:
        """The total offspring of `parents`, with the draws on its last axis."""

    def shifted(self, shift: Floats) -> Self:
        """Each law with its rates scaled by exp(shift), or if it has none, tilted by that."""
        raise InputError(f"A law of the kind {type(self).__name__} cannot change. Leave varying out.")

    @property
    def shift_unit(self) -> Floats:
        """The shift that changes log m by about 1, or by less."""
        return np.ones(len(self))

    def shifted_variables(self) -> dict[str, Floats]:
        """What a shift changes, under the names that a posterior uses."""
        return {}

    @property
    def supercritical(self) -> Any:
        """Whether m > 1."""
        return self.mean > 1

    def log_children(self, parents: Ints, children: Ints) -> Floats:
        """log P(parents[i] have children[i]), with shape (draws, pairs)."""
        k = min(int(children.max(initial=0)) + 1, self.extent(1e-18))
        return pair_log_likelihoods(self.table(k), parents, children)

    def log_reach(self, index_cases: int, sizes: Ints) -> Floats:
        """log P(a chain from `index_cases` ever has each of `sizes`), with shape (draws, sizes)."""
        distinct, places = np.unique(sizes, return_inverse=True)
        rows = np.column_stack([np.full(len(distinct), index_cases), distinct]).astype(np.int64)
        tables = np.array(
            self.table(self.extent(1e-100, min(int(sizes.max(initial=1)), LONGEST_TABLE))), order="C"
        )
        return np.array([log_reach_each(pi, rows) for pi in tables])[:, places]

    def table(self, k: int) -> Floats:
        """The probabilities of 0, ..., k - 1, and of k or more."""
        return np.column_stack([np.exp(self.log_pmf(np.arange(k))), self.tail(k - 1)])

    def extent(self, mass: float, most: int = LONGEST_TABLE) -> int:
        """A number of offspring, at most `most`, that leaves a mean probability under `mass` above it."""
        k = 4
        while k < most and self.tail(k).mean() >= mass:
            k += 1 + k // 4
        return min(k, most)

    def each(self) -> Iterator[Offspring]:
        """The laws one by one, as the kernels take them."""
        with np.errstate(divide="ignore"):
            log_pi = np.ascontiguousarray(np.log(self.table(self.extent(1e-18))))
        return map(Offspring, self.mean.tolist(), self.variance.tolist(), log_pi)

    def take(self, draws: Any) -> Self:
        """The laws at these positions."""
        return replace(self, **{field.name: getattr(self, field.name)[draws] for field in fields(self)})

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))


@dataclass(frozen=True, eq=False)
class Tabulated(Ensemble):
    """Laws on 0, ..., k."""

    pi: Floats

    @property
    def mean(self) -> Floats:
        return self.pi @ np.arange(self.pi.shape[1])

    @property
    def supercritical(self) -> Any:
        # m itself rounds to 1 when pi_1 has nearly all the mass.
        return self.pi @ (np.arange(self.pi.shape[1]) - 1) > 0

    @property
    def variance(self) -> Floats:
        return np.einsum("dj,dj->d", self.pi, (np.arange(self.pi.shape[1]) - self.mean[:, None]) ** 2)

    def log_pmf(self, offspring: Ints) -> Floats:
        k = self.pi.shape[1] - 1
        with np.errstate(divide="ignore"):
            return np.where(offspring <= k, np.log(self.pi[:, np.minimum(offspring, k)]), -np.inf)

    def tail(self, j: int) -> Floats:
        return self.pi[:, j + 1 :].sum(axis=1)

    def table(self, k: int) -> Floats:
        missing = max(k - self.pi.shape[1], 0)
        return np.column_stack([self.pi[:, :k], np.zeros((len(self.pi), missing)), self.tail(k - 1)])

    def extent(self, mass: float, most: int = LONGEST_TABLE) -> int:
        mean_law = Tabulated(self.pi.mean(axis=0, keepdims=True))
        return min(Ensemble.extent(mean_law, mass, most), self.pi.shape[1] - 1)

    def pgf(self, s: Floats) -> Floats:
        return np.asarray(np.polynomial.polynomial.polyval(s, self.pi.T, tensor=False))

    def extinction(self) -> Floats:
        return np.array([finite_extinction(pi) for pi in np.array(self.pi, order="C")])

    def draw_children(self, rng: np.random.Generator, parents: Ints) -> Ints:
        return rng.multinomial(parents, self.pi) @ np.arange(self.pi.shape[1])

    def log_children(self, parents: Ints, children: Ints) -> Floats:
        return pair_log_likelihoods(self.pi, parents, children)

    def shifted(self, shift: Floats) -> Self:
        with np.errstate(divide="ignore"):
            log_pi = np.log(self.pi) + np.outer(shift, np.arange(self.pi.shape[1]))
        return replace(self, pi=special.softmax(log_pi, axis=1))

    @property
    def shift_unit(self) -> Floats:
        """A tilt moves log m at the rate variance / m."""
        return 1 / np.maximum(self.variance / np.maximum(self.mean, 1e-300), 1)

    def shifted_variables(self) -> dict[str, Floats]:
        return {"pi": self.pi}


@dataclass(frozen=True, eq=False)
class GammaPoisson(Ensemble):
    """Negative binomial laws. A dispersion of 1 is the geometric, and an infinite one the Poisson."""

    m: Floats
    dispersion: Floats

    @property
    def mean(self) -> Floats:
        return self.m

    @property
    def variance(self) -> Floats:
        return self.m + self.m**2 / self.dispersion

    def log_pmf(self, offspring: Ints) -> Floats:
        return self.log_children(np.ones_like(offspring), offspring)

    def table(self, k: int) -> Floats:
        return np.column_stack([np.exp(self.log_pmf_below(k)[:, :k]), self.tail(k - 1)])

    def log_pmf_below(self, k: int) -> Floats:
        """`log_pmf` of 0 to k - 1, by the ratios of successive terms, which is far quicker."""
        j, m, spread = np.arange(k - 1), self.m[:, None], 1 / self.dispersion[:, None]
        with np.errstate(divide="ignore"):
            steps = np.log((1 + j * spread) * (m / (1 + m * spread)) / (j + 1))
        return np.column_stack([self.log_pmf(np.zeros(1, np.int64)), steps]).cumsum(axis=1)

    def log_children(self, parents: Ints, children: Ints) -> Floats:
        def poisson() -> Floats:
            mean = np.outer(self.m, parents)
            return special.xlogy(children, mean) - mean - special.gammaln(children + 1)

        if np.isinf(self.dispersion).all():
            return poisson()
        ratio = (self.m / self.dispersion)[:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            size = np.outer(self.dispersion, parents)
            ways = -special.betaln(size, children + 1) - np.log(size + children)
            odds = np.where(children > 0, children * np.log(ratio), 0.0)
            mixed = ways + odds - (size + children) * np.log1p(ratio)
        proper = np.isfinite(size) & (size > 0)
        return mixed if proper.all() else np.where(proper, mixed, poisson())

    def each(self) -> Iterator[Offspring]:
        return map(Offspring, self.mean.tolist(), self.variance.tolist(), np.empty((len(self), 0)))

    def log_reach(self, index_cases: int, sizes: Ints) -> Floats:
        """By Dwass's identity: 1 less the chance of ending at a smaller size.

        Where that has lost its digits, sizes fall off so fast that summing the later ones is exact.
        """
        ends, weights, cuts = Endings.of(index_cases, sizes)

        def terms(laws: GammaPoisson, chosen: slice) -> Floats:
            return np.exp(laws.log_children(ends[chosen], ends[chosen] - index_cases)) * weights[chosen]

        grows = -np.expm1(self.log_children(np.array([index_cases]), np.array([0])))
        chances = np.hstack([grows, grows - terms(self, slice(cuts.max(initial=0))).cumsum(axis=1)])[:, cuts]
        if (lost := (chances < LOST * grows).any(axis=1)).any():
            later = terms(self.take(lost), slice(None))[:, ::-1].cumsum(axis=1)[:, ::-1][:, cuts]
            chances[lost] = np.where(chances[lost] < LOST * grows[lost], later, chances[lost])
        return np.where(sizes > index_cases, np.log(np.maximum(chances, 1e-300)), 0.0)

    def tail(self, j: int) -> Floats:
        if j < 0:
            return np.ones(len(self))
        mixed = special.betainc(j + 1, self.dispersion, self.m / (self.m + self.dispersion))
        return np.where(np.isinf(self.dispersion), special.gammainc(j + 1, self.m), mixed)

    def pgf(self, s: Floats) -> Floats:
        rate = self.m * (1 - s)
        with np.errstate(invalid="ignore"):
            mixed = self.dispersion * np.log1p(rate / self.dispersion)
        return np.exp(-np.where(np.isinf(self.dispersion), rate, mixed))

    def extinction(self) -> Floats:
        return gamma_poisson_extinction(np.array(self.m, float), np.array(self.dispersion, float))

    def draw_children(self, rng: np.random.Generator, parents: Ints) -> Ints:
        size = np.where(np.isinf(self.dispersion), 1.0, self.dispersion)
        rate = np.where(np.isinf(self.dispersion), parents, rng.gamma(parents * size) / size)
        return rng.poisson(np.minimum(rate * self.m, _LARGEST_RATE))

    def shifted(self, shift: Floats) -> Self:
        return replace(self, m=self.m * np.exp(shift))


@dataclass(frozen=True, eq=False)
class PoissonMixture(Ensemble):
    """Mixtures of Poisson laws, with one column for each group."""

    weights: Floats
    rates: Floats

    @property
    def mean(self) -> Floats:
        return (self.weights * self.rates).sum(axis=1)

    @property
    def variance(self) -> Floats:
        return self.mean + (self.weights * (self.rates - self.mean[:, None]) ** 2).sum(axis=1)

    def log_pmf(self, offspring: Ints) -> Floats:
        with np.errstate(divide="ignore"):
            log_rates, log_scales = np.log(np.maximum(self.rates, 1e-300)), np.log(self.weights) - self.rates
        result = np.empty((len(self), len(offspring)))
        for column, j in enumerate(offspring):
            terms = log_scales + j * log_rates
            top = terms.max(axis=1)
            result[:, column] = top + np.log(np.exp(terms - top[:, None]).sum(axis=1))
        return result - special.gammaln(offspring + 1)

    def tail(self, j: int) -> Floats:
        if j < 0:
            return np.ones(len(self))
        return (self.weights * special.gammainc(j + 1, self.rates)).sum(axis=1)

    def pgf(self, s: Floats) -> Floats:
        return (self.weights * np.exp(self.rates * (np.asarray(s)[..., None] - 1))).sum(axis=-1)

    def extinction(self) -> Floats:
        laws = zip(np.array(self.weights, order="C"), np.array(self.rates, order="C"), strict=True)
        return np.array([mixed_poisson_extinction(weights, rates, np.inf) for weights, rates in laws])

    def draw_children(self, rng: np.random.Generator, parents: Ints) -> Ints:
        rate = (rng.multinomial(parents, self.weights) * self.rates).sum(axis=-1)
        return rng.poisson(np.minimum(rate, _LARGEST_RATE))

    def shifted(self, shift: Floats) -> Self:
        return replace(self, rates=self.rates * np.exp(shift)[:, None])

    def shifted_variables(self) -> dict[str, Floats]:
        return {"weights": self.weights, "rates": self.rates}
