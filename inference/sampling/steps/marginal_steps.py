"""The steps for weights that feed a likelihood which is not conjugate: pi with Z summed out, and then Z."""

from typing import Any

import numpy as np
import pymc as pm
from pymc.blocking import PointType, StatsType
from pymc.step_methods.compound import BlockedStep, StepMethodState

from gwbayes.inference.sampling.steps.structure import point_function
from gwbayes.models.distributions.galton_watson import ImputedCountsRV
from gwbayes.models.distributions.operations import Tensor


class MarginalSlice(pm.Slice):
    """PyMC's slice sampler on the model without Z. Given Z, a weight that no parent uses would never return."""

    default_blocked = True

    def __init__(self, vars: list[Tensor], *, model: pm.Model, **options: Any) -> None:
        marginal = object.__new__(type(model))  # `copy.copy` would make new variables.
        marginal.__dict__.update(model.__dict__)
        marginal.free_RVs = [rv for rv in model.free_RVs if not isinstance(rv.owner.op, ImputedCountsRV)]
        super().__init__(vars, model=marginal, **options)
        self.seen = [value.name for value in marginal.value_vars]

    def step(self, point: PointType) -> tuple[PointType, StatsType]:
        moved, statistics = super().step({name: point[name] for name in self.seen})
        return point | moved, statistics


class CountsStep(BlockedStep):
    """Draw `ImputedCounts` exactly, given weights that another step samples."""

    name = "counts"
    _state_class = StepMethodState

    def __init__(self, vars: list[Tensor], *, model: pm.Model, **_: Any) -> None:
        (self.rv,) = vars
        self.vars = [model.rvs_to_values[self.rv]]
        self.var_names, self.rng = [self.vars[0].name], np.random.default_rng()
        self.parameters_at = point_function(model, self.rv.owner.op.dist_params(self.rv.owner))

    def step(self, point: PointType) -> tuple[PointType, StatsType]:
        name = self.var_names[0]
        Z = ImputedCountsRV.rng_fn(self.rng, *self.parameters_at(point), size=None)  # type: ignore[misc]
        return point | {name: Z.reshape(point[name].shape)}, [{}]
