"""The steps that let PyMC move weights or parents with a stored Z summed out, and that then draw Z again."""

import numpy as np
import pymc as pm
from pymc.blocking import PointType, StatsType
from pymc.step_methods.compound import BlockedStep
from pytensor.tensor import TensorVariable

from gwbayes.inference.steps.model_graph import is_counts, parameters_of, point_function, point_name
from gwbayes.models.distributions.galton_watson import NOT_IMPUTED, ImputedCountsRV


class MarginalSlice(pm.Slice):
    """PyMC's slice sampler on the model without Z. Given Z, a weight that no parent uses would never return."""

    default_blocked = True

    def __init__(self, vars: list[TensorVariable], *, model: pm.Model, **options: object) -> None:
        super().__init__(vars, model=model, **options)
        self._counts_names = [point_name(model, rv) for rv in model.free_RVs if is_counts(rv)]

    def step(self, point: PointType) -> tuple[PointType, StatsType]:
        counts = {name: point[name] for name in self._counts_names}
        moved, statistics = super().step(_summed_out(point, self._counts_names))
        return moved | counts, statistics


class SumOutCounts(BlockedStep):
    """Take some `ImputedCounts` out of the model's density, until their own step draws them again. It owns nothing."""

    name = "sum_out_counts"

    def __init__(self, vars: list[TensorVariable], *, model: pm.Model, **_: object) -> None:
        self.vars: list[TensorVariable] = []
        self.var_names: list[str] = []
        self._counts_names = [point_name(model, rv) for rv in vars]

    def step(self, point: PointType) -> tuple[PointType, StatsType]:
        return _summed_out(point, self._counts_names), [{}]


class CountsStep(BlockedStep):
    """Draw `ImputedCounts` exactly, given weights that another step samples."""

    name = "counts"

    def __init__(self, vars: list[TensorVariable], *, model: pm.Model, **_: object) -> None:
        (counts,) = vars
        self.vars = [model.rvs_to_values[counts]]
        self.var_names = [point_name(model, counts)]
        self.rng = np.random.default_rng()
        self._parameters_at = point_function(model, parameters_of(counts))

    def step(self, point: PointType) -> tuple[PointType, StatsType]:
        (name,) = self.var_names
        pi, parents, children = self._parameters_at(point)
        Z = ImputedCountsRV.rng_fn(self.rng, pi, parents, children, size=None)
        return point | {name: Z.reshape(point[name].shape)}, [{}]


def _summed_out(point: PointType, counts_names: list[str]) -> PointType:
    """Return the point with these counts marked as not imputed, which gives them the density 1."""
    return point | {name: np.full_like(point[name], NOT_IMPUTED) for name in counts_names}
