"""Surrogate transitions (Liu 2001): many moves under the surrogate, and one delayed-acceptance test of their end."""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Ints
from gwbayes.inference.mcmc.predictor import product
from gwbayes.inference.surrogate.families.family import augment_of, begin_of, log_large_exact_of
from gwbayes.inference.surrogate.moves import End, explore
from gwbayes.inference.surrogate.state import Draws, Point, State, TrueSizes, write_draw
from gwbayes.inference.surrogate.target import Target, law_at
from gwbayes.inference.surrogate.thinning.kernel_data import Thinning
from gwbayes.inference.surrogate.thinning.likelihood import log_sightings
from gwbayes.inference.surrogate.thinning.moment_filter import crowding_of, total_shares
from gwbayes.inference.surrogate.thinning.open_totals import IMPORT_RATE_PLACE, impute_imports, log_open_exact
from gwbayes.inference.surrogate.thinning.particle_filter import estimate_totals
from gwbayes.inference.surrogate.tuning import MODES, Plan, TransitionInfo, Tuning, adapted
from gwbayes.models.compiled import compiled, spliced

_MOST_TRANSITIONS = 6  # Of one mode, in a sweep.


class ThinnedEstimate(NamedTuple):
    """The log of an unbiased estimate for the data that miss cases. The last two fields go to `TransitionInfo`."""

    log_likelihood: float
    true_sizes: TrueSizes
    repeated: bool
    noise: float


@compiled
def run(
    rng: np.random.Generator,
    target: Target,
    thinning: Thinning | None,
    tuning: Tuning,
    state: State,
    sweeps: int,
    draws: Draws,
) -> tuple[State, Tuning]:
    """Fill `draws`, with so many sweeps before each. The arrays of the state that is given may be changed."""
    for draw in range(len(draws.shapes)):
        for _ in range(sweeps):
            state, tuning = sweep(rng, target, thinning, tuning, state)
        write_draw(draws, draw, state)
    return state, tuning


@compiled
def draw_unknown_imports(rng: np.random.Generator, target: Target, thinning: Thinning, draws: Draws) -> Ints:
    """Draw the unknown imports among each total, with a row for each of `draws`."""
    imports = np.empty((len(draws.shapes), len(thinning.open_rows.rows)), np.int64)
    for draw in range(len(imports)):
        point = Point(draws.shapes[draw], draws.shares[draw], draws.sds[draw], draws.vectors[draw])
        law = law_at(target.family, target.periods, target.guesses, thinning, point)
        levels = product(target.predictor.matrix, point.vector)
        impute_imports(rng, law, thinning.open_rows, levels, point.shares[IMPORT_RATE_PLACE], imports[draw])
    return imports


@spliced
def sweep(
    rng: np.random.Generator, target: Target, thinning: Thinning | None, tuning: Tuning, state: State
) -> tuple[State, Tuning]:
    """Make the family's Gibbs move if it has one, and then the transitions of each mode.

    Unless the tuning is learning, this leaves the posterior invariant.
    """
    if thinning is None and augment_of(target.family, rng, state.point, target.periods, target.predictor):
        state = State(state.point, state.true_sizes, state.nodes, np.nan)

    drawn_mode = int(rng.random() < tuning.plan.second_mode)
    for mode in range(MODES):
        wanted = _moves_wanted(tuning.plan, mode, drawn_mode)
        moves = 0
        transitions = 0
        while moves < wanted and transitions < _MOST_TRANSITIONS:
            state, info = transition(rng, target, thinning, tuning, state, mode)
            if tuning.learning:
                tuning = adapted(tuning, info)
            if info.moves:
                moves += info.moves
                transitions += 1
    return state, tuning


@compiled
def _moves_wanted(plan: Plan, mode: int, drawn_mode: int) -> float:
    """Return the fewest moves that a sweep is to make in one mode."""
    if not plan.moves:
        return 1.0 if mode == drawn_mode else 0.0
    share = plan.second_mode if mode else 1 - plan.second_mode
    return plan.moves * share


@spliced
def transition(
    rng: np.random.Generator,
    target: Target,
    thinning: Thinning | None,
    tuning: Tuning,
    state: State,
    mode: int,
) -> tuple[State, TransitionInfo]:
    """Make one transition, which leaves the posterior of the law, the shares and the true sizes invariant.

    A state whose likelihood is unknown makes no moves, and only gets its likelihood.
    """
    shape, shares, sds, vector = state.point
    node_levels = product(target.predictor.matrix, vector)[: len(state.nodes)]
    vector[0] += begin_of(target.family, rng, shape, node_levels, mode)

    known = not math.isnan(state.log_likelihood)
    moves = _draw_moves(rng, tuning, mode, known)
    end = explore(rng, target, thinning, tuning.plan, Point(shape, shares, sds, vector.copy()), mode, moves)

    threshold = -np.inf  # What the exact log-likelihood of the end has to exceed.
    if known:
        threshold = state.log_likelihood + end.surrogate_gain - rng.standard_exponential()
    tested = state.log_likelihood > -np.inf

    if thinning is None:
        thinned = ThinnedEstimate(0.0, state.true_sizes, False, 0.0)
    else:
        thinned = _estimate_thinned(rng, thinning, tuning, end)
    floor = threshold - thinned.log_likelihood if tested else -np.inf
    log_large = log_large_exact_of(end.law, target.periods.large, end.evaluation.levels, floor)
    log_likelihood = thinned.log_likelihood + log_large
    if math.isnan(log_likelihood):
        log_likelihood = -np.inf

    passed = log_likelihood > threshold
    info = TransitionInfo(mode, moves, tested, passed, thinned.repeated, thinned.noise)
    if tested and not passed:
        return state, info
    return State(end.point, thinned.true_sizes, end.evaluation.nodes, log_likelihood), info


@compiled
def _draw_moves(rng: np.random.Generator, tuning: Tuning, mode: int, known: bool) -> int:
    """Draw the number of moves in a transition, which is 0 unless the likelihood of its start is `known`.

    Short transitions get a chain out of a place where the surrogate is poor. Few are needed where it is trusted.
    """
    length = tuning.lengths[mode]
    trusted = length > 0.8 * tuning.plan.longest and rng.random() < 0.8
    if not known:
        return 0
    if not trusted:
        length *= 3 * rng.random() ** 2
    return 1 + int(length)


@spliced
def _estimate_thinned(
    rng: np.random.Generator, thinning: Thinning, tuning: Tuning, end: End
) -> ThinnedEstimate:
    """Estimate the likelihood of the data that miss cases. While tuning, a second estimate measures the noise."""
    _, levels, nodes = end.evaluation
    sightings = log_sightings(end.law, thinning, levels, end.point.shares, np.bool_(False))
    if len(thinning.open_rows.rows):
        sightings += log_open_exact(end.law, thinning.open_rows, levels, end.point.shares[IMPORT_RATE_PLACE])
    shares = total_shares(thinning, end.point.shares)
    crowding = crowding_of(thinning, levels)
    estimate, true_sizes = estimate_totals(
        rng, end.law, thinning.totals, levels, nodes, shares, crowding, tuning.particles
    )

    repeated = tuning.learning > 0 and len(thinning.totals) > 0
    noise = 0.0
    if repeated:
        second, true_sizes = estimate_totals(
            rng, end.law, thinning.totals, levels, nodes, shares, crowding, tuning.particles
        )
        noise = 0.5 * (second - estimate) ** 2
        if estimate > -np.inf:
            estimate = second
    return ThinnedEstimate(sightings + estimate, true_sizes, repeated, noise)
