"""From rows of counts to the cases of consecutive periods."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gwbayes.data.base import counted
from gwbayes.data.calendar.clock import Clock
from gwbayes.data.calendar.repeats import one_row_a_period
from gwbayes.data.calendar.running import is_cumulative
from gwbayes.data.calendar.spacing import (
    check_missing,
    check_no_stray,
    first_days,
    on_one_weekday,
    periods,
    step_of,
)
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.completeness import Completeness, as_shares
from gwbayes.data.errors import InputError
from gwbayes.data.tables.cells import Flags, Texts
from gwbayes.data.tables.marks import incomplete
from gwbayes.data.tables.phrases import Doubt, Way, caution, option, quoted, rows_named, way
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column

_HIDDEN = re.compile(
    r"(<=?|≤|(less|fewer) than|under) ?\d\d?|[01] ?(-|to) ?\d\d?|\*+|\.\.+|\[?[csx]\]?"
    r"|suppressed|masked|withheld|redacted",
    re.IGNORECASE,
)
_FEW_CASES = 5  # Beside so few, a day may well have had none.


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
    cases: Any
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
        shares = self.completeness and self.completeness[part]
        return Periods(
            self.ticks[part], self.step, self.cases[part], self.imports[part], self.rows[part], False, shares
        )


def counted_periods(reading: Reading, clock: Clock, included: bool = True, marked: bool = False) -> Periods:
    """The counts of one outbreak, in order and at even steps.

    `included` says whether they hold the imports, and `marked` whether the column of imports marks whole rows.
    """
    clock = replace(clock, ticks=on_one_weekday(reading, clock))
    order = np.argsort(clock.ticks, kind="stable")
    ticks = clock.ticks[order]
    timed = clock.unit not in ("row", "generation")
    cumulative = is_cumulative(reading, reading.columns("count"), clock.ticks if timed else None)

    first, last = _window(ticks, clock, cumulative, reading.notes)
    inside = (first <= ticks) & (ticks <= last)
    reading.table, ticks = reading.table.take(order[inside]), ticks[inside]
    _note_incomplete(reading, clock, ticks)
    mark = reading.column("imports") if marked else None
    values = count_values(reading, replace(clock, ticks=ticks), cumulative, mark)
    ticks, values, rows = one_row_a_period(reading, clock, ticks, values, mark)

    sparse = reading.options.missing_dates is not None
    check_no_stray(reading, clock, ticks, rows, settled=sparse or reading.trusted)
    step = step_of(ticks, clock, sparse)
    if step > 1:
        reading.notes.append(f"The rows are {clock.length(step)} apart, and each was taken to cover as long.")
    grid = periods(ticks[0] - (ticks[0] - first) // step * step, last, step, clock)
    position = (ticks - grid[0]) // step
    unreported = np.full(
        len(grid), (reading.as_reports and not sparse) or reading.options.missing_dates == "unknown"
    )
    if not unreported.any():
        check_missing(reading, clock, grid, position, rows)
    elif len(position) < len(grid) and not (cumulative or sparse) and reading.options.generation_interval:
        _note_absent(reading, len(grid) - len(position), values.sum(axis=1))
    filled = np.full((len(grid), values.shape[1]), np.nan)
    filled[position] = values
    unknown = np.isnan(values[:, : len(reading.roles["count"])]).any(axis=1)
    unreported[position] = unknown & (_keeps_empty(reading) if cumulative else True)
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
    cases = np.where(unreported, np.nan, cases) if unreported.any() else cases
    return Periods(
        first_days(reading, clock, grid, step),
        step,
        cases,
        imports,
        rows,
        cumulative and bool(unreported.any()),
        _completeness(reading, cases, rows),
    )


def _completeness(reading: Reading, cases: Any, rows: Ints) -> Completeness | None:
    """From the column that has the share of each row, as 0.4 or 40%."""
    if (column := reading.column("completeness")) is None:
        return None
    texts = pd.Series(column.texts, column.rows).loc[lambda x: ~x.index.duplicated()].loc[rows]
    numbers = pd.to_numeric(texts.str.rstrip("% ").str.replace(",", "."), errors="coerce")
    shares = (numbers / np.where(texts.str.endswith("%"), 100, 1)).astype(object)
    shares = shares.where(numbers.notna() | np.isin(rows, column.rows[column.missing]), texts)
    return Completeness(as_shares(shares, cases, lambda i: f"row {rows[i]}"))


def _note_absent(reading: Reading, absent: int, counts: Floats) -> None:
    """A tally of a line list has no row for a day without cases, and so has no zero."""
    note = (
        f"There is no row for {counted(absent, 'date')}, whose cases were taken as unknown. If there were none, m is "
        f"too high: read the counts with {option('missing_dates', 'zero')}."
    )
    tallied = (counts < _FEW_CASES).any() and not (counts == 0).any()
    reading.notes.append(caution(note) if tallied else note)


def _note_incomplete(reading: Reading, clock: Clock, ticks: Ints) -> None:
    for column in reading.free if reading.options.completeness is None else ():
        marked = incomplete(column)
        if marked[-1] and len(earlier := ticks[~marked & (ticks < ticks[-1])]):
            first, end = ticks[ticks > earlier[-1]][0], option("end", clock.typed(earlier[-1]))
            reading.notes.append(
                caution(
                    f"{quoted(column.name)} marks the latest counts, from {clock.label(first)} on, as incomplete. They "
                    f"were read as whole, so m may be too low. Leave them out with {end}, or give their "
                    f"{option('completeness')}."
                )
            )


def _keeps_empty(reading: Reading) -> bool:
    """Whether an empty count stands for a period that was not counted."""
    return (reading.as_reports and reading.options.empty is None) or reading.options.empty == "unknown"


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


def count_values(reading: Reading, clock: Clock, cumulative: bool, mark: Column | None) -> Floats:
    """A column for each count, and a last one for any imports. An empty running total stays NaN."""
    hidden = np.any(
        [_emptied_if_hidden(reading, column, clock) for column in reading.columns("count")], axis=0
    )
    columns = reading.columns("count") + reading.columns("imports") * (mark is None)
    values = np.column_stack([reading.numbers(column, signed=True) for column in columns])
    for column in columns[len(reading.roles["count"]) if _keeps_empty(reading) else 0 :]:
        unknown = [way("if it was not counted", empty="unknown")] * (
            column.name in reading.roles["count"]
            and not (cumulative or reading.options.exact or reading.options.generation_time)
        )
        reading.allow_empty(column.take(~hidden), *unknown, *_after(column.missing, clock))
    if mark:
        values = np.column_stack([values, np.nansum(values, axis=1) * reading.imported(mark)])
    if clock.unit == "row" and not cumulative and not reading.roles.get("outbreak"):
        reading.check_last_is_no_total(columns[0], values[:, 0])
    return (
        values
        if cumulative or _keeps_empty(reading)
        else np.where(hidden[:, None], np.nan, np.nan_to_num(values))
    )


def _after(rows: Flags, clock: Clock) -> list[Way]:
    later = clock.ticks[clock.ticks > clock.ticks[rows].max(initial=clock.ticks[0])][:1]
    return [
        way("to begin after the last such row", start=clock.typed(tick))
        for tick in later
        if clock.unit != "row"
    ]


def _emptied_if_hidden(reading: Reading, column: Column, clock: Clock) -> Flags:
    """The small counts that an agency withheld, as '<5'. Only reports by day can do without them."""
    if not (hidden := column.parse(_are_hidden)[column.codes]).any():
        return hidden
    if not reading.as_reports:
        remedy = f"Give the count, or read the rows as reports by day with {option('generation_interval')}"
        ways = _after(hidden, clock)
        column.refuse(
            hidden, ", which hides a small count." + f" {remedy}." * (not ways), *ways, remedy=remedy
        )
    reading.table = reading.table.emptied(column, hidden)
    note = (
        f"Small counts that are hidden, such as {quoted(column.texts[hidden][0])}, were taken as unknown "
        f"({rows_named(column.rows[hidden])}). That they were small is not used, so m may be off around them."
    )
    reading.notes.append(caution(note) if hidden.mean() > 0.25 or hidden[-1] else note)
    return hidden


def _are_hidden(spellings: Texts) -> Flags:
    return np.array([bool(_HIDDEN.fullmatch(text)) for text in spellings])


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
    if not negative.any() or (reading.as_reports and reading.options.negative is None):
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
