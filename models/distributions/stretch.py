"""The free coordinates of Dirichlet weights whose parameters may be tiny, in NumPy.

An unused weight has a log near -E / alpha, with E standard exponential: far too small for a float to hold
the weight, and so tied to alpha that a sampler of alpha could not move. So a free coordinate u is the log
weight itself down to -`KNEE`, and below that, with x = -KNEE - u,

    log weight = u - x^2 / (2 alpha).

Weights that a likelihood can see are centred, and the others are not: x^2 / 2 is E, whatever alpha is.
`weights.Stretch` is the same map in PyTensor.
"""

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.models.compiled import compiled
from gwbayes.models.distributions.log_dirichlet import SMALLEST_LOG_SHAPE, normalize

KNEE = 36.0


@compiled
def to_free(log_pi: Floats, log_alpha: Floats, log_total: float) -> Floats:
    """The coordinates of the weights pi exp(log_total). The transform gives `log_total` a standard normal."""
    free = np.empty(len(log_pi))
    for j in range(len(free)):
        free[j] = log_pi[j] + log_total
        if free[j] < -KNEE:
            depth, alpha = -KNEE - free[j], np.exp(max(log_alpha[j], SMALLEST_LOG_SHAPE))
            x = 2 * depth * np.sqrt(alpha) / (np.sqrt(alpha) + np.sqrt(alpha + 2 * depth))
            free[j] = -KNEE - (x if depth < np.inf else 1.0)
    return free


@compiled
def from_free(free: Floats, log_alpha: Floats) -> Floats:
    """log pi."""
    log_pi = free.copy()
    for j in range(len(free)):
        if free[j] < -KNEE:
            log_pi[j] -= 0.5 * (free[j] + KNEE) ** 2 * np.exp(-max(log_alpha[j], SMALLEST_LOG_SHAPE))
    normalize(log_pi)
    return log_pi
