"""Numbers of cases by date, by generation, or simply in order."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from gwbayes.data.base import Data, counted
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.errors import InputError
from gwbayes.data.labels import headers
from gwbayes.data.reading.files.table import Column, names
from gwbayes.data.reading.meaning.progress import Reading
from gwbayes.data.reading.meaning.series.clock import Clock, read_clock, time_column
from gwbayes.data.reading.meaning.series.count_columns import find_counts, sounds_like_cases
from gwbayes.data.reading.meaning.series.days import as_series
from gwbayes.data.reading.meaning.series.generations import Periods
from gwbayes.data.reading.meaning.series.imports import (
    find_imports,
    imported_rows,
    includes_imports,
    marks_rows,
)
from gwbayes.data.reading.meaning.series.repeats import one_row_a_period
from gwbayes.data.reading.meaning.series.running import is_cumulative
from gwbayes.data.reading.meaning.series.spacing import (
    check_missing,
    check_no_stray,
    on_one_weekday,
    periods,
    step_of,
)
from gwbayes.data.reading.phrases import Doubt, option, quoted, rows_named, way
from gwbayes.data.reading.values.numbers import is_number


def read_counts(reading: Reading) -> Data:
    """Read a table in which each row gives a number of cases."""
    if reading.options.empty == "skip":
        raise Doubt(
            "A series cannot skip a count.", way("if it means no cases", empty="zero"), remedy="Fill it in"
        )
    time = time_column(reading)
    reading.column("outbreak", headers.OUTBREAK)
    clock = read_clock(reading, time, sparse=reading.options.missing_dates is not None).by_month()
    time = reading.column("date") or reading.column("generation")
    imports = find_imports(reading, time)
    marked = imports is not None and marks_rows(reading, imports, time)
    for column in find_counts(reading) + ([imports] if imports and not marked else []):
        reading.unmerge(column)
    counts = find_counts(reading)
    if time is None:
        _check_rows_are_generations(reading)
    if len(counts) > 1:
        reading.notes.append(f"The counts are the sum of {names(counts)}.")
    if imports and marked:
        reading.notes.append(
            f"The rows that {quoted(imports.name)} marks as imported are parents, but nobody's children."
        )
    included = imports is None or marked or includes_imports(reading, counts, imports)
    return as_series(reading, clock, partial(_periods, included=included, marked=marked))


def _check_rows_are_generations(reading: Reading) -> None:
    labels = [column for column in reading.free if _may_label_rows(reading, column)]
    if labels and reading.options.shape is None:
        label, count = labels[0], reading.roles["count"][0]
        ways = [way("if the rows are successive generations", shape="counts")]
        if label.repeats:
            ways.append(way("if it names outbreaks", outbreak=label.name))
        elif label.mostly(is_number):
            ways.append(way("if it numbers the generations", generation=label.name))
            ways.append(way("if this is a frequency table of offspring", offspring=label.name, count=count))
            ways.append(way("if it is one of chain sizes", size=label.name, count=count))
        if not label.repeats and reading.options.count is None:
            ways.append(way("if each row is a chain", size=count))
            ways.append(way("if each is a case with its offspring", offspring=count, case=label.name))
        raise Doubt(
            f"No column gives a date or a generation, and the rows differ in {names(labels)}.",
            *ways,
            remedy=f"Name it with {option('date')} or {option('outbreak')}",
        )
    if reading.options.generation_interval is None:
        reading.notes.append(
            "The counts were taken as the sizes of successive generations, in the order given."
        )


def _may_label_rows(reading: Reading, column: Column) -> bool:
    """Whether `column` might put the rows in another order, or in separate series."""
    if not column.varies or column.key in headers.REMARK or reading.is_index(column):
        return False
    if not column.mostly(is_number):
        return reading.options.count is None or column.repeats
    is_measure = headers.mentions(column.name, headers.NOT_CASES - {"id", "code", "zip"})
    return reading.options.count is None and not (is_measure or sounds_like_cases(column))


def _periods(reading: Reading, clock: Clock, included: bool, marked: bool) -> Periods:
    clock = replace(clock, ticks=on_one_weekday(reading, clock))
    since = clock.ticks - clock.ticks.min()
    order = np.argsort(
        since.astype(np.min_scalar_type(since.max())), kind="stable"
    )  # Short integers sort sooner.
    ticks = clock.ticks[order]
    timed = clock.unit not in ("row", "generation")
    cumulative = is_cumulative(reading, find_counts(reading), clock.ticks if timed else None)

    first, last = _window(ticks, clock, cumulative, reading.notes)
    inside = (first <= ticks) & (ticks <= last)
    reading.table, ticks = reading.table.take(order[inside]), ticks[inside]
    mark = reading.column("imports") if marked else None
    values = _values(reading, replace(clock, ticks=ticks), cumulative, mark)
    ticks, values, rows = one_row_a_period(reading, clock, ticks, values, mark)

    sparse = reading.options.missing_dates is not None
    check_no_stray(reading, clock, ticks, rows, settled=sparse)
    step = step_of(ticks, clock, sparse)
    if step > 1:
        reading.notes.append(f"The rows are {clock.length(step)} apart, and each was taken to cover as long.")
    grid = periods(ticks[0] - (ticks[0] - first) // step * step, last, step, clock)
    position = (ticks - grid[0]) // step
    unreported = np.full(len(grid), reading.options.as_reports and not sparse)
    if not unreported.any():
        check_missing(reading, clock, grid, position, rows)
    filled = np.full((len(grid), values.shape[1]), np.nan)
    filled[position] = values
    unreported[position] = np.isnan(values[:, : len(reading.roles["count"])]).any(axis=1) & _keeps_empty(
        reading
    )
    rows = rows[np.searchsorted(ticks, grid).clip(max=len(rows) - 1)]

    if cumulative:
        filled = np.diff(pd.DataFrame(filled).ffill().fillna(0).to_numpy(), axis=0, prepend=0)
        reading.notes.append("The counts are running totals, and their differences were taken as new cases.")
        if clock.start is not None and first < clock.start:
            wanted = grid >= clock.start
            grid, filled, rows, unreported = (x[wanted] for x in (grid, filled, rows, unreported))
        else:
            _check_first_total(reading, clock, grid, filled.sum(axis=1), rows)
    new = _without_negatives(reading, clock, grid, np.nan_to_num(filled), rows).astype(np.int64)

    imports = new[:, -1] if reading.roles.get("imports") else np.zeros(len(new), dtype=np.int64)
    cases = new[:, : len(reading.roles["count"])].sum(axis=1) + (0 if included else imports)
    if (excess := (imports > cases) & (cases >= 0) & ~unreported).any():
        raise Doubt(
            f"Row {rows[excess.argmax()]} has more imported cases than cases.",
            way("if the counts leave them out", imports_included=False),
        )
    return Periods(
        grid, step, np.where(unreported, np.nan, cases) if unreported.any() else cases, imports, rows
    )


def _keeps_empty(reading: Reading) -> bool:
    """Whether an empty count stands for a day without a report."""
    return reading.options.as_reports and reading.options.empty is None


def _window(ticks: Ints, clock: Clock, cumulative: bool, notes: list[str]) -> tuple[int, int]:
    """The first and last tick to read. Running totals also need the row before the start."""
    first = int(ticks[0] if clock.start is None else max(clock.start, ticks[0]))
    last = int(ticks[-1] if clock.end is None else min(clock.end, ticks[-1]))
    span = f"The rows run from {clock.label(ticks[0])} to {clock.label(ticks[-1])}"
    if not (kept := np.count_nonzero((first <= ticks) & (ticks <= last))):
        raise InputError(f"{span}, and none lies between {option('start')} and {option('end')}. Change them.")
    if kept < len(ticks) or clock.start not in (None, first) or clock.end not in (None, last):
        notes.append(f"{span}. Those from {clock.label(first)} to {clock.label(last)} were read.")
    return (int(ticks[ticks < first][-1]) if cumulative and first > ticks[0] else first), last


def _values(reading: Reading, clock: Clock, cumulative: bool, mark: Column | None) -> Floats:
    """A column for each count, and a last one for any imports. An empty running total stays NaN."""
    imports = reading.column("imports")
    columns = find_counts(reading) + ([imports] if imports and not mark else [])
    values = np.column_stack([reading.numbers(column, signed=True) for column in columns])
    for column in columns[len(reading.roles["count"]) if _keeps_empty(reading) else 0 :]:
        later = clock.ticks[clock.ticks > clock.ticks[column.missing].max(initial=clock.ticks[0])][:1]
        ways = [way("to begin after the last such row", start=clock.typed(tick)) for tick in later]
        reading.allow_empty(column, *ways * (clock.unit != "row"))
    if mark:
        values = np.column_stack([values, np.nansum(values, axis=1) * imported_rows(reading, mark)])
    if clock.unit == "row" and not cumulative and not reading.roles.get("outbreak"):
        reading.check_last_is_no_total(columns[0], values[:, 0])
    return values if cumulative or _keeps_empty(reading) else np.nan_to_num(values)


def _check_first_total(reading: Reading, clock: Clock, grid: Ints, new: Floats, rows: Ints) -> None:
    """The first running total is new cases only if the file starts with the outbreak."""
    if len(new) > 1 and new[0] > 20 + 3 * new[1:8].max():
        raise Doubt(
            f"Row {rows[0]} starts the running total at {new[0]:,.0f}, which must include earlier cases.",
            way("to begin after it", start=clock.typed(grid[1])),
        )
    if new[0]:
        reading.notes.append(f"The first running total (row {rows[0]}) was taken as all new cases.")


def _without_negatives(reading: Reading, clock: Clock, grid: Ints, new: Floats, rows: Ints) -> Floats:
    negative = (new < 0).any(axis=1)
    if not negative.any() or (reading.options.as_reports and reading.options.negative is None):
        return new
    if reading.options.negative is None:
        i = int(negative.argmax())
        raise Doubt(
            f"Row {rows[i]} ({clock.label(grid[i])}) gives {new[i].min():.0f} new cases, but no count can be negative.",
            way("to take a correction off the counts before it", negative="subtract"),
            way("to ignore a correction", negative="zero"),
        )
    corrections = (
        f"Negative corrections of {counted(int(-new[new < 0].sum()), 'case')} ({rows_named(rows[negative])})"
    )
    if reading.options.negative == "zero":
        reading.notes.append(f"{corrections} were set to zero.")
        return new.clip(min=0)
    # No running total may exceed a later one, so each correction comes off the latest cases before it.
    running = np.minimum.accumulate(new.cumsum(axis=0)[::-1])[::-1]
    beyond = ", as far as those went" if (running < 0).any() else ""
    reading.notes.append(f"{corrections} were taken off the counts before them{beyond}.")
    return np.diff(running.clip(min=0), axis=0, prepend=0)
