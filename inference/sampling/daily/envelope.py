"""Cholesky factors of J' W J, for a sparse J whose columns are in an order that keeps the fill small.

Row i of the lower triangle is stored from its first entry to the diagonal, and the factor needs no more.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled, inlined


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


@inlined
def _dot(a: Floats, i: int, b: Floats, j: int, length: int) -> float:
    """In four running sums, which need not wait for each other."""
    s0 = s1 = s2 = s3 = 0.0
    x, y = a[i : i + length], b[j : j + length]
    for n in range(length // 4):
        s0 += x[4 * n] * y[4 * n]
        s1 += x[4 * n + 1] * y[4 * n + 1]
        s2 += x[4 * n + 2] * y[4 * n + 2]
        s3 += x[4 * n + 3] * y[4 * n + 3]
    for n in range(length - length % 4, length):
        s0 += x[n] * y[n]
    return s0 + s1 + s2 + s3


@compiled
def factorise(envelope: Envelope, variances: Floats, residuals: Floats) -> tuple[Floats, Floats, float]:
    """For rows J u + residuals with these variances: L, the scores L^-1 J' W residuals, and log det L."""
    order, ends, columns, values, first, base = envelope
    size = len(order)
    lower, pull = np.zeros(base[-1] + size), np.zeros(size)
    for row in range(len(variances)):
        own, entries = columns[ends[row] : ends[row + 1]], values[ends[row] : ends[row + 1]]
        for a in range(len(own)):
            weighted, start = entries[a] / variances[row], base[own[a]]
            pull[order[own[a]]] += weighted * residuals[row]
            for b in range(a + 1):
                lower[np.uint64(start + own[b])] += weighted * entries[b]
    log_det = 0.0
    for i in range(size):
        for j in range(first[i], i):
            start = max(first[i], first[j])
            shared = _dot(lower, base[i] + start, lower, base[j] + start, j - start)
            lower[base[i] + j] = (lower[base[i] + j] - shared) * lower[base[j] + j]
        own_square = _dot(lower, base[i] + first[i], lower, base[i] + first[i], i - first[i])
        pivot = max(lower[base[i] + i] - own_square, 1e-14 * lower[base[i] + i])
        lower[base[i] + i] = 1 / math.sqrt(pivot)  # The diagonal is kept as its inverse.
        log_det += 0.5 * math.log(pivot)
    return lower, solve(envelope, lower, pull), log_det


@compiled
def solve(envelope: Envelope, lower: Floats, gradient: Floats) -> Floats:
    """L^-1 gradient: from a gradient in u to one in the scores."""
    order, _, _, _, first, base = envelope
    scores = np.empty(len(order))
    for i in range(len(order)):
        earlier = _dot(lower, base[i] + first[i], scores, first[i], i - first[i])
        scores[i] = (gradient[order[i]] - earlier) * lower[base[i] + i]
    return scores


@compiled
def offset(envelope: Envelope, lower: Floats, scores: Floats) -> Floats:
    """L'^-1 scores: from scores to a change in u."""
    order, _, _, _, first, base = envelope
    left, change = scores.copy(), np.empty(len(order))
    for i in range(len(order) - 1, -1, -1):
        change[order[i]] = value = left[i] * lower[base[i] + i]
        row, rest = lower[base[i] + first[i] : base[i] + i], left[first[i] : i]
        for j in range(len(row)):
            rest[j] -= value * row[j]
    return change


@compiled
def scores_of(envelope: Envelope, lower: Floats, change: Floats) -> Floats:
    """L' change: the inverse of `offset`."""
    order, _, _, _, first, base = envelope
    scores = np.zeros(len(order))
    for i in range(len(order)):
        value, row, rest = change[order[i]], lower[base[i] + first[i] : base[i] + i], scores[first[i] : i]
        for j in range(len(row)):
            rest[j] += value * row[j]
        scores[i] += value / lower[base[i] + i]
    return scores
