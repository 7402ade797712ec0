"""How many moves of each kind a sweep makes, and what that costs. Costs are in the units of `likelihood_cost`."""

import math

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.inference.imputation.atom_proposals import ADD, JUMP, RELOCATE, REMOVE, RESIZE, Proposals
from gwbayes.inference.imputation.problem import Problem, Target, likelihood_cost
from gwbayes.inference.imputation.surrogate_transitions import Transitions
from gwbayes.inference.imputation.surrogates.whole import Surrogate
from gwbayes.inference.imputation.sweep import Schedule
from gwbayes.inference.mcmc.sampler import DRAW_BUDGET
from gwbayes.models.sums.reach import reach_cost
from gwbayes.models.sums.sparse import LOG_NEGLIGIBLE

ATOM_MOVES = 60
KINDS = np.repeat([RESIZE, RELOCATE, JUMP, ADD, REMOVE], [7, 3, 6, 2, 2])
_FEWEST_ATOM_MOVES = 6
_PAIR_MOVES = 12
_MOST_ROW_WEIGHT = 10  # A pair move picks a row in proportion to its parents less one, up to this.
_TRANSITION_MOVES = 800  # About as many as renew the law.
_PROPOSAL_COST = 0.3  # Of an atom move, apart from the likelihood.
_EVALUATED = 0.6  # The share of atom moves that get as far as the likelihood.


def plan_sweep(target: Target, atom_moves: int, trusted: bool) -> tuple[Schedule, float]:
    """Return the schedule of a sweep, and the cost of its moves on pi.

    There are surrogate transitions if the surrogate is cheaper than the likelihood. If it is `trusted`, they take
    the place of the `atom_moves`. If not, they come on top.
    """
    problem, log_alpha = target
    atoms = _expected_heavy_atoms(log_alpha)
    exact_cost = likelihood_cost(problem, atoms)
    surrogate = Surrogate.of(problem)
    rough_move_cost = _PROPOSAL_COST + _EVALUATED * (surrogate.small.cost + reach_cost(atoms, problem.reach))

    transitions = _plan_transitions(surrogate, exact_cost, rough_move_cost, atom_moves)
    if trusted and transitions.number:
        exact_moves = 0
    else:
        exact_moves = int(np.clip(2 * DRAW_BUDGET / exact_cost, _FEWEST_ATOM_MOVES, atom_moves))

    is_urn = len(problem.parents) > 0 and problem.selection is None
    row_weights = np.minimum(problem.parents - 1, _MOST_ROW_WEIGHT)
    schedule = Schedule(
        transitions=transitions,
        atom_moves=exact_moves,
        proposals=atom_proposals(problem, log_alpha),
        pair_moves=_PAIR_MOVES if is_urn else 0,
        rows=np.repeat(np.arange(len(problem.parents)), row_weights),
    )
    transition_cost = exact_cost + transitions.moves * rough_move_cost
    return schedule, _EVALUATED * exact_moves * exact_cost + transitions.number * transition_cost


def _expected_heavy_atoms(log_alpha: Floats) -> int:
    """Return about how many weights are not negligible. A small one is below x with a chance of about x^alpha."""
    chances = -np.expm1(LOG_NEGLIGIBLE * np.exp(log_alpha))
    return int(chances.sum()) + 3


def _plan_transitions(
    surrogate: Surrogate, exact_cost: float, rough_move_cost: float, atom_moves: int
) -> Transitions:
    """Return transitions whose moves cost about twice their exact test; or none, if that is under a few moves."""
    moves_for_one_test = exact_cost / rough_move_cost
    if moves_for_one_test < 2:
        return Transitions(surrogate, number=0, moves=0)
    fewest = min(2 * atom_moves, DRAW_BUDGET / rough_move_cost)
    moves = int(np.clip(2 * moves_for_one_test, fewest, _TRANSITION_MOVES))
    return Transitions(surrogate, number=3 if surrogate.large.pairs else 2, moves=moves)


def atom_proposals(problem: Problem, log_alpha: Floats) -> Proposals:
    """Return what the atom moves propose for these data and this prior."""
    _, sizes, powers = problem.reach.T
    cases = problem.parents.sum() + np.exp(log_alpha).sum() + sizes @ abs(powers)
    half_a_parent = 0.5 / (cases + len(log_alpha))

    flattened_prior = _shares(np.exp(0.25 * np.minimum(log_alpha, 0)))
    heavy_tail = _shares(1 / (1 + np.arange(len(log_alpha))))
    births = _shares(flattened_prior + 0.25 * heavy_tail)
    return Proposals(KINDS, np.cumsum(births), math.log(half_a_parent))


def _shares(weights: Floats) -> Floats:
    return weights / weights.sum()
