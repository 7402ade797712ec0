"""The one way in for a series of counts: its labels and its numbers are checked, and the calendar reads its times."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from gwbayes.data.base import Source
from gwbayes.data.calendar.series import NO_ROW, Timed, in_time, indexed_by_time
from gwbayes.data.checks import Floats, Ints, Place, as_counts_or_gaps, is_sequence
from gwbayes.data.errors import InputError
from gwbayes.data.inputs import Values, from_polars, has_labels, index_of, is_plain
from gwbayes.data.notes import SourceNote, SourceNoteKind, caution
from gwbayes.data.tables.labels import as_series, check_successive, labels_of

_STREAMS = "Further counts of the same infections, such as deaths, go into streams=."
DATED_ROWS = SourceNote(
    SourceNoteKind.PER_ROW,
    "Each dated row is taken as a generation, so m is growth per row and not a reproduction number. "
    "For that, group the dates with gw.read(..., generation_time=...).",
)


@dataclass(frozen=True, eq=False)
class Counts:
    """A series of counts in the order of time.

    Attributes
    ----------
    values
        The count of each period, or NaN.
    rows
        The position of each period among the counts as they were given, or `NO_ROW`.
    index, name
        The labels and the name of those, if they were a Series.
    timed
        What the calendar made of the labels, if they are times.
    source
        For generations, their labels and the notes on them.
    """

    values: Floats
    rows: Ints
    index: pd.Index | None = None
    name: str = ""
    timed: Timed | None = None
    source: Source = field(default_factory=Source)

    @property
    def given_rows(self) -> int:
        """The number of counts that were given."""
        return len(self.values) if self.index is None else len(self.index)

    def beside(self, given: Values, keyword: str, fill: float) -> Values:
        """Return an argument with an entry for each given count in the order of time, with `fill` where none was.

        A Series is matched by its labels. Anything that has another length stays as it is.
        """
        given = from_polars(given)
        if self.index is None or not self.index.is_unique or not is_sequence(given):
            return given
        if (
            not isinstance(given, Collection)
            or len(given) != self.given_rows
            or getattr(given, "ndim", 1) != 1
        ):
            return given
        if next(iter(given), None) is Ellipsis:
            return given

        if isinstance(given, pd.Series) and not is_plain(given.index):
            if not self.index.isin(given.index).all():
                raise InputError(
                    f"{keyword} has another index than the counts. Give both for the same times."
                )
            given = given.reindex(self.index)
        entries = np.fromiter(given, dtype=object)
        return np.where(self.rows == NO_ROW, fill, entries[self.rows])


def counts_by_day(given: Values, keyword: str, place: Place, **options: Any) -> Counts:
    """Read the cases of successive days or weeks, which may be negative, under these options of `read`.

    `place` names an entry of a list in an error.
    """
    given = from_polars(given)
    if isinstance(given, Mapping):
        given = _from_dict(given)
    if isinstance(given, pd.DataFrame):
        given = indexed_by_time(given)
    given = as_series(given)
    if isinstance(given, pd.DataFrame):
        raise InputError(
            f"{keyword} is a table. Give one column, or use gw.read(table, generation_interval=...). {_STREAMS}"
        )
    if isinstance(given, list | tuple) and len(given) > 1 and all(map(is_sequence, given)):
        raise InputError(f"{keyword} is a list of {len(given)} series. Give one. {_STREAMS}")
    if not is_sequence(given):
        raise InputError(f"{keyword} must be a list or a Series of cases by day, but is {given!r:.60}.")

    if isinstance(given, pd.Series):
        given = _with_tallied_days(given)
        check_successive(given, "the cases of successive days")
    numbers = _numbers(given, keyword.removesuffix("s"), place, signed=True)
    return _in_order(given, numbers, **options)


def counts_by_generation(given: Values, noun: str, place: Place) -> Counts:
    """Read the sizes of successive generations. `place` names an entry of a list in an error.

    Each row of a Series is a generation, so a time that has no row is passed over with a caution.
    """
    given = from_polars(given)
    numbers = _numbers(given, noun, place, signed=False)
    index = index_of(given)
    rows = None if index is None else rows_within_days(index)
    if rows is not None:
        return Counts(numbers[rows], rows, index, source=Source(notes=(DATED_ROWS,)))

    counts = _in_order(given, numbers)
    if counts.timed is None:
        return counts
    has_row = counts.rows != NO_ROW
    # The differences of running totals may be negative.
    values = as_counts_or_gaps(counts.values[has_row], lambda g: f"The {noun} in generation {g}")
    return replace(counts, values=values, rows=counts.rows[has_row], source=generations_source(counts.timed))


def generations_source(timed: Timed) -> Source:
    """Return the labels of rows that are each a generation, and the notes on their times."""
    clock = timed.clock
    ticks = timed.periods.ticks
    has_row = timed.rows != NO_ROW

    notes = list(timed.notes)
    if not has_row.all():
        notes.append(
            caution(
                f"The rows are unevenly spaced: none is for {clock.label(ticks[~has_row][0])}. If there were no cases "
                "then, use gw.read(..., missing_dates='zero')."
            )
        )
    if clock.unit in ("date", "month"):
        notes.append(DATED_ROWS)

    if clock.numbered:
        return Source(notes=tuple(notes), first_number=int(ticks[0]) / timed.periods.step)
    labels = [clock.label(tick) for tick in ticks[has_row].tolist()]
    return Source(notes=tuple(notes), labels=tuple(labels))


def rows_within_days(index: pd.Index) -> Ints | None:
    """Return the order of rows that are less than a day apart, which is finer than the calendar; else None."""
    times = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    if isinstance(times, pd.DatetimeIndex) and times.is_unique and not times.normalize().is_unique:
        return times.argsort()
    return None


def _numbers(given: Values, noun: str, place: Place, signed: bool) -> Floats:
    if has_labels(given):
        # The row's own label follows in the error. Its position says nothing until the rows are in order.
        return as_counts_or_gaps(given, lambda _: f"The {noun}", signed=signed)
    return as_counts_or_gaps(given, place, signed=signed)


def _in_order(given: Values, numbers: Floats, **options: Any) -> Counts:
    """Return the checked `numbers` of a list as they are, and those of a Series in the order of its times."""
    as_given = np.arange(len(numbers))
    if not isinstance(given, pd.Series):
        return Counts(numbers, as_given)
    timed = in_time(pd.Series(numbers, given.index, name=given.name), **options)
    if timed is None:
        return Counts(numbers, as_given, given.index, str(given.name))
    return Counts(timed.periods.cases.astype(float), timed.rows, given.index, str(given.name), timed)


def _from_dict(given: Mapping) -> pd.Series | pd.DataFrame:
    """Return a dict of columns as a table, and one of counts as a Series whose keys are dates or days."""
    if given and all(is_sequence(values) for values in given.values()):
        try:
            return pd.DataFrame({name: from_polars(values) for name, values in given.items()})
        except ValueError:
            raise InputError("The columns of the counts must be lists of one length.") from None
    series = pd.Series(given)
    return series.rename_axis("day") if series.index.dtype.kind in "iu" else series


def _with_tallied_days(series: pd.Series) -> pd.Series:
    """Return what ``value_counts`` made of numbered days with its index named as days, and all else as it is."""
    is_tally = series.name == "count" and series.index.dtype.kind in "iu"
    if not is_tally or labels_of(series, ordered=True) not in (None, "doubt"):
        return series
    if series.index.name is None and not series.index.is_monotonic_increasing:
        raise InputError("This Series looks like a frequency table. If its index holds days, sort it first.")
    return series.rename_axis("day")
