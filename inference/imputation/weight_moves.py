"""The Dirichlet, in logs: drawing pi given the counts, and integrating it out.

A Dirichlet vector is a set of independent gamma variables, divided by their sum.
"""

import math

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.imputation.problem import selection_log_likelihood
from gwbayes.models.compiled import compiled
from gwbayes.models.distributions.log_dirichlet import draw_log_gamma, draw_log_small_gamma, normalize

_REPLACED_SHARES = (0.9, 0.5, 0.1)  # Of each gamma variable, in the successive proposals of `update_weights`.


@compiled
def draw_weights(rng: np.random.Generator, log_alpha: Floats, counts: Ints, log_pi: Floats) -> None:
    """Fill `log_pi` with a draw from Dirichlet(alpha + counts)."""
    for j in range(len(log_pi)):
        log_pi[j] = draw_log_gamma(rng, log_posterior_shape(log_alpha[j], counts[j]))
    normalize(log_pi)


@compiled
def log_posterior_shape(log_alpha: float, count: int) -> float:
    """Return log(alpha + count)."""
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
    for replaced in _REPLACED_SHARES:
        carry_weights(rng, log_pi, log_alpha, log_alpha, counts, np.log1p(-replaced), proposal, -np.inf)
        proposed = selection_log_likelihood(selection, proposal)
        if proposed - current > -rng.standard_exponential():
            overwrite(log_pi, proposal)
            current = proposed


@compiled
def overwrite(destination: Floats, source: Floats) -> None:
    """Copy `source` to the start of `destination`. An assignment to a slice would take seconds to compile."""
    for j in range(len(source)):
        destination[j] = source[j]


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
    """Turn a draw given the counts under the log alpha `before` into one under `after` that is close to it.

    Each gamma variable behind pi is thinned and topped up. The pair of draws has the same law as the pair made in
    the other direction, so the Dirichlet densities cancel from a Metropolis ratio.

    Parameters
    ----------
    log_share
        The log of the share that each gamma variable keeps, of the most that it could.
    carried
        Where the new log weights go.
    log_unused
        A weight without counts whose log alpha stays below this is drawn afresh.
    """
    total_shape = 0.0
    for j in range(len(log_pi)):
        total_shape += np.exp(before[j]) + counts[j]
    log_sum = draw_log_gamma(rng, np.log(total_shape))
    for j in range(len(log_pi)):
        in_use = counts[j] > 0 or max(before[j], after[j]) >= log_unused
        own_log_share = log_share if in_use else -np.inf
        carried[j] = carry_gamma(rng, log_sum + log_pi[j], before[j], after[j], counts[j], own_log_share)
    normalize(carried)


@compiled
def carry_gamma(
    rng: np.random.Generator, log_gamma: float, before: float, after: float, count: int, log_share: float
) -> float:
    """Carry one gamma variable of `carry_weights`: thin it by a beta variable, and top it up with a new gamma."""
    log_old_shape = log_posterior_shape(before, count)
    log_new_shape = log_posterior_shape(after, count)
    if log_new_shape == -np.inf:
        return -np.inf
    log_kept_shape = min(log_old_shape, log_new_shape) + log_share
    if log_kept_shape == -np.inf:
        return draw_quickly(rng, log_new_shape)
    if log_kept_shape < log_old_shape:
        log_kept = draw_quickly(rng, log_kept_shape)
        log_lost = draw_quickly(rng, _log_difference(log_old_shape, log_kept_shape))
        log_gamma += log_kept - np.logaddexp(log_kept, log_lost)
    if log_kept_shape < log_new_shape:
        log_added = draw_quickly(rng, _log_difference(log_new_shape, log_kept_shape))
        log_gamma = np.logaddexp(log_gamma, log_added)
    return log_gamma


@compiled
def draw_quickly(rng: np.random.Generator, log_shape: float) -> float:
    """Draw the log of a gamma variable, by the method that suits its shape."""
    if log_shape < 0:
        return draw_log_small_gamma(rng, log_shape, rng.standard_exponential())
    return draw_log_gamma(rng, log_shape)


@compiled
def _log_difference(log_larger: float, log_smaller: float) -> float:
    return log_larger + np.log(-np.expm1(log_smaller - log_larger))


@compiled
def log_rising(log_alpha: Floats, counts: Ints) -> float:
    """Return sum_j log(alpha_j (alpha_j + 1) ... (alpha_j + counts_j - 1)), the Polya urn's weight of the counts."""
    total = 0.0
    for j in range(len(counts)):
        if counts[j]:
            alpha = np.exp(log_alpha[j])
            total += log_alpha[j] + math.lgamma(alpha + counts[j]) - math.lgamma(alpha + 1)
    return total
