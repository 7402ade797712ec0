"""`pm.Beta` with draws that are made in logs. Numba's own draw never returns if both parameters are tiny."""

import numpy as np
import pymc as pm
from pytensor.tensor import TensorVariable
from scipy import special

from gwbayes.data.checks import Floats
from gwbayes.models.compat import PrintedRV
from gwbayes.models.distributions.log_dirichlet import SMALLEST_LOG_SHAPE


class BetaRV(PrintedRV):
    signature = "(),()->()"
    dtype = "float64"

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, a: Floats, b: Floats, size: tuple[int, ...] | None) -> Floats:
        shape = np.broadcast_shapes(np.shape(a), np.shape(b)) if size is None else size
        log_odds = _draw_log_gammas(rng, a, shape) - _draw_log_gammas(rng, b, shape)
        return np.asarray(special.expit(log_odds))


def _draw_log_gammas(rng: np.random.Generator, shapes: Floats, size: tuple[int, ...]) -> Floats:
    """Draw an array of logs of gamma variables, by Gamma(shape) = Gamma(shape + 1) U^(1 / shape)."""
    if not np.all(shapes > 0):
        raise ValueError("The parameters of a Beta must be positive.")
    shapes = np.maximum(np.asarray(shapes, dtype=float), np.exp(SMALLEST_LOG_SHAPE))
    return np.log(rng.standard_gamma(shapes + 1, size)) - rng.standard_exponential(size) / shapes


class TinyBeta(pm.distributions.Continuous):
    """The distribution that a user's `pm.Beta` becomes once it is claimed as sticks. Only its draws differ."""

    rv_op = BetaRV()

    def support_point(
        rv: TensorVariable, size: TensorVariable, a: TensorVariable, b: TensorVariable
    ) -> TensorVariable:
        return pm.Beta.support_point(rv, size, a, b)

    def logp(value: TensorVariable, a: TensorVariable, b: TensorVariable) -> TensorVariable:
        return pm.Beta.logp(value, a, b)
