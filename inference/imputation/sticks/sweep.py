"""One transition of the sampler under sticks: the moves for a Dirichlet, each corrected to their prior."""

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.imputation.problem import Problem
from gwbayes.inference.imputation.sticks.prior import Sticks, break_sticks, draw_sticks, log_tail_weight
from gwbayes.inference.imputation.sweep import TURNS, Schedule, move_and_impute, move_rung
from gwbayes.inference.imputation.tempering import Ladder, trade
from gwbayes.models.compiled import compiled, spliced


@compiled
def sweep_sticks(
    rng: np.random.Generator,
    problem: Problem,
    ladder: Ladder,
    schedule: Schedule,
    sticks: Sticks,
    known: Ints,
    log_pi: Floats,
    sweeps: int,
) -> int:
    """As `sweep.sweep`, with `sticks` as the prior of rung 0, and `known` the counts that are not in doubt.

    The proposals of `schedule` must hold the sticks' tail powers. The hotter rungs keep their Dirichlet priors.
    """
    accepted = 0
    for _ in range(sweeps):
        break_sticks(draw_sticks(rng, sticks, _counts(ladder, known)), log_pi)
        accepted += move_and_impute(rng, problem, ladder, schedule, log_pi)
        for turn in range(TURNS):
            _move_cold_rung(rng, problem, ladder, schedule, sticks, known)
            for rung in range(1, len(ladder.holds)):
                move_rung(rng, problem, ladder, schedule, rung)
            _trade(rng, ladder, turn % 2, sticks, known)
    break_sticks(draw_sticks(rng, sticks, _counts(ladder, known)), log_pi)
    return accepted


@compiled
def _counts(ladder: Ladder, known: Ints) -> Ints:
    """The counts of rung 0, with the known ones."""
    counts = known.copy()
    for j in range(len(counts)):
        counts[j] += ladder.counts[ladder.holds[0], j]
    return counts


@compiled
def _refuses(rng: np.random.Generator, sticks: Sticks, before: Ints, after: Ints) -> bool:
    """The second stage of a delayed acceptance, for a move that is reversible under the Dirichlet part."""
    return log_tail_weight(sticks, after) - log_tail_weight(sticks, before) < -rng.standard_exponential()


@spliced
def _move_cold_rung(
    rng: np.random.Generator,
    problem: Problem,
    ladder: Ladder,
    schedule: Schedule,
    sticks: Sticks,
    known: Ints,
) -> None:
    """Make the pair moves of rung 0, and undo them if the sticks refuse."""
    held = ladder.holds[0]
    Z = ladder.Z[held].copy()
    before = _counts(ladder, known)
    move_rung(rng, problem, ladder, schedule, 0)
    if _refuses(rng, sticks, before, _counts(ladder, known)):
        for j in range(len(known)):
            ladder.counts[held, j] = before[j] - known[j]
            for i in range(len(Z)):
                ladder.Z[held, i, j] = Z[i, j]


@spliced
def _trade(rng: np.random.Generator, ladder: Ladder, parity: int, sticks: Sticks, known: Ints) -> None:
    """Let the rungs trade, and undo the trade of rung 0 if the sticks refuse."""
    held = ladder.holds[0]
    before = _counts(ladder, known)
    trade(rng, ladder, parity)
    if ladder.holds[0] != held and _refuses(rng, sticks, before, _counts(ladder, known)):
        ladder.holds[1] = ladder.holds[0]
        ladder.holds[0] = held
