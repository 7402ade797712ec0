"""Times that need a calendar: weeks of a year or a season, and dates that are spread over columns."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gwbayes.data.calendar.dates import is_date, iso, month_number
from gwbayes.data.calendar.weeks import (
    NO_DATE,
    calendars_named,
    is_marked_week,
    season_year,
    week_start,
    year_and_week,
)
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
_NO_YEAR = 0


class Weeks(NamedTuple):
    """The first day of the week of each row, and the calendar that gave it."""

    days: Ints
    calendar: str


def is_season(column: Column) -> bool:
    """Tell whether `column` holds seasons such as 2018/19, though 2011-12 could be a month."""
    if column.key in headers.WEEK | headers.DATE | {"month"}:
        return False
    return column.key == "season" or (bool(column.sample) and all(map(season_year, set(column.sample))))


def holds_weeks(column: Column) -> bool:
    """Tell whether each cell is a year and a week. Unless the header says so, 2020-09 is one only beside 2020-13."""
    if not column.mostly(year_and_week) or is_season(column):
        return False
    if column.mentions(headers.WEEK) or column.mostly(is_marked_week):
        return True
    _, weeks = column.parse(_years_and_weeks).T
    past_december = len(np.unique(weeks[weeks > 12]))
    if column.key in headers.DATE | {"month"} and column.mostly(is_date):
        return past_december > 1  # One may be a mistyped month.
    return past_december > 0


def week_numbers(column: Column) -> Ints:
    """Return the number of the week in each row of `column`, whether or not its year stands with it."""
    if column.mostly(year_and_week):
        _, weeks = column.by_row(_years_and_weeks).T
        return weeks
    return column.by_row(parse_ordinals)


def read_weeks(reading: Reading, column: Column, sparse: bool) -> Weeks | None:
    """Date the weeks in `column`, with the year or the season beside it. Return None if their numbers are enough.

    `sparse` says that a week may well have no row.
    """
    if holds_weeks(column):
        return _weeks_with_years(reading, column, sparse)
    if not column.mentions(headers.WEEK) or column.mostly(is_date):
        return None
    weeks = column.by_row(parse_ordinals)
    if weeks.min() < 0 or weeks.max() > 53:
        return None
    season = next(filter(is_season, reading.table.columns), None)
    for year in reading.free_among({"year"}):
        if year.varies and year is not season:
            reading.claim("year", year)
            return _on_calendar(reading, [column, year], _years(year), weeks, sparse)
    if season is not None and season.by_row(_first_years).all():
        return _weeks_of_seasons(reading, column, season, sparse)
    return None


def _weeks_with_years(reading: Reading, column: Column, sparse: bool) -> Weeks | None:
    years, weeks = column.by_row(_years_and_weeks).T
    may_be_numbers = column.mentions(headers.WEEK) or reading.options.generation_time is None
    if may_be_numbers and column.mostly(str.isdecimal) and not np.ptp(years):
        return None
    column.refuse(weeks == 0, ", which is not a week like the others. Write it as 2020-W03.")
    return _on_calendar(reading, [column], years, weeks, sparse)


def _weeks_of_seasons(reading: Reading, column: Column, season: Column, sparse: bool) -> Weeks | None:
    weeks = column.by_row(parse_ordinals)
    first_years = _years(season)
    in_second_year = weeks < _season_start(reading, column, first_years, weeks)
    crosses_new_year = in_second_year.any() and not in_second_year.all()
    is_free = season in reading.free
    if not (crosses_new_year or (season.varies and is_free)):
        return None
    if is_free:
        reading.claim("year", season)
    return _on_calendar(reading, [column, season], first_years + in_second_year, weeks, sparse)


def _years_and_weeks(spellings: Texts) -> Ints:
    return np.array([year_and_week(text) or (_NO_YEAR, 0) for text in spellings], dtype=np.int64)


def _first_years(spellings: Texts) -> Ints:
    return np.array([season_year(text) or _plain_year(ungrouped(text)) for text in spellings])


def _plain_year(text: str) -> int:
    if text.isdecimal() and len(text) == 4 and int(text) < 9000:
        return int(text)
    return _NO_YEAR


def _years(column: Column) -> Ints:
    years = column.by_row(_first_years)
    column.refuse(years == _NO_YEAR, ", which is not a year. Write it as 2020.")
    return years


def _on_calendar(reading: Reading, columns: list[Column], years: Ints, weeks: Ints, sparse: bool) -> Weeks:
    """Date the weeks. The calendars differ in which years have 53 weeks, so the rows may show which is meant."""
    codes, distinct = pd.factorize(100 * years + weeks)
    starts = {}
    for calendar in calendars_named(column.name for column in columns):
        starts[calendar] = np.array([week_start(*divmod(int(code), 100), calendar) for code in distinct])

    def faults(calendar: str) -> tuple[int, int]:
        impossible = int((starts[calendar] == NO_DATE).sum())
        span = 0 if sparse else int(np.ptp(starts[calendar]))
        return impossible, span

    calendar = min(starts, key=faults)
    days = starts[calendar][codes]
    absent = days == NO_DATE
    if absent.any():
        columns[0].refuse(
            absent, f", but the {calendar} year {years[absent][0]} has no such week. Correct it."
        )
    reading.notes.append(
        f"The weeks in {names(columns)} were read as {calendar} weeks: week {weeks[0]} of {years[0]} starts on "
        f"{iso(days[0])}."
    )
    return Weeks(days, calendar)


def _season_start(reading: Reading, column: Column, seasons: Ints, weeks: Ints) -> int:
    """Find the week that starts a season: the one that puts the rows in order, or else that leaves no long gap."""
    if reading.options.season_start is not None:
        return reading.options.season_start
    seasons, weeks = np.divmod(pd.unique(100 * seasons + weeks), 100)
    by_season = np.argsort(seasons, kind="stable")
    seasons = seasons[by_season]
    weeks = weeks[by_season]
    times = {cut: 52 * (seasons + (weeks < cut)) + np.minimum(weeks, 52.5) for cut in _CUTS}

    def in_order(cut: int) -> bool:
        steps = np.diff(times[cut])[np.diff(seasons) == 0]
        return bool((steps > 0).all() or (steps < 0).all())

    shortest = min(map(np.ptp, times.values()))
    cuts = [cut for cut in _CUTS if np.ptp(times[cut]) <= shortest + _SLACK]
    if not in_order(1):
        cuts = list(filter(in_order, cuts)) or cuts
    spacings = {tuple(times[cut] - times[cut].min()) for cut in cuts}
    if len(spacings) == 1:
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
    """Tell whether bare weeks run across a new year, as 51, 52, 1, 2 do, forwards or backwards."""
    runs = weeks[np.append(True, np.diff(weeks) != 0)]
    order = pd.unique(runs)
    if order.min() < 1 or order.max() not in (52, 53):
        return False
    same_in_every_series = (runs == np.resize(order, len(runs))).all()
    return bool(same_in_every_series) and (_wraps_forwards(order) or _wraps_forwards(order[::-1]))


def _wraps_forwards(weeks: Ints) -> bool:
    after_a_fall = weeks[1:][np.diff(weeks) < 0]
    return bool(len(after_a_fall) == 1 and after_a_fall[0] <= 3 and weeks[-1] < weeks[0])


def joined_dates(reading: Reading, column: Column) -> Column | None:
    """Return the dates that a day or a month makes with the columns beside it, or that 202003 stands for."""
    if column.key not in headers.WEEK and column.mostly(year_and_week) and column.mostly(str.isdecimal):
        years, months = column.by_row(_years_and_weeks).T
        if not np.ptp(years) or months.max() > 12:
            return None
        return _as_dates(column, years, months)

    parts = {part.key: part for part in [*reading.free_among({"year", "month"}), column]}
    if column.key not in ("day", "date", "month") or column.mostly(is_date):
        return None
    if "year" not in parts or "month" not in parts:
        return None
    years = _years(parts["year"])
    months = parts["month"].by_row(_months)
    parts["month"].refuse((months < 1) | (months > 12), ", which is not a month. Write it as 1 to 12.")
    if column.key != "month" and column.by_row(parse_ordinals).max() > 31:
        return None
    reading.claim("year", *(part for part in parts.values() if part is not column))
    return _as_dates(column, years, months)


def _as_dates(column: Column, years: Ints, months: Ints) -> Column:
    """Write the days in `column`, or the first of each month, as whole dates."""
    days = np.ones_like(years) if column.key == "month" else column.by_row(parse_ordinals)
    column.refuse(days == NO_ORDINAL, ", which is not a day of a month. Correct it.")
    texts = [f"{year}-{month:02}-{day:02}" for year, month, day in zip(years, months, days, strict=True)]
    return Column.of(column.name, np.array(texts, dtype=object), column.rows)


def _months(spellings: Texts) -> Ints:
    named = np.array([month_number(headers.fold(text)) for text in spellings])
    return np.where(named > 0, named, parse_ordinals(spellings))
