"""The kernel of the imputation engine: the paper's Algorithm 1, with two more kinds of move.

The paper's Gibbs sampler alternates `update_pi`, which is pi given Z, with `impute_Z`, which is Z given pi and the
totals. Under a DP those two alone stall: once no parent has j offspring, pi_j is drawn as nearly 0, and j does not
return. So a sweep also moves pi with Z summed out, and Z with pi integrated out.

    state, info = sweep(rng, target, tuning, state)

To spare allocations, a kernel updates the arrays of its state in place.
"""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.imputation.atom_moves import move_atoms
from gwbayes.inference.imputation.atom_proposals import Proposals
from gwbayes.inference.imputation.pair_moves import move_pairs
from gwbayes.inference.imputation.problem import Target
from gwbayes.inference.imputation.surrogate_transitions import Transitions, make_transitions
from gwbayes.inference.imputation.tempering import COLD, Ladder, Replicas, trade
from gwbayes.inference.imputation.weight_moves import update_weights
from gwbayes.models.compiled import compiled, spliced
from gwbayes.models.sums.given_total import impute

TURNS = 4  # Of pair moves and trades, in a sweep.


class State(NamedTuple):
    """The state of a chain: the offspring law, and a table Z for each rung. The chain's own Z is the cold rung's."""

    log_pi: Floats
    replicas: Replicas


class Schedule(NamedTuple):
    """How many moves of each kind a sweep makes.

    Attributes
    ----------
    transitions, atom_moves
        The surrogate transitions, and the number of atom moves under the exact likelihood.
    proposals
        What both of those propose.
    pair_moves, rows
        The number of pair moves of a rung in each turn, and the rows of Z that they draw from.
    """

    transitions: Transitions
    atom_moves: int
    proposals: Proposals
    pair_moves: int
    rows: Ints


class Tuning(NamedTuple):
    """The settings of a sweep. They bear on how quickly the chain mixes, and never on what it converges to."""

    schedule: Schedule
    ladder: Ladder


class Info(NamedTuple):
    """What tuning learns from some sweeps.

    Attributes
    ----------
    accepted
        The number of surrogate transitions that were accepted.
    refused
        The expected number of trades that rungs r and r + 1 refused.
    """

    accepted: int
    refused: Floats


@spliced
def sweep(rng: np.random.Generator, target: Target, tuning: Tuning, state: State) -> tuple[State, Info]:
    """Make one sweep, which leaves each rung's posterior of Z invariant.

    It ends with moves that integrate pi out. So call `update_pi` before reading pi, as the next sweep does.
    """
    update_pi(rng, target, state)
    accepted = move_pi(rng, target, tuning.schedule, state.log_pi)
    impute_Z(rng, target, state)

    rungs = len(state.replicas.holds)
    refused = np.zeros(rungs - 1)
    for turn in range(TURNS):
        for rung in range(rungs):
            move_Z(rng, target, tuning, state.replicas, rung)
        trade(rng, tuning.ladder, state.replicas, turn % 2, refused)
    return state, Info(accepted, refused)


@spliced
def update_pi(rng: np.random.Generator, target: Target, state: State) -> None:
    """Update pi given Z: step 2 of the paper. It is a draw from Dirichlet(alpha + the column sums of Z)."""
    counts = state.replicas.counts[state.replicas.holds[COLD]]
    update_weights(rng, target.problem.selection, target.log_alpha, counts, state.log_pi)


@spliced
def impute_Z(rng: np.random.Generator, target: Target, state: State) -> None:
    """Draw Z given pi and the totals: step 1 of the paper."""
    held = state.replicas.holds[COLD]
    Z = state.replicas.Z[held]
    impute(rng, state.log_pi, target.problem.parents, target.problem.children, Z)
    recount(Z, state.replicas.counts[held])


@spliced
def move_pi(rng: np.random.Generator, target: Target, schedule: Schedule, log_pi: Floats) -> int:
    """Move pi with Z summed out, leaving p(pi | totals) invariant. Return the accepted surrogate transitions."""
    accepted = 0
    if schedule.transitions.number:
        accepted = make_transitions(rng, target, schedule.transitions, schedule.proposals, log_pi)
    if schedule.atom_moves:
        exact = np.bool_(True)  # A literal would have Numba compile `move_atoms` twice.
        surrogate = schedule.transitions.surrogate
        move_atoms(rng, target, surrogate, exact, schedule.proposals, log_pi, schedule.atom_moves)
    return accepted


@spliced
def move_Z(rng: np.random.Generator, target: Target, tuning: Tuning, replicas: Replicas, rung: int) -> None:
    """Move the table of one rung with pi integrated out, leaving that rung's p(Z | totals) invariant."""
    held = replicas.holds[rung]
    move_pairs(
        rng,
        target.problem.parents,
        tuning.schedule.rows,
        tuning.ladder.log_alpha[rung],
        tuning.ladder.alpha[rung],
        replicas.Z[held],
        replicas.counts[held],
        tuning.schedule.pair_moves,
    )


@compiled
def recount(Z: Ints, counts: Ints) -> None:
    """Set `counts` to the column sums of Z."""
    counts.fill(0)
    for i in range(len(Z)):
        for j in range(len(counts)):
            counts[j] += Z[i, j]


@compiled
def add_info(total: Info, info: Info) -> Info:
    """Return the info of two runs of sweeps together."""
    refused = total.refused.copy()
    for rung in range(len(refused)):
        refused[rung] += info.refused[rung]
    return Info(total.accepted + info.accepted, refused)


class Trace(NamedTuple):
    """Room for some draws, on the first axis: log pi, the column sums of Z, and as many of its rows as are kept."""

    log_pi: Floats
    counts: Ints
    Z: Ints

    @classmethod
    def empty(cls, draws: int, rows: int, atoms: int) -> "Trace":
        """Return a trace that is yet to be filled."""
        return cls(
            log_pi=np.empty((draws, atoms)),
            counts=np.empty((draws, atoms), np.int64),
            Z=np.empty((draws, rows, atoms), np.int64),
        )


@compiled
def run_chain(
    rng: np.random.Generator, target: Target, tuning: Tuning, state: State, sweeps: int, trace: Trace
) -> tuple[State, Info]:
    """Fill `trace` with draws of pi and Z that are `sweeps` apart. If it has no room, just move on by one draw.

    One kernel serves both ends, since each caller of `sweep` would take long to compile.
    """
    room = len(trace.log_pi)
    total = Info(0, np.zeros(len(state.replicas.holds) - 1))
    for draw in range(max(room, 1)):
        for _ in range(sweeps):
            state, info = sweep(rng, target, tuning, state)
            total = add_info(total, info)
        update_pi(rng, target, state)
        if room:
            _keep(state, trace, draw)
            rng.standard_normal()  # As in `ImputationSampler.advance`, so that a seed gives the same draws either way.
    return state, total


@compiled
def _keep(state: State, trace: Trace, draw: int) -> None:
    held = state.replicas.holds[COLD]
    for j in range(len(state.log_pi)):
        trace.log_pi[draw, j] = state.log_pi[j]
        trace.counts[draw, j] = state.replicas.counts[held, j]
        for i in range(trace.Z.shape[1]):
            trace.Z[draw, i, j] = state.replicas.Z[held, i, j]
