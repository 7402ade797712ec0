"""The rate at which cases come from outside, day by day.

Its log is a straight line within each week, and the weeks end with the last day. In week j it grows by

    trend_j + Normal(0, import_sd),    where    trend_j = PERSISTENCE trend_(j-1) + Normal(0, TURN_SD).

So steady growth goes on in a forecast, and a sudden rise or fall only moves the level. The mean rate over the days of a
series is exponential a priori. A rate is of the cases that will be counted.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType

import numpy as np
import pymc as pm
from pytensor.tensor import TensorVariable
from scipy import sparse

from gwbayes.data.checks import Floats
from gwbayes.data.daily.reports import WEEK
from gwbayes.models.distributions.parameter_priors import LogNormal
from gwbayes.models.processes.process import Array, Variables

RATE_PATH = "import_rate_t"
IMPORT_SD = "import_sd"
IMPORT_MEAN = "import_mean"
IMPORT_STEPS = "import_steps"
IMPORT_TURNS = "import_turns"
TREND_PATH = "import_trend_t"
# The dimensions of the free variables.
OPEN_SERIES = "series_with_imports"
IMPORT_WEEK = "import_week"

SD_PRIOR = LogNormal(median=0.06, width=0.7)
PERSISTENCE = math.exp(-1 / 52)  # A trend fades over a year.
TURN_SD = 0.06  # The trend then has the sd 0.31, which is a doubling in 16 days.
_LARGEST_LOG_RATE = 40.0


@dataclass(frozen=True)
class Weeks:
    """The *knots* of one series: the days, a week apart, between which the log rate is straight.

    A `steady` rate has one knot. `typical` is the prior mean of the series' mean rate.
    """

    days: int
    typical: float
    steady: bool = False

    @property
    def knots(self) -> int:
        """The number of knots."""
        return 1 if self.steady else 1 + math.ceil((self.days - 1) / WEEK)

    @property
    def knot_days(self) -> Floats:
        """The day of each knot. The first may lie before the series."""
        return self.days - 1 - WEEK * np.arange(self.knots, dtype=float)[::-1]

    @cached_property
    def design(self) -> Floats:
        """From the log rate at the knots to that of each day."""
        if self.steady:
            return np.ones((self.days, 1))
        distances = np.abs(np.arange(self.days)[:, None] - self.knot_days)
        return np.maximum(1 - distances / WEEK, 0)

    @property
    def growth(self) -> Floats:
        """From the log rate at the knots to its growth in each week."""
        return np.diff(np.identity(self.knots), axis=0)

    @property
    def turning(self) -> Floats:
        """From the trend of each week to its turns, which are independent standard normals."""
        trend = np.identity(self.knots - 1)
        first = math.sqrt(1 - PERSISTENCE**2) * trend[:1]
        return np.vstack([first, trend[1:] - PERSISTENCE * trend[:-1]]) / TURN_SD

    @cached_property
    def _trend_of_turns(self) -> Floats:
        return np.linalg.inv(self.turning).T.astype(float)

    def relative_rates(self, xp: ModuleType, steps: Array, turns: Array) -> Array:
        """Return the rate of each day over their mean. Days and weeks are on the last axis."""
        growth = turns @ self._trend_of_turns + steps
        shape = xp.cumsum(growth, axis=-1) @ self.design[:, 1:].T
        weights = xp.exp(shape - shape.max(axis=-1, keepdims=True))
        return weights / weights.mean(axis=-1, keepdims=True)

    def trends(self, turns: Array) -> Array:
        """Return the trend of each day's week."""
        week_of_day = np.searchsorted(self.knot_days[1:], np.arange(self.days))
        return turns @ self._trend_of_turns[:, week_of_day]


