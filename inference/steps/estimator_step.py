"""The step for estimators whose parameters have to move together: the learned DP, the DP mixture, a changing law,
and any law whose data miss cases.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
from pymc.blocking import PointType
from pymc.sampling.mcmc import assign_step_methods
from pymc.step_methods import STEP_METHODS
from pymc.step_methods.compound import Competence, CompoundStep
from scipy import special

from gwbayes.data.checks import Floats
from gwbayes.data.errors import InputError
from gwbayes.inference.mcmc.running import model_values
from gwbayes.inference.mcmc.sampler import Sampler
from gwbayes.inference.route import Route, engine, route_of
from gwbayes.inference.steps.marks import ENGINE, step_mark
from gwbayes.inference.steps.sampler_step import SamplerStep, as_random_variables, term_names
from gwbayes.inference.steps.structure import point_function
from gwbayes.models.builder import model_of
from gwbayes.models.distributions.operations import Tensor
from gwbayes.models.distributions.stretch import to_free
from gwbayes.models.record import Record

_TRANSFORMS: dict[str, Any] = {
    "": np.asarray,
    "_log__": np.log,
    "_logodds__": special.logit,
    "_simplex__": lambda x: (np.log(x) - np.log(x).mean(axis=-1, keepdims=True))[..., :-1],
}
_UNCOMPILED = "FAST_COMPILE"  # For what is evaluated once or twice.


class EstimatorStep(SamplerStep):
    """Run an estimator's own chain on a model from `build_model`. `pm.sample` picks it by itself.

    That chain knows the prior and the data, and not the graph. So other steps take over if the graph differs.
    """

    name = "estimator"

    def __new__(cls, vars: Any = None, **options: Any) -> Any:
        model = options["model"] = pm.modelcontext(options.get("model"))
        variables = as_random_variables(model, model.free_RVs if vars is None else vars)
        if set(variables) == set(model.free_RVs) and _is_as_recorded(model):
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
        self.names = {rv.name: model.rvs_to_values[rv].name for rv in model.free_RVs}
        started = [rv for rv in model.free_RVs if not rv.dtype.startswith("int")]
        self.started = [rv.name for rv in started]
        self.values_at = point_function(model, started, mode=_UNCOMPILED)
        self.default = pm.initial_point.make_initial_point_fn(
            model=model, overrides=dict.fromkeys(started, "support_point")
        )(0)

    @staticmethod
    def competence(var: Tensor, has_grad: bool) -> Competence:
        return Competence.IDEAL if step_mark(var) == ENGINE else Competence.INCOMPATIBLE

    def start(self, point: PointType) -> list[Sampler]:
        record = Record.of(self.model)
        if record is None or record.altered:
            raise InputError("The model was changed after this step was made. Make the step last.")
        self.record = record = replace(record, prior=record.prior.resolve(record.data))
        sampler = engine(_route(record), record, self.effort)(self.rng)
        if given := self._given_start(point):
            sampler.start_from(given)
        self.noise = self.rng.spawn(1)[0]  # For PyMC's coordinates, so that the chain stays `fit`'s.
        return [sampler]

    def _given_start(self, point: PointType) -> dict[str, Floats]:
        """The variables that do not start where PyMC would put them."""
        return {
            name: value
            for name, value in zip(self.started, self.values_at(point), strict=True)
            if not np.allclose(point[self.names[name]], self.default[self.names[name]])
        }

    def write(self, point: PointType) -> None:
        sampler = self.samplers[0]
        drawn = sampler.values() | ({"Z": sampler.Z} if "Z" in self.names else {})
        log_pi = drawn.get("log_pi")
        values = model_values(self.record, {name: np.asarray(x)[np.newaxis] for name, x in drawn.items()})
        for name, value_name in self.names.items():
            if (transform := value_name.removeprefix(name)) == "_stretch__":
                point[value_name] = to_free(log_pi, sampler.log_alpha, self.noise.standard_normal())
            else:
                point[value_name] = np.asarray(_TRANSFORMS[transform](values[name][0]))


def _route(record: Record) -> Route:
    return route_of(record.data, record.prior, record.varying, direct=False)


def _is_as_recorded(model: pm.Model) -> bool:
    """Whether `model` has the terms, and at a random point the density, of one built afresh from its record."""
    record = Record.of(model)
    if record is None or record.altered or _route(record) not in (Route.IMPUTATION, Route.SURROGATE):
        return False
    if getattr(record.prior, "has_own_priors", False):  # The record keeps only their quantiles.
        return False
    record.prior.resolve(record.data)  # Refuses new data that the old cut cannot explain.
    fresh = model_of(record, "Z" in model.named_vars)
    names = [
        set(term_names(one)) - {"chain_ends"} | {value.name for value in one.value_vars}
        for one in (model, fresh)
    ]
    if names[0] != names[1]:
        return False
    rng = np.random.default_rng(0)
    point = {
        name: value if value.dtype.kind == "i" else value + 0.3 * rng.standard_normal(value.shape)
        for name, value in fresh.initial_point(0).items()
    }
    return bool(np.isclose(_density(model, point), _density(fresh, point), rtol=1e-9))


def _density(model: pm.Model, point: PointType) -> float:
    terms = [term for term in model.basic_RVs + model.potentials if term.name not in ("Z", "chain_ends")]
    logp = model.compile_fn(
        model.logp(terms), inputs=model.value_vars, on_unused_input="ignore", mode=_UNCOMPILED
    )
    return float(logp(point))
