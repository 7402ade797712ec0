"""Hamiltonian moves on the scores of the guide, and Metropolis moves on the scales with those scores held.

Both leave the target invariant whatever the guide is, because each is accepted on the target's own density.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from gwbayes.data.checks import Floats
from gwbayes.inference.sampling.daily import exact_target, reported_target
from gwbayes.inference.sampling.daily.envelope import Envelope, factorise, offset, scores_of, solve
from gwbayes.inference.sampling.daily.levels import Levels
from gwbayes.inference.sampling.daily.scales import (
    STEP,
    Proposals,
    ScalePrior,
    Variances,
    log_scale_prior,
    propose,
    variances_at,
)
from gwbayes.models.compiled import compiled

_MOST_STEPS = 24
_DENSITIES: dict[type, Any] = {
    reported_target.Series: reported_target.log_density,
    exact_target.Parentage: exact_target.log_density,
}


class Guide(NamedTuple):
    """J (u - centre) + `residuals` is normal, with the `variances` of the scales."""

    centre: Floats
    envelope: Envelope
    residuals: Floats
    variances: Variances


class State(NamedTuple):
    """A point, its density, and the guide at its scales. Its scores are L' (u - centre) + `shift`."""

    u: Floats
    scales: Floats
    height: float
    gradient: Floats
    lower: Floats
    shift: Floats
    log_det: float


def log_density(data: Any, levels: Levels, u: Floats, scales: Floats) -> tuple[float, Floats]:
    """Without the prior of the scales; and its gradient in `u`. The type of `data` picks the view, also in a kernel."""
    return _DENSITIES[type(data)](data, levels, u, scales)


@overload(log_density)
def _log_density_in_a_kernel(data, levels, u, scales):  # type: ignore[no-untyped-def]
    density = _DENSITIES[data.instance_class]
    return lambda data, levels, u, scales: density(data, levels, u, scales)


@compiled
def state_at(data: Any, levels: Levels, guide: Guide, u: Floats, scales: Floats) -> State:
    """The state of this point."""
    height, gradient = log_density(data, levels, u, scales)
    lower, shift, log_det = factorise(guide.envelope, variances_at(guide.variances, scales), guide.residuals)
    return State(u, scales, height, gradient, lower, shift, log_det)


@compiled
def _chance(log_ratio: float) -> float:
    return np.exp(min(log_ratio, 0.0)) if math.isfinite(log_ratio) else 0.0


@compiled
def _move_scores(
    rng: np.random.Generator, data: Any, levels: Levels, guide: Guide, state: State, usual: float
) -> tuple[State, float]:
    """About a quarter turn. The guide's part of the motion is a rotation, and is exact (Shahbaba et al. 2014)."""
    envelope, angle = guide.envelope, usual * (0.7 + 0.3 * rng.random())
    cos, sin = math.cos(angle), math.sin(angle)
    u, scales, height, gradient, lower, shift, log_det = state
    scores, momentum = scores_of(envelope, lower, u - guide.centre) + shift, np.empty(len(u))
    for i in range(len(u)):
        momentum[i] = rng.standard_normal()
    energy = 0.5 * (momentum**2).sum() - height
    kick = 0.5 * angle * (solve(envelope, lower, gradient) + scores)
    for _ in range(min(math.ceil(1.7 / usual), _MOST_STEPS)):
        momentum += kick
        scores, momentum = cos * scores + sin * momentum, cos * momentum - sin * scores
        u = guide.centre + offset(envelope, lower, scores - shift)
        height, gradient = log_density(data, levels, u, scales)
        kick = 0.5 * angle * (solve(envelope, lower, gradient) + scores)
        momentum += kick
    chance = _chance(energy - 0.5 * (momentum**2).sum() + height)
    return State(
        u, scales, height, gradient, lower, shift, log_det
    ) if rng.random() < chance else state, chance


@compiled
def sweep(
    rng: np.random.Generator,
    data: Any,
    levels: Levels,
    prior: ScalePrior,
    guide: Guide,
    proposals: Proposals,
    state: State,
    angle: float,
    turn: int,
    learning: float,
    turns: int,
) -> tuple[Floats, Floats, float, Floats, Floats, Floats, float, float]:
    """The fields of the state after `turns` from `turn` on, and the chance that the last Hamiltonian move had.

    With the scores held `u` follows the scales, so that a good guide all but integrates it out. The steps adapt by
    `learning`. Python takes a state's fields sooner than a state.
    """
    envelope, chance = guide.envelope, 0.0
    for now in range(turn, turn + turns):
        state, chance = _move_scores(rng, data, levels, guide, state, angle)
        scores = scores_of(envelope, state.lower, state.u - guide.centre) + state.shift
        for move, kind in enumerate(proposals.kinds):
            scales, stepped = state.scales.copy(), (now + move) % len(proposals.free)
            log_ratio = propose(rng, proposals, kind, stepped, scales)
            log_ratio += log_scale_prior(prior, scales) - log_scale_prior(prior, state.scales)
            if log_ratio > -np.inf:
                lower, shift, log_det = factorise(
                    envelope, variances_at(guide.variances, scales), guide.residuals
                )
                u = guide.centre + offset(envelope, lower, scores - shift)
                height, gradient = log_density(data, levels, u, scales)
                log_ratio += height - state.height + state.log_det - log_det
                if rng.random() < _chance(log_ratio):
                    state = State(u, scales, height, gradient, lower, shift, log_det)
            if kind == STEP:
                proposals.steps[stepped] *= np.exp(learning * (_chance(log_ratio) - 0.38))
    return (
        state.u,
        state.scales,
        state.height,
        state.gradient,
        state.lower,
        state.shift,
        state.log_det,
        chance,
    )
