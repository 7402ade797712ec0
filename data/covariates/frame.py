"""Covariates as the data classes keep them: a DataFrame of numbers and categories, a row for each case or period."""

import datetime
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd

from gwbayes.data.checks import LARGEST_COUNT, Floats, Ints, as_float
from gwbayes.data.errors import InputError
from gwbayes.data.inputs import Arguments, Values, from_polars
from gwbayes.data.tables.cells import as_text

_DAY = pd.Timedelta(days=1)


def as_table(given: Values, noun: str = "covariates") -> pd.DataFrame:
    """Return a DataFrame, a named Series or a dict of columns as a DataFrame whose headers are text."""
    given = from_polars(given)
    if isinstance(given, pd.Series) and given.name is not None:
        given = given.to_frame()
    elif isinstance(given, Mapping):
        try:
            given = pd.DataFrame({name: _restored(values) for name, values in given.items()})
        except ValueError:
            raise InputError(f"The columns of {noun} must be lists of one length.") from None
    if not isinstance(given, pd.DataFrame) or not len(given.columns):
        raise InputError(f"{noun} must be a DataFrame or a dict with named columns, but is {given!r:.60}.")

    names = pd.Index([str(name) for name in given.columns])
    if names.has_duplicates:
        raise InputError(f"Two columns of {noun} are called {names[names.duplicated()][0]!r}. Rename one.")
    return given.set_axis(names, axis="columns")


def as_covariates(given: Values, noun: str = "covariates") -> pd.DataFrame:
    """Return a user's table as numbers and categories.

    True and False become 1 and 0, dates the days since 1970, durations days, and text categories.
    """
    table = as_table(given, noun)
    return pd.DataFrame({name: _as_covariate(column) for name, column in table.items()}, table.index.copy())


def as_number(value: object) -> float | None:
    """Return the number that a value of a covariate stands for, as in `as_covariates`; None for any other."""
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return pd.Timedelta(value) / _DAY if pd.notna(value) else np.nan
    if isinstance(value, datetime.date | np.datetime64):
        if pd.isna(value):
            return np.nan
        local_time = pd.Timestamp(value).tz_localize(None)
        return (local_time - pd.Timestamp(0, unit="s")) / _DAY
    if isinstance(value, np.bool_):
        return float(value)
    if isinstance(value, Real | Decimal):
        return as_float(value)
    return None


def as_levels(values: pd.Series) -> pd.Categorical:
    """Return categories under their text, in the order of a Categorical or else sorted. An empty text is missing."""
    codes, seen = pd.factorize(values, sort=True)
    # A missing value has the code -1, and so the last text. Two values, such as 1 and "1", may share a text.
    texts = [as_text(value) or None for value in seen] + [None]
    code_of_text, levels = pd.factorize(np.array(texts, dtype=object))
    ordered = is_categorical(values) and values.cat.ordered
    return pd.Categorical.from_codes(code_of_text[codes], levels, ordered=ordered)


def is_categorical(column: pd.Series) -> bool:
    """Return whether a column of `as_covariates` holds categories."""
    return isinstance(column.dtype, pd.CategoricalDtype)


def whole_if_possible(numbers: Floats) -> Floats | Ints:
    """Return numbers as integers if all are whole, so that as levels they are called 2 and not 2.0."""
    if (np.abs(numbers) < LARGEST_COUNT).all() and not (numbers % 1).any():
        return numbers.astype(np.int64)
    return numbers


def covariate_arguments(frame: pd.DataFrame | None) -> Arguments:
    """Return the keyword `covariates` in plain JSON types, or no keyword if there are none."""
    if frame is None:
        return {}
    return {"covariates": {name: _stored(column) for name, column in frame.items()}}


def stored_covariates(arguments: Arguments) -> pd.DataFrame | None:
    """Return the covariates that `covariate_arguments` put among the `arguments` of a data class."""
    if "covariates" not in arguments:
        return None
    return as_covariates(arguments["covariates"])


def gathered(frame: pd.DataFrame, periods: Ints) -> pd.DataFrame:
    """Return a row for each period from 0, up to the first that has none, given the period of each row.

    Several rows give the mean of their numbers, and their commonest category.
    """
    has_a_row = np.isin(np.arange(len(frame) + 1), periods)
    known = int(has_a_row.argmin())
    kept = (periods >= 0) & (periods < known)
    if kept.sum() == known:
        return frame[kept].iloc[periods[kept].argsort()].reset_index(drop=True)

    categories = {name: column.dtype for name, column in frame.items() if is_categorical(column)}
    summaries = {name: _commonest if name in categories else "mean" for name in frame}
    return frame[kept].groupby(periods[kept]).agg(summaries).astype(categories)


def _commonest(values: pd.Series) -> str | None:
    return next(iter(values.mode()), None)


def _as_covariate(column: pd.Series) -> pd.Categorical | np.ndarray:
    if is_categorical(column):
        return as_levels(column)
    if column.dtype.kind in "biuf":
        return whole_if_possible(column.to_numpy(float, na_value=np.nan))

    codes, seen = pd.factorize(column)
    numbers = [as_number(value) for value in seen]
    if None in numbers:
        return as_levels(column)
    numbers.append(np.nan)  # For the code -1 of a missing value.
    return whole_if_possible(np.array(numbers, dtype=float)[codes])


def _stored(column: pd.Series) -> list | Arguments:
    """Return a column as a list, with its levels beside it if sorting would not give them back."""
    values = column.astype(object).where(column.notna(), None).tolist()
    if not is_categorical(column):
        return values
    levels = list(column.cat.categories)
    if column.cat.ordered:
        return {"levels": levels, "values": values, "ordered": True}
    if levels != sorted(levels):
        return {"levels": levels, "values": values}
    return values


def _restored(column: Values) -> Values:
    """Return one column of a dict, which `_stored` or a user made, in a form that pandas takes."""
    if not isinstance(column, Mapping):
        return from_polars(column)
    if "levels" in column and "values" in column:
        return pd.Categorical(column["values"], column["levels"], ordered=column.get("ordered", False))
    return pd.Series(column)
