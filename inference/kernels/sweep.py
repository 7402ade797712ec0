"""One transition of the whole sampler, made of the moves in the other files."""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.kernels.atoms import move_atoms
from gwbayes.inference.kernels.conjugate import update_weights
from gwbayes.inference.kernels.ladder import Ladder, trade
from gwbayes.inference.kernels.pairs import move_pairs
from gwbayes.inference.kernels.problem import Problem
from gwbayes.models.compiled import compiled
from gwbayes.models.sums.imputation import impute


class Schedule(NamedTuple):
    """What a sweep does.

    Attributes
    ----------
    pair_moves, rows
        How many pair moves each rung makes, and the rows that they draw from.
    atom_moves
        How many atom moves each rung makes.
    kinds, births, log_threshold
        The settings of `move_atoms`; `births` has a row for each rung.
    """

    pair_moves: int
    rows: Ints
    atom_moves: Ints
    kinds: Ints
    births: Floats
    log_threshold: float


@compiled
def recount(Z: Ints, counts: Ints) -> None:
    """Set `counts` to the column sums of Z."""
    counts.fill(0)
    for i in range(len(Z)):
        for j in range(len(counts)):
            counts[j] += Z[i, j]


@compiled
def sweep(
    rng: np.random.Generator, problem: Problem, ladder: Ladder, schedule: Schedule, log_pi: Floats, sweeps: int
) -> None:
    """Advance every rung `sweeps` times, and leave in `log_pi` a draw given the table of rung 0.

    A rung that makes atom moves draws pi given Z, moves it with Z summed out, and then draws Z given pi
    exactly, so the three together leave its posterior invariant.
    """
    for _ in range(sweeps):
        for r in range(len(ladder.holds)):
            Z, counts, log_alpha = ladder.Z[ladder.holds[r]], ladder.counts[ladder.holds[r]], ladder.log_alpha[r]
            if schedule.atom_moves[r]:
                update_weights(rng, problem, log_alpha, counts, log_pi)
                move_atoms(
                    rng, problem, log_alpha, log_pi, schedule.log_threshold, schedule.births[r],
                    schedule.kinds, schedule.atom_moves[r],
                )  # fmt: skip
                impute(rng, log_pi, problem.parents, problem.children, Z)
                recount(Z, counts)
        for parity in (0, 1, 0, 1):
            for r in range(len(ladder.holds)):
                Z, counts = ladder.Z[ladder.holds[r]], ladder.counts[ladder.holds[r]]
                move_pairs(
                    rng, problem.parents, schedule.rows, ladder.log_alpha[r], ladder.alpha[r], Z, counts,
                    schedule.pair_moves,
                )  # fmt: skip
            trade(rng, ladder, parity)
    update_weights(rng, problem, ladder.log_alpha[0], ladder.counts[ladder.holds[0]], log_pi)
