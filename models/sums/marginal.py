"""The likelihood of (parents, children) pairs, with the complete counts summed out."""

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled
from gwbayes.models.sums.exhaustive import log_probability
from gwbayes.models.sums.fourier import by_fourier
from gwbayes.models.sums.sparse import bounded, by_halves, by_recurrence, heavy_atoms, in_table, sum_table


@compiled
def recurrence_limit(variance: float) -> float:
    """The number of children past which Fourier inversion is the cheaper, for a law of this variance."""
    return min(200 + 150 * variance, 4000.0)


@compiled
def log_likelihood(
    log_pi: Floats, parents: Ints, children: Ints, repeats: Ints, floor: float, terms: Floats
) -> float:
    """The sum of ``repeats[i] * log P(parents[i] have children[i])``, with each log written to `terms`.

    Returns -inf, with `terms` unfinished, as soon as the sum is known to lie below `floor`.
    """
    if floor > 0:
        return -np.inf
    atoms, weights, dropped = heavy_atoms(log_pi)
    table = sum_table(atoms, weights, parents, children, True)
    mean = square = 0.0
    for a in range(len(atoms)):
        mean, square = mean + atoms[a] * weights[a], square + atoms[a] ** 2 * weights[a]
    limit = recurrence_limit(square - mean * mean)
    unresolved = np.empty(len(parents), np.int64)
    total, pending = 0.0, 0
    for i in range(len(parents)):
        n, s = parents[i], children[i]
        value, resolved = 0.0, False
        if in_table(n, s):
            value, resolved = bounded(by_halves(n, s, table), n * dropped)
        else:
            if s <= limit:
                value, resolved = by_recurrence(n, s, atoms, weights, dropped)
            if not resolved and total + repeats[i] * value >= floor:
                value, resolved = by_fourier(n, s, log_pi)
        if not resolved:
            unresolved[pending] = i
            pending += 1
        terms[i] = value
        total += repeats[i] * value
        if total < floor:
            return -np.inf
    for i in unresolved[:pending]:
        value = log_probability(parents[i], children[i], log_pi)
        total += repeats[i] * (value - terms[i]) if value > -np.inf else value
        terms[i] = value
        if total < floor:
            return -np.inf
    return total


def pair_log_likelihoods(pi: Floats, parents: Ints, children: Ints) -> Floats:
    """log P(children | parents, pi) for laws on the last axis of `pi`; the pairs take that axis's place."""
    parents, children = np.array(parents, dtype=np.int64), np.array(children, dtype=np.int64)
    which: Ints | slice = slice(None)
    if pi.ndim > 1:
        (parents, children), which = np.unique(np.stack([parents, children]), axis=1, return_inverse=True)
    with np.errstate(divide="ignore"):
        log_pi = np.ascontiguousarray(np.log(pi, dtype=float).reshape(-1, pi.shape[-1]))
    terms = np.empty((len(log_pi), len(parents)))
    pairs = parents.copy(), children.copy(), np.ones(len(parents), np.int64)
    for law, row in zip(log_pi, terms, strict=True):
        log_likelihood(law, *pairs, -np.inf, row)
    return terms[:, which].reshape(*pi.shape[:-1], -1)
