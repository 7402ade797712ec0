"""Data augmentation for tilted weights: a draw of Z, and a Gibbs move on the reference law given it.

Write pi as normalised gammas w. One auxiliary u_t ~ Gamma(parents_t, rate sum_j w_j exp(j x_t)) for each period
makes w_j Gamma(alpha_j + counts_j, rate 1 + exposure_j), where exposure_j = sum_t u_t exp(j x_t).
"""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.imputation.base_moves import base_log_alpha, log_collapsed, nudged
from gwbayes.inference.imputation.weight_moves import log_posterior_shape
from gwbayes.inference.mcmc.predictor import CompiledPredictor, log_prior
from gwbayes.inference.surrogate.families.tilted_law import log_selection
from gwbayes.inference.surrogate.families.tilting import cumulants, log_law, support_of, tilt_unit
from gwbayes.inference.surrogate.families.weight_proposals import LEAST_LOG_ALPHA, LOG_A, Weights
from gwbayes.inference.surrogate.periods import Pairs, Reach
from gwbayes.models.compiled import compiled
from gwbayes.models.distributions.log_dirichlet import draw_log_gamma, normalize
from gwbayes.models.sums.given_total import impute

_THETA_MOVES = 18


class Augmented(NamedTuple):
    """The data given Z and u: for each number of offspring, the parents that had it and its log exposure."""

    counts: Ints
    log_exposure: Floats


@compiled
def impute_periods(rng: np.random.Generator, log_pi: Floats, levels: Floats, pairs: Pairs, Z: Ints) -> None:
    """Fill Z with an exact draw, a row for each of the `pairs`. Its law is the same at every level."""
    support = support_of(log_pi)
    log_tilted = np.full(len(log_pi), -np.inf)
    for node in range(len(pairs.starts) - 1):
        start = pairs.starts[node]
        stop = pairs.starts[node + 1]
        if start < stop:
            log_sum = cumulants(support, levels[node]).log_sum
            law = log_law(support, levels[node], log_sum)
            for j in support.atoms:
                log_tilted[j] = law[j]
            impute(rng, log_tilted, pairs.parents[start:stop], pairs.children[start:stop], Z[start:stop])


@compiled
def draw_log_exposure(rng: np.random.Generator, parents: Floats, weights: Weights, levels: Floats) -> Floats:
    """Draw the sum of w and then u, and return the log exposures. `parents` are the totals of each node."""
    a = 0.0
    for log_alpha in weights.log_alpha:
        a += np.exp(log_alpha)
    log_total = draw_log_gamma(rng, np.log(a))
    support = support_of(weights.log_pi)
    log_exposure = np.full(len(weights.log_pi), -np.inf)
    for node in range(1, len(parents)):
        if parents[node]:
            log_u = draw_log_gamma(rng, np.log(parents[node]))
            log_u -= log_total + cumulants(support, levels[node]).log_sum
            for j in range(len(log_exposure)):
                log_exposure[j] = np.logaddexp(log_exposure[j], log_u + j * levels[node])
    return log_exposure


@compiled
def propose_reference(
    rng: np.random.Generator, hyperprior: Floats, weights: Weights, augmented: Augmented
) -> Weights:
    """Move any theta with w integrated out, and then draw w.

    With the draw of u before it, this is reversible under p(theta, pi | Z, shifts) but for `log_not_conjugate`. So
    that alone decides whether the proposal is accepted.
    """
    theta = weights.theta.copy()
    log_alpha = weights.log_alpha
    size = len(log_alpha)
    log_scale = 0.0  # The sum of w is about a, so u is rescaled against it.
    if len(theta):
        density = _log_marginal(hyperprior, theta, log_alpha, augmented, log_scale)
        for _ in range(_THETA_MOVES):
            new_theta = nudged(rng, theta, int(len(theta) * rng.random()))
            new_log_alpha = base_log_alpha(new_theta, size - 1)
            new_log_scale = weights.theta[LOG_A] - new_theta[LOG_A]
            new_density = _log_marginal(hyperprior, new_theta, new_log_alpha, augmented, new_log_scale)
            if new_density - density > -rng.standard_exponential():
                theta = new_theta
                log_alpha = new_log_alpha
                log_scale = new_log_scale
                density = new_density

    log_pi = np.empty(size)
    for j in range(size):
        log_shape = log_posterior_shape(log_alpha[j], augmented.counts[j])
        log_rate = np.logaddexp(0.0, augmented.log_exposure[j] + log_scale)
        log_pi[j] = draw_log_gamma(rng, log_shape) - log_rate
    normalize(log_pi)
    return Weights(log_pi, log_alpha, theta)


@compiled
def _log_marginal(
    hyperprior: Floats, theta: Floats, log_alpha: Floats, augmented: Augmented, log_scale: float
) -> float:
    """Return the log density of theta and of log u, with u multiplied by exp(log_scale) and w integrated out."""
    counts, log_exposure = augmented
    total = log_collapsed(theta, hyperprior, log_alpha, counts)
    cases = 0
    for j in range(len(counts)):
        cases += counts[j]
        if counts[j] or log_alpha[j] > LEAST_LOG_ALPHA:
            log_rate = np.logaddexp(0.0, log_exposure[j] + log_scale)
            total -= (np.exp(log_alpha[j]) + counts[j]) * log_rate
    a = np.exp(theta[LOG_A])
    return total + cases * log_scale + math.lgamma(a + cases) - math.lgamma(a)


@compiled
def log_not_conjugate(
    reach: Reach, predictor: CompiledPredictor, log_pi: Floats, levels: Floats, sds: Floats
) -> float:
    """Return the log of the factors that hold pi and are not conjugate: the path's unit, and the selected chains.

    `levels` are as in `Evaluation`, at a reference level of 0.
    """
    support = support_of(log_pi)
    reference = cumulants(support, 0.0)
    unit = tilt_unit(reference.mean, reference.variance)
    unused_slopes = np.empty(len(levels))
    total = log_prior(predictor, levels, sds, unit, unused_slopes)
    for node in range(len(reach.starts) - 1):
        if reach.starts[node] < reach.starts[node + 1]:
            total += log_selection(reach, node, support, levels[node])
    return total
