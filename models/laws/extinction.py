"""The extinction probability q: the smallest root of G(q) = q."""

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.models.compiled import compiled


@compiled
def finite_extinction(pi: Floats) -> float:
    """Return q for a law on 0, ..., k.

    Dividing out the root at 1 leaves H(q) = sum_(j >= 1) P(X > j) q^j = pi_0, whose root stays simple at
    m = 1. H is convex, so Newton's method falls to it from 1 without overshooting.
    """
    if pi[0] == 0:
        return 0.0
    q = 1.0
    for _ in range(1000):
        # Horner's rule gives the value of H(q) / q, and its slope.
        tail = 0.0
        value = 0.0
        slope = 0.0
        for j in range(len(pi) - 2, 0, -1):
            tail += pi[j + 1]
            slope = slope * q + value
            value = value * q + tail
        if value * q <= pi[0] * (1 + 1e-15):
            break
        following = (pi[0] + slope * q * q) / (value + slope * q)
        if following >= q:
            break
        q = following
    return q


@compiled
def mixed_poisson_extinction(weights: Floats, means: Floats, dispersion: float) -> float:
    """Return q for a mixture of negative binomials of one dispersion, which is infinite for Poissons.

    It bisects on (1 - G(1 - u)) / u = 1 for the chance u of survival, a root that stays simple at m = 1.
    """
    mean = 0.0
    for group in range(len(weights)):
        mean += weights[group] * means[group]
    if mean <= 1:
        return 1.0
    low = 0.0
    high = 1.0
    for _ in range(54):
        u = 0.5 * (low + high)
        survival = 0.0
        for group in range(len(weights)):
            survival -= weights[group] * np.expm1(_log_pgf(u, means[group], dispersion))
        if survival > u:
            low = u
        else:
            high = u
    q = 0.0  # One turn of q = G(q) gives a tiny q its digits.
    for group in range(len(weights)):
        q += weights[group] * np.exp(_log_pgf(high, means[group], dispersion))
    return min(q, 1.0)


@compiled
def gamma_poisson_extinction(means: Floats, dispersions: Floats) -> Floats:
    """Return q for each of these negative binomial laws."""
    one_component = np.ones(1)
    q = np.empty(len(means))
    for i in range(len(q)):
        q[i] = mixed_poisson_extinction(one_component, means[i : i + 1], dispersions[i])
    return q


@compiled
def _log_pgf(u: float, mean: float, dispersion: float) -> float:
    """Return log G(1 - u) for a negative binomial law."""
    if dispersion == np.inf:
        return -mean * u
    return -dispersion * np.log1p(mean * u / dispersion)
