"""The two ways in which PyMC's point holds a vector of weights: ours, and that of `pm.Dirichlet`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from gwbayes.data.checks import Floats
from gwbayes.models.distributions.stretch import from_free, to_free
from gwbayes.models.distributions.weights import default_weights

SMALLEST_LOG_WEIGHT = -600.0  # In PyMC's simplex, where a weight must not underflow.


class Coordinates(NamedTuple):
    """The maps of one transform. Each takes one law, and its log alpha.

    Attributes
    ----------
    value
        From log pi, log alpha and a standard normal draw to the point's entry.
    log_weights
        From the point's entry and log alpha to log pi.
    default
        From log alpha to the weights at which PyMC starts.
    """

    value: Callable[[Floats, Floats, float], Floats]
    log_weights: Callable[[Floats, Floats], Floats]
    default: Callable[[Floats], Floats]


def _to_simplex(log_pi: Floats, log_alpha: Floats, log_total: float) -> Floats:
    logs = np.maximum(log_pi, SMALLEST_LOG_WEIGHT)
    return logs[:-1] - logs.mean()


def _from_simplex(value: Floats, log_alpha: Floats) -> Floats:
    return special.log_softmax(np.append(value, -value.sum()))


COORDINATES = {
    "stretch": Coordinates(to_free, from_free, default_weights),
    "simplex": Coordinates(_to_simplex, _from_simplex, special.softmax),
}
