"""The joint block proposal of hyperparameters and weights (Knorr-Held and Rue 2002).

It proposes theta, and then pi from its Dirichlet given theta and the counts. So the Dirichlet densities cancel, which
leaves the likelihood of the pairs and the factors of the unfinished chains.
"""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.imputation.base_moves import base_log_alpha, log_collapsed, nudged
from gwbayes.inference.imputation.block_proposals.fitted_proposal import (
    FittedProposal,
    draw_fitted,
    log_fitted,
)
from gwbayes.inference.imputation.block_proposals.lazy_weights import LazyWeights, carry_lazily, filled_in
from gwbayes.inference.imputation.problem import Problem, marginal_log_likelihood, selection_log_likelihood
from gwbayes.inference.imputation.theta import THETA_SIZE
from gwbayes.models.compiled import compiled, spliced
from gwbayes.models.sums.given_total import impute
from gwbayes.models.sums.reach import rough_log_reach

_IMPUTED = 0.3  # The share of moves that impute the counts.
_NEAR = (
    0.6  # The share of moves that stay near. They free the states that the fitted proposal seldom proposes.
)
_FARTHEST = 40.0  # In theta. The prior has no weight past this, and the base would overflow.


class BlockTarget(NamedTuple):
    """The posterior of theta and pi.

    Attributes
    ----------
    pairs, reach
        The pairs in doubt, and the rows (index cases, size, power) of the unfinished or selected chains.
    known
        The number of traced or settled cases with each number of offspring.
    hyperprior
        The prior on theta.
    """

    pairs: Problem
    reach: Ints
    known: Ints
    hyperprior: Floats


class BlockState(NamedTuple):
    """theta, the log weights, and the exact log factors of the chains less their surrogate, or NaN if not known."""

    theta: Floats
    log_pi: Floats
    surrogate_error: float


@compiled
def propose_blocks(
    rng: np.random.Generator, target: BlockTarget, fitted: FittedProposal, state: BlockState, moves: int
) -> BlockState:
    """Return the state after one surrogate transition of `moves` block proposals. Leaves the target invariant.

    The moves are made under a surrogate for the factors of the chains, which then accept or refuse their end.
    """
    k = len(target.known) - 1
    start = LazyWeights(state.theta, base_log_alpha(state.theta, k), state.log_pi, np.nan)
    rough_at_start = rough_log_reach(state.log_pi, target.reach)
    end, rough_at_end = _move_under_surrogate(rng, target, fitted, start, rough_at_start, moves)
    never_moved = math.isnan(end.log_total)
    if never_moved:
        return state

    log_pi = filled_in(rng, end, k)
    error_at_start = state.surrogate_error
    if math.isnan(error_at_start):
        error_at_start = selection_log_likelihood(target.reach, state.log_pi) - rough_at_start
    error_at_end = selection_log_likelihood(target.reach, log_pi) - rough_at_end
    if error_at_end > error_at_start - rng.standard_exponential():
        return BlockState(end.theta, log_pi, error_at_end)
    return BlockState(state.theta, state.log_pi, error_at_start)


@spliced
def _move_under_surrogate(
    rng: np.random.Generator,
    target: BlockTarget,
    fitted: FittedProposal,
    current: LazyWeights,
    rough: float,
    moves: int,
) -> tuple[LazyWeights, float]:
    """Make the moves from `current`, where the surrogate is `rough`. Return their end, and the surrogate there.

    theta is proposed nearby or from `fitted`. Each move either sums out the counts of the pairs or imputes them, as
    either kind alone is held by some states.
    """
    k = len(target.known) - 1
    known = target.known[: _atoms_in_data(target)]
    of_pairs = np.nan  # Their log-likelihood at `current`, if it is known.
    for _ in range(moves):
        near = rng.random() < _NEAR
        imputed = rng.random() < _IMPUTED
        if near:
            theta = nudged(rng, current.theta, int(THETA_SIZE * rng.random()))
        else:
            theta = draw_fitted(rng, fitted)
        if not _is_in_range(theta):
            continue

        floor = rough - rng.standard_exponential()
        if imputed:
            counts = _with_imputed_counts(rng, target.pairs, known, current.log_pi)
        else:
            counts = known
            if math.isnan(of_pairs):
                of_pairs = marginal_log_likelihood(target.pairs, current.log_pi, -np.inf)
            floor += of_pairs
        floor += log_collapsed(current.theta, target.hyperprior, current.log_alpha, counts)
        floor -= log_collapsed(theta, target.hyperprior, base_log_alpha(theta, min(len(counts), k)), counts)
        if not near:
            floor += log_fitted(fitted, theta) - log_fitted(fitted, current.theta)
        if floor > 0 and _are_all_chances(target.reach):
            continue

        log_share = np.log(1 - 0.4 * rng.random()) if near else -np.inf
        proposal = carry_lazily(rng, current, theta, counts, log_share, k)
        next_rough = rough_log_reach(proposal.log_pi, target.reach)
        next_of_pairs = 0.0
        if not imputed:
            next_of_pairs = marginal_log_likelihood(target.pairs, proposal.log_pi, floor - next_rough)
        if next_rough + next_of_pairs > floor:
            current = proposal
            rough = next_rough
            of_pairs = np.nan if imputed else next_of_pairs
    return current, rough


@compiled
def _atoms_in_data(target: BlockTarget) -> int:
    """Return how many of the first atoms a known or imputed parent can have."""
    known = target.known
    atoms = len(known)
    while atoms > 1 and not known[atoms - 1]:
        atoms -= 1
    for children in target.pairs.children:
        atoms = max(atoms, min(children + 1, len(known)))
    return atoms


@compiled
def _is_in_range(theta: Floats) -> bool:
    log_a, log_mean, log_rate_cv = theta
    return max(abs(log_a), abs(log_mean), abs(log_rate_cv)) < _FARTHEST


@compiled
def _are_all_chances(reach: Ints) -> bool:
    """Return whether no factor divides by a chance, so that the log-likelihood cannot be above 0."""
    least_power = 1
    for _, _, power in reach:
        least_power = min(least_power, power)
    return least_power > 0


@compiled
def _with_imputed_counts(rng: np.random.Generator, pairs: Problem, known: Ints, log_pi: Floats) -> Ints:
    """Return the `known` counts, plus those of the pairs in a draw given pi."""
    Z = np.empty((len(pairs.parents), len(log_pi)), np.int64)
    impute(rng, log_pi, pairs.parents, pairs.children, Z)
    counts = known.copy()
    for i in range(len(Z)):
        for j in range(len(counts)):
            counts[j] += Z[i, j]
    return counts
