"""The step for estimators whose parameters have to move together: the learned DP, the DP mixture, a changing law,
and any law whose data miss cases.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pymc as pm
from numpy.typing import NDArray
from pymc.blocking import PointType
from pymc.sampling.mcmc import assign_step_methods
from pymc.step_methods import STEP_METHODS
from pymc.step_methods.compound import Competence, CompoundStep
from pytensor.tensor import TensorVariable
from scipy import special

from gwbayes.data.checks import Floats
from gwbayes.data.errors import InputError
from gwbayes.inference.mcmc.running import model_values
from gwbayes.inference.mcmc.sampler import Sampler
from gwbayes.inference.route import Route, engine, route_of
from gwbayes.inference.steps.marks import ENGINE, step_mark
from gwbayes.inference.steps.model_graph import as_random_variables, point_function, point_name, term_names
from gwbayes.inference.steps.sampler_step import SamplerStep, Seed, Variables
from gwbayes.models.builder import model_of
from gwbayes.models.distributions.stretch import to_free
from gwbayes.models.priors.parametric import ParametricPrior
from gwbayes.models.record import Record

_UNCOMPILED = "FAST_COMPILE"  # For what is evaluated once or twice.


def _to_simplex(weights: Floats) -> Floats:
    logs = np.log(weights)
    centred = logs - logs.mean(axis=-1, keepdims=True)
    return centred[..., :-1]


# PyMC's transforms, by the suffix that each adds to the name of a variable in the point.
_TRANSFORMS: dict[str, Callable[[NDArray], NDArray]] = {
    "": np.asarray,
    "_log__": np.log,
    "_logodds__": special.logit,
    "_simplex__": _to_simplex,
}


class EstimatorStep(SamplerStep):
    """Run an estimator's own chain on a model from `build_model`. `pm.sample` picks it by itself.

    That chain knows the prior and the data, and not the graph. So other steps take over if the graph differs.
    """

    name = "estimator"

    def __new__(cls, vars: Variables = None, **options: object) -> "EstimatorStep | CompoundStep":
        model = pm.modelcontext(options.get("model"))
        options["model"] = model
        variables = as_random_variables(model, vars)
        if set(variables) == set(model.free_RVs) and _is_as_recorded(model):
            return super().__new__(cls, variables, **options)

        other_kinds = [kind for kind in STEP_METHODS if kind is not cls]
        _, choices = assign_step_methods(model, methods=other_kinds)
        steps = []
        for kind, values in choices.items():
            asked_for = [value for value in values if model.values_to_rvs[value] in variables]
            if asked_for:
                steps.append(kind(vars=asked_for, model=model))
        return CompoundStep(steps)

    def __init__(
        self,
        vars: Variables = None,
        *,
        effort: float = 1.0,
        model: pm.Model | None = None,
        rng: Seed = None,
        **_: object,
    ) -> None:
        model = pm.modelcontext(model)
        super().__init__(model, model.free_RVs, effort, rng)
        self._point_names = {rv.name: point_name(model, rv) for rv in model.free_RVs}
        continuous = [rv for rv in model.free_RVs if not rv.dtype.startswith("int")]
        self._continuous_names = [rv.name for rv in continuous]
        self._continuous_at = point_function(model, continuous, mode=_UNCOMPILED)
        overrides = dict.fromkeys(continuous, "support_point")
        self._default_start = pm.initial_point.make_initial_point_fn(model=model, overrides=overrides)(0)

    @staticmethod
    def competence(var: TensorVariable, has_grad: bool) -> Competence:
        return Competence.IDEAL if step_mark(var) == ENGINE else Competence.INCOMPATIBLE

    def _start(self, point: PointType) -> list[Sampler]:
        record = Record.of(self.model)
        if record is None or record.altered:
            raise InputError("The model was changed after this step was made. Make the step last.")
        record = replace(record, prior=record.prior.resolve(record.data))
        self._record = record
        make_sampler = engine(_route(record), record, self.effort)
        sampler = make_sampler(self.rng)
        given = self._given_start(point)
        if given:
            sampler.start_from(given)
        # PyMC's coordinates draw from a generator of their own, so that the chain stays `fit`'s.
        self._coordinates_rng = self.rng.spawn(1)[0]
        return [sampler]

    def _given_start(self, point: PointType) -> dict[str, Floats]:
        """Return the variables that do not start where PyMC would put them."""
        given = {}
        for name, value in zip(self._continuous_names, self._continuous_at(point), strict=True):
            key = self._point_names[name]
            if not np.allclose(point[key], self._default_start[key]):
                given[name] = value
        return given

    def _write(self, point: PointType) -> None:
        (sampler,) = self._samplers
        drawn = dict(sampler.values())
        if "Z" in self._point_names:
            drawn["Z"] = np.asarray(sampler.Z)
        as_one_draw = {name: np.asarray(value)[np.newaxis] for name, value in drawn.items()}
        values = model_values(self._record, as_one_draw)

        for name, key in self._point_names.items():
            suffix = key.removeprefix(name)
            if suffix == "_stretch__":
                log_alpha = sampler.log_alpha  # type: ignore[attr-defined]
                log_total = self._coordinates_rng.standard_normal()
                point[key] = to_free(drawn["log_pi"], log_alpha, log_total)
            else:
                transform = _TRANSFORMS[suffix]
                point[key] = np.asarray(transform(values[name][0]))


def _route(record: Record) -> Route:
    return route_of(record.data, record.prior, record.varying, direct=False)


def _is_as_recorded(model: pm.Model) -> bool:
    """Return whether `model` has the terms, and at a random point the density, of one built afresh from its record."""
    record = Record.of(model)
    if record is None or record.altered:
        return False
    if _route(record) not in (Route.IMPUTATION, Route.SURROGATE):
        return False
    if isinstance(record.prior, ParametricPrior) and record.prior.has_own_priors:
        return False  # The record keeps only their quantiles.
    record.prior.resolve(record.data)  # Refuses new data that the old cut cannot explain.

    fresh = model_of(record, "Z" in model.named_vars)
    if _names_in(model) != _names_in(fresh):
        return False
    point = _random_point(fresh)
    return bool(np.isclose(_log_density(model, point), _log_density(fresh, point), rtol=1e-9))


def _names_in(model: pm.Model) -> set[str]:
    """Return the names of the model's terms and of the entries of its point."""
    terms = set(term_names(model)) - {"chain_ends"}
    return terms | {value.name for value in model.value_vars}


def _random_point(model: pm.Model) -> PointType:
    """Return a point near the initial one, which is the same at every call."""
    rng = np.random.default_rng(0)
    point = model.initial_point(0)
    for name, value in point.items():
        if value.dtype.kind != "i":
            point[name] = value + 0.3 * rng.standard_normal(value.shape)
    return point


def _log_density(model: pm.Model, point: PointType) -> float:
    terms = [term for term in model.basic_RVs + model.potentials if term.name not in ("Z", "chain_ends")]
    logp = model.compile_fn(
        model.logp(terms), inputs=model.value_vars, on_unused_input="ignore", mode=_UNCOMPILED
    )
    return float(logp(point))
