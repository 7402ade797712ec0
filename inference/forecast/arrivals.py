"""The imports of the days to come: their fitted rate run on, and what is counted of those that are marked."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice, repeat, tee

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.daily.reports import WEEK
from gwbayes.inference.forecast.counting import Counted
from gwbayes.models.observation.daily.imports import IMPORT_NOISE
from gwbayes.models.processes.counts import poisson
from gwbayes.models.processes.import_path import IMPORT_SD, RATE_PATH, TREND_PATH, onward
from gwbayes.models.processes.renewal import Arrivals, Day


@dataclass(frozen=True, eq=False)
class ComingImports:
    """Where each draw leaves the imports of one series.

    Attributes
    ----------
    rate, trend, sd
        Their rate on the last day, the weekly trend of its log, and the sd of the steps beside that.
    noise
        That of marked imports; None if they are unknown.
    shares
        The share of the cases that is seen.
    """

    data: Incidence
    rate: Floats
    trend: Floats
    sd: Floats
    noise: Floats | None
    shares: Floats

    @classmethod
    def of(cls, data: Incidence, variables: Mapping[str, Floats], shares: Floats) -> "ComingImports | None":
        """Read the draws of a fit of one series. Return None if it has no rate of imports."""
        if RATE_PATH not in variables:
            return None
        rates = variables[RATE_PATH]
        sd = variables.get(IMPORT_SD, np.zeros(len(rates)))
        trend = variables[TREND_PATH][:, -1] if TREND_PATH in variables else np.zeros(len(rates))
        return cls(data, rates[:, -1], trend, sd, variables.get(IMPORT_NOISE), shares)

    @property
    def _lead(self) -> int:
        """The days from the infection of a marked import to its date."""
        return 0 if self.noise is None else round(self.data.delay.mean)

    def with_undated(self, rates: Floats) -> Floats:
        """Return the true cases of the latest days, with the marked imports whose dates are yet to come."""
        days = min(self._lead, rates.shape[1])
        if not days:
            return rates
        ahead = np.arange(self._lead - days, self._lead) + 1
        expected = (self.rate / self.shares)[:, None] * np.exp(np.outer(self.trend, ahead / WEEK))
        return rates + np.pad(expected, ((0, 0), (rates.shape[1] - days, 0)))

    def arrivals(self, which: Ints, rng: np.random.Generator) -> Iterator[Arrivals]:
        """Yield the imports of each day to come, on a path for each of the draws `which`."""
        shares = self.shares[which]
        means: Iterator[Floats] = repeat(self.rate[which])
        if not self.data.steady_imports:
            means = onward(rng, self.rate[which], self.trend[which], self.sd[which])
        if self.noise is not None:
            size = self.noise[which] ** -2
            means = (mean * rng.gamma(size) / size for mean in means)
        if self.noise is None or self.data.exact:
            return (Arrivals(mean=mean / shares) for mean in means)

        by_date, by_infection = tee((mean, poisson(mean, rng)) for mean in means)
        infected = (count / shares for _, count in islice(by_infection, self._lead, None))
        return (
            Arrivals(parents=parents, marked=count, marked_mean=mean)
            for (mean, count), parents in zip(by_date, infected, strict=True)
        )

    def added_to(self, counted: Iterator[Counted], days: Iterator[Day]) -> Iterator[Counted]:
        """Yield the `counted` local cases of `days` with the marked imports, which wait for a day with a report."""
        closed = () if self.data.exact else self.data.reports.closed
        waiting_counts: Floats | float = 0.0
        waiting_mean: Floats | float = 0.0
        for date, (local, day) in enumerate(zip(counted, days, strict=True), self.data.days):
            waiting_counts = waiting_counts + day.arrivals.marked
            waiting_mean = waiting_mean + day.arrivals.marked_mean
            true = local.true + day.arrivals.parents
            if date % WEEK in closed:
                yield local._replace(true=true)
                continue
            yield Counted(local.counts + waiting_counts, local.mean + waiting_mean, true)
            waiting_counts = 0.0
            waiting_mean = 0.0
