"""Counts, however their digits are grouped and whichever the decimal mark."""

import math
import re
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.tables.cells import Flags, Texts, as_text
from gwbayes.data.tables.headers import fold

NO_ORDINAL = np.iinfo(np.int64).min


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    by_thousands = rf"[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+"
    by_lakhs = rf"[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    fraction = rf"(?:[{decimal}]\d*)?"
    ungrouped = rf"\d+{fraction}(?:[eE][-+]?\d+)?"
    return re.compile(rf"[-+]?(?:{ungrouped}|(?:{by_thousands}|{by_lakhs}){fraction})", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_NUMBERED = re.compile(r"(?:[^\W\d]+[ ._]{0,2})?(-?\d{1,9})(?:[.,]0+)?")
_SCIENTIFIC = re.compile(r"\d(\.\d+)?[eE][-+]?0?\d")
_HUGE = 1e100  # Finite, so that sums stay numbers until the size is refused.

_AT_LEAST = re.compile(r"(?:>=|=>|≥|⩾) ?(\d+)|(\d+) ?\+")
_ABOVE = re.compile(r"> ?(\d+)")
_MORE = "more|over|above|up|greater|larger|plus|piu|oltre|mehr|uber|ueber|mas|mais|meer|hoger"
_AT_LEAST_IN_WORDS = re.compile(
    rf"(\d+)_(?:or|and|o|e|oder|und|ou|et|y|of|en)_(?:{_MORE})"
    r"|(?:at_least|almeno|mindestens|ab|au_moins|al_menos|pelo_menos|minstens|vanaf)_(\d+)"
)
_ABOVE_IN_WORDS = re.compile(rf"(?:{_MORE})_(?:(?:than|di|als|de|dan)_)?(\d+)")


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
    """Tell whether `text` is a number under either decimal mark."""
    return bool(_PATTERNS["."].fullmatch(text) or _PATTERNS[","].fullmatch(text))


def parse_numbers(spellings: Texts, decimal: str | None, separator: str | None) -> Numbers:
    """Read a column under one decimal mark: the one given, or the one that its own values show."""
    nowhere = np.zeros(len(spellings), dtype=bool)
    if decimal:
        return Numbers(_values(spellings, decimal), nowhere, nowhere)
    with_point = _values(spellings, ".")
    if "".join(spellings).isdecimal():
        return Numbers(with_point, nowhere, nowhere)
    with_comma = _values(spellings, ",")
    fits_point = ~np.isnan(with_point)
    fits_comma = ~np.isnan(with_comma)
    needs_point = (fits_point & ~fits_comma).any()
    needs_comma = (fits_comma & ~fits_point).any()
    ambiguous = fits_point & fits_comma & (with_point != with_comma)
    if needs_point != needs_comma or not ambiguous.any():
        if needs_point:
            return Numbers(np.where(fits_point, with_point, with_comma), nowhere, nowhere)
        return Numbers(np.where(fits_comma, with_comma, with_point), nowhere, nowhere)

    # Semicolons go with decimal commas. A column that writes 12 beside 1,234 has no fixed decimals.
    usual = with_comma if separator == ";" else with_point
    other = with_point if separator == ";" else with_comma
    usual_is_thousands = (np.abs(usual) > np.abs(other))[ambiguous].all()
    has_plain_numbers = (with_point == with_comma).any()
    if usual_is_thousands and (separator == "," or has_plain_numbers) and not needs_point:
        return Numbers(usual, doubtful=nowhere, assumed=ambiguous)
    return Numbers(np.where(np.isnan(usual), other, usual), doubtful=ambiguous, assumed=nowhere)


def _values(spellings: Texts, decimal: str) -> Floats:
    pattern = _PATTERNS[decimal]
    plain = str.maketrans({" ": None, "'": None, ".": None, ",": None} | {decimal: "."})
    values = [float(text.translate(plain)) if pattern.fullmatch(text) else math.nan for text in spellings]
    return np.clip(values, -_HUGE, _HUGE)


def parse_open_classes(spellings: Texts) -> Floats:
    """Return the least number of each open class, such as '5+', '>4' or '5 or more', and NaN for other spellings."""
    return np.array([_least_of_class(text) for text in spellings], dtype=float)


def _least_of_class(text: str) -> float:
    if text.isdecimal():
        return math.nan
    if match := _AT_LEAST.fullmatch(text) or _AT_LEAST_IN_WORDS.fullmatch(fold(text)):
        return float(match[1] or match[2])
    if match := _ABOVE.fullmatch(text) or _ABOVE_IN_WORDS.fullmatch(fold(text)):
        return float(match[1]) + 1
    return math.nan


def is_numbered(text: str) -> bool:
    """Tell whether `text` is a number, or a word and a number."""
    return is_number(text) or _NUMBERED.fullmatch(text) is not None


def parse_ordinals(spellings: Texts) -> Ints:
    """Return the numbers in 0, 1, 2 or in 'Week 1', 'Week 2', and `NO_ORDINAL` for anything else."""
    return np.array([_ordinal(text) for text in spellings], dtype=np.int64)


def _ordinal(text: str) -> int:
    if _SCIENTIFIC.fullmatch(text):
        text = as_text(float(text))
    match = _NUMBERED.fullmatch(text)
    return int(match[1]) if match else NO_ORDINAL
