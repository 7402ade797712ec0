"""Atom moves: Metropolis-Hastings on pi, with Z summed out."""

import math

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.imputation.atom_proposals import (
    REJECT,
    Proposals,
    list_active,
    propose_atoms,
    weights_of,
)
from gwbayes.inference.imputation.problem import Problem, marginal_log_likelihood
from gwbayes.inference.imputation.sticks.prior import log_tail_ratio
from gwbayes.inference.imputation.surrogates.whole import Surrogate, surrogate_log_likelihood
from gwbayes.models.compiled import compiled, inlined

# A surrogate passes over a weight this far below the active ones, so k costs it nothing.
_LOG_NEGLIGIBLE = math.log(0.1)


@compiled
def move_atoms(
    rng: np.random.Generator,
    problem: Problem,
    surrogate: Surrogate,
    exact: bool | np.bool_,
    log_alpha: Floats,
    log_pi: Floats,
    proposals: Proposals,
    moves: int,
) -> float:
    """Propose `moves` changes to `log_pi`, and return the change in the log-likelihood.

    Each is reversible under p(pi | totals) if `exact`, and else under the posterior that `surrogate` gives.
    """
    log_threshold, log_negligible = proposals.log_threshold, proposals.log_threshold + _LOG_NEGLIGIBLE
    pi, room = weights_of(log_pi), np.empty((3, len(log_pi)), np.int64)
    log_next, next_pi, active, seen, next_seen = log_pi.copy(), pi.copy(), room[0], room[1], room[2]
    touched = np.zeros(4, np.int64)
    size, n_seen = list_active(log_pi, log_threshold, active), list_active(log_pi, log_negligible, seen)
    if exact:
        current = start = marginal_log_likelihood(problem, log_pi, -np.inf)
    else:
        current = start = surrogate_log_likelihood(
            problem.selection, surrogate, log_pi, pi, seen[:n_seen], -np.inf
        )
    for _ in range(moves):
        log_ratio = propose_atoms(
            rng, log_alpha, log_pi, pi, log_next, next_pi, proposals, active, size, touched, 0.1
        )
        accepted = False
        if log_ratio > REJECT:
            log_ratio += log_tail_ratio(proposals.tail_powers, log_pi, log_next)
            new = touched[0] if log_pi[touched[0]] <= log_negligible else touched[1]
            n_next = _relist(log_next, log_negligible, seen, n_seen, new, next_seen)
            # No test on the prior alone may come first: between modes, it and the likelihood offset by many nats.
            floor = current - log_ratio - rng.standard_exponential()
            if exact:
                proposed = marginal_log_likelihood(problem, log_next, floor)
            else:
                atoms = next_seen[:n_next]
                proposed = surrogate_log_likelihood(
                    problem.selection, surrogate, log_next, next_pi, atoms, floor
                )
            if proposed > floor:
                accepted, current = True, proposed
                n_seen = _relist(log_next, log_negligible, next_seen, n_next, new, seen)
                size = _relist(log_next, log_threshold, next_seen, n_next, new, active)
        for j in (touched[0], touched[1], touched[2], touched[3]):
            log_pi[j] = log_next[j] = log_next[j] if accepted else log_pi[j]
            pi[j] = next_pi[j] = next_pi[j] if accepted else pi[j]
    return current - start


@inlined
def _relist(log_pi: Floats, log_least: float, atoms: Ints, size: int, new: int, kept: Ints) -> int:
    """`list_active` among the first `size` of `atoms` and `new`, which is above `log_least`."""
    count, placed = 0, False
    for a in range(size):
        j = atoms[a]
        if not placed and j >= new:
            kept[count], count, placed = new, count + 1, True
        if j != new and log_pi[j] > log_least:
            kept[count], count = j, count + 1
    if not placed:
        kept[count], count = new, count + 1
    return count
