"""Reporting triangles with a row for each date and a column for each delay."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from gwbayes.data.calendar.clock import Clock, read_clock, time_column
from gwbayes.data.checks import Ints
from gwbayes.data.errors import InputError
from gwbayes.data.reading.files.wide import stack
from gwbayes.data.tables.phrases import option, quoted
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column

_FEWEST_DELAYS = 3
_REPORTED = "date of report"


def stack_delays(reading: Reading) -> None:
    """Turn a reporting triangle into a row for each date and report. Any other table stays as it is.

    It is known by its steps: the headers count up, and each column stops one period before the one to its left.
    """
    options = reading.options
    if options.count or options.reported or options.types or options.shape not in (None, "counts"):
        return
    if len(_numbered(reading.numeric())) < _FEWEST_DELAYS - 1:
        return
    scratch = reading.copy()
    clock = _clock_of(scratch)
    if clock is None:
        return
    wide = _longest_run(scratch.numeric(), clock.ticks)
    stops = [_stop(column, clock.ticks) for column in wide]
    if len(set(stops)) < _FEWEST_DELAYS:
        return
    step = int(np.diff(np.unique(clock.ticks)).min())
    span = f"The columns {quoted(wide[0].name)} to {quoted(wide[-1].name)}"
    if set(np.diff(stops)) != {-step}:
        raise InputError(
            f"{span} seem to hold reports by their delay, but not in steps of one row. Give a row for each date and "
            f"report, and name the second with {option('reported')}. If they are something else, give "
            f"{option('count')} or {option('shape')}."
        )
    if options.generation_interval is None:
        raise InputError(
            f"{span} hold reports by their delay, so the latest dates are incomplete. Allow for that with "
            f"{option('generation_interval')}, which reads them as {option('reported')} would, or add them up with "
            f"{option('count')}."
        )
    reading.roles = scratch.roles
    reading.table = scratch.table
    _stack(reading, clock, wide, step)
    longest = clock.length((len(wide) - 1) * step)
    reading.notes.append(f"{span} were read as the reports with a delay of 0 to {longest}.")


def _numbered(columns: list[Column]) -> dict[Column, int]:
    """Return the columns that have a number in their header, with that number."""
    numbers = {}
    for column in columns:
        if match := re.search(r"\d{1,3}", column.name):
            numbers[column] = int(match[0])
    return numbers


def _clock_of(reading: Reading) -> Clock | None:
    """Read the times of the rows, if they are dates, or are days or weeks that were asked for. Faults wait."""
    try:
        time = time_column(reading)
        clock = read_clock(reading, time, sparse=True)
    except InputError:
        return None
    in_days = clock.unit == "date" or (clock.days and reading.options.generation_interval)
    return clock if in_days and len(np.unique(clock.ticks)) > _FEWEST_DELAYS else None


def _stop(column: Column, ticks: Ints) -> int:
    """Return the last time with a count in `column`."""
    return int(ticks[~column.missing].max(initial=ticks.min()))


def _longest_run(columns: list[Column], ticks: Ints) -> list[Column]:
    """Find the most neighbouring columns whose headers count up, and of which none stops later than the one before."""
    numbers = _numbered(columns)
    runs = [columns[:1]]
    for left, right in pairwise(columns):
        lead = _stop(left, ticks) - _stop(right, ticks)
        if left in numbers:
            follows = numbers.get(right, -1) >= numbers[left] and lead >= 0
        else:  # The first may be headed in words, as 'same day'.
            follows = numbers.get(right) == 1 and lead > 0
        if follows:
            runs[-1].append(right)
        else:
            runs.append([right])
    return max(runs, key=len)


def _stack(reading: Reading, clock: Clock, wide: list[Column], step: int) -> None:
    """Give each cell a row and the date of its report. Those that are still to come get none."""
    delays = np.repeat(step * np.arange(len(wide)), len(reading.table))
    reported = np.tile(clock.ticks, len(wide)) + delays
    is_due = reported <= _stop(wide[0], clock.ticks)
    long = stack(reading.table, wide, _REPORTED, [column.name for column in wide])
    *others, _, count = long.columns
    labels = np.array([clock.typed(tick) for tick in reported.tolist()], dtype=object)
    report = Column.of(_REPORTED, labels, long.rows)
    reading.table = replace(long, columns=(*others, report, count)).take(is_due)
    reading.options = reading.options.changed(reported=_REPORTED)
    reading.claim("reported", report)
    reading.claim("count", count)
