"""The rate at which cases come from outside, day by day.

Its log is a straight line within each week, and the weeks end with the last day. Their growth is a stationary AR(1):

    growth_j = PERSISTENCE growth_(j-1) + Normal(0, import_sd).

So a small `import_sd` is a steady rate, and steady growth goes on in a forecast. The mean rate over the days of a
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
# The dimensions of those two.
OPEN_SERIES = "series_with_imports"
IMPORT_WEEK = "import_week"

SD_PRIOR = LogNormal(median=0.03, width=1.5)
PERSISTENCE = math.exp(-1 / 26)  # Growth fades over half a year.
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

    @cached_property
    def root(self) -> Floats:
        """From the log rate at the knots to the steps of its growth, which are independent with the sd `import_sd`."""
        growth = np.diff(np.identity(self.knots), axis=0)
        first = math.sqrt(1 - PERSISTENCE**2) * growth[:1]
        return np.vstack([first, growth[1:] - PERSISTENCE * growth[:-1]])

    def relative_rates(self, xp: ModuleType, steps: Array) -> Array:
        """Return the rate of each day over their mean, given the `steps`. Days and steps are on the last axis."""
        shape = steps @ (self.design[:, 1:] @ np.linalg.inv(self.root[:, 1:])).T
        weights = xp.exp(shape - shape.max(axis=-1, keepdims=True))
        return weights / weights.mean(axis=-1, keepdims=True)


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
    def root(self) -> sparse.csr_array:
        """The `Weeks.root` of all the series."""
        return _diagonal([weeks.root for weeks in self.series])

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
        return variables

    def draw_variables(self, rng: np.random.Generator, draws: int) -> dict[str, Floats]:
        """Draw `variables` from their prior."""
        drawn = {IMPORT_MEAN: rng.exponential(self.typical, (draws, len(self.series)))}
        if self.steps:
            drawn[IMPORT_SD] = SD_PRIOR.draw(rng, draws)
            drawn[IMPORT_STEPS] = rng.standard_normal((draws, self.steps))
        return drawn

    def rates(self, xp: ModuleType, variables: Variables) -> Array:
        """Return the rate of each day, of a model's `variables` or of their draws."""
        each = []
        start = 0
        for place, weeks in enumerate(self.series):
            stop = start + weeks.knots - 1
            relative = np.ones(weeks.days)
            if not weeks.steady:
                steps = variables[IMPORT_SD][..., None] * variables[IMPORT_STEPS][..., start:stop]
                relative = weeks.relative_rates(xp, steps)
            each.append(variables[IMPORT_MEAN][..., place, None] * relative)
            start = stop
        return xp.concatenate(each, axis=-1)

    def variables_of(self, rates: Floats, steps: Floats) -> dict[str, Floats]:
        """Return the free variables but for the sd, given draws of the rates and of the steps in units of that."""
        ends = np.cumsum([weeks.days for weeks in self.series])[:-1]
        means = [own.mean(axis=-1) for own in np.split(rates, ends, axis=-1)]
        return {IMPORT_MEAN: np.stack(means, axis=-1), IMPORT_STEPS: steps}


def _diagonal(blocks: list[Floats]) -> sparse.csr_array:
    return sparse.csr_array(sparse.block_diag([sparse.csr_array(block) for block in blocks]))


def weekly_growth(rates: Floats) -> Floats:
    """Return the growth of the log rate in the last week, given the `rates` of each draw and day."""
    log_rates = np.log(np.maximum(rates[:, -2:], np.finfo(float).tiny))
    return WEEK * (log_rates[:, 1] - log_rates[:, 0])


def onward(rng: np.random.Generator, rate: Floats, growth: Floats, sd: Floats) -> Iterator[Floats]:
    """Yield the rate of each day to come, on paths that have this present `rate` and `weekly_growth`."""
    log_rate = np.log(np.maximum(rate, np.finfo(float).tiny))
    while True:
        growth = PERSISTENCE * growth + sd * rng.standard_normal(len(rate))
        for _ in range(WEEK):
            log_rate = log_rate + growth / WEEK
            yield np.exp(np.minimum(log_rate, _LARGEST_LOG_RATE))
