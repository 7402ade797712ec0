"""The negative binomial with its special cases, whose level is log m. Its likelihood needs no surrogate."""

import math
from typing import Any, NamedTuple

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.mcmc.density_table import DensityTable, look_up
from gwbayes.inference.surrogate.families.family import FAMILIES, Setup, draw_jump
from gwbayes.inference.surrogate.periods import Pairs, Periods
from gwbayes.models.compiled import compiled
from gwbayes.models.priors.parametric import ParametricPrior
from gwbayes.models.sums.endings import LOST
from gwbayes.models.sums.katz import log_rising_ratio
from gwbayes.models.sums.seen import Offspring


class GammaPoissonLaw(NamedTuple):
    """A `Law` whose rates have the squared coefficient of variation `cv2`. `mean` is the reference m's prior."""

    quadratics: Floats
    unit: float
    constant: float
    cv2: float
    mean: DensityTable

    def log_nodes(self, periods: Periods, levels: Floats, start: int, stop: int, nodes: Floats) -> None:
        for t in range(start, stop):
            m, total = np.exp(levels[t]), look_up(self.mean, levels[t])[0] if t == 0 else 0.0
            if periods.parents[t]:
                total += log_level_factor(periods.parents[t], periods.children[t], levels[t], self.cv2)
            for row in range(periods.starts[t], periods.starts[t + 1]):
                total += _log_reach_factor(periods, row, levels[t], self.cv2)
            nodes[t, 0], nodes[t, 1], nodes[t, 2] = m, m + m * m * self.cv2, total

    def log_large(self, periods: Periods, levels: Floats, exact: bool, floor: float) -> float:
        return 0.0

    def offspring(self, level: float) -> Offspring:
        m = np.exp(level)
        return Offspring(m, m + m * m * self.cv2, np.empty(0))


class GammaPoissonFamily(NamedTuple):
    """A `Family` whose shape is the log dispersion. Most proposals are logistic, with this `centre` and `scale`."""

    mean: DensityTable
    dispersion: DensityTable
    centre: float
    scale: float

    def tuned(self, shapes: Floats) -> "GammaPoissonFamily":
        """With proposals like these draws, and a little wider."""
        if not np.isfinite(shapes).all() or not np.ptp(shapes):
            return self
        return self._replace(centre=float(shapes.mean()), scale=0.7 * float(shapes.std()))

    def law(self, shape: Floats, periods: Periods, rough: Floats) -> GammaPoissonLaw:
        cv2 = np.exp(-shape[0])
        quadratics = fisher_scoring(rough, cv2, self.mean.centre, self.mean.scale)
        return GammaPoissonLaw(quadratics, 1.0, log_shape_factor(periods.small, cv2), cv2, self.mean)

    def propose(
        self, rng: np.random.Generator, shape: Floats, shares: Floats, mode: int
    ) -> tuple[Floats, float]:
        new, log_ratio = shape.copy(), 0.0
        if rng.random() < 0.25:
            new[0] += 2 * draw_jump(rng)
        else:
            new[0] = rng.logistic(self.centre, self.scale)
            log_ratio = log_logistic(shape[0], self.centre, self.scale) - log_logistic(
                new[0], self.centre, self.scale
            )
        return new, log_ratio + look_up(self.dispersion, new[0])[0] - look_up(self.dispersion, shape[0])[0]

    def begin(self, rng: np.random.Generator, shape: Floats, levels: Floats, mode: int) -> float:
        return 0.0

    def augment(
        self, rng: Any, shape: Floats, periods: Periods, predictor: Any, vector: Floats, sds: Floats
    ) -> bool:
        return False


def _setup(
    rng: np.random.Generator, prior: ParametricPrior, sufficient: SufficientStatistics, periods: Any, m: float
) -> Setup:
    mean, free = DensityTable.of(prior.mean_prior), prior.dispersion_prior
    dispersion = DensityTable.of(free) if free else mean
    start = dispersion.likely(rng.uniform(-2, 2)) if free else math.log(prior.fixed_dispersion)

    def values(shapes: Floats, levels: Floats) -> dict[str, Any]:
        return {"m": np.exp(levels)} | (free.values("dispersion", np.exp(shapes[:, 0])) if free else {})

    family = GammaPoissonFamily(mean, dispersion, dispersion.centre, dispersion.scale)
    moves, choices = (3.0 * bool(free), 6.0), ([lambda n, s: n > 0], [lambda n, s: n < 0])
    return Setup(
        family, np.array([start]), mean.likely(math.log(m)), values, moves, 4.0 * bool(free), *choices
    )


FAMILIES[ParametricPrior] = _setup


@compiled
def log_logistic(value: float, centre: float, scale: float) -> float:
    """The log density of the logistic law."""
    distance = abs(value - centre) / scale
    return -(distance + 2 * np.log1p(np.exp(-distance)) + np.log(scale))


@compiled
def fisher_scoring(rough: Floats, cv2: float, centre: float, spread: float) -> Floats:
    """The `quadratics` in log m, by one step from each guess. The reference has the prior Normal(centre, spread)."""
    quadratics = np.empty((len(rough), 2))
    quadratics[0, 0], quadratics[0, 1] = spread**-2.0, centre / spread**2
    for t in range(1, len(rough)):
        m, parents, children, noise = rough[t, 0], rough[t, 1], rough[t, 2], rough[t, 3]
        slope = parents * m / (parents * m * (1 + m * cv2) + noise + 1e-9)
        quadratics[t, 0] = slope * parents * m
        quadratics[t, 1] = quadratics[t, 0] * np.log(m) + slope * (children - parents * m)
    return quadratics


@compiled
def log_level_factor(parents: float, children: float, level: float, cv2: float) -> float:
    """The part of log P(children | parents) that holds the level. It is linear in both counts."""
    m = np.exp(level)
    if cv2 == 0:
        return children * level - parents * m
    return children * level - (children + parents / cv2) * np.log1p(m * cv2)


@compiled
def log_shape_factor(pairs: Pairs, cv2: float) -> float:
    """The part of the pairs' negative binomial log-likelihood that is free of the level, up to a constant."""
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
