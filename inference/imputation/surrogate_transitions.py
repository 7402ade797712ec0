"""Surrogate transitions: many atom moves under a cheap likelihood, then one exact test of the result."""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.inference.imputation.atom_moves import move_atoms
from gwbayes.inference.imputation.atom_proposals import Proposals
from gwbayes.inference.imputation.problem import Problem, marginal_log_likelihood
from gwbayes.inference.imputation.surrogates.whole import Surrogate
from gwbayes.models.compiled import spliced


class Transitions(NamedTuple):
    """A sweep's surrogate likelihood, its number of transitions, and the mean number of atom moves in one."""

    surrogate: Surrogate
    number: int
    moves: int


@spliced
def make_transitions(
    rng: np.random.Generator,
    problem: Problem,
    transitions: Transitions,
    log_alpha: Floats,
    log_pi: Floats,
    proposals: Proposals,
) -> int:
    """Move `log_pi`, and return how many surrogate transitions were accepted. Leaves p(pi | totals) invariant.

    Any number of atom moves is reversible under the surrogate's posterior. As a proposal, their end is therefore
    accepted with the ratio of exact to surrogate likelihood there, over that ratio at the start (Liu 2001;
    delayed acceptance, Christen and Fox 2005). A poor surrogate costs time, and never accuracy.
    """
    exact, accepted = marginal_log_likelihood(problem, log_pi, -np.inf), 0
    for _ in range(transitions.number):
        end, moves = log_pi.copy(), 1 + int(3 * transitions.moves * rng.random() ** 2)
        gain = move_atoms(
            rng, problem, transitions.surrogate, np.bool_(False), log_alpha, end, proposals, moves
        )
        floor = exact + gain - rng.standard_exponential()
        proposed = marginal_log_likelihood(problem, end, floor)
        if proposed > floor:
            exact, accepted = proposed, accepted + 1
            for j in range(len(log_pi)):
                log_pi[j] = end[j]
    return accepted
