"""Moves on the concentration and the negative binomial base of a Dirichlet process.

The state `theta` is (log a, log base mean, log rate_cv), with rate_cv = 1 / sqrt(base dispersion). Given pi
they could hardly move, because the logs of the unused weights pin alpha down. Neither move conditions on pi.
"""

import math

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.imputation.problem import Problem, marginal_log_likelihood
from gwbayes.inference.imputation.weight_moves import carry_weights, log_rising
from gwbayes.models.compiled import compiled


@compiled
def base_log_alpha(theta: Floats, k: int) -> Floats:
    """log(a G0(j)) for j below k, and for k or more."""
    mean, dispersion = np.exp(theta[1]), np.exp(-2 * theta[2])
    ratio = mean / (mean + dispersion)
    log_alpha = np.empty(k + 1)
    log_p, rest = -dispersion * np.log1p(mean / dispersion), 1.0
    log_ratio, p = np.log(ratio), 0.0
    for j in range(k):
        log_alpha[j], x = theta[0] + log_p, (dispersion - 1) / (j + 1)
        p = 0.0 if log_p < -40.0 else p or np.exp(log_p)
        rest, p = rest - p, p * ratio * (j + dispersion) / (j + 1)
        if abs(x) < 0.02:  # The series for log(1 + x) has every digit here, and is much quicker.
            square = x * x
            log_p += log_ratio + x * (
                1 - x / 2 + square * (1 / 3 - x / 4 + square * (1 / 5 - x / 6 + square * (1 / 7 - x / 8)))
            )
        else:
            log_p += np.log(ratio * (j + dispersion) / (j + 1))
    if rest > 1e-7:
        log_alpha[k] = theta[0] + np.log(rest)
        return log_alpha
    term, tail = 1.0, 1.0
    for j in range(k, k + 400):
        term *= ratio * (j + dispersion) / (j + 1)
        tail += term
        if term < 1e-12 * tail:
            break
    log_alpha[k] = theta[0] + log_p + np.log(tail)
    return log_alpha


@compiled
def log_collapsed(theta: Floats, prior: Floats, log_alpha: Floats, counts: Ints) -> float:
    """log p(theta) p(counts | theta), with pi integrated out.

    `prior` holds the shape and rate of a, the sd of the log mean, and the mean of rate_cv.
    """
    a, cases = np.exp(theta[0]), 0
    for count in counts:
        cases += count
    log_prior = prior[0] * theta[0] - prior[1] * a - 0.5 * (theta[1] / prior[2]) ** 2
    log_prior += theta[2] - np.exp(theta[2]) / prior[3]
    return log_prior + math.lgamma(a) - math.lgamma(a + cases) + log_rising(log_alpha, counts)


@compiled
def nudged(rng: np.random.Generator, theta: Floats, which: int) -> Floats:
    """A symmetric proposal for one entry of theta."""
    proposal = theta.copy()
    proposal[which] += rng.standard_normal() * 2.5 * np.exp(-2.5 * rng.random())
    return proposal


@compiled
def move_given_counts(
    rng: np.random.Generator, theta: Floats, prior: Floats, counts: Ints, moves: int
) -> None:
    """Metropolis steps that leave p(theta | counts) invariant. Draw pi afresh after them."""
    k = len(counts) - 1
    current = log_collapsed(theta, prior, base_log_alpha(theta, k), counts)
    for move in range(moves):
        proposal = nudged(rng, theta, move % 3)
        proposed = log_collapsed(proposal, prior, base_log_alpha(proposal, k), counts)
        if proposed - current > -rng.standard_exponential():
            theta[move % 3], current = proposal[move % 3], proposed


@compiled
def move_with_weights(
    rng: np.random.Generator,
    problem: Problem,
    theta: Floats,
    prior: Floats,
    known: Ints,
    log_pi: Floats,
    moves: int,
) -> None:
    """Move theta and carry pi along, with Z summed out. Leaves p(theta, pi | data) invariant.

    When a is large, pi hugs its base and so do the imputed counts. This move shifts all three at once.
    """
    k = len(known) - 1
    log_alpha = base_log_alpha(theta, k)
    collapsed = log_collapsed(theta, prior, log_alpha, known)
    likelihood = marginal_log_likelihood(problem, log_pi, -np.inf)
    renewed = np.empty(k + 1)
    for move in range(moves):
        proposal = nudged(rng, theta, move % 3)
        proposed_alpha = base_log_alpha(proposal, k)
        proposed_collapsed = log_collapsed(proposal, prior, proposed_alpha, known)
        floor = likelihood + collapsed - proposed_collapsed - rng.standard_exponential()
        if not floor < 0 and problem.selection is None:
            continue
        carry_weights(rng, log_pi, log_alpha, proposed_alpha, known, 0.0, renewed, -np.inf)
        proposed = marginal_log_likelihood(problem, renewed, floor)
        if proposed > floor:
            theta[move % 3], log_alpha = proposal[move % 3], proposed_alpha
            collapsed, likelihood = proposed_collapsed, proposed
            for j in range(k + 1):
                log_pi[j] = renewed[j]
