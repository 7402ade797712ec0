"""How many moves of each kind a sweep makes, and what that costs."""

import math

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.inference.sampling.kernels.atom_moves import ADD, EXCHANGE, RELOCATE, REMOVE, RESIZE, Proposals
from gwbayes.inference.sampling.kernels.excursions import Excursions
from gwbayes.inference.sampling.kernels.normal import NormalPairs
from gwbayes.inference.sampling.kernels.problem import Problem
from gwbayes.inference.sampling.kernels.sweep import Schedule
from gwbayes.inference.sampling.samplers.sampler import DRAW_BUDGET, likelihood_cost
from gwbayes.models.sums.sparse import NEGLIGIBLE

ATOM_MOVES = 60
PAIR_MOVES = 20
KINDS = np.array([RESIZE, RESIZE, RELOCATE, RELOCATE, RELOCATE, ADD, REMOVE, EXCHANGE])
LARGE_PARENTS, LARGE_CHILDREN = 50, 20  # From here on, a pair's sum is normal enough to guide an excursion.
EXCURSION_MOVES = 800  # About as many as renew the law.
_EVALUATED = 0.6  # The share of atom moves that get as far as the likelihood.


def plan_sweep(problem: Problem, log_alpha: Floats, atom_moves: int, trusted: bool) -> tuple[Schedule, float]:
    """The schedule, and the work of its moves on pi in the units of `likelihood_cost`.

    There are excursions if the stand-in is much cheaper than the likelihood. If it is `trusted`, they are long
    and take the place of most of the `atom_moves`. If not, they are short and come on top.
    """
    heavy = int(-np.expm1(NEGLIGIBLE * np.exp(log_alpha)).sum()) + 3
    evaluation = likelihood_cost(problem, heavy)
    atom_moves = int(np.clip(2 * DRAW_BUDGET / evaluation, 6, atom_moves))

    large = (problem.parents >= LARGE_PARENTS) & (problem.children >= LARGE_CHILDREN)
    small = Problem.of(problem.parents[~large], problem.children[~large], problem.reach)
    rough_move = 0.2 + 0.002 * len(log_alpha)
    if len(small.parents) or len(small.reach):
        rough_move += _EVALUATED * likelihood_cost(small, heavy)
    moves, number = min(int(2 * evaluation / rough_move), EXCURSION_MOVES), 0
    if moves >= 8 and trusted:
        atom_moves, number, moves = max(atom_moves // 12, 2), 2, min(6 * moves, EXCURSION_MOVES)
    elif moves >= 8:
        moves, number = min(moves, 40), max(atom_moves // 6, 4)

    normal = NormalPairs.of(problem.parents[large], problem.children[large])
    schedule = Schedule(
        pair_moves=PAIR_MOVES if len(problem.parents) and not len(problem.reach) else 0,
        rows=np.repeat(np.arange(len(problem.parents)), np.minimum(problem.parents - 1, 10)),
        atom_moves=atom_moves,
        proposals=atom_proposals(problem, log_alpha),
        excursions=Excursions(small, normal, number, moves),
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
