"""From a record to its draws. `fit`, the studies and the calibration all come this way."""

import os
import time
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import metadata
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from gwbayes.data.checks import positive, whole
from gwbayes.data.errors import InputError
from gwbayes.inference.checks.convergence import ENOUGH_CHAINS, ENOUGH_DRAWS, MIN_ESS, diagnose
from gwbayes.inference.choosing import chosen_record
from gwbayes.inference.exact.independent import closed_form, from_grid
from gwbayes.inference.imputation.sampler import MAX_TRIES
from gwbayes.inference.mcmc.interrupts import check_interrupt
from gwbayes.inference.mcmc.running import Arrays, Run, model_values, run_chains
from gwbayes.inference.mcmc.sampler import TUNE
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.route import Route, engine, route_of
from gwbayes.inference.seeds import as_seed
from gwbayes.inference.steps import AcceptRejectStep, EstimatorStep, ImputationStep
from gwbayes.inference.steps.marks import CONJUGATE, STOCK, mark_of, mark_steps
from gwbayes.models.builder import model_of
from gwbayes.models.compat import groups_of
from gwbayes.models.distributions.model_laws import keeps_counts
from gwbayes.models.limits import MAX_K
from gwbayes.models.observation.observation_model import observation_models
from gwbayes.models.priors import LearnedDP
from gwbayes.models.priors.parametric import ParametricPrior
from gwbayes.models.priors.prior import Prior
from gwbayes.models.record import Record
from gwbayes.models.varying.change import REFERENCE, Varying, reference_draws

METHODS = ("auto", "accept-reject")
_MOST_CORES = 4  # By default, as in PyMC.
_DOUBLINGS = 3  # Of the length of the chains, at most.
_CUT_FACTOR = 4
_DIRECT = {Route.CLOSED_FORM: closed_form, Route.GRID: from_grid}
_LIBRARY = {"inference_library": "gwbayes", "inference_library_version": metadata.version("gwbayes")}


@dataclass(frozen=True)
class Settings:
    """How to draw. `fit` describes the fields, and `pymc` holds the keywords that only `pm.sample` can honour."""

    seed: int
    draws: int
    chains: int
    tune: int | None = None
    cores: int | None = 1
    method: str = "auto"
    effort: float = 1.0
    max_tries: int | None = None
    store_counts: bool | None = False
    progressbar: Any = False
    quiet: bool = False
    pymc: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, least in ("draws", 1), ("chains", 1), ("tune", 0), ("cores", 1):
            if name in ("draws", "chains") or getattr(self, name) is not None:
                object.__setattr__(self, name, whole(name, getattr(self, name), least))
        object.__setattr__(self, "effort", positive("effort", self.effort))
        if self.method not in METHODS:
            raise InputError(
                f"method must be one of {', '.join(map(repr, METHODS))}, but is {self.method!r}."
            )
        if self.method == "accept-reject":
            tries = MAX_TRIES if self.max_tries is None else whole("max_tries", self.max_tries, 1, 10**7)
            object.__setattr__(self, "max_tries", tries)
        elif self.max_tries is not None:
            raise InputError(
                "max_tries bounds the accept-reject sampler. Add method='accept-reject', or leave it out."
            )


def draw_posterior(record: Record, settings: Settings) -> Posterior:
    """Draw by the route that `route_of` chooses. An option that only `pm.sample` can honour sends any model there."""
    parts, started = (record.data, record.prior, record.varying, settings.method), time.perf_counter()
    route, chain = route_of(*parts), route_of(*parts, direct=False)
    # target_accept asks for NUTS, and means nothing to a model that has a step of ours.
    has_step = mark_of(record) != STOCK
    options = {
        name: value for name, value in settings.pymc.items() if not (has_step and name == "target_accept")
    }
    if route in _DIRECT and not options:
        rng, shape = np.random.default_rng(settings.seed), (settings.chains, settings.draws)
        if run := _DIRECT[route](rng, record.prior, record.data.sufficient, shape):
            return _as_posterior(record, run, 0, started, route.value)
    if options or chain is Route.PYMC:
        return _through_pymc(record, settings, options, has_step)
    return _through_engine(route, record, settings)


def with_cut_raised(posterior: Posterior, settings: Settings) -> Posterior:
    """Draw a learned DP again with a higher cut, until that no longer matters. Only draws can show the tail."""
    record = posterior.required_record("This")
    while isinstance(record.prior, LearnedDP) and record.prior.cut < MAX_K and posterior.cut_warning:
        higher = replace(record.prior, k=min(_CUT_FACTOR * record.prior.cut, MAX_K))
        record = replace(record, prior=higher)
        posterior = draw_posterior(record, settings)
    return posterior


def _through_engine(route: Route, record: Record, settings: Settings) -> Posterior:
    started, shape = time.perf_counter(), (settings.chains, settings.draws)
    cores = settings.cores or min(_MOST_CORES, os.cpu_count() or 1)
    make = engine(route, record, settings.effort, settings.max_tries)
    with_counts = keeps_counts(
        len(record.data.sufficient.parents), getattr(record.prior, "k", 0), settings.store_counts
    )
    runs = run_chains(
        make, settings.seed, shape, settings.tune, cores, with_counts, bool(settings.progressbar)
    )
    sampler = route.value if settings.method == "auto" else settings.method
    posterior = _as_posterior(record, *next(runs), started, sampler)
    for left in range(_DOUBLINGS if _may_run_on(route, record, settings) else 0, 0, -1):
        verdict = diagnose(posterior)
        if not verdict.problem or (verdict.min_ess or 0) * 2**left <= MIN_ESS:
            break
        posterior = _as_posterior(record, *next(runs), started, sampler)
    return posterior


