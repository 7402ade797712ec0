"""Reporting triangles with a row for each date and a column for each delay."""

import re
from dataclasses import dataclass, replace

import numpy as np

from gwbayes.data.calendar.clock import Clock, read_clock, time_column
from gwbayes.data.checks import Ints
from gwbayes.data.errors import InputError
from gwbayes.data.reading.files.wide import stack
from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import Flags
from gwbayes.data.tables.phrases import option, quoted
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column

_FEWEST_DELAYS = 3
_BY_CHANCE = 1e-4
_REPORTED = "date of report"
_DELAY = re.compile(r"(?<!\d)\d{1,3}(?!\d)")


@dataclass(frozen=True, eq=False)
class _Triangle:
    """Columns that may hold the reports after 0, 1, 2, ... periods. Arrays have a row for each column."""

    columns: list[Column]
    clock: Clock

    @property
    def step(self) -> int:
        return int(np.diff(np.unique(self.clock.ticks)).min())

    @property
    def stops(self) -> Ints:
        """The last time at which each column is filled in."""
        ticks = self.clock.ticks
        return np.array([ticks[~column.missing].max(initial=ticks.min()) for column in self.columns])

    @property
    def reported(self) -> Ints:
        """The time of each cell's report."""
        return np.add.outer(self.step * np.arange(len(self.columns)), self.clock.ticks)

    @property
    def due(self) -> Flags:
        """The cells whose report is not still to come."""
        return self.reported <= self.stops.max()

    @property
    def span(self) -> str:
        """The start of a message about the columns."""
        return f"The columns {quoted(self.columns[0].name)} to {quoted(self.columns[-1].name)}"

    def fits(self, reading: Reading) -> bool:
        """Tell whether the cells that are still to come are blank, or are zeros that chance does not explain."""
        if (np.diff(self.stops) == -self.step).all():
            return True
        has_cases = np.array([np.nan_to_num(reading.loosely([column])) != 0 for column in self.columns])
        due = self.due
        recent = due & ~due[-1]
        if has_cases[~due].any() or has_cases[recent].sum() <= recent.sum() / 2:
            return False
        chance_of_none = ((due & ~has_cases).sum(axis=1) + 1) / (due.sum(axis=1) + 2)
        return bool(np.prod(chance_of_none ** (~due).sum(axis=1)) < _BY_CHANCE)


def stack_delays(reading: Reading) -> None:
    """Turn a reporting triangle into a row for each date and report. Any other table stays as it is.

    It is known by its steps: the headers count up, and each column stops one period before the one to its left.
    """
    options = reading.options
    if options.count or options.reported or options.types or options.shape not in (None, "counts"):
        return
    if len(_numbered(reading)) < _FEWEST_DELAYS - 1:
        return
    timed = reading.copy()
    clock = _clock_of(timed)
    triangle = None if clock is None else _find_triangle(timed, clock)
    if triangle is None:
        return
    if options.generation_interval is None:
        raise InputError(
            f"{triangle.span} hold reports by their delay, so the latest dates are incomplete. Allow for that with "
            f"{option('generation_interval')}, which reads them as {option('reported')} would, or add them up with "
            f"{option('count')}."
        )
    reading.roles = timed.roles
    reading.table = timed.table
    _stack(reading, triangle)


def _numbered(reading: Reading) -> list[Column]:
    """Return the columns of numbers that have a number in their header, in its order. '>4' comes after '4'."""
    places = {}
    for column in reading.numeric():
        if match := _DELAY.search(column.name):
            places[column] = int(match[0]), len(column.name)
    return sorted(places, key=places.__getitem__)


def _clock_of(reading: Reading) -> Clock | None:
    """Read the times of the rows, if they are dates, or are days or weeks that were asked for. Faults wait."""
    try:
        clock = read_clock(reading, time_column(reading), sparse=True)
    except InputError:
        return None
    in_days = clock.unit == "date" or (clock.days and reading.options.generation_interval)
    return clock if in_days and len(np.unique(clock.ticks)) > _FEWEST_DELAYS else None


def _find_triangle(reading: Reading, clock: Clock) -> _Triangle | None:
    """Try the numbered columns, and each other one in front of them, since the first may be headed 'same day'."""
    numbered = _numbered(reading)
    others = [
        column
        for column in reading.numeric()
        if column not in numbered and not column.mentions(headers.TOTAL | headers.NOT_CASES)
    ]
    candidates = [[first, *numbered] for first in others] + [numbered]
    for columns in candidates:
        triangle = _Triangle(columns, clock)
        if len(columns) >= _FEWEST_DELAYS and triangle.fits(reading):
            return triangle
    stops = _Triangle(numbered, clock).stops
    if len(set(stops)) >= _FEWEST_DELAYS and (np.diff(stops) <= 0).all():
        raise InputError(
            f"{_Triangle(numbered, clock).span} seem to hold reports by their delay, but not in steps of one row. Give "
            f"a row for each date and report, and name the second with {option('reported')}. If they are something "
            f"else, give {option('count')} or {option('shape')}."
        )
    return None


def _stack(reading: Reading, triangle: _Triangle) -> None:
    """Give each cell a row and the date of its report. Those that are still to come get none."""
    clock = triangle.clock
    long = stack(reading.table, triangle.columns, _REPORTED, [column.name for column in triangle.columns])
    *others, _, count = long.columns
    times = np.array([clock.typed(tick) for tick in triangle.reported.ravel().tolist()], dtype=object)
    report = Column.of(_REPORTED, times, long.rows)
    reading.table = replace(long, columns=(*others, report, count)).take(triangle.due.ravel())
    reading.options = reading.options.changed(reported=_REPORTED)
    reading.claim("reported", report)
    reading.claim("count", count)
    longest = clock.length((len(triangle.columns) - 1) * triangle.step)
    reading.notes.append(f"{triangle.span} were read as the reports with a delay of 0 to {longest}.")
