"""How far apart the rows of a series are, and the rows that break that pattern."""

import datetime

import numpy as np
import pandas as pd

from gwbayes.data.calendar.clock import Clock
from gwbayes.data.checks import Ints
from gwbayes.data.errors import InputError
from gwbayes.data.tables.phrases import Doubt, caution, listed, option, rows_named, way
from gwbayes.data.tables.reading_state import Reading

MOST_PERIODS = 10_000_000


def periods(first: int, last: int, step: int, clock: Clock) -> Ints:
    """The ticks from `first` to `last`."""
    if (last - first) // step > MOST_PERIODS:
        raise InputError(
            f"The rows run from {clock.label(first)} to {clock.label(last)}, which is too long a series. "
            f"Correct the stray one, or use {option('start')} and {option('end')}."
        )
    return np.arange(first, last + 1, step)


def step_of(ticks: Ints, clock: Clock, sparse: bool) -> int:
    """The length of a period. Uneven rows are taken as single ticks with gaps, unless they are weekly."""
    gaps = np.diff(ticks)
    if not len(gaps) or clock.unit == "generation":
        return 1
    weekly = clock.days == 1 and not (gaps % 7).any()
    return int(np.gcd.reduce(gaps)) if weekly or (gaps.min() == gaps.max() and not sparse) else 1


def first_days(reading: Reading, clock: Clock, grid: Ints, step: int) -> Ints:
    """The start of each period of `grid`."""
    if not clock.ending or step == 1:
        return grid
    reading.notes.append(
        f"Each date was taken as the last of its {step} days, so the counts start on "
        f"{clock.label(grid[0] - step + 1)}. If it is the first, read them with {option('week_ending', False)}."
    )
    return grid - step + 1


def on_one_weekday(reading: Reading, clock: Clock) -> Ints:
    """The ticks, with the few dates of a weekly series that are a day or two off put back in their place."""
    fewest = 3 if reading.options.missing_dates is None else 5
    if (
        clock.unit != "date"
        or len(days := np.sort(pd.unique(clock.ticks))) < fewest
        or np.diff(days).min() < 4
    ):
        return clock.ticks
    weekdays = np.bincount(days % 7)
    shifts = (clock.ticks - weekdays.argmax() + 3) % 7 - 3
    if not shifts.any() or weekdays.max() < 0.66 * len(days) or np.abs(shifts).max() > 2:
        return clock.ticks
    ticks, off = clock.ticks - shifts, np.flatnonzero(shifts)
    moves = dict.fromkeys(f"{clock.label(clock.ticks[i])} as {clock.label(ticks[i])}" for i in off)
    reading.notes.append(
        f"The rows are weekly, and dates that are off their weekday ({rows_named(reading.table.rows[off])}) were "
        f"read as that week's: {listed(moves, most=5)}."
    )
    return ticks


def check_no_stray(reading: Reading, clock: Clock, ticks: Ints, rows: Ints, settled: bool) -> None:
    """Stop at a row or two that lie far from all others, as a mistyped year does.

    If an option has `settled` what such a gap means, there is only a caution.
    """
    times = np.sort(pd.unique(ticks))
    if len(times) < 4 or clock.unit in ("row", "generation"):
        return
    gaps = np.diff(times)
    i = int(gaps.argmax())
    early = 2 * (i + 1) <= len(times)
    stray = ticks <= times[i] if early else ticks > times[i]
    least = max(60, 2 * (reading.options.generation_time or 0)) if clock.days == 1 else 20
    if gaps[i] < max(least, 10 * np.median(gaps)) or len(np.unique(ticks[stray])) > (1 + (len(times) > 9)):
        return
    others = ticks[~stray]
    if gaps[i] < min(np.ptp(others), 150) or 4 * stray.sum() > len(ticks):
        return
    tick = int(ticks[stray][0])
    fault = (
        f"Row {rows[stray][0]} is for {clock.label(tick)}, far from the others, which run from "
        f"{clock.label(others.min())} to {clock.label(others.max())}."
    )
    if settled:
        reading.notes.append(caution(f"{fault} Check it."))
        return
    if clock.unit == "date" and (meant := _in_another_year(tick, others)) and meant not in others:
        raise InputError(f"{fault} It may be {clock.label(meant)}, which has no row. Correct its year.")
    bound = {"start": clock.typed(others.min())} if early else {"end": clock.typed(others.max())}
    gap = {"missing_dates": "zero"} if reading.roles.get("count") else {"after_empty": "import"}
    raise Doubt(
        fault,
        way("to leave it out", **bound),
        way("if it is right", **gap),
        remedy="Correct it",
        periods=int(gaps[i]),
    )


def _in_another_year(tick: int, others: Ints) -> int | None:
    date, first, last = (datetime.date.fromordinal(int(day)) for day in (tick, others.min(), others.max()))
    years = [] if (date.month, date.day) == (2, 29) else range(first.year, last.year + 1)
    inside = [day for year in years if first < (day := date.replace(year=year)) < last]
    return inside[0].toordinal() if inside else None


def check_missing(reading: Reading, clock: Clock, grid: Ints, position: Ints, rows: Ints) -> None:
    """Stop at a period of `grid` that is at no row's `position`, unless it is to count as zero."""
    if len(position) == len(grid):
        return
    absent = np.delete(grid, position)
    gap = clock.label(absent[0]) + (f" and {len(absent) - 1:,} more" if len(absent) > 1 else "")
    if reading.options.missing_dates is None:
        near = rows[max(int(np.searchsorted(grid[position], absent[0])) - 1, 0)]
        raise Doubt(
            f"There is no row for {gap} (see row {near}).",
            way("if there were no cases then", missing_dates="zero"),
            remedy="Add what is missing",
            periods=len(grid),
        )
    reading.notes.append(f"There is no row for {gap}, which was taken to mean no new cases.")
