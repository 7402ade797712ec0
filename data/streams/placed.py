"""A stream among the days of an `Incidence`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.data.daily.dating import day_label
from gwbayes.data.daily.interval import Delay
from gwbayes.data.daily.reports import Reports, screened_within
from gwbayes.data.streams.stream import Stream
from gwbayes.data.tables.phrases import placed


@dataclass(frozen=True, eq=False)
class PlacedStream:
    """A stream whose first row begins on `first_day`, of so many `days` from the date `start` on."""

    name: str
    stream: Stream
    first_day: int
    days: int
    start: str | None

    @property
    def delay(self) -> Delay:
        """The delay from infection to the date of its reports."""
        return self.stream.delay

    @property
    def period(self) -> int:
        """The days that each row covers."""
        return self.stream.period or 1

    def label(self, row: int) -> str:
        """Return the date or the day of a row."""
        return day_label(self.start, self.first_day + int(row) * self.period)

    @property
    def labels(self) -> list[str]:
        """The date or the day of each row."""
        return [self.label(row) for row in range(len(self.stream.counts))]

    @property
    def shown_counts(self) -> list[str]:
        """The counts as text."""
        return ["no report" if np.isnan(count) else f"{count:,.0f}" for count in self.stream.counts]

    @cached_property
    def reports(self) -> Reports:
        """The rows as surveillance reports, by the days of the `Incidence`."""
        counts = self.stream.counts
        no_imports = np.zeros(len(counts), dtype=np.int64)
        none_filling = np.zeros(len(counts), dtype=bool)
        reports = screened_within(
            counts, no_imports, self.period, self.label, self.stream.accumulate, none_filling
        )
        return reports.later_by(self.first_day)

    @property
    def has_weekdays(self) -> bool:
        """Whether reports come often enough for the days of the week to differ."""
        return self.period == 1 and self.reports.are_frequent

    @property
    def daily_counts(self) -> Floats:
        """The count of each of all the days, or NaN. That of a week is spread evenly."""
        own = np.repeat(self.stream.counts / self.period, self.period)
        days = self.first_day + np.arange(len(own))
        inside = (days >= 0) & (days < self.days)
        counts = np.full(self.days, np.nan)
        counts[days[inside]] = own[inside]
        return counts

    @property
    def notes(self) -> list[str]:
        """What was done to its rows, and what may have been misunderstood."""
        notes = *self.delay.cautions, *self.stream.notes, *self.reports.notes
        return [placed(f"In the stream {self.name!r}: ", note) for note in notes]

    @property
    def span(self) -> str:
        """Its first and its last reported day, in words."""
        first = day_label(self.start, int(self.reports.first[0]))
        last = day_label(self.start, int(self.reports.last[-1]))
        return f"{first} to {last}"
