"""Dates, as day numbers. A column is read in one order of day and month, and never by a guess."""

import datetime
import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gwbayes.data.calendar.weeks import ISO, MMWR, NO_DATE, week_start, year_and_week
from gwbayes.data.checks import Ints
from gwbayes.data.tables.cells import Texts, identifier
from gwbayes.data.tables.headers import fold

_ORDERS = ("dmy", "mdy", "ymd")
_EXCEL_EPOCH = datetime.date(1899, 12, 30).toordinal()
_DAYS_TO_1904 = 1462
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
_ISO = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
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


@lru_cache(maxsize=1 << 14)
def is_date(text: str) -> bool:
    """Whether `text` is a date in some order. A bare number is not."""
    if not 4 < len(text) < 80 or text.isdecimal():
        return False
    day = _without_time(text)
    return any(_readings(day)) or (day != text and _from_number(day) != NO_DATE)


def _without_time(text: str) -> str:
    return _TIME.sub("", text) if len(text) > 10 else text


def is_date_number(text: str) -> bool:
    """Whether `text` is a number that a date column may hold: 20200131, or Excel's 43861."""
    return _from_number(text) != NO_DATE


def iso(day: int) -> str:
    """The ordinal `day` as 2020-01-31."""
    return datetime.date.fromordinal(day).isoformat()


def parse_dates(spellings: Texts, order: str | None, from_1904: bool = False) -> Dates:
    """Read a column in the given order, or in whichever orders fit the most of its values."""
    texts = [_without_time(text) for text in spellings]
    readings = np.array([_readings(text) for text in texts], dtype=np.int64).reshape(-1, 3)
    for i in np.flatnonzero(~readings.any(axis=1)):
        readings[i] = _from_number(texts[i], from_1904)
    days = dict(zip(_ORDERS, readings.T, strict=True))
    if order:
        return Dates(days[order], (order,), days[order])

    most = max(map(np.count_nonzero, days.values()))
    fitting = [order for order in _ORDERS if np.count_nonzero(days[order]) == most]
    # 13/03/20 might be in 2013, but that is only worth asking if it brings the dates closer together.
    if (
        fitting[1:]
        and fitting[-1] == "ymd"
        and _span(days["ymd"]) >= min(_span(days[o]) for o in fitting[:-1])
    ):
        fitting.pop()
    orders = (fitting[0], *(order for order in fitting[1:] if (days[order] != days[fitting[0]]).any()))
    return Dates(days[orders[0]], orders, days[orders[:2][-1]])


def _span(days: Ints) -> int:
    return int(np.ptp(days[days != NO_DATE])) if days.any() else 0


@lru_cache(maxsize=1 << 14)
def _readings(text: str) -> tuple[int, ...]:
    """The day that `text` names in each of `_ORDERS`."""
    if _ISO.fullmatch(text):
        return (_day(*text.split("-")),) * 3
    if match := _DIGITS.fullmatch(text):
        a, _, b, c = match.groups()
        return (_day(a, b, c),) * 3 if len(a) == 4 else (_day(c, b, a), _day(c, a, b), _day(a, b, c))
    if match := _SIGNS.fullmatch(text):
        return (_day(*match.groups()),) * 3
    if match := _MONTH.fullmatch(text):
        return (_day(match[1], match[2], "1"),) * 3
    if week := year_and_week(text, bare=False):
        return (week_start(*week, ISO) or week_start(*week, MMWR),) * 3
    return _from_range(text) or (_from_words(text),) * 3


def _from_range(text: str) -> tuple[int, ...] | None:
    """The first day of a period that is written as two dates."""
    for cut in _RANGE.finditer(text, 6, max(len(text) - 5, 0)) if len(text) < 80 else ():
        if any(firsts := _readings(text[: cut.start()])) and any(lasts := _readings(text[cut.end() :])):
            return tuple(a * (0 <= b - a <= _LONGEST_RANGE) for a, b in zip(firsts, lasts, strict=True))
    return None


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
    """The month that a folded name, or its first three letters or more, stands for; 0 for none."""
    months = [i for i, names in enumerate(_MONTH_NAMES, 1) if f" {name}" in f" {names}"]
    return months[0] if len(months) == 1 and len(name) > 2 else 0


def _from_number(text: str, from_1904: bool = False) -> int:
    if match := _COMPACT.fullmatch(identifier(text)):
        return _day(*match.groups())
    if re.fullmatch(r"[1-6]\d{4}([.,]\d+)?", text):
        return _EXCEL_EPOCH + int(text[:5]) + _DAYS_TO_1904 * from_1904
    return NO_DATE


def _day(year: str, month: str, day: str) -> int:
    if len(year) not in (2, 4) or len(day) > 2:
        return NO_DATE
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        return datetime.date(century + int(year), int(month), int(day)).toordinal()
    except ValueError:
        return NO_DATE
