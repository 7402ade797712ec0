"""Surrogate transitions: many moves under the surrogate, and one delayed-acceptance test of their end."""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.mcmc.predictor import product
from gwbayes.inference.surrogate.families.family import Family, augment_of, begin_of, log_large_of
from gwbayes.inference.surrogate.moves import Model, Point, explore
from gwbayes.inference.surrogate.thinning.layout import Thinning
from gwbayes.inference.surrogate.thinning.likelihood import log_sightings, log_totals
from gwbayes.inference.surrogate.thinning.moment_filter import total_shares
from gwbayes.models.compiled import compiled, spliced

ESTIMATE, PARTICLES, LENGTHS = range(3)  # The entries of `State.numbers`, with a length for each mode.
_NOISE = 0.3  # The variance of a log estimate that tuning aims at.
_MOST_TRANSITIONS = 6  # Of one mode, in a sweep.


class Plan(NamedTuple):
    """A sweep makes transitions of each mode until they have made their share of the `moves`, or if that is 0 one.

    Tuning aims their length at the `acceptance`, within the `longest` and the `most_particles`.
    """

    moves: float
    second_mode: float
    acceptance: float
    longest: float
    most_particles: float


class State(NamedTuple):
    """The chain.

    Attributes
    ----------
    hidden
        The true cases and then the true imports of the hidden totals.
    moments
        The m of each node, and the variance of the last.
    numbers
        The exact log-likelihood of the data that have a surrogate, or its estimate, or NaN if it has to be found again;
        and the settings that tuning revises.
    """

    point: Point
    hidden: Ints
    moments: Floats
    numbers: Floats


@compiled
def _copy(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@spliced
def transition(
    rng: np.random.Generator,
    family: Family,
    model: Model,
    thinning: Thinning | None,
    plan: Plan,
    state: State,
    mode: int,
    learning: float,
) -> int:
    """Leaves the posterior of the law, the shares and the true sizes invariant, if `learning` is 0.

    Otherwise the settings are tuned at that rate, and the noise of an estimate is measured by making it twice. A state
    without an estimate only gets one. Returns the number of moves.
    """
    shape, shares, sds, vector = state.point
    numbers = state.numbers
    hidden = np.zeros(len(state.hidden), np.int64)
    vector[0] += begin_of(
        family, rng, shape, product(model.predictor.matrix, vector)[: len(model.rough)], mode
    )
    # Short ones get a chain out of a place where the surrogate is poor. Few are needed where it is trusted.
    length, unknown = numbers[LENGTHS + mode], math.isnan(numbers[ESTIMATE])
    trusted = length > 0.8 * plan.longest and rng.random() < 0.8
    moves = 0 if unknown else 1 + int(length * (1 if trusted else 3 * rng.random() ** 2))
    start = Point(shape, shares, sds, vector.copy())
    point, law, rows, nodes, gain = explore(rng, family, model, thinning, start, mode, moves)
    floor, exact = -np.inf if unknown else numbers[ESTIMATE] + gain - rng.standard_exponential(), 0.0
    if thinning is not None:
        exact, estimates = log_sightings(law, thinning, rows, point.shares, np.bool_(False)), np.zeros(2)
        for i in range((2 if learning else 1) if len(hidden) else 0):
            estimates[i] = log_totals(
                rng,
                law,
                thinning.totals,
                rows,
                nodes,
                total_shares(thinning, point.shares),
                numbers[PARTICLES],
                hidden,
            )
            exact += estimates[i] - estimates[0] * i
        if learning and len(hidden):
            noise = 0.5 * (estimates[1] - estimates[0]) ** 2
            surprise = (min(noise / _NOISE, 6.0) if math.isfinite(noise) else 3.0) - 1
            numbers[PARTICLES] = min(
                max(numbers[PARTICLES] * np.exp(0.5 * learning * surprise), 2.0), plan.most_particles
            )
    forced = unknown or numbers[ESTIMATE] == -np.inf
    exact += log_large_of(law, model.periods, rows[: len(nodes)], True, -np.inf if forced else floor - exact)
    if forced or exact > floor:
        for source, target in (
            (point.shape, shape),
            (point.shares, shares),
            (point.sds, sds),
            (point.vector, vector),
        ):
            _copy(source, target)
        for i, count in enumerate(hidden):
            state.hidden[i] = count
        for t in range(len(nodes)):
            state.moments[t] = nodes[t, 0]
        state.moments[-1], numbers[ESTIMATE] = nodes[-1, 1], exact if exact > -np.inf else -np.inf
    if learning and not forced:
        numbers[LENGTHS + mode] = min(
            max(length * np.exp(learning * ((exact > floor) - plan.acceptance)), 2.0), plan.longest
        )
    return moves


@compiled
def trace(
    rng: np.random.Generator,
    family: Family,
    model: Model,
    thinning: Thinning | None,
    plan: Plan,
    state: State,
    sweeps: int,
    learning: float,
    rows: Floats,
) -> None:
    """Fill each row with the point, the moments and the hidden sizes, end to end, after so many more sweeps."""
    shape, shares, sds, vector = state.point
    for row in rows:
        for _ in range(sweeps):
            if thinning is None and augment_of(
                family, rng, shape, model.periods, model.predictor, vector, sds
            ):
                state.numbers[ESTIMATE] = np.nan
            drawn = int(rng.random() < plan.second_mode)
            for mode in range(2):
                wanted, moves, made = plan.moves * (plan.second_mode if mode else 1 - plan.second_mode), 0, 0
                while (
                    (moves < wanted and made < _MOST_TRANSITIONS)
                    if plan.moves
                    else (mode == drawn and not made)
                ):
                    more = transition(rng, family, model, thinning, plan, state, mode, learning)
                    moves, made = moves + more, made + (more > 0)
        place = 0
        for part in (shape, shares, sds, vector, state.moments):
            _copy(part, row[place:])
            place += len(part)
        for i, count in enumerate(state.hidden):
            row[place + i] = count
