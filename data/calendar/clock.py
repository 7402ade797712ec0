"""When each row happened: on a date, at a numbered day, week or generation, or simply next."""

import datetime
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gwbayes.data.base import counted
from gwbayes.data.calendar.dates import NO_DATE, Dates, is_date, is_date_number, is_range, iso, parse_dates
from gwbayes.data.calendar.seasons import holds_weeks, is_season, joined_dates, read_weeks, wraps
from gwbayes.data.calendar.weeks import week_start, year_and_week
from gwbayes.data.checks import Ints
from gwbayes.data.errors import InputError
from gwbayes.data.notes import caution
from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import Flags, as_text
from gwbayes.data.tables.numbers import NO_ORDINAL, is_number, is_numbered, parse_ordinals
from gwbayes.data.tables.options import Options
from gwbayes.data.tables.phrases import Doubt, listed, option, quoted, rows_named, way
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column, Selection

_DAYS = {"date": 1, "day": 1, "week": 7}
_FIRST = {"dmy": "day", "mdy": "month", "ymd": "year"}
UNIX_EPOCH = datetime.date(1970, 1, 1).toordinal()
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
        Whether a date is the last day of its period; None if neither an option nor its own column says.
    undated
        The rows that have only the time of their report, if there are any. Their ticks are mere stand-ins.
    """

    ticks: Ints
    unit: str
    start: int | None = None
    end: int | None = None
    calendar: str | None = None
    year: int | None = None
    ending: bool | None = None
    undated: Flags | None = None

    @property
    def days(self) -> int | None:
        """The length of a tick, if it has a fixed one."""
        return _DAYS.get(self.unit)

    @property
    def timed(self) -> bool:
        """Whether the ticks measure time, and do not just count generations."""
        return self.unit not in ("row", "generation")

    @property
    def numbered(self) -> bool:
        """Whether the ticks are plain numbers, and have no place on the calendar."""
        return self.unit not in ("date", "month", "year")

    @property
    def on_one_weekday(self) -> bool:
        """Whether the ticks are days that lie whole weeks apart."""
        return self.days == 1 and not ((self.ticks - self.ticks[0]) % 7).any()

    def take(self, index: Selection) -> "Clock":
        """Return the clock of the rows at `index`."""
        undated = None if self.undated is None else self.undated[index]
        return replace(self, ticks=self.ticks[index], undated=undated)

    def label(self, tick: int) -> str:
        """Write a tick as the user would."""
        if self.unit == "date":
            return iso(tick)
        if self.unit == "month":
            return str(np.datetime64(int(tick), "M"))
        if self.unit == "year":
            return str(tick)
        noun = "generation" if self.unit == "row" else self.unit
        return f"{noun} {self.typed(tick)}"

    def typed(self, tick: int) -> str | int:
        """Write a tick as the value of `start` or `end`."""
        if self.unit in ("date", "month"):
            return self.label(tick)
        if self.year and tick > self.year:
            return int(tick - self.year)
        return int(tick)

    def length(self, ticks: int) -> str:
        """Write a number of ticks in words."""
        return counted(ticks, "day" if self.unit == "date" else self.unit)

    def by_month(self) -> "Clock":
        """Return the same times in months if they are a month or more apart on the calendar, else unchanged."""
        days = pd.unique(self.ticks)
        if self.unit != "date" or len(days) < 3:
            return self
        dates = (days - UNIX_EPOCH).astype("datetime64[D]")
        on_one_day_of_the_month = np.ptp((dates - dates.astype("datetime64[M]")).astype(int)) == 0
        on_last_days = (_month(days + 1) != _month(days)).all()
        if not (on_one_day_of_the_month or on_last_days):
            return self
        start = None if self.start is None else int(_month(self.start))
        end = None if self.end is None else int(_month(self.end))
        return Clock(_month(self.ticks), "month", start, end)


def _month(days: Ints | int) -> Ints:
    return np.asarray(days - UNIX_EPOCH).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def date_columns(reading: Reading) -> list[Column]:
    """Return the free columns that hold dates. Bare numbers count only under a header that speaks of a date."""
    return [
        column
        for column in reading.free
        if (column.mostly(is_date) and not is_season(column))
        or (column.mentions(headers.DATE) and column.mostly(is_date_number))
    ]


def days_in(reading: Reading, column: Column) -> Ints:
    """Return the ordinal of each row's date, or `NO_DATE`: for a first look, with no fault refused."""
    return _parsed(reading, column).days[column.codes]


def _parsed(reading: Reading, column: Column) -> Dates:
    return column.parse(parse_dates, reading.options.date_order, reading.table.from_1904)


