"""Pairs of events, each known to a day or to a window of days, from which a delay is estimated."""

import datetime
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gwbayes.data.base import counted
from gwbayes.data.calendar.dates import NO_DATE, is_date_number, iso, parse_dates
from gwbayes.data.checks import Floats, Ints, as_counts, is_sequence
from gwbayes.data.daily.dating import as_date
from gwbayes.data.errors import InputError
from gwbayes.data.tables.numbers import is_number
from gwbayes.data.tables.phrases import option, rows_named
from gwbayes.data.tables.table import Column

_FEWEST_PAIRS = 3


class DelayPairs(NamedTuple):
    """The distinct pairs, in days from the start of the first event's window.

    Attributes
    ----------
    width
        The length of that window.
    start, stop
        The window of the second event.
    horizon
        By when the second event had to come to be seen; infinite if any would have been.
    repeats
        How often each pair was seen.
    """

    width: Floats
    start: Floats
    stop: Floats
    horizon: Floats
    repeats: Ints


class ReadPairs(NamedTuple):
    """The pairs as given; the same, were the last second event the end of what was seen; and what was left out."""

    pairs: DelayPairs
    if_truncated: DelayPairs
    last: str | int
    cautions: list[str]


def read_pairs(first: Any, second: Any, as_of: Any = None, counts: Any = None) -> ReadPairs:
    """Check the arguments of `fit_delay`. A window holds both its first and its last day."""
    (sooner, dated), (later, also_dated) = _windows(first, "first"), _windows(second, "second")
    repeats = (
        np.ones(len(sooner), np.int64)
        if counts is None
        else as_counts(counts, lambda i: f"The count of row {i}")
    )
    if len({len(sooner), len(later), len(repeats)}) > 1:
        sizes = (
            f"{len(sooner):,} in first and {len(later):,} in second"
            + f", and {len(repeats):,} counts" * (counts is not None)
        )
        raise InputError(f"There must be as many entries in each, but there are {sizes}.")
    if dated != also_dated or (as_of is not None and dated == isinstance(as_of, Real)):
        raise InputError(
            "Some of first, second and as_of are dates, and some are numbers. Give all in the same way."
        )
    end = (
        np.inf
        if as_of is None
        else as_of
        if not dated
        else datetime.date.fromisoformat(as_date("as_of", as_of)).toordinal()
    )
    seen, cautions = (later[:, 0] <= end) & (repeats > 0), []
    if (unknown := np.isnan(sooner[:, 0]) | (np.isnan(later[:, 0]) & (as_of is None))).any():
        cautions.append(
            f"Left out for lacking a date: {rows_named(np.flatnonzero(unknown))}. If second events are yet to come, "
            f"the delay is too short unless you give {option('as_of')}."
        )
    if (negative := seen & (later[:, 1] < sooner[:, 0])).any():
        share = repeats[negative].sum() / repeats[seen].sum()
        if share > 0.5:
            raise InputError("In most pairs the second event comes before the first. Swap first and second.")
        cautions.append(
            f"In {share:.1%} of pairs the second event is before the first ({rows_named(np.flatnonzero(negative))}). "
            "These laws have no negative values, so those pairs were left out. The result is the law of the other "
            "intervals, whose mean is longer, and a longer generation interval moves m away from 1."
        )
    kept = seen & ~negative & ~unknown & (sooner[:, 0] <= end)
    if repeats[kept].sum() < _FEWEST_PAIRS:
        by = "" if as_of is None else f" had been seen by {as_of}, and"
        raise InputError(
            f"Only {counted(int(repeats[kept].sum()), 'pair')}{by} can be used. It takes {_FEWEST_PAIRS}."
        )
    last = int(later[kept, 1].max())
    pairs, if_truncated = (_distinct(sooner[kept], later[kept], repeats[kept], day) for day in (end, last))
    return ReadPairs(pairs, if_truncated, iso(last) if dated else last, cautions)


def _distinct(sooner: Floats, later: Floats, repeats: Ints, end: float) -> DelayPairs:
    ends = [
        np.minimum(sooner[:, 1], end) + 1,
        later[:, 0],
        np.minimum(later[:, 1], end) + 1,
        np.full(len(later), end + 1.0),
    ]
    rows = np.column_stack(ends) - sooner[:, :1]
    # A wait ten times the longest is too rare to matter, and so the old pairs of a long record fall together.
    rows[rows[:, 3] > 10 * rows[:, 2].max() + 30, 3] = np.inf
    distinct = pd.Series(repeats).groupby([*rows.T]).sum()
    return DelayPairs._make([*np.array(distinct.index.to_list(), dtype=float).T, distinct.to_numpy()])


def _windows(given: Any, name: str) -> tuple[Floats, bool]:
    """The first and the last day of each event, with NaN for one without; and whether they are dates."""
    if not is_sequence(given):
        raise InputError(
            f"{name} must be a list of dates, or two lists (earliest, latest), but is {given!r:.60}."
        )
    if isinstance(given, tuple) and len(given) == 2 and all(map(is_sequence, given)):
        ends = [pd.Series(x if hasattr(x, "dtype") else list(x)).reset_index(drop=True) for x in given]
    elif getattr(given, "ndim", 1) == 2:
        ends = [column.reset_index(drop=True) for _, column in pd.DataFrame(given).items()]
    elif hasattr(given, "dtype") and not pd.api.types.is_object_dtype(given):
        ends = [pd.Series(given).reset_index(drop=True)] * 2
    else:
        windows = [tuple(entry) if is_sequence(entry) else (entry, entry) for entry in given]
        ends = [column for _, column in pd.DataFrame(windows).items()]
    if len(ends) != 2 or len(ends[0]) != len(ends[1]):
        raise InputError(f"{name} must have a date for each pair, or an earliest and a latest one.")
    days, dated = _days(pd.concat(ends, ignore_index=True), name, len(ends[0]))
    earliest, latest = days.reshape(2, -1)
    if (backward := latest < earliest).any():
        i = int(backward.argmax())
        raise InputError(
            f"The window of {name} ends before it begins in {rows_named(np.flatnonzero(backward))}: the first "
            f"runs from {ends[0][i]} to {ends[1][i]}. Give (earliest, latest)."
        )
    return np.column_stack([earliest + 0 * latest, latest]), dated


def _days(values: pd.Series, name: str, pairs: int) -> tuple[Floats, bool]:
    """Ordinals of dates, or numbered days as they are."""
    cells = values.dt.normalize() if values.dtype.kind == "M" else values
    column = Column.of(name, cells, np.arange(len(values)) % max(pairs, 1))
    if column.mostly(is_number) and not column.mostly(is_date_number):
        days = pd.to_numeric(pd.Series(column.spellings), errors="coerce").to_numpy(float)[column.codes]
        column.refuse(np.isnan(days) & ~column.missing, ", which is no number of a day. Correct it.")
        return np.floor(days), False
    dates = parse_dates(column.spellings, None)
    column.refuse(
        (dates.days == NO_DATE)[column.codes] & ~column.missing,
        ", which is not a date. Write it as 2020-03-31.",
    )
    column.refuse(
        (dates.days != dates.rival)[column.codes],
        ", whose day and month could be swapped. Write it as 2020-03-31.",
    )
    return np.where(column.missing, np.nan, dates.days[column.codes]), True
