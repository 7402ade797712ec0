"""The Dirichlet, in logs: drawing pi given the counts, and integrating it out."""

import math

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.imputation.problem import selection_log_likelihood
from gwbayes.models.compiled import compiled
from gwbayes.models.distributions.log_dirichlet import (
    draw_log_gamma,
    draw_log_small_gamma,
    normalize,
)


@compiled
def draw_weights(rng: np.random.Generator, log_alpha: Floats, counts: Ints, log_pi: Floats) -> None:
    """Fill `log_pi` with a draw from Dirichlet(alpha + counts)."""
    for j in range(len(log_pi)):
        log_pi[j] = draw_log_gamma(rng, log_posterior_shape(log_alpha[j], counts[j]))
    normalize(log_pi)


@compiled
def log_posterior_shape(log_alpha: float, count: int) -> float:
    """log(alpha + count)."""
    return np.log(np.exp(log_alpha) + count) if count else log_alpha


@compiled
def update_weights(
    rng: np.random.Generator, selection: Ints | None, log_alpha: Floats, counts: Ints, log_pi: Floats
) -> None:
    """Update `log_pi` so as to leave p(pi | Z) invariant.

    That is a fresh conjugate draw, unless chains are unfinished or selected. Then a random share of each
    gamma variable behind pi is replaced. The proposal is reversible under Dirichlet(alpha + counts), so
    the chains' factors alone decide whether it is accepted.
    """
    if selection is None:
        draw_weights(rng, log_alpha, counts, log_pi)
        return
    current = selection_log_likelihood(selection, log_pi)
    proposal = np.empty(len(log_pi))
    for share in (0.9, 0.5, 0.1):
        carry_weights(rng, log_pi, log_alpha, log_alpha, counts, np.log1p(-share), proposal, -np.inf)
        proposed = selection_log_likelihood(selection, proposal)
        if proposed - current > -rng.standard_exponential():
            current = proposed
            for j in range(len(log_pi)):
                log_pi[j] = proposal[j]


@compiled
def carry_weights(
    rng: np.random.Generator,
    log_pi: Floats,
    before: Floats,
    after: Floats,
    counts: Ints,
    log_share: float,
    carried: Floats,
    log_unused: float,
) -> None:
    """Turn a draw given the counts under log alpha `before` into one under `after` that is close to it.

    Each gamma variable behind pi is thinned and topped up. The pair of draws has the same law as the pair made in
    the other direction, so the Dirichlet densities cancel from a Metropolis ratio. A weight whose log shape stays
    below `log_unused` is drawn afresh.
    """
    total = 0.0
    for j in range(len(log_pi)):
        total += np.exp(before[j]) + counts[j]
    log_scale = draw_log_gamma(rng, np.log(total))
    for j in range(len(log_pi)):
        share = log_share if counts[j] or max(before[j], after[j]) >= log_unused else -np.inf
        carried[j] = carry_gamma(rng, log_scale + log_pi[j], before[j], after[j], counts[j], share)
    normalize(carried)


@compiled
def carry_gamma(
    rng: np.random.Generator, log_gamma: float, before: float, after: float, count: int, log_share: float
) -> float:
    """One gamma variable of `carry_weights`. It keeps this share of what could be kept."""
    old, new = log_posterior_shape(before, count), log_posterior_shape(after, count)
    if new == -np.inf:
        return new
    kept = min(old, new) + log_share
    if kept == -np.inf:
        return draw_quickly(rng, new)
    if kept < old:
        stays = draw_quickly(rng, kept)
        log_gamma += stays - np.logaddexp(stays, draw_quickly(rng, _log_difference(old, kept)))
    if kept < new:
        log_gamma = np.logaddexp(log_gamma, draw_quickly(rng, _log_difference(new, kept)))
    return log_gamma


@compiled
def draw_quickly(rng: np.random.Generator, log_shape: float) -> float:
    """`draw_log_gamma`, by the method that suits the shape."""
    if log_shape < 0:
        return draw_log_small_gamma(rng, log_shape, rng.standard_exponential())
    return draw_log_gamma(rng, log_shape)


@compiled
def _log_difference(larger: float, smaller: float) -> float:
    return larger + np.log(-np.expm1(smaller - larger))


@compiled
def log_rising(log_alpha: Floats, counts: Ints) -> float:
    """sum_j log(alpha_j (alpha_j + 1) ... (alpha_j + counts_j - 1)): the Polya urn's weight of the counts."""
    total = 0.0
    for j in range(len(counts)):
        if counts[j]:
            alpha = np.exp(log_alpha[j])
            total += log_alpha[j] + math.lgamma(alpha + counts[j]) - math.lgamma(alpha + 1)
    return total
