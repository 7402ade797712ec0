"""What the models and the plots read from cases by day."""

from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
import pandas as pd

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.completeness import TELLING, Completeness
from gwbayes.data.daily.dating import day_label
from gwbayes.data.daily.interval import NO_DELAY, Delay, GenerationInterval
from gwbayes.data.daily.reports import Reports, screened, screened_within
from gwbayes.data.importation import Importation
from gwbayes.data.streams.placed import PlacedStream
from gwbayes.data.sufficient import SufficientStatistics

_DAY = np.timedelta64(1, "D")


class MarkedImports(NamedTuple):
    """The first and the last day of each count of marked imports, and that count."""

    first: Ints
    last: Ints
    counts: Ints


class CasesByDay(Data):
    """Rows of counts that each cover `period` days, and their views by day. `Incidence` makes and checks them."""

    time_unit = "day"
    unknown_imports = False
    counts: np.ndarray  # Whole numbers if `exact`, and else floats, with NaN for no report.
    imports: Ints
    generation_interval: GenerationInterval
    delay: Delay
    completeness: Completeness
    exact: bool
    start: str | None
    period: int
    accumulate: bool
    streams: Mapping[str, PlacedStream] = MappingProxyType({})

    @property
    def days(self) -> int:
        """The days that the rows cover."""
        return len(self.counts) * self.period

    @cached_property
    def sufficient(self) -> SufficientStatistics:
        return SufficientStatistics(other=(self,))

    @property
    def parents(self) -> int:
        """All the cases, although the latest have not had all their offspring."""
        return int(np.nansum(self.counts.clip(min=0)))

    @property
    def children(self) -> int:
        local = self.local if self.exact else self.reports.counts
        return int(local.sum())

    @cached_property
    def reports(self) -> Reports:
        """The rows as surveillance reports."""
        counts = np.where(self.completeness.shares > 0, self.counts, np.nan)
        screen = screened_within if self.streams else screened
        return screen(
            counts, self.imports, self.period, self.label, self.accumulate, self.completeness.filling
        )

    @property
    def report_shares(self) -> Floats:
        """The share of the cases of each of the `reports` that is in so far."""
        reports = self.reports
        running = np.append(0, self.daily_completeness.cumsum())
        return (running[reports.last + 1] - running[reports.first]) / reports.days

    @property
    def has_weekdays(self) -> bool:
        """Whether reports come often enough for the days of the week to differ."""
        return self.period == 1 and self.reports.are_frequent

    @property
    def local(self) -> Ints:
        """The exact cases of each day who may be somebody's children: all but marked imports and the ancestors."""
        return np.where(np.arange(self.days) > self._ancestors_row, self.counts - self.imports, 0)

    @property
    def _ancestors_row(self) -> int:
        """The row whose cases began the series. With unknown imports, a case after empty days is one of those."""
        return 0 if self.unknown_imports else int(np.argmax(self.counts > 0))

    @property
    def importation(self) -> Importation:
        if self.unknown_imports:
            return Importation.UNKNOWN
        return Importation.MARKED if self.imports[self._ancestors_row + 1 :].any() else Importation.NONE

    @property
    def steady_imports(self) -> bool:
        """Whether the rate of the imports has no path."""
        return False

    @property
    def typical_day(self) -> float:
        """The mean count of a day, which is the prior mean of the rate of any imports."""
        return float(np.nanmean(self.daily_counts.clip(min=0)))

    @property
    def marked_imports(self) -> MarkedImports:
        """The counts that tell the rate of marked imports: those of the usable rows after the ancestors'."""
        if self.exact:
            first = np.arange(self.days)
            last = first
        else:
            first = self.reports.first
            last = self.reports.last
        kept = (last // self.period > self._ancestors_row) & (self.importation is Importation.MARKED)
        first = np.maximum(first[kept], (self._ancestors_row + 1) * self.period)
        last = last[kept]
        before = np.append(0, self.imports.cumsum())
        return MarkedImports(first, last, before[last // self.period + 1] - before[first // self.period])

    @property
    def marked_share(self) -> float:
        """The share of the cases after the ancestors that are marked as imports."""
        later = slice(self._ancestors_row + 1, None)
        cases = np.fmax(self.counts[later], self.imports[later])
        return float(self.imports[later].sum() / max(cases.sum(), 1))

    @cached_property
    def possible(self) -> Ints:
        """For exact counts, 1 for each day that may have had a case, seen or not."""
        possible = (self.counts > 0).astype(np.int64)
        if not self.misses:
            return possible
        lags = np.flatnonzero(self.generation_interval.probabilities) + 1
        for day in range(self.days):
            later = day + lags
            possible[later[later < self.days]] |= possible[day]
        return possible

    @property
    def daily_counts(self) -> Floats:
        """The count of each day, as given. That of a week is spread evenly."""
        return np.repeat(self.counts / self.period, self.period)

    @property
    def daily_completeness(self) -> Floats:
        """The share of each day's cases that has been reported so far."""
        return np.repeat(self.completeness.shares, self.period)

    @property
    def daily_imports(self) -> Floats:
        """The imports of each day, with those still to be reported. Those of a week are spread evenly."""
        reported = np.repeat(self.imports / self.period, self.period)
        return reported / self.daily_completeness.clip(min=TELLING)

    @property
    def infected_imports(self) -> Floats:
        """The `daily_imports` by the day of their infection, which is taken to be the mean delay before."""
        infection_days = (np.arange(self.days) - round(self.delay.mean)).clip(min=0)
        return np.bincount(infection_days, self.daily_imports, self.days).astype(float)

    @property
    def daily_local(self) -> Floats:
        """The local cases of each day, with those still to be reported.

        A report is spread over its days. A day with none, or with too small a share, is interpolated.
        """
        if self.exact:
            return self.local.astype(float)
        reports = self.reports
        shares = self.report_shares
        telling = shares >= TELLING * shares.max()
        cases_a_day = (reports.counts / shares / reports.days)[telling]
        ends = np.column_stack([reports.first, reports.last])[telling].ravel()
        return np.interp(np.arange(self.days), ends, np.repeat(cases_a_day, 2))

    @property
    def little_known_from(self) -> int | None:
        """The day from which under half of each day's infections are in the data yet, if there is one."""
        delay = self.delay.probabilities
        completeness = np.pad(self.daily_completeness, (0, len(delay) - 1))
        mostly_known = np.correlate(completeness, delay) >= 0.5
        first = len(np.trim_zeros(mostly_known, "b"))
        if first < self.days:
            return first
        if self.delay == NO_DELAY:
            return None
        return self.days - 1

    @property
    def shown_counts(self) -> list[str]:
        """The counts as text."""
        return ["no report" if pd.isna(count) else f"{count:,.0f}" for count in self.counts]

    def label(self, row: int) -> str:
        """Return the date or the day of a row."""
        return self.day_label(int(row) * self.period)

    def day_label(self, day: int) -> str:
        """Return the date of a day, or else its number from 0."""
        return day_label(self.start, day)

    def dates(self, ahead: int | np.ndarray) -> np.ndarray:
        """Return the dates so many days after the last. The counts must have dates."""
        days = np.asarray(self.days - 1 + ahead)
        return np.datetime64(self.start, "D") + days * _DAY
