"""The negative binomial with its special cases, whose level is log m. Its likelihood needs no surrogate.

`cv2` is the squared coefficient of variation of the cases' rates, which is 1 / dispersion.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.mcmc.density_table import DensityTable, look_up
from gwbayes.inference.mcmc.predictor import CompiledPredictor
from gwbayes.inference.surrogate.families.family import FAMILIES, PRECISION, PULL, Setup
from gwbayes.inference.surrogate.jumps import draw_jump, log_logistic
from gwbayes.inference.surrogate.periods import Guesses, PairChoice, Pairs, Periods, Reach
from gwbayes.inference.surrogate.state import LOG_FACTOR, MEAN, VARIANCE, Point
from gwbayes.models.compiled import compiled
from gwbayes.models.priors.parametric import ParametricPrior
from gwbayes.models.sums.endings import LOST
from gwbayes.models.sums.katz import log_rising_ratio
from gwbayes.models.sums.seen import Offspring

LOG_DISPERSION = 0  # The place of the shape's only entry.
_ALL_EXACT = PairChoice(small=lambda parents, _: parents > 0, large=lambda parents, _: parents < 0)


class GammaPoissonLaw(NamedTuple):
    """The `Law` of one dispersion. `mean_prior` is that of the reference law's m."""

    quadratics: Floats
    unit: float
    constant: float
    cv2: float
    mean_prior: DensityTable

    def fill_nodes(self, periods: Periods, levels: Floats, start: int, stop: int, nodes: Floats) -> None:
        for node in range(start, stop):
            level = levels[node]
            total = 0.0
            if node == 0:
                total, _ = look_up(self.mean_prior, level)
            if periods.parents[node]:
                total += log_level_factor(periods.parents[node], periods.children[node], level, self.cv2)
            for row in range(periods.reach.starts[node], periods.reach.starts[node + 1]):
                total += _log_reach_factor(periods.reach, row, level, self.cv2)
            m = np.exp(level)
            nodes[node, MEAN] = m
            nodes[node, VARIANCE] = m + m * m * self.cv2
            nodes[node, LOG_FACTOR] = total

    def log_large_surrogate(self, large: Pairs, levels: Floats) -> float:
        return 0.0

    def log_large_exact(self, large: Pairs, levels: Floats, floor: float) -> float:
        return 0.0

    def offspring(self, level: float) -> Offspring:
        m = np.exp(level)
        return Offspring(m, m + m * m * self.cv2, np.empty(0))


class GammaPoissonFamily(NamedTuple):
    """The `Family` whose shape is the log dispersion. Most proposals are logistic, with this `centre` and `scale`."""

    mean_prior: DensityTable
    dispersion_prior: DensityTable
    centre: float
    scale: float

    def tuned(self, log_dispersions: Floats) -> "GammaPoissonFamily":
        """Return the family whose proposals are like these draws, and a little wider."""
        if not np.isfinite(log_dispersions).all() or not np.ptp(log_dispersions):
            return self
        return self._replace(centre=float(log_dispersions.mean()), scale=0.7 * float(log_dispersions.std()))

    def law(self, shape: Floats, periods: Periods, guesses: Guesses) -> GammaPoissonLaw:
        cv2 = np.exp(-shape[LOG_DISPERSION])
        quadratics = fisher_scoring(guesses, cv2, self.mean_prior.centre, self.mean_prior.scale)
        constant = log_shape_factor(periods.small, cv2)
        return GammaPoissonLaw(quadratics, 1.0, constant, cv2, self.mean_prior)

    def propose(
        self, rng: np.random.Generator, shape: Floats, shares: Floats, mode: int
    ) -> tuple[Floats, float]:
        old = shape[LOG_DISPERSION]
        if rng.random() < 0.25:
            new = old + 2 * draw_jump(rng)
            log_ratio = 0.0
        else:
            new = rng.logistic(self.centre, self.scale)
            log_ratio = log_logistic(old, self.centre, self.scale) - log_logistic(
                new, self.centre, self.scale
            )
        new_prior, _ = look_up(self.dispersion_prior, new)
        old_prior, _ = look_up(self.dispersion_prior, old)
        proposal = shape.copy()
        proposal[LOG_DISPERSION] = new
        return proposal, log_ratio + new_prior - old_prior

    def begin(self, rng: np.random.Generator, shape: Floats, levels: Floats, mode: int) -> float:
        return 0.0

    def augment(
        self, rng: np.random.Generator, point: Point, periods: Periods, predictor: CompiledPredictor
    ) -> bool:
        return False


