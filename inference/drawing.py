"""The one route from a record to its draws. `fit`, the studies and the calibration all come this way."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from gwbayes.data.checks import positive, whole
from gwbayes.data.errors import InputError
from gwbayes.inference.checks.convergence import ENOUGH_CHAINS, ENOUGH_DRAWS, MIN_ESS, diagnose
from gwbayes.inference.exact.independent import DIRECT
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.sampling.daily.guided_sampler import daily_sampler
from gwbayes.inference.sampling.hidden.hidden_sampler import hidden_sampler
from gwbayes.inference.sampling.interrupts import check_interrupt
from gwbayes.inference.sampling.paths.by_estimator import model_values, path_sampler
from gwbayes.inference.sampling.running import Arrays, Run, run_chains
from gwbayes.inference.sampling.samplers.imputation_sampler import MAX_TRIES, conjugate_sampler
from gwbayes.inference.sampling.samplers.sampler import SAMPLERS, TUNE, Sampler
from gwbayes.inference.sampling.steps import AcceptRejectStep, EstimatorStep, ImputationStep
from gwbayes.inference.seeds import as_seed
from gwbayes.models.builder import checked_record, model_of
from gwbayes.models.compat import groups_of
from gwbayes.models.distributions.model_laws import keeps_counts
from gwbayes.models.estimators.parts.parametric import ParametricPrior
from gwbayes.models.estimators.parts.tabulated import ConjugatePrior
from gwbayes.models.estimators.prior import Prior
from gwbayes.models.record import Record
from gwbayes.models.varying.change import REFERENCE, Varying, reference_draws
from gwbayes.models.views.daily.view import DIMS, daily_view
from gwbayes.models.views.missed import hidden_totals

METHODS = ("auto", "accept-reject")
_MOST_CORES = 4  # By default, as in PyMC.
_SECOND_EFFORT = 3.0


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
    """Draw by a closed form or a grid if there is one, else by our own sampler, else by PyMC's."""
    prior, evidence, shape = record.prior, record.data.evidence, (settings.chains, settings.draws)
    sampler, paper = own_sampler(record, settings), settings.method == "accept-reject"
    daily = daily_view(evidence) is not None
    direct = (
        None if paper or daily or evidence.missed or record.varying.dimension else DIRECT.find(type(prior))
    )
    # target_accept asks for NUTS, and means nothing to a nonparametric law.
    has_step = sampler is not None and (SAMPLERS.find(type(prior)) is not None or bool(evidence.missed))
    options = {
        name: value for name, value in settings.pymc.items() if not (has_step and name == "target_accept")
    }
    started = time.perf_counter()
    if (
        direct
        and not options
        and (run := direct(np.random.default_rng(settings.seed), prior, evidence, shape))
    ):
        return _as_posterior(record, run, {"tuning_steps": 0, "sampling_time": time.perf_counter() - started})
    if options or not sampler:
        return _through_pymc(record, settings, options, has_step)
    posterior = _through_chains(record, settings, sampler)
    if _deserves_second_run(record, settings, posterior):
        return draw_posterior(record, replace(settings, effort=_SECOND_EFFORT))
    return posterior


def _through_chains(
    record: Record, settings: Settings, sampler: Callable[[np.random.Generator], Sampler]
) -> Posterior:
    started, shape = time.perf_counter(), (settings.chains, settings.draws)
    cores = settings.cores or min(_MOST_CORES, os.cpu_count() or 1)
    k = getattr(record.prior, "k", 0)
    with_counts = keeps_counts(len(record.data.evidence.parents), k, settings.store_counts)
    run, tune = run_chains(
        sampler, settings.seed, shape, settings.tune, cores, with_counts, bool(settings.progressbar)
    )
    return _as_posterior(record, run, {"tuning_steps": tune, "sampling_time": time.perf_counter() - started})


def _deserves_second_run(record: Record, settings: Settings, posterior: Posterior) -> bool:
    """Whether a full run narrowly failed to converge. Tuning is too short to see a rare slow excursion.

    Most nonparametric models may take minutes, so there the choice is left to the user, unless cases are missed.
    """
    full = settings.chains >= ENOUGH_CHAINS and settings.draws >= ENOUGH_DRAWS
    few = record.data.evidence.mostly_unfinished and not record.varying.dimension
    quick = isinstance(record.prior, ParametricPrior) or (
        (few or _is_conjugate(record)) and settings.method == "auto"
    )
    if not full or settings.effort != 1 or not (quick or record.data.misses):
        return False
    verdict = diagnose(posterior)
    return bool(verdict.problem) and (verdict.min_ess or 0) * _SECOND_EFFORT > MIN_ESS


