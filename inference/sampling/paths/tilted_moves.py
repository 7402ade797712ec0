"""Moves on the weights of a tilted law and on their prior, with Z summed out and the levels carried along.

The base law is free to follow the data: a move changes weights that are a random tilt of it, and `carry` then
finds the base among their tilts. So a large first period does not hold the weights back.
"""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.sampling.kernels.atom_proposals import (
    Proposals,
    list_active,
    propose_atoms,
    weights_of,
)
from gwbayes.inference.sampling.kernels.base_moves import base_log_alpha, log_collapsed
from gwbayes.inference.sampling.kernels.weight_moves import carry_weights, log_posterior_shape
from gwbayes.inference.sampling.paths.path_moves import Path, carry, copy_path, draw_jump, evaluate, move_path
from gwbayes.inference.sampling.paths.periods import Pairs, Periods
from gwbayes.inference.sampling.paths.tilted_shape import (
    Gauge,
    TiltedShape,
    cumulants,
    gauge_law,
    log_pair_factor,
    possible_atoms,
    rough_pair_factor,
    tilted_shape,
)
from gwbayes.inference.sampling.paths.transport import Tree
from gwbayes.models.compiled import compiled
from gwbayes.models.distributions.log_dirichlet import normalize

_UNUSED_LOG_ALPHA = -12.0  # A learned base covers the atoms in use. Below this, a fresh draw saves time.


class Weights(NamedTuple):
    """Weights and their Dirichlet prior. `theta` is as in `base_moves`, or is empty if the prior is fixed."""

    log_pi: Floats
    log_alpha: Floats
    theta: Floats


class TiltedModel(NamedTuple):
    """The data and the priors.

    Attributes
    ----------
    known
        The number of traced or settled cases with each number of offspring, in all periods.
    hyperprior
        The prior of theta, as in `log_collapsed`.
    """

    periods: Periods
    tree: Tree
    known: Ints
    hyperprior: Floats


class Plan(NamedTuple):
    """What an excursion does.

    Attributes
    ----------
    small, large
        The pairs in doubt that keep their exact likelihood in it, and the others.
    proposals
        What atom moves propose.
    depth
        A renewal replaces a share of the weights between exp(-depth) and 1.
    """

    small: Pairs
    large: Pairs
    proposals: Proposals
    depth: float


@compiled
def make_excursion(
    rng: np.random.Generator,
    model: TiltedModel,
    plan: Plan,
    base: Weights,
    path: Path,
    atomwise: bool,
    moves: int,
    exact: float,
) -> tuple[bool, float]:
    """Make atom moves, or else renewals, under a stand-in for the large pairs. Leaves the posterior invariant.

    The gauge is drawn from its conditional. Every move after that is reversible under the stand-in's posterior,
    so their end is accepted as in `make_excursions`. The level of the base is 0 before and after.

    `exact` is the large pairs' factor under the base law, or NaN if that is not known. Returns whether the end was
    accepted, and `exact` for the state that is left.
    """
    node = 1 + int(rng.random() * (len(path.levels) - 1)) if atomwise else 0
    weights = Weights(base.log_pi.copy(), base.log_alpha.copy(), base.theta.copy())
    trial = Path(path.levels.copy(), path.terms.copy(), path.sd.copy())
    atoms, log_weights = possible_atoms(base.log_pi)
    _, mean, variance = cumulants(atoms, log_weights, path.levels[node])
    centre, scale = gauge_law(_gauge(model.known, prior_totals(base.log_alpha), node), mean, variance)
    gain = _retilt(weights.log_pi, trial, plan.large, path.levels[node] - rng.logistic(centre, scale))

    shape = _shape(model, weights, node)
    evaluate(shape, trial.levels, trial.terms)
    if math.isnan(exact):
        exact = log_pair_factor(shape, plan.large, -np.inf) - gain
    error = exact + gain - rough_pair_factor(shape, plan.large)
    current, changed = _stand_in(shape, plan), False
    for _ in range(moves):
        move_path(rng, shape, model.tree, trial)
        if atomwise:
            proposal, log_ratio = propose_atom_move(rng, model.known, weights, plan.proposals)
        else:
            proposal, log_ratio = propose_renewal(
                rng, model.known, model.hyperprior, model.periods.rough[0, 0], weights, plan.depth
            )
        if log_ratio > -np.inf:
            new = _shape(model, proposal, node)
            proposed = _stand_in(new, plan)
            if carry(rng, shape, new, model.tree, trial, log_ratio + proposed - current):
                weights, shape, current, changed = proposal, new, proposed, True
        move_path(rng, shape, model.tree, trial)

    end = exact + gain
    if changed:
        floor = rough_pair_factor(shape, plan.large) + error - rng.standard_exponential()
        end = log_pair_factor(shape, plan.large, floor)
        if not end > floor:
            return False, exact
    end += _retilt(weights.log_pi, trial, plan.large, trial.levels[0])
    copy_weights(weights, base)
    copy_path(trial, path)
    return True, end


@compiled
def copy_weights(source: Weights, target: Weights) -> None:
    """Make `target` equal to `source`."""
    for j in range(len(source.log_pi)):
        target.log_pi[j], target.log_alpha[j] = source.log_pi[j], source.log_alpha[j]
    for i in range(len(source.theta)):
        target.theta[i] = source.theta[i]


