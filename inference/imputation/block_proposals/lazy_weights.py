"""Proposed weights whose negligible entries stay at -inf until the end of a transition, where they are drawn.

Most of a long tail is too light to sway any test. One exponential wait passes over a whole run of such weights, from k
downwards, as it has no memory. So a proposal costs little more under a larger k.
"""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.imputation.base_moves import base_log_alpha
from gwbayes.inference.imputation.weight_moves import carry_gamma, draw_quickly, overwrite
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


class LazyWeights(NamedTuple):
    """A theta and its weights.

    Attributes
    ----------
    log_alpha, log_pi
        The logs of the Dirichlet's parameters and of the weights. Both may stop short of a negligible tail, and other
        negligible weights may be -inf.
    log_total
        The log of the sum of the gamma variables behind the weights, which is needed to draw the negligible ones.
    """

    theta: Floats
    log_alpha: Floats
    log_pi: Floats
    log_total: float


@compiled
def carry_lazily(
    rng: np.random.Generator, old: LazyWeights, theta: Floats, counts: Ints, log_share: float, k: int
) -> LazyWeights:
    """Do as `carry_weights`, from `old` to the alpha of `theta`, but leave the negligible weights undrawn.

    `counts` may stop short of k too, and no atom that it covers is left negligible.
    """
    wait = rng.standard_exponential()
    log_alpha = base_log_alpha(theta, _first_negligible(theta, wait, len(counts), k))
    log_a, _, _ = old.theta
    cases = 0
    for count in counts:
        cases += count
    log_old_total = draw_log_gamma(rng, np.log(np.exp(log_a) + cases))

    log_gammas = np.full(len(log_alpha), -np.inf)
    top = -np.inf
    for j in range(len(log_alpha) - 1, -1, -1):
        count = counts[j] if j < len(counts) else 0
        stays_in_use = j < len(old.log_alpha) and min(old.log_alpha[j], log_alpha[j]) >= _LOG_UNUSED
        if count or stays_in_use:
            log_gamma = log_old_total + old.log_pi[j]
            log_gammas[j] = carry_gamma(rng, log_gamma, old.log_alpha[j], log_alpha[j], count, log_share)
        elif j < len(counts) or log_alpha[j] >= _LOG_UNUSED:
            log_gammas[j] = draw_quickly(rng, log_alpha[j])
        else:
            passed = negligible_wait(log_alpha[j])
            if wait > passed:
                wait -= passed
                continue
            log_gammas[j] = draw_log_small_gamma(rng, log_alpha[j], wait)
            wait = rng.standard_exponential()
        top = max(top, log_gammas[j])

    if top < _LOG_DWARFING:
        log_gammas = filled_in(rng, LazyWeights(theta, log_alpha, log_gammas, 0.0), k)
        log_alpha = base_log_alpha(theta, k)
    log_total = normalize(log_gammas)
    return LazyWeights(theta, log_alpha, log_gammas, log_total)


@compiled
def _first_negligible(theta: Floats, wait: float, least: int, k: int) -> int:
    """Return the first atom from `least` on whose whole tail is unused and passed over by `wait`; or else k."""
    log_a, log_mean, log_rate_cv = theta
    mean = np.exp(log_mean)
    dispersion = np.exp(-2 * log_rate_cv)
    negligible_alpha = min(wait / negligible_wait(0.0), np.exp(_LOG_UNUSED))
    negligible_tail = negligible_alpha / np.exp(log_a) - 1e-9  # Rounding cannot cross the margin.

    ratio = mean / (mean + dispersion)
    p = np.exp(-dispersion * np.log1p(mean / dispersion))
    tail = 1.0
    for j in range(k):
        if j >= least and tail < negligible_tail:
            return j
        tail -= p
        p *= ratio * (j + dispersion) / (j + 1)
    return k


@compiled
def filled_in(rng: np.random.Generator, weights: LazyWeights, k: int) -> Floats:
    """Return all k + 1 log weights. Those that were left are drawn, given that their gamma variables are negligible."""
    log_alpha = base_log_alpha(weights.theta, k)
    log_pi = np.full(k + 1, -np.inf)
    overwrite(log_pi, weights.log_pi)
    for j in range(k + 1):
        if log_pi[j] == -np.inf:
            inverse_alpha = np.exp(-max(log_alpha[j], SMALLEST_LOG_SHAPE))
            log_pi[j] = LOG_NEGLIGIBLE - rng.standard_exponential() * inverse_alpha - weights.log_total
    return log_pi
