"""The steps that let PyMC move weights or parents with a stored Z summed out, and that then draw Z again."""

from typing import Any

import numpy as np
import pymc as pm
from pymc.blocking import PointType, StatsType
from pymc.step_methods.compound import BlockedStep

from gwbayes.inference.steps.structure import point_function
from gwbayes.models.distributions.galton_watson import NOT_IMPUTED, ImputedCountsRV
from gwbayes.models.distributions.operations import Tensor


class MarginalSlice(pm.Slice):
    """PyMC's slice sampler on the model without Z. Given Z, a weight that no parent uses would never return."""

    default_blocked = True

    def __init__(self, vars: list[Tensor], *, model: pm.Model, **options: Any) -> None:
        super().__init__(vars, model=model, **options)
        counts = [rv for rv in model.free_RVs if isinstance(rv.owner.op, ImputedCountsRV)]
        self.counts = [model.rvs_to_values[rv].name for rv in counts]

    def step(self, point: PointType) -> tuple[PointType, StatsType]:
        moved, statistics = super().step(_summed_out(point, self.counts))
        return moved | {name: point[name] for name in self.counts}, statistics


class SumOutCounts(BlockedStep):
    """Take some `ImputedCounts` out of the model's density, until their own step draws them again. It owns nothing."""

    name = "sum_out_counts"

    def __init__(self, vars: list[Tensor], *, model: pm.Model, **_: Any) -> None:
        self.vars: list[Tensor] = []
        self.var_names: list[str] = []
        self.counts = [model.rvs_to_values[rv].name for rv in vars]

    def step(self, point: PointType) -> tuple[PointType, StatsType]:
        return _summed_out(point, self.counts), [{}]


def _summed_out(point: PointType, counts: list[str]) -> PointType:
    return point | {name: np.full_like(point[name], NOT_IMPUTED) for name in counts}


class CountsStep(BlockedStep):
    """Draw `ImputedCounts` exactly, given weights that another step samples."""

    name = "counts"

    def __init__(self, vars: list[Tensor], *, model: pm.Model, **_: Any) -> None:
        (self.rv,) = vars
        self.vars = [model.rvs_to_values[self.rv]]
        self.var_names, self.rng = [self.vars[0].name], np.random.default_rng()
        self.parameters_at = point_function(model, self.rv.owner.op.dist_params(self.rv.owner))

    def step(self, point: PointType) -> tuple[PointType, StatsType]:
        name = self.var_names[0]
        Z = ImputedCountsRV.rng_fn(self.rng, *self.parameters_at(point), size=None)  # type: ignore[misc]
        return point | {name: Z.reshape(point[name].shape)}, [{}]
