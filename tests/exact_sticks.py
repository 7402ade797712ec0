"""Exact answers under independent Beta sticks, by listing every table of counts. A Dirichlet is such sticks too."""

from collections import Counter
from functools import cache

import numpy as np
from exact import arrangements, assert_mean, rows
from scipy import special

QUIET = {"random_seed": 1, "progressbar": False, "compute_convergence_checks": False, "cores": 1, "chains": 2}


def dirichlet_sticks(alpha):
    """The a and b of the sticks of Dirichlet(alpha)."""
    alpha = np.asarray(alpha, dtype=float)
    return alpha[:-1], np.cumsum(alpha[::-1])[::-1][1:]


@cache
def column_sums(pairs, k):
    """Every vector of column sums that the pairs allow, and the number of ways to each."""
    ways = Counter({(0,) * (k + 1): 1})
    for parents, children in pairs:
        grown = Counter()
        for row in rows(int(parents), int(children), k):
            for counts, number in ways.items():
                grown[tuple(np.add(counts, row).tolist())] += number * arrangements(row)
        ways = grown
    return np.reshape(list(ways), (-1, k + 1)), np.array(list(ways.values()), dtype=float)


def evidence_and_mean(pairs, a, b):
    """The probability of the children given the parents, and E[pi] given them."""
    counts, ways = column_sums(tuple(pairs), len(a))
    if not len(ways):
        return 0.0, np.zeros(len(a) + 1)
    taken = a + counts[:, :-1]
    left = b + np.cumsum(counts[:, ::-1], axis=1)[:, ::-1][:, 1:]
    weights = ways * np.exp((special.betaln(taken, left) - special.betaln(a, b)).sum(axis=1))
    whole = np.ones((len(ways), 1))
    means = np.hstack([taken / (taken + left), whole]) * np.hstack([whole, left / (taken + left)]).cumprod(
        axis=1
    )
    return weights.sum(), weights @ means / weights.sum()


def mixed(cases):
    """From (prior weight, pairs, a, b) for each value of an unknown: their posterior probabilities, and E[pi]."""
    evidence, means = zip(*(evidence_and_mean(*case[1:]) for case in cases), strict=True)
    weights = np.array([case[0] for case in cases]) * evidence
    weights /= weights.sum()
    return weights, weights @ np.array(means)


def assert_law(pi, means):
    """Each weight that is not rare has its exact mean."""
    for j in np.flatnonzero(np.asarray(means) > 0.01):
        assert_mean(pi[..., j], means[j], slack=1e-4)
