"""Line lists: a row for each case, with its date."""

import numpy as np
import pandas as pd

from gwbayes.data import headers
from gwbayes.data.base import counted
from gwbayes.data.errors import InputError
from gwbayes.data.reading.files.table import Flags
from gwbayes.data.reading.meaning.progress import Reading
from gwbayes.data.reading.meaning.series.clock import Clock, read_clock, time_column
from gwbayes.data.reading.meaning.series.generations import Incidence, generation_totals, periods
from gwbayes.data.reading.phrases import option, rows_named
from gwbayes.data.totals import GenerationTotals


def read_line_list(reading: Reading) -> GenerationTotals:
    """Count the cases of each day, or of each generation, of a line list."""
    reading.column("case", headers.CASE)
    reading.column("outbreak", frozenset({"outbreak", "outbreak_id", "outbreak_name"}))
    clock = read_clock(reading, time_column(reading) or reading.required("date", headers.TIME))
    reading.notes.append(f"Each of the {len(reading.table):,} rows was counted as one case.")
    return generation_totals(reading, clock, _incidence)


def _incidence(reading: Reading, clock: Clock) -> Incidence:
    first = int(clock.ticks.min()) if clock.start is None else clock.start
    last = int(clock.ticks.max()) if clock.end is None else clock.end
    once = _each_case_once(reading)
    inside = once & (first <= clock.ticks) & (clock.ticks <= last)
    if not inside.any():
        raise InputError(
            f"The cases run from {clock.label(clock.ticks.min())} to {clock.label(clock.ticks.max())}, and "
            f"none lies between {option('start')} and {option('end')}. Change them."
        )
    if outside := int(once.sum() - inside.sum()):
        span = f"{clock.label(first)} to {clock.label(last)}"
        reading.notes.append(f"Left out for lying outside {span}: {counted(outside, 'case')}.")
    if clock.end is None:
        reading.notes.append(
            f"The record was taken to stop with its last case, at {clock.label(last)}. "
            f"If none came for some time after, say until when with {option('end')}."
        )
    reading.keep(inside)

    ticks, step = clock.ticks[inside], 1
    if clock.days == 1 and not ((ticks - ticks[0]) % 7).any() and len(pd.unique(ticks)) > 4:
        reading.notes.append("All dates fall on one day of the week, so each was taken to stand for a week.")
        first, step = first + int(ticks[0] - first) % 7, 7
    grid, position = periods(first, last, step, clock), (ticks - first) // step
    imported = reading.column("imports")
    imports = np.bincount(position[reading.flags(imported) if imported else slice(0)], minlength=len(grid))
    rows = np.zeros_like(grid)
    rows[position[::-1]] = reading.table.rows[::-1]
    return Incidence(grid, step, np.bincount(position, minlength=len(grid)), imports, rows)


def _each_case_once(reading: Reading) -> Flags:
    """The rows to count, where a case may be listed more than once."""
    case, how = reading.column("case"), reading.options.repeated
    if case is None or how == "sum":
        return np.ones(len(reading.table), dtype=bool)
    again = pd.Series(case.codes).duplicated("last" if how == "last" else "first").to_numpy() & ~case.missing
    if how is None:
        case.refuse(
            again,
            f", as an earlier row does. Count each case once with {option('repeated', 'first')} or 'last', "
            "or count every row with 'sum'.",
        )
    elif again.any():
        reading.notes.append(f"Only the {how} row of each case was kept, not {rows_named(case.rows[again])}.")
    return ~again
