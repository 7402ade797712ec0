"""The likelihood of a table of weights, tilted to the level of each node.

With K the log of the normalising sum, n parents with s children have the likelihood
P(s | n, weights) exp(s level - n K). So the *pair factor* P(s | n, weights) does not hold the level, and the rest
needs only totals. The Dirichlet density of the base has that form too, with sum(alpha) parents and
sum(j alpha_j) children.
"""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.inference.surrogate.families.family import PRECISION, PULL
from gwbayes.inference.surrogate.families.tilting import (
    LEAST_MEAN,
    Cumulants,
    Support,
    cumulants,
    find_centre,
    log_law,
    support_of,
    tilt_unit,
)
from gwbayes.inference.surrogate.jumps import log_logistic
from gwbayes.inference.surrogate.periods import Guesses, Pairs, Periods, Reach
from gwbayes.inference.surrogate.state import LOG_FACTOR, MEAN, VARIANCE
from gwbayes.models.compiled import compiled
from gwbayes.models.sums.marginal import log_likelihood
from gwbayes.models.sums.reach import log_reach
from gwbayes.models.sums.seen import Offspring

# The columns of `TiltedLaw.centres`.
_CENTRE_LEVEL, _CENTRE_LOG_SUM, _CENTRE_MEAN, _CENTRE_VARIANCE = range(4)


class PriorTotals(NamedTuple):
    """The parents and the children that a Dirichlet prior is worth: sum(alpha) and sum(j alpha_j)."""

    parents: float
    children: float


class Gauge(NamedTuple):
    """An auxiliary law for the one level that the weights leave open, since they may be tilted against all levels.

    It keeps the weights near the law of `node`, drawn toward the mean that `parents` and `children` give.
    """

    node: int
    parents: float
    children: float


class TiltedLaw(NamedTuple):
    """The `Law` of weights that sum to 1. The surrogate of a large pair is normal, as in a saddlepoint formula.

    `centres` has a row for each node: a level at which the mean is near its guess, and the `Cumulants` there.
    """

    quadratics: Floats
    unit: float
    constant: float
    support: Support
    centres: Floats
    prior: PriorTotals
    gauge: Gauge

    def fill_nodes(self, periods: Periods, levels: Floats, start: int, stop: int, nodes: Floats) -> None:
        at_level = cumulants(self.support, levels[start])
        for node in range(start, stop):
            level = levels[node]
            if node > start and level != levels[node - 1]:
                at_level = cumulants(self.support, level)
            total = periods.children[node] * level - periods.parents[node] * at_level.log_sum
            if node == 0:
                total += self.prior.children * level - self.prior.parents * at_level.log_sum
            if node == self.gauge.node:
                centre, scale = gauge_law(self.gauge, at_level)
                total += log_logistic(level, centre, scale)
            if periods.reach.starts[node] < periods.reach.starts[node + 1]:
                total += log_selection(periods.reach, node, self.support, level)
            nodes[node, MEAN] = at_level.mean + LEAST_MEAN
            nodes[node, VARIANCE] = at_level.variance
            nodes[node, LOG_FACTOR] = total

    def log_large_surrogate(self, large: Pairs, levels: Floats) -> float:
        return _log_tilting(self.support, large, levels) + _normal_pair_factor(self.centres, large)

    def log_large_exact(self, large: Pairs, levels: Floats, floor: float) -> float:
        log_tilting = _log_tilting(self.support, large, levels)
        return log_tilting + _log_pair_factor(self.support, self.centres, large, floor - log_tilting)

    def offspring(self, level: float) -> Offspring:
        log_sum, mean, variance = cumulants(self.support, level)
        return Offspring(mean + LEAST_MEAN, variance, log_law(self.support, level, log_sum))


