"""What is given to a data class with its times, read as a table would be."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gwbayes.data.calendar.clock import Clock, read_clock, time_column
from gwbayes.data.calendar.dates import is_date
from gwbayes.data.calendar.periods import Periods, counted_periods
from gwbayes.data.calendar.repeats import SEVERAL_SERIES
from gwbayes.data.calendar.report_dates import keep_reported
from gwbayes.data.calendar.seasons import holds_weeks
from gwbayes.data.calendar.triangle import reported_counts, reported_periods
from gwbayes.data.checks import is_sequence
from gwbayes.data.errors import InputError
from gwbayes.data.tables.frames import frame_table
from gwbayes.data.tables.numbers import NO_ORDINAL, is_number, parse_ordinals
from gwbayes.data.tables.options import Options
from gwbayes.data.tables.phrases import Doubt, quoted
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column


class Timed(NamedTuple):
    """The counts of a Series at even steps, with NaN where it has none; their clock; and the notes on both."""

    periods: Periods
    clock: Clock
    notes: list[str]


def in_time(values: Any, **options: Any) -> Timed | None:
    """Read a Series of checked numbers under these options of `read`. None for anything without times."""
    if not isinstance(values, pd.Series) or values.empty:
        return None
    name = "cases" if values.name in (None, *values.index.names) else str(values.name)
    frame = pd.DataFrame({name: values.to_numpy(float, na_value=np.nan)}, values.index)
    reading = Reading(frame_table(frame, by_position=True), Options(**options), [], trusted=True)
    reading.claim("count", reading.table.columns[0])
    try:
        time = _time(reading)
        clock = (
            None if time is None else read_clock(reading, time, sparse="missing_dates" in options).by_month()
        )
        for level in reading.free if values.index.nlevels > 1 else ():
            if level.varies and (
                not level.mostly(is_number) or (time is None and level.name in values.index.names)
            ):
                raise InputError(
                    f"The index runs several series together: its level {quoted(level.name)} is no time. Choose one "
                    f"with .xs(). For all of them: {SEVERAL_SERIES}."
                )
        return None if clock is None else Timed(counted_periods(reading, clock), clock, reading.notes)
    except Doubt as doubt:
        raise InputError(f"{doubt} These are options of gw.read, which takes a Series too.") from None


def by_report(dates: Any, reported: Any, counts: Any, **options: Any) -> Timed:
    """Read the dates of cases and of their reports, with any `counts` as weights, under these options of `read`."""
    given = {"dates": dates, "reported": reported} | ({} if counts is None else {"counts": counts})
    for name, values in given.items():
        if not is_sequence(values) or isinstance(values, pd.DataFrame):
            raise InputError(
                f"{name} must be a list or a Series with an entry for each row, but is {values!r:.60}."
            )
    columns = {name: _by_day(pd.Series(x if hasattr(x, "dtype") else list(x))) for name, x in given.items()}
    if len(lengths := {len(x) for x in columns.values()}) > 1 or lengths == {0}:
        sizes = ", ".join(f"{len(x):,} in {name}" for name, x in columns.items())
        raise InputError(f"There must be as many entries in each, and some, but there are {sizes}.")
    frame = pd.DataFrame({name: x.array for name, x in columns.items()})
    reading = Reading(frame_table(frame), Options(reported="reported", **options), [], trusted=True)
    for role, column in zip(("date", "reported", "count"), reading.table.columns, strict=False):
        reading.claim(role, column)
    keep_reported(reading)
    clock = read_clock(reading, reading.column("date"), sparse=True)
    if counts is not None:
        return Timed(reported_counts(reading, clock), clock, reading.notes)
    return Timed(
        reported_periods(reading, clock, np.tile([1.0, 0.0], (len(clock.ticks), 1))), clock, reading.notes
    )


def _by_day(values: pd.Series) -> pd.Series:
    return values.dt.normalize() if values.dtype.kind == "M" else values


def in_order(shares: Any, counts: Any, **options: Any) -> Any:
    """The `shares` of a Series of `counts`, in the order that `in_time` gives those, and 1 for each time that it adds.

    Anything but one share for each of the counts stays as it is.
    """
    if not (isinstance(counts, pd.Series) and counts.index.is_unique and np.shape(shares) == counts.shape):
        return shares
    if next(iter(shares)) is Ellipsis:
        return shares
    if isinstance(shares, pd.Series) and not shares.index.equals(pd.RangeIndex(len(shares))):
        if not counts.index.isin(shares.index).all():
            raise InputError("completeness has another index than the counts. Give both for the same times.")
        shares = shares.reindex(counts.index)
    numbered = pd.Series(np.arange(1, len(counts) + 1), counts.index, name=counts.name)
    if (timed := in_time(numbered, cumulative=False, **options)) is None:
        return shares
    return np.array([1, *shares], dtype=object)[np.nan_to_num(timed.periods.cases).astype(int)]


def _time(reading: Reading) -> Column | None:
    """The level of the index that holds dates, weeks, or whole numbers under the name of a time."""
    if (column := time_column(reading)) is None:
        return None
    numbered = (column.parse(parse_ordinals) != NO_ORDINAL).all()
    return column if numbered or column.mostly(is_date) or holds_weeks(column) else None
