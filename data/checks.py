"""Checks made at the door, so that the code behind it can trust its numbers."""

import math
import numbers
from collections.abc import Callable, Iterable, Mapping, Set
from decimal import Decimal
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gwbayes.data.errors import InputError
from gwbayes.data.inputs import Values, from_polars, own_row

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Dates = NDArray[np.datetime64]

Place = Callable[[int], str]  # Names the entry at a position, at the start of an error.
_Array = TypeVar("_Array", bound=np.ndarray)

LARGEST_COUNT = 10**15  # Whole numbers are exact in a float up to here.


def is_sequence(value: object) -> bool:
    """Return whether `value` is a list, an array or the like, and not a single number or a text."""
    return np.iterable(value) and not isinstance(value, str | bytes | Mapping | Set)


def is_nested(values: Values) -> bool:
    """Return whether `values` is a list of lists. It must not be an iterator, which would lose its first entry."""
    return is_sequence(values) and is_sequence(next(iter(values), None))


def one_or_more(value: object) -> list:
    """Return the entries of a sequence, or else a list of the one value."""
    if isinstance(value, Iterable) and is_sequence(value):
        return list(value)
    return [value]


def as_counts(values: Values, place: Place) -> Ints:
    """Return `values` as a read-only vector of counts, none of which may be missing."""
    return frozen(_whole_numbers(values, place, gaps=False, signed=False).astype(np.int64))


def as_counts_or_gaps(values: Values, place: Place, *, signed: bool = False) -> Floats:
    """Return `values` as counts, with NaN for those that are missing. If `signed`, they may be negative."""
    return _whole_numbers(values, place, gaps=True, signed=signed)


def _whole_numbers(values: Values, place: Place, *, gaps: bool, signed: bool) -> Floats:
    values = from_polars(values)

    def own_place(i: int) -> str:
        return place(i) + own_row(values, i)

    amounts = _amounts(values, own_place)

    def refuse(faulty: np.ndarray, fault: str) -> None:
        if faulty.any():
            i = int(faulty.argmax())
            raise InputError(f"{own_place(i)} {fault.format(amounts[i])}")

    missing = np.isnan(amounts)
    if not gaps:
        refuse(missing, "is missing. Fill it in, or leave that part of the data out.")
    if not signed:
        refuse(
            amounts < 0,
            "is {:g}, but a count cannot be negative. Move a correction to the count it corrects.",
        )
    refuse(
        np.abs(amounts) > LARGEST_COUNT, "is {:g}, which is past the largest count, 10^15. Check its units."
    )
    fractional = ~missing & (amounts != np.round(amounts))
    refuse(fractional, "is {}, but cases are whole. Give counts, not rates or averages.")
    return amounts


def _amounts(values: Values, place: Place) -> Floats:
    """Return a flat list of numbers as floats, with NaN for those that are missing."""
    if not is_sequence(values):
        raise InputError(f"Expected a list of counts, such as [1, 2, 2, 3], but got {values!r:.60}.")
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(float), np.nan)

    if hasattr(values, "dtype") or isinstance(values, pd.DataFrame):
        entries = np.asarray(values)
    else:
        entries = np.fromiter(values, dtype=object)
    if entries.ndim != 1:
        raise InputError(f"Expected a flat list of counts, but got an array of shape {entries.shape}.")
    if entries.dtype.kind in "iuf":
        return entries.astype(float)
    return np.array([_amount(entry, i, place) for i, entry in enumerate(entries)], dtype=float)


def _amount(entry: object, i: int, place: Place) -> float:
    if entry is None or entry is pd.NA or entry is pd.NaT:
        return math.nan
    if isinstance(entry, bool | np.bool_) or not isinstance(entry, numbers.Real | Decimal):
        raise InputError(f"{place(i)} is {entry!r:.40}, which is not a number. Give a whole number there.")
    return as_float(entry)


def as_float(number: numbers.Real | Decimal) -> float:
    """Return a number as a float, which is infinite for a whole number that no float can hold."""
    try:
        return float(number)
    except OverflowError:
        return math.inf


def frozen(array: _Array) -> _Array:
    """Make `array` read-only, and return it."""
    array.flags.writeable = False
    return array


def _finite(value: object) -> float:
    """Return a finite number as a float, and anything else as NaN, which fails every comparison."""
    if not isinstance(value, numbers.Real) or isinstance(value, bool):
        return math.nan
    number = as_float(value)
    return number if math.isfinite(number) else math.nan


def positive(name: str, value: object) -> float:
    """Return `value` as a float, if it is finite and above zero."""
    number = _finite(value)
    if not number > 0:
        raise InputError(f"{name} must be a finite number above 0, but is {value!r}.")
    return number


def probability(name: str, value: object, *, ends: bool = True) -> float:
    """Return `value` as a float, if it lies between 0 and 1. `ends` says whether 0 and 1 are allowed."""
    number = _finite(value)
    if ends and not 0 <= number <= 1:
        raise InputError(f"{name} must lie between 0 and 1, but is {value!r}.")
    if not ends and not 0 < number < 1:
        raise InputError(f"{name} must lie strictly between 0 and 1, but is {value!r}.")
    return number


def whole(name: str, value: object, least: int = 0, most: int = LARGEST_COUNT) -> int:
    """Return `value` as an int, if it is a whole number from `least` to `most`."""
    number = _finite(value)
    if number.is_integer():
        # A seed may have more digits than a float keeps.
        exact = int(value) if isinstance(value, numbers.Integral) else int(number)
        if least <= exact <= most:
            return exact
    span = f"of {least} or more" if most == LARGEST_COUNT else f"from {least} to {most:,}"
    raise InputError(f"{name} must be a whole number {span}, but is {value!r}.")
