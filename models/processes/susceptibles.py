"""A finite number of susceptibles, which the cases to come use up.

Each transmission that the law would make meets one of the first N susceptibles at random, and infects only if that one
is still left. So m is multiplied by the share that is left, from one transmission to the next and not just from one
generation to the next. A large outbreak then infects the share z = 1 - exp(-m z), whatever the length of a step.
"""

from dataclasses import dataclass

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.models.processes.counts import thinned
from gwbayes.models.processes.renewal import Day, Scatter


@dataclass(eq=False)
class Susceptibles:
    """How many could be infected `at_first`, and how many of them are `left` on each path."""

    at_first: int
    left: Floats

    @classmethod
    def of(cls, number: int, paths: int) -> "Susceptibles":
        """Return so many susceptibles on each path, none of whom has been infected."""
        return cls(number, np.full(paths, float(number)))

    @property
    def share_left(self) -> Floats:
        """The factor by which m is multiplied on each path."""
        return self.left / max(self.at_first, 1)

    def infect(self, rng: np.random.Generator, transmissions: Floats) -> Floats:
        """Draw the cases that so many `transmissions` make on each path, and take them from those left."""
        hits = thinned(transmissions, self.share_left, rng)
        cases = _distinct(rng, hits, self.left)
        self.left = self.left - cases
        return cases


@dataclass(frozen=True, eq=False)
class Depleting:
    """The `Scatter` of a day's cases, when those come from some `susceptibles`."""

    scatter: Scatter
    susceptibles: Susceptibles

    def draw(self, rng: np.random.Generator, m: Floats, mean: Floats) -> Day:
        pool = self.susceptibles
        mean_left = pool.left * -np.expm1(-mean / max(pool.at_first, 1))
        day = self.scatter.draw(rng, m * pool.share_left, mean_left)
        cases = np.minimum(day.cases, pool.left)
        pool.left = pool.left - cases
        rates = day.rates * cases / np.maximum(day.cases, 1e-300)
        return day._replace(cases=cases, rates=rates)


def _distinct(rng: np.random.Generator, hits: Floats, people: Floats) -> Floats:
    """Draw how many of the `people` get at least one of the `hits`, by a binomial law with the exact mean and range."""
    most = np.minimum(hits, people)
    several = np.maximum(people, 2)
    mean = several * -np.expm1(hits * np.log1p(-1 / several))
    in_doubt = np.maximum(most - 1, 0)
    chance_lost = np.clip((most - mean) / np.maximum(in_doubt, 1), 0, 1)
    return most - thinned(in_doubt, chance_lost, rng)
