"""Ensembles of mixtures: of Poisson laws, and of negative binomial laws."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.laws.ensembles.ensemble import Ensemble, draw_poisson
from gwbayes.models.laws.ensembles.gamma_poisson import GammaPoisson
from gwbayes.models.laws.extinction import (
    mixed_poisson_extinction,
)

_POISSON = 1e12  # A dispersion that stands for an infinite one.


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
        variance_of_rates = (self.weights * (self.rates - self.mean[:, None]) ** 2).sum(axis=1)
        return self.mean + variance_of_rates

    def log_pmf(self, offspring: Ints) -> Floats:
        log_rates = np.log(np.maximum(self.rates, 1e-300))
        with np.errstate(divide="ignore"):
            log_none = np.log(self.weights) - self.rates
        return _log_power_sums(log_none, log_rates, offspring) - special.gammaln(offspring + 1)

    def tail(self, j: int) -> Floats:
        if j < 0:
            return np.ones(len(self))
        return (self.weights * special.gammainc(j + 1, self.rates)).sum(axis=1)

    def pgf(self, s: Floats) -> Floats:
        of_each_group = np.exp(self.rates * (np.asarray(s)[..., None] - 1))
        return (self.weights * of_each_group).sum(axis=-1)

    def extinction(self) -> Floats:
        laws = zip(np.array(self.weights, order="C"), np.array(self.rates, order="C"), strict=True)
        return np.array([mixed_poisson_extinction(weights, rates, np.inf) for weights, rates in laws])

    def draw_children(self, rng: np.random.Generator, parents: Ints) -> Ints:
        members = rng.multinomial(parents, self.weights)
        return draw_poisson(rng, (members * self.rates).sum(axis=-1))

    def shifted(self, shift: Floats) -> Self:
        return replace(self, rates=self.rates * np.exp(shift)[:, None])

    def shifted_variables(self) -> dict[str, Floats]:
        return {"weights": self.weights, "rates": self.rates}


@dataclass(frozen=True, eq=False)
class GammaPoissonMixture(Ensemble):
    """Mixtures of negative binomial laws of one dispersion, with a column for each component."""

    weights: Floats
    means: Floats
    dispersion: Floats

    @property
    def mean(self) -> Floats:
        return (self.weights * self.means).sum(axis=1)

    @property
    def variance(self) -> Floats:
        squares = self.means**2 / self.dispersion[:, None] + (self.means - self.mean[:, None]) ** 2
        return self.mean + (self.weights * squares).sum(axis=1)

    def log_pmf(self, offspring: Ints) -> Floats:
        size = np.minimum(self.dispersion, _POISSON)[:, None]
        odds = np.maximum(self.means / size, 1e-300)
        with np.errstate(divide="ignore"):
            log_none = np.log(self.weights) - size * np.log1p(odds)
            log_ratios = np.log(odds / (1 + odds))
        log_ways = -special.betaln(size, offspring + 1) - np.log(size + offspring)
        return log_ways + _log_power_sums(log_none, log_ratios, offspring)

    def tail(self, j: int) -> Floats:
        return self._mixed([component.tail(j) for component in self._components()])

    def pgf(self, s: Floats) -> Floats:
        return self._mixed([component.pgf(s) for component in self._components()])

    def extinction(self) -> Floats:
        weights = np.array(self.weights, order="C")
        means = np.array(self.means, order="C")
        laws = zip(weights, means, self.dispersion, strict=True)
        return np.array([mixed_poisson_extinction(*law) for law in laws])

    def draw_children(self, rng: np.random.Generator, parents: Ints) -> Ints:
        members = rng.multinomial(parents, self.weights)
        children = []
        for column, component in enumerate(self._components()):
            children.append(component.draw_children(rng, members[..., column]))
        return np.sum(children, axis=0)

    def shifted(self, shift: Floats) -> Self:
        return replace(self, means=self.means * np.exp(shift)[:, None])

    def _components(self) -> list[GammaPoisson]:
        return [GammaPoisson(m, self.dispersion) for m in self.means.T]

    def _mixed(self, values: list[Floats]) -> Floats:
        """Return the weighted sum of one value for each component."""
        terms = [weight * value for weight, value in zip(self.weights.T, values, strict=True)]
        return np.sum(terms, axis=0)


def _log_power_sums(log_factors: Floats, log_bases: Floats, powers: Ints) -> Floats:
    """Return the log of the sum over components of factor * base ** power, with shape (draws, powers)."""
    sums = np.empty((len(log_factors), len(powers)))
    for column, power in enumerate(powers):
        terms = log_factors + power * log_bases
        top = terms.max(axis=1)
        sums[:, column] = top + np.log(np.exp(terms - top[:, None]).sum(axis=1))
    return sums
