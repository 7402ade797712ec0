"""The mixture of Poissons, whose level is log m. A negative binomial of the same moments is its surrogate.

The shape holds weights and rates that follow their prior, of which only the ratios of the rates matter. The mean of the
log rates is independent of those ratios, so given them the level of the reference law is normal.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.surrogate.families.family import FAMILIES, Setup
from gwbayes.inference.surrogate.families.gamma_poisson import (
    fisher_scoring,
    log_level_factor,
    log_shape_factor,
)
from gwbayes.inference.surrogate.families.mixture_proposals import Mixture, propose_groups, swap_labels
from gwbayes.inference.surrogate.periods import Pairs, Periods, is_large
from gwbayes.models.compiled import compiled
from gwbayes.models.priors.cuts import flexible_cut
from gwbayes.models.priors.dp_mixture import DPMixture, stick_weights, sticks_of
from gwbayes.models.priors.tabulated import largest_possible, least_k
from gwbayes.models.sums.marginal import log_likelihood
from gwbayes.models.sums.reach import log_reach
from gwbayes.models.sums.seen import Offspring


class MixtureLaw(NamedTuple):
    """A `Law` with these groups at a level of 0.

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
    weights: Floats
    rates: Floats
    cv2: float
    centre: float
    spread: float
    cuts: Ints

    def log_nodes(self, periods: Periods, levels: Floats, start: int, stop: int, nodes: Floats) -> None:
        for t in range(start, stop):
            m, total = np.exp(levels[t]), _log_level_factors(periods.large, t, levels[t], self.cv2)
            total -= 0.5 * ((levels[t] - self.centre) / self.spread) ** 2 if t == 0 else 0.0
            reach, small = periods.reach[periods.starts[t] : periods.starts[t + 1]], periods.small
            if len(reach) or small.starts[t] < small.starts[t + 1]:
                law = mixture_law(self.weights, self.rates, levels[t], self.cuts[t])
                total += _log_pairs(law, small, t, -np.inf) + (log_reach(law, reach) if len(reach) else 0.0)
            nodes[t, 0], nodes[t, 1], nodes[t, 2] = m, m + m * m * self.cv2, total

    def log_large(self, periods: Periods, levels: Floats, exact: bool, floor: float) -> float:
        total, large = 0.0 if exact else self.constant, periods.large
        for t in range(len(levels)):
            if not exact:
                total += _log_level_factors(large, t, levels[t], self.cv2)
            elif large.starts[t] < large.starts[t + 1] and total > -np.inf:
                total += _log_pairs(
                    mixture_law(self.weights, self.rates, levels[t], self.cuts[t]), large, t, floor - total
                )
        return total

    def offspring(self, level: float) -> Offspring:
        m, log_pi = np.exp(level), mixture_law(self.weights, self.rates, level, self.cuts[0])
        for j in range(len(log_pi)):
            log_pi[j] = np.log(log_pi[j])
        return Offspring(m, m + m * m * self.cv2, log_pi)


class MixtureFamily(NamedTuple):
    """A `Family` whose shape is the weights and then the rates."""

    mixture: Mixture
    cuts: Ints

    def law(self, shape: Floats, periods: Periods, rough: Floats) -> MixtureLaw:
        groups = len(shape) // 2
        weights, rates, mean, mean_log, cv2 = shape[:groups], shape[groups:].copy(), 0.0, 0.0, 0.0
        for h in range(groups):
            mean, mean_log = mean + weights[h] * rates[h], mean_log + np.log(rates[h]) / groups
        for h in range(groups):
            rates[h] /= mean
            cv2 += weights[h] * (rates[h] - 1) ** 2
        centre, spread = self.mixture.centre + np.log(mean) - mean_log, self.mixture.spread / np.sqrt(groups)
        quadratics = fisher_scoring(rough, cv2, centre, spread)
        constant = log_shape_factor(periods.large, cv2)
        return MixtureLaw(quadratics, 1.0, constant, weights, rates, cv2, centre, spread, self.cuts)

    def propose(
        self, rng: np.random.Generator, shape: Floats, shares: Floats, mode: int
    ) -> tuple[Floats, float]:
        groups, old, mixture, log_ratio = len(shape) // 2, shape.copy(), self.mixture, 0.0
        swap_labels(rng, mixture.a, old[:groups], old[groups:])
        new = old.copy()
        if rng.random() < 0.75:
            log_ratio = propose_groups(rng, mixture, old[:groups], old[groups:], new[:groups], new[groups:])
        else:  # Even the lightest group has a say in the prior of the level.
            new[groups + int(rng.random() * groups)] = np.exp(rng.normal(mixture.centre, mixture.spread))
        swap_labels(rng, mixture.a, new[:groups], new[groups:])
        return new, log_ratio

    def begin(self, rng: np.random.Generator, shape: Floats, levels: Floats, mode: int) -> float:
        return 0.0

    def augment(
        self, rng: Any, shape: Floats, periods: Periods, predictor: Any, vector: Floats, sds: Floats
    ) -> bool:
        return False


