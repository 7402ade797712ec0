"""From rows of counts to the cases of consecutive periods."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gwbayes.data.base import counted
from gwbayes.data.calendar.clock import Clock
from gwbayes.data.calendar.count_cells import (
    count_values,
    keeps_empty,
    note_absent,
    note_blanks,
    note_provisional,
)
from gwbayes.data.calendar.repeats import Counted, one_row_a_period
from gwbayes.data.calendar.running import is_cumulative, note_rolling_sums
from gwbayes.data.calendar.spacing import (
    aligned_to_one_weekday,
    check_missing,
    check_no_stray,
    even_ticks,
    step_of,
)
from gwbayes.data.calendar.week_ends import days_before
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.completeness import Completeness, as_shares
from gwbayes.data.errors import InputError
from gwbayes.data.tables.cells import Flags
from gwbayes.data.tables.phrases import Doubt, option, rows_named, way
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import names


@dataclass(frozen=True, eq=False)
class Periods:
    """The cases of one outbreak in consecutive periods of equal length.

    Attributes
    ----------
    ticks, step
        The start of each period, and its length.
    cases, imports
        All cases, and those of them that were imported. Reports by day may be negative, or NaN.
    rows
        A row of the file for each period that has cases. A period without a row has that of the next.
    accumulate
        Whether the count after a period without one holds its cases too, as a difference of running totals does.
    completeness
        That of each period, if the table tells.
    """

    ticks: Ints
    step: int
    cases: NDArray
    imports: Ints
    rows: Ints
    accumulate: bool = False
    completeness: Completeness | None = None

    def __len__(self) -> int:
        return len(self.ticks)

    @property
    def shares(self) -> Floats:
        """The share of each period's cases that has been reported so far."""
        return self.completeness.shares if self.completeness else np.ones(len(self))

    def __getitem__(self, part: slice) -> "Periods":
        return Periods(
            ticks=self.ticks[part],
            step=self.step,
            cases=self.cases[part],
            imports=self.imports[part],
            rows=self.rows[part],
            completeness=self.completeness[part] if self.completeness else None,
        )


@dataclass(frozen=True, eq=False)
class _Grid:
    """Counts at even steps: a column of `values` for each column of the file, and NaN where it has no row."""

    ticks: Ints
    values: Floats
    rows: Ints
    unreported: Flags

    def take(self, kept: Flags) -> "_Grid":
        return _Grid(self.ticks[kept], self.values[kept], self.rows[kept], self.unreported[kept])


def counted_periods(reading: Reading, clock: Clock, included: bool = True, marked: bool = False) -> Periods:
    """Put the counts of one outbreak in order and at even steps.

    `included` says whether they hold the imports, and `marked` whether the column of imports marks whole rows.
    """
    clock = aligned_to_one_weekday(reading, clock)
    cumulative = is_cumulative(reading, reading.columns("count"), clock.ticks if clock.timed else None)
    first, last = _window(clock, cumulative, reading.notes)
    clock = _keep_in_order(reading, clock, first, last)
    note_provisional(reading, clock)
    if not cumulative and reading.options.generation_interval is not None:
        note_blanks(reading, clock)
    mark = reading.column("imports") if marked else None
    found = one_row_a_period(reading, clock, count_values(reading, clock, cumulative, mark), mark)

    step = _step(reading, clock, found)
    first += (found.ticks[0] - first) % step
    grid = _on_grid(reading, clock, found, even_ticks(first, last, step, clock), cumulative)
    if cumulative:
        grid = _differenced(reading, clock, grid)
    new = _without_negatives(reading, clock, grid)
    cases, imports = cases_and_imports(reading, new, included)
    _check_imports(reading, grid, cases, imports)
    if grid.unreported.any():
        cases = np.where(grid.unreported, np.nan, cases)
    if step == 1 and clock.days == 1 and not cumulative:
        note_rolling_sums(reading, cases.astype(float))
    return Periods(
        ticks=grid.ticks - days_before(reading, clock, step, grid.ticks[0]),
        step=step,
        cases=cases,
        imports=imports,
        rows=grid.rows,
        accumulate=cumulative and bool(grid.unreported.any()),
        completeness=_completeness(reading, cases, grid.rows),
    )


def cases_and_imports(reading: Reading, values: NDArray, included: bool) -> tuple[NDArray, NDArray]:
    """Return all cases and the imported ones, from a column for each count and a last one for any imports."""
    cases = values[:, : len(reading.roles["count"])].sum(axis=1)
    if not reading.has("imports"):
        return cases, np.zeros_like(cases)
    imports = values[:, -1]
    if not included:
        cases = cases + imports
    return cases, imports


def _window(clock: Clock, cumulative: bool, notes: list[str]) -> tuple[int, int]:
    """Return the first and last tick to read. Running totals also need the row before the start."""
    ticks = clock.ticks
    earliest = int(ticks.min())
    latest = int(ticks.max())
    first = earliest if clock.start is None else max(clock.start, earliest)
    last = latest if clock.end is None else min(clock.end, latest)
    span = f"The rows run from {clock.label(earliest)} to {clock.label(latest)}"
    inside = (first <= ticks) & (ticks <= last)
    if not inside.any():
        raise InputError(f"{span}, and none lies between {option('start')} and {option('end')}. Change them.")
    if not inside.all() or clock.start not in (None, first) or clock.end not in (None, last):
        notes.append(f"{span}. Those from {clock.label(first)} to {clock.label(last)} were read.")
    if cumulative and first > earliest:
        first = int(ticks[ticks < first].max())
    return first, last


