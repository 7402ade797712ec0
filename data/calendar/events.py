"""The days on which single events may have happened, given a date, a week, a month or a numbered day for each."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from gwbayes.data.calendar.clock import Clock, read_clock
from gwbayes.data.calendar.dates import is_date_number, parse_dates
from gwbayes.data.calendar.seasons import holds_weeks
from gwbayes.data.calendar.series import as_dates, time_order, without_hours, without_options
from gwbayes.data.calendar.spacing import check_no_stray
from gwbayes.data.calendar.weeks import year_and_week
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.reports import WEEK
from gwbayes.data.tables import headers
from gwbayes.data.tables.numbers import is_number
from gwbayes.data.tables.options import Options
from gwbayes.data.tables.phrases import Doubt
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column, Table

_MONTH = re.compile(r"\d{4}-\d\d")
_SHORTEST_DATE = 6  # Characters, as in 1/3/20.
_LONGEST_RANGE = 31  # Days.


class Events(NamedTuple):
    """The window of days of each event, with NaN for one that has none.

    Attributes
    ----------
    first, last
        The ends of the window, which holds both: ordinals as in `datetime.date`, or else numbered days.
    unit
        What was given: "date" for anything on the calendar, or a numbered "day" or "week".
    name, rows
        The user's own header, and the user's own number of each row.
    """

    first: Floats
    last: Floats
    unit: str
    name: str
    rows: Ints

    @property
    def single_days(self) -> bool:
        """Whether no window is longer than a day."""
        return not (self.last > self.first).any()

    @property
    def distinct_days(self) -> Floats:
        """The days on which a window starts, in order."""
        return np.unique(self.first[~np.isnan(self.first)])

    def as_weeks(self) -> "Events":
        """Return single days that all fall on one weekday as weeks. The calendar says which end a date is."""
        first = self.first
        if self.unit == "date":
            day = int(self.distinct_days[0])
            some_weeks = as_dates(day + WEEK * np.arange(8))
            timed = time_order(pd.Index(some_weeks, name=self.name))
            assert timed is not None
            first = first - (day - timed.periods.ticks[0])
        return self._replace(first=first, last=first + WEEK - 1)

    def stray_dates(self) -> list[str]:
        """Return a caution if a date lies far from all others, as a mistyped year does. None may be missing."""
        days = self.first.astype(np.int64)
        reading = Reading(Table((Column.of(self.name, days, self.rows),)), Options(), [], trusted=True)
        check_no_stray(reading, Clock(days, "date"), days, self.rows, settled=True)
        return reading.notes


def are_weeks_apart(days: Floats, fewest: int) -> bool:
    """Return whether there are at least so many distinct `days`, and all are whole weeks apart."""
    return len(days) >= fewest and not (np.diff(days) % WEEK).any()


def read_events(values: pd.Series, keyword: str) -> Events:
    """Read the time of each event. `keyword` names the argument in an error, if the Series has no name."""
    name = values.name if isinstance(values.name, str) else keyword
    rows = values.index.to_numpy(np.int64) if values.index.dtype.kind in "iu" else np.arange(len(values))
    column = Column.of(name, without_hours(values), rows)

    if holds_weeks(column):
        # Spelled out, 202003 is a week on the calendar even if all are of one year.
        spellings = np.array([_spelled_as_week(text) for text in column.spellings], dtype=object)
        first = _ordinals(Column.of(name, spellings[column.codes], rows))
        return Events(first, first + WEEK - 1, "date", name, rows)

    if column.mostly(is_number) and not column.mostly(is_date_number):
        numbers = _numbers(column)
        if headers.mentions(name, headers.WEEK):
            return Events(WEEK * numbers, WEEK * numbers + WEEK - 1, "week", name, rows)
        return Events(numbers, numbers, "day", name, rows)

    first = _ordinals(column)
    if pd.api.types.infer_dtype(values.dropna()) == "period":
        last = np.array([np.nan if pd.isna(period) else period.end_time.toordinal() for period in values])
    else:
        last = first + _further_days(column, first)
    return Events(first, last, "date", name, rows)


def _spelled_as_week(text: str) -> str:
    week = year_and_week(text)
    return text if week is None else "{}-W{:02}".format(*week)


def _numbers(column: Column) -> Floats:
    numbers = pd.to_numeric(pd.Series(column.spellings), errors="coerce").to_numpy(float)[column.codes]
    column.refuse(~np.isfinite(numbers) & ~column.missing, ", which is no number of a day. Correct it.")
    return np.floor(numbers)


def _ordinals(column: Column) -> Floats:
    """Return the date of each row as the calendar reads it, with NaN for an empty cell."""
    ordinals = np.full(len(column.codes), np.nan)
    if column.missing.all():
        return ordinals
    dated = column.take(~column.missing)
    try:
        clock = read_clock(Reading(Table((dated,)), Options(), [], trusted=True), dated, sparse=True)
    except Doubt as doubt:
        raise without_options(doubt) from None
    if clock.unit != "date":
        column.refuse(~column.missing, ", which is not a date. Write it as 2020-03-31, or as a plain number.")
    ordinals[~column.missing] = clock.ticks
    return ordinals


def _further_days(column: Column, first: Floats) -> Floats:
    """Return the days after its `first` that each cell covers: those of a month, or of a range of two dates."""
    first_of_spelling = np.full(len(column.spellings), np.nan)
    first_of_spelling[column.codes] = first
    further = np.zeros(len(column.spellings))
    for code, text in enumerate(column.spellings):
        if _MONTH.fullmatch(text):
            further[code] = pd.Period(text).days_in_month - 1
        elif len(text) > 2 * _SHORTEST_DATE:
            further[code] = _days_to_closing_date(text, first_of_spelling[code])
    return further[column.codes]


def _days_to_closing_date(text: str, first: float) -> float:
    """Return the days from `first` to a second date with which `text` ends, or 0 if there is none."""
    for cut in re.finditer(r"[\W_]+", text[:-_SHORTEST_DATE]):
        if cut.start() < _SHORTEST_DATE:
            continue
        dates = parse_dates(np.array([text[cut.end() :]], dtype=object), None)
        for day in (dates.days[0], dates.rival[0]):
            if 0 <= day - first <= _LONGEST_RANGE:
                return day - first
    return 0
