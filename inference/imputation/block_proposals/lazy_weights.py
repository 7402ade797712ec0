"""Proposed weights whose negligible entries stay at -inf until the end of a transition, where they are drawn.

Most of a long tail is too light to sway any test. One exponential wait passes over a whole run of such weights, from k
downwards, as it has no memory. So a proposal costs little more under a larger k.
"""

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.imputation.base_moves import base_log_alpha
from gwbayes.inference.imputation.weight_moves import carry_gamma, draw_quickly
from gwbayes.models.compiled import compiled
from gwbayes.models.distributions.log_dirichlet import (
    LOG_NEGLIGIBLE,
    SMALLEST_LOG_SHAPE,
    draw_log_gamma,
    draw_log_small_gamma,
    negligible_wait,
    normalize,
)

_LOG_UNUSED = -4.0  # A weight is drawn afresh if its log alpha is below this, before or after.
_LOG_DWARFING = -3.0  # Beside a gamma variable with this log, negligible ones count for nothing.


@compiled
def carry_lazily(
    rng: np.random.Generator,
    log_pi: Floats,
    before: Floats,
    log_shape: float,
    theta: Floats,
    counts: Ints,
    log_share: float,
    carried: Floats,
) -> tuple[Floats, float]:
    """`carry_weights` to the alpha of `theta`. Returns its logs up to the last finite weight, and the gammas' log sum.

    `log_pi` and its log alpha, `before`, may be cut short likewise. `log_shape` is the log of the sum of that alpha and
    the `counts`. Those may stop short of k too, and no atom that they cover is left negligible.
    """
    k, wait = len(carried) - 1, rng.standard_exponential()
    after = base_log_alpha(theta, _first_negligible(theta, wait, len(counts), k))
    log_scale, top = draw_log_gamma(rng, log_shape), -np.inf
    carried.fill(-np.inf)
    for j in range(len(after) - 1, -1, -1):
        count = counts[j] if j < len(counts) else 0
        if count or (j < len(before) and min(before[j], after[j]) >= _LOG_UNUSED):
            carried[j] = carry_gamma(rng, log_scale + log_pi[j], before[j], after[j], count, log_share)
        elif j < len(counts) or after[j] >= _LOG_UNUSED:
            carried[j] = draw_quickly(rng, after[j])
        else:
            passed = negligible_wait(after[j])
            if wait > passed:
                wait -= passed
                continue
            carried[j], wait = draw_log_small_gamma(rng, after[j], wait), rng.standard_exponential()
        top = max(top, carried[j])
    if top < _LOG_DWARFING:
        after = base_log_alpha(theta, k)
        fill_negligible(rng, after, 0.0, carried)
    return after, normalize(carried[: len(after)])


@compiled
def _first_negligible(theta: Floats, wait: float, least: int, k: int) -> int:
    """The first atom from `least` on whose whole tail is unused and passed over by `wait`; or else k."""
    a, mean, dispersion = np.exp(theta[0]), np.exp(theta[1]), np.exp(-2 * theta[2])
    most = (
        min(wait / negligible_wait(0.0), np.exp(_LOG_UNUSED)) / a - 1e-9
    )  # Rounding cannot cross the margin.
    ratio, p, rest = mean / (mean + dispersion), np.exp(-dispersion * np.log1p(mean / dispersion)), 1.0
    for j in range(k):
        if j >= least and rest < most:
            return j
        rest, p = rest - p, p * (ratio * (j + dispersion) / (j + 1))
    return k


@compiled
def fill_negligible(rng: np.random.Generator, log_alpha: Floats, log_total: float, log_pi: Floats) -> None:
    """Draw the weights that `carry_lazily` left, given that their gammas are negligible."""
    for j in range(len(log_pi)):
        if log_pi[j] == -np.inf:
            inverse = np.exp(-max(log_alpha[j], SMALLEST_LOG_SHAPE))
            log_pi[j] = LOG_NEGLIGIBLE - rng.standard_exponential() * inverse - log_total
