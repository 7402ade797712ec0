"""Sums under the atoms that are not negligible: a table for few parents, a recurrence for more."""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled, inlined
from gwbayes.models.sums.accuracy import LogChance, bounded

LOG_NEGLIGIBLE = -46.0
TABLE_PARENTS = 12
TABLE_CHILDREN = 200
_LOG_UNDERFLOW = -650.0


class SparseLaw(NamedTuple):
    """The atoms that are not negligible, their probabilities, and a bound on the mass of those that were dropped."""

    atoms: Ints
    weights: Floats
    dropped: float


@compiled
def sparse_law(log_pi: Floats) -> SparseLaw:
    """Return the law without its negligible atoms."""
    atoms = np.empty(len(log_pi), np.int64)
    weights = np.empty(len(log_pi))
    size = 0
    log_largest_dropped = -np.inf
    for j in range(len(log_pi)):
        if log_pi[j] > LOG_NEGLIGIBLE:
            atoms[size] = j
            weights[size] = np.exp(log_pi[j])
            size += 1
        else:
            log_largest_dropped = max(log_largest_dropped, log_pi[j])
    dropped = (len(log_pi) - size) * np.exp(log_largest_dropped) + 1e-300
    return SparseLaw(atoms[:size], weights[:size], dropped)


@compiled
def in_table(n: int, s: int) -> bool:
    """Return whether `sum_table` covers n parents with s children."""
    few_parents = (n <= TABLE_PARENTS) & (s <= TABLE_CHILDREN)
    few_children = (n <= 2 * TABLE_PARENTS) & (s <= TABLE_CHILDREN // 4)
    return few_parents | few_children


@compiled
def sum_table(law: SparseLaw, parents: Ints, children: Ints, halves: bool) -> Floats:
    """Return ``table[n, s]`` = P(n parents have s children), for the pairs that are `in_table`.

    With `halves` it reaches only half of their parents, which is enough for `by_halves`.
    """
    most_parents = 0
    most_children = 0
    for i in range(len(parents)):
        if in_table(parents[i], children[i]):
            most_parents = max(most_parents, parents[i])
            most_children = max(most_children, children[i])
    if halves:
        most_parents -= most_parents // 2

    table = np.zeros((most_parents + 1, most_children + 1))
    table[0, 0] = 1.0
    for n in range(1, most_parents + 1):
        for a in range(len(law.atoms)):
            j = law.atoms[a]
            weight = law.weights[a]
            for s in range(most_children + 1 - j):
                table[n, np.uint64(s + j)] += weight * table[n - 1, s]
    return table


@inlined
def by_halves(n: int, s: int, table: Floats) -> float:
    """Return P(n parents have s children), from a table that need only reach half of them."""
    half = n // 2
    total = 0.0
    for t in range(s + 1):
        total += table[half, t] * table[n - half, np.uint64(s - t)]
    return total


@compiled
def by_recurrence(n: int, s: int, law: SparseLaw) -> LogChance:
    """Return log P(n parents have s children) by Miller's recurrence for the powers of a polynomial.

    With c_t the chance of t children, t c_t pi_0 = sum_j ((n + 1) j - t) pi_j c_(t - j). The terms are all
    positive up to t = n + 1. Past that, the same recurrence in absolute values bounds the rounding error.
    """
    atoms, weights, dropped = law
    log_childless = n * np.log(weights[0])
    if atoms[0] != 0 or log_childless < _LOG_UNDERFLOW:
        return LogChance(0.0, False)

    slopes = np.empty(len(atoms))
    for a in range(len(atoms)):
        slopes[a] = (n + 1) * atoms[a]
    ratios = np.empty(s + 1)  # c_t / c_0
    ratios[0] = 1.0
    bounds = ratios
    last = 0  # The last atom that is at most t.
    for t in range(1, s + 1):
        if last + 1 < len(atoms) and atoms[last + 1] <= t:
            last += 1
        scale = 1.0 / (t * weights[0])
        total = 0.0
        if t <= n + 1:
            for a in range(last, 0, -1):
                i = np.uint64(a)
                total += (slopes[i] - t) * weights[i] * ratios[np.uint64(t - atoms[i])]
        else:
            if t == n + 2:
                bounds = ratios.copy()
            absolute_total = 0.0
            for a in range(last, 0, -1):
                i = np.uint64(a)
                factor = (slopes[i] - t) * weights[i]
                total += factor * ratios[np.uint64(t - atoms[i])]
                absolute_total += abs(factor) * bounds[np.uint64(t - atoms[i])]
            bounds[t] = absolute_total * scale
        ratios[t] = total * scale

    if not bounds[s] < np.inf:
        return LogChance(0.0, False)
    childless = np.exp(log_childless)
    rounding = 4e-16 * (s + 1) * bounds[s] * childless
    return bounded(ratios[s] * childless, rounding + n * dropped)
