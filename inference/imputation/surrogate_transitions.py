"""Surrogate transitions: many atom moves under a cheap likelihood, then one exact test of the result."""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.inference.imputation.atom_moves import move_atoms
from gwbayes.inference.imputation.atom_proposals import Proposals
from gwbayes.inference.imputation.problem import Target, marginal_log_likelihood
from gwbayes.inference.imputation.surrogates.whole import Surrogate
from gwbayes.inference.imputation.weight_moves import overwrite
from gwbayes.models.compiled import spliced


class Transitions(NamedTuple):
    """A sweep's surrogate likelihood, its number of transitions, and the mean number of atom moves in one."""

    surrogate: Surrogate
    number: int
    moves: int


@spliced
def make_transitions(
    rng: np.random.Generator, target: Target, transitions: Transitions, proposals: Proposals, log_pi: Floats
) -> int:
    """Move `log_pi`, and return how many surrogate transitions were accepted. Leaves p(pi | totals) invariant.

    Any number of atom moves is reversible under the surrogate's posterior. As a proposal, their end is therefore
    accepted with the ratio of exact to surrogate likelihood there, over that ratio at the start (Liu 2001;
    delayed acceptance, Christen and Fox 2005). A poor surrogate costs time, and never accuracy.
    """
    exact = np.bool_(False)  # A literal would have Numba compile `move_atoms` twice.
    current = marginal_log_likelihood(target.problem, log_pi, -np.inf)
    accepted = 0
    for _ in range(transitions.number):
        moves = 1 + int(3 * transitions.moves * rng.random() ** 2)
        log_end = log_pi.copy()
        surrogate_gain = move_atoms(rng, target, transitions.surrogate, exact, proposals, log_end, moves)
        floor = current + surrogate_gain - rng.standard_exponential()
        proposed = marginal_log_likelihood(target.problem, log_end, floor)
        if proposed > floor:
            overwrite(log_pi, log_end)
            current = proposed
            accepted += 1
    return accepted
