"""Line lists: a row for each case, with its date."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gwbayes.data.base import Data, counted
from gwbayes.data.calendar.clock import Clock, read_clock, time_column
from gwbayes.data.calendar.dates import is_date
from gwbayes.data.calendar.periods import Periods
from gwbayes.data.calendar.spacing import check_no_stray, first_days, periods
from gwbayes.data.calendar.triangle import reported_periods
from gwbayes.data.errors import InputError
from gwbayes.data.reading.series.days import as_series
from gwbayes.data.reading.series.imports import import_mark
from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import Flags
from gwbayes.data.tables.numbers import is_number
from gwbayes.data.tables.phrases import caution, option, quoted, rows_named, way
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column, combined, tell_apart


def read_line_list(reading: Reading) -> Data:
    """Count the cases of each day, or of each generation, of a line list."""
    cases = [column for column in reading.free if column.key in headers.CASE]
    case = reading.column("case") or reading.only(
        "case", [one for one in cases if not one.repeats][:1] or cases
    )
    _find_outbreaks(reading, case)
    clock = read_clock(reading, time_column(reading) or reading.required("date", headers.TIME), sparse=True)
    if mark := import_mark(reading):
        reading.notes.append(
            f"The cases that {quoted(mark.name)} marks as imported are parents, but nobody's children."
        )
    reading.notes.append(f"Each of the {len(reading.table):,} rows was counted as one case.")
    if links := reading.table.among(headers.INFECTOR):
        use = option("infector", links[0].name)
        note = f"Who infected whom was not used, so an infector without a row is not counted. For that, use {use}."
        reading.notes.append(caution(note) if reading.table.among({"infectee"}) else note)
    if reading.roles.get("completeness"):
        raise InputError(
            f"A line list has no row for each day. Give {option('completeness')} the shares as a list."
        )
    return as_series(reading, clock, _reported if reading.options.by_report else _periods)


def _reported(reading: Reading, clock: Clock) -> Periods:
    reading.keep(once := _each_case_once(reading))
    mark = reading.column("imports")
    values = np.ones((once.sum(), 2)) * [1, 0]
    values[:, 1] = reading.imported(mark) if mark else 0
    return reported_periods(reading, replace(clock, ticks=clock.ticks[once]), values)


def _find_outbreaks(reading: Reading, case: Column | None) -> None:
    """A column headed 'outbreak' splits the list. One of clusters or the like only tells equal ids apart."""
    headed = [column for column in reading.free if column.key in headers.OUTBREAK]
    restart = reading.options.ids_restart
    scopes = [
        c
        for c in headed
        if case and case.repeats and restart is not False and (restart or tell_apart([c, case]))
    ]
    splitting = [
        c for c in headed if c.key in headers.WHOLE_OUTBREAK and (c in scopes or "outbreak" in c.name.lower())
    ]
    if not (reading.column("outbreak") or reading.only("outbreak", splitting)) and scopes:
        reading.claim("cluster", scopes[0])
        reading.notes.append(f"The ids were taken to start again in each {quoted(scopes[0].name)}.")


def _periods(reading: Reading, clock: Clock) -> Periods:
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
    if (
        len(ticks) > 6
        and np.ptp(ticks) == len(ticks) - 1 == len(pd.unique(ticks)) - 1
        and reading.options.shape is None
    ):
        reading.notes.append(
            caution("There is exactly one row for each time. Check that no column of counts is lost.")
        )
    if not reading.roles.get("imports"):
        settled = bool(reading.options.after_empty or reading.options.generation_interval)
        check_no_stray(reading, clock, ticks, reading.table.rows, settled)
    if (
        clock.days == 1
        and not ((ticks - ticks[0]) % 7).any()
        and (clock.calendar or clock.ending or len(pd.unique(ticks)) > 4)
    ):
        reading.notes.append("All dates fall on one day of the week, so each was taken to stand for a week.")
        first, step = first + int(ticks[0] - first) % 7, 7
    grid, position = periods(first, last, step, clock), (ticks - first) // step
    imported = reading.column("imports")
    imports = np.bincount(position[reading.imported(imported) if imported else slice(0)], minlength=len(grid))
    rows = np.zeros_like(grid)
    rows[position[::-1]] = reading.table.rows[::-1]
    return Periods(
        first_days(reading, clock, grid, step),
        step,
        np.bincount(position, minlength=len(grid)),
        imports,
        rows,
    )


def _each_case_once(reading: Reading) -> Flags:
    """The rows to count, where a case may be listed more than once."""
    case, how = reading.column("case"), reading.options.repeated
    if case is None or how == "sum" or not case.repeats:
        return np.ones(len(reading.table), dtype=bool)
    ids = combined([case, *filter(None, [reading.column("cluster")])])
    again = pd.Series(ids).duplicated("last" if how == "last" else "first").to_numpy() & ~case.missing
    if how is None and again.any():
        labels = [c for c in reading.free if c.repeats and not c.mostly(is_date) and tell_apart([c, case])]
        time = reading.column("date") or reading.column("generation")
        may_count = time is not None and not time.repeats and case.mostly(is_number)
        case.refuse(
            again,
            ", as an earlier row does.",
            *[way("if the numbers are counts", shape="counts", count=case.name)] * may_count,
            *(way("if the ids start again in each", outbreak=column.name) for column in labels[:2]),
            *(way(f"to count only its {which} row", repeated=which) for which in ("first", "last")),
            way("to count every row", repeated="sum"),
        )
    elif again.any():
        reading.notes.append(f"Only the {how} row of each case was kept, not {rows_named(case.rows[again])}.")
    return ~again
