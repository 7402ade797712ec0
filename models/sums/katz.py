"""Counts with the variance mean + excess mean^2: negative binomial, Poisson or binomial, by the sign of `excess`."""

import math

import numpy as np

from gwbayes.models.compiled import compiled, inlined


@inlined
def _stirling(x: float) -> float:
    """What log Gamma(x) has beyond (x - 1/2) log x - x and a constant. From 20 on, it errs by under 1e-12."""
    inverse = 1 / x
    return inverse * (1 / 12 - inverse**2 * (1 / 360 - inverse**2 / 1260))


@compiled
def log_rising_ratio(size: float, count: float) -> float:
    """log(size (size + 1) ... (size + count - 1) / size^count); by Stirling's series where lgamma is not needed."""
    if size < 20:
        return math.lgamma(size + count) - math.lgamma(size) - count * np.log(size)
    if size == np.inf:
        return 0.0
    return (size + count - 0.5) * np.log1p(count / size) - count + _stirling(size + count) - _stirling(size)


@compiled
def log_katz(count: float, mean: float, excess: float) -> float:
    """log P(count), less the constant -log(count!). A negative `excess` must be above -1 / max(count, mean)."""
    if mean <= 0:
        return -np.inf if count else 0.0
    if abs(excess) * (count + mean) ** 2 < 1e-12:
        return count * np.log(mean) - mean
    size = 1 / excess
    if not count:
        return -size * np.log1p(excess * mean)
    if size > 0:
        ways = log_rising_ratio(size, count)
    else:
        ways = log_rising_ratio(1 - size - count, count) + count * np.log1p((count - 1) / size)
    return ways + count * np.log(mean) - (count + size) * np.log1p(excess * mean)


@compiled
def excess_of(count: float, mean: float, variance: float) -> float:
    """The `excess` that gives these moments, or the nearest under which `count` is possible."""
    return max((variance / mean - 1) / mean, -1 / (max(count, mean) + 0.5))
