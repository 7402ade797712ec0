"""The negative binomial at each level, and the moves of its sampler. A rate_cv of 0 is the Poisson."""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.sampling.paths.path_moves import Path, carry, draw_jump, evaluate, move_path
from gwbayes.inference.sampling.paths.periods import Pairs, Periods
from gwbayes.inference.sampling.paths.transport import Tree
from gwbayes.models.compiled import compiled
from gwbayes.models.estimators.parts.parameter_priors import LOG_MEAN_SD, RATE_CV_MEAN
from gwbayes.models.sums.katz import log_rising_ratio

ROUND = 4  # The moves on the path for each move on rate_cv.


class GammaPoissonShape(NamedTuple):
    """A `Shape` whose level is log m, and whose rates have the squared coefficient of variation `cv2`."""

    guide: Floats
    rough_unit: float
    periods: Periods
    cv2: float

    def log_likelihood(self, node: int, level: float) -> float:
        if node == 0:
            return -0.5 * (level / LOG_MEAN_SD) ** 2
        periods = self.periods
        total = log_level_factor(periods.parents[node], periods.children[node], level, self.cv2)
        for row in range(periods.starts[node], periods.starts[node + 1]):
            total += _log_reach_factor(periods.reach[row], level, self.cv2)
        return total

    def unit(self, level: float) -> float:
        return 1.0


@compiled
def log_level_factor(parents: float, children: float, level: float, cv2: float) -> float:
    """The part of log P(children | parents) that holds the level. It is linear in both counts."""
    m = math.exp(level)
    if cv2 == 0:
        return children * level - parents * m
    return children * level - (children + parents / cv2) * math.log1p(m * cv2)


@compiled
def log_shape_factor(pairs: Pairs, cv2: float) -> float:
    """The rest of the pairs' log-likelihood, up to a constant."""
    total = 0.0
    for i in range(len(pairs.parents)):
        total += pairs.repeats[i] * log_rising_ratio(pairs.parents[i] / cv2, float(pairs.children[i]))
    return total


@compiled
def _log_reach_factor(factor: Ints, level: float, cv2: float) -> float:
    """power log P(a chain reaches size), by Dwass's identity.

    Where the complement has lost its digits, the law is subcritical and the later sizes are summed instead.
    """
    index_cases, size, power = factor[0], factor[1], factor[2]
    chance = 1.0
    for n in range(index_cases, size):
        chance -= _end_probability(index_cases, n, level, cv2)
    if chance < 1e-6 and level < 0:
        chance = 0.0
        for n in range(size, 100 * size + 10_000):
            term = _end_probability(index_cases, n, level, cv2)
            chance += term
            if term <= 1e-13 * chance:
                break
    return power * math.log(chance) if chance > 0 else -np.inf


@compiled
def _end_probability(index_cases: int, n: int, level: float, cv2: float) -> float:
    s = n - index_cases
    log_ways = s * math.log(n) - math.lgamma(s + 1.0) + log_rising_ratio(n / cv2, float(s))
    return index_cases / n * math.exp(log_ways + log_level_factor(float(n), float(s), level, cv2))


@compiled
def scale_guide(periods: Periods, cv2: float, centre: float, spread: float) -> Floats:
    """Fisher scoring from each anchor, with a Normal(centre, spread) prior on the level of the base."""
    guide = np.empty((len(periods.rough), 2))
    guide[0, 0], guide[0, 1] = spread**-2.0, centre / spread**2
    for t in range(1, len(guide)):
        m, parents, children = periods.rough[t, 0], periods.rough[t, 1], periods.rough[t, 2]
        guide[t, 0] = parents * m / (1 + m * cv2)
        guide[t, 1] = guide[t, 0] * math.log(m) + (children - parents * m) / (1 + m * cv2)
    return guide


@compiled
def gamma_poisson_shape(periods: Periods, cv: float) -> GammaPoissonShape:
    """The shape with this rate_cv."""
    return GammaPoissonShape(scale_guide(periods, cv * cv, 0.0, LOG_MEAN_SD), 1.0, periods, cv * cv)


@compiled
def sweep_gamma_poisson(
    rng: np.random.Generator,
    periods: Periods,
    pairs: Pairs,
    tree: Tree,
    path: Path,
    cv: float,
    free: bool,
    rounds: int,
) -> float:
    """Move the path, and rate_cv if it is `free`, and return rate_cv. Leaves their posterior invariant."""
    shape = gamma_poisson_shape(periods, cv)
    evaluate(shape, path.levels, path.terms)
    current = log_shape_factor(pairs, cv * cv) + math.log(cv) - cv / RATE_CV_MEAN if free else 0.0
    for _ in range(rounds):
        for _ in range(ROUND):
            move_path(rng, shape, tree, path)
        for _ in range(2 if free else 0):
            new_cv = cv * math.exp(draw_jump(rng))
            new = gamma_poisson_shape(periods, new_cv)
            proposed = log_shape_factor(pairs, new_cv * new_cv) + math.log(new_cv) - new_cv / RATE_CV_MEAN
            if carry(rng, shape, new, tree, path, proposed - current):
                cv, shape, current = new_cv, new, proposed
    return cv


@compiled
def trace_gamma_poisson(
    rng: np.random.Generator,
    periods: Periods,
    pairs: Pairs,
    tree: Tree,
    path: Path,
    cv: float,
    free: bool,
    rounds: int,
    states: Floats,
) -> float:
    """Fill each row of `states` with the levels, the sd and rate_cv after another `sweep_gamma_poisson`."""
    for state in states:
        cv = sweep_gamma_poisson(rng, periods, pairs, tree, path, cv, free, rounds)
        for t in range(len(path.levels)):
            state[t] = path.levels[t]
        state[-2], state[-1] = path.sd[0], cv
    return cv
