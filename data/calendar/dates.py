"""Dates, as day numbers. A column is read in one order of day and month, and never by a guess."""

import datetime
import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gwbayes.data.calendar.weeks import ISO, MMWR, NO_DATE, full_year, week_start, year_and_week
from gwbayes.data.checks import Ints
from gwbayes.data.tables.cells import Texts, identifier
from gwbayes.data.tables.headers import fold

_EXCEL_EPOCH = datetime.date(1899, 12, 30).toordinal()
_EXCEL_EPOCH_1904 = datetime.date(1904, 1, 1).toordinal()
_LONGEST_TEXT = 80
_OFFSET = r"[-+]\d\d?(?::?\d\d)?"
_ZONE = rf"(?: ?(?:[a-z]+(?:/[\w+-]+)+|[a-z]{{1,5}}(?![a-z])))?(?: ?{_OFFSET})?(?: ?[(\[][^)\]]*[)\]]| [a-z]{{2,5}})?"
_HOUR = r"\d\d?(?:[:h]\d\d(?::\d\d(?:[.,]\d+)?)?|\.\d\d\.\d\d)(?: ?[ap]\.?m\.?)?"
_TIME = re.compile(
    rf"(?:(?<=\d)[T_]|,? (?:at )?){_HOUR}{_ZONE}(?=$| \d{{4}}$)"
    rf"|(?<=\d)T\d\d(?:\d\d){{0,2}}(?:[.,]\d+)?{_ZONE}$"
    r"|(?<=\d) ?(?:Z|UTC|GMT|BST|[CEW]ES?T|MES?Z|[ECMP][SD]T)$",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"([12]\d{3})(\d\d)(\d\d)(?:[ _]?[0-2]\d[0-5]\d(?:[0-5]\d)?)?")
_SERIAL = re.compile(r"([1-6]\d{4})(?:[.,]\d+)?")
_MONTH = re.compile(r"(\d{4})-(\d\d)")
_DIGITS = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?")
_SIGNS = re.compile(r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일号]?(?: ?\(\w{1,3}\))?")
_RANGE = re.compile(r" (?:to|through|until|bis|au?|al|tot|t/m|-) | ?(?:[~_/-]|--|\.\.) ?", re.IGNORECASE)
_LONGEST_RANGE = 31
_FILLER = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th|er)(?![a-z])|_(of|de)(?=_)")
_MONTH_NAMES = [  # English, Italian, German, French, Spanish, Portuguese and Dutch.
    "january gennaio januar janvier enero janeiro januari",
    "february febbraio februar fevrier febrero fevereiro februari",
    "march marzo marz mars mrz marco maart mrt",
    "april aprile avril abril",
    "may maggio mai mayo maio mei",
    "june giugno juni juin junio junho",
    "july luglio juli juillet julio julho",
    "august agosto aout augustus",
    "september settembre septembre septiembre setembro",
    "october ottobre oktober octobre octubre outubro",
    "november novembre noviembre novembro",
    "december dicembre dezember decembre diciembre dezembro",
]


class Dates(NamedTuple):
    """The day that each spelling of a column stands for.

    Attributes
    ----------
    days
        Ordinals, as in `datetime.date`; `NO_DATE` where the spelling is not a date.
    orders
        The orders of day, month and year that fit the column and disagree; one if there is no doubt.
    rival
        The days in the second of those orders.
    """

    days: Ints
    orders: tuple[str, ...]
    rival: Ints


class _Readings(NamedTuple):
    """The day that one text names in each order of day, month and year."""

    dmy: int
    mdy: int
    ymd: int

    @classmethod
    def certain(cls, day: int) -> "_Readings":
        return cls(day, day, day)


@lru_cache(maxsize=1 << 14)
def is_date(text: str) -> bool:
    """Tell whether `text` is a date in some order. A bare number is not."""
    if not 4 < len(text) < _LONGEST_TEXT or text.isdecimal():
        return False
    day = _without_time(text)
    had_a_time = day != text
    return any(_readings(day)) or (had_a_time and is_date_number(day))


def is_date_number(text: str) -> bool:
    """Tell whether `text` is a number that a date column may hold: 20200131, or Excel's 43861."""
    return _from_number(text) != NO_DATE


def is_range(text: str) -> bool:
    """Tell whether `text` gives both ends of a period."""
    return any(_from_range(text) or ())


def iso(day: int) -> str:
    """Write the ordinal `day` as 2020-01-31."""
    return datetime.date.fromordinal(day).isoformat()


