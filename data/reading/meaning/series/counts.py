"""Numbers of cases by date, by generation, or simply in order."""

from functools import partial

import numpy as np
import pandas as pd

from gwbayes.data import headers
from gwbayes.data.base import counted
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.errors import InputError
from gwbayes.data.reading.files.margins import refuse_subtotals
from gwbayes.data.reading.files.table import Column, names
from gwbayes.data.reading.meaning.progress import Reading
from gwbayes.data.reading.meaning.series.clock import Clock, read_clock, time_column
from gwbayes.data.reading.meaning.series.count_columns import (
    find_counts,
    includes_imports,
    is_cumulative,
    sounds_like_cases,
)
from gwbayes.data.reading.meaning.series.generations import Incidence, generation_totals, periods
from gwbayes.data.reading.phrases import option, quoted, rows_named
from gwbayes.data.reading.values.numbers import is_number
from gwbayes.data.totals import GenerationTotals


def read_counts(reading: Reading) -> GenerationTotals:
    """Read a table in which each row gives a number of cases."""
    if reading.options.empty == "skip":
        raise InputError(f"A series cannot skip a count. Use {option('empty', 'zero')}, or fill it in.")
    time = time_column(reading)
    reading.column("outbreak", headers.OUTBREAK)
    clock = read_clock(reading, time).by_month()
    counts, imports = find_counts(reading), reading.column("imports")
    if time is None:
        _check_rows_are_generations(reading)
    if len(counts) > 1:
        reading.notes.append(f"The counts are the sum of {names(counts)}.")
    included = imports is None or includes_imports(reading, counts, imports)
    return generation_totals(reading, clock, partial(_incidence, included=included))


def _check_rows_are_generations(reading: Reading) -> None:
    labels = [column for column in reading.free if _may_label_rows(reading, column)]
    if labels and reading.options.shape is None:
        raise InputError(
            f"No column gives a date or a generation, and the rows differ in {names(labels)}. Name it with "
            f"{option('date')}, {option('generation')}, {option('outbreak')} or {option('offspring')}, or "
            f"use {option('shape', 'counts')} if the rows are successive generations."
        )
    reading.notes.append("The counts were taken as the sizes of successive generations, in the order given.")


def _may_label_rows(reading: Reading, column: Column) -> bool:
    """Whether `column` might put the rows in another order, or in separate series."""
    if not column.varies or column.key in headers.REMARK or reading.is_index(column):
        return False
    if not column.mostly(is_number):
        return reading.options.count is None or len(np.unique(column.codes)) < len(column.codes)
    is_measure = headers.mentions(column.name, headers.NOT_CASES - {"id", "code", "zip"})
    return reading.options.count is None and not (is_measure or sounds_like_cases(column))


