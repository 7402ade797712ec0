"""Telling new cases from their running totals, and from their sums over the last few days."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.notes import caution
from gwbayes.data.tables import headers
from gwbayes.data.tables.phrases import Doubt, option, typed, way
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column, names

_WAYS = way("if they are running totals", cumulative=True), way("if they are new cases", cumulative=False)
_MANY_RISES = 12
_SOME_RISES = 6
_ENOUGH_ROWS = 2000
_WINDOW = re.compile(
    r"(.*[^\d_]_?)?(7|14|28|seven|sieben)_?(d|j|g|t|day|tage?|giorn|jour|dia|dag)[a-z]*(_.*)?"
)
_FALSE_ALARM = 1e-4


@dataclass(frozen=True, eq=False)
class _Course:
    """How a series of counts rises and falls."""

    values: Floats

    @property
    def changes(self) -> Floats:
        return np.diff(self.values)

    @property
    def rises(self) -> int:
        return int((self.changes > 0).sum())

    @property
    def falls(self) -> int:
        return int((self.changes < 0).sum())

    @property
    def fallen(self) -> float:
        """The sum of the falls."""
        return -self.changes[self.changes < 0].sum()

    @property
    def hardly_falls(self) -> bool:
        """Whether the falls are few and small enough to be corrections of a running total."""
        allowed = max(self.rises / 6, 1 if self.rises > 3 else 0)
        if self.rises < 2 or self.falls > allowed:
            return False
        return self.falls <= self.rises / 20 or self.fallen <= self.values.max() / 2

    @property
    def is_revised(self) -> bool:
        """Whether the series falls, and ends at least as high as it was before."""
        if not self.falls:
            return False
        last_fall = np.flatnonzero(self.changes < 0)[-1]
        return bool(self.values[-1] >= self.values[: last_fall + 1].max())

    @property
    def levels_off(self) -> bool:
        """Whether counts equal the one before far more often than Poisson counts would, as totals do once cases end."""
        if self.rises < 3 or self.fallen > self.values.max() / 3:
            return False
        later = self.values[1:]
        ties = np.count_nonzero((self.changes == 0) & (later > 0))
        expected = special.i0e(2 * later[later > 0]).sum()
        return bool(ties > 2 and special.pdtrc(ties - 1, expected) < 0.001)

    @property
    def is_smooth(self) -> bool:
        """Whether the series bends far less than chance would bend new cases."""
        return len(self.values) > 2 and bool(np.median(_bends(self.values) ** 2) < 0.15)

    @property
    def is_slowing(self) -> bool:
        """Whether the rises have stopped growing. New cases rise step after step only while they rise ever faster."""
        thirds = np.array_split(self.changes.clip(min=0), 3)
        _, middle, last = (third.mean() if len(third) else 0 for third in thirds)
        return bool(last <= 1.2 * middle)

    def is_likely_cumulative(self, headed_total: bool) -> bool:
        """Tell whether a series that hardly falls is more likely a running total than not."""
        if self.falls <= self.rises / 20:
            return self.rises >= (2 if headed_total else _MANY_RISES)
        steady = self.is_smooth and self.is_slowing
        if self.rises >= _MANY_RISES:
            return headed_total or steady or (self.is_revised and (self.is_smooth or self.is_slowing))
        return self.is_revised and (headed_total or (self.rises >= _SOME_RISES and steady))


def _bends(values: Floats) -> Floats:
    """Return the second differences, in units of the sd that they have for Poisson counts."""
    return np.diff(values, 2) / np.sqrt(np.maximum(6 * values[1:-1], 1))


def is_cumulative(reading: Reading, counts: list[Column], ticks: Ints | None) -> bool:
    """Tell whether the counts are running totals. `ticks` are given if the rows are days, weeks or the like."""
    if reading.options.cumulative is not None:
        return reading.options.cumulative
    declared = [column.mentions(headers.CUMULATIVE) for column in counts]
    if all(declared):
        return True
    if any(declared):
        raise Doubt(f"Only some of {names(counts)} seem to be running totals.", *_WAYS)
    said_to_be_new = all(column.mentions(headers.NEW) for column in counts)
    if ticks is not None and not said_to_be_new:
        _check_not_running(reading, counts, ticks)
    return False


def _check_not_running(reading: Reading, counts: list[Column], ticks: Ints) -> None:
    """Stop at counts that are likely running totals, and note those that might be."""
    by_tick = pd.Series(reading.loosely(counts), ticks).dropna().groupby(level=0).sum()
    course = _Course(by_tick.to_numpy())
    if not (course.levels_off or course.hardly_falls):
        return
    how = "hardly ever fall" if course.falls else "never fall"
    headed_total = any(column.mentions(headers.TOTAL) for column in counts)
    if not reading.trusted and (course.levels_off or course.is_likely_cumulative(headed_total)):
        row = reading.table.rows[ticks.argmin()]
        raise Doubt(
            f"The counts in {names(counts)} {how} from row {row} on, so they may be cumulative.", *_WAYS
        )

    remedy = _for_running_totals(reading, course)
    note = f"The counts {how}, and were taken as new cases. If they are running totals, {remedy}."
    if course.levels_off:
        reading.notes.append(caution(note))
    elif course.rises >= 3 and (course.is_revised or not course.falls):
        reading.notes.append(caution(note) if course.is_slowing and course.rises >= 4 else note)


def _for_running_totals(reading: Reading, course: _Course) -> str:
    """Say how to make new cases of them. A data class has none of the options of `read`."""
    if reading.trusted:
        return "give their differences, as from .diff().dropna()"
    options: dict[str, object] = {"cumulative": True}
    if course.falls:
        options["negative"] = "subtract"
    return f"read them with {typed(options)}"


def is_running_total(reading: Reading, total: Column, of: list[Column]) -> bool:
    """Tell whether `total` adds up the columns `of` over time, but for a few revisions."""
    running = reading.loosely([total])
    new = reading.loosely(of)
    if len(new) < 3 or not (running > new).any():
        return False
    total_beside_new = total.mentions(headers.TOTAL) and all(column.mentions(headers.NEW) for column in of)
    if total.mentions(headers.CUMULATIVE) or total_beside_new:
        # The rows may be in any order, and of several series.
        agree = np.isin(running - new, running) | (running == new) | np.isnan(new)
        return bool((~agree).sum() <= max(1, 0.2 * len(new)))
    steps = np.diff(running[:_ENOUGH_ROWS])
    new = new[:_ENOUGH_ROWS]
    return _agree(steps, new[1:]) or _agree(-steps, new[:-1])


def _agree(steps: Floats, new: Floats) -> bool:
    telling = (steps != 0) | (new != 0)
    return bool(telling.sum() > 1 and (steps == new)[telling].mean() >= 0.8)


def is_headed_rolling(column: Column) -> bool:
    """Tell whether a header speaks of a window of several days."""
    return column.mentions(headers.ROLLING) or bool(_WINDOW.fullmatch(headers.fold(column.name)))


def note_rolling_sums(reading: Reading, daily: Floats) -> None:
    """Give a caution if the counts of consecutive days seem each to be a sum or a mean of the last several."""
    counts = reading.columns("count")
    if any(is_headed_rolling(column) or column.mentions({"week", "weekly"}) for column in counts):
        sign = f"in {names(counts)} are headed like"
    elif _overlap(daily):
        column = "" if reading.trusted else f"in {names(counts)} "  # A Series may have no name of its own.
        sign = f"{column}change from day to day like"
    else:
        return
    reading.notes.append(
        caution(
            f"The counts {sign} sums or means of the last 7 days or so, but were read as each day's "
            "new cases. If they are not, m is late and too certain. Give the new cases, or for sums keep every "
            f"seventh row and use {option('week_ending', True)}."
        )
    )


def _overlap(daily: Floats) -> bool:
    """Tell whether neighbouring counts share most of their cases.

    New cases vary at least as Poisson counts do, and sums of seven days bend with a tenth of that variance. Noisier
    sums show as an echo: a day's noise enters on that day, and leaves with the other sign a window later.
    """
    bends = _bends(daily)
    bends = bends[np.isfinite(bends)]
    if len(bends) < 14 or np.nanmedian(daily) < 20:
        return False
    if np.nanmedian(np.abs(np.diff(daily, 4))) < 5:  # A smooth curve, rounded, has no noise at all.
        return False
    freedom = len(bends) / 2  # Neighbouring second differences are correlated.
    variance = np.mean(bends**2)
    if variance < 0.25 and special.chdtr(freedom, freedom * variance) < _FALSE_ALARM:
        return True
    for window in 7, 14:
        echo = bends[window:] @ bends[:-window] / (bends @ bends)
        if echo < min(-0.3, special.ndtri(10 * _FALSE_ALARM) / np.sqrt(freedom)):
            return True
    return False
