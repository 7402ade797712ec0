"""Proposals for Dirichlet weights and for their prior, with Z summed out."""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.imputation.atom_proposals import Proposals, list_active, propose_atoms, weights_of
from gwbayes.inference.imputation.base_moves import base_log_alpha, log_collapsed
from gwbayes.inference.imputation.weight_moves import carry_weights, log_posterior_shape
from gwbayes.inference.surrogate.families.family import draw_jump
from gwbayes.models.compiled import compiled
from gwbayes.models.distributions.log_dirichlet import normalize

_UNUSED_LOG_ALPHA = -12.0  # A learned base covers the atoms in use. Below this, a fresh draw saves time.


class Weights(NamedTuple):
    """Weights and their Dirichlet prior. `theta` is as in `base_moves`, or is empty if the prior is fixed."""

    log_pi: Floats
    log_alpha: Floats
    theta: Floats


@compiled
def copy_weights(source: Weights, target: Weights) -> None:
    """Make `target` equal to `source`."""
    for j in range(len(source.log_pi)):
        target.log_pi[j], target.log_alpha[j] = source.log_pi[j], source.log_alpha[j]
    for i in range(len(source.theta)):
        target.theta[i] = source.theta[i]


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
