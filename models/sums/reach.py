"""The chance that a chain of transmission reaches a given size."""

import math

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled


@compiled
def reach_probabilities(pi: Floats, index_cases: int, largest: int) -> Floats:
    """``result[size]`` = P(a chain ever has `size` cases or more), for sizes up to `largest`.

    Let the cases reproduce one at a time. A chain reaches n exactly when, after each of the first n - 1
    cases, it holds more cases than have had their turn. Only positive terms are added, so a small
    probability keeps its digits, as it would not in 1 - P(size < n).
    """
    result = np.ones(largest + 1)
    if largest <= index_cases:
        return result
    tail = np.zeros(max(len(pi), largest) + 1)
    for j in range(len(pi) - 1, -1, -1):
        tail[j] = tail[j + 1] + pi[j]
    alive, following = np.zeros(largest), np.zeros(largest)
    alive[index_cases], arrived = 1.0, 0.0
    for turn in range(1, largest):
        following.fill(0.0)
        for cases in range(turn, largest):
            arrived += alive[cases] * tail[largest - cases]
        for j in range(min(len(pi), largest - turn)):
            if pi[j] > 1e-100:
                for cases in range(turn, largest - j):
                    following[np.uint64(cases + j)] += pi[j] * alive[np.uint64(cases)]
        alive, following = following, alive
        total = arrived
        for cases in range(turn + 1, largest):
            total += alive[cases]
        result[turn + 1] = total
    return result


@compiled
def log_reach(pi: Floats, factors: Ints) -> float:
    """The sum of power * log P(reach size) over rows (index cases, size, power), in sorted order."""
    total, chances = 0.0, np.ones(1)
    for row in range(len(factors) - 1, -1, -1):
        index_cases, size, power = factors[row, 0], factors[row, 1], factors[row, 2]
        if row == len(factors) - 1 or index_cases != factors[row + 1, 0]:
            chances = reach_probabilities(pi, index_cases, size)
        if chances[size] == 0:
            return -np.inf
        total += power * math.log(chances[size])
    return total
