"""The kernel under sticks: the moves for a Dirichlet, each corrected to their prior."""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.imputation.problem import Target
from gwbayes.inference.imputation.sticks.prior import Sticks, break_sticks, draw_sticks, log_tail_weight
from gwbayes.inference.imputation.sweep import (
    TURNS,
    Info,
    State,
    Tuning,
    add_info,
    impute_Z,
    move_pi,
    move_Z,
)
from gwbayes.inference.imputation.tempering import COLD, Ladder, Replicas, trade
from gwbayes.models.compiled import compiled, spliced


class StickTarget(NamedTuple):
    """The posterior under the Dirichlet part of the prior, the whole prior, and the counts that are not in doubt."""

    dirichlet: Target
    sticks: Sticks
    known: Ints


def run_sticks(
    rng: np.random.Generator, target: StickTarget, tuning: Tuning, state: State, sweeps: int
) -> tuple[State, Info]:
    """Move on by one draw of `sweeps` sweeps, with the sticks as the prior of the cold rung.

    The hotter rungs keep their Dirichlet priors.
    """
    proposals = tuning.schedule.proposals._replace(tail_powers=target.sticks.tail_powers)
    schedule = tuning.schedule._replace(proposals=proposals)
    return _run(rng, target, Tuning(schedule, tuning.ladder), state, sweeps)


@compiled
def _run(
    rng: np.random.Generator, target: StickTarget, tuning: Tuning, state: State, sweeps: int
) -> tuple[State, Info]:
    total = Info(0, np.zeros(len(state.replicas.holds) - 1))
    for _ in range(sweeps):
        state, info = _sweep(rng, target, tuning, state)
        total = add_info(total, info)
    _update_pi(rng, target, state)
    return state, total


@spliced
def _sweep(rng: np.random.Generator, target: StickTarget, tuning: Tuning, state: State) -> tuple[State, Info]:
    """Do as `sweep.sweep`. The proposals of the atom moves must hold the sticks' tail powers."""
    _update_pi(rng, target, state)
    accepted = move_pi(rng, target.dirichlet, tuning.schedule, state.log_pi)
    impute_Z(rng, target.dirichlet, state)

    rungs = len(state.replicas.holds)
    refused = np.zeros(rungs - 1)
    for turn in range(TURNS):
        _move_cold_Z(rng, target, tuning, state.replicas)
        for rung in range(COLD + 1, rungs):
            move_Z(rng, target.dirichlet, tuning, state.replicas, rung)
        _trade(rng, target, tuning.ladder, state.replicas, turn % 2, refused)
    return state, Info(accepted, refused)


@spliced
def _update_pi(rng: np.random.Generator, target: StickTarget, state: State) -> None:
    """Draw the sticks given Z, and set pi to their weights."""
    log_odds = draw_sticks(rng, target.sticks, _cold_counts(state.replicas, target.known))
    break_sticks(log_odds, state.log_pi)


@spliced
def _move_cold_Z(rng: np.random.Generator, target: StickTarget, tuning: Tuning, replicas: Replicas) -> None:
    """Make the pair moves of the cold rung, and undo them if the sticks refuse."""
    held = replicas.holds[COLD]
    Z_before = replicas.Z[held].copy()
    before = _cold_counts(replicas, target.known)
    move_Z(rng, target.dirichlet, tuning, replicas, COLD)
    if _refuses(rng, target.sticks, before, _cold_counts(replicas, target.known)):
        for j in range(len(before)):
            replicas.counts[held, j] = before[j] - target.known[j]
            for i in range(len(Z_before)):
                replicas.Z[held, i, j] = Z_before[i, j]


@spliced
def _trade(
    rng: np.random.Generator,
    target: StickTarget,
    ladder: Ladder,
    replicas: Replicas,
    parity: int,
    refused: Floats,
) -> None:
    """Let the rungs trade, and undo the trade of the cold rung if the sticks refuse."""
    holds = replicas.holds
    held = holds[COLD]
    before = _cold_counts(replicas, target.known)
    trade(rng, ladder, replicas, parity, refused)
    if holds[COLD] != held and _refuses(rng, target.sticks, before, _cold_counts(replicas, target.known)):
        holds[COLD + 1] = holds[COLD]
        holds[COLD] = held


@compiled
def _cold_counts(replicas: Replicas, known: Ints) -> Ints:
    """Return the counts of the cold rung, with the known ones."""
    counts = known.copy()
    for j in range(len(counts)):
        counts[j] += replicas.counts[replicas.holds[COLD], j]
    return counts


@compiled
def _refuses(rng: np.random.Generator, sticks: Sticks, before: Ints, after: Ints) -> bool:
    """Make the second test of a delayed acceptance, for a move that is reversible under the Dirichlet part."""
    log_ratio = log_tail_weight(sticks, after) - log_tail_weight(sticks, before)
    return log_ratio < -rng.standard_exponential()
