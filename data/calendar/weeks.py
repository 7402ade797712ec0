"""Weeks as surveillance writes them, on the ISO calendar or on that of the MMWR."""

import datetime
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from gwbayes.data.tables.cells import identifier, ungrouped
from gwbayes.data.tables.headers import fold

ISO = "ISO"
MMWR = "MMWR"
NO_DATE = 0

# The day of the week of an ordinal is its remainder by 7.
SUNDAY = 0
MONDAY = 1
SATURDAY = 6

_FIRST_WEEKDAY = {ISO: MONDAY, MMWR: SUNDAY}
_WORD = r"(?:w|wk|week|epi_?week|ew|cw|kw|woche|s|se|sem|semaine|semana|sett|settimana)"
_YEAR = r"(?P<year>(?:19|20)\d\d)"
_WEEK = r"(?P<week>\d\d?)"
_MARKED = [
    re.compile(rf"{_YEAR}_?{_WORD}_?{_WEEK}"),
    re.compile(rf"{_WORD}_?{_WEEK}_(?:of_|de_|del_)?{_YEAR}"),
    re.compile(rf"{_WEEK}_?{_WORD}_{_YEAR}"),
]
_BARE = [
    re.compile(rf"{_YEAR}_{_WEEK}"),
    re.compile(rf"{_YEAR}(?P<week>\d\d)"),
    re.compile(rf"{_WEEK}_{_YEAR}"),
]
_SEASON = re.compile(r"(?:[^\W\d]+ )?(\d\d|(?:19|20)\d\d) ?[-/_]? ?((?:19|20)?\d\d)")


class YearWeek(NamedTuple):
    """A week, by its year and its number in that year."""

    year: int
    week: int


@lru_cache(maxsize=1 << 14)
def year_and_week(text: str, *, bare: bool = True) -> YearWeek | None:
    """Read 2020-W03 or KW 3/2020. If `bare`, also read 2020-03, 202003 or 3/2020, which could be months."""
    if not 5 < len(text) < 24:
        return None
    folded = fold(ungrouped(text))
    patterns = _MARKED + _BARE if bare else _MARKED
    for pattern in patterns:
        match = pattern.fullmatch(folded)
        if match and 1 <= int(match["week"]) <= 53:
            return YearWeek(int(match["year"]), int(match["week"]))
    return None


def is_marked_week(text: str) -> bool:
    """Tell whether `text` is a year and a week with a letter or word that says so."""
    return year_and_week(text, bare=False) is not None


def season_year(text: str) -> int | None:
    """Return the year in which a season such as 2018/19 starts."""
    match = _SEASON.fullmatch(identifier(text))
    if match is None or len(text) == 4:
        return None
    if (int(match[2]) - int(match[1])) % 100 != 1:
        return None
    return full_year(match[1])


def full_year(digits: str) -> int:
    """Return the year that two or four digits stand for. Two run from 1969 to 2068, as in POSIX."""
    year = int(digits)
    if len(digits) == 4:
        return year
    return 2000 + year if year < 69 else 1900 + year


def calendars_named(names: Iterable[str]) -> list[str]:
    """Return the calendar that these headers name, or both if they name none."""
    said = {word for name in names for word in fold(name).split("_")}
    if said & {"mmwr", "mmwrweek", "cdc"}:
        return [MMWR]
    if said & {"iso", "isoweek"}:
        return [ISO]
    return [ISO, MMWR]


def week_start(year: int, week: int, calendar: str) -> int:
    """Return the ordinal of a week's first day, or `NO_DATE` if the year has no such week."""
    day = _new_year(year, calendar) + 7 * (week - 1)
    if week < 1 or day >= _new_year(year + 1, calendar):
        return NO_DATE
    return day


def week_number(day: int, calendar: str) -> int:
    """Return the number of the week that holds the ordinal `day`. A week belongs to the year of its fourth day."""
    fourth_day = _start_of_week(day, calendar) + 3
    day_of_year = datetime.date.fromordinal(fourth_day).timetuple().tm_yday
    return (day_of_year - 1) // 7 + 1


def _new_year(year: int, calendar: str) -> int:
    """Return the first day of week 1, which holds the 4th of January."""
    return _start_of_week(datetime.date(year, 1, 4).toordinal(), calendar)


def _start_of_week(day: int, calendar: str) -> int:
    return day - (day - _FIRST_WEEKDAY[calendar]) % 7