@compiled
def tilted_law(
    periods: Periods, guesses: Guesses, log_pi: Floats, prior: PriorTotals, gauge: Gauge
) -> TiltedLaw:
    """Return the `Law` of these weights, expanded at the centre of each node."""
    support = support_of(log_pi)
    quadratics = np.empty((len(guesses.m), 2))
    centres = np.empty((len(guesses.m), 4))
    level = 0.0
    at_level = cumulants(support, level)
    for node in range(len(centres)):
        if node == 0:
            parents, children = prior
            noise = 0.0
        else:
            parents = guesses.parents[node]
            children = guesses.children[node]
            noise = guesses.noise[node]
        level, at_level = find_centre(support, guesses.m[node], parents, level, at_level)
        centres[node, _CENTRE_LEVEL] = level
        centres[node, _CENTRE_LOG_SUM] = at_level.log_sum
        centres[node, _CENTRE_MEAN] = at_level.mean
        centres[node, _CENTRE_VARIANCE] = at_level.variance

        score = children - parents * at_level.mean
        information = parents * at_level.variance
        damping = abs(score) / 3 if node else 0.1
        kept = (information + 1e-3) / (information + 1e-3 + noise)
        precision = kept * (information + damping)
        quadratics[node, PRECISION] = precision
        quadratics[node, PULL] = precision * level + kept * score

    constant = _normal_pair_factor(centres, periods.large)
    if len(periods.small.parents):
        constant += _log_pair_factor(support, centres, periods.small, -np.inf)
    unit = tilt_unit(centres[0, _CENTRE_MEAN], centres[0, _CENTRE_VARIANCE])
    return TiltedLaw(quadratics, unit, constant, support, centres, prior, gauge)


@compiled
def gauge_law(gauge: Gauge, at_node: Cumulants) -> tuple[float, float]:
    """Return the centre and scale of the logistic law of the gauge's level, given the cumulants of its node's law."""
    precision = (gauge.parents + 1) * at_node.variance + 0.25
    centre = (gauge.parents * at_node.mean - gauge.children) / precision
    return centre, 0.6 / np.sqrt(precision)


@compiled
def log_selection(reach: Reach, node: int, support: Support, level: float) -> float:
    """Return the log of the factors of a node's unfinished and selected chains."""
    pi = log_law(support, level, cumulants(support, level).log_sum)
    for j in range(len(pi)):
        pi[j] = np.exp(pi[j])
    return log_reach(pi, reach.factors[reach.starts[node] : reach.starts[node + 1]])


@compiled
def _log_pair_factor(support: Support, centres: Floats, pairs: Pairs, floor: float) -> float:
    """Return the sum of log P(children | parents, weights), or -inf once it is known to lie below `floor`.

    Each node's pairs are evaluated at its centre, where they are likely and so are cheap.
    """
    total = _log_untilting(centres, pairs)
    terms = np.empty(len(pairs.parents))
    for node in range(len(centres)):
        start = pairs.starts[node]
        stop = pairs.starts[node + 1]
        if start < stop:
            log_pi = log_law(support, centres[node, _CENTRE_LEVEL], centres[node, _CENTRE_LOG_SUM])
            parents = pairs.parents[start:stop]
            children = pairs.children[start:stop]
            total += log_likelihood(
                log_pi, parents, children, pairs.repeats[start:stop], floor - total, terms
            )
            if total == -np.inf:
                break
    return total


@compiled
def _normal_pair_factor(centres: Floats, pairs: Pairs) -> float:
    """Return the surrogate of `_log_pair_factor`: a pair's children are normal under the law at its node's centre."""
    total = _log_untilting(centres, pairs)
    for node in range(len(centres)):
        for i in range(pairs.starts[node], pairs.starts[node + 1]):
            # The addend keeps a pair's density near 1 at most, as its probability is.
            variance = pairs.parents[i] * centres[node, _CENTRE_VARIANCE] + 1 / (2 * math.pi)
            excess = pairs.children[i] - pairs.parents[i] * centres[node, _CENTRE_MEAN]
            total -= 0.5 * pairs.repeats[i] * (np.log(variance) + excess * excess / variance)
    return total


@compiled
def _log_tilting(support: Support, pairs: Pairs, levels: Floats) -> float:
    """Return the log of the pairs' probability at these levels, over that under the weights."""
    total = 0.0
    for node in range(len(pairs.starts) - 1):
        if pairs.starts[node] < pairs.starts[node + 1]:
            log_sum = cumulants(support, levels[node]).log_sum
            for i in range(pairs.starts[node], pairs.starts[node + 1]):
                total += pairs.repeats[i] * (pairs.children[i] * levels[node] - pairs.parents[i] * log_sum)
    return total


@compiled
def _log_untilting(centres: Floats, pairs: Pairs) -> float:
    """Return the log of the pairs' probability under the weights, over that at the centres."""
    total = 0.0
    for node in range(len(centres)):
        level = centres[node, _CENTRE_LEVEL]
        log_sum = centres[node, _CENTRE_LOG_SUM]
        for i in range(pairs.starts[node], pairs.starts[node + 1]):
            total += pairs.repeats[i] * (pairs.parents[i] * log_sum - pairs.children[i] * level)
    return total
