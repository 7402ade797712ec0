"""A table of weights at each level: pi_j is proportional to weight_j exp(j level).

With K the log of the normalising sum, n parents with s children have the likelihood
P(s | n, weights) exp(s level - n K). So the *pair factor* P(s | n, weights) does not hold the level, and the rest
needs only totals. The Dirichlet density of the base has that form too, with sum(alpha) parents and
sum(j alpha_j) children.
"""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.surrogate.families.gamma_poisson import log_logistic
from gwbayes.inference.surrogate.periods import Pairs, Periods
from gwbayes.models.compiled import compiled
from gwbayes.models.sums.marginal import log_likelihood
from gwbayes.models.sums.reach import log_reach
from gwbayes.models.sums.seen import Offspring
from gwbayes.models.sums.tilting import LOG_ZERO


class Gauge(NamedTuple):
    """An auxiliary law for the one level that the weights leave open, since they may be tilted against all levels.

    It keeps the weights near the law of `node`, drawn toward the mean that `parents` and `children` give.
    """

    node: int
    parents: float
    children: float


class TiltedLaw(NamedTuple):
    """A `Law` of weights that sum to 1. The surrogate of a large pair is normal, as in a saddlepoint formula.

    Attributes
    ----------
    atoms, log_weights
        The atoms that are possible, and their weights.
    centres
        For each node, a level at which the mean is near its guess, and the `cumulants` there.
    prior_parents, prior_children
        sum(alpha) and sum(j alpha_j).
    """

    quadratics: Floats
    unit: float
    constant: float
    atoms: Ints
    log_weights: Floats
    centres: Floats
    prior_parents: float
    prior_children: float
    gauge: Gauge

    def log_nodes(self, periods: Periods, levels: Floats, start: int, stop: int, nodes: Floats) -> None:
        log_sum = mean = variance = 0.0
        for t in range(start, stop):
            if t == start or levels[t] != levels[t - 1]:
                log_sum, mean, variance = cumulants(self.atoms, self.log_weights, levels[t])
            total = periods.children[t] * levels[t] - periods.parents[t] * log_sum
            if t == 0:
                total += self.prior_children * levels[t] - self.prior_parents * log_sum
            if t == self.gauge.node:
                total += log_logistic(levels[t], *gauge_law(self.gauge, mean, variance))
            if periods.starts[t] < periods.starts[t + 1]:
                total += log_selection(periods, t, self.atoms, self.log_weights, levels[t])
            nodes[t, 0], nodes[t, 1], nodes[t, 2] = mean + 1e-200, variance, total

    def log_large(self, periods: Periods, levels: Floats, exact: bool, floor: float) -> float:
        total, large = 0.0, periods.large
        for t in range(len(levels)):
            if large.starts[t] < large.starts[t + 1]:
                log_sum = cumulants(self.atoms, self.log_weights, levels[t])[0]
                for i in range(large.starts[t], large.starts[t + 1]):
                    total += large.repeats[i] * (large.children[i] * levels[t] - large.parents[i] * log_sum)
        if exact:
            return total + log_pair_factor(self.atoms, self.log_weights, self.centres, large, floor - total)
        return total + normal_pair_factor(self.centres, large)

    def offspring(self, level: float) -> Offspring:
        log_sum, mean, variance = cumulants(self.atoms, self.log_weights, level)
        return Offspring(mean + 1e-200, variance, log_law(self.atoms, self.log_weights, level, log_sum))


@compiled
def possible_atoms(log_pi: Floats) -> tuple[Ints, Floats]:
    """The atoms whose weights do not count as zero, and their log weights."""
    atoms, log_weights, size = np.empty(len(log_pi), np.int64), np.empty(len(log_pi)), 0
    for j in range(len(log_pi)):
        if log_pi[j] > LOG_ZERO:
            atoms[size], log_weights[size] = j, log_pi[j]
            size += 1
    return atoms[:size], log_weights[:size]


@compiled
def cumulants(atoms: Ints, log_weights: Floats, level: float) -> tuple[float, float, float]:
    """The log of the normalising sum of the weights at this level, and the mean and variance of that law."""
    top, mode = -np.inf, 0
    for a in range(len(atoms)):
        if log_weights[a] + atoms[a] * level > top:
            top, mode = log_weights[a] + atoms[a] * level, atoms[a]
    total = excess = square = 0.0
    for a in range(len(atoms)):
        log_weight = log_weights[a] + atoms[a] * level - top
        if log_weight > -45.0:
            weight, gap = np.exp(log_weight), atoms[a] - mode
            total, excess, square = total + weight, excess + weight * gap, square + weight * gap * gap
    excess /= total
    return top + np.log(total), mode + excess, max(square / total - excess * excess, 0.0)


@compiled
def unit_of(mean: float, variance: float) -> float:
    """The unit of a tilt: 1 / max(1, variance / mean)."""
    return mean / variance if variance > mean else 1.0


@compiled
def log_law(atoms: Ints, log_weights: Floats, level: float, log_sum: float) -> Floats:
    """The log probabilities at this level, up to the last possible atom. `log_sum` is K there."""
    log_pi = np.full(atoms[-1] + 1, -np.inf)
    for a in range(len(atoms)):
        log_pi[atoms[a]] = log_weights[a] + atoms[a] * level - log_sum
    return log_pi


