"""The mixture of Poissons, whose level is log m. A negative binomial of the same moments is its surrogate.

The shape holds weights and rates that follow their prior, of which only the ratios of the rates matter. The mean of the
log rates is independent of those ratios, so given them the level of the reference law is normal.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.mcmc.predictor import CompiledPredictor
from gwbayes.inference.surrogate.families.family import FAMILIES, Setup
from gwbayes.inference.surrogate.families.gamma_poisson import (
    fisher_scoring,
    log_level_factor,
    log_shape_factor,
)
from gwbayes.inference.surrogate.families.mixture_proposals import (
    Components,
    MixturePrior,
    propose_components,
    swap_labels,
)
from gwbayes.inference.surrogate.periods import Guesses, PairChoice, Pairs, Periods, is_large
from gwbayes.inference.surrogate.state import LOG_FACTOR, MEAN, VARIANCE, Point
from gwbayes.models.compiled import compiled
from gwbayes.models.priors.cuts import flexible_cut
from gwbayes.models.priors.dp_mixture import DPMixture, stick_weights, sticks_of
from gwbayes.models.priors.tabulated import largest_possible, least_k
from gwbayes.models.sums.marginal import log_likelihood
from gwbayes.models.sums.reach import log_reach
from gwbayes.models.sums.seen import Offspring

_NEGLIGIBLE = 1e-260
_TRACED_EXACT = PairChoice(small=lambda parents, _: parents == 1, large=lambda parents, _: parents > 1)
_SMALL_EXACT = PairChoice(small=lambda parents, children: ~is_large(parents, children), large=is_large)


@register_jitable
def _components_in(shape: Floats) -> Components:
    """Return a view of the components in a shape. Called from Python, it stays Python."""
    groups = len(shape) // 2
    return Components(weights=shape[:groups], rates=shape[groups:])


class MixtureLaw(NamedTuple):
    """The `Law` that has these `components` at a level of 0.

    Attributes
    ----------
    cv2
        The variance of the rates.
    centre, spread
        The normal prior of the reference level.
    cuts
        The k of each node. That of node 0 serves any data.
    """

    quadratics: Floats
    unit: float
    constant: float
    components: Components
    cv2: float
    centre: float
    spread: float
    cuts: Ints

    def fill_nodes(self, periods: Periods, levels: Floats, start: int, stop: int, nodes: Floats) -> None:
        small = periods.small
        reach = periods.reach
        for node in range(start, stop):
            level = levels[node]
            total = _log_level_factors(periods.large, node, level, self.cv2)
            if node == 0:
                total -= 0.5 * ((level - self.centre) / self.spread) ** 2
            factors = reach.factors[reach.starts[node] : reach.starts[node + 1]]
            if len(factors) or small.starts[node] < small.starts[node + 1]:
                pi = mixture_law(self.components, level, self.cuts[node])
                total += _log_pairs(pi, small, node, -np.inf)
                if len(factors):
                    total += log_reach(pi, factors)
            m = np.exp(level)
            nodes[node, MEAN] = m
            nodes[node, VARIANCE] = m + m * m * self.cv2
            nodes[node, LOG_FACTOR] = total

    def log_large_surrogate(self, large: Pairs, levels: Floats) -> float:
        total = self.constant
        for node in range(len(self.cuts)):
            total += _log_level_factors(large, node, levels[node], self.cv2)
        return total

    def log_large_exact(self, large: Pairs, levels: Floats, floor: float) -> float:
        total = 0.0
        for node in range(len(self.cuts)):
            if large.starts[node] < large.starts[node + 1] and total > -np.inf:
                pi = mixture_law(self.components, levels[node], self.cuts[node])
                total += _log_pairs(pi, large, node, floor - total)
        return total

    def offspring(self, level: float) -> Offspring:
        m = np.exp(level)
        pi = mixture_law(self.components, level, self.cuts[0])
        return Offspring(m, m + m * m * self.cv2, _logs(pi))


class MixtureFamily(NamedTuple):
    """The `Family` whose shape is the weights and then the rates of a mixture."""

    prior: MixturePrior
    cuts: Ints

    def law(self, shape: Floats, periods: Periods, guesses: Guesses) -> MixtureLaw:
        weights, rates = _components_in(shape)
        groups = len(weights)
        mean = 0.0
        mean_log_rate = 0.0
        for group in range(groups):
            mean += weights[group] * rates[group]
            mean_log_rate += np.log(rates[group]) / groups

        unit_rates = np.empty(groups)
        cv2 = 0.0
        for group in range(groups):
            unit_rates[group] = rates[group] / mean
            cv2 += weights[group] * (unit_rates[group] - 1) ** 2

        centre = self.prior.centre + np.log(mean) - mean_log_rate
        spread = self.prior.spread / np.sqrt(groups)
        quadratics = fisher_scoring(guesses, cv2, centre, spread)
        constant = log_shape_factor(periods.large, cv2)
        components = Components(weights, unit_rates)
        return MixtureLaw(quadratics, 1.0, constant, components, cv2, centre, spread, self.cuts)

    def propose(
        self, rng: np.random.Generator, shape: Floats, shares: Floats, mode: int
    ) -> tuple[Floats, float]:
        prior = self.prior
        swapped_shape = shape.copy()
        swapped = _components_in(swapped_shape)
        swap_labels(rng, prior.a, swapped)

        new_shape = swapped_shape.copy()
        new = _components_in(new_shape)
        log_ratio = 0.0
        if rng.random() < 0.75:
            log_ratio = propose_components(rng, prior, swapped, new)
        else:  # Even the lightest group has a say in the prior of the level.
            fresh_rate = np.exp(rng.normal(prior.centre, prior.spread))
            new.rates[int(rng.random() * len(new.rates))] = fresh_rate
        swap_labels(rng, prior.a, new)
        return new_shape, log_ratio

    def begin(self, rng: np.random.Generator, shape: Floats, levels: Floats, mode: int) -> float:
        return 0.0

    def augment(
        self, rng: np.random.Generator, point: Point, periods: Periods, predictor: CompiledPredictor
    ) -> bool:
        return False


def _set_up(
    rng: np.random.Generator,
    prior: DPMixture,
    sufficient: SufficientStatistics,
    periods: Sequence[SufficientStatistics],
    m: float,
) -> Setup:
    drawn = prior.draw(rng, 1)
    weights = 0.99 * drawn.weights[0] + 0.01 / prior.groups
    rates = drawn.rates[0].copy()
    # Rates that span the data, so that no count is too unlikely for a float at the start.
    spanning = np.linspace(np.sqrt(least_k(sufficient.rough) + 1), 0.5, min(prior.groups, 4)) ** 2
    rates[-len(spanning) :] = spanning

    k = prior.k or flexible_cut(sufficient)
    period_cuts = [min(k, largest_possible(period) + 1) for period in periods]
    mixture_prior = MixturePrior(prior.a, prior.log_median_rate, prior.spread)
    changes = len(periods) > 1
    return Setup(
        family=MixtureFamily(mixture_prior, np.array([k, *period_cuts], dtype=np.int64)),
        shape=np.append(weights, rates),
        level=math.log(m),
        values=_values,
        shape_moves=210.0 if changes else 120.0,
        predictor_moves=90.0 if changes else 20.0,
        thinned_moves=300.0,
        # Without a path to take up the noise the tails count, in which the surrogate is poor.
        choices=[_TRACED_EXACT, _SMALL_EXACT] if changes else [_SMALL_EXACT],
        watched=lambda shape: np.zeros(0),
        atoms=k,
        start_from=_start_from,
    )


FAMILIES[DPMixture] = _set_up


def _start_from(shape: Floats, given: Mapping[str, Floats]) -> float:
    weights, rates = _components_in(shape)
    weights[:] = stick_weights(given.get("sticks", sticks_of(weights)))
    rates[:] = given.get("rates", rates)
    return math.log(weights @ rates)


def _values(shapes: Floats, levels: Floats) -> dict[str, np.ndarray]:
    weights, rates = np.split(shapes, 2, axis=1)
    weights = weights / weights.sum(axis=1, keepdims=True)
    means = (weights * rates).sum(axis=1)
    rates = rates * (np.exp(levels) / means)[:, None]
    return {"weights": weights, "rates": rates, "sticks": sticks_of(weights)}


@compiled
def _log_level_factors(pairs: Pairs, node: int, level: float, cv2: float) -> float:
    """Return the sum of `log_level_factor` over one node's pairs."""
    total = 0.0
    for i in range(pairs.starts[node], pairs.starts[node + 1]):
        parents = float(pairs.parents[i])
        children = float(pairs.children[i])
        total += pairs.repeats[i] * log_level_factor(parents, children, level, cv2)
    return total


