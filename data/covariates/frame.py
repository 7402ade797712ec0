"""Covariates as the data classes keep them: a DataFrame of numbers and categories, a row for each case or period."""

import datetime
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from gwbayes.data.calendar.series import in_time
from gwbayes.data.checks import Ints
from gwbayes.data.errors import InputError
from gwbayes.data.tables.cells import as_text

_DAY = np.timedelta64(1, "D")


def as_covariates(given: Any, noun: str = "covariates") -> pd.DataFrame:
    """From a DataFrame, a named Series or a dict of columns. True and False become 1 and 0, and text categories."""
    if isinstance(given, pd.Series) and given.name is not None:
        given = given.to_frame()
    elif isinstance(given, Mapping):
        try:
            given = pd.DataFrame({name: _restored(values) for name, values in given.items()})
        except ValueError:
            raise InputError(f"The columns of {noun} must be lists of one length.") from None
    if not isinstance(given, pd.DataFrame) or not len(given.columns):
        raise InputError(f"{noun} must be a DataFrame or a dict with named columns, but is {given!r:.60}.")
    if (names := given.columns.map(str)).has_duplicates:
        raise InputError(f"Two columns of {noun} are called {names[names.duplicated()][0]!r}. Rename one.")
    return pd.DataFrame({str(name): _column(values) for name, values in given.items()}, given.index.copy())


def _restored(values: Any) -> Any:
    return pd.Categorical(values["values"], values["levels"]) if isinstance(values, Mapping) else values


def _column(values: pd.Series) -> Any:
    if values.dtype.kind in "Mm":
        since = values - pd.Timestamp(0, tz=values.dt.tz) if values.dtype.kind == "M" else values
        values = since / _DAY
    categorical = isinstance(values.dtype, pd.CategoricalDtype)
    if categorical or not all(isinstance(x, Real | np.bool_) for x in values.dropna().unique()):
        return as_levels(values)
    numbers = values.astype("Float64").to_numpy(float, na_value=np.nan)
    return numbers.astype(np.int64) if (np.abs(numbers) < 1e15).all() and not (numbers % 1).any() else numbers


def as_levels(values: Any) -> pd.Categorical:
    """Categories under their text, in the order of a Categorical or else sorted. An empty text is missing."""
    codes, seen = pd.factorize(pd.Series(values), sort=True)
    texts = np.array([*map(as_text, seen), ""], dtype=object)
    return pd.Categorical.from_codes(*_without_blank(texts, codes))


def _without_blank(texts: Any, codes: Ints) -> tuple[Ints, Any]:
    same, levels = pd.factorize(np.where(texts == "", None, texts))
    return same[codes], levels


def covariate_arguments(frame: pd.DataFrame | None) -> dict[str, Any]:
    """The keyword `covariates` in plain JSON types, if there are any."""

    def plain(column: pd.Series) -> Any:
        values = column.astype(object).where(column.notna(), None).tolist()
        levels = list(column.cat.categories) if is_categorical(column) else []
        return values if levels == sorted(levels) else {"levels": levels, "values": values}

    return {} if frame is None else {"covariates": {name: plain(column) for name, column in frame.items()}}


def is_categorical(column: pd.Series) -> bool:
    """Whether a column of `as_covariates` holds categories."""
    return isinstance(column.dtype, pd.CategoricalDtype)


def by_case(given: Any, cases: Any) -> pd.DataFrame | None:
    """A row for each of the `cases`. If both have labels, they are matched by those."""
    if given is None:
        return None
    frame, labels = as_covariates(given), cases.index if isinstance(cases, pd.Series) else None
    if len(frame) != len(cases):
        raise InputError(
            f"covariates has {len(frame):,} rows for {len(cases):,} cases. Give one for each case, in their order."
        )
    if labels is None or labels.equals(frame.index):
        return frame
    if labels.is_unique and labels.isin(frame.index).all():
        return frame.loc[labels]
    if not (_is_plain(labels) or _is_plain(frame.index)):
        raise InputError("covariates has another index than the cases. Give both for the same cases.")
    return frame


