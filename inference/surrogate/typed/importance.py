"""An unbiased estimate of the likelihood of typed totals, by importance sampling of each generation's rates."""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.surrogate.typed.laws import SharedShape, TypeLaws
from gwbayes.inference.surrogate.typed.tables import (
    copy_table,
    draw_log_rate,
    draw_rates,
    draw_table,
    exact_log_corrections,
    log_corrections,
    rate_prior,
)
from gwbayes.models.compiled import compiled, spliced
from gwbayes.models.sums.katz import log_katz

_WIDER = 1.15  # The variance of a proposal of rates, over that of their approximate law.


class RateProposal(NamedTuple):
    """A Gaussian approximation of one generation's rates given its children, one type after another.

    The mean and the variance of each rate are those given the earlier rates, at their own means. ``slopes[i, earlier]``
    is what the mean of rate i gains by the surprise in an earlier one.
    """

    means: Floats
    variances: Floats
    slopes: Floats


@compiled
def estimate_likelihood(
    rng: np.random.Generator,
    shape: SharedShape,
    laws: TypeLaws,
    counts: Ints,
    transmissions: Ints,
    particles: int,
    fresh: np.bool_,
) -> float:
    """Return the log of an unbiased estimate of the likelihood of the `counts`.

    If `fresh`, `transmissions` are filled with particles chosen by their weights. Otherwise they are kept as the first
    particle, as in conditional importance sampling (Andrieu, Doucet and Holenstein 2010). Only the chosen sums get
    their exact law.
    """
    generations = len(transmissions)
    candidates = np.empty((particles, *transmissions.shape), np.int64)
    log_weights = np.empty((particles, generations))
    log_rates = np.empty(len(laws.means))
    for generation in range(generations):
        parents = counts[generation]
        children = counts[generation + 1]
        proposal = _approximate_rates(laws, parents, children)
        for particle in range(particles):
            drawn = bool(fresh) or particle > 0
            if not drawn:
                draw_rates(rng, laws, parents, transmissions[generation], log_rates)
                copy_table(transmissions[generation], candidates[particle, generation])
            log_weight = _weigh_rates(rng, laws, parents, proposal, log_rates, drawn)
            log_weights[particle, generation] = log_weight + _log_children(laws.mixing, children, log_rates)
            if drawn:
                draw_table(rng, laws.mixing, children, log_rates, candidates[particle, generation])

    rough_corrections = log_corrections(shape, laws, counts, candidates, np.bool_(False))
    total = 0.0
    for generation in range(generations):
        log_sum = -np.inf
        chosen = 0
        for particle in range(particles):
            log_weight = log_weights[particle, generation] + rough_corrections[particle, generation]
            log_sum = np.logaddexp(log_sum, log_weight)
            if fresh and log_weight - log_sum > -rng.standard_exponential():
                chosen = particle
        if not log_sum > -np.inf:
            return -np.inf
        copy_table(candidates[chosen, generation], transmissions[generation])
        total += log_sum - rough_corrections[chosen, generation]
    return total + exact_log_corrections(shape, laws, counts, transmissions).sum()


@compiled
def _approximate_rates(laws: TypeLaws, parents: Ints, children: Ints) -> RateProposal:
    """Approximate the law of the rates given the children: by Kalman's updates, and then an LDL' factor."""
    types = len(parents)
    means = np.zeros(types)
    covariance = np.zeros((types, types))
    for i in range(types):
        gamma_shape, scale = rate_prior(laws, i, parents[i])
        means[i] = gamma_shape * scale
        covariance[i, i] = gamma_shape * scale * scale
    _condition_on_children(laws.mixing, children, means, covariance)

    variances = np.empty(types)
    slopes = np.zeros((types, types))
    for i in range(types):
        variances[i] = max(covariance[i, i], 1e-300)
        for a in range(i + 1, types):
            slopes[a, i] = covariance[a, i] / variances[i]
            for b in range(i + 1, types):
                covariance[a, b] -= slopes[a, i] * covariance[i, b]
    return RateProposal(means, variances, slopes)


@spliced
def _condition_on_children(mixing: Floats, children: Ints, means: Floats, covariance: Floats) -> None:
    """Make Kalman's update of the rates' moments in place, for the children of each type in turn."""
    types = len(children)
    gain = np.empty(types)
    for j in range(types):
        expected = 0.0
        variance = 0.0
        for a in range(types):
            gain[a] = 0.0
            for b in range(types):
                gain[a] += covariance[a, b] * mixing[b, j]
            expected += means[a] * mixing[a, j]
            variance += gain[a] * mixing[a, j]
        variance += max(0.5 * (children[j] + expected), 1e-9)
        for a in range(types):
            means[a] += gain[a] * (children[j] - expected) / variance
            for b in range(types):
                covariance[a, b] -= gain[a] * gain[b] / variance


@compiled
def _weigh_rates(
    rng: np.random.Generator,
    laws: TypeLaws,
    parents: Ints,
    proposal: RateProposal,
    log_rates: Floats,
    draw: bool,
) -> float:
    """Return the log of the rates' prior over their proposal, in which each is a gamma given those before it.

    If `draw`, `log_rates` is filled from the proposal on the way.
    """
    total = 0.0
    surprises = np.zeros(len(parents))
    for i in range(len(parents)):
        if not parents[i]:
            log_rates[i] = -np.inf
            continue
        prior_shape, prior_scale = rate_prior(laws, i, parents[i])
        mean = proposal.means[i]
        for earlier in range(i):
            mean += proposal.slopes[i, earlier] * surprises[earlier]
        least_mean = min(prior_shape * prior_scale, np.sqrt(proposal.variances[i])) / 2
        centre = max(mean, least_mean)
        proposal_scale = _WIDER * proposal.variances[i] / centre
        proposal_shape = centre / proposal_scale
        if draw:
            log_rates[i] = draw_log_rate(rng, proposal_shape, proposal_scale)
        total += _log_gamma_density(log_rates[i], prior_shape, prior_scale)
        total -= _log_gamma_density(log_rates[i], proposal_shape, proposal_scale)
        surprises[i] = np.exp(log_rates[i]) - mean
    return total


@spliced
def _log_children(mixing: Floats, children: Ints, log_rates: Floats) -> float:
    """Return the Poisson log-likelihood of the children of each type, given the rates."""
    total = 0.0
    for j in range(len(children)):
        expected = 0.0
        for i in range(len(children)):
            expected += np.exp(log_rates[i]) * mixing[i, j]
        total += log_katz(float(children[j]), expected, 0.0)
    return total


@compiled
def _log_gamma_density(log_rate: float, gamma_shape: float, scale: float) -> float:
    """Return the log density of the log of a gamma variable."""
    return gamma_shape * (log_rate - np.log(scale)) - np.exp(log_rate) / scale - math.lgamma(gamma_shape)
