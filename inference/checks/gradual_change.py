"""The evidence that m has wandered, by the forward algorithm on a grid of log m (Rabiner 1989)."""

import numpy as np
from scipy import special, stats

from gwbayes.data.checks import Floats
from gwbayes.models.distributions.parameter_priors import MEAN_PRIOR
from gwbayes.models.varying.walk import SD_SCALE

_LOG_M = np.arange(-4, 4.01, 0.04)
_SDS = stats.halfnorm.ppf(
    (np.arange(8) + 0.5) / 8, scale=SD_SCALE
)  # Equally likely under the prior of `Walk`.


def log_walk_factor(parents: Floats, children: Floats, log_dispersions: Floats, log_weights: Floats) -> float:
    """Return the log Bayes factor of a walk over one constant m, for negative binomial offspring.

    `parents` and `children` are the totals of successive periods. `log_weights` has, for each of `log_dispersions`,
    its prior and the factors of the likelihood that are free of m.
    """
    steps = stats.norm.pdf(_LOG_M[:, None] - _LOG_M, scale=_SDS[:, None, None])
    steps /= steps.sum(axis=-1, keepdims=True)
    log_odds = _LOG_M - log_dispersions[:, None]
    # By model, dispersion and log m. The first model is the constant one, and the others are walks.
    belief = np.tile(special.softmax(MEAN_PRIOR.log_density(_LOG_M)), (1 + len(_SDS), len(log_odds), 1))
    log_evidence = np.tile(log_weights, (len(belief), 1))
    for n, s in zip(parents, children, strict=True):
        size = n * np.exp(log_dispersions[:, None])
        log_likelihood = s * log_odds - (size + s) * np.logaddexp(0, log_odds)
        top = log_likelihood.max(axis=1)
        belief = belief * np.exp(log_likelihood - top[:, None]) + 1e-200
        total = belief.sum(axis=-1)
        log_evidence += np.log(total) + top
        belief /= total[..., None]
        belief[1:] = belief[1:] @ steps
    constant, *walks = special.logsumexp(log_evidence, axis=1)
    return float(special.logsumexp(walks) - np.log(len(walks)) - constant)
