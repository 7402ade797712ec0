"""Sums under the atoms that are not negligible: a table for few parents, a recurrence for more."""

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled, inlined
from gwbayes.models.sums import TOLERANCE

NEGLIGIBLE = -46.0
TABLE_PARENTS = 12
TABLE_CHILDREN = 200


@compiled
def heavy_atoms(log_pi: Floats) -> tuple[Ints, Floats, float]:
    """The atoms that are not negligible, their probabilities, and a bound on the mass of the others."""
    atoms, weights = np.empty(len(log_pi), np.int64), np.empty(len(log_pi))
    size, largest_dropped = 0, -np.inf
    for j in range(len(log_pi)):
        if log_pi[j] > NEGLIGIBLE:
            atoms[size], weights[size] = j, np.exp(log_pi[j])
            size += 1
        else:
            largest_dropped = max(largest_dropped, log_pi[j])
    return atoms[:size], weights[:size], (len(log_pi) - size) * np.exp(largest_dropped) + 1e-300


@compiled
def in_table(n: int, s: int) -> bool:
    """Whether `sum_table` covers n parents with s children."""
    return ((n <= TABLE_PARENTS) & (s <= TABLE_CHILDREN)) | (
        (n <= 2 * TABLE_PARENTS) & (s <= TABLE_CHILDREN // 4)
    )


@inlined
def by_halves(n: int, s: int, table: Floats) -> float:
    """P(n parents have s children), from a table that need only reach half of them."""
    half, total = n // 2, 0.0
    for t in range(s + 1):
        total += table[half, t] * table[n - half, np.uint64(s - t)]
    return total


@compiled
def sum_table(atoms: Ints, weights: Floats, parents: Ints, children: Ints, halves: bool) -> Floats:
    """``table[n, s]`` = P(n parents have s children), for the pairs `in_table`, or for their `halves`."""
    rows, columns = 1, 1
    for i in range(len(parents)):
        n, s = parents[i], children[i]
        if in_table(n, s):
            rows, columns = max(rows, (n - n // 2 if halves else n) + 1), max(columns, s + 1)
    table = np.zeros((rows, columns))
    table[0, 0] = 1.0
    for n in range(1, rows):
        for a in range(len(atoms)):
            j, weight = atoms[a], weights[a]
            for s in range(columns - j):
                table[n, np.uint64(s + j)] += weight * table[n - 1, s]
    return table


@compiled
def bounded(value: float, error: float) -> tuple[float, bool]:
    """The log of `value` if `error` is small beside it, or else of an upper bound; and which it is."""
    if error < TOLERANCE * value:
        return np.log(value), True
    return np.log(max(value, 0.0) + error), False


@compiled
def by_recurrence(n: int, s: int, atoms: Ints, weights: Floats, dropped: float) -> tuple[float, bool]:
    """log P(n parents have s children) by Miller's recurrence for the powers of a polynomial.

    With c_t the chance of t children, t c_t pi_0 = sum_j ((n + 1) j - t) pi_j c_(t - j). The terms are all
    positive up to t = n + 1. Past that, the same recurrence in absolute values bounds the rounding error.
    """
    log_start = n * np.log(weights[0])
    if atoms[0] != 0 or -log_start > 650.0:
        return 0.0, False
    chance, slopes = np.empty(s + 1), np.empty(len(atoms))
    for a in range(len(atoms)):
        slopes[a] = (n + 1) * atoms[a]
    chance[0], last = 1.0, 0
    bound = chance
    for t in range(1, s + 1):
        if last + 1 < len(atoms) and atoms[last + 1] <= t:
            last += 1
        scale, at = 1.0 / (t * weights[0]), float(t)
        total = absolute = 0.0
        if t <= n + 1:
            for a in range(last, 0, -1):
                i = np.uint64(a)
                total += (slopes[i] - at) * weights[i] * chance[np.uint64(t - atoms[i])]
        else:
            if t == n + 2:
                bound = chance.copy()
            for a in range(last, 0, -1):
                i = np.uint64(a)
                factor = (slopes[i] - at) * weights[i]
                total += factor * chance[np.uint64(t - atoms[i])]
                absolute += abs(factor) * bound[np.uint64(t - atoms[i])]
            bound[t] = absolute * scale
        chance[t] = total * scale
    if not bound[s] < np.inf:
        return 0.0, False
    start = np.exp(log_start)
    return bounded(chance[s] * start, 4e-16 * (s + 1) * bound[s] * start + n * dropped)
