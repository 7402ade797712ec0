"""What each surveillance report stands for: which days' cases it holds, or that it is no count of new cases."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from gwbayes.data.base import counted
from gwbayes.data.checks import Floats, Ints, Place
from gwbayes.data.notes import caution

WEEK = 7
FEWEST_REPORTS = 3
_BUSY = 5.0  # Cases a day among which a zero is suspect.
VERY_BUSY = 30.0  # Cases a day among which a zero cannot be a count.
_LONGEST_GAP = 20
_BATCH = 3  # The days from one report to the next, from which on the zeros between are no counts.
# A backlog has more than so many times the cases a day of any report near it, and so many more.
_BACKLOG_RATIO = 2.5
_BACKLOG_EXCESS = 20.0
_MOST_NAMED = 4

_Flags = NDArray[np.bool_]


class Reports(NamedTuple):
    """The reports that enter the likelihood.

    Attributes
    ----------
    first, last
        The days whose cases each holds.
    counts
        The local cases of each.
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

    @property
    def days(self) -> Ints:
        """The number of days whose cases each report holds."""
        return self.last - self.first + 1

    @property
    def are_frequent(self) -> bool:
        """Whether they come often enough for the days of the week to differ."""
        return bool(np.median(self.days) < _BATCH)

    def later_by(self, days: int) -> "Reports":
        """Return the same reports, with their days counted from so many days earlier."""
        closed = tuple((day + days) % WEEK for day in self.closed)
        return self._replace(first=self.first + days, last=self.last + days, closed=closed)


class _Blanks(NamedTuple):
    """The rows without a report.

    Attributes
    ----------
    carried, lost
        Those whose cases came with the next report, and those whose did not.
    regular
        Those that recur weekly.
    """

    carried: _Flags
    lost: _Flags
    regular: _Flags

    @classmethod
    def none(cls, rows: int) -> "_Blanks":
        """Return the flags of rows that all have a report."""
        return cls(np.zeros(rows, dtype=bool), np.zeros(rows, dtype=bool), np.zeros(rows, dtype=bool))


class _Surroundings(NamedTuple):
    """What the reports within a week of a run of blank days say.

    Attributes
    ----------
    typical
        Their median cases a day; infinite if there are none.
    batched
        Whether they are busy, and each comes after several blank days.
    stopped
        Whether the week before was too busy for the zeros to be counts.
    any_before
        Whether the week before had a report.
    """

    typical: float
    batched: bool
    stopped: bool
    any_before: bool


def screened(
    counts: Floats, imports: Ints, period: int, label: Place, accumulate: bool, filling: _Flags
) -> Reports:
    """Sort out the rows, each of `period` days. `label` names a row.

    NaN is no report. With `accumulate`, the next report is known to hold its cases. Rows that are still
    `filling` may well be low, so they are taken as they stand, unless their weekday never has a report.
    """
    rows = np.arange(len(counts))
    negative = counts < 0
    blanks = _blanks(counts, period, accumulate, filling)

    last = rows[~(blanks.carried | blanks.lost | negative)]
    after_last_uncarried = np.maximum.accumulate(np.where(blanks.carried, 0, rows + 1))
    first = np.append(0, after_last_uncarried)[last]

    backlog = np.zeros(len(counts), dtype=bool)
    if period == 1:
        backlog[last] = _are_backlogs(counts, first, last) & ~filling[last]
    kept = ~backlog[last]
    first = first[kept]
    last = last[kept]

    notes = _notes_on_rows(counts, blanks, backlog, "day" if period == 1 else "row", label)
    if len(last) and not blanks.regular[-1]:
        silent_days = (len(counts) - 1 - last[-1]) * period
        if silent_days > 2:
            notes.append(
                caution(f"The last {silent_days} days have no usable report, so the present m is a forecast.")
            )

    imports_before = np.append(0, imports.cumsum())
    imported = imports_before[last + 1] - imports_before[first]
    return Reports(
        first=first * period,
        last=(last + 1) * period - 1,
        counts=(counts[last] - imported).astype(np.int64).clip(min=0),
        closed=_closed_weekdays(blanks.regular),
        notes=tuple(notes),
    )


def screened_within(
    counts: Floats, imports: Ints, period: int, label: Place, accumulate: bool, filling: _Flags
) -> Reports:
    """Do as `screened` does, from the first row with a count to the last. The rows beyond are no part of the series."""
    first, last = np.flatnonzero(~np.isnan(counts))[[0, -1]].tolist()
    own = slice(first, last + 1)
    reports = screened(
        counts[own], imports[own], period, lambda row: label(first + row), accumulate, filling[own]
    )
    return reports.later_by(first * period)


def _blanks(counts: Floats, period: int, accumulate: bool, filling: _Flags) -> _Blanks:
    """Return the rows without a report: those that are missing, and by day the zeros that are no counts."""
    carried, lost, regular = _blank_days(counts) if period == 1 else _Blanks.none(len(counts))
    can_be_judged = regular | ~filling
    carried &= can_be_judged
    lost &= can_be_judged

    missing = np.isnan(counts)
    if accumulate:
        rows = np.arange(len(counts))
        carried |= missing & (rows < rows[~missing].max())
    return _Blanks(carried, (lost | missing) & ~carried, regular)


