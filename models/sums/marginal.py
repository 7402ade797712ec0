"""The likelihood of (parents, children) pairs, with the complete counts summed out."""

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled, inlined
from gwbayes.models.sums.accuracy import LogChance, bounded
from gwbayes.models.sums.exhaustive import log_probability
from gwbayes.models.sums.fourier import by_fourier
from gwbayes.models.sums.sparse import SparseLaw, by_halves, by_recurrence, in_table, sparse_law, sum_table


@compiled
def log_likelihood(
    log_pi: Floats, parents: Ints, children: Ints, repeats: Ints, floor: float, terms: Floats
) -> float:
    """Return the sum of ``repeats[i] * log P(parents[i] have children[i])``, and write each log to `terms`.

    Returns -inf, with `terms` unfinished, as soon as the sum is known to lie below `floor`. So the quick methods go
    over all the pairs first, and the slow one runs only if their upper bounds leave the matter open.
    """
    if floor > 0:
        return -np.inf
    law = sparse_law(log_pi)
    table = sum_table(law, parents, children, True)
    limit = recurrence_limit(_variance(law))

    total = 0.0
    unresolved = np.empty(len(parents), np.int64)
    n_unresolved = 0
    for i in range(len(parents)):
        n = parents[i]
        s = children[i]
        if in_table(n, s):
            found = bounded(by_halves(n, s, table), n * law.dropped)
        else:
            found = by_recurrence(n, s, law) if s <= limit else LogChance(0.0, False)
            if not found.resolved and total + repeats[i] * found.value >= floor:
                found = by_fourier(n, s, log_pi)
        if not found.resolved:
            unresolved[n_unresolved] = i
            n_unresolved += 1
        terms[i] = found.value
        total += repeats[i] * found.value
        if total < floor:
            return -np.inf

    for i in unresolved[:n_unresolved]:
        bound = terms[i]
        terms[i] = log_probability(parents[i], children[i], log_pi)
        if terms[i] == -np.inf:
            total = -np.inf
        else:
            total += repeats[i] * (terms[i] - bound)
        if total < floor:
            return -np.inf
    return total


@compiled
def recurrence_limit(variance: float) -> float:
    """Return the number of children past which Fourier inversion is the cheaper, for a law of this variance."""
    return min(200 + 150 * variance, 4000.0)


@inlined
def _variance(law: SparseLaw) -> float:
    mean = 0.0
    square = 0.0
    for a in range(len(law.atoms)):
        mean += law.atoms[a] * law.weights[a]
        square += law.atoms[a] ** 2 * law.weights[a]
    return square - mean * mean


def pair_log_likelihoods(pi: Floats, parents: Ints, children: Ints) -> Floats:
    """Return log P(children | parents, pi) for laws on the last axis of `pi`. The pairs take that axis's place."""
    pairs = np.array([parents, children], dtype=np.int64)
    places: Ints | slice = slice(None)
    if pi.ndim > 1:  # Under many laws it pays to compute a repeated pair once.
        pairs, places = np.unique(pairs, axis=1, return_inverse=True)
    parents, children = np.ascontiguousarray(pairs)
    once = np.ones(len(parents), np.int64)

    with np.errstate(divide="ignore"):
        log_laws = np.log(pi, dtype=float).reshape(-1, pi.shape[-1])
    terms = np.empty((len(log_laws), len(parents)))
    for log_pi, row in zip(np.ascontiguousarray(log_laws), terms, strict=True):
        log_likelihood(log_pi, parents, children, once, -np.inf, row)
    return terms[:, places].reshape(*pi.shape[:-1], -1)
