"""A Poisson mixture at each level, and the excursions of its sampler.

The state holds weights and rates that follow their prior, of which only the ratios of the rates matter. The
mean of the log rates is independent of those ratios, so given them the level of the base, log m, is normal.
"""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.sampling.kernels.mixture_moves import Mixture, propose_groups, swap_labels
from gwbayes.inference.sampling.paths.gamma_poisson import log_level_factor, log_shape_factor, scale_guide
from gwbayes.inference.sampling.paths.path_moves import Path, carry, copy_path, evaluate, move_path
from gwbayes.inference.sampling.paths.periods import Pairs, Periods
from gwbayes.inference.sampling.paths.transport import Tree
from gwbayes.models.compiled import compiled
from gwbayes.models.sums.marginal import log_likelihood
from gwbayes.models.sums.reach import log_reach


class MixtureData(NamedTuple):
    """The evidence, split for an excursion.

    Attributes
    ----------
    small, large
        The pairs that keep their exact likelihood, and those for which a negative binomial stands in.
    cuts
        The k of each node.
    """

    periods: Periods
    small: Pairs
    large: Pairs
    cuts: Ints


class MixtureShape(NamedTuple):
    """A `Shape` whose level is log m, with the stand-in for the large pairs.

    Attributes
    ----------
    weights, rates, cv2
        The groups at a level of 0, and the variance of those rates.
    centre, spread
        The prior of the level of the base.
    """

    guide: Floats
    rough_unit: float
    data: MixtureData
    weights: Floats
    rates: Floats
    cv2: float
    centre: float
    spread: float

    def log_likelihood(self, node: int, level: float) -> float:
        if node == 0:
            return -0.5 * ((level - self.centre) / self.spread) ** 2
        periods, small, large, cuts = self.data
        total = 0.0
        for i in range(large.starts[node], large.starts[node + 1]):
            parents, children = float(large.parents[i]), float(large.children[i])
            total += large.repeats[i] * log_level_factor(parents, children, level, self.cv2)
        reach = periods.reach[periods.starts[node] : periods.starts[node + 1]]
        if len(reach) or small.starts[node] < small.starts[node + 1]:
            law = mixture_law(self.weights, self.rates, level, cuts[node])
            total += _log_pairs(law, small, node, -np.inf) + (log_reach(law, reach) if len(reach) else 0.0)
        return total

    def unit(self, level: float) -> float:
        return 1.0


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


@compiled
def mixture_shape(data: MixtureData, mixture: Mixture, weights: Floats, rates: Floats) -> MixtureShape:
    """The shape of these groups."""
    mean = mean_log = cv2 = 0.0
    for h in range(len(rates)):
        mean, mean_log = mean + weights[h] * rates[h], mean_log + np.log(rates[h]) / len(rates)
    relative = np.empty(len(rates))
    for h in range(len(rates)):
        relative[h] = rates[h] / mean
        cv2 += weights[h] * (relative[h] - 1) ** 2
    centre, spread = mixture.centre + np.log(mean) - mean_log, mixture.spread / np.sqrt(len(rates))
    guide = scale_guide(data.periods, cv2, centre, spread)
    return MixtureShape(guide, 1.0, data, weights.copy(), relative, cv2, centre, spread)


@compiled
def stand_in_error(shape: MixtureShape, levels: Floats, floor: float) -> float:
    """The large pairs' exact log-likelihood less their stand-in's, or -inf once known to lie below `floor`."""
    large = shape.data.large
    error = -log_shape_factor(large, shape.cv2)
    for t in range(len(levels)):
        for i in range(large.starts[t], large.starts[t + 1]):
            parents, children = float(large.parents[i]), float(large.children[i])
            error -= large.repeats[i] * log_level_factor(parents, children, levels[t], shape.cv2)
    for t in range(len(levels)):
        if large.starts[t] < large.starts[t + 1] and error > -np.inf:
            law = mixture_law(shape.weights, shape.rates, levels[t], shape.data.cuts[t])
            error += _log_pairs(law, large, t, floor - error)
    return error


@compiled
def make_mixture_excursion(
    rng: np.random.Generator,
    data: MixtureData,
    mixture: Mixture,
    tree: Tree,
    weights: Floats,
    rates: Floats,
    path: Path,
    moves: int,
    error: float,
) -> tuple[bool, float]:
    """Move the groups and the path under the stand-in. Leaves the posterior invariant.

    Each round reads the same backward, so it is reversible under the stand-in's posterior, and the end is accepted
    as in `make_excursions`. `error` is the `stand_in_error` at the start, or NaN if that is not known. Returns
    whether the end was accepted, and `error` for the state that is left.
    """
    end_weights, end_rates, new_weights, new_rates = (
        weights.copy(),
        rates.copy(),
        weights.copy(),
        rates.copy(),
    )
    trial, no_pmfs = Path(path.levels.copy(), path.terms.copy(), path.sd.copy()), np.empty((len(rates), 0))
    shape = mixture_shape(data, mixture, weights, rates)
    evaluate(shape, trial.levels, trial.terms)
    if math.isnan(error):
        error = stand_in_error(shape, trial.levels, -np.inf)
    current = log_shape_factor(data.large, shape.cv2)
    for _ in range(moves):
        if rng.random() < 0.3:
            move_path(rng, shape, tree, trial)
            continue
        swap_labels(rng, mixture.a, end_weights, end_rates, no_pmfs)
        log_ratio = propose_mixture(rng, mixture, end_weights, end_rates, new_weights, new_rates)
        if log_ratio > -np.inf:
            new = mixture_shape(data, mixture, new_weights, new_rates)
            proposed = log_shape_factor(data.large, new.cv2)
            if carry(rng, shape, new, tree, trial, log_ratio + proposed - current):
                end_weights, end_rates, new_weights, new_rates = (
                    new_weights,
                    new_rates,
                    end_weights,
                    end_rates,
                )
                shape, current = new, proposed
        swap_labels(rng, mixture.a, end_weights, end_rates, no_pmfs)
    floor = error - rng.standard_exponential()
    end_error = stand_in_error(shape, trial.levels, floor)
    if not end_error > floor:
        return False, error
    for h in range(len(rates)):
        weights[h], rates[h] = end_weights[h], end_rates[h]
    copy_path(trial, path)
    return True, end_error


@compiled
def propose_mixture(
    rng: np.random.Generator,
    mixture: Mixture,
    weights: Floats,
    rates: Floats,
    new_weights: Floats,
    new_rates: Floats,
) -> float:
    """`propose_groups`, or a fresh rate for any group, since even the lightest has a say in the base's prior."""
    if rng.random() < 0.75:
        return propose_groups(rng, mixture, weights, rates, new_weights, new_rates)[2]
    for h in range(len(rates)):
        new_weights[h], new_rates[h] = weights[h], rates[h]
    new_rates[int(rng.random() * len(rates))] = np.exp(
        mixture.centre + mixture.spread * rng.standard_normal()
    )
    return 0.0
