"""Single cells as clean text."""

import datetime
import re
import unicodedata

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Flags = NDArray[np.bool_]
Texts = NDArray[np.object_]

_MISSING = frozenset({"", "na", "n/a", "n.a.", "nan", "nat", "<na>", "null", "#n/a", "-", "--", ".", "?"})
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\u200b\u200e\u200f\u2060\ufeff]")
_DASHES = str.maketrans("\u2010\u2012\u2013\u2014\u2212\u2019", "-----'")
_RAISED = re.compile(r"[\u00b2\u00b3\u00b9\u2070-\u2079]+")
_WHOLE_WITH_POINT = re.compile(r"(\d+)[.,]0{1,2}")
_EXPONENT = re.compile(r"\d([.,]\d+)?[eE]\+0\d")
_GROUPED = re.compile(r"[1-9]\d{0,2}([., ']\d{3})+")


def clean(text: str) -> str:
    """Trim `text`, and give its spaces, dashes, digits and accents their plain forms."""
    if not (text.isascii() and text.isprintable()):
        text = _RAISED.sub(r"^\g<0>", text)  # A footnote mark must not become one more digit.
        text = _INVISIBLE.sub("", text)
        text = unicodedata.normalize("NFKC", text).translate(_DASHES)
    return " ".join(text.split())


def as_text(value: object) -> str:
    """Return the text of a cell of a workbook or a DataFrame."""
    if isinstance(value, str):
        return clean(value)
    if type(value) is int:
        return str(value)
    if value is None or (pd.api.types.is_scalar(value) and pd.isna(value)):
        return ""
    if isinstance(value, float | np.floating):
        if float(value).is_integer():
            return str(int(value))
        # A stored 1.234 is a fraction for certain, so it must not look like a grouped 1234.
        return re.sub(r"\.\d{3}$", r"\g<0>0", str(value))
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    if isinstance(value, pd.Period):
        value = value.start_time
    if isinstance(value, datetime.datetime):
        value = value.date()
    return clean(str(value))


def is_missing(text: str) -> bool:
    """Tell whether a clean cell is empty, or one of the usual marks for no value."""
    return text.lower() in _MISSING


def are_missing(spellings: Texts) -> Flags:
    """Flag the spellings that stand for no value."""
    return np.array([is_missing(text) for text in spellings], dtype=bool)


def identifier(text: str) -> str:
    """Return a label as it was before a spreadsheet made 45 into 45.0 or 4.5E+01."""
    if text.isalnum():
        return text
    if _EXPONENT.fullmatch(text):
        return as_text(float(text.replace(",", ".")))
    if match := _WHOLE_WITH_POINT.fullmatch(text):
        return match[1]
    return text


def identifiers(spellings: Texts) -> Texts:
    """Return the `identifier` of each spelling."""
    return np.array([identifier(text) for text in spellings], dtype=object)


def ungrouped(text: str) -> str:
    """Return a year, or a year and a week, as it was before a spreadsheet made 2018 into 2,018."""
    if _GROUPED.fullmatch(text):
        return re.sub(r"\D", "", text)
    return identifier(text)
