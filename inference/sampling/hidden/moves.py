"""Excursions: many moves under the stand-in, and one test of their end against the particles' estimate."""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.sampling.hidden.families import (
    Family,
    Guide,
    begin_of,
    guide_of,
    log_prior_of,
    propose_of,
)
from gwbayes.inference.sampling.hidden.layout import Layout
from gwbayes.inference.sampling.hidden.likelihood import Point, log_sightings, log_stand_in, log_totals
from gwbayes.inference.sampling.paths.path_moves import draw_jump, log_sd_prior
from gwbayes.inference.sampling.paths.transport import Tree, log_step_density, match_sd, step_sd, transport
from gwbayes.models.compiled import compiled

SHAPE, SHARES, SD, LEVELS = range(4)  # The kinds of move.
SD_AT, ESTIMATE, LENGTH, PARTICLES = range(4)  # The entries of `State.numbers`.
_ACCEPTANCE = (
    0.3  # Of an excursion. A short one gains little, since the noise of the estimate refuses many too.
)
_NOISE = 0.3  # The variance of a log estimate that tuning aims at.
_LEAST_SHARE = 1e-5


class Plan(NamedTuple):
    """What the moves need beside the data.

    Attributes
    ----------
    betas
        A row for each uncertain share, with the parameters of its prior. Those shares come first.
    kinds
        The cumulative chances of the kinds of move.
    longest, most_particles
        The bounds of tuning.
    """

    tree: Tree
    betas: Floats
    kinds: Floats
    longest: float
    most_particles: float


class State(NamedTuple):
    """The chain. `numbers` holds the sd of a step, the log estimate of the likelihood, and the two tuned settings."""

    shape: Floats
    levels: Floats
    shares: Floats
    hidden: Ints
    numbers: Floats


@compiled
def _rough(layout: Layout, shares: Floats) -> Floats:
    """What `Family.guide` takes, at these shares."""
    amounts, rough = layout.amounts, np.zeros((len(layout.anchors), 4))
    for t in range(len(rough)):
        for s, share in enumerate(shares):
            rough[t, 1] += amounts[t, s, 0] + amounts[t, s, 2] / share
            rough[t, 2] += amounts[t, s, 1] + amounts[t, s, 3] / share
            rough[t, 3] += amounts[t, s, 4] * (1 - share) / share**2
        rough[t, 0] = (rough[t, 2] + 3 * layout.anchors[t]) / (rough[t, 1] + 3)
    rough[0, 0] = rough[1, 0] if layout.anchors[0] == layout.anchors[1] else layout.anchors[0]
    return rough


@compiled
def _propose_share(rng: np.random.Generator, betas: Floats, shares: Floats) -> float:
    """Step one share on the logit scale, in place, and return the ratio under its prior."""
    i = int(rng.random() * len(betas))
    a, b, old = betas[i, 0], betas[i, 1], shares[i]
    shares[i] = new = 1 / (1 + (1 / old - 1) * np.exp(draw_jump(rng) * np.sqrt(1 / a + 1 / b)))
    return a * np.log(new / old) + b * np.log((1 - new) / (1 - old)) if _LEAST_SHARE < new < 1 else -np.inf


@compiled
def _propose_scores(rng: np.random.Generator, tree: Tree, z: Floats) -> float:
    """Step one score, or renew a part of a run of them. Returns the log ratio of the proposal."""
    free = 1 + max(len(z) - tree.first, 0)
    first = int(rng.random() * free)
    if rng.random() < 0.4:
        z[first + tree.first - 1 if first and rng.random() < 0.8 else 0] += 1.5 * draw_jump(rng)
        return 0.0
    count, log_ratio = min(int(np.exp(rng.random() * np.log(3 * free))), free), 0.0
    fresh = min(1.0, np.exp(1.5 - 3 * rng.random()))
    for i in range(first, first + count):
        t = i % free + tree.first - 1 if i % free else 0
        new = np.sqrt(1 - fresh * fresh) * z[t] + fresh * rng.standard_normal()
        log_ratio, z[t] = log_ratio + 0.5 * (new * new - z[t] * z[t]), new
    return log_ratio


@compiled
def _log_steps(guide: Guide, tree: Tree, sd: float, levels: Floats) -> float:
    return log_step_density(tree, levels, step_sd(guide, tree, sd, levels[0]))