@compiled
def log_selection(periods: Periods, node: int, atoms: Ints, log_weights: Floats, level: float) -> float:
    """The factors of a node's unfinished and selected chains."""
    pi = log_law(atoms, log_weights, level, cumulants(atoms, log_weights, level)[0])
    for j in range(len(pi)):
        pi[j] = np.exp(pi[j])
    return log_reach(pi, periods.reach[periods.starts[node] : periods.starts[node + 1]])


@compiled
def gauge_law(gauge: Gauge, mean: float, variance: float) -> tuple[float, float]:
    """The centre and scale of the logistic law of the gauge's level, given the moments of its node's law."""
    precision = (gauge.parents + 1) * variance + 0.25
    return (gauge.parents * mean - gauge.children) / precision, 0.6 / np.sqrt(precision)


@compiled
def tilted_law(
    periods: Periods, rough: Floats, log_pi: Floats, prior: tuple[float, float], gauge: Gauge
) -> TiltedLaw:
    """The `Law` of these weights, expanded at the centre of each node. `prior` has sum(alpha) and sum(j alpha_j)."""
    atoms, log_weights = possible_atoms(log_pi)
    quadratics, centres = np.empty((len(rough), 2)), np.empty((len(rough), 4))
    level, moments = 0.0, cumulants(atoms, log_weights, 0.0)
    for t in range(len(rough)):
        parents, children = (rough[t, 1], rough[t, 2]) if t else prior
        level, moments = find_centre(atoms, log_weights, rough[t, 0], parents, level, moments)
        log_sum, mean, variance = moments
        centres[t, 0], centres[t, 1], centres[t, 2], centres[t, 3] = level, log_sum, mean, variance
        kept = (parents * variance + 1e-3) / (parents * variance + 1e-3 + (rough[t, 3] if t else 0.0))
        quadratics[t, 0] = kept * (parents * variance + (abs(children - parents * mean) / 3 if t else 0.1))
        quadratics[t, 1] = quadratics[t, 0] * level + kept * (children - parents * mean)
    constant = normal_pair_factor(centres, periods.large)
    if len(periods.small.parents):
        constant += log_pair_factor(atoms, log_weights, centres, periods.small, -np.inf)
    unit = unit_of(centres[0, 2], centres[0, 3])
    return TiltedLaw(quadratics, unit, constant, atoms, log_weights, centres, prior[0], prior[1], gauge)


@compiled
def find_centre(
    atoms: Ints,
    log_weights: Floats,
    anchor: float,
    parents: float,
    level: float,
    moments: tuple[float, float, float],
) -> tuple[float, tuple[float, float, float]]:
    """Newton's method on the log mean, from a level and its cumulants. It gives up on an anchor out of reach."""
    low, high = -12.0, 12.0
    for _ in range(25):
        _, mean, variance = moments
        if (mean - anchor) ** 2 < min(0.1 * variance / (parents + 1), 0.001 * anchor**2) or high - low < 1e-9:
            break
        low, high = (low, level) if mean > anchor else (level, high)
        step = np.log(anchor / mean) * mean / variance
        step = min(max(step, -1.5), 1.5) if mean > 0 else 1.5
        if abs(level + step) > 12.0:
            break
        level = level + step if low < level + step < high else 0.5 * (low + high)
        moments = cumulants(atoms, log_weights, level)
    return level, moments


@compiled
def log_pair_factor(atoms: Ints, log_weights: Floats, centres: Floats, pairs: Pairs, floor: float) -> float:
    """The sum of log P(children | parents, weights), or -inf once it is known to lie below `floor`.

    Each node's pairs are evaluated at its centre, where they are likely and so are cheap.
    """
    total, terms = _log_untilting(centres, pairs), np.empty(len(pairs.parents))
    for t in range(len(centres)):
        a, b = pairs.starts[t], pairs.starts[t + 1]
        if a < b:
            log_pi = log_law(atoms, log_weights, centres[t, 0], centres[t, 1])
            total += log_likelihood(
                log_pi, pairs.parents[a:b], pairs.children[a:b], pairs.repeats[a:b], floor - total, terms
            )
            if total == -np.inf:
                break
    return total


@compiled
def normal_pair_factor(centres: Floats, pairs: Pairs) -> float:
    """The surrogate of `log_pair_factor`: each pair's children are normal under the law at its node's centre."""
    total = _log_untilting(centres, pairs)
    for t in range(len(centres)):
        for i in range(pairs.starts[t], pairs.starts[t + 1]):
            # The addend keeps a pair's density near 1 at most, as its probability is.
            variance = pairs.parents[i] * centres[t, 3] + 1 / (2 * math.pi)
            excess = pairs.children[i] - pairs.parents[i] * centres[t, 2]
            total -= 0.5 * pairs.repeats[i] * (np.log(variance) + excess * excess / variance)
    return total


@compiled
def _log_untilting(centres: Floats, pairs: Pairs) -> float:
    """The log of the pairs' probability under the weights, over that at the centres."""
    total = 0.0
    for t in range(len(centres)):
        level, log_sum = centres[t, 0], centres[t, 1]
        for i in range(pairs.starts[t], pairs.starts[t + 1]):
            total += pairs.repeats[i] * (pairs.parents[i] * log_sum - pairs.children[i] * level)
    return total
