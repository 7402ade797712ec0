"""How far apart the rows of a series are, and the rows that break that pattern."""

import datetime
from dataclasses import replace

import numpy as np
import pandas as pd

from gwbayes.data.calendar.clock import Clock
from gwbayes.data.checks import Ints
from gwbayes.data.errors import InputError
from gwbayes.data.notes import caution
from gwbayes.data.tables.cells import Flags
from gwbayes.data.tables.phrases import Doubt, listed, option, rows_named, way
from gwbayes.data.tables.reading_state import Reading

MOST_PERIODS = 10_000_000


def even_ticks(first: int, last: int, step: int, clock: Clock) -> Ints:
    """Return the ticks from `first` to `last`."""
    if (last - first) // step > MOST_PERIODS:
        raise InputError(
            f"The rows run from {clock.label(first)} to {clock.label(last)}, which is too long a series. "
            f"Correct the stray one, or use {option('start')} and {option('end')}."
        )
    return np.arange(first, last + 1, step)


def step_of(ticks: Ints, clock: Clock, sparse: bool) -> int:
    """Return the length of a period. Uneven rows are taken as single ticks with gaps, unless weekly or yearly."""
    gaps = np.diff(ticks)
    if not len(gaps) or clock.unit == "generation":
        return 1
    weekly = clock.days == 1 and not (gaps % 7).any()
    yearly = clock.unit == "month" and not (gaps % 12).any()
    even = gaps.min() == gaps.max() and not sparse
    return int(np.gcd.reduce(gaps)) if weekly or yearly or even else 1


def aligned_to_one_weekday(reading: Reading, clock: Clock) -> Clock:
    """Put the few dates of a weekly series that are a day or two off back in their place."""
    days = np.sort(pd.unique(clock.ticks))
    fewest = 3 if reading.options.missing_dates is None else 5
    if clock.unit != "date" or len(days) < fewest or np.diff(days).min() < 4:
        return clock
    by_weekday = np.bincount(days % 7)
    shifts = (clock.ticks - by_weekday.argmax() + 3) % 7 - 3
    if not shifts.any() or by_weekday.max() < 0.66 * len(days) or np.abs(shifts).max() > 2:
        return clock
    ticks = clock.ticks - shifts
    off = np.flatnonzero(shifts)
    moves = dict.fromkeys(f"{clock.label(clock.ticks[i])} as {clock.label(ticks[i])}" for i in off)
    reading.notes.append(
        f"The rows are weekly, and dates that are off their weekday ({rows_named(reading.table.rows[off])}) were "
        f"read as that week's: {listed(moves, most=5)}."
    )
    return replace(clock, ticks=ticks)


def check_no_stray(reading: Reading, clock: Clock, ticks: Ints, rows: Ints, settled: bool) -> None:
    """Stop at a row or two that lie far from all others, as a mistyped year does.

    If an option has `settled` what such a gap means, there is only a caution.
    """
    stray = _strays(ticks, clock, reading.options.generation_time)
    if stray is None:
        return
    tick = int(ticks[stray][0])
    others = ticks[~stray]
    fault = (
        f"Row {rows[stray][0]} is for {clock.label(tick)}, far from the others, which run from "
        f"{clock.label(others.min())} to {clock.label(others.max())}."
    )
    if settled:
        reading.notes.append(caution(f"{fault} Check it."))
        return
    meant = _in_another_year(tick, others) if clock.unit == "date" else None
    if meant and meant not in others:
        raise InputError(f"{fault} It may be {clock.label(meant)}, which has no row. Correct its year.")
    if tick < others.min():
        leave_out = way("to leave it out", start=clock.typed(others.min()))
    else:
        leave_out = way("to leave it out", end=clock.typed(others.max()))
    if reading.has("count"):
        keep = way("if it is right", missing_dates="zero")
    else:
        keep = way("if it is right", after_empty="import")
    gap = np.diff(np.unique(ticks)).max()
    raise Doubt(fault, leave_out, keep, remedy="Correct it", periods=int(gap))


def _strays(ticks: Ints, clock: Clock, generation_time: float | None) -> Flags | None:
    """Flag the rows beyond the widest gap, if they are few and the gap is far wider than is usual."""
    times = np.sort(pd.unique(ticks))
    if len(times) < 4 or not clock.timed:
        return None
    gaps = np.diff(times)
    widest = int(gaps.argmax())
    if 2 * (widest + 1) <= len(times):
        stray = ticks <= times[widest]
    else:
        stray = ticks > times[widest]

    least_gap = max(60, 2 * (generation_time or 0)) if clock.days == 1 else 20
    is_far = gaps[widest] >= max(least_gap, 10 * np.median(gaps), min(np.ptp(ticks[~stray]), 150))
    most_times = 2 if len(times) > 9 else 1
    are_few = len(np.unique(ticks[stray])) <= most_times and 4 * stray.sum() <= len(ticks)
    return stray if is_far and are_few else None


def _in_another_year(tick: int, others: Ints) -> int | None:
    """Return the same day of the year within the span of `others`, if there is one."""
    date = datetime.date.fromordinal(tick)
    if (date.month, date.day) == (2, 29):
        return None
    first = datetime.date.fromordinal(int(others.min()))
    last = datetime.date.fromordinal(int(others.max()))
    for year in range(first.year, last.year + 1):
        moved = date.replace(year=year)
        if first < moved < last:
            return moved.toordinal()
    return None


def check_missing(
    reading: Reading, clock: Clock, grid: Ints, position: Ints, rows: Ints, cumulative: bool
) -> None:
    """Stop at a period of `grid` that is at no row's `position`, unless it is to count as zero."""
    if len(position) == len(grid):
        return
    absent = np.delete(grid, position)
    gap = clock.label(absent[0])
    if len(absent) > 1:
        gap += f" and {len(absent) - 1:,} more"
    if reading.options.missing_dates is not None:
        reading.notes.append(f"There is no row for {gap}, which was taken to mean no new cases.")
        return
    before = max(int(np.searchsorted(grid[position], absent[0])) - 1, 0)
    ways = [way("if there were no cases then", missing_dates="zero")]
    if reading.rows_are_generations and not cumulative:
        ways.append(way("if they were not counted", missing_dates="unknown"))
    raise Doubt(
        f"There is no row for {gap} (see row {rows[before]}).",
        *ways,
        remedy="Add what is missing",
        periods=len(grid),
    )
