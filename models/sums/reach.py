"""The chance that a chain of transmission reaches a given size, under a tabulated law."""

import math

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled
from gwbayes.models.laws.extinction import finite_extinction
from gwbayes.models.sums.contour import reach_by_contour

_CHEAP = 40_000  # The products of the recursion that take as long as a contour.
_ALWAYS_EXACT = 2_000  # Up to this size, the recursion stands in for a contour that has lost its digits.
_LOG_UNFELT = -14.0  # The log of a weight that the surrogate may leave out.
_FEW_CHILDREN = 16  # To a chain that needs no more than this, all larger families are alike.


@compiled
def log_reach(pi: Floats, factors: Ints) -> float:
    """Return the sum of power * log P(reach size), over the sorted rows (index cases, size, power) of `factors`."""
    log_chances = log_reach_each(pi, factors)
    total = 0.0
    for row, (_, _, power) in enumerate(factors):
        if log_chances[row] == -np.inf:
            return -np.inf
        total += power * log_chances[row]
    return total


@compiled
def log_reach_each(pi: Floats, rows: Ints) -> Floats:
    """Return log P(reach size) for each of the sorted rows, which begin (index cases, size).

    Large chains get a contour each. One recursion then serves all the smaller ones with the same index cases.
    """
    log_chances = np.zeros(len(rows))
    chances = np.ones(1)
    chances_start = 0  # The index cases that `chances` are for.
    for row in range(len(rows) - 1, -1, -1):
        index_cases = rows[row, 0]
        size = rows[row, 1]
        if index_cases != chances_start:
            if _recursion_work(len(pi), index_cases, size) > _CHEAP:
                last_resort = size > _ALWAYS_EXACT
                tolerance = 1e-3 if last_resort else 1e-7
                log_chances[row] = reach_by_contour(pi, index_cases, size, tolerance)
                if log_chances[row] > -np.inf or last_resort:
                    continue
            chances = reach_probabilities(pi, index_cases, size)
            chances_start = index_cases
        log_chances[row] = np.log(chances[size])
    return log_chances


@compiled
def reach_probabilities(pi: Floats, index_cases: int, largest: int) -> Floats:
    """Return ``result[size]`` = P(a chain ever has `size` cases or more), for sizes up to `largest`.

    Let the cases reproduce one at a time. A chain reaches n exactly when, after each of the first n - 1
    cases, it holds more cases than have had their turn. Only positive terms are added, so a small
    probability keeps its digits, as it would not in 1 - P(size < n).
    """
    result = np.ones(largest + 1)
    needed = largest - index_cases
    if needed <= 0:
        return result
    at_least = np.zeros(needed + 1)  # P(a case has so many offspring or more)
    tail = 0.0
    for j in range(len(pi) - 1, 0, -1):
        tail += pi[j]
        at_least[min(j, needed)] = tail

    arrived = 0.0  # The chance of having all the children that are needed.
    alive = np.zeros(needed)  # The chance of going on with fewer, by their number.
    alive[0] = 1.0
    following = np.zeros(needed)
    for turn in range(1, largest):
        least = max(turn - index_cases, 0)  # With fewer children, no case is left to take this turn.
        for children in range(least, needed):
            arrived += alive[children] * at_least[needed - children]
            following[children] = 0.0
        for j in range(min(len(pi), needed - least)):
            if pi[j] > 1e-100:
                for children in range(least, needed - j):
                    following[np.uint64(children + j)] += pi[j] * alive[np.uint64(children)]
        alive, following = following, alive
        if turn >= index_cases:
            total = arrived
            for children in range(least + 1, needed):
                total += alive[children]
            result[turn + 1] = total
    return result


@compiled
def _recursion_work(atoms: int, index_cases: int, size: int) -> float:
    """Return about how many products `reach_probabilities` takes."""
    needed = max(size - index_cases, 0)
    return 0.5 * size * needed * min(needed / 2, atoms)


def reach_cost(atoms: int, factors: Ints) -> float:
    """Return the work of `log_reach` under so many atoms, in about microseconds."""
    cost = 0.0
    for index_cases, size, _ in factors.tolist():
        cost += 0.5 + 0.001 * min(_recursion_work(atoms, index_cases, size), _CHEAP)
    return cost


@compiled
def rough_log_reach(log_pi: Floats, factors: Ints) -> float:
    """Return a cheap surrogate for `log_reach`, from log weights. Only small chains keep the recursion."""
    pi = _felt_weights(log_pi)
    drift, variance = _brownian_motion(pi)
    capped = pi[: _FEW_CHILDREN + 1].copy()
    for j in range(len(capped), len(pi)):
        capped[-1] += pi[j]

    total = 0.0
    for index_cases, size, power in factors:
        needed = size - index_cases
        if needed <= 0:
            continue
        if _recursion_work(len(pi), index_cases, size) < _CHEAP / 4:
            law = capped if needed < len(capped) else pi
            chance = reach_probabilities(law, index_cases, size)[size]
        else:
            chance = _brownian_survival(drift, variance, index_cases, size)
        total += power * np.log(max(chance, 1e-6))
    return total


@compiled
def _felt_weights(log_pi: Floats) -> Floats:
    """Return pi with zeros for the weights that the surrogate leaves out, and without those at the end."""
    size = len(log_pi)
    while size > 2 and log_pi[size - 1] < _LOG_UNFELT:
        size -= 1
    pi = np.zeros(size)
    for j in range(size):
        if log_pi[j] > _LOG_UNFELT:
            pi[j] = np.exp(log_pi[j])
    return pi


@compiled
def _brownian_motion(pi: Floats) -> tuple[float, float]:
    """Return the drift and variance of a Brownian motion that stands for the cases who await their turn."""
    mean = 0.0
    square = 0.0
    for j in range(len(pi)):
        mean += j * pi[j]
        square += j * j * pi[j]
    drift = mean - 1
    q = finite_extinction(pi)
    if drift > 0 and 0 < q < 1:
        return drift, -2 * drift / np.log(q)  # So that the motion is absorbed as often as a chain dies out.
    return drift, max(square - mean * mean, 1e-9)


@compiled
def _brownian_survival(drift: float, variance: float, start: int, time: int) -> float:
    """Return the chance that a Brownian motion from `start` stays above 0 until `time`, by the reflection principle."""
    spread = np.sqrt(2 * variance * time)
    ends_above = math.erfc(-(drift * time + start) / spread) / 2
    image_ends_above = math.erfc(-(drift * time - start) / spread) / 2
    image_weight = np.exp(min(-2 * drift * start / variance, 50.0))
    return ends_above - image_weight * image_ends_above