def _set_up(
    rng: np.random.Generator,
    prior: ParametricPrior,
    sufficient: SufficientStatistics,
    periods: Sequence[SufficientStatistics],
    m: float,
) -> Setup:
    mean_table = DensityTable.of(prior.mean_prior)
    dispersion_prior = prior.dispersion_prior
    if dispersion_prior:
        dispersion_table = DensityTable.of(dispersion_prior)
        log_dispersion = dispersion_table.likely(rng.uniform(-2, 2))
    else:
        dispersion_table = mean_table  # A kernel needs one, even if it is not read.
        log_dispersion = math.log(prior.fixed_dispersion)

    def values(shapes: Floats, levels: Floats) -> dict[str, np.ndarray]:
        variables = {"m": np.exp(levels)}
        if dispersion_prior:
            variables |= dispersion_prior.values("dispersion", np.exp(shapes[:, LOG_DISPERSION]))
        return variables

    return Setup(
        family=GammaPoissonFamily(
            mean_table, dispersion_table, dispersion_table.centre, dispersion_table.scale
        ),
        shape=np.array([log_dispersion]),
        level=mean_table.likely(math.log(m)),
        values=values,
        shape_moves=3.0 if dispersion_prior else 0.0,
        predictor_moves=6.0,
        thinned_moves=4.0 if dispersion_prior else 0.0,
        choices=[_ALL_EXACT],
        watched=lambda shape: shape,
    )


FAMILIES[ParametricPrior] = _set_up


@compiled
def fisher_scoring(guesses: Guesses, cv2: float, centre: float, spread: float) -> Floats:
    """Return the `quadratics` in log m, by one step from each guess. The reference's prior is N(centre, spread)."""
    quadratics = np.empty((len(guesses.m), 2))
    quadratics[0, PRECISION] = spread**-2.0
    quadratics[0, PULL] = centre / spread**2
    for node in range(1, len(quadratics)):
        m = guesses.m[node]
        expected = guesses.parents[node] * m
        variance = expected * (1 + m * cv2) + guesses.noise[node] + 1e-9
        weight = expected / variance
        precision = weight * expected
        quadratics[node, PRECISION] = precision
        quadratics[node, PULL] = precision * np.log(m) + weight * (guesses.children[node] - expected)
    return quadratics


@compiled
def log_level_factor(parents: float, children: float, level: float, cv2: float) -> float:
    """Return the part of log P(children | parents) that holds the level. It is linear in both counts."""
    m = np.exp(level)
    if cv2 == 0:
        return children * level - parents * m
    return children * level - (children + parents / cv2) * np.log1p(m * cv2)


@compiled
def log_shape_factor(pairs: Pairs, cv2: float) -> float:
    """Return the part of the pairs' negative binomial log-likelihood that is free of the level, up to a constant."""
    total = 0.0
    for i in range(len(pairs.parents)):
        total += pairs.repeats[i] * log_rising_ratio(pairs.parents[i] / cv2, float(pairs.children[i]))
    return total


@compiled
def _log_reach_factor(reach: Reach, row: int, level: float, cv2: float) -> float:
    """Return ``power * log P(a chain reaches size)`` for one factor, as in `GammaPoisson.log_reach`."""
    index_cases, size, power = reach.factors[row]
    if size <= index_cases:
        return 0.0
    start, cut, stop = reach.spans[row]
    grows = -np.expm1(log_level_factor(float(index_cases), 0.0, level, cv2))
    chance = grows - _chance_of_endings(reach.endings[start:cut], index_cases, level, cv2)
    if chance < LOST * grows:  # The difference has lost its digits.
        chance = _chance_of_endings(reach.endings[cut:stop], index_cases, level, cv2)
    return power * np.log(chance) if chance > 0 else -np.inf


@compiled
def _chance_of_endings(endings: Floats, index_cases: int, level: float, cv2: float) -> float:
    """Return the chance that a chain ends at one of the sizes that these `endings` stand for."""
    total = 0.0
    for size, weight in endings:
        children = size - index_cases
        log_ways = (
            children * np.log(size) - math.lgamma(children + 1) + log_rising_ratio(size / cv2, children)
        )
        total += weight * np.exp(log_ways + log_level_factor(size, children, level, cv2))
    return total