def _is_plain(index: pd.Index) -> bool:
    return index.equals(pd.RangeIndex(len(index)))


def dates_of(index: pd.Index) -> Any:
    """The days of an index of dates; None for any other."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif len(index) and all(isinstance(x, datetime.date | str) for x in index):
        index = pd.to_datetime(index, format="ISO8601", errors="coerce")
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans:
        return None
    return index.tz_localize(None).to_numpy("datetime64[D]")


def by_period(
    given: Any, counts: Any, starts: Any, needed: int, noun: str, **options: Any
) -> pd.DataFrame | None:
    """A row for each period, and then for any later ones whose covariates are known.

    Parameters
    ----------
    counts
        As the user gave them. Covariates beside a Series are put in the order that its times give it, under the
        `options` of `read`.
    starts
        The date on which each period starts, or else its number. Dated covariates are matched to dates.
    needed
        How many of the first periods must have a row.
    """
    if given is None:
        return None
    frame, labels = as_covariates(given), counts.index if isinstance(counts, pd.Series) else None
    dates = dates_of(frame.index)
    if dates is not None and starts.dtype.kind == "M":
        step = np.diff(starts[-2:]).max(initial=_DAY)
        edges = np.append(starts, np.arange(starts[-1] + step, max(dates.max(), starts[-1]) + 2 * step, step))
        frame = gathered(frame, np.searchsorted(edges, dates, side="right") - 1)
        if len(frame) < needed:
            raise InputError(
                f"covariates has no row for the {noun} of {starts[len(frame)]}: its dates run from {dates.min()} to "
                f"{dates.max()}. Give one for each {noun} from {starts[0]} to {starts[needed - 1]}."
            )
        return frame.set_axis(edges[: len(frame)].astype(str))
    beside = labels is not None and len(labels) == len(frame) and labels.is_unique
    if beside and (
        timed := in_time(pd.Series(1 + np.arange(len(frame)), labels), cumulative=False, **options)
    ):
        rows = np.nan_to_num(timed.periods.cases).astype(int) - 1
        frame = by_case(frame, counts).reset_index(drop=True).reindex(rows)  # type: ignore[union-attr]
    if len(frame) not in (needed, len(starts)):
        raise InputError(
            f"covariates has {len(frame):,} rows for {len(starts):,} {noun}s. Give one for each, or index both by date."
        )
    return frame.set_axis(starts[: len(frame)].astype(str if starts.dtype.kind == "M" else int))


def by_day(
    given: Any, counts: Any, start: str | None, days: int, period: int, **options: Any
) -> pd.DataFrame | None:
    """As `by_period`, with a row for each day. Beside counts of `period` days, covariates may be by day or by count."""
    if given is None:
        return None
    frame = as_covariates(given)
    dates = None if start is None else dates_of(frame.index)
    daily = len(frame) == days if dates is None else (np.diff(np.unique(dates)) == _DAY).any()
    step = 1 if daily else period
    starts: Any = np.arange(0, days, step)
    starts = starts if start is None else np.datetime64(start) + starts * _DAY
    rows = by_period(frame, counts, starts, len(starts), "day" if step == 1 else "row", **options)
    assert rows is not None
    return rows.iloc[np.arange(len(rows)).repeat(step)]


def gathered(frame: pd.DataFrame, periods: Ints) -> pd.DataFrame:
    """A row for each period from 0, up to the first that has none: the mean of numbers, the commonest category."""

    def commonest(values: pd.Series) -> Any:
        return next(iter(values.mode()), None)

    known = int(np.append(np.isin(np.arange(len(frame)), periods), False).argmin())
    kept = (periods >= 0) & (periods < known)
    if kept.sum() == known:
        return frame[kept].iloc[periods[kept].argsort()].reset_index(drop=True)
    rows = frame[kept].groupby(periods[kept])
    return rows.agg({name: commonest if is_categorical(x) else "mean" for name, x in frame.items()}).astype(
        {name: x.dtype for name, x in frame.items() if is_categorical(x)}
    )
