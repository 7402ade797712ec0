"""A law for each group, or for each type of case."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.mixed import GroupedData
from gwbayes.models.axes import GROUP, TYPE
from gwbayes.models.distributions.model_laws import ModelLaw, add_variables
from gwbayes.models.distributions.operations import SpectralRadius, TypeExtinction
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.laws.mixtures import mixture
from gwbayes.models.laws.multitype import Multitype
from gwbayes.models.layouts.layout import Dims, Layout
from gwbayes.models.priors.prior import Draws, Prior
from gwbayes.models.processes.typed import CHILD_TYPE, MIXING
from gwbayes.models.varying.types import Types

_OF_EACH_LAW = "m", "q", "offspring_var", "support_size", "pi"


@dataclass(frozen=True, eq=False)
class ByGroup(Layout):
    """Whatever describes a law gains the dimension `group`. There is a present law once one group is selected."""

    axis: ClassVar[str] = GROUP
    data: GroupedData

    @property
    def labels(self) -> list[str]:
        return list(self.data.names)

    def dims(self, prior: Prior) -> Dims:
        return super().dims(prior) | _dims_of_each_law(prior, GROUP)

    def describe(self, reference: ModelLaw, shift: TensorVariable) -> None:
        reference.shifted(self.shift_variable(shift)).describe(GROUP)

    def implied(self, prior: Prior, reference: Ensemble, draws: Draws) -> dict[str, Floats]:
        return _implied_by_each_law(prior, reference, draws)


@dataclass(frozen=True, eq=False)
class ByType(Layout):
    """`m` is the largest eigenvalue of `m_matrix`. The present law is that of all the children of a new case."""

    axis: ClassVar[str] = TYPE
    varying: Types

    @property
    def labels(self) -> list[str]:
        return list(self.varying.data.names)

    @property
    def coords(self) -> dict[str, list[int] | list[str]]:
        return {TYPE: self.labels, CHILD_TYPE: self.labels}

    def dims(self, prior: Prior) -> Dims:
        of_all: Dims = {"m": (), "q": ()}
        of_each: Dims = {"m_type": (TYPE,), "q_type": (TYPE,)}
        of_pairs: Dims = {"m_matrix": (TYPE, CHILD_TYPE), MIXING: (TYPE, CHILD_TYPE)}
        return super().dims(prior) | _dims_of_each_law(prior, TYPE) | of_all | of_each | of_pairs

    @property
    def needs(self) -> tuple[str, ...]:
        return "shift", MIXING

    @property
    def judged(self) -> tuple[str, ...]:
        return "m_matrix", "q_type"

    def describe(self, reference: ModelLaw, shift: TensorVariable) -> None:
        laws = reference.shifted(self.shift_variable(shift))
        mixing = pm.modelcontext(None)[MIXING]
        means, variances = laws.moments()
        pm.Deterministic("m_type", means, dims=TYPE)
        matrix = pm.Deterministic("m_matrix", means[:, None] * mixing, dims=(TYPE, CHILD_TYPE))
        pm.Deterministic("m", SpectralRadius.of(matrix))
        tables = pt.atleast_2d(laws.probabilities())
        q_type = pm.Deterministic("q_type", TypeExtinction.of(means, variances, tables, mixing), dims=TYPE)
        pm.Deterministic("q", (self.varying.first * q_type).sum())
        add_variables(laws.variables(), TYPE)

    def implied(self, prior: Prior, reference: Ensemble, draws: Draws) -> dict[str, Floats]:
        each = _implied_by_each_law(prior, reference, draws)
        types = self.multitype(reference, draws)
        q_type = types.extinction()
        return each | {
            "m_type": each["m"],
            "m": types.m,
            "m_matrix": types.matrix,
            "q": types.of_new_case(q_type),
            "q_type": q_type,
        }

    def multitype(self, reference: Ensemble, draws: Draws) -> Multitype:
        return Multitype(tuple(map(reference.shifted, draws["shift"].T)), draws[MIXING], self.varying.first)

    def present(self, reference: Ensemble, draws: Draws) -> Ensemble:
        possible = self.varying.first > 0
        return mixture(reference, draws["shift"][:, possible], self.varying.first[possible])

    @property
    def present_traced(self) -> Ints:
        if self.varying.given is None:
            return self.data.sufficient.traced
        return self.split.periods[self.varying.first.argmax()].traced


def _dims_of_each_law(prior: Prior, axis: str) -> Dims:
    return {name: (axis, *prior.dims.get(name, ())) for name in _OF_EACH_LAW}


def _implied_by_each_law(prior: Prior, reference: Ensemble, draws: Draws) -> dict[str, Floats]:
    each = [prior.implied(reference.shifted(shift)) for shift in draws["shift"].T]
    return {name: np.stack([implied[name] for implied in each], axis=1) for name in each[0]}
