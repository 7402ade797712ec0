"""A law for each generation of a population that has good and bad years, or crowding."""

from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from gwbayes.data.checks import Floats
from gwbayes.models.axes import TIME
from gwbayes.models.distributions.model_laws import ModelLaw
from gwbayes.models.distributions.model_laws.model_law import add_variables
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.laws.environment import NODES, WEIGHTS, survival, typical_log_m
from gwbayes.models.layouts.by_time import ByTime
from gwbayes.models.layouts.layout import Dims
from gwbayes.models.priors.prior import Draws, Prior
from gwbayes.models.processes.habitat import Habitat
from gwbayes.models.processes.process import Array
from gwbayes.models.varying.crowding import CAPACITY, CROWDING, BoundCrowding
from gwbayes.models.varying.independent import ENVIRONMENT, ENVIRONMENT_SD, Independent

_TRUE_CASES = "true_cases"
_NEWTON_STEPS = 7
_LONGEST_STEP = 3.0
_NUDGE = 1e-4


@dataclass(frozen=True, eq=False)
class WithHabitat(ByTime):
    """The present law is that of the last generation, less the luck of its own year.

    Under good and bad years `q` takes a simulation, so it is not in the PyMC model, and `implied` adds it.
    """

    @property
    def years(self) -> Independent | None:
        """The part of the predictor that makes good and bad years, if it has one."""
        return self.varying.part(Independent)

    @property
    def crowding(self) -> BoundCrowding | None:
        """The part of the predictor that makes a ceiling, if it has one."""
        return self.varying.part(BoundCrowding)

    @property
    def _hidden_crowding(self) -> BoundCrowding | None:
        """That part, if hidden sizes act in it."""
        return self.crowding if self.data.sufficient.series else None

    def dims(self, prior: Prior) -> Dims:
        return super().dims(prior) | {ENVIRONMENT: (TIME,)}

    @property
    def needs(self) -> tuple[str, ...]:
        names = [*super().needs]
        if self.years:
            names += [ENVIRONMENT, *self.years.parameters]
        if self.crowding:
            names.append(CROWDING)
        return tuple(names)

    def fed_back(self, draws: Draws) -> dict[str, Floats]:
        values = dict(draws)
        if crowding := self._hidden_crowding:
            values["shift"] = draws["shift"] + crowding.correction(draws[CROWDING], draws[_TRUE_CASES])
        return values

    def present(self, reference: Ensemble, draws: Draws) -> Ensemble:
        if not self.years:
            return super().present(reference, draws)
        typical = draws["shift"][:, -1:] - draws[ENVIRONMENT][:, -1:]
        return super().present(reference, {**draws, "shift": typical})

    def habitat(self, reference: Ensemble, draws: Draws) -> Habitat:
        none = np.zeros(len(reference))
        sd = self.years.shift_sd(reference, draws) if self.years else none
        if not self.crowding:
            return Habitat(sd, none, none)
        parents = none + self.crowding.parents[-1]
        if self._hidden_crowding and _TRUE_CASES in draws:
            parents = draws[_TRUE_CASES][:, -2].astype(float)
        return Habitat(sd, draws[CROWDING], parents)

    def implied(self, prior: Prior, reference: Ensemble, draws: Draws) -> dict[str, Floats]:
        values = super().implied(prior, reference, draws)
        present = self.present(reference, draws)
        habitat = self.habitat(reference, draws)
        if self.years:
            values["m"] = np.exp(typical_log_m(present, habitat.sd))
            values["q"] = survival(present, habitat.sd).q
        if self.crowding:
            balance = _balance(
                np, lambda shift: typical_log_m(present.shifted(shift), habitat.sd), len(present)
            )
            values[CAPACITY] = np.maximum(habitat.parents - balance / habitat.crowding, 0)
        return values

    def describe(self, reference: ModelLaw, shift: TensorVariable) -> None:
        model = pm.modelcontext(None)
        by_entry = self.shift_variable(shift)
        pm.Deterministic("m_t", reference.shifted(by_entry).moments()[0], dims=TIME)
        last = by_entry[-1]
        years = np.zeros(len(NODES))
        if self.years:
            last = last - model[ENVIRONMENT][-1]
            sd = self.years.sd or model[ENVIRONMENT_SD] * reference.shift_unit()
            years = sd * NODES

        def log_m(further: TensorVariable) -> TensorVariable:
            return pt.log(reference.shifted(last + further + years).moments()[0]) @ WEIGHTS

        variables = reference.shifted(last).variables()
        if self.years:
            variables["m"] = pt.exp(log_m(pt.zeros(()))), ()
            del variables["q"]
        add_variables(variables)
        if self.crowding:
            parents = model[_TRUE_CASES][-2] if self._hidden_crowding else self.crowding.parents[-1]
            pm.Deterministic(CAPACITY, pt.maximum(parents - _balance(pt, log_m, ()) / model[CROWDING], 0))


def _balance(xp: ModuleType, log_m: Callable[..., Array], shape: int | tuple[()]) -> Array:
    """Return the further shift at which `log_m` is 0, by Newton's method. `xp` is NumPy or PyTensor."""
    shift = xp.zeros(shape)
    for _ in range(_NEWTON_STEPS):
        value = log_m(shift)
        slope = xp.maximum((log_m(shift + _NUDGE) - value) / _NUDGE, 1e-12)
        shift = shift - xp.clip(value / slope, -_LONGEST_STEP, _LONGEST_STEP)
    return shift
