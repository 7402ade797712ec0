"""Data augmentation for tilted weights: a draw of Z, and a Gibbs move on the reference law given it.

Write pi as normalised gammas w. One auxiliary u_t ~ Gamma(parents_t, rate sum_j w_j exp(j x_t)) for each period
makes w_j Gamma(alpha_j + counts_j, rate 1 + exposure_j), where exposure_j = sum_t u_t exp(j x_t).
"""

import math

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.imputation.base_moves import base_log_alpha, log_collapsed, nudged
from gwbayes.inference.imputation.weight_moves import log_posterior_shape
from gwbayes.inference.mcmc.predictor import CompiledPredictor, log_prior
from gwbayes.inference.surrogate.families.tilted_law import (
    cumulants,
    log_law,
    log_selection,
    possible_atoms,
    unit_of,
)
from gwbayes.inference.surrogate.families.weight_proposals import Weights, copy_weights
from gwbayes.inference.surrogate.periods import Pairs, Periods
from gwbayes.models.compiled import compiled
from gwbayes.models.distributions.log_dirichlet import draw_log_gamma, normalize
from gwbayes.models.sums.given_total import impute

_THETA_MOVES = 18


@compiled
def impute_periods(rng: np.random.Generator, log_pi: Floats, levels: Floats, rows: Pairs, Z: Ints) -> None:
    """Fill Z with an exact draw, a row for each of `rows`. Its law is the same at every level."""
    atoms, log_weights = possible_atoms(log_pi)
    log_tilted = np.full(len(log_pi), -np.inf)
    for t in range(len(rows.starts) - 1):
        a, b = rows.starts[t], rows.starts[t + 1]
        if a < b:
            law = log_law(atoms, log_weights, levels[t], cumulants(atoms, log_weights, levels[t])[0])
            for j in atoms:
                log_tilted[j] = law[j]
            impute(rng, log_tilted, rows.parents[a:b], rows.children[a:b], Z[a:b])


@compiled
def redraw_reference(
    rng: np.random.Generator,
    periods: Periods,
    predictor: CompiledPredictor,
    hyperprior: Floats,
    base: Weights,
    rows: Floats,
    sds: Floats,
    counts: Ints,
) -> None:
    """Leaves p(theta, pi | Z, shifts) invariant. `counts` holds all parents by their number of offspring.

    `rows` are those of the predictor, at a reference level of 0.

    It draws u, moves theta with w integrated out, and draws w. That is reversible but for the unit of the path
    and the selected chains, so those alone decide whether it is accepted.
    """
    theta_moves = _THETA_MOVES if len(base.theta) else 0
    log_exposure = _draw_exposure(rng, periods, base, rows)
    theta, log_alpha, log_scale = base.theta.copy(), base.log_alpha, 0.0
    current = _log_marginal(hyperprior, theta, log_alpha, counts, log_exposure, 0.0) if theta_moves else 0.0
    for _ in range(theta_moves):
        proposal = nudged(rng, theta, int(3 * rng.random()))
        # The sum of w is about a, so u is rescaled against it.
        new_alpha, new_scale = base_log_alpha(proposal, len(counts) - 1), base.theta[0] - proposal[0]
        proposed = _log_marginal(hyperprior, proposal, new_alpha, counts, log_exposure, new_scale)
        if proposed - current > -rng.standard_exponential():
            theta, log_alpha, log_scale, current = proposal, new_alpha, new_scale, proposed
    log_pi = np.empty(len(counts))
    for j in range(len(counts)):
        log_rate = np.logaddexp(0.0, log_exposure[j] + log_scale)
        log_pi[j] = draw_log_gamma(rng, log_posterior_shape(log_alpha[j], counts[j])) - log_rate
    normalize(log_pi)
    after = _log_rest(periods, predictor, log_pi, rows, sds)
    if after - _log_rest(periods, predictor, base.log_pi, rows, sds) > -rng.standard_exponential():
        copy_weights(Weights(log_pi, log_alpha, theta), base)


@compiled
def _draw_exposure(rng: np.random.Generator, periods: Periods, base: Weights, levels: Floats) -> Floats:
    """Draw the sum of w and then u, and return the log exposures."""
    a = 0.0
    for log_shape in base.log_alpha:
        a += np.exp(log_shape)
    log_total = draw_log_gamma(rng, np.log(a))
    atoms, log_weights = possible_atoms(base.log_pi)
    log_exposure = np.full(len(base.log_pi), -np.inf)
    for t in range(1, len(periods.parents)):
        if periods.parents[t]:
            log_u = draw_log_gamma(rng, np.log(periods.parents[t]))
            log_u -= log_total + cumulants(atoms, log_weights, levels[t])[0]
            for j in range(len(log_exposure)):
                log_exposure[j] = np.logaddexp(log_exposure[j], log_u + j * levels[t])
    return log_exposure


@compiled
def _log_marginal(
    hyperprior: Floats, theta: Floats, log_alpha: Floats, counts: Ints, log_exposure: Floats, log_scale: float
) -> float:
    """The log density of theta and of log u, with u multiplied by exp(log_scale) and w integrated out."""
    total, cases = log_collapsed(theta, hyperprior, log_alpha, counts), 0
    for j in range(len(counts)):
        cases += counts[j]
        if counts[j] or log_alpha[j] > -60.0:
            total -= (np.exp(log_alpha[j]) + counts[j]) * np.logaddexp(0.0, log_exposure[j] + log_scale)
    a = np.exp(theta[0])
    return total + cases * log_scale + math.lgamma(a + cases) - math.lgamma(a)


@compiled
def _log_rest(
    periods: Periods, predictor: CompiledPredictor, log_pi: Floats, rows: Floats, sds: Floats
) -> float:
    """The factors of the posterior that hold pi and are not conjugate."""
    atoms, log_weights = possible_atoms(log_pi)
    _, mean, variance = cumulants(atoms, log_weights, 0.0)
    total = log_prior(predictor, rows, sds, unit_of(mean, variance), np.empty(len(rows)))
    for t in range(len(periods.parents)):
        if periods.starts[t] < periods.starts[t + 1]:
            total += log_selection(periods, t, atoms, log_weights, rows[t])
    return total