def _blank_days(counts: Floats) -> _Blanks:
    """Return the days whose zero or missing count stands for no report.

    A zero is a count, unless it recurs weekly, the next report makes up for it, or the days around it are busy or are
    reported in batches. Those are judged by their cases a day, since a report may hold several.
    """
    days = len(counts)
    blank = (counts == 0) | np.isnan(counts)
    cases = pd.Series(np.nan_to_num(counts).clip(min=0))
    level = cases.rolling(2 * WEEK + 1, center=True, min_periods=1).mean().to_numpy()
    suspect = blank & (np.isnan(counts) | (level >= _BUSY))

    carried, lost, _ = _Blanks.none(days)
    regular = _recurs_weekly(suspect)
    made = np.flatnonzero(counts > 0)
    covered_days = np.diff(
        made, prepend=-1
    )  # The days that each report would hold, were all blank days carried.
    rates = counts[made] / covered_days

    runs = np.flatnonzero(np.diff(blank, prepend=False, append=False)).reshape(-1, 2)
    for start, stop in runs:
        run = slice(start, stop)
        length = stop - start
        near = _surroundings(run, made, covered_days, rates)
        if length > _LONGEST_GAP or not (suspect[run].all() or near.stopped or near.batched):
            regular[run] = False
            lost[run] = near.stopped
            continue

        is_short = length < WEEK
        regular[run] &= is_short
        weekly = regular[run].all()
        habitual = weekly or near.batched
        next_count = counts[stop] if stop < days else 0
        made_up_for = near.any_before and next_count > near.typical * np.sqrt(length + 1)
        if next_count > 0 and (habitual or made_up_for):
            carried[run] = True
        else:
            had_begun = habitual or near.any_before
            amid_many = had_begun and is_short and VERY_BUSY <= near.typical < np.inf
            lost[run] = weekly or near.stopped or amid_many
    return _Blanks(carried, lost, regular)


def _recurs_weekly(suspect: _Flags) -> _Flags:
    """Return the suspect days whose weekday is suspect in at least two of the four nearest weeks."""
    windows = sliding_window_view(np.pad(suspect, 2 * WEEK), 4 * WEEK + 1)
    same_weekday = windows[:, [0, WEEK, 3 * WEEK, 4 * WEEK]]
    return suspect & (same_weekday.sum(axis=1) >= 2)


def _surroundings(run: slice, made: Ints, covered_days: Ints, rates: Floats) -> _Surroundings:
    """Describe the reports near a `run` of blank days. They were `made` on these days, with these cases a day."""
    before = (run.start - WEEK <= made) & (made < run.start)
    after = (run.stop < made) & (made <= run.stop + WEEK)
    around = before | after
    if not around.any():
        return _Surroundings(typical=np.inf, batched=False, stopped=False, any_before=False)

    typical = float(np.median(rates[around]))
    batched = bool(np.median(covered_days[around]) >= _BATCH and typical >= _BUSY)
    busy = before & (rates >= (_BUSY if batched else VERY_BUSY))
    stopped = bool(covered_days[busy].sum() > WEEK / 2)
    return _Surroundings(typical, batched, stopped, any_before=bool(before.any()))


def _are_backlogs(counts: Floats, first: Ints, last: Ints) -> _Flags:
    """Return which reports are far above every other within a week, and so above the same weekday's too."""
    rates = counts[last] / (last - first + 1)
    by_day = np.zeros(len(counts))
    by_day[last] = rates
    windows = sliding_window_view(np.pad(by_day, WEEK), 2 * WEEK + 1)[last]
    others = np.delete(windows, WEEK, axis=1)

    far_above = rates > _BACKLOG_RATIO * others.max(axis=1) + _BACKLOG_EXCESS
    return far_above & (np.count_nonzero(others, axis=1) >= 3)


def _closed_weekdays(regular: _Flags) -> tuple[int, ...]:
    """Return the weekdays that had no report in either of the last two weeks, unless that is all of them."""
    last_week = range(max(len(regular) - WEEK, WEEK), len(regular))
    closed = tuple(day % WEEK for day in last_week if regular[day] and regular[day - WEEK])
    return closed if len(closed) < WEEK else ()


def _notes_on_rows(counts: Floats, blanks: _Blanks, backlog: _Flags, unit: str, label: Place) -> list[str]:
    backlog_cases = int(counts[backlog].sum())
    remarks = [
        (blanks.carried, "without a report: the next report was taken to hold their cases too"),
        (blanks.lost, "without a report: their cases were taken as unknown, not as zero"),
        (counts < 0, "with a negative correction: their new cases were taken as unknown"),
        (
            backlog,
            f"far above all within a week: their {backlog_cases:,} cases were taken as a backlog of unknown dates, "
            "and left out",
        ),
    ]
    notes = []
    for chosen, remark in remarks:
        rows = np.flatnonzero(chosen).tolist()
        if rows:
            notes.append(f"{counted(len(rows), unit)} {remark} ({_named(rows, label)}).")
    if backlog[-WEEK:].any():
        notes.append(
            caution(
                "A count of the last week was left out as a backlog. If it was a true surge, the "
                "present m and the forecast are too low."
            )
        )
    return notes


def _named(rows: list[int], label: Place) -> str:
    text = ", ".join(label(row) for row in rows[:_MOST_NAMED])
    if len(rows) > _MOST_NAMED:
        text += f" and {len(rows) - _MOST_NAMED} more"
    return text
