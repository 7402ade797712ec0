"""When each row happened: on a date, at a numbered day, week or generation, or simply next."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gwbayes.data.base import counted
from gwbayes.data.calendar.dates import NO_DATE, is_date, is_date_number, iso, parse_dates
from gwbayes.data.calendar.seasons import (
    holds_weeks,
    is_season,
    joined_dates,
    read_weeks,
    wraps,
)
from gwbayes.data.calendar.weeks import week_start, year_and_week
from gwbayes.data.checks import Ints
from gwbayes.data.errors import InputError
from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import Flags, as_text
from gwbayes.data.tables.numbers import NO_ORDINAL, is_number, is_numbered, parse_ordinals
from gwbayes.data.tables.options import Options
from gwbayes.data.tables.phrases import Doubt, caution, listed, option, quoted, rows_named, way
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column

_DAYS = {"date": 1, "day": 1, "week": 7}
_FIRST = {"dmy": "day", "mdy": "month", "ymd": "year"}
_UNIX_EPOCH = 719_163
_SKIP = way("to leave such rows out", undated="skip")


@dataclass(frozen=True, eq=False)
class Clock:
    """The time of each row, in whole ticks.

    Attributes
    ----------
    unit
        A tick: "date" or "month" on the calendar; "day", "week", "year", "generation" or "period" if numbered;
        "row" if the file gives no times.
    start, end
        The first and last tick that were asked for.
    calendar
        That of the weeks, if the dates stand for weeks.
    year
        The weeks in a year, if numbered weeks run across a new one and are counted on past it.
    ending
        Whether a date is the last day of its period.
    """

    ticks: Ints
    unit: str
    start: int | None = None
    end: int | None = None
    calendar: str | None = None
    year: int | None = None
    ending: bool = False

    @property
    def days(self) -> int | None:
        """The length of a tick, if it has a fixed one."""
        return _DAYS.get(self.unit)

    def label(self, tick: int) -> str:
        """A tick as the user would write it."""
        if self.unit == "date":
            return iso(tick)
        if self.unit == "month":
            return str(np.datetime64(int(tick), "M"))
        if self.unit == "year":
            return str(tick)
        return f"{'generation' if self.unit == 'row' else self.unit} {self.typed(tick)}"

    def typed(self, tick: int) -> str | int:
        """A tick as the value of `start` or `end`."""
        if self.unit in ("date", "month"):
            return self.label(tick)
        return int(tick - self.year if self.year and tick > self.year else tick)

    def length(self, ticks: int) -> str:
        """A number of ticks in words."""
        return counted(ticks, "day" if self.unit == "date" else self.unit)

    def by_month(self) -> "Clock":
        """The same times in months if they are a month or more apart on the calendar, else unchanged."""
        if self.unit != "date" or len(days := pd.unique(self.ticks)) < 3:
            return self
        dates = (days - _UNIX_EPOCH).astype("datetime64[D]")
        same_day = np.ptp((dates - dates.astype("datetime64[M]")).astype(int)) == 0
        if not (same_day or (_month(days + 1) != _month(days)).all()):
            return self
        start, end = (None if day is None else int(_month(np.array(day))) for day in (self.start, self.end))
        return Clock(_month(self.ticks), "month", start, end)


def _month(days: Ints) -> Ints:
    return np.asarray(days - _UNIX_EPOCH).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def date_columns(reading: Reading) -> list[Column]:
    """The free columns that hold dates. Bare numbers count only under a header that speaks of a date."""
    return [
        column
        for column in reading.free
        if (column.mostly(is_date) and not is_season(column))
        or (headers.mentions(column.name, headers.DATE) and column.mostly(is_date_number))
    ]


def time_column(reading: Reading) -> Column | None:
    """The column that orders the rows: one that is named, or of dates, or with a header for a time."""
    if named := reading.column("date") or reading.column("generation"):
        return named
    dated = date_columns(reading)
    dated = [column for column in dated if not column.mostly(year_and_week)] or dated
    if any(headers.mentions(column.name, headers.STARTING) for column in dated):
        dated = [column for column in dated if not headers.mentions(column.name, headers.ENDING)] or dated
    return (
        reading.only("date", [column for column in dated if column.key == "date"] or dated)
        or reading.column("generation", headers.GENERATION)
        or reading.only("date", _finest([column for column in reading.free if column.key in headers.TIME]))
        or reading.only("date", [c for c in reading.free if not c.mostly(is_number) and holds_weeks(c)])
    )


def _finest(columns: list[Column]) -> list[Column]:
    """Of a year, a month, a week and a day, the one that the others only complete."""
    by_key = {column.key.replace("date", "day"): column for column in columns}
    if len(columns) < 2 or len(by_key) < len(columns) or not set(by_key) <= {"year", "month", "week", "day"}:
        return columns
    if "day" not in by_key:
        return [by_key.get("week") or by_key["month"]]
    day = by_key["day"]
    counts_on = not day.repeats and (np.diff(day.parse(parse_ordinals)[day.codes]) > 0).all()
    return [day] if counts_on or {"year", "month"} <= set(by_key) else columns


def read_clock(reading: Reading, column: Column | None, *, sparse: bool) -> Clock:
    """The times in `column`. Rows without one are dropped from `reading`, if the options allow it.

    `sparse` says that a time may well have no row.
    """
    options = reading.options
    if column is None:
        clock = Clock(np.arange(len(reading.table)), "row")
    else:
        clock = _clock(reading, _without_undated(reading, column), sparse)
    start, end = (bound(name, clock, options) for name in ("start", "end"))
    if start is not None and end is not None and start > end:
        raise InputError(
            f"{option('start', options.start)} is after {option('end', options.end)}. Swap them."
        )
    return replace(clock, start=start, end=end)


def _clock(reading: Reading, column: Column, sparse: bool) -> Clock:
    if weeks := read_weeks(reading, column, sparse):
        return Clock(weeks.days, "date", calendar=weeks.calendar)
    column = joined_dates(reading, column) or column
    if column.mostly(is_date) or column.mostly(is_date_number) or not column.mostly(is_numbered):
        return Clock(_days(reading, column), "date", ending=_is_ending(reading, column))
    ticks, unit = ordinals(column), _unit(reading, column)
    return _across_new_year(reading, ticks) if unit == "week" else Clock(ticks, unit)


def _is_ending(reading: Reading, column: Column) -> bool:
    if reading.options.week_ending is not None:
        return reading.options.week_ending
    if headers.mentions(column.name, headers.STARTING):
        return False
    return column.name == reading.table.ending or headers.mentions(column.name, headers.ENDING)


def _across_new_year(reading: Reading, weeks: Ints) -> Clock:
    """Weeks with no year beside them are counted on past a new one, if their order or an option shows it."""
    first = reading.options.season_start
    if first is None and wraps(weeks):
        first = int(min(weeks[0], weeks[-1])) + 1
    if first is None or not (later := weeks < first).any() or later.all():
        return Clock(weeks, "week")
    year = max(52, int(weeks.max()))
    reading.notes.append(f"The weeks run across a new year: week 1 was taken to follow week {year}.")
    return Clock(weeks + year * later, "week", year=year)


def ordinals(column: Column) -> Ints:
    """The numbers in a column of 0, 1, 2 or of 'Week 1', 'Week 2'."""
    ticks = column.parse(parse_ordinals)[column.codes]
    column.refuse(ticks == NO_ORDINAL, ", which is not a whole number. Correct it.")
    return ticks


def _unit(reading: Reading, column: Column) -> str:
    if reading.roles.get("generation") == [column.name]:
        return "generation"
    if headers.mentions(column.name, headers.WEEK):
        return "week"
    if column.key == "year":
        return "year"
    return "day" if headers.mentions(column.name, headers.DAY | headers.DATE) else "period"


def undated_rows(reading: Reading, column: Column) -> Flags:
    """The rows without a time. Unless those may be skipped, a cell that is no date among dates is refused."""
    if not (column.mostly(is_date) or column.mostly(is_date_number)) or holds_weeks(column):
        return column.missing
    undated = (
        column.parse(parse_dates, reading.options.date_order, reading.table.from_1904).days[column.codes]
        == NO_DATE
    )
    if reading.options.undated is None:
        remedy = f"Write it as 2020-03-31, or check {option('date_order')}"
        column.refuse(
            undated & ~column.missing, ", which is not a date like the others.", _SKIP, remedy=remedy
        )
    return undated


def _without_undated(reading: Reading, column: Column) -> Column:
    undated = undated_rows(reading, column)
    if not undated.any():
        return column
    if reading.options.undated is None:
        column.refuse(undated, ".", _SKIP, remedy="Fill it in")
    note = (
        f"Left out for having no {quoted(column.name)}: {counted(int(undated.sum()), 'row')} of "
        f"{len(undated):,} ({rows_named(column.rows[undated])}). If they are the latest cases, m is too low."
    )
    if len(unread := pd.unique(column.texts[undated & ~column.missing])):
        note = caution(f"{note} Some hold what is no date like the others: {listed(unread, most=4)}.")
    reading.notes.append(note)
    reading.keep(~undated)
    return column.take(~undated)


def _days(reading: Reading, column: Column) -> Ints:
    dates = column.parse(parse_dates, reading.options.date_order, reading.table.from_1904)
    days, rival = dates.days[column.codes], dates.rival[column.codes]
    column.refuse(days == NO_DATE, ", which is not a date. Write it as 2020-03-31.")
    if (differ := (days != rival) & (rival != NO_DATE)).any():
        i = int(differ.argmax())
        raise Doubt(
            f"{column.cell(i)}, which could be {iso(days[i])} or {iso(rival[i])}.",
            *(way(f"if the {_FIRST[order]} comes first", date_order=order) for order in dates.orders),
        )
    text = column.spellings[column.codes[0]]
    if not text.startswith(iso(days[0])):
        reading.notes.append(f"Dates such as {quoted(text)} were read as {iso(days[0])}.")
    return days


def bound(name: str, clock: Clock, options: Options) -> int | None:
    """The tick of the option `name`, if it was given."""
    if getattr(options, name) is None:
        return None
    text = as_text(getattr(options, name))
    if clock.unit != "date":
        if not re.fullmatch(r"-?\d{1,9}", text):
            raise InputError(
                f"The rows have no dates, so {option(name)} must be a number, not {quoted(text)}."
            )
        later = clock.year is not None and int(text) <= clock.ticks.max() - clock.year
        return int(text) + (clock.year or 0) * later
    if clock.calendar and (week := year_and_week(text)) and (day := week_start(*week, clock.calendar)):
        return day
    dates = parse_dates(np.array([text], dtype=object), options.date_order)
    if dates.days[0] == NO_DATE or len(dates.orders) > 1:
        raise InputError(f"{option(name)} is {quoted(text)}. Write it as a date such as 2020-03-31.")
    return int(dates.days[0])


def check_in_days(reading: Reading, clock: Clock) -> None:
    """Refuse times that cannot be days or weeks, and say so where they are only taken to be."""
    if clock.unit in ("month", "year", "generation"):
        raise InputError(
            f"The rows are by {clock.unit}, but {option('generation_interval')} needs days or weeks. Leave it out."
        )
    if clock.days is None:
        reading.notes.append("The rows have no dates, and each step was taken to be a day.")
