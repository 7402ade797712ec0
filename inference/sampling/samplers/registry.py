"""The estimators that have a chain of their own."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gwbayes.data.evidence import Evidence
from gwbayes.inference.sampling.samplers.imputation_sampler import ImputationChain, Table
from gwbayes.inference.sampling.samplers.learned_sampler import LearnedChain
from gwbayes.inference.sampling.samplers.mixture_sampler import MixtureChain
from gwbayes.inference.sampling.samplers.sampler import Chain
from gwbayes.models.estimators.dp_mixture import DPMixture
from gwbayes.models.estimators.learned_dp import LearnedDP
from gwbayes.models.estimators.parts.tabulated import ConjugatePrior
from gwbayes.models.estimators.prior import Prior

ChainMaker = Callable[[np.random.Generator, Any, Evidence, float], Chain]


def _conjugate_chain(
    rng: np.random.Generator, prior: ConjugatePrior, evidence: Evidence, effort: float
) -> Chain:
    log_alpha = prior.log_alpha()
    return ImputationChain(rng, Table.of_evidence(evidence, len(log_alpha) - 1), log_alpha, effort)


# An estimator that is not listed is sampled by PyMC's own steps.
CHAINS: dict[type, ChainMaker] = {
    ConjugatePrior: _conjugate_chain,
    LearnedDP: LearnedChain,
    DPMixture: MixtureChain,
}


def chain_maker(prior: Prior) -> ChainMaker | None:
    """What makes a chain for this prior, from (generator, prior, evidence, effort)."""
    return next((CHAINS[cls] for cls in type(prior).__mro__ if cls in CHAINS), None)