@compiled
def mixture_law(components: Components, level: float, k: int) -> Floats:
    """Return the probabilities of 0, ..., k - 1 and of k or more, by recurrence outward from each group's mode."""
    weights, rates = components
    pi = np.zeros(k + 1)
    for group in range(len(weights)):
        rate = rates[group] * np.exp(level)
        mode = int(min(rate, k - 1)) if rate > 1 else 0
        log_peak = -rate
        if mode:
            log_peak = mode * np.log(rate) - rate - math.lgamma(mode + 1.0)
        peak = weights[group] * np.exp(log_peak)

        term = peak
        for j in range(mode, k):
            if not term > _NEGLIGIBLE:
                break
            pi[j] += term
            term *= rate / (j + 1)

        term = peak
        for j in range(mode, 0, -1):
            term *= j / rate
            if not term > _NEGLIGIBLE:
                break
            pi[j - 1] += term
    rest = 1 - pi.sum()
    pi[k] = rest if rest > 1e-13 else 0.0
    return pi


@compiled
def _log_pairs(pi: Floats, pairs: Pairs, node: int, floor: float) -> float:
    """Return the log-likelihood of a node's pairs, or -inf once it is known to lie below `floor`."""
    start = pairs.starts[node]
    stop = pairs.starts[node + 1]
    total = 0.0
    while start < stop and pairs.parents[start] == 1:
        total += pairs.repeats[start] * np.log(pi[pairs.children[start]])
        start += 1
    if start == stop or total == -np.inf:
        return total
    parents = pairs.parents[start:stop]
    children = pairs.children[start:stop]
    terms = np.empty(stop - start)
    return total + log_likelihood(
        _logs(pi), parents, children, pairs.repeats[start:stop], floor - total, terms
    )


@compiled
def _logs(pi: Floats) -> Floats:
    """Return the log of each probability, by a loop, which compiles sooner than `np.log` of an array."""
    log_pi = np.empty(len(pi))
    for j in range(len(pi)):
        log_pi[j] = np.log(pi[j])
    return log_pi
