"""A Series whose index holds times, read as a table of counts is."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gwbayes.data.calendar.clock import Clock, read_clock, time_column
from gwbayes.data.calendar.dates import is_date
from gwbayes.data.calendar.periods import Periods, counted_periods
from gwbayes.data.calendar.repeats import SEVERAL_SERIES
from gwbayes.data.calendar.seasons import holds_weeks
from gwbayes.data.errors import InputError
from gwbayes.data.tables.frames import frame_table
from gwbayes.data.tables.numbers import NO_ORDINAL, is_number, parse_ordinals
from gwbayes.data.tables.options import Options
from gwbayes.data.tables.phrases import Doubt, quoted
from gwbayes.data.tables.progress import Reading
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


def _time(reading: Reading) -> Column | None:
    """The level of the index that holds dates, weeks, or whole numbers under the name of a time."""
    if (column := time_column(reading)) is None:
        return None
    numbered = (column.parse(parse_ordinals) != NO_ORDINAL).all()
    return column if numbered or column.mostly(is_date) or holds_weeks(column) else None
