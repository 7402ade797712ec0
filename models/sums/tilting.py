"""Exponential tilting, which moves any feasible sum to the centre of its law."""

import math

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled, inlined

LOG_ZERO = -1e5  # A weight below exp(LOG_ZERO) counts as impossible.
NO_ATOM = -1
_MOST_STEPS = 200


@compiled
def usable_atoms(n: int, s: int, log_pi: Floats) -> Ints:
    """Return the atoms that one of n parents with s children in all could have; none if s is out of reach."""
    atoms = np.empty(len(log_pi), np.int64)
    size = 0
    for j in range(len(log_pi)):
        smallest = atoms[0] if size else j
        if log_pi[j] > LOG_ZERO and j + (n - 1) * smallest <= s:
            atoms[size] = j
            size += 1
    if size and n * atoms[size - 1] < s:
        size = 0
    return atoms[:size]


@compiled
def sole_atom(n: int, s: int, atoms: Ints) -> int:
    """Return the atom that every parent must have because s is the least or the most possible, or else `NO_ATOM`."""
    if s == n * atoms[0]:
        return atoms[0]
    if s == n * atoms[-1]:
        return atoms[-1]
    return NO_ATOM


@compiled
def tilt(n: int, s: int, atoms: Ints, log_pi: Floats) -> tuple[Floats, float]:
    """Tilt the law on `atoms` until its mean is about s / n, which must lie strictly inside their range.

    Returns the tilted log probabilities, and `shift`, such that log P(s) = shift + log P_tilted(s). The tilt is found
    by Newton's method, with bisection as a safeguard. The law of the counts given their sum is the same under every
    tilt, so the root need not be exact.
    """
    target = s / n
    log_tilted = np.empty(len(atoms))
    slope = 0.0
    low = -np.inf
    high = np.inf
    longest_step = 1.0
    log_total = 0.0
    for _ in range(_MOST_STEPS):
        for a in range(len(atoms)):
            log_tilted[a] = log_pi[atoms[a]] + slope * (atoms[a] - target)
        log_total, excess, variance = _moments_about(target, atoms, log_tilted)
        if abs(excess) * n < 0.3 * np.sqrt(n * variance) + 0.01:
            break
        if excess > 0:
            high = slope
        else:
            low = slope
        step = -excess / variance
        if abs(step) > longest_step:
            step = math.copysign(longest_step, step)
            longest_step *= 2
        if low < slope + step < high:
            slope += step
        else:
            slope = 0.5 * (low + high)
    for a in range(len(atoms)):
        log_tilted[a] -= log_total
    return log_tilted, n * log_total


@inlined
def _moments_about(target: float, atoms: Ints, log_weights: Floats) -> tuple[float, float, float]:
    """Return the log of the sum of the weights, the excess of their mean over `target`, and their variance."""
    top = -np.inf
    for a in range(len(atoms)):
        top = max(top, log_weights[a])
    total = 0.0
    gaps = 0.0
    squares = 0.0
    for a in range(len(atoms)):
        if log_weights[a] > top - 60.0:
            weight = np.exp(log_weights[a] - top)
            gap = atoms[a] - target
            total += weight
            gaps += weight * gap
            squares += weight * gap * gap
    excess = gaps / total
    variance = max(squares / total - excess * excess, 1e-300)
    return top + np.log(total), excess, variance
