"""The look that all plots share. Marks differ in shape, dashes or lightness, so they read in greyscale."""

from itertools import cycle
from typing import Any

from matplotlib import dates as mdates
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

INK = "#1a1a1a"  # Observations and reference lines.
DARK = "#17436b"  # Posterior means and medians.
MEDIUM = "#6f9fc8"  # Posterior mass, and inner intervals.
LIGHT = "#cfdfee"  # Outer intervals.
ACCENT = "#b4541a"  # The prior, and a nowcast; always dashed.
PALE, WARM = "#f6e0cf", "#e0a276"  # A nowcast's outer and inner intervals.
GREY = "#d4d4d4"  # Observed frequencies.

SIZE = 6.0, 3.8

PRIOR: dict[str, Any] = {"color": ACCENT, "linestyle": "--", "linewidth": 1.4}
OBSERVED: dict[str, Any] = {"color": INK, "marker": "o", "markersize": 4, "linestyle": "none", "zorder": 4}
REFERENCE: dict[str, Any] = {"color": INK, "linestyle": ":", "linewidth": 1.1}

_COLOURS = DARK, ACCENT, "#2e7d5b", INK, "#8a5aa8", "#8c8c8c", "#b08b00"
_MARKERS = "o", "s", "^", "D", "v", "P"
_LINES = "-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1))


def axes(ax: Axes | None, size: tuple[float, float] = SIZE) -> Axes:
    """`ax`, or new axes in a pyplot figure, without the top and right edges."""
    if ax is None:
        from matplotlib import pyplot as plt  # Only now, so that drawing on given axes starts no GUI.

        ax = plt.subplots(figsize=size, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def finish(ax: Axes, xlabel: str, ylabel: str, loc: Any = "best", columns: int = 1) -> Axes:
    """Label the axes, and add a legend if any mark has a label."""
    ax.set(xlabel=xlabel, ylabel=ylabel)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(
            loc=loc, ncols=columns, columnspacing=1, fontsize="small", framealpha=0.85, edgecolor="none"
        )
    return ax


def series(count: int) -> list[dict[str, Any]]:
    """Keywords for `count` lines that differ in colour, marker and dashes."""
    looks = zip(range(count), cycle(_COLOURS), cycle(_MARKERS), cycle(_LINES), strict=False)
    return [{"color": c, "marker": m, "linestyle": s, "markersize": 4.5} for _, c, m, s in looks]


def whole_ticks(axis: Any) -> None:
    """Put the ticks of `ax.xaxis` or `ax.yaxis` on whole numbers."""
    axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def date_ticks(ax: Axes, year: bool = True) -> None:
    """Label the x axis with dates, and with their year if the ticks do not show it."""
    locator = mdates.AutoDateLocator(minticks=4, maxticks=9)
    ax.xaxis.set(
        major_locator=locator, major_formatter=mdates.ConciseDateFormatter(locator, show_offset=year)
    )


def tails(interval: float) -> list[float]:
    """The levels of the two ends of an equal-tailed interval."""
    return [(1 - interval) / 2, (1 + interval) / 2]


def percent(interval: float) -> str:
    """'90%'."""
    return f"{100 * interval:g}%"


def literal(text: object) -> str:
    """Text from a user, such that Matplotlib does not read dollar signs in it as mathematics."""
    return str(text).replace("$", r"\$")