def _may_run_on(route: Route, record: Record, settings: Settings) -> bool:
    """Whether chains that narrowly fail to converge are run on. Tuning is too short to see a rare slow mode.

    Most nonparametric models may take minutes, so there the choice is left to the user, unless cases are missed.
    """
    full = settings.chains >= ENOUGH_CHAINS and settings.draws >= ENOUGH_DRAWS and settings.effort == 1
    imputed = route is Route.IMPUTATION and settings.method == "auto"
    quick = isinstance(record.prior, ParametricPrior) or imputed
    return full and (quick or not record.data.sufficient.reduced)


def posterior_of(
    data: Any,
    prior: Prior | None = None,
    *,
    varying: Varying | None = None,
    draws: int = 500,
    chains: int = 1,
    tune: int = 200,
    random_seed: Any = None,
) -> Posterior:
    """The draws that `fit` would make with these settings, less what it adds to them. For work on many data sets."""
    return draw_posterior(
        chosen_record(data, prior, varying), Settings(as_seed(random_seed), draws, chains, tune)
    )


def _as_posterior(record: Record, run: Run, tune: int, started: float, sampler: str) -> Posterior:
    prior, varying, shape = record.prior, record.varying, next(iter(run.values.values())).shape[:2]
    flat = model_values(
        record, {name: x.reshape(shape[0] * shape[1], *x.shape[2:]) for name, x in run.values.items()}
    )
    dims = dict(prior.dims)
    labels = {}
    attrs = {"tuning_steps": tune, "sampling_time": time.perf_counter() - started, "sampler": sampler}
    if varying.dimension:
        implied = varying.implied(prior, prior.laws(reference_draws(flat)), flat)
        dims = _changing_dims(prior, varying)
        labels = varying.coords(record.data)
    else:
        implied = prior.implied(prior.laws(flat))
    for observation in observation_models(record.data.sufficient):
        dims |= observation.dims

    def dataset(arrays: Arrays) -> xr.Dataset:
        variables = {
            name: (("chain", "draw", *dims.get(name, [f"{name}_dim_{i}" for i in range(x.ndim - 2)])), x)
            for name, x in arrays.items()
        }
        sizes = {
            dim: size for names, x in variables.values() for dim, size in zip(names, x.shape, strict=True)
        }
        return xr.Dataset(
            variables, {dim: labels.get(dim, np.arange(n)) for dim, n in sizes.items()}, _LIBRARY | attrs
        )

    values = {name: x.reshape(*shape, *x.shape[1:]) for name, x in (flat | implied).items()}
    return Posterior({"posterior": dataset(values), "sample_stats": dataset(run.statistics)}, record)


def _changing_dims(prior: Prior, varying: Varying) -> dict[str, tuple[str, ...]]:
    """The dimensions that `Varying.build` gives its variables."""
    axis = (varying.dimension,)
    reference = {
        f"{REFERENCE}::{name}": ("component",) if own == axis else own for name, own in prior.dims.items()
    }
    return prior.dims | reference | varying.dims(prior)


def _through_pymc(record: Record, settings: Settings, given: dict[str, Any], own_step: bool) -> Posterior:
    model = mark_steps(model_of(record, settings.store_counts), record)
    # PyMC's own checks are fooled by constant entries of Z and pi; `diagnose` stands in for them.
    options = {
        "compute_convergence_checks": False,
        "progressbar": settings.progressbar,
        "cores": settings.cores,
    }
    if own_step and "step" not in given:
        if settings.max_tries is not None:
            options["step"] = AcceptRejectStep(model=model, max_tries=settings.max_tries)
        else:
            step = ImputationStep if mark_of(record) == CONJUGATE else EstimatorStep
            options["step"] = step(model=model, effort=settings.effort)
        options["tune"] = TUNE
    elif {"step", "nuts"}.isdisjoint(given) and not any(
        step.competence(rv, True) for rv in model.free_RVs for step in (ImputationStep, EstimatorStep)
    ):
        options["target_accept"] = 0.95
    if settings.tune is not None:
        options["tune"] = settings.tune
    options |= {"quiet": settings.quiet} | given
    if options.get("nuts_sampler") in (None, "pymc"):  # The external samplers take no callback.
        options["callback"] = partial(_after_draw, given.get("callback"))
    sampled = pm.sample(
        settings.draws, chains=settings.chains, random_seed=settings.seed, model=model, **options
    )
    groups = groups_of(sampled)
    groups["posterior"] = groups["posterior"].assign_attrs(sampler="pm.sample")
    return Posterior(groups, record)


def _after_draw(callback: Any, trace: Any, draw: Any) -> None:
    check_interrupt()
    if callback is not None:
        callback(trace=trace, draw=draw)
