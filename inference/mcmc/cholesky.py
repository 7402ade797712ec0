"""Cholesky factors of J' W J, for a sparse J whose columns are in an order that keeps the fill small.

Row i of the lower triangle is stored from its first entry to the diagonal, and the factor needs no more: the envelope
method of George and Liu (1981).
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy import uint64
from scipy import sparse

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled, inlined


class Envelope(NamedTuple):
    """J, and the layout of the lower triangle of J' W J.

    Attributes
    ----------
    order
        The columns of J, in the order in which they are eliminated.
    ends, columns, values
        J in compressed rows, with its columns numbered in that order.
    first, base
        Row i of the triangle begins at the column ``first[i]``, and its entry j is stored at ``base[i] + j``.
    """

    order: Ints
    ends: Ints
    columns: Ints
    values: Floats
    first: Ints
    base: Ints

    @classmethod
    def of(cls, jacobian: sparse.csr_array, order: Ints) -> "Envelope":
        """Lay out `jacobian`, of which no row may be empty."""
        rows = sparse.csr_array(jacobian[:, order])
        rows.sum_duplicates()
        ends = rows.indptr.astype(np.int64)
        columns = rows.indices.astype(np.int64)

        diagonal = np.arange(len(order))
        first_of_own_row = np.repeat(columns[ends[:-1]], np.diff(ends))
        first = diagonal.copy()
        np.minimum.at(first, columns, first_of_own_row)
        place_of_diagonal = np.cumsum(diagonal - first + 1) - 1
        return cls(order, ends, columns, rows.data, first, base=place_of_diagonal - diagonal)

    def entries_of(self, matrix: sparse.csr_array) -> Floats:
        """Return the entries of a matrix of J's shape, at the places that J has."""
        rows = np.repeat(np.arange(len(self.ends) - 1), np.diff(self.ends))
        return np.asarray(matrix[rows, self.order[self.columns]], dtype=float).ravel()


@partial(compiled, forceinline=True, fastmath={"contract", "reassoc"})
def _dot(a: Floats, i: int, b: Floats, j: int, length: int) -> float:
    """Return the dot product of `length` entries from a[i] and from b[j].

    It is summed in any order, so that the processor takes several terms at once. Unsigned indices spare a check.
    """
    total = 0.0
    for n in range(length):
        total += a[uint64(i + n)] * b[uint64(j + n)]
    return total


@compiled
def factorise(envelope: Envelope, weights: Floats, pulls: Floats) -> tuple[Floats, Floats, float]:
    """Return the factor L with L L' = J' W J, the shift L^-1 J' pulls, and log det L.

    Under the log density -u' J' W J u / 2 - pulls' J u, the whitened variables ``L' u + shift`` are standard normal.
    """
    lower, pull = _normal_equations(envelope, weights, pulls)
    log_det = _factorise_in_place(envelope, lower)
    return lower, solve(envelope, lower, pull), log_det


@inlined
def _normal_equations(envelope: Envelope, weights: Floats, pulls: Floats) -> tuple[Floats, Floats]:
    """Return the lower triangle of J' W J, and J' pulls."""
    order, ends, columns, values, _, base = envelope
    lower = np.zeros(base[-1] + len(order))
    pull = np.zeros(len(order))
    for row in range(len(weights)):
        for a in range(ends[row], ends[row + 1]):
            weighted = values[a] * weights[row]
            start = base[columns[a]]
            pull[order[columns[a]]] += values[a] * pulls[row]
            for b in range(ends[row], a + 1):
                lower[uint64(start + columns[uint64(b)])] += weighted * values[uint64(b)]
    return lower, pull


@inlined
def _factorise_in_place(envelope: Envelope, lower: Floats) -> float:
    """Turn a lower triangle into its Cholesky factor, with the diagonal kept as its inverse. Return log det L."""
    _, _, _, _, first, base = envelope
    log_det = 0.0
    pivots = 1.0  # One log serves the product of many.
    for i in range(len(first)):
        own = base[i]
        own_first = first[i]
        for j in range(own_first, i):
            start = max(own_first, first[uint64(j)])
            other = base[uint64(j)]
            shared = _dot(lower, own + start, lower, other + start, j - start)
            lower[uint64(own + j)] = (lower[uint64(own + j)] - shared) * lower[uint64(other + j)]
        own_square = _dot(lower, base[i] + first[i], lower, base[i] + first[i], i - first[i])
        pivot = max(lower[base[i] + i] - own_square, 1e-14 * lower[base[i] + i])
        lower[base[i] + i] = 1 / np.sqrt(pivot)
        pivots *= pivot
        if not 1e-100 < pivots < 1e100:
            log_det += 0.5 * np.log(pivots)
            pivots = 1.0
    return log_det + 0.5 * np.log(pivots)


@compiled
def solve(envelope: Envelope, lower: Floats, gradient: Floats) -> Floats:
    """Return L^-1 gradient, which turns a gradient in u into one in the whitened variables."""
    order, _, _, _, first, base = envelope
    white = np.empty(len(order))
    for i in range(len(order)):
        earlier = _dot(lower, base[i] + first[i], white, first[i], i - first[i])
        white[i] = (gradient[order[i]] - earlier) * lower[base[i] + i]
    return white


@compiled
def coloured(envelope: Envelope, lower: Floats, white: Floats) -> Floats:
    """Return L'^-1 white, which turns whitened variables into a change in u."""
    order, _, _, _, first, base = envelope
    left = white.copy()
    change = np.empty(len(order))
    for i in range(len(order) - 1, -1, -1):
        value = left[i] * lower[base[i] + i]
        change[order[i]] = value
        for j in range(first[i], i):
            left[uint64(j)] -= value * lower[uint64(base[i] + j)]
    return change


@compiled
def whitened(envelope: Envelope, lower: Floats, change: Floats) -> Floats:
    """Return L' change, which undoes `coloured`."""
    order, _, _, _, first, base = envelope
    white = np.zeros(len(order))
    for i in range(len(order)):
        value = change[order[i]]
        for j in range(first[i], i):
            white[uint64(j)] += value * lower[uint64(base[i] + j)]
        white[i] += value / lower[base[i] + i]
    return white
