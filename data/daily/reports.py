"""What each surveillance report stands for: which days' cases it holds, or that it is no count of new cases."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from gwbayes.data.base import Source, counted
from gwbayes.data.checks import Floats, Ints

WEEK = 7
FEWEST_REPORTS = 3
_BUSY = 5.0  # Cases a day among which a zero is suspect,
VERY_BUSY = 30.0  # and among which it cannot be a count.
_LONGEST_GAP = 20
_BATCH = 3  # The days from one report to the next, from which on the zeros between are no counts.
_DUMP_RATIO, _DUMP_EXCESS = 2.5, 20.0
_MOST_NAMED = 4


class Reports(NamedTuple):
    """The reports that enter the likelihood.

    Attributes
    ----------
    first, last
        The days whose cases each holds.
    counts
        Its local cases.
    closed
        The days of the week, counted from the first row, on which no report is made at present.
    notes
        What was done to the rows.
    """

    first: Ints
    last: Ints
    counts: Ints
    closed: tuple[int, ...]
    notes: tuple[str, ...]


def screened(
    counts: Floats,
    imports: Ints,
    period: int,
    label: Callable[[int], str],
    accumulate: bool,
    filling: np.ndarray,
) -> Reports:
    """Sort out the rows, each of `period` days. `label` names a row.

    NaN is no report. With `accumulate`, the next report is known to hold its cases. Rows that are still
    `filling` may well be low, so they are taken as they stand, unless their weekday never has a report.
    """
    rows, negative = np.arange(len(counts)), counts < 0
    usable = np.where(negative, np.nan, counts)
    carried = lost = regular = np.zeros(len(counts), dtype=bool)
    if period == 1:
        carried, lost, regular = _days_without_a_report(usable, negative)
        carried, lost = (which & (regular | ~filling) for which in (carried, lost))
    if accumulate:
        carried = carried | (np.isnan(counts) & (rows < rows[~np.isnan(counts)].max()))
    lost = (lost | np.isnan(counts)) & ~carried
    last = rows[~(carried | lost | negative)]
    first = np.append(0, np.maximum.accumulate(np.where(carried, 0, rows + 1)))[last]
    dumped = np.zeros(len(counts), dtype=bool)
    if period == 1:
        dumped[last] = _dumps(counts, first, last) & ~filling[last]
    first, last = first[~dumped[last]], last[~dumped[last]]

    def named(chosen: np.ndarray) -> str:
        labels = [label(row) for row in rows[chosen][:_MOST_NAMED]]
        return ", ".join(labels) + (
            f" and {chosen.sum() - _MOST_NAMED} more" if chosen.sum() > _MOST_NAMED else ""
        )

    unit, backlog = "day" if period == 1 else "row", int(counts[dumped].sum())
    remarks = [
        (carried, "without a report: the next report was taken to hold their cases too"),
        (lost, "without a report: their cases were taken as unknown, not as zero"),
        (negative, "with a negative correction: their new cases were taken as unknown"),
        (
            dumped,
            f"far above all within a week: their {backlog:,} cases were taken as a backlog of unknown dates, "
            "and left out",
        ),
    ]
    notes = [
        f"{counted(int(which.sum()), unit)} {text} ({named(which)})."
        for which, text in remarks
        if which.any()
    ]
    if dumped[-WEEK:].any():
        notes.append(
            f"{Source.CAUTION}A count of the last week was left out as a backlog. If it was a true surge, the "
            "present m and the forecast are too low."
        )
    if len(last) and (silent := (len(counts) - 1 - last[-1]) * period) > 2 and not regular[-1]:
        notes.append(
            f"{Source.CAUTION}The last {silent} days have no usable report, so the present m is a forecast."
        )
    before = np.append(0, imports.cumsum())
    local = (counts[last] - before[last + 1] + before[first]).astype(np.int64).clip(min=0)
    closed = [row % WEEK for row in rows[WEEK:][-WEEK:] if regular[row] and regular[row - WEEK]]
    return Reports(
        first * period,
        (last + 1) * period - 1,
        local,
        tuple(closed) if len(closed) < WEEK else (),
        tuple(notes),
    )


def _days_without_a_report(counts: Floats, negative: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The blank days whose cases came with the next report; those whose did not; and those that recur weekly.

    A zero is a count, unless it recurs weekly, the next report makes up for it, or the days around it are busy or are
    reported in batches. Those are judged by their cases a day, since a report may hold several.
    """
    days, known = len(counts), pd.Series(np.nan_to_num(counts))
    level = known.rolling(2 * WEEK + 1, center=True, min_periods=1).mean().to_numpy()
    blank = ~(counts > 0) & ~negative
    suspect = blank & (np.isnan(counts) | (level >= _BUSY))
    others = sliding_window_view(np.pad(suspect * 1.0, 2 * WEEK, constant_values=np.nan), 4 * WEEK + 1)
    others = others[:, [0, WEEK, 3 * WEEK, 4 * WEEK]]
    regular = suspect & (np.nansum(others, axis=1) >= 2)
    carried, lost = np.zeros(days, dtype=bool), np.zeros(days, dtype=bool)
    made = np.flatnonzero(counts > 0)
    covers = np.diff(made, prepend=-1)  # The days that each report would hold, were all blank days carried.
    rates = counts[made] / covers
    for start, stop in np.flatnonzero(np.diff(blank, prepend=False, append=False)).reshape(-1, 2):
        run, length = slice(start, stop), stop - start
        before = (start - WEEK <= made) & (made < start)
        around = before | ((stop < made) & (made <= stop + WEEK))
        typical = np.median(rates[around]) if around.any() else np.inf
        batched = around.any() and np.median(covers[around]) >= _BATCH and typical >= _BUSY
        busy = before & (rates >= (_BUSY if batched else VERY_BUSY))
        stopped = covers[busy].sum() > WEEK / 2
        if not (suspect[run].all() or stopped or batched) or length > _LONGEST_GAP:
            regular[run], lost[run] = False, stopped
            continue
        weekly = regular[run].all() and length < WEEK
        regular[run] &= length < WEEK
        follows = stop < days and counts[stop] > 0
        began = weekly or batched or before.any()
        if follows and began and (weekly or batched or counts[stop] > typical * np.sqrt(length + 1)):
            carried[run] = True
        else:
            lost[run] = weekly or stopped or (began and length < WEEK and VERY_BUSY <= typical < np.inf)
    return carried, lost, regular


def _dumps(counts: Floats, first: Ints, last: Ints) -> np.ndarray:
    """The reports far above every other within a week, and so above the same weekday's too."""
    days = last - first + 1
    daily = np.zeros(len(counts) + 2 * WEEK)
    daily[last + WEEK] = counts[last] / days
    near = np.delete(sliding_window_view(daily, 2 * WEEK + 1)[last], WEEK, axis=1)
    return (counts[last] / days > _DUMP_RATIO * near.max(axis=1) + _DUMP_EXCESS) & (
        np.count_nonzero(near, axis=1) >= 3
    )
