"""Cases by their own period and by the delay of their report."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from gwbayes.data.checks import Floats, Ints


@dataclass(frozen=True, eq=False)
class Triangle:
    """A reporting triangle. Times are counted in rows from the first, and the last row is the present.

    Attributes
    ----------
    cells
        The cases of row t that were reported d rows later, at (t, d). Corrections are negative.
    undated
        The cases without a date of their own, by the row of their report.
    first_report
        The time of the first report, which may hold any backlog and so shows no delay. It is negative if the earlier
        rows have been cut off.
    days
        The length of a row.
    changes, holidays
        The times at which reporting is known to have changed, and those at which it paused.
    """

    cells: Floats
    undated: Floats
    first_report: int
    days: int = 1
    changes: tuple[int, ...] = ()
    holidays: tuple[int, ...] = ()

    @property
    def rows(self) -> int:
        """The number of periods."""
        return len(self.cells)

    @property
    def longest(self) -> int:
        """The longest delay that is waited for."""
        return self.cells.shape[1] - 1

    @property
    def onset(self) -> Ints:
        """The row of each cell."""
        return np.indices(self.cells.shape)[0]

    @property
    def delay(self) -> Ints:
        """The delay of each cell."""
        return np.indices(self.cells.shape)[1]

    @property
    def report(self) -> Ints:
        """The time at which each cell is reported."""
        return self.onset + self.delay

    @property
    def is_in(self) -> NDArray[np.bool_]:
        """Whether each cell has been reported by now."""
        return self.report < self.rows

    @property
    def shows_delay(self) -> NDArray[np.bool_]:
        """Whether each cell is in, and came after the first report."""
        return self.is_in & (self.report > self.first_report)

    def by_report(self, values: Floats) -> Floats:
        """Add up the `values` of the cells, which are its first two axes, for each time of report up to now."""
        sums = np.zeros((self.rows, *values.shape[2:]))
        for delay in range(min(self.longest + 1, self.rows)):
            sums[delay:] += values[: self.rows - delay, delay]
        return sums

    def at_report(self, values: Floats) -> Floats:
        """Return for each cell the one of these `values` that belongs to its time of report, or else the last."""
        return values[self.report.clip(max=self.rows - 1)]

    def with_placed(self, chances: Floats) -> "Triangle":
        """Return the triangle with the undated cases of each report spread over its cells by these `chances`."""
        cells = self.cells + chances * self.at_report(self.undated)
        return replace(self, cells=cells, undated=np.zeros(self.rows))

    def latest(self, rows: int) -> "Triangle":
        """Return the triangle of the last so many `rows`."""
        cut = max(self.rows - rows, 0)
        return replace(
            self,
            cells=self.cells[cut:],
            undated=self.undated[cut:],
            first_report=self.first_report - cut,
            changes=tuple(time - cut for time in self.changes if time > cut),
            holidays=tuple(time - cut for time in self.holidays if time >= cut),
        )