def parse_dates(spellings: Texts, order: str | None, from_1904: bool = False) -> Dates:
    """Read a column in the given order, or in whichever orders fit the most of its values."""
    readings = [_readings_of_cell(text, from_1904) for text in spellings]
    columns = np.array(readings, dtype=np.int64).reshape(-1, len(_Readings._fields)).T
    days = dict(zip(_Readings._fields, columns, strict=True))
    if order:
        return Dates(days[order], (order,), days[order])
    first, *others = _fitting_orders(days)
    rivals = [other for other in others if (days[other] != days[first]).any()]
    rival = rivals[0] if rivals else first
    return Dates(days[first], (first, *rivals), days[rival])


def _fitting_orders(days: dict[str, Ints]) -> list[str]:
    most = max(map(np.count_nonzero, days.values()))
    fitting = [order for order in days if np.count_nonzero(days[order]) == most]
    # 13/03/20 might be in 2013, but that is only worth asking if it brings the dates closer together.
    year_last = [order for order in fitting if order != "ymd"]
    if year_last and _span(days["ymd"]) >= min(_span(days[order]) for order in year_last):
        return year_last
    return fitting


def _span(days: Ints) -> int:
    return int(np.ptp(days[days != NO_DATE])) if days.any() else 0


def _without_time(text: str) -> str:
    return _TIME.sub("", text) if len(text) > 10 else text


def _readings_of_cell(text: str, from_1904: bool) -> _Readings:
    day = _without_time(text)
    readings = _readings(day)
    if any(readings):
        return readings
    return _Readings.certain(_from_number(day, from_1904))


@lru_cache(maxsize=1 << 14)
def _readings(text: str) -> _Readings:
    if match := _DIGITS.fullmatch(text):
        first, _, second, third = match.groups()
        if len(first) == 4:
            return _Readings.certain(_day(first, second, third))
        return _Readings(
            dmy=_day(third, second, first), mdy=_day(third, first, second), ymd=_day(first, second, third)
        )
    if match := _SIGNS.fullmatch(text):
        return _Readings.certain(_day(*match.groups()))
    if match := _MONTH.fullmatch(text):
        return _Readings.certain(_day(match[1], match[2], "1"))
    if week := year_and_week(text, bare=False):
        return _Readings.certain(week_start(*week, ISO) or week_start(*week, MMWR))
    return _from_range(text) or _Readings.certain(_from_words(text))


def _from_range(text: str) -> _Readings | None:
    """Return the first day of a period that is written as two dates."""
    if len(text) >= _LONGEST_TEXT:
        return None
    for cut in _RANGE.finditer(text, 6, max(len(text) - 5, 0)):
        firsts = _readings(text[: cut.start()])
        if not any(firsts):
            continue
        lasts = _readings(text[cut.end() :])
        if any(lasts):
            return _Readings(*map(_start_of_range, firsts, lasts))
    return None


def _start_of_range(first: int, last: int) -> int:
    return first if 0 <= last - first <= _LONGEST_RANGE else NO_DATE


def _from_words(text: str) -> int:
    parts = re.findall(r"\d+|[^\W\d_]+", _FILLER.sub("", fold(text)))
    words = [part for part in parts if not part.isdecimal()]
    if len(parts) != 3 or len(words) != 1:
        return NO_DATE
    day, year = (part for part in parts if part.isdecimal())
    if len(day) == 4:
        day, year = year, day
    return _day(year, str(month_number(words[0])), day)


def month_number(name: str) -> int:
    """Return the month that a folded name, or its first three letters or more, stands for; 0 for none."""
    months = [month for month, names in enumerate(_MONTH_NAMES, start=1) if f" {name}" in f" {names}"]
    return months[0] if len(months) == 1 and len(name) > 2 else 0


def _from_number(text: str, from_1904: bool = False) -> int:
    if match := _COMPACT.fullmatch(identifier(text)):
        return _day(*match.groups())
    if match := _SERIAL.fullmatch(text):
        epoch = _EXCEL_EPOCH_1904 if from_1904 else _EXCEL_EPOCH
        return epoch + int(match[1])
    return NO_DATE


def _day(year: str, month: str, day: str) -> int:
    if len(year) not in (2, 4) or len(day) > 2:
        return NO_DATE
    try:
        return datetime.date(full_year(year), int(month), int(day)).toordinal()
    except ValueError:
        return NO_DATE
