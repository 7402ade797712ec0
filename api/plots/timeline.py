"""Drawing along the generations or days of the data, on their dates if they have any."""

from typing import NamedTuple

import numpy as np
from matplotlib import dates as mdates
from matplotlib.axes import Axes

from gwbayes.data.base import Source
from gwbayes.data.checks import Floats
from gwbayes.plots import style

_MOST_DIVIDERS = 40


class Timeline(NamedTuple):
    """Where each period begins on the x axis, and where the last one ends; and whether those are dates."""

    edges: Floats
    dated: bool

    @classmethod
    def of(cls, source: Source, periods: int) -> "Timeline":
        """Lay out so many periods, on the dates of the source if it has one for each."""
        dates = source.dates
        if dates is None or len(dates) != periods:
            return cls(np.arange(-0.5, periods, dtype=float), dated=False)
        last_end = dates[-1] + (dates[-1] - dates[-2])
        return cls(mdates.date2num(np.append(dates, last_end)), dated=True)

    @property
    def centres(self) -> Floats:
        """The middle of each period."""
        return (self.edges[1:] + self.edges[:-1]) / 2

    def set_axis(self, ax: Axes, year: bool = True) -> None:
        """Let the x axis span the periods, with ticks on dates or on whole numbers."""
        ax.set_xlim(self.edges[0], self.edges[-1])
        if self.dated:
            style.date_ticks(ax, year)
        else:
            style.whole_ticks(ax.xaxis)


def draw_stairs(
    ax: Axes, edges: Floats, draws: Floats, interval: float, median: str, counts: bool = False
) -> None:
    """Draw two bands and the median of draws that have a column for each period.

    `median` is the label of the line. The bands of `counts` end on whole numbers.
    """
    for level, colour in style.bands(interval):
        lower, upper = np.quantile(
            draws, style.tails(level), axis=0, method="inverted_cdf" if counts else "linear"
        )
        ax.stairs(upper, edges, baseline=lower, fill=True, color=colour, label=style.interval_label(level))
    ax.stairs(np.median(draws, axis=0), edges, baseline=None, color=style.DARK, linewidth=1.6, label=median)


def draw_dividers(ax: Axes, starts: np.ndarray) -> None:
    """Draw a line where each series but the first starts, unless there are too many to tell apart."""
    if len(starts) <= _MOST_DIVIDERS:
        for start in starts[1:]:
            ax.axvline(start, **style.REFERENCE)
