"""Moves on theta: the concentration and the negative binomial base of a Dirichlet process, as in `theta.py`.

Given pi it could hardly move, because the logs of the unused weights pin alpha down. Neither move conditions on pi.
"""

import math

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.imputation.problem import Problem, marginal_log_likelihood
from gwbayes.inference.imputation.theta import THETA_SIZE
from gwbayes.inference.imputation.weight_moves import carry_weights, log_rising, overwrite
from gwbayes.models.compiled import compiled, inlined

_LEAST_COMPLEMENT = 1e-7  # A smaller tail has lost its digits as 1 less the other chances.


@compiled
def base_log_alpha(theta: Floats, k: int) -> Floats:
    """Return log(a G0(j)) for each j below k, and then for k or more."""
    log_a, log_mean, log_rate_cv = theta
    mean = np.exp(log_mean)
    dispersion = np.exp(-2 * log_rate_cv)
    ratio = mean / (mean + dispersion)  # G0(j + 1) / G0(j) is this times (j + dispersion) / (j + 1).
    log_ratio = np.log(ratio)

    log_alpha = np.empty(k + 1)
    log_p = -dispersion * np.log1p(mean / dispersion)
    p = 0.0  # G0(j), by the recurrence, while it is large enough to count in `tail`.
    tail = 1.0
    for j in range(k):
        log_alpha[j] = log_a + log_p
        if log_p < -40.0:
            p = 0.0
        elif p == 0:
            p = np.exp(log_p)
        tail -= p
        p = p * ratio * (j + dispersion) / (j + 1)
        x = (dispersion - 1) / (j + 1)
        if abs(x) < 0.02:
            log_p += log_ratio + _log1p_near_zero(x)
        else:
            log_p += np.log(ratio * (j + dispersion) / (j + 1))

    if tail > _LEAST_COMPLEMENT:
        log_alpha[k] = log_a + np.log(tail)
    else:
        log_alpha[k] = log_a + log_p + np.log(_tail_over_first_term(ratio, dispersion, k))
    return log_alpha


@inlined
def _log1p_near_zero(x: float) -> float:
    """Return log(1 + x) by its series, which has every digit for |x| below 0.02, and is much quicker."""
    square = x * x
    return x * (1 - x / 2 + square * (1 / 3 - x / 4 + square * (1 / 5 - x / 6 + square * (1 / 7 - x / 8))))


@inlined
def _tail_over_first_term(ratio: float, dispersion: float, k: int) -> float:
    """Return G0(k or more) / G0(k), by adding up the terms."""
    term = 1.0
    total = 1.0
    for j in range(k, k + 400):
        term *= ratio * (j + dispersion) / (j + 1)
        total += term
        if term < 1e-12 * total:
            break
    return total


@compiled
def log_collapsed(theta: Floats, hyperprior: Floats, log_alpha: Floats, counts: Ints) -> float:
    """Return log p(theta) + log p(counts | theta), with pi integrated out. `log_alpha` is that of theta."""
    log_a, log_mean, log_rate_cv = theta
    a_shape, a_rate, log_mean_sd, rate_cv_mean = hyperprior
    a = np.exp(log_a)
    log_prior = a_shape * log_a - a_rate * a
    log_prior -= 0.5 * (log_mean / log_mean_sd) ** 2
    log_prior += log_rate_cv - np.exp(log_rate_cv) / rate_cv_mean

    cases = 0
    for count in counts:
        cases += count
    return log_prior + math.lgamma(a) - math.lgamma(a + cases) + log_rising(log_alpha, counts)


@compiled
def nudged(rng: np.random.Generator, theta: Floats, which: int) -> Floats:
    """Return a symmetric proposal that moves one entry of theta, by a step of random scale."""
    proposal = theta.copy()
    proposal[which] += rng.standard_normal() * 2.5 * np.exp(-2.5 * rng.random())
    return proposal


@compiled
def move_given_counts(
    rng: np.random.Generator, theta: Floats, hyperprior: Floats, counts: Ints, moves: int
) -> None:
    """Make Metropolis moves that leave p(theta | counts) invariant. Draw pi afresh after them."""
    k = len(counts) - 1
    current = log_collapsed(theta, hyperprior, base_log_alpha(theta, k), counts)
    for move in range(moves):
        proposal = nudged(rng, theta, move % THETA_SIZE)
        proposed = log_collapsed(proposal, hyperprior, base_log_alpha(proposal, k), counts)
        if proposed - current > -rng.standard_exponential():
            overwrite(theta, proposal)
            current = proposed


@compiled
def move_with_weights(
    rng: np.random.Generator,
    problem: Problem,
    theta: Floats,
    hyperprior: Floats,
    known: Ints,
    log_pi: Floats,
    moves: int,
) -> None:
    """Move theta and carry pi along, with Z summed out. Leaves p(theta, pi | data) invariant.

    When a is large, pi hugs its base and so do the imputed counts. This move shifts all three at once.
    """
    k = len(known) - 1
    log_alpha = base_log_alpha(theta, k)
    collapsed = log_collapsed(theta, hyperprior, log_alpha, known)
    likelihood = marginal_log_likelihood(problem, log_pi, -np.inf)
    next_log_pi = np.empty(k + 1)
    for move in range(moves):
        next_theta = nudged(rng, theta, move % THETA_SIZE)
        next_log_alpha = base_log_alpha(next_theta, k)
        next_collapsed = log_collapsed(next_theta, hyperprior, next_log_alpha, known)
        floor = likelihood + collapsed - next_collapsed - rng.standard_exponential()
        if not floor < 0 and problem.selection is None:  # No chance is above 1.
            continue
        carry_weights(rng, log_pi, log_alpha, next_log_alpha, known, 0.0, next_log_pi, -np.inf)
        next_likelihood = marginal_log_likelihood(problem, next_log_pi, floor)
        if next_likelihood > floor:
            overwrite(theta, next_theta)
            overwrite(log_pi, next_log_pi)
            log_alpha = next_log_alpha
            collapsed = next_collapsed
            likelihood = next_likelihood
