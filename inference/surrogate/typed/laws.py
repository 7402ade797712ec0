"""The offspring laws of the types, as the kernels take them."""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.inference.surrogate.families.tilting import LEAST_MEAN, Support, cumulants
from gwbayes.models.compiled import compiled

_FARTHEST_LEVEL = 200.0
_LONGEST_STEP = 5.0


class SharedShape(NamedTuple):
    """The shape of every type's law: tilted weights, or with an empty `support` a negative binomial with this `cv2`."""

    support: Support
    cv2: float


class TypeLaws(NamedTuple):
    """The level, mean and variance of each type's law. ``mixing[i, j]`` is the chance that a child of i has type j."""

    levels: Floats
    means: Floats
    variances: Floats
    mixing: Floats


@compiled
def moments_at(shape: SharedShape, level: float) -> tuple[float, float]:
    """Return the mean and the variance of the law at a level."""
    if len(shape.support.atoms):
        at_level = cumulants(shape.support, level)
        return at_level.mean + LEAST_MEAN, at_level.variance
    m = np.exp(level)
    return m, m + np.exp(2 * level) * shape.cv2


@compiled
def laws_at(shape: SharedShape, levels: Floats, mixing: Floats) -> TypeLaws:
    """Return the laws that have these levels."""
    means = np.empty(len(mixing))
    variances = np.empty(len(mixing))
    for i in range(len(mixing)):
        means[i], variances[i] = moments_at(shape, levels[i])
    return TypeLaws(levels, means, variances, mixing)


@compiled
def level_for(shape: SharedShape, wanted_mean: float, level: float) -> float:
    """Return the level at which the law has this mean, by Newton's method from `level`; or NaN if there is none."""
    if not len(shape.support.atoms):
        return np.log(wanted_mean)
    low = -_FARTHEST_LEVEL
    high = _FARTHEST_LEVEL
    for _ in range(100):
        mean, variance = moments_at(shape, level)
        if abs(mean / wanted_mean - 1) < 1e-11:
            return level
        if mean > wanted_mean:
            high = level
        else:
            low = level
        step = np.log(wanted_mean / mean) * mean / variance
        level += min(max(step, -_LONGEST_STEP), _LONGEST_STEP)
        if not low < level < high:
            level = 0.5 * (low + high)
    return np.nan