def time_column(reading: Reading) -> Column | None:
    """Find the column that orders the rows: one that is named, or of dates, or with a header for a time."""
    return (
        reading.column("date")
        or reading.column("generation")
        or reading.only("date", _likeliest_dates(reading))
        or reading.column("generation", headers.GENERATION)
        or reading.only("date", _finest(reading.free_among(headers.TIME)))
        or reading.only(
            "date", [one for one in reading.free if not one.mostly(is_number) and holds_weeks(one)]
        )
    )


def _likeliest_dates(reading: Reading) -> list[Column]:
    """Prefer dates to weeks, the start of a period to its end, and the plain header 'date' to any other."""
    dated = date_columns(reading)
    dated = [column for column in dated if not column.mostly(year_and_week)] or dated
    if any(column.mentions(headers.STARTING) for column in dated):
        dated = [column for column in dated if not column.mentions(headers.ENDING)] or dated
    dated = [column for column in dated if column.key == "date"] or dated
    if len(dated) == 2:
        for first, last in dated, dated[::-1]:
            if are_ends_of_weeks(reading, first, last):
                return [first]
    return dated


def are_ends_of_weeks(reading: Reading, first: Column, last: Column) -> bool:
    """Tell whether two columns hold the first and the last day of each row's week."""
    if first.mentions(headers.VERSION) or last.mentions(headers.VERSION):
        return False
    starts = days_in(reading, first)
    weekly = not ((starts - starts[0]) % 7).any()
    return weekly and bool((days_in(reading, last) - starts == 6).all())


def _finest(columns: list[Column]) -> list[Column]:
    """Of a year, a month, a week and a day, keep the one that the others only complete."""
    by_key = {column.key.replace("date", "day"): column for column in columns}
    if len(columns) < 2 or len(by_key) < len(columns) or not set(by_key) <= {"year", "month", "week", "day"}:
        return columns
    if "day" not in by_key:
        return [by_key.get("week") or by_key["month"]]
    day = by_key["day"]
    counts_on = not day.repeats and (np.diff(day.by_row(parse_ordinals)) > 0).all()
    if counts_on or {"year", "month"} <= set(by_key):
        return [day]
    return columns


def read_clock(reading: Reading, column: Column | None, *, sparse: bool) -> Clock:
    """Read the times in `column`. Rows without one are dropped from `reading`, if the options allow it.

    `sparse` says that a time may well have no row.
    """
    options = reading.options
    if column is None:
        clock = Clock(np.arange(len(reading.table)), "row")
    elif _waits_for_dates(reading, column):
        clock = _clock_with_undated(reading, column, sparse)
    else:
        clock = _clock(reading, _without_undated(reading, column), sparse)
    start = bound("start", clock, options)
    end = bound("end", clock, options)
    if start is not None and end is not None and start > end:
        raise InputError(
            f"{option('start', options.start)} is after {option('end', options.end)}. Swap them."
        )
    return replace(clock, start=start, end=end)


def _waits_for_dates(reading: Reading, column: Column) -> bool:
    """Tell whether `column` has cases' own dates, of which some are missing and can be placed by their reports."""
    if not reading.has("reported") or reading.options.undated is not None:
        return False
    return column.name not in reading.roles["reported"] and bool(column.missing.any())


def _clock_with_undated(reading: Reading, column: Column, sparse: bool) -> Clock:
    """Read the rows that have a time, and mark the others."""
    dated = ~column.missing
    if not dated.any():
        raise InputError(
            f"No case has both dates: {quoted(column.name)} is empty in every row that had been reported. So nothing "
            f"shows the delay. Fill some in, or count the cases by {quoted(reading.roles['reported'][0])} alone."
        )
    undated_rows(reading, column)  # It refuses a cell that is filled, but with no date.
    own = reading.copy()
    own.notes = reading.notes
    own.keep(dated)
    clock = _clock(own, column.take(dated), sparse)
    reading.roles = own.roles
    ticks = np.full(len(dated), clock.ticks[0])
    ticks[dated] = clock.ticks
    return replace(clock, ticks=ticks, undated=~dated)


def _clock(reading: Reading, column: Column, sparse: bool) -> Clock:
    if weeks := read_weeks(reading, column, sparse):
        return Clock(weeks.days, "date", calendar=weeks.calendar, ending=False)
    column = joined_dates(reading, column) or column
    if _holds_dates(column) or not column.mostly(is_numbered):
        return Clock(exact_days(reading, column), "date", ending=_said_to_end(reading, column))
    ticks = ordinals(column)
    unit = _unit(reading, column)
    if unit == "week":
        return _across_new_year(reading, ticks)
    return Clock(ticks, unit)


def _holds_dates(column: Column) -> bool:
    return column.mostly(is_date) or column.mostly(is_date_number)


