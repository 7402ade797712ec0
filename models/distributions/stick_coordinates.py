"""The free coordinates of Beta sticks whose parameters may be tiny.

A DP's stick beyond the data has log odds near -E / a_j or E / b_j, with E standard exponential. That may be 10^20,
where PyMC's density of the model has no digits left for any other variable. So, as in `stretch.py`, a coordinate u is
the log odds itself between -`KNEE` and `KNEE`, and where it lies x below or y above those,

    log odds = u - x^2 / (2 a_j) + y^2 / (2 b_j).

The posterior is the same in any coordinates. `xp` is NumPy or `pytensor.tensor`.
"""

from types import ModuleType

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from pytensor.tensor import TensorLike, TensorVariable

from gwbayes.models.distributions.log_dirichlet import SMALLEST_LOG_SHAPE
from gwbayes.models.distributions.stretch import KNEE

_SMALLEST_LOG = np.float64(-575.0)  # Of a stick or a weight, so that PyMC's density of it stays finite.


def to_free(xp: ModuleType, log_odds: TensorLike, log_a: TensorLike, log_b: TensorLike) -> TensorLike:
    """Return the coordinates of sticks with these log odds."""
    below = _excess(xp, xp.maximum(-KNEE - log_odds, 0), log_a)
    above = _excess(xp, xp.maximum(log_odds - KNEE, 0), log_b)
    return xp.clip(log_odds, -KNEE, KNEE) - below + above


def from_free(xp: ModuleType, free: TensorLike, log_a: TensorLike, log_b: TensorLike) -> TensorLike:
    """Return the log odds of the sticks at these coordinates."""
    below = xp.maximum(-KNEE - free, 0) ** 2 * xp.exp(-_floored(xp, log_a))
    above = xp.maximum(free - KNEE, 0) ** 2 * xp.exp(-_floored(xp, log_b))
    return free + 0.5 * (above - below)


def _excess(xp: ModuleType, depth: TensorLike, log_shape: TensorLike) -> TensorLike:
    """Return the x for which x + x^2 / (2 shape) is `depth`."""
    root = xp.exp(0.5 * _floored(xp, log_shape))
    return 2 * depth * root / (root + xp.sqrt(root**2 + 2 * depth))


def _floored(xp: ModuleType, log_shape: TensorLike) -> TensorLike:
    return xp.maximum(log_shape, SMALLEST_LOG_SHAPE)


def _log_free_density(free: TensorVariable, log_a: TensorVariable, log_b: TensorVariable) -> TensorVariable:
    """Return the log density of each coordinate, written so that no huge terms have to cancel."""
    a = pt.exp(_floored(pt, log_a))
    b = pt.exp(_floored(pt, log_b))
    return pt.gammaln(a + b) + _log_side(-free, a) + _log_side(free, b)


def _log_side(outward: TensorVariable, shape: TensorVariable) -> TensorVariable:
    """Return the terms of the density that hold one parameter. `outward` grows toward the tail that it governs."""
    excess = pt.maximum(outward - KNEE, 0)
    log_factor = pt.log(shape + excess) - pt.gammaln(shape + 1)
    return log_factor - shape * pt.softplus(outward) - 0.5 * excess**2


def _parameters(inputs: tuple[TensorVariable, ...]) -> list[TensorVariable]:
    """Return the distribution's parameters, from the inputs that PyMC hands to a transform."""
    _rng, _size, *parameters = inputs
    return parameters


class BetaSticks(Transform):
    """The coordinates of a `pm.Beta`. They keep the name of PyMC's own, which they equal between the knees."""

    name = "logodds"
    ndim_supp = 0

    @staticmethod
    def log_shapes(a: TensorVariable, b: TensorVariable) -> tuple[TensorVariable, TensorVariable]:
        """Return log a_j and log b_j, from the variable's parameters."""
        return pt.log(a.astype("float64")), pt.log(b.astype("float64"))

    def forward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        log_odds = pt.clip(pt.log(value) - pt.log1p(-value), _SMALLEST_LOG, KNEE)
        log_a, log_b = self.log_shapes(*_parameters(inputs))
        return to_free(pt, log_odds, log_a, log_b)

    def backward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        log_a, log_b = self.log_shapes(*_parameters(inputs))
        log_odds = from_free(pt, value, log_a, log_b)
        return pt.sigmoid(pt.clip(log_odds, _SMALLEST_LOG, KNEE))

    def log_jac_det(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        # PyMC adds its density of the stick to this, and the sum is that of the coordinate.
        added = pm.Beta.logp(self.backward(value, *inputs), *_parameters(inputs))
        log_a, log_b = self.log_shapes(*_parameters(inputs))
        return _log_free_density(value, log_a, log_b) - added


class WeightSticks(Transform):
    """The coordinates of a `pm.StickBreakingWeights`: those of its Beta(1, alpha) sticks."""

    name = "sticks"
    ndim_supp = 1

    @staticmethod
    def log_shapes(alpha: TensorVariable, K: TensorVariable) -> tuple[TensorVariable, TensorVariable]:
        """Return log a_j and log b_j, from the variable's parameters."""
        return pt.zeros(()), pt.log(alpha.astype("float64"))[..., None]

    def forward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        weights = pt.maximum(value, np.exp(_SMALLEST_LOG))
        later = pt.cumsum(weights[..., :0:-1], axis=-1)[..., ::-1]
        log_odds = pt.log(weights[..., :-1]) - pt.log(later)
        log_a, log_b = self.log_shapes(*_parameters(inputs))
        return to_free(pt, log_odds, log_a, log_b)

    def backward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        log_a, log_b = self.log_shapes(*_parameters(inputs))
        log_odds = from_free(pt, value, log_a, log_b)
        log_one = pt.zeros_like(log_odds[..., :1])
        log_left = pt.concatenate([log_one, -pt.cumsum(pt.softplus(log_odds), axis=-1)], axis=-1)
        log_taken = pt.concatenate([-pt.softplus(-log_odds), log_one], axis=-1)
        return pt.exp(pt.maximum(log_left + log_taken, _SMALLEST_LOG))

    def log_jac_det(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        added = pm.StickBreakingWeights.logp(self.backward(value, *inputs), *_parameters(inputs))
        log_a, log_b = self.log_shapes(*_parameters(inputs))
        return _log_free_density(value, log_a, log_b).sum(axis=-1) - added
