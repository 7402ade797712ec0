"""Proposals for Dirichlet weights and for their prior, with Z summed out."""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.imputation.atom_proposals import (
    AtomWeights,
    Proposals,
    list_active,
    propose_move,
    weights_of,
)
from gwbayes.inference.imputation.base_moves import base_log_alpha, log_collapsed
from gwbayes.inference.imputation.weight_moves import carry_weights, log_posterior_shape
from gwbayes.inference.surrogate.families.tilted_law import PriorTotals
from gwbayes.inference.surrogate.jumps import draw_jump
from gwbayes.models.compiled import compiled
from gwbayes.models.distributions.log_dirichlet import normalize

LOG_A, LOG_BASE_MEAN, LOG_RATE_CV = range(3)  # The entries of theta.
LEAST_LOG_ALPHA = -60.0  # A smaller alpha adds nothing to a sum.
_UNUSED_LOG_ALPHA = -12.0  # A learned base covers the atoms in use. Below this, a fresh draw saves time.


class Weights(NamedTuple):
    """Weights and their Dirichlet prior. `theta` is as in `base_moves`, or is empty if the prior is fixed."""

    log_pi: Floats
    log_alpha: Floats
    theta: Floats


class Renewals(NamedTuple):
    """The settings of `propose_renewal`.

    Attributes
    ----------
    hyperprior
        The prior of theta, as `log_collapsed` takes it.
    m
        A guess at the mean of the reference law.
    depth
        A renewal replaces a share of the weights between exp(-depth) and 1.
    """

    hyperprior: Floats
    m: float
    depth: float


@compiled
def copy_weights(source: Weights, copy: Weights) -> None:
    """Make `copy` equal to `source`."""
    for j in range(len(source.log_pi)):
        copy.log_pi[j] = source.log_pi[j]
        copy.log_alpha[j] = source.log_alpha[j]
    for i in range(len(source.theta)):
        copy.theta[i] = source.theta[i]


@compiled
def prior_totals(log_alpha: Floats) -> PriorTotals:
    """Return the parents and the children that a Dirichlet prior is worth."""
    parents = 0.0
    children = 0.0
    for j in range(len(log_alpha)):
        if log_alpha[j] > LEAST_LOG_ALPHA:
            alpha = np.exp(log_alpha[j])
            parents += alpha
            children += j * alpha
    return PriorTotals(parents, children)


@compiled
def propose_atom_move(
    rng: np.random.Generator, known: Ints, weights: Weights, proposals: Proposals
) -> tuple[Weights, float]:
    """Return the weights after an atom move, and its log ratio under Dirichlet(alpha + known)."""
    log_pi = weights.log_pi
    pi = weights_of(log_pi)
    log_shapes = np.empty(len(known))
    for j in range(len(known)):
        log_shapes[j] = log_posterior_shape(weights.log_alpha[j], known[j])
    active = np.empty(len(log_pi), np.int64)
    active_size = list_active(log_pi, proposals.log_threshold, active)
    touched = np.empty(4, np.int64)
    new_log_pi = log_pi.copy()
    current = AtomWeights(log_pi, pi)
    proposed = AtomWeights(new_log_pi, pi.copy())
    log_ratio = propose_move(
        rng, log_shapes, proposals, current, proposed, active[:active_size], touched, 0.4
    )
    if log_ratio > -np.inf:
        normalize(new_log_pi)
    return Weights(new_log_pi, weights.log_alpha, weights.theta), log_ratio


@compiled
def propose_renewal(
    rng: np.random.Generator, known: Ints, weights: Weights, renewals: Renewals
) -> tuple[Weights, float]:
    """Replace a share of the gammas, or move theta and carry them along. The log ratio is that of `log_collapsed`."""
    log_pi, log_alpha, theta = weights
    learned = len(theta) > 0
    log_kept = 0.0
    log_ratio = 0.0
    if learned and rng.random() < 0.8:
        log_ratio -= log_collapsed(theta, renewals.hyperprior, log_alpha, known)
        theta, log_jacobian = _propose_theta(rng, theta, renewals.m)
        log_alpha = base_log_alpha(theta, len(log_pi) - 1)
        log_ratio += log_collapsed(theta, renewals.hyperprior, log_alpha, known) + log_jacobian
    else:
        log_kept = np.log1p(-0.95 * np.exp(-renewals.depth * rng.random()))
    log_unused = _UNUSED_LOG_ALPHA if learned else -np.inf
    renewed = np.empty(len(log_pi))
    carry_weights(rng, log_pi, weights.log_alpha, log_alpha, known, log_kept, renewed, log_unused)
    return Weights(renewed, log_alpha, theta), log_ratio


@compiled
def _propose_theta(rng: np.random.Generator, theta: Floats, m: float) -> tuple[Floats, float]:
    """Return theta with one entry moved, and the log Jacobian.

    The mean of the DP's base lies within a `_slack` of the reference law's `m`, so their distance is measured in that
    unit.
    """
    proposal = theta.copy()
    choice = rng.random()
    jump = draw_jump(rng)
    if choice < 0.3:
        proposal[LOG_BASE_MEAN] += jump * _slack(theta, m)
        return proposal, 0.0

    moved = LOG_A if choice < 0.62 else LOG_RATE_CV
    proposal[moved] += jump
    stretch = 1.0
    if rng.random() < 0.7:
        stretch = _slack(proposal, m) / _slack(theta, m)
    proposal[LOG_BASE_MEAN] = np.log(m) + stretch * (theta[LOG_BASE_MEAN] - np.log(m))
    return proposal, np.log(stretch)


@compiled
def _slack(theta: Floats, m: float) -> float:
    """Return about the sd of the log of the base's mean, given that a draw from the DP has the mean `m`."""
    offspring_cv2 = 1 / m + np.exp(2 * theta[LOG_RATE_CV])
    precision = 1 + (1 + np.exp(theta[LOG_A])) / offspring_cv2
    return precision**-0.5