@compiled
def _retilt(log_pi: Floats, path: Path, pairs: Pairs, tilt: float) -> float:
    """Tilt the weights against the levels, which changes no law. Returns what that adds to the pairs' factor."""
    atoms, log_weights = possible_atoms(log_pi)
    log_sum, gain = cumulants(atoms, log_weights, tilt)[0], 0.0
    for j in range(len(log_pi)):
        log_pi[j] += j * tilt - log_sum
    for t in range(len(path.levels)):
        path.levels[t] -= tilt
    for i in range(len(pairs.parents)):
        gain += pairs.repeats[i] * (pairs.children[i] * tilt - pairs.parents[i] * log_sum)
    return gain


@compiled
def prior_totals(log_alpha: Floats) -> tuple[float, float]:
    """sum(alpha) and sum(j alpha_j)."""
    parents = children = 0.0
    for j in range(len(log_alpha)):
        if log_alpha[j] > -60.0:
            alpha = np.exp(log_alpha[j])
            parents, children = parents + alpha, children + j * alpha
    return parents, children


@compiled
def _gauge(known: Ints, prior: tuple[float, float], node: int) -> Gauge:
    """Atom moves act near a period's law. Renewals, at node 0, act where Dirichlet(alpha + known) has its mass."""
    if node:
        return Gauge(node, 0.0, 0.0)
    parents, children = prior
    for j in range(len(known)):
        parents, children = parents + known[j], children + j * known[j]
    return Gauge(node, parents, children)


@compiled
def _shape(model: TiltedModel, weights: Weights, node: int) -> TiltedShape:
    prior = prior_totals(weights.log_alpha)
    return tilted_shape(model.periods, weights.log_pi, prior, _gauge(model.known, prior, node))


@compiled
def _stand_in(shape: TiltedShape, plan: Plan) -> float:
    return log_pair_factor(shape, plan.small, -np.inf) + rough_pair_factor(shape, plan.large)


@compiled
def _log_shapes(log_alpha: Floats, known: Ints) -> Floats:
    shapes = np.empty(len(known))
    for j in range(len(known)):
        shapes[j] = log_posterior_shape(log_alpha[j], known[j])
    return shapes


@compiled
def propose_atom_move(
    rng: np.random.Generator, known: Ints, weights: Weights, proposals: Proposals
) -> tuple[Weights, float]:
    """An atom move, and its log ratio under Dirichlet(alpha + known)."""
    log_pi = weights.log_pi
    pi, active = weights_of(log_pi), np.empty(len(log_pi), np.int64)
    size, log_next = list_active(log_pi, proposals.log_threshold, active), log_pi.copy()
    log_shapes, touched = _log_shapes(weights.log_alpha, known), np.empty(4, np.int64)
    log_ratio = propose_atoms(
        rng, log_shapes, log_pi, pi, log_next, pi.copy(), proposals, active, size, touched, 0.4
    )
    if log_ratio > -np.inf:
        normalize(log_next)
    return Weights(log_next, weights.log_alpha, weights.theta), log_ratio


@compiled
def propose_renewal(
    rng: np.random.Generator, known: Ints, hyperprior: Floats, anchor: float, weights: Weights, depth: float
) -> tuple[Weights, float]:
    """Replace a share of the gammas, or move theta and carry them along. The ratio is that of `log_collapsed`."""
    log_pi, log_alpha, theta = weights
    log_kept, log_ratio = 0.0, 0.0
    if len(theta) and rng.random() < 0.8:
        log_ratio -= log_collapsed(theta, hyperprior, log_alpha, known)
        theta, log_jacobian = _propose_theta(rng, theta, anchor)
        log_alpha = base_log_alpha(theta, len(log_pi) - 1)
        log_ratio += log_collapsed(theta, hyperprior, log_alpha, known) + log_jacobian
    else:
        log_kept = np.log1p(-0.95 * np.exp(-depth * rng.random()))
    renewed, log_unused = np.empty(len(log_pi)), _UNUSED_LOG_ALPHA if len(theta) else -np.inf
    carry_weights(rng, log_pi, weights.log_alpha, log_alpha, known, log_kept, renewed, log_unused)
    return Weights(renewed, log_alpha, theta), log_ratio


@compiled
def _propose_theta(rng: np.random.Generator, theta: Floats, anchor: float) -> tuple[Floats, float]:
    """Move one entry, and return the log Jacobian too.

    The mean of the DP's base lies within a `_slack` of the base law's, so its distance from the anchor is
    measured in that unit.
    """
    proposal, kind, jump = theta.copy(), rng.random(), draw_jump(rng)
    if kind < 0.3:
        proposal[1] += jump * _slack(theta, anchor)
        return proposal, 0.0
    proposal[0 if kind < 0.62 else 2] += jump
    stretch = _slack(proposal, anchor) / _slack(theta, anchor) if rng.random() < 0.7 else 1.0
    proposal[1] = np.log(anchor) + stretch * (theta[1] - np.log(anchor))
    return proposal, np.log(stretch)


@compiled
def _slack(theta: Floats, mean: float) -> float:
    """About the sd of the log of the base's mean, given that a draw from the DP has this mean."""
    return (1 + (1 + np.exp(theta[0])) / (1 / mean + np.exp(2 * theta[2]))) ** -0.5
