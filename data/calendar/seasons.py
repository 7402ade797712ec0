"""Times that need a calendar: weeks of a year or a season, and dates that are spread over columns."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gwbayes.data.calendar.dates import is_date, iso, month_number
from gwbayes.data.calendar.weeks import ISO, MMWR, NO_DATE, season_year, week_start, year_and_week
from gwbayes.data.checks import Ints
from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import Texts, ungrouped
from gwbayes.data.tables.numbers import NO_ORDINAL, parse_ordinals
from gwbayes.data.tables.phrases import Doubt, quoted, way
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column, names

_CUTS = range(1, 54)
_USUAL_CUT = 30
_SLACK = 8  # A gap of fewer weeks may be missing rows, and does not show where a season starts.


class Weeks(NamedTuple):
    """The first day of the week of each row, and the calendar that gave it."""

    days: Ints
    calendar: str


def is_season(column: Column) -> bool:
    """Whether `column` holds seasons such as 2018/19, though 2011-12 could be a month."""
    if column.key in headers.WEEK | headers.DATE | {"month"}:
        return False
    return column.key == "season" or (bool(column.sample) and all(map(season_year, set(column.sample))))


def holds_weeks(column: Column) -> bool:
    """Whether each cell is a year and a week. Unless the header says so, 2020-09 is one only beside 2020-13."""
    if not column.mostly(year_and_week) or is_season(column):
        return False
    if headers.mentions(column.name, headers.WEEK) or column.mostly(_is_marked_week):
        return True
    weeks = column.parse(_years_and_weeks)[:, 1]
    return len(np.unique(weeks[weeks > 12])) > (
        column.key in headers.DATE | {"month"} and column.mostly(is_date)
    )


def read_weeks(reading: Reading, column: Column, sparse: bool) -> Weeks | None:
    """The weeks in `column`, with the year or the season beside it; None if their numbers are enough.

    `sparse` says that a week may well have no row.
    """
    if holds_weeks(column):
        years, weeks = column.parse(_years_and_weeks)[column.codes].T
        as_numbers = headers.mentions(column.name, headers.WEEK) or reading.options.generation_time is None
        if as_numbers and column.mostly(str.isdecimal) and not np.ptp(years):
            return None
        column.refuse(weeks == 0, ", which is not a week like the others. Write it as 2020-W03.")
        return _on_calendar(reading, [column], years, weeks, sparse)
    if not headers.mentions(column.name, headers.WEEK) or column.mostly(is_date):
        return None
    weeks = column.parse(parse_ordinals)[column.codes]
    if weeks.min() < 0 or weeks.max() > 53:
        return None
    season = next(filter(is_season, reading.table.columns), None)
    year = next((one for one in reading.free if one.key == "year" and one.varies and one is not season), None)
    if year is not None:
        partner, years = year, _years(year)
    elif season is not None and season.parse(_first_years)[season.codes].all():
        partner, years = season, _years(season)
        years = years + (later := weeks < _season_start(reading, column, years, weeks))
        if len(np.unique(later)) == 1 and not (season.varies and season in reading.free):
            return None
    else:
        return None
    if partner in reading.free:
        reading.claim("year", partner)
    return _on_calendar(reading, [column, partner], years, weeks, sparse)


def _is_marked_week(text: str) -> bool:
    return year_and_week(text, bare=False) is not None


def _years_and_weeks(spellings: Texts) -> Ints:
    return np.array([year_and_week(text) or (0, 0) for text in spellings], dtype=np.int64)


def _first_years(spellings: Texts) -> Ints:
    plain = [int(text) if text.isdecimal() and len(text) == 4 else 0 for text in map(ungrouped, spellings)]
    return np.array(
        [season_year(text) or year * (year < 9000) for text, year in zip(spellings, plain, strict=True)]
    )


def _years(column: Column) -> Ints:
    years = column.parse(_first_years)[column.codes]
    column.refuse(years == 0, ", which is not a year. Write it as 2020.")
    return years


def _on_calendar(reading: Reading, columns: list[Column], years: Ints, weeks: Ints, sparse: bool) -> Weeks:
    """The calendars differ in which years have 53 weeks, so the rows may show which is meant."""
    codes, distinct = pd.factorize(100 * years + weeks)
    said = {word for column in columns for word in headers.fold(column.name).split("_")}
    calendars = [MMWR] if said & headers.MMWR else [ISO] if said & {"iso", "isoweek"} else [ISO, MMWR]
    starts = {one: np.array([week_start(*divmod(int(n), 100), one) for n in distinct]) for one in calendars}

    def faults(one: str) -> tuple[int, int]:
        return int((starts[one] == NO_DATE).sum()), 0 if sparse else int(np.ptp(starts[one]))

    calendar = min(calendars, key=faults)
    days = starts[calendar][codes]
    if (absent := days == NO_DATE).any():
        columns[0].refuse(
            absent, f", but the {calendar} year {years[absent][0]} has no such week. Correct it."
        )
    reading.notes.append(
        f"The weeks in {names(columns)} were read as {calendar} weeks: week {weeks[0]} of {years[0]} starts on "
        f"{iso(days[0])}."
    )
    return Weeks(days, calendar)


def _season_start(reading: Reading, column: Column, seasons: Ints, weeks: Ints) -> int:
    """The week that starts a season: the one that puts the rows in order, or else that leaves no long gap."""
    if reading.options.season_start is not None:
        return reading.options.season_start
    seasons, weeks = np.divmod(pd.unique(100 * seasons + weeks), 100)
    by_season = np.argsort(seasons, kind="stable")
    seasons, weeks = seasons[by_season], weeks[by_season]
    times = {cut: 52 * (seasons + (weeks < cut)) + np.minimum(weeks, 52.5) for cut in _CUTS}

    def in_order(cut: int) -> bool:
        steps = np.diff(times[cut])[np.diff(seasons) == 0]
        return bool((steps > 0).all() or (steps < 0).all())

    shortest = min(map(np.ptp, times.values()))
    compact = [cut for cut in _CUTS if np.ptp(times[cut]) <= shortest + _SLACK]
    cuts = [cut for cut in compact if in_order(cut) and not in_order(1)] or compact
    if len({tuple(times[cut] - times[cut].min()) for cut in cuts}) == 1:
        return min(cuts, key=lambda cut: abs(cut - _USUAL_CUT))
    if reading.options.date is not None and not np.ptp(seasons):
        return 1
    raise Doubt(
        f"The weeks in {quoted(column.name)} belong to seasons, but their order does not show with which week a "
        "season starts.",
        way("if it starts in July", season_start=27),
        way("if in October", season_start=40),
        way("if the weeks are counted from its start", season_start=1),
    )


def wraps(weeks: Ints) -> bool:
    """Whether bare weeks run across a new year, as 51, 52, 1, 2 do, forwards or backwards."""
    runs = weeks[np.append(True, np.diff(weeks) != 0)]
    order = pd.unique(runs)
    if order.min() < 1 or order.max() not in (52, 53) or (runs != np.resize(order, len(runs))).any():
        return False
    for forwards in order, order[::-1]:
        falls = np.flatnonzero(np.diff(forwards) < 0)
        if len(falls) == 1 and forwards[-1] < forwards[0] and forwards[falls[0] + 1] <= 3:
            return True
    return False


def joined_dates(reading: Reading, column: Column) -> Column | None:
    """The dates that a day or a month makes with the columns beside it, or that 202003 stands for."""
    parts = {one.key: one for one in reading.free if one.key in ("year", "month")} | {column.key: column}
    if column.key not in headers.WEEK and column.mostly(year_and_week) and column.mostly(str.isdecimal):
        years, months = column.parse(_years_and_weeks)[column.codes].T
        if not np.ptp(years) or months.max() > 12:
            return None
    elif (
        column.key in ("day", "date", "month")
        and {"year", "month"} <= set(parts)
        and not column.mostly(is_date)
    ):
        years, months = _years(parts["year"]), parts["month"].parse(_months)[parts["month"].codes]
        parts["month"].refuse((months < 1) | (months > 12), ", which is not a month. Write it as 1 to 12.")
        if column.key != "month" and column.parse(parse_ordinals)[column.codes].max() > 31:
            return None
        reading.claim("year", *(one for one in parts.values() if one is not column))
    else:
        return None
    days = column.parse(parse_ordinals)[column.codes] if column.key != "month" else np.ones_like(years)
    column.refuse(days == NO_ORDINAL, ", which is not a day of a month. Correct it.")
    texts = [f"{year}-{month:02}-{day:02}" for year, month, day in zip(years, months, days, strict=True)]
    return Column.of(column.name, np.array(texts, dtype=object), column.rows)


def _months(spellings: Texts) -> Ints:
    named = np.array([month_number(headers.fold(text)) for text in spellings])
    return np.where(named > 0, named, parse_ordinals(spellings))
