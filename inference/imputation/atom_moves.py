"""Atom moves: Metropolis-Hastings on pi, with Z summed out.

Each test draws its uniform first, and turns it into the `floor` that the proposal's log-likelihood has to pass. The
likelihood can then stop as soon as it is known to lie below that.
"""

import math

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.imputation.atom_proposals import (
    MOST_TOUCHED,
    REJECT,
    AtomWeights,
    Proposals,
    list_active,
    propose_move,
    weights_of,
)
from gwbayes.inference.imputation.problem import Target, marginal_log_likelihood
from gwbayes.inference.imputation.sticks.prior import log_tail_ratio
from gwbayes.inference.imputation.surrogates.whole import Surrogate, surrogate_log_likelihood
from gwbayes.models.compiled import compiled, inlined

# A surrogate sees only the weights above this share of the threshold of the active ones, so k costs it nothing.
_LOG_SEEN_SHARE = math.log(0.1)
_LONE = 0.1  # The share of moves that balance only the sum.


@compiled
def move_atoms(
    rng: np.random.Generator,
    target: Target,
    surrogate: Surrogate,
    exact: bool | np.bool_,
    proposals: Proposals,
    log_pi: Floats,
    moves: int,
) -> float:
    """Propose `moves` changes to `log_pi`, and return the change in the log-likelihood.

    Each is reversible under p(pi | totals) if `exact`, and else under the posterior that `surrogate` gives.
    """
    problem, log_alpha = target
    selection = problem.selection
    current = AtomWeights(log_pi, weights_of(log_pi))
    proposed = AtomWeights(log_pi.copy(), current.pi.copy())
    touched = np.zeros(MOST_TOUCHED, np.int64)

    # Each list of atoms is the start of an array, and has its length beside it.
    log_least_seen = proposals.log_threshold + _LOG_SEEN_SHARE
    active = np.empty(len(log_pi), np.int64)
    seen = np.empty(len(log_pi), np.int64)
    next_seen = np.empty(len(log_pi), np.int64)
    n_active = list_active(log_pi, proposals.log_threshold, active)
    n_seen = list_active(log_pi, log_least_seen, seen)

    if exact:
        at_start = marginal_log_likelihood(problem, log_pi, -np.inf)
    else:
        at_start = surrogate_log_likelihood(selection, surrogate, current, seen[:n_seen], -np.inf)
    at_current = at_start
    for _ in range(moves):
        log_ratio = propose_move(
            rng, log_alpha, proposals, current, proposed, active[:n_active], touched, _LONE
        )
        if not log_ratio > REJECT:
            _copy_atoms(touched, current, proposed)
            continue
        log_ratio += log_tail_ratio(proposals.tail_powers, log_pi, proposed.log_pi)
        newcomer = touched[0] if log_pi[touched[0]] <= log_least_seen else touched[1]
        n_next = _relist(proposed.log_pi, log_least_seen, seen, n_seen, newcomer, next_seen)

        # No test on the prior alone may come first: between modes, it and the likelihood offset by many nats.
        floor = at_current - log_ratio - rng.standard_exponential()
        if exact:
            at_proposed = marginal_log_likelihood(problem, proposed.log_pi, floor)
        else:
            at_proposed = surrogate_log_likelihood(selection, surrogate, proposed, next_seen[:n_next], floor)
        if at_proposed > floor:
            at_current = at_proposed
            _copy_atoms(touched, proposed, current)
            n_seen = _relist(log_pi, log_least_seen, next_seen, n_next, newcomer, seen)
            n_active = _relist(log_pi, proposals.log_threshold, next_seen, n_next, newcomer, active)
        else:
            _copy_atoms(touched, current, proposed)
    return at_current - at_start


@inlined
def _copy_atoms(touched: Ints, source: AtomWeights, destination: AtomWeights) -> None:
    for i in range(MOST_TOUCHED):
        j = touched[i]
        destination.log_pi[j] = source.log_pi[j]
        destination.pi[j] = source.pi[j]


@inlined
def _relist(log_pi: Floats, log_least: float, atoms: Ints, size: int, newcomer: int, listed: Ints) -> int:
    """Do as `list_active`, but look only at the first `size` of `atoms` and at `newcomer`, which is known to count."""
    count = 0
    placed = False
    for a in range(size):
        j = atoms[a]
        if not placed and j >= newcomer:
            listed[count] = newcomer
            count += 1
            placed = True
        if j != newcomer and log_pi[j] > log_least:
            listed[count] = j
            count += 1
    if not placed:
        listed[count] = newcomer
        count += 1
    return count
