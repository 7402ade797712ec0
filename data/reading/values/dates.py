"""Dates, as day numbers. A column is read in one order of day and month, and never by a guess."""

import datetime
import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Ints
from gwbayes.data.reading.files.table import Texts
from gwbayes.data.reading.values.cells import fold, identifier

NO_DATE = 0

_ORDERS = ("dmy", "mdy", "ymd")
_EXCEL_EPOCH = datetime.date(1899, 12, 30).toordinal()
_TIME = re.compile(
    r"(?:T|,? )\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:Z|UTC|GMT|[-+]\d\d:?\d*)?$", re.I
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_WEEK = re.compile(r"(\d{4})-?W(\d\d?)", re.IGNORECASE)
_MONTH = re.compile(r"(\d{4})-(\d\d)")
_DIGITS = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?")
_FILLER = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th|er)(?![a-z])|_(of|de)(?=_)")
_MONTH_NAMES = [  # English, Italian, German, French and Spanish.
    "january gennaio januar janvier enero",
    "february febbraio februar fevrier febrero",
    "march marzo marz mars mrz",
    "april aprile avril abril",
    "may maggio mai mayo",
    "june giugno juni juin junio",
    "july luglio juli juillet julio",
    "august agosto aout",
    "september settembre septembre septiembre",
    "october ottobre oktober octobre octubre",
    "november novembre noviembre",
    "december dicembre dezember decembre diciembre",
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


def is_date(text: str) -> bool:
    """Whether `text` is a date in some order. A bare number is not."""
    return len(text) < 60 and any(_readings(_TIME.sub("", text)))


def is_date_number(text: str) -> bool:
    """Whether `text` is a number that a date column may hold: 20200131, or Excel's 43861."""
    return _from_number(text) != NO_DATE


def iso(day: int) -> str:
    """The ordinal `day` as 2020-01-31."""
    return datetime.date.fromordinal(day).isoformat()


def parse_dates(spellings: Texts, order: str | None) -> Dates:
    """Read a column in the given order, or in whichever orders fit the most of its values."""
    texts = [_TIME.sub("", text) if ":" in text else text for text in spellings]
    readings = np.array([_readings(text) for text in texts], dtype=np.int64).reshape(-1, 3)
    for i in np.flatnonzero(~readings.any(axis=1)):
        readings[i] = _from_number(texts[i])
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
    if match := _MONTH.fullmatch(text):
        return (_day(match[1], match[2], "1"),) * 3
    if match := _WEEK.fullmatch(text):
        try:
            return (datetime.date.fromisocalendar(int(match[1]), int(match[2]), 1).toordinal(),) * 3
        except ValueError:
            return (NO_DATE,) * 3
    return (_from_words(text),) * 3


def _from_words(text: str) -> int:
    parts = re.findall(r"\d+|[^\W\d_]+", _FILLER.sub("", fold(text)))
    words = [part for part in parts if not part.isdecimal()]
    if len(parts) != 3 or len(words) != 1 or len(words[0]) < 3:
        return NO_DATE
    months = [i for i, names in enumerate(_MONTH_NAMES, 1) if f" {words[0]}" in f" {names}"]
    day, year = (part for part in parts if part.isdecimal())
    if len(day) == 4:
        day, year = year, day
    return _day(year, str(months[0]), day) if len(months) == 1 else NO_DATE


def _from_number(text: str) -> int:
    if re.fullmatch(r"[12]\d{7}", digits := identifier(text)):
        return _day(digits[:4], digits[4:6], digits[6:])
    if re.fullmatch(r"[1-6]\d{4}([.,]\d+)?", text):
        return _EXCEL_EPOCH + int(text[:5])
    return NO_DATE


def _day(year: str, month: str, day: str) -> int:
    if len(year) not in (2, 4) or len(day) > 2:
        return NO_DATE
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        return datetime.date(century + int(year), int(month), int(day)).toordinal()
    except ValueError:
        return NO_DATE
