"""The Dirichlet, in logs: drawing pi given the counts, and integrating it out."""

import math

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.sampling.kernels.problem import Problem, selection_log_likelihood
from gwbayes.models.compiled import compiled, on_demand
from gwbayes.models.distributions.log_dirichlet import (
    draw_log_beta,
    draw_log_gamma,
    draw_log_small_gamma,
    normalize,
)
from gwbayes.models.variates import exponential


@compiled
def draw_weights(rng: np.random.Generator, log_alpha: Floats, counts: Ints, log_pi: Floats) -> None:
    """Fill `log_pi` with a draw from Dirichlet(alpha + counts)."""
    for j in range(len(log_pi)):
        log_pi[j] = draw_log_gamma(rng, log_posterior_shape(log_alpha[j], counts[j]))
    normalize(log_pi)


@compiled
def log_posterior_shape(log_alpha: float, count: int) -> float:
    """log(alpha + count)."""
    return math.log(math.exp(log_alpha) + count) if count else log_alpha


@compiled
def update_weights(
    rng: np.random.Generator, problem: Problem, log_alpha: Floats, counts: Ints, log_pi: Floats
) -> None:
    """Update `log_pi` so as to leave p(pi | Z) invariant.

    That is a fresh conjugate draw, unless chains are unfinished or selected. Then a random share of each
    gamma variable behind pi is replaced. The proposal is reversible under Dirichlet(alpha + counts), so
    the chains' factors alone decide whether it is accepted.
    """
    if len(problem.reach):
        _update_selected(rng, problem, log_alpha, counts, log_pi)
    else:
        draw_weights(rng, log_alpha, counts, log_pi)


@on_demand
def _update_selected(
    rng: np.random.Generator, problem: Problem, log_alpha: Floats, counts: Ints, log_pi: Floats
) -> None:
    current = selection_log_likelihood(problem, log_pi)
    proposal = np.empty(len(log_pi))
    for share in (0.9, 0.5, 0.1):
        carry(rng, log_pi, log_alpha, log_alpha, counts, math.log1p(-share), proposal, -np.inf)
        proposed = selection_log_likelihood(problem, proposal)
        if proposed - current > -exponential(rng):
            current = proposed
            for j in range(len(log_pi)):
                log_pi[j] = proposal[j]


@compiled
def carry(
    rng: np.random.Generator,
    log_pi: Floats,
    before: Floats,
    after: Floats,
    counts: Ints,
    log_share: float,
    carried: Floats,
    log_unused: float,
) -> None:
    """`renew` given the counts, as log alpha goes from `before` to `after`.

    It keeps this share of what could be kept, and nothing of a weight whose log shape stays below `log_unused`.
    """
    old, kept, new = np.empty(len(log_pi)), np.empty(len(log_pi)), np.empty(len(log_pi))
    for j in range(len(log_pi)):
        old[j], new[j] = log_posterior_shape(before[j], counts[j]), log_posterior_shape(after[j], counts[j])
        kept[j] = min(old[j], new[j]) + log_share if max(old[j], new[j]) >= log_unused else -np.inf
    renew(rng, log_pi, old, kept, new, carried)


@compiled
def renew(
    rng: np.random.Generator,
    log_pi: Floats,
    log_old: Floats,
    log_kept: Floats,
    log_new: Floats,
    renewed: Floats,
) -> None:
    """Turn a draw from Dirichlet(old) into a draw from Dirichlet(new) that is close to it.

    Each gamma variable behind pi is thinned to the shape `kept` and topped up to the new shape. The pair of
    draws has the same law as the pair made in the other direction, so the Dirichlet densities cancel from
    a Metropolis ratio.
    """
    total = 0.0
    for log_shape in log_old:
        total += math.exp(log_shape)
    log_scale = draw_log_gamma(rng, math.log(total))
    for j in range(len(log_pi)):
        if log_kept[j] == -np.inf and log_new[j] > -np.inf:
            shape = log_new[j]
            renewed[j] = draw_log_small_gamma(rng, shape) if shape < 0 else draw_log_gamma(rng, shape)
            continue
        renewed[j] = log_scale + log_pi[j]
        if log_kept[j] < log_old[j]:
            renewed[j] += draw_log_beta(rng, log_kept[j], _log_difference(log_old[j], log_kept[j]))
        if log_kept[j] < log_new[j]:
            renewed[j] = np.logaddexp(
                renewed[j], draw_log_gamma(rng, _log_difference(log_new[j], log_kept[j]))
            )
    normalize(renewed)


@compiled
def _log_difference(larger: float, smaller: float) -> float:
    return larger + math.log(-math.expm1(smaller - larger))


@compiled
def log_rising(log_alpha: Floats, counts: Ints) -> float:
    """sum_j log(alpha_j (alpha_j + 1) ... (alpha_j + counts_j - 1)): the Polya urn's weight of the counts."""
    total = 0.0
    for j in range(len(counts)):
        if counts[j]:
            alpha = math.exp(log_alpha[j])
            total += log_alpha[j] + math.lgamma(alpha + counts[j]) - math.lgamma(alpha + 1)
    return total
