"""Line lists: a row for each case, with its date."""

import numpy as np
import pandas as pd

from gwbayes.data.base import Data, counted
from gwbayes.data.calendar.clock import Clock, read_clock, time_column
from gwbayes.data.calendar.dates import is_date
from gwbayes.data.calendar.periods import Periods
from gwbayes.data.calendar.spacing import check_no_stray, even_ticks
from gwbayes.data.calendar.triangle import reported_periods
from gwbayes.data.calendar.week_ends import days_before
from gwbayes.data.errors import InputError
from gwbayes.data.notes import caution
from gwbayes.data.reading.series.days import as_series
from gwbayes.data.reading.series.imports import import_mark
from gwbayes.data.reading.traced.columns import likely_infectors
from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import Flags
from gwbayes.data.tables.numbers import is_number
from gwbayes.data.tables.phrases import Way, option, quoted, rows_named, way
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column, combined, tell_apart


def read_line_list(reading: Reading) -> Data:
    """Count the cases of each day, or of each generation, of a line list."""
    _find_outbreaks(reading, _find_ids(reading))
    time = time_column(reading) or reading.required("date", headers.TIME)
    clock = read_clock(reading, time, sparse=True)
    if mark := import_mark(reading):
        reading.notes.append(
            f"The cases that {quoted(mark.name)} marks as imported are parents, but nobody's children."
        )
    reading.notes.append(f"Each of the {len(reading.table):,} rows was counted as one case.")
    _note_unused_links(reading, clock)
    if reading.has("completeness"):
        raise InputError(
            f"A line list has no row for each day. Give {option('completeness')} the shares as a list."
        )
    return as_series(reading, clock, _reported if reading.options.by_report else _periods)


def _find_ids(reading: Reading) -> Column | None:
    if named := reading.column("case"):
        return named
    headed = reading.free_among(headers.CASE)
    unique = [column for column in headed if not column.repeats]
    return reading.only("case", unique[:1] or headed)


def _find_outbreaks(reading: Reading, case: Column | None) -> None:
    """Split the list by a column headed 'outbreak'. One of clusters or the like only tells equal ids apart."""
    if reading.has("outbreak"):
        return
    headed = reading.free_among(headers.OUTBREAK)
    scopes = [column for column in headed if _ids_restart_in(reading, case, column)]
    splitting = [
        column
        for column in headed
        if column.key in headers.WHOLE_OUTBREAK and (column in scopes or "outbreak" in column.name.lower())
    ]
    if not reading.only("outbreak", splitting) and scopes:
        reading.claim("cluster", scopes[0])
        reading.notes.append(f"The ids were taken to start again in each {quoted(scopes[0].name)}.")


def _ids_restart_in(reading: Reading, case: Column | None, column: Column) -> bool:
    if case is None or not case.repeats:
        return False
    if reading.options.ids_restart is not None:
        return reading.options.ids_restart
    return tell_apart([column, case])


def _note_unused_links(reading: Reading, clock: Clock) -> None:
    """Give a caution if the table says who infected whom. For one who asked for a line list, a note may do."""
    infectors = likely_infectors(reading, clock.ticks)
    if infectors is None:
        return
    note = (
        f"Who infected whom was not used, so an infector without a row is not counted, and the links in "
        f"{quoted(infectors.name)} say nothing of m. For that, use {option('infector', infectors.name)}."
    )
    lists_only_infected = bool(reading.table.among({"infectee"}))
    if reading.options.shape is None or lists_only_infected:
        note = caution(note)
    reading.notes.append(note)


def _imported(reading: Reading) -> Flags:
    mark = reading.column("imports")
    if mark is None:
        return np.zeros(len(reading.table), dtype=bool)
    return reading.imported(mark)


def _reported(reading: Reading, clock: Clock) -> Periods:
    once = _each_case_once(reading)
    reading.keep(once)
    values = np.column_stack([np.ones(len(reading.table)), _imported(reading)])
    return reported_periods(reading, clock.take(once), values)


def _periods(reading: Reading, clock: Clock) -> Periods:
    first = int(clock.ticks.min()) if clock.start is None else clock.start
    last = int(clock.ticks.max()) if clock.end is None else clock.end
    clock = _keep_cases(reading, clock, first, last)
    _check_dates(reading, clock)
    step = 1
    if clock.on_one_weekday and (clock.calendar or clock.ending or len(pd.unique(clock.ticks)) > 4):
        reading.notes.append("All dates fall on one day of the week, so each was taken to stand for a week.")
        step = 7
        first += int(clock.ticks[0] - first) % step
    ticks = even_ticks(first, last, step, clock)
    position = (clock.ticks - first) // step
    with_cases, first_rows = np.unique(position, return_index=True)
    rows = np.zeros_like(ticks)
    rows[with_cases] = reading.table.rows[first_rows]
    imports = np.bincount(position[_imported(reading)], minlength=len(ticks))
    return Periods(
        ticks=ticks - days_before(reading, clock, step, first),
        step=step,
        cases=np.bincount(position, minlength=len(ticks)),
        imports=imports,
        rows=rows,
    )


def _keep_cases(reading: Reading, clock: Clock, first: int, last: int) -> Clock:
    """Go on with one row for each case from `first` to `last`, and return their clock."""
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
    return clock.take(inside)


def _check_dates(reading: Reading, clock: Clock) -> None:
    options = reading.options
    ticks = clock.ticks
    one_row_a_time = len(ticks) > 6 and (np.diff(np.sort(ticks)) == 1).all()
    if one_row_a_time and options.shape is None:
        reading.notes.append(
            caution("There is exactly one row for each time. Check that no column of counts is lost.")
        )
    if not reading.has("imports"):
        settled = bool(options.after_empty or options.generation_interval)
        check_no_stray(reading, clock, ticks, reading.table.rows, settled)


def _each_case_once(reading: Reading) -> Flags:
    """Flag the rows to count, where a case may be listed more than once."""
    case = reading.column("case")
    how = reading.options.repeated
    if case is None or how == "sum" or not case.repeats:
        return np.ones(len(reading.table), dtype=bool)
    ids = pd.Series(combined([case, *reading.columns("cluster")]))
    again = ids.duplicated(keep=how or "first").to_numpy() & ~case.missing
    if again.any():
        if how is None:
            case.refuse(again, ", as an earlier row does.", *_ways_for_repeats(reading, case))
        reading.notes.append(f"Only the {how} row of each case was kept, not {rows_named(case.rows[again])}.")
    return ~again


def _ways_for_repeats(reading: Reading, case: Column) -> list[Way]:
    ways = []
    time = reading.column("date") or reading.column("generation")
    if time is not None and not time.repeats and case.mostly(is_number):
        ways.append(way("if the numbers are counts", shape="counts", count=case.name))
    labels = [
        column
        for column in reading.free
        if column.repeats and not column.mostly(is_date) and tell_apart([column, case])
    ]
    ways += [way("if the ids start again in each", outbreak=column.name) for column in labels[:2]]
    ways.append(way("to count only its first row", repeated="first"))
    ways.append(way("to count only its last row", repeated="last"))
    ways.append(way("to count every row", repeated="sum"))
    return ways
