"""Exact answers for the tests: an enumeration of their own, and the stored reference posteriors."""

import json
import math
from collections import Counter
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy import special

import gwbayes as gw
from gwbayes.inference.checks.mixing import rhat_and_ess

REFERENCE = Path(__file__).parent / "reference"
EXACT = json.loads((REFERENCE / "exact_posteriors.json").read_text())
LARGE = json.loads((REFERENCE / "large_posteriors.json").read_text())


def reference_prior(case):
    prior = case["prior"]
    if prior["kind"] == "dirichlet":
        return gw.priors.Dirichlet(prior["alpha"])
    return gw.priors.DirichletProcess(prior["a"], getattr(gw.laws, prior["base"].title())(prior["parameter"]))


@cache
def rows(parents, children, k):
    """Every (Z_0, ..., Z_k) with this many parents and children."""
    if k == 0:
        return [(parents,)] if children == 0 else []
    counts = range(min(parents, children // k) + 1)
    return [(*row, count) for count in counts for row in rows(parents - count, children - k * count, k - 1)]


def arrangements(row):
    return math.factorial(sum(row)) // math.prod(map(math.factorial, row))


def enumerate_counts(pairs, log_alpha):
    """Every vector of column sums that the pairs allow, and its posterior probability."""
    k = len(log_alpha) - 1
    ways = Counter({(0,) * (k + 1): 1})
    for parents, children in pairs:
        grown = Counter()
        for row in rows(int(parents), int(children), k):
            factor = arrangements(row)
            for counts, number in ways.items():
                grown[tuple(map(sum, zip(counts, row, strict=True)))] += number * factor
        ways = grown
    counts, alpha = np.array(list(ways)), np.exp(log_alpha)
    rising = log_alpha + special.gammaln(alpha + np.maximum(counts, 1)) - special.gammaln(alpha + 1)
    log_weights = np.array([math.log(number) for number in ways.values()])
    return counts, special.softmax(log_weights + np.where(counts > 0, rising, 0).sum(axis=1))


def exact_moments(pairs, log_alpha):
    """E[pi] and E[offspring variance]."""
    counts, weights = enumerate_counts(pairs, log_alpha)
    alpha, j = np.exp(log_alpha) + counts, np.arange(len(log_alpha))
    total = alpha[0].sum()
    laws = alpha / total
    return weights @ laws, weights @ (laws @ j**2 - (laws @ j) ** 2) * total / (total + 1)


def pairs_of(totals):
    return list(pairwise(totals))


def direct_log_probability(log_pi, parents, children):
    """log P(parents have children), by adding one parent at a time in logs."""
    law = np.append(0.0, np.full(children, -np.inf))
    for _ in range(parents):
        following = np.full(children + 1, -np.inf)
        for j in np.flatnonzero(log_pi[: children + 1] > -np.inf):
            following[j:] = np.logaddexp(following[j:], law[: children + 1 - j] + log_pi[j])
        law = following
    return law[children]


def monte_carlo_error(draws):
    """Of the mean of an array with shape (chains, draws) or (draws,), by batch means or the ESS if worse."""
    draws = np.atleast_2d(np.asarray(draws, dtype=float))
    if not np.ptp(draws):
        return 0.0
    batches = [batch.mean() for batch in np.array_split(draws.ravel(), 40)]
    return max(np.std(batches, ddof=1) / math.sqrt(40), draws.std() / math.sqrt(rhat_and_ess(draws)[1]))


def assert_mean(draws, expected, slack=1e-9):
    """The draws' mean is within four Monte Carlo errors of `expected`, which is itself good to `slack`."""
    error = monte_carlo_error(draws)
    assert abs(np.mean(draws) - expected) <= 4 * error + slack, (float(np.mean(draws)), expected, error)


def assert_same_mean(first, second):
    assert_mean(first, np.mean(second), slack=4 * monte_carlo_error(second))
