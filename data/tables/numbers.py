"""Counts, however their digits are grouped and whichever the decimal mark."""

import math
import re
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.tables.cells import Flags, Texts, as_text


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+|[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    fraction = rf"(?:[{decimal}]\d*)?"
    return re.compile(rf"[-+]?(?:\d+{fraction}(?:[eE][-+]?\d+)?|(?:{grouped}){fraction})", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_NUMBERED = re.compile(r"(?:[^\W\d]+[ ._]{0,2})?(-?\d{1,9})(?:[.,]0+)?")

NO_ORDINAL = np.iinfo(np.int64).min


class Numbers(NamedTuple):
    """What each spelling of a column stands for.

    Attributes
    ----------
    values
        NaN where the spelling is no number.
    doubtful
        Spellings such as 1.234, where nothing tells a decimal mark from a thousands separator.
    assumed
        Such spellings, where the kind of file makes thousands the plain reading.
    """

    values: Floats
    doubtful: Flags
    assumed: Flags


def is_number(text: str) -> bool:
    """Whether `text` is a number under either decimal mark."""
    return bool(_PATTERNS["."].fullmatch(text) or _PATTERNS[","].fullmatch(text))


def parse_numbers(spellings: Texts, decimal: str | None, separator: str | None) -> Numbers:
    """Read a column under one decimal mark: the one given, or the one that its own values show."""
    nowhere = np.zeros(len(spellings), dtype=bool)
    if (digits := "".join(spellings)).isascii() and digits.isdecimal():
        plain = np.array([float(text or "nan") for text in spellings])
        return Numbers(plain.clip(max=1e100), nowhere, nowhere)
    if decimal:
        return Numbers(_values(spellings, decimal), nowhere, nowhere)
    point, comma = _values(spellings, "."), _values(spellings, ",")
    only_point, only_comma = np.isnan(comma) & ~np.isnan(point), np.isnan(point) & ~np.isnan(comma)
    either = ~np.isnan(point) & ~np.isnan(comma) & (point != comma)
    if not either.any() or only_point.any() != only_comma.any():
        return Numbers(
            np.where(np.isnan(comma) | (only_point.any() & ~only_comma), point, comma), nowhere, nowhere
        )

    # Semicolons go with decimal commas. A column that writes 12 beside 1,234 has no fixed decimals.
    usual, other = (comma, point) if separator == ";" else (point, comma)
    as_thousands = (np.abs(usual) > np.abs(other))[either].all()
    if as_thousands and (separator == "," or (point == comma).any()) and not only_point.any():
        return Numbers(usual, nowhere, either)
    return Numbers(np.where(np.isnan(usual), other, usual), either, nowhere)


def _values(spellings: Texts, decimal: str) -> Floats:
    pattern = _PATTERNS[decimal]
    plain = str.maketrans({" ": None, "'": None, ".": None, ",": None} | {decimal: "."})
    values = [float(text.translate(plain)) if pattern.fullmatch(text) else math.nan for text in spellings]
    return np.clip(values, -1e100, 1e100)  # Finite, so that sums stay numbers until the size is refused.


def is_numbered(text: str) -> bool:
    """Whether `text` is a number, or a word and a number."""
    return is_number(text) or _NUMBERED.fullmatch(text) is not None


def parse_ordinals(spellings: Texts) -> Ints:
    """The numbers in 0, 1, 2 or in 'Week 1', 'Week 2'; `NO_ORDINAL` for anything else."""

    def ordinal(text: str) -> int:
        if re.fullmatch(r"\d(\.\d+)?[eE][-+]?0?\d", text):
            text = as_text(float(text))
        return int(match[1]) if (match := _NUMBERED.fullmatch(text)) else NO_ORDINAL

    return np.array([ordinal(text) for text in spellings], dtype=np.int64)
