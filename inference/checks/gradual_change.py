"""The evidence that m has wandered, by the forward algorithm on a grid of log m (Rabiner 1989)."""

import numpy as np
from scipy import special, stats

from gwbayes.data.checks import Floats
from gwbayes.models.distributions.parameter_priors import MEAN_PRIOR
from gwbayes.models.varying.walk import SD_SCALE

_LOG_M = np.arange(-4, 4.01, 0.04)
# Sizes of the walk's steps that are equally likely under the prior of `Walk`.
_STEP_SDS = stats.halfnorm.ppf((np.arange(8) + 0.5) / 8, scale=SD_SCALE)


def log_walk_factor(parents: Floats, children: Floats, log_dispersions: Floats, log_weights: Floats) -> float:
    """Return the log Bayes factor of a walk over one constant m, for negative binomial offspring.

    `parents` and `children` are the totals of successive periods. `log_weights` has, for each of `log_dispersions`,
    its prior and the factors of the likelihood that are free of m.
    """
    transitions = stats.norm.pdf(_LOG_M[:, None] - _LOG_M, scale=_STEP_SDS[:, None, None])
    transitions /= transitions.sum(axis=-1, keepdims=True)
    dispersions = np.exp(log_dispersions[:, None])
    log_odds = _LOG_M - log_dispersions[:, None]

    # The belief is by model, dispersion and log m. The first model is the constant one, and the others are walks.
    models = 1 + len(_STEP_SDS)
    prior_of_log_m = special.softmax(MEAN_PRIOR.log_density(_LOG_M))
    belief = np.tile(prior_of_log_m, (models, len(log_dispersions), 1))
    log_evidence = np.tile(log_weights, (models, 1))
    for period_parents, period_children in zip(parents, children, strict=True):
        size = period_parents * dispersions
        log_likelihood = period_children * log_odds - (size + period_children) * np.logaddexp(0, log_odds)
        peak = log_likelihood.max(axis=1)
        belief = belief * np.exp(log_likelihood - peak[:, None]) + 1e-200
        total = belief.sum(axis=-1)
        log_evidence += np.log(total) + peak
        belief /= total[..., None]
        belief[1:] = belief[1:] @ transitions

    of_constant, *of_walks = special.logsumexp(log_evidence, axis=1)
    of_any_walk = special.logsumexp(of_walks) - np.log(len(of_walks))
    return float(of_any_walk - of_constant)
