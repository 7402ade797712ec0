"""Ensembles of negative binomial, geometric and Poisson laws."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.laws.ensembles.ensemble import Ensemble, draw_poisson
from gwbayes.models.laws.extinction import (
    gamma_poisson_extinction,
)
from gwbayes.models.sums.endings import LOST, Endings
from gwbayes.models.sums.seen import Offspring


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
        below_k = np.exp(self.log_pmf_below(k)[:, :k])
        return np.column_stack([below_k, self.tail(k - 1)])

    def log_pmf_below(self, k: int) -> Floats:
        """Return `log_pmf` of 0 to k - 1, by the ratios of successive terms, which is far quicker."""
        j = np.arange(k - 1)
        m = self.m[:, None]
        spread = 1 / self.dispersion[:, None]
        with np.errstate(divide="ignore"):
            log_ratios = np.log((1 + j * spread) * (m / (1 + m * spread)) / (j + 1))
        log_none = self.log_pmf(np.zeros(1, np.int64))
        return np.column_stack([log_none, log_ratios]).cumsum(axis=1)

    def log_children(self, parents: Ints, children: Ints) -> Floats:
        if np.isinf(self.dispersion).all():
            return self._log_poisson(parents, children)
        odds = (self.m / self.dispersion)[:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            size = np.outer(self.dispersion, parents)
            log_ways = -special.betaln(size, children + 1) - np.log(size + children)
            log_powers = np.where(children > 0, children * np.log(odds), 0.0)
            log_chances = log_ways + log_powers - (size + children) * np.log1p(odds)
        is_negative_binomial = np.isfinite(size) & (size > 0)
        if is_negative_binomial.all():
            return log_chances
        return np.where(is_negative_binomial, log_chances, self._log_poisson(parents, children))

    def _log_poisson(self, parents: Ints, children: Ints) -> Floats:
        mean = np.outer(self.m, parents)
        return special.xlogy(children, mean) - mean - special.gammaln(children + 1)

    def each(self) -> Iterator[Offspring]:
        no_tables = np.empty((len(self), 0))
        return map(Offspring, self.mean.tolist(), self.variance.tolist(), no_tables)

    def log_reach(self, index_cases: int, sizes: Ints) -> Floats:
        """Return the log of 1 less the chance of ending at a smaller size, which Dwass's identity gives.

        Where that has lost its digits, sizes fall off so fast that summing the later ones is exact.
        """
        endings = Endings.of(index_cases, sizes)
        grows = -np.expm1(self.log_children(np.array([index_cases]), np.array([0])))
        ends_at = self._ends_at(index_cases, endings, count=endings.cuts.max(initial=0))
        outlasts = np.hstack([grows, grows - ends_at.cumsum(axis=1)])
        reaches = outlasts[:, endings.cuts]

        is_lost = reaches < LOST * grows
        laws = np.flatnonzero(is_lost.any(axis=1))
        if laws.size:
            ends_at = self.take(laws)._ends_at(index_cases, endings, count=len(endings.sizes))
            ends_later = ends_at[:, ::-1].cumsum(axis=1)[:, ::-1]
            reaches[laws] = np.where(is_lost[laws], ends_later[:, endings.cuts], reaches[laws])
        return np.where(sizes > index_cases, np.log(np.maximum(reaches, 1e-300)), 0.0)

    def _ends_at(self, index_cases: int, endings: Endings, count: int) -> Floats:
        """Return the chance of ending at the sizes for which each of the first `count` endings stands."""
        sizes = endings.sizes[:count]
        return np.exp(self.log_children(sizes, sizes - index_cases)) * endings.weights[:count]

    def tail(self, j: int) -> Floats:
        if j < 0:
            return np.ones(len(self))
        poisson = special.gammainc(j + 1, self.m)
        negative_binomial = special.betainc(j + 1, self.dispersion, self.m / (self.m + self.dispersion))
        return np.where(np.isinf(self.dispersion), poisson, negative_binomial)

    def pgf(self, s: Floats) -> Floats:
        poisson_exponent = self.m * (1 - s)
        with np.errstate(invalid="ignore"):
            exponent = self.dispersion * np.log1p(poisson_exponent / self.dispersion)
        return np.exp(-np.where(np.isinf(self.dispersion), poisson_exponent, exponent))

    def extinction(self) -> Floats:
        return gamma_poisson_extinction(np.array(self.m, float), np.array(self.dispersion, float))

    def draw_children(self, rng: np.random.Generator, parents: Ints) -> Ints:
        is_poisson = np.isinf(self.dispersion)
        shape = np.where(is_poisson, 1.0, self.dispersion)
        gamma_total = rng.gamma(parents * shape) / shape
        infectiousness = np.where(is_poisson, parents, gamma_total)
        return draw_poisson(rng, infectiousness * self.m)

    def shifted(self, shift: Floats) -> Self:
        return replace(self, m=self.m * np.exp(shift))
