"""The joint block proposal of hyperparameters and weights (Knorr-Held and Rue 2002)."""

import math

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.imputation.base_moves import base_log_alpha, log_collapsed, nudged
from gwbayes.inference.imputation.block_proposals.fitted_proposal import (
    FittedProposal,
    draw_fitted,
    log_fitted,
)
from gwbayes.inference.imputation.block_proposals.lazy_weights import carry_lazily, fill_negligible
from gwbayes.inference.imputation.problem import Problem, marginal_log_likelihood
from gwbayes.inference.imputation.sweep import recount
from gwbayes.models.compiled import compiled
from gwbayes.models.sums.given_total import impute
from gwbayes.models.sums.reach import exact_log_reach, rough_log_reach

_IMPUTED = 0.3  # The share of moves that impute the counts.
_NEAR = (
    0.6  # The share of moves that stay near. They free the states that the fitted proposal seldom proposes.
)
_FARTHEST = 40.0  # In theta. The prior has no weight past this, and the base would overflow.


@compiled
def _atoms_in_data(pairs: Problem, known: Ints) -> int:
    """How many of the first atoms a known or imputed parent can have."""
    atoms = len(known)
    while atoms > 1 and not known[atoms - 1]:
        atoms -= 1
    for children in pairs.children:
        atoms = max(atoms, min(children + 1, len(known)))
    return atoms


@compiled
def propose_blocks(
    rng: np.random.Generator,
    pairs: Problem,
    reach: Ints,
    theta: Floats,
    prior: Floats,
    fitted: FittedProposal,
    known: Ints,
    log_pi: Floats,
    moves: int,
    error: float,
) -> float:
    """Propose theta, nearby or from `fitted`, and pi given it and the counts. Leaves their posterior invariant.

    The Dirichlet densities cancel. That leaves the `pairs`, and the `reach` factors of unfinished chains. Each move
    either sums out the pairs' counts or imputes them, as either kind alone is held by some states. The
    `moves` are made under a surrogate for the factors, which then accept or refuse their end. `error` is what the
    surrogate lacks at `log_pi`, or NaN if unknown. The same is returned.
    """
    k, fresh, counts = len(known) - 1, np.empty(len(known)), known[: _atoms_in_data(pairs, known)].copy()
    Z = np.empty((len(pairs.parents), k + 1), np.int64)
    end, log_end, log_alpha, log_total = theta, log_pi, base_log_alpha(theta, k), np.nan
    rough = start = rough_log_reach(log_pi, reach)
    summed = np.nan  # The log-likelihood of the pairs at the end, if it is known.
    for _ in range(moves):
        near, imputed = rng.random() < _NEAR, rng.random() < _IMPUTED
        proposal = nudged(rng, end, int(3 * rng.random())) if near else draw_fitted(rng, fitted)
        if not max(abs(proposal[0]), abs(proposal[1]), abs(proposal[2])) < _FARTHEST:
            continue
        floor = rough - rng.standard_exponential()
        if imputed:
            impute(rng, log_end, pairs.parents, pairs.children, Z)
            recount(Z, counts)
        else:
            summed = marginal_log_likelihood(pairs, log_end, -np.inf) if math.isnan(summed) else summed
            floor += summed
        cases = 0
        for j in range(len(counts)):
            counts[j] = known[j] + imputed * counts[j]
            cases += counts[j]
        floor += log_collapsed(end, prior, log_alpha, counts)
        floor -= log_collapsed(proposal, prior, base_log_alpha(proposal, min(len(counts), k)), counts)
        if not near:
            floor += log_fitted(fitted, proposal) - log_fitted(fitted, end)
        if floor > 0 and reach[:, 2].min() > 0:
            continue
        log_share = np.log(1 - 0.4 * rng.random()) if near else -np.inf
        log_shape = np.log(np.exp(end[0]) + cases)
        after, log_sum = carry_lazily(rng, log_end, log_alpha, log_shape, proposal, counts, log_share, fresh)
        weights = fresh[: len(after)]
        proposed = rough_log_reach(weights, reach)
        of_pairs = 0.0 if imputed else marginal_log_likelihood(pairs, weights, floor - proposed)
        if proposed + of_pairs > floor:
            summed = np.nan if imputed else of_pairs
            end, log_end, log_alpha, log_total, rough = proposal, weights.copy(), after, log_sum, proposed
    if math.isnan(log_total):
        return error
    for j in range(k + 1):
        fresh[j] = log_end[j] if j < len(log_end) else -np.inf
    fill_negligible(rng, base_log_alpha(end, k), log_total, fresh)
    if math.isnan(error):
        error = exact_log_reach(log_pi, reach) - start
    end_error = exact_log_reach(fresh, reach) - rough
    if not end_error > error - rng.standard_exponential():
        return error
    for i in range(3):
        theta[i] = end[i]
    for j in range(k + 1):
        log_pi[j] = fresh[j]
    return end_error
