"""Counts and dates as a user gives them to a data class."""

import datetime
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from gwbayes.data.checks import Floats, as_counts_or_gaps, is_sequence
from gwbayes.data.errors import InputError
from gwbayes.data.tables.cells import as_text
from gwbayes.data.tables.labels import as_series, frequency_error, labels_of

MOST_DAYS = 20_000


def as_rows(values: Any, name: str) -> Any:
    """A list of counts as it is; or a Series of them, with its numbers checked."""
    values = as_series(pd.Series(values) if isinstance(values, Mapping) else values)
    if isinstance(values, pd.DataFrame):
        raise InputError(
            f"{name} is a table. Give one column, or use gw.read(table, generation_interval=...)."
        )
    if not is_sequence(values):
        raise InputError(f"{name} must be a list or a Series of cases by day, but is {values!r:.60}.")
    if not isinstance(values, pd.Series):
        return values if hasattr(values, "__len__") else list(values)
    if (labels := labels_of(values, ordered=True)) in ("sizes", "offspring"):
        raise frequency_error(values, labels, "the cases of successive days")
    if values.index.dtype.kind in "iu" and values.name == "count" and labels != "times":
        if values.index.name is None and not values.index.is_monotonic_increasing:
            raise InputError(
                "This Series looks like a frequency table. If its index holds days, sort it first."
            )
        values = values.rename_axis("day")
    numbers = as_reported(values, lambda row: f"The {name.removesuffix('s')} of {as_text(values.index[row])}")
    return pd.Series(numbers, values.index, name=values.name)


def as_reported(values: Any, place: Callable[[int], str]) -> Floats:
    """Whole numbers of either sign, with NaN for those that are missing."""
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(float), np.nan)
    entries = np.fromiter(values, dtype=object)
    negative = np.array([isinstance(x, int | float | np.number) and x < 0 for x in entries], dtype=bool)
    entries[negative] = -entries[negative]
    return np.where(negative, -1.0, 1.0) * as_counts_or_gaps(entries, place)


def as_date(name: str, value: Any) -> str:
    """A date as 2020-03-18."""
    if isinstance(value, datetime.date | np.datetime64) and not pd.isna(value):
        return pd.Timestamp(value).date().isoformat()
    try:
        return datetime.date.fromisoformat(value[:10]).isoformat()
    except (TypeError, ValueError, IndexError):
        raise InputError(f"{name} must be a date such as 2020-03-18, but is {value!r}.") from None
