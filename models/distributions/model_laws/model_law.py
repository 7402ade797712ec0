"""What the observation models ask of an offspring law inside a PyMC model."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np
import pymc as pm
from pytensor.tensor import TensorLike, TensorVariable

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.distributions.galton_watson import GaltonWatson
from gwbayes.models.limits import MAX_K

Described = dict[str, tuple[TensorVariable, tuple[str, ...]]]  # Variables by name, each with its dimensions.


class ModelLaw(ABC):
    """A law whose parameters are variables. Its methods add to the current `pm.Model`."""

    @abstractmethod
    def pmf(self, offspring: Ints) -> TensorVariable:
        """Return P(X = j) for each of `offspring`."""

    @abstractmethod
    def traced(self, name: str, frequencies: Ints) -> None:
        """Observe that ``frequencies[j]`` cases had j offspring each."""

    def cases(self, name: str, offspring: Ints, dimension: str) -> None:
        """Observe the offspring of some cases, each of whom has a law of their own."""
        pm.Categorical(name, p=self.probabilities(), observed=offspring, dims=dimension)

    @abstractmethod
    def children(self, parents: TensorLike, observed: Ints, store_counts: bool | None) -> None:
        """Observe the total offspring of each generation of `parents`."""

    @abstractmethod
    def log_reach(self, factors: Ints) -> TensorVariable:
        """Return the sum of power * log P(a chain reaches size), over `SufficientStatistics.reach_factors`."""

    @abstractmethod
    def moments(self) -> tuple[TensorVariable, TensorVariable]:
        """Return m and the offspring variance."""

    @abstractmethod
    def extinction(self) -> TensorVariable:
        """Return the extinction probability q."""

    @abstractmethod
    def shifted(self, shift: TensorVariable) -> Self:
        """Return this law with its rates scaled by exp(shift), or if it has none, tilted by that.

        A vector of shifts gives as many laws, on the first axis of the parameters.
        """

    def log_children(self, parents: TensorVariable, children: TensorVariable) -> TensorVariable:
        """Return log P(children | parents) for each pair, where both are hidden."""
        total = GaltonWatson.dist(self.probabilities(), parents)
        return pm.logp(total, children, warn_rvs=False)

    def probabilities(self) -> TensorLike:
        """Return the chances of 0, ..., k offspring, or none if the law is the negative binomial of its `moments`."""
        return self.pmf(np.arange(MAX_K + 1))

    def shift_unit(self) -> TensorLike:
        """Return the shift that changes log m by about 1, or by less."""
        return 1.0

    def variables(self) -> Described:
        """Return the variables that describe the law in a posterior, each with its dimensions."""
        m, variance = self.moments()
        return {"m": (m, ()), "q": (self.extinction(), ()), "offspring_var": (variance, ())}

    def mixture_variables(self, weights: Floats) -> Described:
        """Return the `variables` of the mixture with these weights of the laws on the first axis."""
        raise NotImplementedError

    def describe(self, *dims: str) -> None:
        """Add the `variables` that the prior has not added. `dims` name the axes of several laws."""
        add_variables(self.variables(), *dims)


def add_variables(variables: Described, *dims: str) -> None:
    """Add the variables that the current `pm.Model` lacks, with `dims` before their own dimensions."""
    model = pm.modelcontext(None)
    for name, (value, own_dims) in variables.items():
        if name not in model.named_vars:
            all_dims = (*dims, *own_dims)
            pm.Deterministic(name, value, dims=all_dims or None)
