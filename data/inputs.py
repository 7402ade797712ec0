"""The forms in which a user gives columns and tables. Those of polars become those of pandas at the door."""

import datetime
import sys
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

# A list, an array, a dict, or a Series or a DataFrame of pandas or polars. What it holds has yet to be checked.
Values: TypeAlias = Iterable[Any]

# A date in any spelling that the calendar reads.
DateLike: TypeAlias = str | datetime.date | np.datetime64

# The keywords of a class in plain JSON types, as they are stored.
Arguments: TypeAlias = dict[str, Any]


def from_polars(given: Any) -> Any:
    """Return a frame or a Series of polars as one of pandas, and anything else as it is.

    Whoever has such an object has imported polars, so it is never imported here. Its own `to_pandas` needs pyarrow.
    """
    polars = sys.modules.get("polars")
    if polars is None:
        return given
    if isinstance(given, polars.LazyFrame):
        given = given.collect()
    if isinstance(given, polars.DataFrame):
        return pd.DataFrame({column.name: from_polars(column) for column in given.get_columns()})
    if not isinstance(given, polars.Series):
        return given

    if given.dtype == polars.Enum:
        values = pd.Categorical(given.to_list(), given.dtype.categories.to_list(), ordered=True)
    elif given.dtype.is_integer() or given.dtype.is_float():
        values = given.to_numpy()
    else:
        # A list keeps the time zone of each time, which an array would lose.
        values = given.to_list()
    return pd.Series(values, name=given.name or None)


def as_column(values: Values) -> pd.Series:
    """Return a list, an array or a Series as a Series of pandas, with any labels that it has."""
    values = from_polars(values)
    if hasattr(values, "dtype"):
        return pd.Series(values)
    try:
        return pd.Series(list(values))
    except (
        OverflowError
    ):  # pandas 2 fails on a whole number that no float holds. Our own checks name its row.
        return pd.Series(list(values), dtype=object)


def index_of(values: object) -> pd.Index | None:
    """Return the labels of a Series, and None for a list or an array."""
    return values.index if isinstance(values, pd.Series) else None


def is_plain(index: pd.Index) -> bool:
    """Return whether an index only numbers the rows from 0."""
    return index.equals(pd.RangeIndex(len(index)))


def has_labels(values: object) -> bool:
    """Return whether `values` is a Series with a name or with labels, by which its user would find an entry."""
    return isinstance(values, pd.Series) and (values.name is not None or not is_plain(values.index))


def own_row(values: Values, position: int) -> str:
    """Return the words that follow the name of an entry in an error: " (row 17 of 'size')", or none for a list."""
    if not isinstance(values, pd.Series) or not has_labels(values):
        return ""
    label = str(values.index[position]).removesuffix(" 00:00:00")
    if values.name is None:
        return f" (row {label})"
    return f" (row {label} of {str(values.name)!r})"
