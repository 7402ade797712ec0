"""The renewal process: the branching process by day, with each child born a generation interval after its parent.

    pressure_t = sum_s rate_s interval[t - s],        E[cases_t] = m_t pressure_t.

A day's *rate* is the summed infectiousness of its cases, which is 1 a case on average (Fraser 2007).
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import repeat
from types import ModuleType
from typing import NamedTuple, Protocol

import numpy as np

from gwbayes.data.checks import LARGEST_COUNT, Floats
from gwbayes.models.processes.counts import poisson, thinned
from gwbayes.models.processes.lags import Pipeline
from gwbayes.models.processes.process import CEILING, Array, Process, Variables

BACKGROUND = 0.02  # Cases a day from nowhere, so that reports may resume after any silence.
MOST_CHANCE = 0.5  # The variance that chance gives the log of a day's cases when they are very few.
# Reports cannot tell uneven spread from their own noise. So the true cases of any law but the Poisson vary as under
# this dispersion, `report_noise` takes up the rest, and the law's own dispersion keeps its prior.
NOISE_DISPERSION = 1.0
POISSON = 1e12  # A dispersion that stands for an infinite one.


class Arrivals(NamedTuple):
    """The imports of one day, on each path.

    Attributes
    ----------
    mean
        The mean of those that are drawn among the day's true cases.
    parents
        Those that are not, and were infected on this day.
    marked, marked_mean
        The count of the latter that bears this day's date, and its mean.
    """

    mean: Floats | float = 0.0
    parents: Floats | float = 0.0
    marked: Floats | float = 0.0
    marked_mean: Floats | float = 0.0

    def cut(self, share: float, rng: np.random.Generator) -> "Arrivals":
        """Return the imports that are left, if each goes on with the chance `share`."""
        if share == 1:
            return self
        marked = thinned(np.asarray(self.marked), np.asarray(share), rng)
        return Arrivals(self.mean * share, self.parents * share, marked, self.marked_mean * share)


class Day(NamedTuple):
    """One simulated day, on each path: its m, its true cases, their mean, their summed rates, and its imports."""

    m: Floats
    cases: Floats
    mean: Floats
    rates: Floats
    arrivals: Arrivals = Arrivals()


class Scatter(Protocol):
    """How a day's cases scatter around their mean."""

    def draw(self, rng: np.random.Generator, m: Floats, mean: Floats) -> Day: ...


@dataclass(frozen=True)
class Renewal(Process):
    """The step from the days so far to the next. It is defined by `mean`."""

    def mean(self, m: Array, pressure: Array, variables: Variables) -> Array:
        """Return the mean of a day's true local cases. It must not fall as the pressure rises.

        In a PyMC model, `m` and `pressure` have an entry for each day. In a simulation they have one for each path, as
        have `variables`.
        """
        return m * pressure

    @property
    def plain(self) -> bool:
        return type(self).mean is Renewal.mean

    def run(
        self,
        rng: np.random.Generator,
        pressure: Pipeline,
        scatter: Scatter,
        m_by_day: Iterable[Floats],
        variables: Variables,
        imports: Iterable[Arrivals] = repeat(Arrivals()),
    ) -> Iterator[Day]:
        """Simulate a day for each of `m_by_day`, and pass its cases and its `imports` on to `pressure`."""
        for m, arrivals in zip(m_by_day, imports, strict=False):
            local = np.minimum(self.mean(m, pressure.pop(), variables), CEILING)
            day = scatter.draw(rng, m, local + arrivals.mean)
            pressure.add(day.rates + arrivals.parents)
            yield day._replace(arrivals=arrivals)


class CountedCases(NamedTuple):
    """Poisson cases, each of whom has a gamma rate. This is the branching process itself."""

    dispersion: Floats

    def draw(self, rng: np.random.Generator, m: Floats, mean: Floats) -> Day:
        cases = poisson(mean, rng)
        return Day(m, cases, mean, self.draw_rates(rng, cases))

    def draw_rates(self, rng: np.random.Generator, cases: Floats) -> Floats:
        """Draw the summed rates of so many cases."""
        dispersion = np.minimum(self.dispersion, POISSON)
        return np.minimum(rng.gamma(cases * dispersion) / dispersion, CEILING)


class SmoothCases(NamedTuple):
    """Log-normal cases, which stand behind surveillance reports. The chance in their rates is part of their variance.

    Attributes
    ----------
    share
        The share of the true cases that is reported.
    dispersion
        `NOISE_DISPERSION`, or infinity for the Poisson law.
    daily_noise
        The sd of the log of a day's cases, however many they are.
    chance
        A factor on the variance that chance gives the cases.
    """

    share: Array
    dispersion: Array | float
    daily_noise: Array
    chance: Array | float = 1.0

    @classmethod
    def of_draws(
        cls, share: Floats, dispersion: Floats, daily_noise: Floats, chance: Floats | float = 1.0
    ) -> "SmoothCases":
        """Return the scatter under laws with this `dispersion`."""
        return cls(share, np.where(dispersion >= POISSON, np.inf, NOISE_DISPERSION), daily_noise, chance)

    def log_normal(self, xp: ModuleType, m: Array, mean: Array) -> tuple[Array, Array]:
        """Return the mean and the sd of the log of the cases that will be reported. `xp` is NumPy or PyTensor.

        Where the cases are many, the offspring law adds (1 + m / dispersion) / their mean to the variance.
        """
        reported = mean * self.share + BACKGROUND
        precision = reported / self.share / (1 + m / self.dispersion) / self.chance + 1 / MOST_CHANCE
        variance = self.daily_noise**2 + 1 / precision
        return xp.log(reported) - variance / 2, xp.sqrt(variance)

    def draw(self, rng: np.random.Generator, m: Floats, mean: Floats) -> Day:
        centre, sd = self.log_normal(np, m, np.minimum(mean, LARGEST_COUNT / self.share))
        cases = rng.lognormal(centre, sd) / self.share
        return Day(m, cases, mean, cases)
