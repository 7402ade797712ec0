"""The one route from a record to its draws. `fit`, the studies and the calibration all come this way."""

import os
import time
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from gwbayes.data.checks import positive, whole
from gwbayes.data.errors import InputError
from gwbayes.inference.exact.independent import DIRECT
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.sampling.interrupts import check_interrupt
from gwbayes.inference.sampling.running import Arrays, Run, run_chains
from gwbayes.inference.sampling.samplers.imputation_sampler import MAX_TRIES, conjugate_sampler
from gwbayes.inference.sampling.samplers.sampler import SAMPLERS, TUNE
from gwbayes.inference.sampling.steps import AcceptRejectStep, EstimatorStep, ImputationStep
from gwbayes.inference.seeds import as_seed
from gwbayes.models.builder import checked_record, model_of
from gwbayes.models.compat import groups_of
from gwbayes.models.distributions.model_laws import keeps_counts
from gwbayes.models.estimators.prior import Prior
from gwbayes.models.record import Record

METHODS = ("auto", "accept-reject")
_MOST_CORES = 4  # By default, as in PyMC.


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
    direct, sampler = DIRECT.find(type(prior)), None if evidence.other else SAMPLERS.find(type(prior))
    if settings.method == "accept-reject":
        if sampler is not conjugate_sampler:
            raise InputError(
                f"The accept-reject sampler needs a Dirichlet or DP prior, not {prior!r}. Leave method out."
            )
        direct, sampler = None, partial(conjugate_sampler, max_tries=settings.max_tries)
    # target_accept asks for NUTS, and means nothing to a sampler of our own.
    options = {
        name: value for name, value in settings.pymc.items() if not (sampler and name == "target_accept")
    }
    started, tune = time.perf_counter(), TUNE if settings.tune is None else settings.tune
    if (
        direct
        and not options
        and (run := direct(np.random.default_rng(settings.seed), prior, evidence, shape))
    ):
        return _as_posterior(record, run, {"tuning_steps": 0, "sampling_time": time.perf_counter() - started})
    if options or not sampler:
        return _through_pymc(record, settings, options, own_step=sampler is not None)
    run = run_chains(
        lambda rng: sampler(rng, prior, evidence, settings.effort),
        settings.seed,
        shape,
        tune,
        settings.cores or min(_MOST_CORES, os.cpu_count() or 1),
        keeps_counts(len(evidence.parents), getattr(prior, "k", 0), settings.store_counts),
        bool(settings.progressbar),
    )
    return _as_posterior(record, run, {"tuning_steps": tune, "sampling_time": time.perf_counter() - started})


def posterior_of(
    data: Any,
    prior: Prior | None = None,
    *,
    draws: int = 500,
    chains: int = 1,
    tune: int = 200,
    random_seed: Any = None,
) -> Posterior:
    """The draws that `fit` would make with these settings, less what it adds to them. For work on many data sets."""
    return draw_posterior(checked_record(data, prior), Settings(as_seed(random_seed), draws, chains, tune))


def _as_posterior(record: Record, run: Run, attrs: dict[str, Any]) -> Posterior:
    shape = next(iter(run.values.values())).shape[:2]
    flat = {name: values.reshape(-1, *values.shape[2:]) for name, values in run.values.items()}
    implied = {name: x.reshape(*shape, *x.shape[1:]) for name, x in record.prior.implied(flat).items()}

    def dataset(arrays: Arrays) -> xr.Dataset:
        variables = {
            name: (("chain", "draw", *record.prior.dims.get(name, ())), x) for name, x in arrays.items()
        }
        sizes = {dim: size for dims, x in variables.values() for dim, size in zip(dims, x.shape, strict=True)}
        library = {"inference_library": "pymc", "inference_library_version": pm.__version__}
        return xr.Dataset(variables, {dim: np.arange(size) for dim, size in sizes.items()}, library | attrs)

    return Posterior(
        {"posterior": dataset(run.values | implied), "sample_stats": dataset(run.statistics)}, record
    )


def _through_pymc(record: Record, settings: Settings, given: dict[str, Any], own_step: bool) -> Posterior:
    model = model_of(record, settings.store_counts)
    # PyMC's own checks are fooled by constant entries of Z and pi; `diagnose` stands in for them.
    options = {
        "compute_convergence_checks": False,
        "progressbar": settings.progressbar,
        "cores": settings.cores,
    }
    if own_step and "step" not in given:
        if settings.method == "accept-reject":
            options["step"] = AcceptRejectStep(model=model, max_tries=settings.max_tries)
        else:
            conjugate = SAMPLERS.find(type(record.prior)) is conjugate_sampler
            options["step"] = (ImputationStep if conjugate else EstimatorStep)(
                model=model, effort=settings.effort
            )
        options["tune"] = TUNE
    elif {"step", "nuts"}.isdisjoint(given) and not any(
        ImputationStep.competence(variable, True) for variable in model.free_RVs
    ):
        options["target_accept"] = 0.95
    if settings.tune is not None:
        options["tune"] = settings.tune
    options |= given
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
