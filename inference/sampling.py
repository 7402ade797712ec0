"""From a record to its draws. `fit` and the studies both come this way."""

import os
import time
from collections.abc import Callable, Mapping, Sequence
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
from gwbayes.inference.mcmc.running import Run, model_values, run_chains
from gwbayes.inference.mcmc.sampler import TUNE, Arrays
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.route import Route, engine, route_of
from gwbayes.inference.seeds import as_seed
from gwbayes.inference.steps import AcceptRejectStep, EstimatorStep, ImputationStep
from gwbayes.inference.steps.marks import CONJUGATE, STOCK, mark_of, mark_steps
from gwbayes.models.builder import model_of
from gwbayes.models.compat import groups_of
from gwbayes.models.distributions.model_laws import keeps_counts
from gwbayes.models.layouts.layout import reference_draws
from gwbayes.models.limits import MAX_K
from gwbayes.models.observation import typed
from gwbayes.models.observation.observation_model import observation_models
from gwbayes.models.priors import LearnedDP
from gwbayes.models.priors.parametric import ParametricPrior
from gwbayes.models.priors.prior import Prior
from gwbayes.models.record import Record
from gwbayes.models.varying.base import Varying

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
    progressbar: bool | str = False
    quiet: bool = False
    pymc: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "draws", whole("draws", self.draws, 1))
        object.__setattr__(self, "chains", whole("chains", self.chains, 1))
        if self.tune is not None:
            object.__setattr__(self, "tune", whole("tune", self.tune, 0))
        if self.cores is not None:
            object.__setattr__(self, "cores", whole("cores", self.cores, 1))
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

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of chains and of draws."""
        return self.chains, self.draws


def draw_posterior(record: Record, settings: Settings) -> Posterior:
    """Draw by the route that `route_of` chooses. An option that only `pm.sample` can honour sends any model there."""
    route = route_of(record.data, record.prior, record.varying, settings.method)
    pymc_options = dict(settings.pymc)
    if mark_of(record) != STOCK:
        pymc_options.pop("target_accept", None)  # It asks for NUTS, and means nothing to a step of ours.
    if pymc_options:
        return _through_pymc(record, settings, pymc_options)
    if route in _DIRECT:
        if posterior := _directly(route, record, settings):
            return posterior
        route = route_of(record.data, record.prior, record.varying, settings.method, direct=False)
    if route is Route.PYMC:
        return _through_pymc(record, settings, {})
    return _through_engine(route, record, settings)


def _directly(route: Route, record: Record, settings: Settings) -> Posterior | None:
    """Draw without a Markov chain, or return None if no grid holds the posterior."""
    started = time.perf_counter()
    rng = np.random.default_rng(settings.seed)
    run = _DIRECT[route](rng, record.prior, record.data.sufficient, settings.shape)
    return _as_posterior(record, run, 0, started, route.value) if run else None


def with_cut_raised(posterior: Posterior, settings: Settings) -> Posterior:
    """Draw a learned DP again with a higher cut, until that no longer matters. Only draws can show the tail."""
    record = posterior.required_record("This")
    while isinstance(record.prior, LearnedDP) and record.prior.cut < MAX_K and posterior.cut_warning:
        higher = replace(record.prior, k=min(_CUT_FACTOR * record.prior.cut, MAX_K))
        record = replace(record, prior=higher)
        posterior = draw_posterior(record, settings)
    return posterior


def _through_engine(route: Route, record: Record, settings: Settings) -> Posterior:
    started = time.perf_counter()
    cores = settings.cores or min(_MOST_CORES, os.cpu_count() or 1)
    make_sampler = engine(route, record, settings.effort, settings.max_tries)
    pairs = len(record.data.sufficient.parents)
    with_counts = keeps_counts(pairs, getattr(record.prior, "k", 0), settings.store_counts)
    runs = run_chains(
        make_sampler,
        settings.seed,
        settings.shape,
        settings.tune,
        cores,
        with_counts,
        bool(settings.progressbar),
    )
    sampler = route.value if settings.method == "auto" else settings.method
    posterior = _as_posterior(record, *next(runs), started, sampler)
    doublings_left = _DOUBLINGS if _may_run_on(route, record, settings) else 0
    while doublings_left and _could_converge(posterior, doublings_left):
        posterior = _as_posterior(record, *next(runs), started, sampler)
        doublings_left -= 1
    return posterior


def _could_converge(posterior: Posterior, doublings: int) -> bool:
    """Return whether the chains have not converged, but could if their length were doubled so many times."""
    verdict = diagnose(posterior)
    return bool(verdict.problem) and (verdict.min_ess or 0) * 2**doublings > MIN_ESS


def _may_run_on(route: Route, record: Record, settings: Settings) -> bool:
    """Return whether chains that narrowly fail to converge run on. Tuning is too short to see a rare slow mode.

    Most nonparametric models may take minutes, so there the choice is left to the user, unless cases are missed.
    """
    full = settings.chains >= ENOUGH_CHAINS and settings.draws >= ENOUGH_DRAWS and settings.effort == 1
    imputed = route is Route.IMPUTATION and settings.method == "auto"
    quick = isinstance(record.prior, ParametricPrior) or imputed
    return full and (quick or not record.data.sufficient.reduced)


def posterior_of(
    data: object,
    prior: Prior | None = None,
    *,
    varying: Varying | None = None,
    draws: int = 500,
    chains: int = 1,
    tune: int = 200,
    random_seed: object = None,
) -> Posterior:
    """Return the draws that `fit` would make, less what it adds to them. This is for work on many data sets."""
    settings = Settings(as_seed(random_seed), draws, chains, tune)
    return draw_posterior(chosen_record(data, prior, varying), settings)


def _as_posterior(record: Record, run: Run, tune: int, started: float, sampler: str) -> Posterior:
    """Return the draws of a route of ours with the variables, dimensions and labels that `pm.sample` would give."""
    chains, draws = next(iter(run.values.values())).shape[:2]
    drawn = {name: values.reshape(chains * draws, *values.shape[2:]) for name, values in run.values.items()}
    variables = model_values(record, drawn)
    reference = record.prior.laws(reference_draws(variables) if record.varying.axes else variables)
    variables |= record.layout.implied(record.prior, reference, variables)
    by_chain = {name: values.reshape(chains, draws, *values.shape[1:]) for name, values in variables.items()}
    dims = record.layout.dims(record.prior) | typed.DIMS
    for observation in observation_models(record.data.sufficient):
        dims |= observation.dims | observation.optional_dims
    attrs = _LIBRARY | {
        "tuning_steps": tune,
        "sampling_time": time.perf_counter() - started,
        "sampler": sampler,
    }
    groups = {
        "posterior": _labelled(by_chain, dims, record.layout.coords).assign_attrs(attrs),
        "sample_stats": _labelled(run.statistics, dims, record.layout.coords).assign_attrs(attrs),
    }
    return Posterior(groups, record)


def _labelled(
    arrays: Arrays, dims: Mapping[str, Sequence[str]], labels: Mapping[str, Sequence[object]]
) -> xr.Dataset:
    variables = {}
    for name, values in arrays.items():
        unnamed = [f"{name}_dim_{i}" for i in range(values.ndim - 2)]
        variables[name] = ("chain", "draw", *dims.get(name, unnamed)), values
    dataset = xr.Dataset(variables)
    return dataset.assign_coords(
        {dim: labels.get(str(dim), np.arange(size)) for dim, size in dataset.sizes.items()}
    )


def _through_pymc(record: Record, settings: Settings, given: dict[str, Any]) -> Posterior:
    model = mark_steps(model_of(record, settings.store_counts), record)
    options: dict[str, Any] = {
        "compute_convergence_checks": False,  # Constant entries of Z and pi fool them, and `diagnose` stands in.
        "progressbar": settings.progressbar,
        "cores": settings.cores,
        "quiet": settings.quiet,
    }
    if "step" not in given:
        options |= _step_options(model, record, settings, tunes_nuts="nuts" not in given)
    if settings.tune is not None:
        options["tune"] = settings.tune
    options |= given
    if options.get("nuts_sampler") in (None, "pymc"):  # The external samplers take no callback.
        options["callback"] = partial(_after_draw, given.get("callback"))
    sampled = pm.sample(
        settings.draws, chains=settings.chains, random_seed=settings.seed, model=model, **options
    )
    groups = groups_of(sampled)
    groups["posterior"] = groups["posterior"].assign_attrs(sampler="pm.sample")
    return Posterior(groups, record)


def _step_options(model: pm.Model, record: Record, settings: Settings, tunes_nuts: bool) -> dict[str, Any]:
    """Return the keywords of `pm.sample` that give the model our step, or else a careful NUTS."""
    mark = mark_of(record)
    if mark == STOCK:
        steps = ImputationStep, EstimatorStep
        has_step_of_ours = any(
            step.competence(variable, True) for variable in model.free_RVs for step in steps
        )
        return {"target_accept": 0.95} if tunes_nuts and not has_step_of_ours else {}
    if settings.max_tries is not None:
        return {"step": AcceptRejectStep(model=model, max_tries=settings.max_tries), "tune": TUNE}
    step = ImputationStep if mark == CONJUGATE else EstimatorStep
    return {"step": step(model=model, effort=settings.effort), "tune": TUNE}


def _after_draw(callback: Callable[..., object] | None, trace: object, draw: object) -> None:
    check_interrupt()
    if callback is not None:
        callback(trace=trace, draw=draw)
