"""The chance that a chain of transmission reaches a given size, under a tabulated law."""

import math

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled
from gwbayes.models.laws.extinction import finite_extinction
from gwbayes.models.sums.complement import complement_work, reach_by_complement
from gwbayes.models.sums.contour import reach_by_contour

_CHEAP = 40_000  # The products of the recursion that take as long as a contour.
_MODERATE, _KEEPS_DIGITS = 600_000, 1e-5  # The most work, and the least chance, for a complement.
_UNFELT = -14.0  # The log of a weight that the surrogate may leave out.
_FEW_CHILDREN = 16  # To a chain that needs no more than this, all larger families are alike.
_ALWAYS_EXACT = 2_000  # Up to this size, the recursion stands in for a contour that has lost its digits.


@compiled
def reach_probabilities(pi: Floats, index_cases: int, largest: int) -> Floats:
    """``result[size]`` = P(a chain ever has `size` cases or more), for sizes up to `largest`.

    Let the cases reproduce one at a time. A chain reaches n exactly when, after each of the first n - 1
    cases, it holds more cases than have had their turn. Only positive terms are added, so a small
    probability keeps its digits, as it would not in 1 - P(size < n).
    """
    result, needed = np.ones(largest + 1), largest - index_cases
    if needed <= 0:
        return result
    tail, above = np.zeros(needed + 1), 0.0
    for j in range(len(pi) - 1, 0, -1):
        above += pi[j]
        tail[min(j, needed)] = above
    alive, following = np.zeros(needed), np.zeros(needed)  # By the number of children so far.
    alive[0], arrived = 1.0, 0.0
    for turn in range(1, largest):
        least = max(turn - index_cases, 0)
        for children in range(least, needed):
            arrived += alive[children] * tail[needed - children]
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
def reach_work(atoms: int, index_cases: int, size: int) -> float:
    """About how many products the recursion takes."""
    needed = max(size - index_cases, 0)
    return 0.5 * size * needed * min(needed / 2, atoms)


@compiled
def log_reach_each(pi: Floats, rows: Ints) -> Floats:
    """log P(reach size) for sorted rows that begin (index cases, size)."""
    logs, chances, start = np.zeros(len(rows)), np.ones(1), 0
    moderate, found = np.empty(len(rows), np.int64), 0
    for row in range(len(rows)):
        needed, size = rows[row, 1] - rows[row, 0], rows[row, 1]
        if reach_work(len(pi), rows[row, 0], size) > _CHEAP and complement_work(needed, size) < _MODERATE:
            moderate[found], found = row, found + 1
    if found:
        reach_by_complement(pi, rows, moderate[:found], logs)
    for row in range(len(rows) - 1, -1, -1):
        index_cases, size = rows[row, 0], rows[row, 1]
        if logs[row] > _KEEPS_DIGITS:
            logs[row] = np.log(logs[row])
            continue
        if index_cases != start and reach_work(len(pi), index_cases, size) > _CHEAP:
            logs[row] = reach_by_contour(pi, index_cases, size, 1e-3 if size > _ALWAYS_EXACT else 1e-7)
            if logs[row] > -np.inf or size > _ALWAYS_EXACT:
                continue
        if index_cases != start:
            chances, start = reach_probabilities(pi, index_cases, size), index_cases
        logs[row] = np.log(chances[size])
    return logs


@compiled
def log_reach(pi: Floats, factors: Ints) -> float:
    """The sum of power * log P(reach size) over rows (index cases, size, power), in sorted order."""
    total = 0.0
    for row, log_chance in enumerate(log_reach_each(pi, factors)):
        if log_chance == -np.inf:
            return -np.inf
        total += factors[row, 2] * log_chance
    return total


@compiled
def exact_log_reach(log_pi: Floats, factors: Ints) -> float:
    """`log_reach` of log weights, as `rough_log_reach` takes them."""
    return log_reach(np.exp(log_pi), factors)


def reach_cost(atoms: int, rows: Ints) -> float:
    """The work of `log_reach`, in about microseconds."""
    return sum(
        0.5 + 0.001 * min(reach_work(atoms, start, size), _CHEAP) for start, size in rows[:, :2].tolist()
    )


@compiled
def rough_log_reach(log_pi: Floats, factors: Ints) -> float:
    """A cheap surrogate for `log_reach`. For large chains, the cases that await their turn make a Brownian motion."""
    atoms = len(log_pi)
    while atoms > 2 and log_pi[atoms - 1] < _UNFELT:
        atoms -= 1
    pi, mean, square, total = np.zeros(atoms), 0.0, 0.0, 0.0
    for j in range(atoms):
        if log_pi[j] > _UNFELT:
            pi[j] = np.exp(log_pi[j])
            mean, square = mean + j * pi[j], square + j * j * pi[j]
    drift, variance = mean - 1, max(square - mean * mean, 1e-9)
    q = finite_extinction(pi)
    if drift > 0 and 0 < q < 1:
        variance = -2 * drift / np.log(q)  # So that the motion is absorbed as often as a chain dies out.
    few = pi[: _FEW_CHILDREN + 1].copy()
    for j in range(len(few), atoms):
        few[-1] += pi[j]
    for index_cases, size, power in factors:
        if size <= index_cases:
            continue
        if reach_work(atoms, index_cases, size) < _CHEAP / 4:
            chance = reach_probabilities(few if size - index_cases < len(few) else pi, index_cases, size)[
                size
            ]
        else:
            spread = np.sqrt(2 * variance * size)
            mirror = np.exp(min(-2 * drift * index_cases / variance, 50.0))
            chance = math.erfc(-(drift * size + index_cases) / spread) / 2
            chance -= mirror * math.erfc(-(drift * size - index_cases) / spread) / 2
        total += power * np.log(max(chance, 1e-6))
    return total
