"""Hamiltonian moves on the whitened variables, and Metropolis moves on the scales with those variables held.

Both leave the target invariant whatever the approximation is, because each is accepted on the target's own density.
"""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.inference.latent_gaussian.density import CompiledTarget, log_density
from gwbayes.inference.latent_gaussian.laplace import Factor, Laplace, factor_at
from gwbayes.inference.latent_gaussian.scales import (
    FRESH,
    STEP,
    SWAP,
    ScaleProposals,
    log_scale_prior,
    propose,
)
from gwbayes.inference.mcmc.cholesky import coloured, solve, whitened
from gwbayes.models.compiled import compiled, spliced

_TRAJECTORY = (
    1.7  # The angle that a Hamiltonian move would cover at the full size of step: about a quarter circle.
)
_MOST_STEPS = 24
_STEP_ACCEPTANCE = 0.38  # What the steps of single scales adapt toward.
_FRESH_ACCEPTANCE = 0.3  # And the share of the scales that is drawn at once.


class State(NamedTuple):
    """A point, its `log_density` and the gradient of that, and the approximation's factor at its scales."""

    latent: Floats
    scales: Floats
    density: float
    gradient: Floats
    factor: Factor


class Tuning(NamedTuple):
    """The settings of the moves.

    `angle` is the largest of a Hamiltonian step. The steps of the `proposals` adapt in place, at the rate `learning`.
    """

    laplace: Laplace
    proposals: ScaleProposals
    angle: float
    learning: float


class Draws(NamedTuple):
    """The latent vectors and the log scales of some states, with a row for each."""

    latent: Floats
    scales: Floats


@compiled
def state_at(target: CompiledTarget, laplace: Laplace, latent: Floats, scales: Floats) -> State:
    """Return the state of a point, with its density and its factor found afresh."""
    density, gradient = log_density(target, latent, scales, np.bool_(True))
    return State(latent, scales, density, gradient, factor_at(laplace, scales))


@compiled
def run(
    rng: np.random.Generator,
    target: CompiledTarget,
    tuning: Tuning,
    state: State,
    first_turn: int,
    turns: int,
    draws: Draws,
) -> tuple[State, float]:
    """Fill `draws`, with so many turns before each. A *turn* is one Hamiltonian move, and then the moves on the scales.

    Return the last state, and the chance of acceptance that the last Hamiltonian move had.
    """
    chance = 0.0
    turn = first_turn
    for draw in range(len(draws.latent)):
        for _ in range(turns):
            state, chance = _move_latent(rng, target, tuning, state)
            state = _move_scales(rng, target, tuning, state, turn)
            turn += 1
        for i, value in enumerate(state.latent):
            draws.latent[draw, i] = value
        for i, value in enumerate(state.scales):
            draws.scales[draw, i] = value
    return state, chance


@spliced
def _move_latent(
    rng: np.random.Generator, target: CompiledTarget, tuning: Tuning, state: State
) -> tuple[State, float]:
    """Make one move of split HMC (Shahbaba et al. 2014), and return its chance of acceptance too.

    The Gaussian part of the dynamics is an exact rotation, and the rest of the gradient acts by kicks.
    """
    centre = tuning.laplace.centre
    envelope = tuning.laplace.envelope
    latent, scales, density, gradient, factor = state
    steps = min(math.ceil(_TRAJECTORY / tuning.angle), _MOST_STEPS)
    angle = tuning.angle * (0.7 + 0.3 * rng.random())
    cos = math.cos(angle)
    sin = math.sin(angle)

    white = whitened(envelope, factor.lower, latent - centre) + factor.shift
    momentum = np.empty(len(white))
    for i in range(len(momentum)):
        momentum[i] = rng.standard_normal()
    old_energy = _kinetic_energy(momentum) - density

    kick = 0.5 * angle * (solve(envelope, factor.lower, gradient) + white)
    for step in range(steps):
        momentum += kick
        _rotate(white, momentum, cos, sin)
        latent = centre + coloured(envelope, factor.lower, white - factor.shift)
        is_last = step == steps - 1
        density, gradient = log_density(target, latent, scales, is_last)
        kick = 0.5 * angle * (solve(envelope, factor.lower, gradient) + white)
        momentum += kick

    chance = _chance(old_energy - _kinetic_energy(momentum) + density)
    if rng.random() < chance:
        return State(latent, scales, density, gradient, factor), chance
    return state, chance


@compiled
def _kinetic_energy(momentum: Floats) -> float:
    total = 0.0
    for value in momentum:
        total += value * value
    return 0.5 * total


@spliced
def _rotate(white: Floats, momentum: Floats, cos: float, sin: float) -> None:
    """Follow the dynamics of a standard normal for one step, in place."""
    for i in range(len(white)):
        position = white[i]
        white[i] = cos * position + sin * momentum[i]
        momentum[i] = cos * momentum[i] - sin * position


@spliced
def _move_scales(
    rng: np.random.Generator, target: CompiledTarget, tuning: Tuning, state: State, turn: int
) -> State:
    """Make the Metropolis-Hastings moves on the scales. Which scale a `STEP` moves goes round with the `turn`.

    With the whitened variables held the latent vector follows the scales, so a good approximation all but integrates
    it out.
    """
    laplace = tuning.laplace
    proposals = tuning.proposals
    prior = target.scale_prior
    white = whitened(laplace.envelope, state.factor.lower, state.latent - laplace.centre) + state.factor.shift
    current = state
    for move, planned in enumerate(proposals.kinds):
        kind = STEP if planned == SWAP and rng.random() < 0.5 else planned
        stepped = (turn + move) % len(proposals.free)
        scales = current.scales.copy()
        log_ratio = propose(rng, proposals, kind, stepped, scales)
        log_ratio += log_scale_prior(prior, scales) - log_scale_prior(prior, current.scales)
        if log_ratio > -np.inf:
            factor = factor_at(laplace, scales)
            latent = laplace.centre + coloured(laplace.envelope, factor.lower, white - factor.shift)
            density, gradient = log_density(target, latent, scales, np.bool_(True))
            log_ratio += density - current.density + current.factor.log_det - factor.log_det
            if rng.random() < _chance(log_ratio):
                current = State(latent, scales, density, gradient, factor)
        if kind == STEP:
            proposals.steps[stepped] *= np.exp(tuning.learning * (_chance(log_ratio) - _STEP_ACCEPTANCE))
        elif kind == FRESH:
            factor_on_share = np.exp(0.5 * tuning.learning * (_chance(log_ratio) - _FRESH_ACCEPTANCE))
            proposals.fresh_share[0] = min(proposals.fresh_share[0] * factor_on_share, 1.0)
    return current


@compiled
def _chance(log_ratio: float) -> float:
    """Return the chance that a proposal with this log ratio is accepted."""
    return np.exp(min(log_ratio, 0.0)) if math.isfinite(log_ratio) else 0.0
