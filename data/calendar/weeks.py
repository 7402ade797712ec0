"""Weeks as surveillance writes them, on the ISO calendar or on that of the MMWR."""

import datetime
import re
from functools import lru_cache

from gwbayes.data.tables.cells import identifier, ungrouped
from gwbayes.data.tables.headers import fold

ISO, MMWR = "ISO", "MMWR"
NO_DATE = 0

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


@lru_cache(maxsize=1 << 14)
def year_and_week(text: str, *, bare: bool = True) -> tuple[int, int] | None:
    """The year and week of 2020-W03 or KW 3/2020; and if `bare`, of 2020-03, 202003 or 3/2020, as months are."""
    if not 5 < len(text) < 24:
        return None
    folded = fold(ungrouped(text))
    for pattern in _MARKED + _BARE if bare else _MARKED:
        if (match := pattern.fullmatch(folded)) and 1 <= int(match["week"]) <= 53:
            return int(match["year"]), int(match["week"])
    return None


def season_year(text: str) -> int | None:
    """The year in which a season such as 2018/19 starts."""
    match = _SEASON.fullmatch(identifier(text))
    if match is None or (int(match[2]) - int(match[1])) % 100 != 1 or len(text) == 4:
        return None
    first = int(match[1])
    return first if first > 99 else first + (2000 if first < 69 else 1900)


def week_start(year: int, week: int, calendar: str) -> int:
    """The ordinal of a week's first day, or `NO_DATE` if the year has no such week."""
    day = _new_year(year, calendar) + 7 * (week - 1)
    return day if week >= 1 and day < _new_year(year + 1, calendar) else NO_DATE


def _new_year(year: int, calendar: str) -> int:
    """Week 1 holds the 4th of January. It starts on a Monday for ISO, and on a Sunday for the MMWR."""
    fourth = datetime.date(year, 1, 4).toordinal()
    return fourth - (fourth - (calendar == ISO)) % 7
