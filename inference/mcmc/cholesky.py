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
from gwbayes.models.compiled import compiled


class Envelope(NamedTuple):
    """J with its columns in `order`, and the layout of the triangle: entry (i, j) is at ``base[i] + j``."""

    order: Ints
    ends: Ints
    columns: Ints
    values: Floats
    first: Ints
    base: Ints

    @classmethod
    def of(cls, jacobian: sparse.csr_array, order: Ints) -> "Envelope":
        """No row of `jacobian` may be empty."""
        rows = sparse.csr_array(jacobian[:, order])
        rows.sum_duplicates()
        ends, columns = rows.indptr.astype(np.int64), rows.indices.astype(np.int64)
        diagonal = np.arange(len(order))
        first = diagonal.copy()
        np.minimum.at(first, columns, np.repeat(columns[ends[:-1]], np.diff(ends)))
        return cls(order, ends, columns, rows.data, first, np.cumsum(diagonal - first + 1) - 1 - diagonal)

    def entries_of(self, matrix: sparse.csr_array) -> Floats:
        """Return the entries of a matrix of J's shape, at the places that J has."""
        rows = np.repeat(np.arange(len(self.ends) - 1), np.diff(self.ends))
        return np.asarray(matrix[rows, self.order[self.columns]], dtype=float).ravel()


@partial(compiled, forceinline=True, fastmath={"contract", "reassoc"})
def _dot(a: Floats, i: int, b: Floats, j: int, length: int) -> float:
    """Summed in any order, so that the processor takes several terms at once. Unsigned indices spare a check."""
    total = 0.0
    for n in range(length):
        total += a[uint64(i + n)] * b[uint64(j + n)]
    return total


@compiled
def factorise(envelope: Envelope, weights: Floats, pulls: Floats) -> tuple[Floats, Floats, float]:
    """For the log density -u' J' W J u / 2 - pulls' J u: L with L L' = J' W J, the shift L^-1 J' pulls, and log det L.

    Under that density the whitened variables ``L' u + shift`` are standard normal.
    """
    order, ends, columns, values, first, base = envelope
    size = len(order)
    lower, pull = np.zeros(base[-1] + size), np.zeros(size)
    for row in range(len(weights)):
        for a in range(ends[row], ends[row + 1]):
            weighted, start = values[a] * weights[row], base[columns[a]]
            pull[order[columns[a]]] += values[a] * pulls[row]
            for b in range(ends[row], a + 1):
                lower[uint64(start + columns[uint64(b)])] += weighted * values[uint64(b)]
    log_det, determinant = 0.0, 1.0
    for i in range(size):
        own, own_first = base[i], first[i]
        for j in range(own_first, i):
            start, other = max(own_first, first[uint64(j)]), base[uint64(j)]
            shared = _dot(lower, own + start, lower, other + start, j - start)
            lower[uint64(own + j)] = (lower[uint64(own + j)] - shared) * lower[uint64(other + j)]
        own_square = _dot(lower, base[i] + first[i], lower, base[i] + first[i], i - first[i])
        pivot = max(lower[base[i] + i] - own_square, 1e-14 * lower[base[i] + i])
        lower[base[i] + i] = 1 / np.sqrt(pivot)  # The diagonal is kept as its inverse.
        determinant *= pivot
        if not 1e-100 < determinant < 1e100:  # One log serves many pivots.
            log_det, determinant = log_det + 0.5 * np.log(determinant), 1.0
    return lower, solve(envelope, lower, pull), log_det + 0.5 * np.log(determinant)


@compiled
def solve(envelope: Envelope, lower: Floats, gradient: Floats) -> Floats:
    """L^-1 gradient: from a gradient in u to one in the whitened variables."""
    order, _, _, _, first, base = envelope
    white = np.empty(len(order))
    for i in range(len(order)):
        earlier = _dot(lower, base[i] + first[i], white, first[i], i - first[i])
        white[i] = (gradient[order[i]] - earlier) * lower[base[i] + i]
    return white


@compiled
def coloured(envelope: Envelope, lower: Floats, white: Floats) -> Floats:
    """L'^-1 white: from whitened variables to a change in u."""
    order, _, _, _, first, base = envelope
    left, change = white.copy(), np.empty(len(order))
    for i in range(len(order) - 1, -1, -1):
        change[order[i]] = value = left[i] * lower[base[i] + i]
        for j in range(first[i], i):
            left[uint64(j)] -= value * lower[uint64(base[i] + j)]
    return change


@compiled
def whitened(envelope: Envelope, lower: Floats, change: Floats) -> Floats:
    """L' change: the inverse of `coloured`."""
    order, _, _, _, first, base = envelope
    white = np.zeros(len(order))
    for i in range(len(order)):
        value = change[order[i]]
        for j in range(first[i], i):
            white[uint64(j)] += value * lower[uint64(base[i] + j)]
        white[i] += value / lower[base[i] + i]
    return white
