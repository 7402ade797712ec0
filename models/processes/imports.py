"""The cases that come from outside in each generation: Poisson, at a rate whose log may have a path.

    log rate_(t+1) = log rate_t + growth_(t+1),        growth_(t+1) = memory growth_t + a normal step,

and each generation departs from that rate by a log-normal factor of its own. Unknown imports have a steady rate, which
is the case in which both sds are 0. Marks show the path, and are independent of the offspring law. So their posterior
is found here from the marks alone, whatever sampled the law.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.processes.counts import poisson
from gwbayes.models.processes.process import CEILING

# The prior. Each combination is as likely as any other, and the present log rate is normal around the mean's.
GROWTH_SDS = (0.0, 0.1, 0.3, 1.0)
MEMORIES = (0.8, 0.99)
NOISE_SDS = (0.0, 0.2, 0.5, 1.2)
_LOG_RATE_SD = 2.0

_LATEST = 20  # Generations. Earlier ones say next to nothing of the present.
_NEWTON_STEPS = 12
_PROPOSALS = 800  # For each combination.


class Arrivals(NamedTuple):
    """The present state of the imports, with an entry for each draw or path."""

    rate: Floats
    growth: Floats
    growth_sd: Floats
    memory: Floats
    noise_sd: Floats

    @classmethod
    def steady(cls, rate: Floats) -> "Arrivals":
        """Return imports whose rate stays."""
        zeros = np.zeros(len(rate))
        return cls(rate, zeros, zeros, zeros, zeros)

    def take(self, draws: Ints) -> "Arrivals":
        """Return the draws at these positions."""
        return Arrivals(*(part[draws] for part in self))

    def times(self, factor: Floats | float) -> "Arrivals":
        """Return these imports with their rate multiplied."""
        return self._replace(rate=self.rate * factor)

    def onward(self, rng: np.random.Generator) -> Iterator[Floats]:
        """Yield the imports of generation 1, 2, ..."""
        rate = self.rate
        growth = self.growth
        step_sd = self.growth_sd * np.sqrt(1 - self.memory**2)
        while True:
            growth = self.memory * growth + rng.normal(0, step_sd)
            rate = np.minimum(rate * np.exp(growth), CEILING)
            yield poisson(rate * rng.lognormal(0, self.noise_sd), rng)


class _Path(NamedTuple):
    """Matrices that take standard normal variables to the log rates of the past, and to the present state."""

    log_rates: Floats
    log_present: Floats
    growth: Floats


def marked_arrivals(rng: np.random.Generator, marks: Floats, exposure: Floats, draws: int) -> Arrivals:
    """Draw the present state, given the `marks` of each generation, whose means are the rates times the `exposure`.

    It is importance resampling, from Laplace's approximation under each combination of the sds and the memory.
    """
    marks = marks[-_LATEST:]
    exposure = exposure[-_LATEST:]
    mean_rate = (marks.sum() + 0.5) / (exposure.sum() + 0.5)
    states = []
    log_weights = []
    for growth_sd, memory, noise_sd in product(GROWTH_SDS, MEMORIES, NOISE_SDS):
        path = _path(len(marks), growth_sd, memory, noise_sd)
        white, log_weight = _weighted_draws(rng, path.log_rates, marks, exposure * mean_rate)
        rate = mean_rate * np.exp(white @ path.log_present)
        states.append(np.broadcast_arrays(rate, white @ path.growth, growth_sd, memory, noise_sd))
        log_weights.append(log_weight)
    weights = special.softmax(np.concatenate(log_weights))
    chosen = rng.choice(len(weights), draws, p=weights)
    return Arrivals(*np.hstack(states)).take(chosen)


def _path(generations: int, growth_sd: float, memory: float, noise_sd: float) -> _Path:
    """Lay out the prior. Its variables are the present level, and then the growth and the noise of each generation."""
    level, of_growth, of_noise = np.split(np.eye(1 + 2 * generations), [1, 1 + generations])
    correlation = linalg.toeplitz(memory ** np.arange(generations))
    growth = growth_sd * np.linalg.cholesky(correlation) @ of_growth
    growth_since = np.triu(np.ones((generations, generations)), 1) @ growth
    log_present = _LOG_RATE_SD * level[0]
    return _Path(log_present - growth_since + noise_sd * of_noise, log_present, growth[-1])


def _weighted_draws(
    rng: np.random.Generator, design: Floats, counts: Floats, base: Floats
) -> tuple[Floats, Floats]:
    """Draw x, and its log importance weight, where x is standard normal and counts ~ Poisson(base exp(design x))."""
    size = design.shape[1]
    log_ratios = np.log((counts + 0.5) / (base + 0.5))
    for _ in range(_NEWTON_STEPS):
        means = base * np.exp(log_ratios)
        root = linalg.cholesky(np.eye(size) + design.T @ (means[:, None] * design))
        mode = linalg.cho_solve((root, False), design.T @ (means * log_ratios + counts - means))
        log_ratios = np.minimum(design @ mode, log_ratios + 2)

    normal = rng.standard_normal((_PROPOSALS, size))
    white = mode + linalg.solve_triangular(root, normal.T).T
    drawn_ratios = white @ design.T
    log_likelihood = drawn_ratios @ counts - np.exp(drawn_ratios) @ base
    log_prior = -0.5 * (white**2).sum(axis=1)
    log_proposal = np.log(root.diagonal()).sum() - 0.5 * (normal**2).sum(axis=1)
    return white, log_likelihood + log_prior - log_proposal
