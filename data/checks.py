"""Checks made at the door, so that the code behind it can trust its numbers."""

import math
import numbers
from collections.abc import Callable, Mapping, Set
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gwbayes.data.errors import InputError

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

LARGEST_COUNT = 10**15  # Whole numbers are exact in a float up to here.


def is_sequence(value: Any) -> bool:
    """Whether `value` is a list, an array or the like, and not a single number or a text."""
    return np.iterable(value) and not isinstance(value, str | bytes | Mapping | Set)


def as_counts(values: Any, place: Callable[[int], str]) -> Ints:
    """Return `values` as a read-only vector of counts. `place(i)` names entry i in an error."""
    if not is_sequence(values):
        raise InputError(f"Expected a list of counts, such as [1, 2, 2, 3], but got {values!r:.60}.")
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(float), np.nan)
    entries = np.asarray(values) if hasattr(values, "dtype") else np.fromiter(values, dtype=object)
    if entries.ndim != 1:
        raise InputError(f"Expected a flat list of counts, but got an array of shape {entries.shape}.")
    if entries.dtype.kind in "iuf":
        amounts = entries.astype(float)
    else:
        amounts = np.array([_as_float(entry, i, place) for i, entry in enumerate(entries)], dtype=float)

    faults = [
        (np.isnan(amounts), "is missing. Fill it in, or leave that part of the data out."),
        (amounts < 0, "is {:g}, but a count cannot be negative. Move a correction to the count it corrects."),
        (amounts > LARGEST_COUNT, "is {:g}, which is past the largest count, 10^15. Check its units."),
        (amounts != np.round(amounts), "is {}, but cases are whole. Give counts, not rates or averages."),
    ]
    for found, fault in faults:
        if found.any():
            i = int(found.argmax())
            raise InputError(f"{place(i)} {fault.format(amounts[i])}")
    return frozen(amounts.astype(np.int64))


def as_counts_or_gaps(values: Any, place: Callable[[int], str]) -> Floats:
    """As `as_counts`, with NaN for an entry that is missing."""
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(float), np.nan)
    if not is_sequence(values) or getattr(values, "ndim", 1) != 1:
        return as_counts(values, place).astype(float)
    entries = np.fromiter(values, dtype=object)
    entries[gaps := pd.isna(entries)] = 0
    return np.where(gaps, np.nan, as_counts(entries, place))


def _as_float(entry: Any, i: int, place: Callable[[int], str]) -> float:
    if entry is None or entry is pd.NA:
        return math.nan
    if isinstance(entry, bool | np.bool_) or not isinstance(entry, numbers.Real | Decimal):
        raise InputError(f"{place(i)} is {entry!r:.40}, which is not a number. Give a whole number there.")
    try:
        return float(entry)
    except OverflowError:
        return math.inf


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """Make `array` read-only, and return it."""
    array.flags.writeable = False
    return array


def _is_real(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def positive(name: str, value: Any) -> float:
    """Return `value` as a float, if it is finite and above zero."""
    if not (_is_real(value) and value > 0):
        raise InputError(f"{name} must be a finite number above 0, but is {value!r}.")
    return float(value)


def probability(name: str, value: Any, *, ends: bool = True) -> float:
    """Return `value` as a float, if it lies between 0 and 1. `ends` says whether 0 and 1 are allowed."""
    if not (_is_real(value) and (0 <= value <= 1 if ends else 0 < value < 1)):
        raise InputError(f"{name} must lie {'' if ends else 'strictly '}between 0 and 1, but is {value!r}.")
    return float(value)


def whole(name: str, value: Any, least: int = 0, most: int = LARGEST_COUNT) -> int:
    """Return `value` as an int, if it is a whole number from `least` to `most`."""
    if not (_is_real(value) and value == int(value) and least <= value <= most):
        span = f"of {least} or more" if most == LARGEST_COUNT else f"from {least} to {most:,}"
        raise InputError(f"{name} must be a whole number {span}, but is {value!r}.")
    return int(value)
