"""How many moves of each kind a sweep makes, and what that costs."""

import math

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.inference.imputation.atom_proposals import (
    ADD,
    JUMP,
    RELOCATE,
    REMOVE,
    RESIZE,
    Proposals,
)
from gwbayes.inference.imputation.problem import Problem, likelihood_cost
from gwbayes.inference.imputation.surrogate_transitions import Transitions
from gwbayes.inference.imputation.surrogates.whole import Surrogate
from gwbayes.inference.imputation.sweep import Schedule
from gwbayes.inference.mcmc.sampler import DRAW_BUDGET
from gwbayes.models.sums.reach import reach_cost
from gwbayes.models.sums.sparse import NEGLIGIBLE

ATOM_MOVES = 60
PAIR_MOVES = 12
KINDS = np.repeat([RESIZE, RELOCATE, JUMP, ADD, REMOVE], [7, 3, 6, 2, 2])
TRANSITION_MOVES = 800  # About as many as renew the law.
_PROPOSAL = 0.3  # The work in an atom move, apart from the likelihood.
_EVALUATED = 0.6  # The share of atom moves that get as far as the likelihood.


def plan_sweep(problem: Problem, log_alpha: Floats, atom_moves: int, trusted: bool) -> tuple[Schedule, float]:
    """The schedule, and the work of its moves on pi in the units of `likelihood_cost`.

    There are surrogate transitions if the surrogate is cheaper than the likelihood. If it is `trusted`, they take
    the place of the `atom_moves`. If not, they come on top.
    """
    heavy = int(-np.expm1(NEGLIGIBLE * np.exp(log_alpha)).sum()) + 3
    evaluation, surrogate = likelihood_cost(problem, heavy), Surrogate.of(problem)
    rough_move = _PROPOSAL + _EVALUATED * (surrogate.small.cost + reach_cost(heavy, problem.reach))
    worth = evaluation / rough_move  # The moves that cost as much as one exact test.

    number = moves = 0
    if worth >= 2:
        least = min(2 * atom_moves, DRAW_BUDGET / rough_move)
        moves = int(np.clip(2 * worth, least, TRANSITION_MOVES))
        number = 3 if surrogate.large.pairs else 2
    atom_moves = 0 if trusted and number else int(np.clip(2 * DRAW_BUDGET / evaluation, 6, atom_moves))

    schedule = Schedule(
        pair_moves=PAIR_MOVES if len(problem.parents) and not len(problem.reach) else 0,
        rows=np.repeat(np.arange(len(problem.parents)), np.minimum(problem.parents - 1, 10)),
        atom_moves=atom_moves,
        proposals=atom_proposals(problem, log_alpha),
        transitions=Transitions(surrogate, number, moves),
    )
    return schedule, _EVALUATED * atom_moves * evaluation + number * (evaluation + moves * rough_move)


def atom_proposals(problem: Problem, log_alpha: Floats) -> Proposals:
    """What the atom moves propose for these data and this prior."""
    cases = problem.parents.sum() + np.exp(log_alpha).sum() + problem.reach[:, 1] @ abs(problem.reach[:, 2])
    births = _shares(np.exp(0.25 * np.minimum(log_alpha, 0)))
    births += 0.25 * _shares(1 / (1 + np.arange(len(log_alpha))))
    return Proposals(KINDS, np.cumsum(_shares(births)), math.log(0.5 / (cases + len(log_alpha))))


def _shares(weights: Floats) -> Floats:
    return weights / weights.sum()
