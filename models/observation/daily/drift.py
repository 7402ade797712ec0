"""The share of the infections that a series reports may drift, once a second series can show that it does.

The log of that share, over the last day's, is a random walk with a *knot* every week, and a straight line between.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import repeat

import numpy as np
import pymc as pm
from pytensor.tensor import TensorVariable
from scipy import sparse

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.reports import WEEK
from gwbayes.models.distributions.graphs import times
from gwbayes.models.distributions.parameter_priors import LogNormal
from gwbayes.models.observation.daily.link import Effect, Link

DRIFT = "report_drift"
DRIFT_SD = "drift_sd"
DRIFT_SD_PRIOR = LogNormal(median=0.025, width=0.75)  # Of a week's step.
WEEKS_AGO = "drift_week"


@dataclass(frozen=True)
class Drift(Link):
    """The drift over so many `days`. Entry k of its effect is at the knot k + 1 weeks before the last day.

    It is 0 from the last day on. A forecast takes it further, by `onward_drift`.
    """

    days: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "effect", Effect(DRIFT, WEEKS_AGO, self.knots, sd=np.inf))

    @property
    def knots(self) -> int:
        """The number of knots before the last day's."""
        return -(-(self.days - 1) // WEEK)

    @property
    def steps(self) -> sparse.csr_array:
        """The matrix that takes from each knot the one after it."""
        return sparse.csr_array(sparse.identity(self.knots) - sparse.eye(self.knots, k=-1))

    def design(self, days: Ints) -> Floats:
        weeks_ago = (self.days - 1 - days) / WEEK
        distances = np.abs(weeks_ago[:, None] - np.arange(1, self.knots + 1))
        return (1 - distances).clip(min=0)

    def log_prior(self, knots: TensorVariable, sd: TensorVariable) -> TensorVariable:
        """Return the log density of the knots, in a PyMC model."""
        return pm.logp(pm.Normal.dist(0, sd), times(self.steps, knots.ravel()), warn_rvs=False).sum()

    def draw(self, rng: np.random.Generator, sd: Floats) -> Floats:
        """Draw the knots from their prior, with a row for each `sd`."""
        return rng.normal(0, sd[:, None], (len(sd), self.knots)).cumsum(axis=1)


def onward_drift(
    rng: np.random.Generator, variables: Mapping[str, Floats], which: Ints
) -> Iterator[Floats | float]:
    """Yield for each week to come the factor on each of its days, with a column for each of the draws `which`."""
    if DRIFT_SD not in variables:
        yield from repeat(1.0)
    sd = variables[DRIFT_SD][which]
    parts_of_step = np.arange(1, WEEK + 1)[:, None] / WEEK
    level = np.zeros(len(which))
    while True:
        week = level + parts_of_step * rng.normal(0, sd)
        yield np.exp(week)
        level = week[-1]