def _keep_in_order(reading: Reading, clock: Clock, first: int, last: int) -> Clock:
    """Go on with the rows from `first` to `last`, in the order of time, and return their clock."""
    order = np.argsort(clock.ticks, kind="stable")
    ticks = clock.ticks[order]
    kept = order[(first <= ticks) & (ticks <= last)]
    reading.keep(kept)
    return clock.take(kept)


def _step(reading: Reading, clock: Clock, found: Counted) -> int:
    sparse = reading.options.missing_dates is not None
    check_no_stray(reading, clock, found.ticks, found.rows, settled=sparse or reading.trusted)
    step = step_of(found.ticks, clock, sparse)
    if step > 1:
        reading.notes.append(f"The rows are {clock.length(step)} apart, and each was taken to cover as long.")
    return step


def _on_grid(reading: Reading, clock: Clock, found: Counted, ticks: Ints, cumulative: bool) -> _Grid:
    """Place the rows at the even `ticks`, and settle what a period without a row means."""
    position = np.searchsorted(ticks, found.ticks)
    absent = len(ticks) - len(position)
    if reading.options.missing_dates is None:
        absent_are_unknown = reading.as_reports or reading.census
        if absent and reading.as_reports and reading.options.generation_interval and not cumulative:
            note_absent(reading, absent, found.values.sum(axis=1))
    else:
        absent_are_unknown = reading.options.missing_dates == "unknown"
    if not absent_are_unknown:
        check_missing(reading, clock, ticks, position, found.rows, cumulative)

    values = np.full((len(ticks), found.values.shape[1]), np.nan)
    values[position] = found.values
    unreported = np.full(len(ticks), absent_are_unknown)
    if cumulative and not keeps_empty(reading):
        unreported[position] = False
    else:
        unreported[position] = np.isnan(found.values[:, : len(reading.roles["count"])]).any(axis=1)
    next_row = np.searchsorted(found.ticks, ticks).clip(max=len(found.rows) - 1)
    return _Grid(ticks, values, found.rows[next_row], unreported)


def _differenced(reading: Reading, clock: Clock, grid: _Grid) -> _Grid:
    """Turn running totals into new cases. A total from before the start only serves to be subtracted."""
    totals = pd.DataFrame(grid.values).ffill().fillna(0).to_numpy()
    grid = replace(grid, values=np.diff(totals, axis=0, prepend=0))
    reading.notes.append("The counts are running totals, and their differences were taken as new cases.")
    if clock.start is not None and grid.ticks[0] < clock.start:
        return grid.take(grid.ticks >= clock.start)
    new = grid.values.sum(axis=1)
    if len(new) > 1 and new[0] > 20 + 3 * new[1:8].max():
        raise Doubt(
            f"Row {grid.rows[0]} starts the running total at {new[0]:,.0f}, which must include earlier cases.",
            way("to begin after it", start=clock.typed(grid.ticks[1])),
        )
    if new[0]:
        reading.notes.append(f"The first running total (row {grid.rows[0]}) was taken as all new cases.")
    return grid


def _without_negatives(reading: Reading, clock: Clock, grid: _Grid) -> Ints:
    """Return the new cases, with 0 for gaps, after the option `negative`."""
    new = np.nan_to_num(grid.values).astype(np.int64)
    negative = (new < 0).any(axis=1)
    how = reading.options.negative
    if not negative.any() or (reading.as_reports and how is None):
        return new
    if how is None:
        i = int(negative.argmax())
        raise Doubt(
            f"Row {grid.rows[i]} ({clock.label(grid.ticks[i])}) gives {new[i].min()} new cases, but no count "
            f"in {names(reading.columns('count') + reading.columns('imports'))} can be negative.",
            way("to take a correction off the counts before it", negative="subtract"),
            way("to ignore a correction", negative="zero"),
        )
    size = counted(int(-new[new < 0].sum()), "case")
    corrections = f"Negative corrections of {size} ({rows_named(grid.rows[negative])})"
    if how == "zero":
        reading.notes.append(f"{corrections} were set to zero.")
        return new.clip(min=0)
    # No running total may exceed a later one, so each correction comes off the latest cases before it.
    running = np.minimum.accumulate(new.cumsum(axis=0)[::-1])[::-1]
    beyond = ", as far as those went" if (running < 0).any() else ""
    reading.notes.append(f"{corrections} were taken off the counts before them{beyond}.")
    return np.diff(running.clip(min=0), axis=0, prepend=0)


def _check_imports(reading: Reading, grid: _Grid, cases: Ints, imports: Ints) -> None:
    excess = (imports > cases) & (cases >= 0) & ~grid.unreported
    if excess.any():
        raise Doubt(
            f"Row {grid.rows[excess.argmax()]} has more imported cases in {names(reading.columns('imports'))} than "
            f"cases in {names(reading.columns('count'))}.",
            way("if the counts leave them out", imports_included=False),
        )


def _completeness(reading: Reading, cases: NDArray, rows: Ints) -> Completeness | None:
    """Read the column that has the share of each row, as 0.4 or 40%."""
    column = reading.column("completeness")
    if column is None:
        return None
    texts = pd.Series(column.texts, column.rows)
    texts = texts[~texts.index.duplicated()].loc[rows]
    numbers = pd.to_numeric(texts.str.rstrip("% ").str.replace(",", "."), errors="coerce")
    shares = numbers / np.where(texts.str.endswith("%"), 100, 1)
    readable = numbers.notna() | np.isin(rows, column.rows[column.missing])
    given = shares.astype(object).where(
        readable, texts
    )  # What is no number stays text, for the error to quote.
    return Completeness(as_shares(given, cases, lambda i: f"row {rows[i]}"))
