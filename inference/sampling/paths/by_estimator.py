"""The sampler for each estimator whose law changes, and its draws as the variables of the model."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from gwbayes.data.evidence import Evidence
from gwbayes.inference.sampling.paths.mixture_sampler import ScaledMixtureSampler
from gwbayes.inference.sampling.paths.scaled_sampler import ScaledSampler
from gwbayes.inference.sampling.paths.tilted_sampler import TiltedLearnedSampler, TiltedSampler
from gwbayes.inference.sampling.registry import Registry
from gwbayes.inference.sampling.samplers.sampler import Sampler
from gwbayes.models.estimators.dp_mixture import DPMixture, sticks_of
from gwbayes.models.estimators.learned_dp import LearnedDP
from gwbayes.models.estimators.parts.parametric import ParametricPrior
from gwbayes.models.estimators.parts.tabulated import ConjugatePrior
from gwbayes.models.estimators.prior import Draws
from gwbayes.models.record import Record
from gwbayes.models.varying.change import REFERENCE
from gwbayes.models.varying.path_prior import PathPrior
from gwbayes.models.views.missed.hidden_totals import DIMS

Maker = Callable[[np.random.Generator, Any, Sequence[Evidence], PathPrior, float], Sampler]

# From a prior to what makes its chain, or to None if that prior needs PyMC.
PATH_SAMPLERS = Registry[Callable[[Any], Maker | None]]()
PATH_SAMPLERS.register(ConjugatePrior)(lambda prior: TiltedSampler)
PATH_SAMPLERS.register(LearnedDP)(lambda prior: TiltedLearnedSampler)
PATH_SAMPLERS.register(ParametricPrior)(lambda prior: None if prior.has_own_priors else ScaledSampler)
PATH_SAMPLERS.register(DPMixture)(
    lambda prior: partial(ScaledMixtureSampler, log_mean_sd=prior.period_mean_prior.sd)
)


def path_sampler(record: Record, effort: float) -> Callable[[np.random.Generator], Sampler] | None:
    """What makes a chain for a record whose law changes; None if PyMC has to sample it."""
    path, choose = record.varying.path_prior, PATH_SAMPLERS.find(type(record.prior))
    if path is None or record.data.evidence.other or choose is None or (make := choose(record.prior)) is None:
        return None
    periods = record.varying.split(record.data).periods
    return lambda rng: make(rng, record.prior, periods, path, effort)


def model_values(record: Record, drawn: Draws) -> dict[str, Any]:
    """The free variables of the record's model, with `shift` and the prior's parameters, from a sampler's draws."""
    prior, varying, own = record.prior, record.varying, dict(drawn)
    shift, sd, Z = own.pop("shift"), own.pop("sd", None), own.pop("Z", None)
    names = [*DIMS, *record.data.evidence.shares.values()]
    unseen = {name: own.pop(name) for name in names if name in own}
    if "log_pi" in own:
        own["pi"] = np.exp(own.pop("log_pi"))
    if "weights" in own:
        own["sticks"] = sticks_of(own["weights"])
    values = {f"{REFERENCE}::{name}": value for name, value in own.items()} | unseen
    values |= varying.free_values(prior, prior.laws(own), shift, sd)
    values |= {name: own[name] for name in prior.parameters} | {
        "shift": shift[:, varying.period_of(record.data)]
    }
    return values if Z is None else values | {"Z": Z[:, varying.split(record.data).rows]}
