"""From a list or a dated Series to rows at even steps."""

import datetime
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gwbayes.data.checks import Floats, as_counts, is_sequence
from gwbayes.data.errors import InputError
from gwbayes.data.labels.series import as_series, frequency_error, labels_of

MOST_DAYS = 20_000


class Rows(NamedTuple):
    """Values at even steps of `period` days from the date `start`. `absent` marks those that had no row."""

    values: Any
    start: str | None
    period: int | None
    absent: np.ndarray


def evenly_spaced(values: Any, name: str) -> Rows:
    """Put a Series with dates or numbered days in order, with a place for each that it lacks."""
    values = as_series(pd.Series(values) if isinstance(values, Mapping) else values)
    if isinstance(values, pd.DataFrame):
        raise InputError(
            f"{name} is a table. Give one column, or use gw.read(table, generation_interval=...)."
        )
    if not is_sequence(values):
        raise InputError(f"{name} must be a list or a Series of cases by day, but is {values!r:.60}.")
    values = values if hasattr(values, "__len__") else list(values)
    if not isinstance(values, pd.Series) or values.empty:
        return Rows(values, None, None, np.zeros(len(values), dtype=bool))
    start, dates = None, _dates(values.index)
    if dates is not None:
        start, days = str(dates.min()), (dates - dates.min()).astype(np.int64)
    elif (labels := labels_of(values, ordered=True)) in ("sizes", "offspring"):
        raise frequency_error(values, labels, "the cases of successive days")
    elif values.index.dtype.kind in "iu" and (labels == "times" or values.name == "count"):
        if values.name == "count" and values.index.name is None and not values.index.is_monotonic_increasing:
            raise InputError(
                "This Series looks like a frequency table. If its index holds days, sort it first."
            )
        days = (values.index - values.index.min()).to_numpy(np.int64)
    else:
        return Rows(values, None, None, np.zeros(len(values), dtype=bool))
    if (again := pd.Index(days).duplicated()).any():
        raise InputError(
            f"{name} has several rows for {values.index[again][0]}. Add them up, or keep one place at a time."
        )
    if days.max() >= MOST_DAYS:
        raise InputError(
            f"{name} spans {days.max():,} days, past the limit of {MOST_DAYS:,}. Check its dates."
        )
    step = int(np.gcd.reduce(days))
    period = step if len(days) > 2 and step % 7 == 0 else 1
    if (
        len(days) > 2
        and dates is not None
        and period == 1
        and np.isin(np.diff(np.sort(days)), range(28, 32)).all()
    ):
        raise InputError(f"{name} has one row a month, but daily or weekly counts are needed.")
    spaced, absent = np.full(days.max() // period + 1, None), np.ones(days.max() // period + 1, dtype=bool)
    spaced[days // period], absent[days // period] = values.to_numpy(object), False
    return Rows(spaced, start, period, absent)


def _dates(index: pd.Index) -> Any:
    if isinstance(index, pd.PeriodIndex):
        index = index.start_time
    elif index.inferred_type in ("date", "datetime") or (
        index.inferred_type == "string" and index.str.match(r"\d{4}-\d\d-\d\d").all()
    ):
        try:
            index = pd.to_datetime(index)
        except ValueError as error:
            raise InputError(f"A date in the index cannot be read: {error}") from None
    if not isinstance(index, pd.DatetimeIndex):
        return None
    if index.hasnans:
        raise InputError("A date in the index is missing. Fill it in, or leave that row out.")
    return index.tz_localize(None).to_numpy().astype("datetime64[D]")


def as_reported(values: Any, place: Callable[[int], str]) -> Floats:
    """Whole numbers of either sign, with NaN for those that are missing."""
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(float), np.nan)
    entries = np.fromiter(values, dtype=object)
    missing = pd.isna(entries)
    negative = np.array([isinstance(x, int | float | np.number) and x < 0 for x in entries], dtype=bool)
    entries[missing], entries[negative] = 0, -entries[negative]
    return np.where(missing, np.nan, np.where(negative, -1.0, 1.0) * as_counts(entries, place))


def as_date(name: str, value: Any) -> str:
    """A date as 2020-03-18."""
    if isinstance(value, datetime.date | np.datetime64) and not pd.isna(value):
        return pd.Timestamp(value).date().isoformat()
    try:
        return datetime.date.fromisoformat(value[:10]).isoformat()
    except (TypeError, ValueError, IndexError):
        raise InputError(f"{name} must be a date such as 2020-03-18, but is {value!r}.") from None
