"""Excursions: many atom moves under a cheap stand-in for the likelihood, then one exact test of the result."""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.inference.sampling.kernels.atom_moves import move_atoms
from gwbayes.inference.sampling.kernels.atom_proposals import Proposals
from gwbayes.inference.sampling.kernels.problem import Problem, marginal_log_likelihood
from gwbayes.inference.sampling.kernels.stand_ins.whole import StandIn
from gwbayes.models.compiled import spliced


class Excursions(NamedTuple):
    """The excursions of a sweep: their stand-in, how many there are, and the mean number of atom moves in one."""

    stand_in: StandIn
    number: int
    moves: int


@spliced
def make_excursions(
    rng: np.random.Generator,
    problem: Problem,
    excursions: Excursions,
    log_alpha: Floats,
    log_pi: Floats,
    proposals: Proposals,
) -> int:
    """Move `log_pi`, and return how many excursions were accepted. Leaves p(pi | totals) invariant.

    Any number of atom moves is reversible under the stand-in's posterior. As a proposal, their end is therefore
    accepted with the ratio of exact to stand-in likelihood there, over that ratio at the start (Liu's
    surrogate transitions). A poor stand-in costs time, and never accuracy.
    """
    exact, accepted = marginal_log_likelihood(problem, log_pi, -np.inf), 0
    for _ in range(excursions.number):
        end, moves = log_pi.copy(), 1 + int(3 * excursions.moves * rng.random() ** 2)
        gain = move_atoms(
            rng, problem, excursions.stand_in, np.bool_(False), log_alpha, end, proposals, moves
        )
        floor = exact + gain - rng.standard_exponential()
        proposed = marginal_log_likelihood(problem, end, floor)
        if proposed > floor:
            exact, accepted = proposed, accepted + 1
            for j in range(len(log_pi)):
                log_pi[j] = end[j]
    return accepted
