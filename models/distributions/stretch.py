"""The free coordinates of Dirichlet weights whose parameters may be tiny.

An unused weight has a log near -E / alpha, with E standard exponential: far too small for a float to hold
the weight, and so tied to alpha that a sampler of alpha could not move. So a free coordinate u is the log
weight itself down to -`KNEE`, and below that, with x = -KNEE - u,

    log weight = u - x^2 / (2 alpha).

Weights that a likelihood can see are centred, and the others are not: x^2 / 2 is E, whatever alpha is.
`to_free` and `from_free` are the map for our steps, and `Stretch` is the same map for PyMC.
"""

from collections.abc import Callable

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from pytensor.tensor import TensorVariable

from gwbayes.data.checks import Floats
from gwbayes.models.compiled import compiled
from gwbayes.models.distributions.dirichlet_density import (
    LOG_NO_MASS,
    SMALLEST_WEIGHT,
    log_dirichlet_density,
    log_normalizer,
    log_sum_exp,
)
from gwbayes.models.distributions.log_dirichlet import SMALLEST_LOG_SHAPE, normalize

KNEE = 36.0


@compiled
def to_free(log_pi: Floats, log_alpha: Floats, log_total: float) -> Floats:
    """Return the coordinates of the weights pi exp(log_total). The transform gives `log_total` a standard normal."""
    free = np.empty(len(log_pi))
    for j in range(len(free)):
        free[j] = log_pi[j] + log_total
        if free[j] < -KNEE:
            depth = -KNEE - free[j]
            alpha = np.exp(max(log_alpha[j], SMALLEST_LOG_SHAPE))
            x = 2 * depth * np.sqrt(alpha) / (np.sqrt(alpha) + np.sqrt(alpha + 2 * depth))
            if depth == np.inf:  # The weight is 0.
                x = 1.0
            free[j] = -KNEE - x
    return free


@compiled
def from_free(free: Floats, log_alpha: Floats) -> Floats:
    """Return log pi at these coordinates."""
    log_pi = free.copy()
    for j in range(len(free)):
        if free[j] < -KNEE:
            x = -KNEE - free[j]
            inverse_alpha = np.exp(-max(log_alpha[j], SMALLEST_LOG_SHAPE))
            log_pi[j] -= 0.5 * x**2 * inverse_alpha
    normalize(log_pi)
    return log_pi


class Stretch(Transform):
    """The transform to k + 1 unnormalised weights in these coordinates, whose log total is N(0, 1).

    Parameters
    ----------
    log_alpha_of
        Gives log alpha from `pytensor.tensor` and the distribution's parameters.
    """

    name = "stretch"
    ndim_supp = 1

    def __init__(self, log_alpha_of: Callable[..., TensorVariable]) -> None:
        self.log_alpha_of = log_alpha_of

    def forward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        root_alpha = pt.exp(0.5 * pt.maximum(self._log_alpha(inputs), SMALLEST_LOG_SHAPE))
        log_pi = pt.log(pt.maximum(value, SMALLEST_WEIGHT))
        depth = pt.maximum(-KNEE - log_pi, 0)
        x = 2 * depth * root_alpha / (root_alpha + pt.sqrt(root_alpha**2 + 2 * depth))
        return pt.maximum(log_pi, -KNEE) - pt.switch(value > 0, x, 1.0)

    def backward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        log_weights = _log_weights(value, self._log_alpha(inputs))
        return pt.special.softmax(log_weights, axis=-1)

    def log_jac_det(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        # The density of pi and the Jacobian each hold a term -log pi_j, which may be 10^200. So write their
        # sum, in which it cancels, and take away the density as `logp` computes it.
        log_alpha = pt.maximum(self._log_alpha(inputs), LOG_NO_MASS)
        pi = self.backward(value, *inputs)
        return _log_free_density(value, log_alpha) - log_dirichlet_density(pi, log_alpha)

    def _log_alpha(self, inputs: tuple[TensorVariable, ...]) -> TensorVariable:
        _rng, _size, *parameters = inputs
        return self.log_alpha_of(pt, *parameters)


def _log_weights(free: TensorVariable, log_alpha: TensorVariable) -> TensorVariable:
    """Return the logs of the unnormalised weights at these coordinates."""
    x = pt.maximum(-KNEE - free, 0)
    inverse_alpha = pt.exp(-pt.maximum(log_alpha, SMALLEST_LOG_SHAPE))
    return free - 0.5 * x**2 * inverse_alpha


def _log_free_density(free: TensorVariable, log_alpha: TensorVariable) -> TensorVariable:
    """Return the log density of the coordinates, if pi is Dirichlet(alpha) and the log total is N(0, 1)."""
    alpha = pt.exp(log_alpha)
    x = pt.maximum(-KNEE - free, 0)
    log_total = log_sum_exp(_log_weights(free, log_alpha))
    log_slopes = pt.switch(x > 0, pt.log(pt.maximum(alpha + x, 1e-100)) - log_alpha, 0)
    terms = alpha * (free - log_total[..., None]) - 0.5 * x**2 + log_slopes
    log_normal = -0.5 * (log_total**2 + np.log(2 * np.pi))
    return log_normalizer(log_alpha) + terms.sum(axis=-1) + log_normal
