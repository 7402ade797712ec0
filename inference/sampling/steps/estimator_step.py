"""The step for estimators whose parameters have to move together: the learned DP and the DP mixture."""

from typing import Any

import numpy as np
import pymc as pm
from pymc.blocking import PointType
from pymc.sampling.mcmc import assign_step_methods
from pymc.step_methods import STEP_METHODS
from pymc.step_methods.compound import Competence, CompoundStep

from gwbayes.inference.sampling.samplers.registry import sampler_maker
from gwbayes.inference.sampling.samplers.sampler import Sampler
from gwbayes.inference.sampling.steps.sampler_step import SamplerStep, as_random_variables
from gwbayes.models.distributions.operations import Tensor
from gwbayes.models.estimators.parts.tabulated import ConjugatePrior


class EstimatorStep(SamplerStep):
    """Run an estimator's own chain on a model from `build_model`. `pm.sample` picks it by itself.

    If terms were added to the model since, that chain would ignore them, so other steps take over.
    """

    name = "estimator"

    def __new__(cls, vars: Any = None, **options: Any) -> Any:
        model = options["model"] = pm.modelcontext(options.get("model"))
        variables = as_random_variables(model, model.free_RVs if vars is None else vars)
        _, names = variables[0].tag.built_from
        unchanged = names == tuple(term.name for term in model.basic_RVs + model.potentials)
        if unchanged and set(variables) == set(model.free_RVs):
            return super().__new__(cls, variables, **options)
        _, choices = assign_step_methods(model, methods=[step for step in STEP_METHODS if step is not cls])
        ours = {
            step: [v for v in values if model.values_to_rvs[v] in variables]
            for step, values in choices.items()
        }
        return CompoundStep([step(vars=values, model=model) for step, values in ours.items() if values])

    def __init__(
        self,
        vars: Any = None,
        *,
        effort: float = 1.0,
        model: pm.Model | None = None,
        rng: Any = None,
        **_: Any,
    ) -> None:
        model = pm.modelcontext(model)
        super().__init__(model, model.free_RVs, effort, rng)
        self.record, _ = model.free_RVs[0].tag.built_from
        self.names = {rv.name: model.rvs_to_values[rv].name for rv in model.free_RVs}

    @staticmethod
    def competence(var: Tensor, has_grad: bool) -> Competence:
        record, _ = getattr(var.tag, "built_from", (None, None))
        ours = (
            record is not None
            and sampler_maker(record.prior)
            and not isinstance(record.prior, ConjugatePrior)
        )
        return Competence.IDEAL if ours else Competence.INCOMPATIBLE

    def start(self, point: PointType) -> Sampler:
        maker = sampler_maker(self.record.prior)
        assert maker is not None
        return maker(self.rng, self.record.prior, self.record.data.evidence, self.effort)

    def write(self, point: PointType) -> None:
        free = self.sampler.free_values("Z" in self.names)
        point.update({value: np.asarray(free[name]) for name, value in self.names.items()})
