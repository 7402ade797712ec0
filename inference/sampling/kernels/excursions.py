"""Excursions: many atom moves under a cheap stand-in for the likelihood, then one exact test of the result."""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.inference.sampling.kernels.atom_moves import Proposals, move_atoms
from gwbayes.inference.sampling.kernels.normal import NormalPairs, joint_log_likelihood
from gwbayes.inference.sampling.kernels.problem import Problem, marginal_log_likelihood
from gwbayes.models.compiled import compiled


class Excursions(NamedTuple):
    """The excursions of a sweep.

    Attributes
    ----------
    small, large
        The stand-in: the pairs that keep their exact likelihood, and the others.
    number, moves
        How many excursions there are, and the mean number of atom moves in one.
    """

    small: Problem
    large: NormalPairs
    number: int
    moves: int


@compiled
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
    if not excursions.number:
        return 0
    small, large, end = excursions.small, excursions.large, np.empty(len(log_pi))
    for j in range(len(log_pi)):
        end[j] = math.exp(log_pi[j])
    error = marginal_log_likelihood(problem, log_pi, -np.inf)
    error -= joint_log_likelihood(small, large, log_pi, end, -np.inf)
    accepted = 0
    for _ in range(excursions.number):
        for j in range(len(log_pi)):
            end[j] = log_pi[j]
        moves = 1 + int(3 * excursions.moves * rng.random() ** 2)
        rough = move_atoms(rng, small, large, log_alpha, end, proposals, moves)
        floor = rough + error - rng.standard_exponential()
        exact = marginal_log_likelihood(problem, end, floor)
        if exact > floor:
            error, accepted = exact - rough, accepted + 1
            for j in range(len(log_pi)):
                log_pi[j] = end[j]
    return accepted
