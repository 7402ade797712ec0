"""The estimators that have a chain of their own."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gwbayes.data.evidence import Evidence
from gwbayes.inference.sampling.samplers.imputation_sampler import ImputationSampler, Table
from gwbayes.inference.sampling.samplers.learned_sampler import LearnedSampler
from gwbayes.inference.sampling.samplers.mixture_sampler import MixtureSampler
from gwbayes.inference.sampling.samplers.sampler import Sampler
from gwbayes.models.estimators.dp_mixture import DPMixture
from gwbayes.models.estimators.learned_dp import LearnedDP
from gwbayes.models.estimators.parts.tabulated import ConjugatePrior
from gwbayes.models.estimators.prior import Prior

SamplerMaker = Callable[[np.random.Generator, Any, Evidence, float], Sampler]


def _conjugate_sampler(
    rng: np.random.Generator, prior: ConjugatePrior, evidence: Evidence, effort: float
) -> Sampler:
    log_alpha = prior.log_alpha()
    return ImputationSampler(rng, Table.of_evidence(evidence, len(log_alpha) - 1), log_alpha, effort)


# An estimator that is not listed is sampled by PyMC's own steps.
SAMPLERS: dict[type, SamplerMaker] = {
    ConjugatePrior: _conjugate_sampler,
    LearnedDP: LearnedSampler,
    DPMixture: MixtureSampler,
}


def sampler_maker(prior: Prior) -> SamplerMaker | None:
    """What makes a chain for this prior, from (generator, prior, evidence, effort)."""
    return next((SAMPLERS[cls] for cls in type(prior).__mro__ if cls in SAMPLERS), None)