def _setup(
    rng: np.random.Generator, prior: DPMixture, sufficient: SufficientStatistics, periods: Any, m: float
) -> Setup:
    start, k = prior.draw(rng, 1), prior.k or flexible_cut(sufficient)
    weights, rates = 0.99 * start.weights[0] + 0.01 / prior.groups, start.rates[0].copy()
    # Rates that span the data, so that no count is too unlikely for a float at the start.
    spanning = np.linspace(np.sqrt(least_k(sufficient.rough) + 1), 0.5, min(prior.groups, 4)) ** 2
    rates[-len(spanning) :] = spanning
    cuts = np.array([k, *(min(k, largest_possible(period) + 1) for period in periods)], dtype=np.int64)
    family = MixtureFamily(Mixture(prior.a, prior.log_median_rate, prior.spread), cuts)
    small, large = [lambda n, s: n == 1, lambda n, s: ~is_large(n, s)], [lambda n, s: n > 1, is_large]
    shape, moves = np.append(weights, rates), (210.0, 90.0)
    if len(periods) == 1:  # No path takes up the noise, so the tails count, in which the surrogate is poor.
        moves, small, large = (120.0, 20.0), small[1:], large[1:]
    return Setup(family, shape, math.log(m), _values, moves, 300.0, small, large, k, start_from=_start_from)


def _start_from(shape: Floats, given: Mapping[str, Floats]) -> float:
    weights, rates = np.split(shape, 2)
    weights[:], rates[:] = stick_weights(given.get("sticks", sticks_of(weights))), given.get("rates", rates)
    return math.log(weights @ rates)


def _values(shapes: Floats, levels: Floats) -> dict[str, Any]:
    weights, rates = np.split(shapes, 2, axis=1)
    weights = weights / weights.sum(axis=1, keepdims=True)
    rates = rates * (np.exp(levels) / (weights * rates).sum(axis=1))[:, None]
    return {"weights": weights, "rates": rates, "sticks": sticks_of(weights)}


FAMILIES[DPMixture] = _setup


@compiled
def _log_level_factors(pairs: Pairs, node: int, level: float, cv2: float) -> float:
    total = 0.0
    for i in range(pairs.starts[node], pairs.starts[node + 1]):
        total += pairs.repeats[i] * log_level_factor(
            float(pairs.parents[i]), float(pairs.children[i]), level, cv2
        )
    return total


@compiled
def mixture_law(weights: Floats, rates: Floats, level: float, k: int) -> Floats:
    """The probabilities of 0, ..., k - 1 and of k or more, by recurrence outward from each group's mode."""
    law = np.zeros(k + 1)
    for h in range(len(weights)):
        rate = rates[h] * np.exp(level)
        mode = int(min(rate, k - 1)) if rate > 1 else 0
        peak = weights[h] * np.exp(mode * np.log(rate) - rate - math.lgamma(mode + 1.0) if mode else -rate)
        term = peak
        for j in range(mode, k):
            if not term > 1e-260:
                break
            law[j] += term
            term *= rate / (j + 1)
        for j in range(mode, 0, -1):
            peak *= j / rate
            if not peak > 1e-260:
                break
            law[j - 1] += peak
    rest = 1 - law.sum()
    law[k] = rest if rest > 1e-13 else 0.0
    return law


@compiled
def _log_pairs(law: Floats, pairs: Pairs, node: int, floor: float) -> float:
    """The log-likelihood of a node's pairs, or -inf once it is known to lie below `floor`."""
    a, b, total = pairs.starts[node], pairs.starts[node + 1], 0.0
    while a < b and pairs.parents[a] == 1:
        total += pairs.repeats[a] * np.log(law[pairs.children[a]])
        a += 1
    if a == b or total == -np.inf:
        return total
    log_law, terms = np.empty(len(law)), np.empty(b - a)
    for j in range(len(law)):
        log_law[j] = np.log(law[j])
    return total + log_likelihood(
        log_law, pairs.parents[a:b], pairs.children[a:b], pairs.repeats[a:b], floor - total, terms
    )
