"""The observation of the days to come: from their true cases to what will be counted of them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.daily.reports import WEEK
from gwbayes.data.streams.placed import PlacedStream
from gwbayes.models.observation.daily.chain import Chain, links_of
from gwbayes.models.observation.daily.drift import onward_drift
from gwbayes.models.observation.daily.reported import by_date
from gwbayes.models.processes.counts import poisson, thinned
from gwbayes.models.processes.lags import Pipeline, chances_by_path
from gwbayes.models.processes.process import CEILING
from gwbayes.models.processes.renewal import Day


class Counted(NamedTuple):
    """One day on each path: its count, the mean of that given the hidden cases, and its true cases."""

    counts: Floats
    mean: Floats
    true: Floats

    @classmethod
    def stacked(cls, days: Iterator["Counted"], number: int) -> "Counted":
        """Return the next so many `days`, with a row for each."""
        return cls(*map(np.array, zip(*islice(days, number), strict=True)))


@dataclass(frozen=True, eq=False)
class SeenCases:
    """Exact counts, in which each case is seen with the chance `shares`. Those have an entry for each draw."""

    shares: Floats

    def counted(self, days: Iterator[Day], which: Ints, rng: np.random.Generator) -> Iterator[Counted]:
        """Yield what is seen of `days`, on a path for each of the draws `which`."""
        shares = self.shares[which]
        for day in days:
            yield Counted(thinned(day.cases, shares, rng), day.mean * shares, day.cases)


@dataclass(frozen=True, eq=False)
class Reports:
    """Surveillance reports, which pass through the delay and the observation chain. Arrays have a row for each draw.

    Attributes
    ----------
    dated, pending
        The reported cases of the infections so far: on each date of the data, and on each date to come.
    """

    data: Incidence | PlacedStream
    variables: Mapping[str, Floats]
    shares: Floats
    dated: Floats
    pending: Floats

    @classmethod
    def of(cls, data: Incidence, m: Floats, variables: Mapping[str, Floats], shares: Floats) -> "Reports":
        """Return the reports that follow on from draws of a fit, whose m on each day is `m`."""
        no_more = np.full((len(m), len(data.delay.probabilities)), -np.inf)
        dated = by_date(np, data, m, np.hstack([variables["log_cases"], no_more]), variables)
        return cls(data, variables, shares, dated[:, : data.days], dated[:, data.days :])

    def counted(self, days: Iterator[Day], which: Ints, rng: np.random.Generator) -> Iterator[Counted]:
        """Yield the reports of `days`, which are read a whole week at a time.

        The cases of a weekday without reports wait for the next report.
        """
        memory = WEEK + sum(link.memory for link in links_of(self.data))
        delay = Pipeline(
            chances_by_path(self.data.delay, self.variables, which), self.pending[which].T.copy()
        )
        recent = self.dated[which, -memory:].T
        today = self.data.days
        waiting = first_unreported_day(self.data)
        for drift in onward_drift(rng, self.variables, which):
            true = np.array([day.cases for day in islice(days, WEEK)])
            dated = np.array(list(_delayed(true * self.shares[which], delay)))
            recent = np.vstack([recent[-memory:], dated * drift])
            week = today + np.arange(WEEK)
            is_open = ~np.isin(week % WEEK, self.data.reports.closed)
            last = week[is_open]
            first = np.append(waiting, last[:-1] + 1)
            means = np.zeros(true.shape)
            means[is_open] = self.means(recent, week[-1], first, last, which)
            counts = np.zeros(true.shape)
            size = (last - first + 1)[:, None] / self.variables["report_noise"][which] ** 2
            counts[is_open] = poisson(rng.gamma(size) * means[is_open] / size, rng)
            yield from map(Counted, np.minimum(counts, CEILING), np.minimum(means, CEILING), true)
            today += WEEK
            waiting = last[-1] + 1

    def means(self, recent: Floats, last_day: int, first: Ints, last: Ints, which: Ints) -> Floats:
        """Return the mean of the reports from each `first` day to each `last`, given the cases up to `last_day`."""
        days = np.arange(last_day + 1 - len(recent), last_day + 1)
        chain = Chain.linking([links_of(self.data)], [days], first - days[0], last - days[0])
        effects = {effect.name: self.variables[effect.name][which] for effect in chain.effects}
        return chain.mean_draws(recent.T, effects).T


def _delayed(infections: Floats, delay: Pipeline) -> Iterator[Floats]:
    """Yield the cases of each date, as the infections of each day pass through the delay."""
    for cases in infections:
        delay.add(cases)
        yield delay.pop()


def first_unreported_day(data: Incidence | PlacedStream) -> int:
    """Return the first day whose cases will come with a later report: today, unless the last days never have one."""
    reports = data.reports
    day = data.days
    while day > reports.last[-1] + 1 and (day - 1) % WEEK in reports.closed:
        day -= 1
    return day
