"""The settings of surrogate transitions: which moves they make and how many, and how those numbers adapt."""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.inference.surrogate.families.family import Setup
from gwbayes.inference.surrogate.target import Target
from gwbayes.inference.surrogate.thinning.kernel_data import Thinning
from gwbayes.inference.surrogate.thinning.likelihood import free_shares
from gwbayes.models.compiled import compiled

SHAPE, SHARES, SD, WHITE, SINGLE = range(5)  # The kinds of move.
MODES = 2  # The ways in which a family may propose shapes. A transition has one mode throughout.

_CASE_SHAPE_MOVES = 3.0  # In a sweep of a regression on cases.
_DEAREST_FILTER = 20_000.0  # In the units of `DRAW_BUDGET`.
_AIMED_NOISE = 0.3  # The variance of a log estimate that tuning aims at.


class Plan(NamedTuple):
    """The settings that follow from the model alone.

    Attributes
    ----------
    chances
        The cumulative chances of the kinds of move.
    matched
        The chance that a move on the shape takes a learned sd along, by `match_quantile`.
    moves, second_mode
        A sweep makes transitions of each mode until they have made that mode's share of the `moves`. If `moves` is 0,
        it makes one transition, of a random mode. `second_mode` is the share of mode 1.
    acceptance, longest, most_particles
        The rate at which tuning aims the length of the transitions, and its limits.
    """

    chances: Floats
    matched: float
    moves: float
    second_mode: float
    acceptance: float
    longest: float
    most_particles: float


class Tuning(NamedTuple):
    """The plan, and the settings that adapt at the rate `learning`: the length of each mode, and the particles."""

    plan: Plan
    lengths: Floats
    particles: float
    learning: float = 0.0


class TransitionInfo(NamedTuple):
    """How a transition went.

    Attributes
    ----------
    tested, passed
        Whether the test could refuse the end of the moves, and whether the end passed it.
    repeated, noise
        Whether the likelihood was estimated twice, and if so half the squared difference of the logs.
    """

    mode: int
    moves: int
    tested: bool
    passed: bool
    repeated: bool
    noise: float


def plan_for_seen(setup: Setup, target: Target, by_case: bool) -> Plan:
    """Plan the moves for data in which every case was seen.

    In a regression `by_case` the shape has a Gibbs move that leaves little to do, and every coefficient touches most
    nodes.
    """
    coefficients = len(target.predictor.term_of)
    moves = np.zeros(SINGLE + 1)
    if by_case:
        moves[SHAPE] = _CASE_SHAPE_MOVES
        moves[WHITE] = 6.0 + 2 * coefficients
    else:
        moves[SHAPE] = setup.shape_moves
        moves[SD] = 0.45 * setup.predictor_moves * len(target.learned)
        moves[WHITE] = 0.4 * setup.predictor_moves
        if coefficients:
            moves[SINGLE] = 0.15 * setup.predictor_moves
    longest = moves.sum()
    if setup.second_mode:
        longest *= 0.35
    return Plan(
        chances=_cumulative_chances(moves),
        matched=_matched_chance(target, most=0.9),
        moves=0.85 * moves.sum(),
        second_mode=setup.second_mode,
        acceptance=0.65,
        longest=longest,
        most_particles=0.0,
    )


def plan_for_thinned(setup: Setup, target: Target, thinning: Thinning) -> Plan:
    """Plan the moves for data that miss cases. Their exact test is dear, so a sweep is one long transition."""
    coefficients = len(target.predictor.term_of)
    moves = np.zeros(SINGLE + 1)
    moves[SHAPE] = setup.thinned_moves
    moves[SHARES] = 6.0 * free_shares(thinning)
    moves[SD] = 15.0 * len(target.learned)
    moves[WHITE] = max(4.0 + 4 * coefficients, 0.1 * setup.thinned_moves)
    affordable_particles = _DEAREST_FILTER / (thinning.costs(setup.atoms).particle + 1)
    return Plan(
        chances=_cumulative_chances(moves),
        matched=_matched_chance(target, most=0.3),
        moves=0.0,
        second_mode=setup.second_mode,
        acceptance=0.3,
        longest=moves.sum(),
        most_particles=float(np.clip(affordable_particles, 8, 2_000)),
    )


def _cumulative_chances(moves: Floats) -> Floats:
    running = moves.cumsum()
    return running / running[-1]


def _matched_chance(target: Target, most: float) -> float:
    """Return `Plan.matched`. A long path fixes its sd within a cell of the histogram, so it gains little by that."""
    if not len(target.learned):
        return 0.0
    return most / (1 + len(target.predictor.term_of) / 50)


@compiled
def adapted(tuning: Tuning, info: TransitionInfo) -> Tuning:
    """Return the settings after one step of stochastic approximation toward the aims of the plan."""
    plan = tuning.plan
    particles = tuning.particles
    if info.repeated:
        noise_ratio = min(info.noise / _AIMED_NOISE, 6.0) if math.isfinite(info.noise) else 3.0
        particles *= np.exp(0.5 * tuning.learning * (noise_ratio - 1))
        particles = min(max(particles, 2.0), plan.most_particles)
    lengths = tuning.lengths.copy()
    if info.tested:
        length = lengths[info.mode] * np.exp(tuning.learning * (info.passed - plan.acceptance))
        lengths[info.mode] = min(max(length, 2.0), plan.longest)
    return Tuning(plan, lengths, particles, tuning.learning)
