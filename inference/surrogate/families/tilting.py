"""Exponential tilts of a table of weights: at a level, pi_j is proportional to ``weight_j * exp(j * level)``."""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled
from gwbayes.models.sums.tilting import LOG_ZERO

LEAST_MEAN = 1e-200  # Added to a mean that may be divided by.
_LOG_NEGLIGIBLE = -45.0  # A weight this far below the largest adds nothing to a sum.
_FARTHEST_LEVEL = 12.0
_LONGEST_STEP = 1.5


class Support(NamedTuple):
    """The atoms whose weights do not count as zero, and their log weights."""

    atoms: Ints
    log_weights: Floats


class Cumulants(NamedTuple):
    """The log of the normalising sum of the weights at a level, and the mean and variance of that law."""

    log_sum: float
    mean: float
    variance: float


@compiled
def support_of(log_pi: Floats) -> Support:
    """Return the support of a table of log weights."""
    atoms = np.empty(len(log_pi), np.int64)
    log_weights = np.empty(len(log_pi))
    size = 0
    for j in range(len(log_pi)):
        if log_pi[j] > LOG_ZERO:
            atoms[size] = j
            log_weights[size] = log_pi[j]
            size += 1
    return Support(atoms[:size], log_weights[:size])


@compiled
def cumulants(support: Support, level: float) -> Cumulants:
    """Return the cumulants at a level. They are summed around the mode, so that no digits are lost."""
    atoms, log_weights = support
    top = -np.inf
    mode = 0
    for i in range(len(atoms)):
        log_weight = log_weights[i] + atoms[i] * level
        if log_weight > top:
            top = log_weight
            mode = atoms[i]

    total = 0.0
    excess = 0.0
    square = 0.0
    for i in range(len(atoms)):
        log_weight = log_weights[i] + atoms[i] * level - top
        if log_weight > _LOG_NEGLIGIBLE:
            weight = np.exp(log_weight)
            gap = atoms[i] - mode
            total += weight
            excess += weight * gap
            square += weight * gap * gap
    excess /= total
    variance = max(square / total - excess * excess, 0.0)
    return Cumulants(top + np.log(total), mode + excess, variance)


@compiled
def tilt_unit(mean: float, variance: float) -> float:
    """Return the unit of a tilt: 1 / max(1, variance / mean)."""
    return mean / variance if variance > mean else 1.0


@compiled
def log_law(support: Support, level: float, log_sum: float) -> Floats:
    """Return the log probabilities at a level, up to the last possible atom. `log_sum` is that of this level."""
    atoms, log_weights = support
    log_pi = np.full(atoms[-1] + 1, -np.inf)
    for i in range(len(atoms)):
        log_pi[atoms[i]] = log_weights[i] + atoms[i] * level - log_sum
    return log_pi


@compiled
def find_centre(
    support: Support, wanted_mean: float, parents: float, level: float, at_level: Cumulants
) -> tuple[float, Cumulants]:
    """Return a level whose mean so many `parents` could not tell from the wanted one, and the cumulants there.

    This is Newton's method on the log mean, from a level and its cumulants. It gives up on a mean that is out of reach.
    """
    low = -_FARTHEST_LEVEL
    high = _FARTHEST_LEVEL
    for _ in range(25):
        mean = at_level.mean
        tolerance = min(0.1 * at_level.variance / (parents + 1), 0.001 * wanted_mean**2)
        if (mean - wanted_mean) ** 2 < tolerance or high - low < 1e-9:
            break
        if mean > wanted_mean:
            high = level
        else:
            low = level

        step = _LONGEST_STEP
        if mean > 0:
            newton_step = np.log(wanted_mean / mean) * mean / at_level.variance
            step = min(max(newton_step, -_LONGEST_STEP), _LONGEST_STEP)
        level_after = level + step
        if abs(level_after) > _FARTHEST_LEVEL:
            break
        level = level_after if low < level_after < high else 0.5 * (low + high)
        at_level = cumulants(support, level)
    return level, at_level