def own_sampler(record: Record, settings: Settings) -> Callable[[np.random.Generator], Sampler] | None:
    """What makes a chain of ours for this record, if anything does. Refuses a method that does not fit it."""
    prior, evidence = record.prior, record.data.evidence
    make = None if evidence.other else SAMPLERS.find(type(prior))
    if settings.method == "accept-reject":
        if evidence.missed:
            raise InputError(
                "The accept-reject sampler needs the true sizes, so it cannot miss cases. Leave method out."
            )
        if not isinstance(prior, ConjugatePrior) or evidence.other or not _is_conjugate(record):
            raise InputError(
                f"The accept-reject sampler needs a Dirichlet or DP prior and a constant m, not {prior!r} with "
                f"{record.varying!r}. Leave method out."
            )
        return partial(
            conjugate_sampler,
            prior=prior,
            evidence=evidence,
            effort=settings.effort,
            max_tries=settings.max_tries,
        )
    if evidence.missed:
        return hidden_sampler(record, settings.effort)
    if daily_view(evidence):
        return daily_sampler(record, settings.effort)
    if record.varying.dimension:
        return path_sampler(record, settings.effort)
    return None if make is None else lambda rng: make(rng, prior, evidence, settings.effort)


def _is_conjugate(record: Record) -> bool:
    return SAMPLERS.find(type(record.prior)) is conjugate_sampler and not (
        record.varying.dimension or record.data.misses
    )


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
        checked_record(data, prior, varying), Settings(as_seed(random_seed), draws, chains, tune)
    )


def _as_posterior(record: Record, run: Run, attrs: dict[str, Any]) -> Posterior:
    prior, varying, shape = record.prior, record.varying, next(iter(run.values.values())).shape[:2]
    flat = {name: values.reshape(-1, *values.shape[2:]) for name, values in run.values.items()}
    dims, labels, view = dict(prior.dims), {}, daily_view(record.data.evidence)
    own_dims = DIMS if view else hidden_totals.DIMS
    own = [*own_dims, *(view.parameters if view else ()), *record.data.evidence.shares.values()]
    hidden = {name: flat.pop(name) for name in own if name in flat}
    if varying.dimension:
        flat = model_values(record, flat)
        implied = varying.implied(prior, prior.laws(reference_draws(flat)), flat["shift"])
        dims, labels = (
            _changing_dims(prior, varying, implied),
            {varying.dimension: varying.labels(record.data)},
        )
    else:
        implied = prior.implied(prior.laws(flat))
    flat, dims = flat | hidden, dims | own_dims

    def dataset(arrays: Arrays) -> xr.Dataset:
        variables = {
            name: (("chain", "draw", *dims.get(name, [f"{name}_dim_{i}" for i in range(x.ndim - 2)])), x)
            for name, x in arrays.items()
        }
        sizes = {
            dim: size for names, x in variables.values() for dim, size in zip(names, x.shape, strict=True)
        }
        library = {"inference_library": "pymc", "inference_library_version": pm.__version__}
        return xr.Dataset(
            variables, {dim: labels.get(dim, np.arange(n)) for dim, n in sizes.items()}, library | attrs
        )

    values = {name: x.reshape(*shape, *x.shape[1:]) for name, x in (flat | implied).items()}
    return Posterior({"posterior": dataset(values), "sample_stats": dataset(run.statistics)}, record)


def _changing_dims(prior: Prior, varying: Varying, implied: Arrays) -> dict[str, tuple[str, ...]]:
    """The dimensions that `Varying.build` gives its variables."""
    axis, grouped = (varying.dimension,), varying.dimension == "group"
    dims = {
        f"{REFERENCE}::{name}": ("component",) if own == axis else own for name, own in prior.dims.items()
    }
    dims |= {name: axis * grouped + prior.dims.get(name, ()) for name in [*implied]}
    return dims | {"Z": prior.dims["Z"], "shift": axis, "m_t": axis}


def _through_pymc(record: Record, settings: Settings, given: dict[str, Any], own_step: bool) -> Posterior:
    model = model_of(record, settings.store_counts)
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
            step = ImputationStep if _is_conjugate(record) else EstimatorStep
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
    return Posterior(groups_of(sampled), record)


def _after_draw(callback: Any, trace: Any, draw: Any) -> None:
    check_interrupt()
    if callback is not None:
        callback(trace=trace, draw=draw)