def _incidence(reading: Reading, clock: Clock, included: bool) -> Incidence:
    order = np.argsort(clock.ticks, kind="stable")
    ticks = clock.ticks[order]
    timed = clock.unit not in ("row", "generation")
    cumulative = is_cumulative(reading, find_counts(reading), clock.ticks if timed else None)

    first, last = _window(ticks, clock, cumulative, reading.notes)
    inside = (first <= ticks) & (ticks <= last)
    reading.table, ticks = reading.table.take(order[inside]), ticks[inside]
    values = _values(reading, clock, cumulative)
    ticks, values, rows = _one_row_a_period(reading, clock, ticks, values)

    step = _step(ticks, clock, sparse=reading.options.missing_dates is not None)
    if step > 1:
        reading.notes.append(f"The rows are {clock.length(step)} apart, and each was taken to cover as long.")
    grid = periods(ticks[0] - (ticks[0] - first) // step * step, last, step, clock)
    position = (ticks - grid[0]) // step
    _check_missing(reading, clock, grid, position, rows)
    filled = np.full((len(grid), values.shape[1]), np.nan)
    filled[position] = values
    rows = rows[np.searchsorted(ticks, grid).clip(max=len(rows) - 1)]

    if cumulative:
        filled = np.diff(pd.DataFrame(filled).ffill().fillna(0).to_numpy(), axis=0, prepend=0)
        reading.notes.append("The counts are running totals, and their differences were taken as new cases.")
        if clock.start is not None and first < clock.start:
            wanted = grid >= clock.start
            grid, filled, rows = grid[wanted], filled[wanted], rows[wanted]
        else:
            _check_first_total(reading, clock, grid, filled.sum(axis=1), rows)
    new = _without_negatives(reading, clock, grid, np.nan_to_num(filled), rows).astype(np.int64)

    imports = new[:, -1] if reading.roles.get("imports") else np.zeros(len(new), dtype=np.int64)
    cases = new[:, : len(reading.roles["count"])].sum(axis=1) + (0 if included else imports)
    if (excess := imports > cases).any():
        raise InputError(
            f"Row {rows[excess.argmax()]} has more imported cases than cases. If the counts leave them out, "
            f"use {option('imports_included', False)}."
        )
    return Incidence(grid, step, cases, imports, rows)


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


def _values(reading: Reading, clock: Clock, cumulative: bool) -> Floats:
    """A column for each count, and a last one for any imports. An empty running total stays NaN."""
    imports = reading.column("imports")
    columns = find_counts(reading) + ([imports] if imports else [])
    values = np.column_stack([reading.numbers(column, signed=True) for column in columns])
    for column in columns:
        reading.allow_empty(column)
    if clock.unit == "row" and not cumulative and not reading.roles.get("outbreak"):
        reading.check_last_is_no_total(columns[0], values[:, 0])
    return values if cumulative else np.nan_to_num(values)


def _one_row_a_period(
    reading: Reading, clock: Clock, ticks: Ints, values: Floats
) -> tuple[Ints, Floats, Ints]:
    rows, how = reading.table.rows, reading.options.repeated
    is_first = np.append(True, ticks[1:] != ticks[:-1])
    if is_first.all():
        return ticks, values, rows
    if how is None:
        i = int(is_first.argmin())
        raise InputError(
            f"Rows {rows[i - 1]} and {rows[i]} are both for {clock.label(ticks[i])}. "
            f"{_tell_apart(reading, i)} {option('repeated', 'sum')}, 'first' or 'last'."
        )
    starts = np.flatnonzero(is_first)
    if how == "sum":
        for column in reading.table.columns:
            refuse_subtotals(column)
        kept, values = starts, np.add.reduceat(values, starts)
    else:
        kept = starts if how == "first" else np.append(starts[1:], len(ticks)) - 1
        values = values[kept]
    verb = "they were added up" if how == "sum" else f"the {how} was kept"
    reading.notes.append(f"Where rows share a time, {verb}: {len(ticks):,} rows became {len(starts):,}.")
    return ticks[kept], values, rows[kept]


def _tell_apart(reading: Reading, i: int) -> str:
    differing = [column for column in reading.free if column.codes[i] != column.codes[i - 1]]
    differing = [column for column in differing if not reading.is_index(column)]
    if not differing:
        return "Correct one, or use"
    column = min(differing, key=lambda column: (column.mostly(is_number), len(column.spellings)))
    condition = f"{column.name}={column.spellings[column.codes[i - 1]]}"
    return (
        f"They differ in {quoted(column.name)}: choose one series with {option('where', condition)}, "
        f"keep them apart with {option('outbreak', column.name)}, or use"
    )


def _step(ticks: Ints, clock: Clock, sparse: bool) -> int:
    """The length of a period. Uneven rows are taken as single ticks with gaps, unless they are weekly."""
    gaps = np.diff(ticks)
    if not len(gaps) or clock.unit == "generation":
        return 1
    weekly = clock.days == 1 and not (gaps % 7).any()
    return int(np.gcd.reduce(gaps)) if weekly or (gaps.min() == gaps.max() and not sparse) else 1


def _check_missing(reading: Reading, clock: Clock, grid: Ints, position: Ints, rows: Ints) -> None:
    if len(position) == len(grid):
        return
    absent = np.delete(grid, position)
    gap = clock.label(absent[0]) + (f" and {len(absent) - 1:,} more" if len(absent) > 1 else "")
    if reading.options.missing_dates is None:
        near = rows[max(int(np.searchsorted(grid[position], absent[0])) - 1, 0)]
        raise InputError(
            f"There is no row for {gap} (see row {near}). Add what is missing, or use "
            f"{option('missing_dates', 'zero')} if there were no cases then."
        )
    reading.notes.append(f"There is no row for {gap}, which was taken to mean no new cases.")


def _check_first_total(reading: Reading, clock: Clock, grid: Ints, new: Floats, rows: Ints) -> None:
    """The first running total is new cases only if the file starts with the outbreak."""
    if len(new) > 1 and new[0] > 20 + 3 * new[1:8].max():
        raise InputError(
            f"Row {rows[0]} starts the running total at {new[0]:,.0f}, which must include earlier cases. "
            f"Begin after it, with {option('start', clock.label(grid[1]).split()[-1])}."
        )
    if new[0]:
        reading.notes.append(f"The first running total (row {rows[0]}) was taken as all new cases.")


def _without_negatives(reading: Reading, clock: Clock, grid: Ints, new: Floats, rows: Ints) -> Floats:
    negative = (new < 0).any(axis=1)
    if not negative.any():
        return new
    if reading.options.negative is None:
        i = int(negative.argmax())
        raise InputError(
            f"Row {rows[i]} ({clock.label(grid[i])}) gives {new[i].min():.0f} new cases, but no count can "
            f"be negative. If it is a correction, use {option('negative', 'subtract')} to take it off the "
            f"counts before it, or {option('negative', 'zero')} to ignore it."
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
