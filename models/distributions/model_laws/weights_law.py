"""Laws in a PyMC model that are a table of probabilities: free weights, or a mixture of Poissons."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorLike, TensorVariable
from scipy import special

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.distributions.galton_watson import GaltonWatson, ImputedCounts
from gwbayes.models.distributions.model_laws.model_law import Described, ModelLaw
from gwbayes.models.distributions.operations import (
    Extinction,
    LogReach,
    MixedPoissonExtinction,
    support_size,
)
from gwbayes.models.limits import MAX_STORED_COUNTS

_TINY = np.float64(1e-300)  # PyTensor would try a plain float as a float32, and warn.


def keeps_counts(pairs: int, k: int, store_counts: bool | None) -> bool:
    """Return whether Z is a variable: as asked, and by default if it is small."""
    if pairs == 0:
        return False
    if store_counts is None:
        return pairs * (k + 1) <= MAX_STORED_COUNTS
    return store_counts


@dataclass(frozen=True)
class WeightsLaw(ModelLaw):
    """The law with the probabilities `pi` of 0, ..., k, on the dimension "offspring"."""

    pi: TensorVariable
    k: int

    def pmf(self, offspring: Ints) -> TensorVariable:
        is_possible = offspring <= self.k
        return self.pi[..., np.minimum(offspring, self.k)] * is_possible

    def probabilities(self) -> TensorLike:
        return self.pi

    def traced(self, name: str, frequencies: Ints) -> None:
        counts = np.pad(frequencies, (0, self.k + 1 - len(frequencies)))
        pm.Multinomial(name, n=counts.sum(), p=self.pi, observed=counts, dims="offspring")

    def children(self, parents: TensorLike, observed: Ints, store_counts: bool | None) -> None:
        children = GaltonWatson("children", self.pi, parents, observed=observed, dims="generation")
        if keeps_counts(len(observed), self.k, store_counts):
            ImputedCounts("Z", self.pi, parents, children, dims=("generation", "offspring"))

    def log_reach(self, factors: Ints) -> TensorVariable:
        return LogReach()(self.pi, factors)

    def moments(self) -> tuple[TensorVariable, TensorVariable]:
        offspring = np.arange(self.k + 1.0)
        m = (self.pi * offspring).sum(axis=-1)
        variance = (self.pi * (offspring - m[..., None]) ** 2).sum(axis=-1)
        return m, variance

    def extinction(self) -> TensorVariable:
        return Extinction.of(self.pi)

    def shifted(self, shift: TensorVariable) -> Self:
        log_pi = pt.switch(self.pi > 0, pt.log(pt.maximum(self.pi, _TINY)), -1 / _TINY)
        tilted = log_pi + shift[..., None] * np.arange(self.k + 1.0)
        return replace(self, pi=pt.special.softmax(tilted, axis=-1))

    def shift_unit(self) -> TensorLike:
        m, variance = self.moments()
        slope_of_log_m = variance / pt.maximum(m, 1e-300)
        return 1 / pt.maximum(slope_of_log_m, 1)

    def variables(self) -> Described:
        return super().variables() | {
            "support_size": (support_size(self.pi), ()),
            "pi": (self.pi, ("offspring",)),
        }

    def mixture_variables(self, weights: Floats) -> Described:
        mixed = (weights[:, None] * self.pi).sum(axis=0)
        return WeightsLaw(mixed, self.k).variables()


@dataclass(frozen=True)
class MixtureLaw(WeightsLaw):
    """A mixture of Poissons. Only its table is cut at k, and Z is summed out."""

    weights: TensorVariable
    rates: TensorVariable

    @staticmethod
    def table(weights: TensorVariable, rates: TensorVariable, k: int) -> TensorVariable:
        """Return the probabilities of 0, ..., k - 1, and of k or more."""
        j = np.arange(k)[:, None]
        rates = rates[..., None, :]
        log_poisson = j * pt.log(rates) - rates - special.gammaln(j + 1)
        below_k = (weights * pt.exp(log_poisson)).sum(axis=-1)
        k_or_more = pt.maximum(1 - below_k.sum(axis=-1, keepdims=True), 0)
        return pt.concatenate([below_k, k_or_more], axis=-1)

    def children(self, parents: TensorLike, observed: Ints, store_counts: bool | None) -> None:
        super().children(parents, observed, store_counts=False)

    def moments(self) -> tuple[TensorVariable, TensorVariable]:
        m = (self.weights * self.rates).sum(axis=-1)
        variance_of_rates = (self.weights * (self.rates - m[..., None]) ** 2).sum(axis=-1)
        return m, m + variance_of_rates

    def extinction(self) -> TensorVariable:
        return MixedPoissonExtinction.of(self.weights, self.rates, np.inf)

    def shifted(self, shift: TensorVariable) -> Self:
        rates = self.rates * pt.exp(shift)[..., None]
        return replace(self, pi=self.table(self.weights, rates, self.k), rates=rates)

    def shift_unit(self) -> TensorLike:
        return 1.0