@compiled
def wander(
    rng: np.random.Generator, family: Family, layout: Layout, plan: Plan, state: State, moves: int
) -> tuple[Point, float, float]:
    """The end of so many moves, its sd, and the log of its stand-in over that of the start.

    Each move is reversible under the stand-in's posterior. Most of those on the shape, the shares or the sd hold the
    scores of `transport`, so that the levels follow; the others hold the levels.
    """
    tree, sd, nodes = plan.tree, state.numbers[SD_AT], len(state.levels)
    mode = begin_of(family, rng, state.shape, state.levels)
    point = Point(state.shape, state.levels, np.empty((nodes, 2)), state.shares)
    scratch, z, rough = np.empty((len(layout.totals), 4)), np.empty(nodes), _rough(layout, state.shares)
    guide = guide_of(family, point.shape, rough)
    prior = log_prior_of(family, point.shape, guide, tree, point.levels, point.moments)
    likelihood = start = log_stand_in(family, layout, point, scratch)
    for _ in range(moves):
        chance, kind = rng.random(), 0
        while chance > plan.kinds[kind]:
            kind += 1
        shape, levels, _, shares = point
        new_sd, new_rough, new_guide, log_ratio = sd, rough, guide, 0.0
        if kind == SHAPE:
            shape, log_ratio = propose_of(family, rng, shape, shares, mode)
        elif kind == SHARES:
            shares = shares.copy()
            log_ratio = _propose_share(rng, plan.betas, shares)
            new_rough = _rough(layout, shares)
        elif kind == SD:
            new_sd *= np.exp(draw_jump(rng))
        if not log_ratio > -np.inf:
            continue
        if kind <= SHARES:
            new_guide = guide_of(family, shape, new_rough)
        if kind == LEVELS or rng.random() < 0.85:
            if kind == SHAPE and tree.sd_scale and rng.random() < 0.3:
                new_sd, log_jacobian = match_sd(guide, new_guide, tree, sd)
                log_ratio += log_jacobian
            log_ratio -= transport(guide, tree, sd, levels, z, np.bool_(False))
            if kind == LEVELS:
                log_ratio += _propose_scores(rng, tree, z)
            levels = np.empty(nodes)
            log_ratio += transport(new_guide, tree, new_sd, levels, z, np.bool_(True))
        else:
            log_ratio += _log_steps(new_guide, tree, new_sd, levels) - _log_steps(guide, tree, sd, levels)
        if new_sd != sd:
            log_ratio += log_sd_prior(tree, new_sd) - log_sd_prior(tree, sd)
        new = Point(shape, levels, np.empty((nodes, 2)), shares)
        new_prior = log_prior_of(family, shape, new_guide, tree, levels, new.moments)
        new_likelihood = log_stand_in(family, layout, new, scratch)
        if log_ratio + new_prior + new_likelihood - prior - likelihood > -rng.standard_exponential():
            point, sd, rough, guide, prior, likelihood = (
                new,
                new_sd,
                new_rough,
                new_guide,
                new_prior,
                new_likelihood,
            )
    return point, sd, likelihood - start


@compiled
def make_excursion(
    rng: np.random.Generator, family: Family, layout: Layout, plan: Plan, state: State, learning: float
) -> None:
    """Leaves the posterior of the law, the shares and the true sizes invariant, if `learning` is 0.

    Otherwise the settings are tuned at that rate, and the noise of the estimate is measured by making it twice.
    """
    numbers, hidden = state.numbers, np.zeros(len(state.hidden), np.int64)
    # Short ones get a chain out of a place where the stand-in is poor. Few are needed where it is trusted.
    trusted = numbers[LENGTH] > 0.8 * plan.longest and rng.random() < 0.8
    moves = 1 + int(numbers[LENGTH] * (1 if trusted else 3 * rng.random() ** 2))
    point, sd, gain = wander(rng, family, layout, plan, state, moves)
    exact, totals = log_sightings(family, layout, point, np.bool_(False)), 0.0
    if len(hidden):
        totals = log_totals(rng, family, layout.totals, point, numbers[PARTICLES], hidden)
    accepted = exact + totals - numbers[ESTIMATE] - gain > -rng.standard_exponential()
    if accepted or numbers[ESTIMATE] == -np.inf:
        for target, source in (
            (state.shape, point.shape),
            (state.levels, point.levels),
            (state.shares, point.shares),
        ):
            for i, value in enumerate(source):
                target[i] = value
        for i, count in enumerate(hidden):
            state.hidden[i] = count
        numbers[SD_AT], numbers[ESTIMATE] = sd, exact + totals
    if not learning:
        return
    numbers[LENGTH] = min(
        max(numbers[LENGTH] * np.exp(learning * (accepted - _ACCEPTANCE)), 2.0), plan.longest
    )
    if len(hidden):
        noise = (
            0.5 * (totals - log_totals(rng, family, layout.totals, point, numbers[PARTICLES], hidden)) ** 2
        )
        surprise = (min(noise / _NOISE, 6.0) if math.isfinite(noise) else 3.0) - 1
        numbers[PARTICLES] *= np.exp(0.5 * learning * surprise)
        numbers[PARTICLES] = min(max(numbers[PARTICLES], 2.0), plan.most_particles)


@compiled
def trace(
    rng: np.random.Generator,
    family: Family,
    layout: Layout,
    plan: Plan,
    state: State,
    excursions: int,
    learning: float,
    rows: Floats,
) -> None:
    """Fill each row with the fields of the state, end to end, after so many more excursions."""
    for row in rows:
        for _ in range(excursions):
            make_excursion(rng, family, layout, plan, state, learning)
        place = 0
        for part in (state.shape, state.levels, state.shares):
            for value in part:
                row[place], place = value, place + 1
        for count in state.hidden:
            row[place], place = count, place + 1
        row[place] = state.numbers[SD_AT]