def _said_to_end(reading: Reading, column: Column) -> bool | None:
    """Tell whether the dates are the last days of their periods, if the option or their own column says."""
    if column.mostly(is_range):
        return False
    if reading.options.week_ending is not None:
        return reading.options.week_ending
    # In Spanish and Portuguese, the word for a start is also that for the onset of symptoms.
    says_start = column.mentions(headers.STARTING)
    if says_start and not column.mentions({"sintomas"}):
        return False
    if column.name == reading.table.ending or column.mentions(headers.ENDING):
        return True
    return None


def _across_new_year(reading: Reading, weeks: Ints) -> Clock:
    """Count weeks with no year beside them on past a new one, if their order or an option shows it."""
    first = reading.options.season_start
    if first is None and wraps(weeks):
        first = int(min(weeks[0], weeks[-1])) + 1
    if first is None:
        return Clock(weeks, "week")
    in_second_year = weeks < first
    if in_second_year.all() or not in_second_year.any():
        return Clock(weeks, "week")
    year = max(52, int(weeks.max()))
    reading.notes.append(f"The weeks run across a new year: week 1 was taken to follow week {year}.")
    return Clock(np.where(in_second_year, weeks + year, weeks), "week", year=year)


def ordinals(column: Column) -> Ints:
    """Return the numbers in a column of 0, 1, 2 or of 'Week 1', 'Week 2'."""
    ticks = column.by_row(parse_ordinals)
    column.refuse(ticks == NO_ORDINAL, ", which is not a whole number. Correct it.")
    return ticks


def _unit(reading: Reading, column: Column) -> str:
    if reading.roles.get("generation") == [column.name]:
        return "generation"
    if column.mentions(headers.WEEK):
        return "week"
    if column.key == "year":
        return "year"
    if column.mentions(headers.DAY | headers.DATE):
        return "day"
    return "period"


def undated_rows(reading: Reading, column: Column) -> Flags:
    """Flag the rows without a time. Unless those may be skipped, a cell that is no date among dates is refused."""
    if not _holds_dates(column) or holds_weeks(column):
        return column.missing
    undated = days_in(reading, column) == NO_DATE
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
    unreadable = pd.unique(column.texts[undated & ~column.missing])
    if len(unreadable):
        note = caution(f"{note} Some hold what is no date like the others: {listed(unreadable, most=4)}.")
    reading.notes.append(note)
    reading.keep(~undated)
    return column.take(~undated)


def exact_days(reading: Reading, column: Column) -> Ints:
    """Return the ordinal of each row's date, and refuse one that is unreadable or ambiguous."""
    dates = _parsed(reading, column)
    days = dates.days[column.codes]
    rival = dates.rival[column.codes]
    column.refuse(days == NO_DATE, ", which is not a date. Write it as 2020-03-31.")
    in_doubt = (days != rival) & (rival != NO_DATE)
    if in_doubt.any():
        i = int(in_doubt.argmax())
        ways = [way(f"if the {_FIRST[order]} comes first", date_order=order) for order in dates.orders]
        raise Doubt(f"{column.cell(i)}, which could be {iso(days[i])} or {iso(rival[i])}.", *ways)
    if not column.text(0).startswith(iso(days[0])):
        reading.notes.append(f"Dates such as {quoted(column.text(0))} were read as {iso(days[0])}.")
    return days


def bound(name: str, clock: Clock, options: Options) -> int | None:
    """Return the tick of the option `name`, if it was given."""
    given = getattr(options, name)
    return None if given is None else tick_of(name, given, clock, options)


def tick_of(name: str, given: object, clock: Clock, options: Options) -> int:
    """Return the tick of a time that was `given` for the option `name`."""
    text = as_text(given)
    if clock.unit != "date":
        return _numbered_bound(name, text, clock)
    week = year_and_week(text)
    if clock.calendar and week:
        day = week_start(*week, clock.calendar)
        if day != NO_DATE:
            return day
    dates = parse_dates(np.array([text], dtype=object), options.date_order)
    if dates.days[0] == NO_DATE or len(dates.orders) > 1:
        raise InputError(f"{option(name)} is {quoted(text)}. Write it as a date such as 2020-03-31.")
    return int(dates.days[0])


def _numbered_bound(name: str, text: str, clock: Clock) -> int:
    if not re.fullmatch(r"-?\d{1,9}", text):
        raise InputError(f"The rows have no dates, so {option(name)} must be a number, not {quoted(text)}.")
    number = int(text)
    if clock.year is not None and number + clock.year <= clock.ticks.max():
        return number + clock.year
    return number


def check_in_days(reading: Reading, clock: Clock) -> None:
    """Refuse times that cannot be days or weeks, and say so where they are only taken to be."""
    if clock.unit in ("month", "year", "generation"):
        raise InputError(
            f"The rows are by {clock.unit}, but {option('generation_interval')} needs days or weeks. Leave it out."
        )
    if clock.days is None:
        reading.notes.append("The rows have no dates, and each step was taken to be a day.")
