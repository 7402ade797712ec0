"""Exponential tilting, which moves any feasible sum to the centre of its law."""

import math

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled

LOG_ZERO = -1e5  # A weight below exp(LOG_ZERO) counts as impossible.


@compiled
def usable_atoms(n: int, s: int, log_pi: Floats) -> Ints:
    """The atoms that one of n parents with s children in all could have; none if s is out of reach."""
    atoms = np.empty(len(log_pi), np.int64)
    size = 0
    for j in range(len(log_pi)):
        if log_pi[j] > LOG_ZERO and j + (n - 1) * (atoms[0] if size else j) <= s:
            atoms[size] = j
            size += 1
    if size and n * atoms[size - 1] < s:
        size = 0
    return atoms[:size]


@compiled
def sole_atom(n: int, s: int, atoms: Ints) -> int:
    """The atom that every parent must have because s is the least or the most possible, or else -1."""
    if s == n * atoms[0]:
        return atoms[0]
    return atoms[-1] if s == n * atoms[-1] else -1


@compiled
def tilt(n: int, s: int, atoms: Ints, log_pi: Floats) -> tuple[Floats, float]:
    """Tilt the law on `atoms` until its mean is about s / n, which must lie strictly inside their range.

    Returns the tilted log probabilities, and `shift`, such that log P(s) = shift + log P_tilted(s). The law
    of the counts given their sum is the same under every tilt, so the root need not be found exactly.
    """
    target = s / n
    tilted = np.empty(len(atoms))
    theta, low, high, reach, log_total = 0.0, -np.inf, np.inf, 1.0, 0.0
    for _ in range(200):
        top = -np.inf
        for a in range(len(atoms)):
            tilted[a] = log_pi[atoms[a]] + theta * (atoms[a] - target)
            top = max(top, tilted[a])
        total = excess = square = 0.0
        for a in range(len(atoms)):
            if tilted[a] > top - 60.0:
                weight, gap = np.exp(tilted[a] - top), atoms[a] - target
                total, excess, square = total + weight, excess + weight * gap, square + weight * gap * gap
        log_total, excess = top + np.log(total), excess / total
        variance = max(square / total - excess * excess, 1e-300)
        if abs(excess) * n < 0.3 * np.sqrt(n * variance) + 0.01:
            break
        if excess > 0:
            high = theta
        else:
            low = theta
        step = -excess / variance
        if abs(step) > reach:
            step, reach = math.copysign(reach, step), 2 * reach
        theta = theta + step if low < theta + step < high else 0.5 * (low + high)
    for a in range(len(atoms)):
        tilted[a] -= log_total
    return tilted, n * log_total