@dataclass(frozen=True)
class ImportPaths:
    """The paths of some series, which share `import_sd`. Their knots, and their days, follow one another."""

    series: Sequence[Weeks]

    @property
    def steps(self) -> int:
        """The number of steps in all the paths."""
        return sum(weeks.knots - 1 for weeks in self.series)

    @property
    def design(self) -> sparse.csr_array:
        """The `Weeks.design` of all the series."""
        return _diagonal([weeks.design for weeks in self.series])

    @property
    def growth(self) -> sparse.csr_array:
        """The `Weeks.growth` of all the series."""
        return _diagonal([weeks.growth for weeks in self.series])

    @property
    def turning(self) -> sparse.csr_array:
        """The `Weeks.turning` of all the series."""
        return _diagonal([weeks.turning for weeks in self.series])

    @property
    def typical(self) -> Floats:
        """The prior mean of each series' mean rate."""
        return np.array([weeks.typical for weeks in self.series])

    def variables(self) -> dict[str, TensorVariable]:
        """Add the free variables of the paths to the current `pm.Model`."""
        model = pm.modelcontext(None)
        model.add_coord(OPEN_SERIES, range(len(self.series)))
        variables = {IMPORT_MEAN: pm.Exponential(IMPORT_MEAN, scale=self.typical, dims=OPEN_SERIES)}
        if self.steps:
            model.add_coord(IMPORT_WEEK, range(self.steps))
            variables[IMPORT_SD] = SD_PRIOR.variable(IMPORT_SD)
            variables[IMPORT_STEPS] = pm.Normal(IMPORT_STEPS, dims=IMPORT_WEEK)
            variables[IMPORT_TURNS] = pm.Normal(IMPORT_TURNS, dims=IMPORT_WEEK)
        return variables

    def draw_variables(self, rng: np.random.Generator, draws: int) -> dict[str, Floats]:
        """Draw `variables` from their prior."""
        drawn = {IMPORT_MEAN: rng.exponential(self.typical, (draws, len(self.series)))}
        if self.steps:
            drawn[IMPORT_SD] = SD_PRIOR.draw(rng, draws)
            drawn[IMPORT_STEPS] = rng.standard_normal((draws, self.steps))
            drawn[IMPORT_TURNS] = rng.standard_normal((draws, self.steps))
        return drawn

    def _with_weeks(self) -> Iterator[tuple[Weeks, slice]]:
        """Yield each series, and the place of its weeks among all."""
        start = 0
        for weeks in self.series:
            stop = start + weeks.knots - 1
            yield weeks, slice(start, stop)
            start = stop

    def rates(self, xp: ModuleType, variables: Variables) -> Array:
        """Return the rate of each day, of a model's `variables` or of their draws."""
        each = []
        for place, (weeks, own) in enumerate(self._with_weeks()):
            relative = np.ones(weeks.days)
            if not weeks.steady:
                steps = variables[IMPORT_SD][..., None] * variables[IMPORT_STEPS][..., own]
                relative = weeks.relative_rates(xp, steps, variables[IMPORT_TURNS][..., own])
            each.append(variables[IMPORT_MEAN][..., place, None] * relative)
        return xp.concatenate(each, axis=-1)

    def trends(self, xp: ModuleType, turns: Array) -> Array:
        """Return the trend on each day of paths that are not steady."""
        return xp.concatenate([weeks.trends(turns[..., own]) for weeks, own in self._with_weeks()], axis=-1)

    def means(self, rates: Floats) -> Floats:
        """Return the mean rate of each series, given draws of the rates."""
        ends = np.cumsum([weeks.days for weeks in self.series])[:-1]
        return np.stack([own.mean(axis=-1) for own in np.split(rates, ends, axis=-1)], axis=-1)


def _diagonal(blocks: list[Floats]) -> sparse.csr_array:
    return sparse.csr_array(sparse.block_diag([sparse.csr_array(block) for block in blocks]))


def onward(rng: np.random.Generator, rate: Floats, trend: Floats, sd: Floats) -> Iterator[Floats]:
    """Yield the rate of each day to come, on paths that have this present `rate` and `trend`."""
    log_rate = np.log(np.maximum(rate, np.finfo(float).tiny))
    while True:
        trend = PERSISTENCE * trend + TURN_SD * rng.standard_normal(len(rate))
        growth = trend + sd * rng.standard_normal(len(rate))
        for _ in range(WEEK):
            log_rate = log_rate + growth / WEEK
            yield np.exp(np.minimum(log_rate, _LARGEST_LOG_RATE))
