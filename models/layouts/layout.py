"""What a posterior holds of the laws that a predictor makes, and how they are read back from it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import pymc as pm
from pytensor.tensor import TensorVariable

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats, Ints
from gwbayes.models.distributions.model_laws import ModelLaw
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.laws.multitype import Multitype
from gwbayes.models.priors.prior import Draws, Prior
from gwbayes.models.processes.habitat import Habitat
from gwbayes.models.split import Split
from gwbayes.models.varying.base import Varying
from gwbayes.models.varying.regression import EFFECT, TERM, BoundRegression

REFERENCE = (
    "reference"  # The name of the nested model that holds the prior's own variables, if the law is shifted.
)

Dims = dict[str, tuple[str, ...]]


@dataclass(frozen=True, eq=False)
class Layout(ABC):
    """The laws of a bound predictor on its data. An *entry* of the axis is a generation, day, group, type or case."""

    axis: ClassVar[str]
    varying: Varying
    data: Data

    @cached_property
    def split(self) -> Split:
        """The data of each period."""
        return self.varying.split(self.data)

    @cached_property
    def period_of(self) -> Ints:
        """The period of each entry."""
        return self.varying.period_of(self.data)

    @property
    def labels(self) -> list[int] | list[str]:
        """The label of each entry."""
        return list(range(len(self.period_of)))

    @property
    def coords(self) -> dict[str, list[int] | list[str]]:
        """The coordinates of each dimension that the layout adds."""
        coords = {self.axis: self.labels}
        if regression := self.varying.part(BoundRegression):
            coords[TERM] = regression.design.terms
        return coords

    def dims(self, prior: Prior) -> Dims:
        """Return the dimensions of the variables of the prior and the predictor, and of what describes the laws."""
        of_reference = {}
        for name, dims in prior.dims.items():
            # A mixture's own "groups" must not be taken for those of the data.
            of_reference[f"{REFERENCE}::{name}"] = ("component",) if dims == (self.axis,) else dims
        return prior.dims | of_reference | {"shift": (self.axis,), EFFECT: (TERM,)}

    @property
    def needs(self) -> tuple[str, ...]:
        """The variables of a posterior from which, with the reference law, all laws follow."""
        return "shift", *self.judged

    @property
    def judged(self) -> tuple[str, ...]:
        """The arrays whose every entry is checked for convergence."""
        return (EFFECT,) if self.varying.part(BoundRegression) else ()

    def shifted(self, reference: ModelLaw, shift: TensorVariable) -> ModelLaw:
        """Return the law of a PyMC model at a shift, or at each of a vector of them."""
        return reference.shifted(shift)

    def shift_variable(self, shift: TensorVariable) -> TensorVariable:
        """Add the shift of each entry to the current `pm.Model`, given that of each period."""
        return pm.Deterministic("shift", shift[self.period_of], dims=self.axis)

    @abstractmethod
    def describe(self, reference: ModelLaw, shift: TensorVariable) -> None:
        """Add what describes the laws to the current `pm.Model`, given the shift of each period."""

    @abstractmethod
    def implied(self, prior: Prior, reference: Ensemble, draws: Draws) -> dict[str, Floats]:
        """Return the draws of what `describe` adds, but for the shifts."""

    def by_entry(self, drawn: Draws) -> dict[str, Floats]:
        """Return a predictor's draws as a posterior holds them: with a shift for each entry, and not each period."""
        held = dict(drawn)
        if "shift" in held:
            held["shift"] = held["shift"][:, self.period_of]
        return held

    def fed_back(self, draws: Draws) -> dict[str, Floats]:
        """Return the draws of a model's variables with any shifts that its hidden sizes cause."""
        return dict(draws)

    def habitat(self, reference: Ensemble, draws: Draws) -> Habitat | None:
        """Return what shifts the present law on each path to come, if years differ or there is crowding."""
        return None

    def shifts(self, draws: Draws, entries: int | slice = slice(None)) -> Floats:
        """Return the shift of each draw at an entry, or at a slice of them."""
        shift = draws["shift"]
        return shift.reshape(len(shift), -1)[:, entries]  # A selected group has lost its dimension.

    def laws_at(self, reference: Ensemble, draws: Draws, entry: int) -> Ensemble:
        """Return the law of each draw at an entry."""
        return reference.shifted(self.shifts(draws, entry))

    def present(self, reference: Ensemble, draws: Draws) -> Ensemble:
        """Return the law of each draw that `m`, `q` and `pi` describe."""
        return self.laws_at(reference, draws, -1)

    @property
    def present_traced(self) -> Ints:
        """The traced cases with each number of offspring, as far as they had the present law."""
        return self.split.periods[-1].traced

    def multitype(self, reference: Ensemble, draws: Draws) -> Multitype | None:
        """Return the laws and the mixing of the types, if there are types."""
        return None

    def scales_graph(self) -> dict[str, TensorVariable]:
        """Return what the observation must know of cases that differ in m within one period."""
        return {}

    def scales_draws(self, draws: Draws) -> dict[str, Floats]:
        """Return the same as `scales_graph`, for each draw."""
        return {}


def reference_draws(posterior: Draws) -> dict[str, Floats]:
    """Return the variables of the reference law, under the names that its prior gave them."""
    prefix = f"{REFERENCE}::"
    return {name.removeprefix(prefix): draws for name, draws in posterior.items() if name.startswith(prefix)}


def mean_by_entry(reference: Ensemble, shifts: Floats) -> Floats:
    """Return m at each column of `shifts`."""
    return np.column_stack([reference.shifted(column).mean for column in shifts.T])
