"""Katz's family of counts, whose variance is mean + excess mean^2.

They are negative binomial, Poisson or binomial, by the sign of `excess`.
"""

import math

import numpy as np

from gwbayes.models.compiled import compiled, inlined


@inlined
def _stirling(x: float) -> float:
    """Return what log Gamma(x) has beyond (x - 1/2) log x - x and a constant. From 20 on, it errs by under 1e-12."""
    inverse = 1 / x
    return inverse * (1 / 12 - inverse**2 * (1 / 360 - inverse**2 / 1260))


@compiled
def log_rising_ratio(size: float, count: float) -> float:
    """Return log(size (size + 1) ... (size + count - 1) / size^count). A large size takes Stirling's series."""
    if size < 20:
        return math.lgamma(size + count) - math.lgamma(size) - count * np.log(size)
    if size == np.inf:
        return 0.0
    return (size + count - 0.5) * np.log1p(count / size) - count + _stirling(size + count) - _stirling(size)


@compiled
def log_katz(count: float, mean: float, excess: float) -> float:
    """Return log(count! P(count)). A negative `excess` must be above -1 / max(count, mean)."""
    if mean <= 0:
        return -np.inf if count else 0.0
    as_good_as_poisson = abs(excess) * (count + mean) ** 2 < 1e-12
    if as_good_as_poisson:
        return count * np.log(mean) - mean
    size = 1 / excess
    if not count:
        return -size * np.log1p(excess * mean)
    if size > 0:
        log_ways = log_rising_ratio(size, count)
    else:
        log_ways = log_rising_ratio(1 - size - count, count) + count * np.log1p((count - 1) / size)
    return log_ways + count * np.log(mean) - (count + size) * np.log1p(excess * mean)


@compiled
def excess_of(count: float, mean: float, variance: float) -> float:
    """Return the `excess` that gives these moments, or the nearest under which `count` is possible."""
    matching = (variance / mean - 1) / mean
    least = -1 / (max(count, mean) + 0.5)
    return max(matching, least)
