"""The negative binomial at each level, and the moves of its sampler. A rate_cv of 0 is the Poisson."""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.inference.sampling.paths.path_moves import Path, carry, draw_jump, evaluate, move_path
from gwbayes.inference.sampling.paths.periods import Pairs, Periods
from gwbayes.inference.sampling.paths.transport import Tree
from gwbayes.models.compiled import compiled
from gwbayes.models.estimators.parts.parameter_priors import LOG_MEAN_SD, RATE_CV_MEAN
from gwbayes.models.sums.endings import LOST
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
            total += _log_reach_factor(periods, row, level, self.cv2)
        return total

    def unit(self, level: float) -> float:
        return 1.0


@compiled
def log_level_factor(parents: float, children: float, level: float, cv2: float) -> float:
    """The part of log P(children | parents) that holds the level. It is linear in both counts."""
    m = np.exp(level)
    if cv2 == 0:
        return children * level - parents * m
    return children * level - (children + parents / cv2) * np.log1p(m * cv2)


@compiled
def log_shape_factor(pairs: Pairs, cv2: float) -> float:
    """The rest of the pairs' log-likelihood, up to a constant."""
    total = 0.0
    for i in range(len(pairs.parents)):
        total += pairs.repeats[i] * log_rising_ratio(pairs.parents[i] / cv2, float(pairs.children[i]))
    return total


@compiled
def _log_reach_factor(periods: Periods, row: int, level: float, cv2: float) -> float:
    """power log P(a chain reaches size), as in `GammaPoisson.log_reach`."""
    index_cases, size, power = periods.reach[row, 0], periods.reach[row, 1], periods.reach[row, 2]
    if size <= index_cases:
        return 0.0
    chance = grows = -np.expm1(log_level_factor(float(index_cases), 0.0, level, cv2))
    start, cut, stop = periods.ending_cuts[2 * row : 2 * row + 3]
    chance -= _sum_of_endings(periods.endings[start:cut], index_cases, level, cv2)
    if chance < LOST * grows:
        chance = _sum_of_endings(periods.endings[cut:stop], index_cases, level, cv2)
    return power * np.log(chance) if chance > 0 else -np.inf


@compiled
def _sum_of_endings(endings: Floats, index_cases: int, level: float, cv2: float) -> float:
    total = 0.0
    for i in range(len(endings)):
        n, s = endings[i, 0], endings[i, 0] - index_cases
        log_ways = s * np.log(n) - math.lgamma(s + 1) + log_rising_ratio(n / cv2, s)
        total += endings[i, 1] * np.exp(log_ways + log_level_factor(n, s, level, cv2))
    return total


@compiled
def scale_guide(periods: Periods, cv2: float, centre: float, spread: float) -> Floats:
    """Fisher scoring from each anchor, with a Normal(centre, spread) prior on the level of the base."""
    guide = np.empty((len(periods.rough), 2))
    guide[0, 0], guide[0, 1] = spread**-2.0, centre / spread**2
    for t in range(1, len(guide)):
        m, parents, children = periods.rough[t, 0], periods.rough[t, 1], periods.rough[t, 2]
        guide[t, 0] = parents * m / (1 + m * cv2)
        guide[t, 1] = guide[t, 0] * np.log(m) + (children - parents * m) / (1 + m * cv2)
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
    current = log_shape_factor(pairs, cv * cv) + np.log(cv) - cv / RATE_CV_MEAN if free else 0.0
    for _ in range(rounds):
        for _ in range(ROUND):
            move_path(rng, shape, tree, path)
        for _ in range(2 if free else 0):
            new_cv = cv * np.exp(draw_jump(rng))
            new = gamma_poisson_shape(periods, new_cv)
            proposed = log_shape_factor(pairs, new_cv * new_cv) + np.log(new_cv) - new_cv / RATE_CV_MEAN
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
