"""Gamma and Dirichlet draws in logs, for shapes so small that the draws themselves underflow."""

import math

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.models.compiled import compiled

# The log of a gamma draw is about -1 / shape. Below this log shape, draws keep this scale and stay finite.
SMALLEST_LOG_SHAPE = -600.0
# Below this log, exp(-x) is 1 in every digit. So a gamma's density is that of x^shape.
LOG_NEGLIGIBLE = -40.0


@compiled
def draw_log_gamma(rng: np.random.Generator, log_shape: float) -> float:
    """Draw the log of a Gamma(shape) variable, by Gamma(shape) = Gamma(shape + 1) U^(1 / shape)."""
    if log_shape >= 0:
        return np.log(rng.standard_gamma(np.exp(log_shape)))
    inverse_shape = np.exp(-max(log_shape, SMALLEST_LOG_SHAPE))
    log_draw = -rng.standard_exponential() * inverse_shape
    if log_draw < -1e6:  # No likelihood can tell the other factor from 1 down here.
        return log_draw
    return log_draw + np.log(rng.standard_gamma(1 + 1 / inverse_shape))


@compiled
def draw_log_small_gamma(rng: np.random.Generator, log_shape: float, wait: float) -> float:
    """Draw the log of a Gamma(shape) variable for a shape below 1, mostly from the standard exponential `wait` alone.

    It is drawn by rejection (Ahrens and Dieter 1974). The proposal is x^(shape - 1) below 1, and a multiple of exp(-x)
    above 1.
    """
    shape = np.exp(max(log_shape, SMALLEST_LOG_SHAPE))
    above = shape / math.e  # Minus the log of the chance of a proposal below 1.
    while True:
        log_draw = (above - wait) / shape
        if log_draw < LOG_NEGLIGIBLE:
            return log_draw
        if log_draw < 0 and rng.standard_exponential() > np.exp(log_draw):
            return log_draw
        if log_draw >= 0:
            log_draw = np.log1p(rng.standard_exponential())
            log_excess = (1 - shape) * log_draw + np.log(np.expm1(above) / above)
            if rng.standard_exponential() > log_excess:
                return log_draw
        wait = rng.standard_exponential()


@compiled
def negligible_wait(log_shape: float) -> float:
    """Return the `wait` past which `draw_log_small_gamma` is below `LOG_NEGLIGIBLE`; 0 if every double is past it."""
    if log_shape > -50.0:
        return np.exp(log_shape) * (1 / math.e - LOG_NEGLIGIBLE)
    return 0.0


@compiled
def normalize(log_weights: Floats) -> float:
    """Shift `log_weights` in place so that the weights sum to 1, and return the log of their former sum."""
    top = -np.inf
    for log_weight in log_weights:
        top = max(top, log_weight)
    total = 0.0
    for log_weight in log_weights:
        if log_weight > top - 45.0:
            total += np.exp(log_weight - top)
    log_total = np.log(total)
    for j in range(len(log_weights)):
        log_weights[j] = (log_weights[j] - top) - log_total
    return top + log_total


@compiled
def draw_log_dirichlet(rng: np.random.Generator, log_alpha: Floats, draws: int) -> Floats:
    """Draw the logs of `draws` vectors from Dirichlet(alpha)."""
    log_pi = np.empty((draws, len(log_alpha)))
    for draw in range(draws):
        for j in range(len(log_alpha)):
            log_pi[draw, j] = draw_log_gamma(rng, log_alpha[j])
        normalize(log_pi[draw])
    return log_pi
