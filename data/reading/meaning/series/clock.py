"""When each row happened: on a date, at a numbered day, week or generation, or simply next."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gwbayes.data import headers
from gwbayes.data.base import counted
from gwbayes.data.checks import Ints
from gwbayes.data.errors import InputError
from gwbayes.data.reading.files.table import Column, Texts
from gwbayes.data.reading.meaning.progress import Reading
from gwbayes.data.reading.options import Options
from gwbayes.data.reading.phrases import option, quoted, rows_named
from gwbayes.data.reading.values.cells import as_text
from gwbayes.data.reading.values.dates import NO_DATE, is_date, is_date_number, iso, parse_dates
from gwbayes.data.reading.values.numbers import is_number

_DAYS = {"date": 1, "day": 1, "week": 7}
_NUMBERED = re.compile(r"(?:[^\W\d]+ ?)?(-?\d{1,9})(?:[.,]0+)?")
_UNNUMBERED = np.iinfo(np.int64).min
_UNIX_EPOCH = 719_163


@dataclass(frozen=True, eq=False)
class Clock:
    """The time of each row, in whole ticks.

    Attributes
    ----------
    unit
        A tick: "date" or "month" on the calendar; "day", "week", "generation" or "period" if numbered;
        "row" if the file gives no times.
    start, end
        The first and last tick that were asked for.
    """

    ticks: Ints
    unit: str
    start: int | None = None
    end: int | None = None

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
        return f"{'generation' if self.unit == 'row' else self.unit} {tick}"

    def length(self, ticks: int) -> str:
        """So many ticks in words."""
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
        if column.mostly(is_date)
        or (headers.mentions(column.name, headers.DATE) and column.mostly(is_date_number))
    ]


def time_column(reading: Reading) -> Column | None:
    """The column that orders the rows: one that is named, or of dates, or with a header for a time."""
    if named := reading.column("date") or reading.column("generation"):
        return named
    dated = date_columns(reading)
    return (
        reading.only("date", [column for column in dated if column.key == "date"] or dated)
        or reading.column("generation", headers.GENERATION)
        or reading.column("date", headers.TIME)
    )


def read_clock(reading: Reading, column: Column | None) -> Clock:
    """The times in `column`. Rows without one are dropped from `reading`, if the options allow it."""
    options = reading.options
    if column is None:
        clock = Clock(np.arange(len(reading.table)), "row")
    else:
        column = _without_undated(reading, column)
        if column.mostly(is_date) or column.mostly(is_date_number) or not column.mostly(_is_numbered):
            clock = Clock(_days(reading, column), "date")
        else:
            clock = Clock(ordinals(column), _unit(reading, column))
    start, end = (_bound(name, clock, options) for name in ("start", "end"))
    if start is not None and end is not None and start > end:
        raise InputError(
            f"{option('start', options.start)} is after {option('end', options.end)}. Swap them."
        )
    return replace(clock, start=start, end=end)


def ordinals(column: Column) -> Ints:
    """The numbers in a column of 0, 1, 2 or of 'Week 1', 'Week 2'."""
    ticks = column.parse(_ordinals)[column.codes]
    column.refuse(ticks == _UNNUMBERED, ", which is not a whole number. Correct it.")
    return ticks


def _is_numbered(text: str) -> bool:
    return is_number(text) or _NUMBERED.fullmatch(text) is not None


def _ordinals(spellings: Texts) -> Ints:
    def ordinal(text: str) -> int:
        if re.fullmatch(r"\d(\.\d+)?[eE][-+]?0?\d", text):
            text = as_text(float(text))
        return int(match[1]) if (match := _NUMBERED.fullmatch(text)) else _UNNUMBERED

    return np.array([ordinal(text) for text in spellings], dtype=np.int64)


def _unit(reading: Reading, column: Column) -> str:
    if reading.roles.get("generation") == [column.name]:
        return "generation"
    if headers.mentions(column.name, headers.WEEK):
        return "week"
    return "day" if headers.mentions(column.name, headers.DAY | headers.DATE) else "period"


def _without_undated(reading: Reading, column: Column) -> Column:
    undated = column.missing
    if not undated.any():
        return column
    if reading.options.undated is None:
        column.refuse(undated, f". Fill it in, or leave such rows out with {option('undated', 'skip')}.")
    reading.notes.append(
        f"Left out for having no {quoted(column.name)}: {counted(int(undated.sum()), 'row')} of "
        f"{len(undated):,} ({rows_named(column.rows[undated])}). If they are the latest cases, m is too low."
    )
    reading.keep(~undated)
    return column.take(~undated)


def _days(reading: Reading, column: Column) -> Ints:
    dates = column.parse(parse_dates, reading.options.date_order)
    days, rival = dates.days[column.codes], dates.rival[column.codes]
    column.refuse(
        days == NO_DATE,
        f", which is not a date like the others. Write it as 2020-03-31, or check {option('date_order')} "
        f"and {option('skip_footer')}.",
    )
    if (differ := (days != rival) & (rival != NO_DATE)).any():
        i = int(differ.argmax())
        raise InputError(
            f"{column.cell(i)}, which could be {iso(days[i])} or {iso(rival[i])}. "
            f"Use {' or '.join(option('date_order', order) for order in dates.orders)}."
        )
    text = column.spellings[column.codes[0]]
    if not text.startswith(iso(days[0])):
        reading.notes.append(f"Dates such as {quoted(text)} were read as {iso(days[0])}.")
    return days


def _bound(name: str, clock: Clock, options: Options) -> int | None:
    if getattr(options, name) is None:
        return None
    text = as_text(getattr(options, name))
    if clock.unit != "date":
        if not re.fullmatch(r"-?\d{1,9}", text):
            raise InputError(
                f"The rows have no dates, so {option(name)} must be a number, not {quoted(text)}."
            )
        return int(text)
    dates = parse_dates(np.array([text], dtype=object), options.date_order)
    if dates.days[0] == NO_DATE or len(dates.orders) > 1:
        raise InputError(f"{option(name)} is {quoted(text)}. Write it as a date such as 2020-03-31.")
    return int(dates.days[0])
