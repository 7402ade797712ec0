"""The look that all plots share. Marks differ in shape, dashes or lightness, so they read in greyscale."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from matplotlib import dates as mdates
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gwbayes.data.errors import InputError

Look = dict[str, Any]  # Matplotlib's keywords for a mark.
AxesArray = np.ndarray  # Of Axes, as from plt.subplots.
SeveralAxes = Sequence[Axes] | AxesArray
Corner = Literal["best", "upper left", "upper right", "lower right"]

INK = "#1a1a1a"  # Observations and reference lines.
DARK = "#17436b"  # Posterior means and medians.
MEDIUM = "#6f9fc8"  # Posterior mass, and inner intervals.
LIGHT = "#cfdfee"  # Outer intervals.
ACCENT = "#b4541a"  # The prior, and a nowcast; always dashed.
WARM = "#e0a276"  # A nowcast's inner intervals.
PALE = "#f6e0cf"  # A nowcast's outer intervals.
GREY = "#d4d4d4"  # Observed frequencies.

WIDTH = 6.0  # Inches.
HEIGHT = 3.8

PRIOR: Look = {"color": ACCENT, "linestyle": "--", "linewidth": 1.4}
OBSERVED: Look = {"color": INK, "marker": "o", "markersize": 4, "linestyle": "none", "zorder": 4}
REFERENCE: Look = {"color": INK, "linestyle": ":", "linewidth": 1.1}

_COLOURS = DARK, ACCENT, "#2e7d5b", INK, "#8a5aa8", "#8c8c8c", "#b08b00"
_MARKERS = "o", "s", "^", "D", "v", "P"
_LINES = "-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1))


def new_figure(size: tuple[float, float]) -> Figure:
    """Return a new pyplot figure of this width and height."""
    from matplotlib import pyplot as plt  # Only now, so that drawing on given axes starts no GUI.

    return plt.figure(figsize=size, layout="constrained")


def axes(ax: Axes | None, size: tuple[float, float] = (WIDTH, HEIGHT)) -> Axes:
    """Return `ax`, or new axes in a pyplot figure, without the top and right edges."""
    if ax is None:
        ax = new_figure(size).subplots()
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def four_axes(ax: SeveralAxes | None, size: tuple[float, float], plot: str) -> AxesArray:
    """Return the four axes that were given, or a new figure's two by two. `plot` names the plot in an error."""
    if ax is None:
        ax = new_figure(size).subplots(2, 2)
    panels = np.asarray(ax, dtype=object)
    if panels.size != 4:
        raise InputError(f"{plot} needs four axes, but got {panels.size}. Use plt.subplots(2, 2).")
    return panels


def finish(ax: Axes, xlabel: str, ylabel: str, loc: Corner = "best", columns: int = 1) -> Axes:
    """Label the axes, and add a legend if any mark has a label."""
    ax.set(xlabel=xlabel, ylabel=ylabel)
    if has_labels(ax):
        ax.legend(
            loc=loc, ncols=columns, columnspacing=1, fontsize="small", framealpha=0.85, edgecolor="none"
        )
    return ax


def has_labels(ax: Axes) -> bool:
    """Return whether any mark has a label for a legend."""
    handles, _ = ax.get_legend_handles_labels()
    return bool(handles)


def top_of(ax: Axes) -> float:
    """Return the upper limit of the y axis."""
    return ax.get_ylim()[1]


def series(count: int) -> list[Look]:
    """Return the keywords of `count` lines that differ in colour, marker and dashes."""
    return [
        {
            "color": _COLOURS[line % len(_COLOURS)],
            "marker": _MARKERS[line % len(_MARKERS)],
            "linestyle": _LINES[line % len(_LINES)],
            "markersize": 4.5,
        }
        for line in range(count)
    ]


def bands(interval: float) -> list[tuple[float, str]]:
    """Return the probability and the colour of the outer and the inner band, the wider one first."""
    return sorted({0.5: MEDIUM, interval: LIGHT}.items(), reverse=True)


def whole_ticks(axis: Axis) -> None:
    """Put the ticks of `ax.xaxis` or `ax.yaxis` on whole numbers."""
    axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def date_ticks(ax: Axes, year: bool = True) -> None:
    """Label the x axis with dates, and with their year if the ticks do not show it."""
    locator = mdates.AutoDateLocator(minticks=4, maxticks=9)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator, show_offset=year))


def log_counts(ax: Axes) -> None:
    """Make the y axis logarithmic above 1, and linear below, so that it can show a count of 0."""
    ax.set_yscale("symlog", linthresh=1, linscale=0.4)


def tails(interval: float) -> list[float]:
    """Return the levels of the two ends of an equal-tailed interval."""
    return [(1 - interval) / 2, (1 + interval) / 2]


def percent(share: float) -> str:
    """Return a share as text, such as "90%"."""
    return f"{100 * share:g}%"


def interval_label(interval: float) -> str:
    """Return the label of an interval of this probability, such as "90% interval"."""
    return f"{percent(interval)} interval"


def literal(text: object) -> str:
    """Escape a user's text, so that Matplotlib does not read dollar signs in it as mathematics."""
    return str(text).replace("$", r"\$")
