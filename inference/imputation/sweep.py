"""One transition of the whole sampler, made of the moves in the other files."""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.imputation.atom_moves import move_atoms
from gwbayes.inference.imputation.atom_proposals import Proposals
from gwbayes.inference.imputation.pair_moves import move_pairs
from gwbayes.inference.imputation.problem import Problem
from gwbayes.inference.imputation.surrogate_transitions import Transitions, make_transitions
from gwbayes.inference.imputation.tempering import Ladder, trade
from gwbayes.inference.imputation.weight_moves import update_weights
from gwbayes.models.compiled import compiled, spliced
from gwbayes.models.sums.given_total import impute

TURNS = 4  # Of pair moves and trades, in a sweep.


class Schedule(NamedTuple):
    """What a sweep does.

    Attributes
    ----------
    pair_moves, rows
        How many pair moves each rung makes, and the rows that they draw from.
    atom_moves, surrogate transitions
        How many atom moves rung 0 makes under the exact likelihood, and its surrogate transitions.
    proposals
        What both propose.
    """

    pair_moves: int
    rows: Ints
    atom_moves: int
    transitions: Transitions
    proposals: Proposals


@compiled
def recount(Z: Ints, counts: Ints) -> None:
    """Set `counts` to the column sums of Z."""
    counts.fill(0)
    for i in range(len(Z)):
        for j in range(len(counts)):
            counts[j] += Z[i, j]


@spliced
def sweep(
    rng: np.random.Generator,
    problem: Problem,
    ladder: Ladder,
    schedule: Schedule,
    log_pi: Floats,
    sweeps: int,
) -> int:
    """Advance every rung `sweeps` times, and leave in `log_pi` a draw given the table of rung 0.

    Rung 0 draws pi given Z, moves it with Z summed out, and draws Z given pi exactly; the three together
    leave its posterior invariant. Then all rungs make pair moves and trade. Returns the number of accepted
    surrogate transitions.
    """
    cold = ladder.log_alpha[0]
    accepted = 0
    for _ in range(sweeps):
        update_weights(rng, problem.selection, cold, ladder.counts[ladder.holds[0]], log_pi)
        accepted += move_and_impute(rng, problem, ladder, schedule, log_pi)
        for turn in range(TURNS):
            for rung in range(len(ladder.holds)):
                move_rung(rng, problem, ladder, schedule, rung)
            trade(rng, ladder, turn % 2)
    update_weights(rng, problem.selection, cold, ladder.counts[ladder.holds[0]], log_pi)
    return accepted


@spliced
def move_and_impute(
    rng: np.random.Generator, problem: Problem, ladder: Ladder, schedule: Schedule, log_pi: Floats
) -> int:
    """Move pi with Z summed out, and then draw the table of rung 0 given it. Returns the accepted transitions."""
    cold = ladder.log_alpha[0]
    accepted = 0
    if schedule.transitions.number:
        accepted = make_transitions(rng, problem, schedule.transitions, cold, log_pi, schedule.proposals)
    if schedule.atom_moves:
        surrogate = schedule.transitions.surrogate
        move_atoms(
            rng, problem, surrogate, np.bool_(True), cold, log_pi, schedule.proposals, schedule.atom_moves
        )
    held = ladder.holds[0]
    impute(rng, log_pi, problem.parents, problem.children, ladder.Z[held])
    recount(ladder.Z[held], ladder.counts[held])
    return accepted


@spliced
def move_rung(
    rng: np.random.Generator, problem: Problem, ladder: Ladder, schedule: Schedule, rung: int
) -> None:
    """Make the pair moves of one rung."""
    held = ladder.holds[rung]
    move_pairs(
        rng,
        problem.parents,
        schedule.rows,
        ladder.log_alpha[rung],
        ladder.alpha[rung],
        ladder.Z[held],
        ladder.counts[held],
        schedule.pair_moves,
    )


class Trace(NamedTuple):
    """Room for some draws: their log weights, the scale that PyMC's coordinates add to those, and Z or its sums."""

    log_pi: Floats
    log_totals: Floats
    counts: Ints
    Z: Ints


@compiled
def trace(
    rng: np.random.Generator,
    problem: Problem,
    ladder: Ladder,
    schedule: Schedule,
    log_pi: Floats,
    sweeps: int,
    kept: Trace,
) -> int:
    """`sweep` for each draw of `kept`, or just once if it has room for none. Returns the accepted transitions."""
    accepted = 0
    for draw in range(max(len(kept.log_pi), 1)):
        accepted += sweep(rng, problem, ladder, schedule, log_pi, sweeps)
        if not len(kept.log_pi):
            break
        kept.log_totals[draw], held = rng.standard_normal(), ladder.holds[0]
        for j in range(len(log_pi)):
            kept.log_pi[draw, j], kept.counts[draw, j] = log_pi[j], ladder.counts[held, j]
            for i in range(kept.Z.shape[1]):
                kept.Z[draw, i, j] = ladder.Z[held, i, j]
    return accepted
