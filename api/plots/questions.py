"""A plot for each of an outbreak team's questions. Each takes the result of the function of the same name."""

import math

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, PercentFormatter

from gwbayes.data.base import counted
from gwbayes.data.errors import InputError
from gwbayes.inference.summary.summary_text import chance
from gwbayes.plots import style
from gwbayes.plots.results import (
    LOG_ABOVE,
    WRONG_RESULT,
    centre_and_ends,
    checked,
    finish,
    interval_label,
    origin,
    time_axis,
)

_DECADES = 6  # How far below its peak a law is shown.
_MEASURES = {"isolate": "Cases isolated", "stop": "Transmissions stopped"}


def outbreak_over(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The chance of no further case after each further day without one, and the day on which it passes the level.

    Parameters
    ----------
    result
        From `gw.outbreak_over`.
    ax
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    mean, lower, upper = centre_and_ends(checked(result, "outbreak_over")["p_over_given_law"])
    days, first, ax = origin(result) + result["day"].values, result["first_day"].item(), style.axes(ax)
    ax.fill_between(days, lower, upper, color=style.LIGHT, linewidth=0, label=interval_label(result))
    ax.plot(days, mean, color=style.DARK, label="Posterior mean", clip_on=False)
    ax.axhline(result.attrs["level"], **style.REFERENCE)
    when = f"after {counted(first, 'day')}" if first else "now"
    when += f" ({result.attrs['first_date']})" if "first_date" in result.attrs else ""
    point = (days[first], mean[first]) if first < len(days) else ([], [])
    ax.plot(
        *point, label=f"Above {style.percent(result.attrs['level'])} {when}", clip_on=False, **style.OBSERVED
    )
    ax.set_ylim(0, 1.02)
    xlabel = time_axis(ax, result, "Further days without a case") or "Without a case until"
    return finish(ax, result, xlabel, "Probability of no further case", "lower right")


def final_size(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The chance that a chain passes each size, which levels off at the chance that it never ends.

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
    sizes = checked(result, "final_size")["size"].values
    ax = _chain_law(result, "size", ax, "Cases in the chain, $n$", "more than $n$ cases")
    if sizes[-1] > LOG_ABOVE * sizes[0]:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter(FuncFormatter(lambda size, _: f"{size:,.0f}"))
    return ax


def chain_length(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The chance that a chain outlasts each number of generations, and the chance that it never ends.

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
    result = checked(result, "chain_length")
    return _chain_law(result, "length", ax, "Generations in the chain, $n$", "more than $n$ generations")


def superspreading(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The share of transmission that the most infectious cases cause, against the diagonal of even spread.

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
    mean, lower, upper = centre_and_ends(checked(result, "superspreading")["curve"])
    shares, ax = result["transmission"].values, style.axes(ax)
    if uncertain := bool((upper > lower).any()):
        ax.fill_betweenx(shares, lower, upper, color=style.LIGHT, linewidth=0, label=interval_label(result))
    ax.plot([*mean, 1], [*shares, 1], color=style.DARK, label="Posterior mean" if uncertain else "This law")
    ax.plot([0, 1], [0, 1], label="Every case alike", **style.REFERENCE)
    asked = np.atleast_1d(result["share"]), np.atleast_1d(result["cases_behind"].sel(statistic="mean"))
    for share, cases, look in zip(*asked, style.series(len(asked[0])), strict=True):
        label = f"{cases:.0%} of cases cause {style.percent(share)}"
        ax.plot(cases, share, look["marker"], color=style.INK, label=label)
    ax.set(xlim=(0, 1), ylim=(0, 1.02))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    return finish(ax, result, "Share of cases, most infectious first", "Share of transmission", "lower right")


def control(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The chance of extinction against the effort put into each measure, and P(m > 1) under either.

    Parameters
    ----------
    result
        From `gw.control`.
    ax
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    result, ax = checked(result, "control"), style.axes(ax)
    efforts, measures = np.atleast_1d(result["effort"]), np.atleast_1d(result["measure"])
    for measure, look in zip(measures, style.series(len(measures)), strict=True):
        chances = result["p_extinct"].sel(measure=measure) if len(measures) > 1 else result["p_extinct"]
        mean, lower, upper = centre_and_ends(chances)
        spread = f", with {interval_label(result)}" if (upper > lower).any() else ""
        ax.plot(efforts, mean, label=_MEASURES[measure] + spread, markevery=1 + len(efforts) // 12, **look)
        if len(efforts) == 1:
            ax.vlines(efforts, lower, upper, color=look["color"], linestyle=look["linestyle"])
        elif spread:
            ax.fill_between(efforts, lower, upper, color=look["color"], alpha=0.13, linewidth=0)
            ends = np.transpose([lower, upper])
            ax.plot(efforts, ends, color=look["color"], linestyle=look["linestyle"], linewidth=0.6)
    lone = "x" if len(efforts) == 1 else ""
    ax.plot(
        efforts, np.atleast_1d(result["p_supercritical"]), label="$P(m > 1)$", marker=lone, **style.REFERENCE
    )
    ax.set_ylim(-0.02, 1.02)
    if lone:
        ax.set_xlim(-0.02, 1.02)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ylabel = f"Probability of extinction from {counted(result.attrs['introductions'], 'case')}"
    return finish(ax, result, "Effort: share of cases isolated, or of transmissions stopped", ylabel)


def control_effort(result: pd.Series, ax: Axes | None = None) -> Axes:
    """P(m > 1) against the share of transmission prevented, with the least effort that brings it to the level.

    Parameters
    ----------
    result
        From `gw.control_effort`.
    ax
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if not isinstance(result, pd.Series) or "critical_quantiles" not in result.attrs:
        raise InputError(WRONG_RESULT.format(question="control_effort"))
    critical, ax = np.array(result.attrs["critical_quantiles"]), style.axes(ax)
    efforts = np.linspace(0, min(1.0, max(1.2 * critical[-2], 0.1)), 400)
    ax.plot(efforts, (critical > efforts[:, None]).mean(axis=1), color=style.DARK, clip_on=False)
    ax.axhline(result["level"], label=f"Level that is accepted: {result['level']:g}", **style.REFERENCE)
    needed = f"{math.ceil(100 * result['effort'])}%" if result["effort"] else "none"
    point = result["effort"], result["p_supercritical_after"]
    ax.plot(*point, label=f"Least effort: {needed}", clip_on=False, **style.OBSERVED)
    ax.set(xlim=(0, efforts[-1]), ylim=(0, 1.02))
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return finish(ax, result, "Effort: share of transmission prevented", "$P(m > 1)$", "upper right")


def _chain_law(result: xr.Dataset, dim: str, ax: Axes | None, xlabel: str, event: str) -> Axes:
    (mean, lower, upper), n, ax = centre_and_ends(result["p_above"]), result[dim].values, style.axes(ax)
    if uncertain := bool((upper > lower).any()):
        ax.fill_between(n, lower, upper, color=style.LIGHT, linewidth=0, label=interval_label(result))
    label = "Posterior mean" if uncertain else "This law"
    ax.plot(n, mean, color=style.DARK, marker="o" if len(n) <= 30 else "", markersize=3.5, label=label)
    endless = result["p_infinite"].sel(statistic="mean").item()
    shown = chance(endless) if uncertain else f"{endless:.3g}"
    ax.axhline(endless, label=f"Never ends: {shown}", **style.REFERENCE)
    if 0 < LOG_ABOVE * mean.min() < mean.max():
        ax.set_yscale("log")
        ax.set_ylim(max(mean.min() / 3, mean.max() / 10**_DECADES), min(1.0, 2 * upper.max()))
    else:
        ax.set_ylim(0, min(1.02, 1.25 * upper.max()) or 1)
    style.whole_ticks(ax.xaxis)
    start = counted(result.attrs["introductions"], "introduction")
    return finish(ax, result, xlabel, f"Probability of {event}\nfrom {start}")
