"""How far one introduction spreads, and how unevenly. Each plot takes the result of the function of its name."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from gwbayes.data.base import counted
from gwbayes.inference.summary.estimate import chance
from gwbayes.plots import style
from gwbayes.plots.results import LOG_ABOVE, Curve, check_result, finish, interval_label

_DECADES = 6  # How far below its peak a law is shown.
_MOST_MARKERS = 30


def final_size(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw the chance that a chain passes each size, which levels off at the chance that it never ends.

    Parameters
    ----------
    result
        From `gw.final_size`.
    ax
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    check_result(result, "final_size")
    sizes = result["size"].values
    ax = _draw_chain_law(style.axes(ax), result, sizes, "cases")
    if sizes[-1] > LOG_ABOVE * sizes[0]:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter("{x:,.0f}")
    return ax


def chain_length(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw the chance that a chain outlasts each number of generations, and the chance that it never ends.

    Parameters
    ----------
    result
        From `gw.chain_length`.
    ax
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    check_result(result, "chain_length")
    return _draw_chain_law(style.axes(ax), result, result["length"].values, "generations")


def superspreading(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw the share of transmission that the most infectious cases cause, against the diagonal of even spread.

    Parameters
    ----------
    result
        From `gw.superspreading`. The shares that it was asked about are marked.
    ax
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    check_result(result, "superspreading")
    ax = style.axes(ax)
    cases = Curve.of(result["curve"])
    transmission = result["transmission"].values
    if cases.uncertain:
        label = interval_label(result)
        ax.fill_betweenx(transmission, cases.lower, cases.upper, color=style.LIGHT, linewidth=0, label=label)
    ax.plot([*cases.mean, 1], [*transmission, 1], color=style.DARK, label=cases.label)
    ax.plot([0, 1], [0, 1], label="Every case alike", **style.REFERENCE)

    asked = np.atleast_1d(result["share"])
    cases_behind = Curve.of(result["cases_behind"]).mean
    for share, behind, look in zip(asked, cases_behind, style.series(len(asked)), strict=True):
        label = f"{behind:.0%} of cases cause {style.percent(share)}"
        ax.plot(behind, share, look["marker"], color=style.INK, label=label)

    ax.set(xlim=(0, 1), ylim=(0, 1.02))
    for axis in ax.xaxis, ax.yaxis:
        axis.set_major_formatter(PercentFormatter(1))
    return finish(ax, result, "Share of cases, most infectious first", "Share of transmission", "lower right")


def _draw_chain_law(ax: Axes, result: xr.Dataset, n: np.ndarray, counted_things: str) -> Axes:
    """Draw the chance that a chain has more than each `n` of cases or generations."""
    above = Curve.of(result["p_above"])
    if above.uncertain:
        ax.fill_between(
            n, above.lower, above.upper, color=style.LIGHT, linewidth=0, label=interval_label(result)
        )
    marker = "o" if len(n) <= _MOST_MARKERS else ""
    ax.plot(n, above.mean, color=style.DARK, marker=marker, markersize=3.5, label=above.label)
    p_endless = result["p_infinite"].sel(statistic="mean").item()
    in_words = chance(p_endless) if above.uncertain else f"{p_endless:.3g}"
    ax.axhline(p_endless, label=f"Never ends: {in_words}", **style.REFERENCE)

    least = above.mean.min()
    most = above.mean.max()
    if 0 < LOG_ABOVE * least < most:
        ax.set_yscale("log")
        ax.set_ylim(max(least / 3, most / 10**_DECADES), min(1.0, 2 * above.upper.max()))
    else:
        ax.set_ylim(0, min(1.02, 1.25 * above.upper.max()) or 1)
    style.whole_ticks(ax.xaxis)
    start = counted(result.attrs["introductions"], "introduction")
    xlabel = f"{counted_things.capitalize()} in the chain, $n$"
    return finish(ax, result, xlabel, f"Probability of more than $n$ {counted_things}\nfrom {start}")
