"""A plot for each of an outbreak team's questions. Each takes the result of the function of the same name."""

import math
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.ticker import FuncFormatter, PercentFormatter

from gwbayes.data.base import counted
from gwbayes.data.errors import InputError
from gwbayes.inference.answers.summary_text import chance
from gwbayes.plots import style

_LOG_ABOVE = 30  # A fan that spans more than this factor is drawn on a log scale.
_DECADES = 6  # How far below its peak a law is shown.
_WRONG_RESULT = "This plot takes the result of gw.{question}. Call gw.plots.{question}(gw.{question}(fit))."
_MEASURES = {"isolate": "Cases isolated", "stop": "Transmissions stopped"}


def forecast(result: xr.Dataset, ax: Axes | None = None, *, log: bool | None = None) -> Axes:
    """A fan chart of the next generations, after those observed.

    Parameters
    ----------
    result
        From `gw.forecast`. Each pair of its quantiles that are mirror images makes a band.
    ax
        Where to draw. By default, in a new figure.
    log
        Whether the scale is logarithmic above 1. By default it is if the fan is very wide.

    Returns
    -------
    matplotlib.axes.Axes
    """
    cases, ahead = _checked(result, "forecast")["cases"], result["generation"].values
    levels = cases["quantile"].values
    bands = [(low, high) for low in levels[levels < 0.5] for high in levels if abs(low + high - 1) < 1e-9]
    if not bands and 0.5 not in levels:
        raise InputError("A fan chart needs the median, or a pair of quantiles such as 0.05 and 0.95.")
    ax = style.axes(ax)
    shades = np.linspace(to_rgb(style.LIGHT), to_rgb(style.MEDIUM), len(bands))
    for (low, high), shade in zip(bands, shades, strict=True):
        ends = cases.sel(quantile=low), cases.sel(quantile=high)
        ax.fill_between(ahead, *ends, color=shade, linewidth=0, label=f"{style.percent(high - low)} interval")
    if 0.5 in levels:
        ax.plot(ahead, cases.sel(quantile=0.5), color=style.DARK, label="Median")
    known = result.attrs["present"]
    if "observed" in result:
        known = max(known, result["observed"].values.max())
        ax.plot(result["past"], result["observed"], label="Observed", clip_on=False, **style.OBSERVED)
    ax.axvline(0, **style.REFERENCE)
    if cases.values.max() > _LOG_ABOVE * max(known, 3) if log is None else log:
        ax.set_yscale("symlog", linthresh=1, linscale=0.4)
    ax.set_ylim(0, max(ax.get_ylim()[1], 1))
    style.whole_ticks(ax.xaxis)
    if ax.get_yscale() == "linear":
        style.whole_ticks(ax.yaxis)
    return _finish(ax, result, "Generations from now", "Cases in the generation")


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
    sizes = _checked(result, "final_size")["size"].values
    ax = _chain_law(result, "size", ax, "Cases in the chain, $n$", "more than $n$ cases")
    if sizes[-1] > _LOG_ABOVE * sizes[0]:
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
    result = _checked(result, "chain_length")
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
    mean, lower, upper = _centre_and_ends(_checked(result, "superspreading")["curve"])
    shares, ax = result["transmission"].values, style.axes(ax)
    if uncertain := bool((upper > lower).any()):
        ax.fill_betweenx(shares, lower, upper, color=style.LIGHT, linewidth=0, label=_interval(result))
    ax.plot([*mean, 1], [*shares, 1], color=style.DARK, label="Posterior mean" if uncertain else "This law")
    ax.plot([0, 1], [0, 1], label="Every case alike", **style.REFERENCE)
    asked = np.atleast_1d(result["share"]), np.atleast_1d(result["cases_behind"].sel(statistic="mean"))
    for share, cases, look in zip(*asked, style.series(len(asked[0])), strict=True):
        label = f"{cases:.0%} of cases cause {style.percent(share)}"
        ax.plot(cases, share, look["marker"], color=style.INK, label=label)
    ax.set(xlim=(0, 1), ylim=(0, 1.02))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    return _finish(
        ax, result, "Share of cases, most infectious first", "Share of transmission", "lower right"
    )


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
    result, ax = _checked(result, "control"), style.axes(ax)
    efforts, measures = np.atleast_1d(result["effort"]), np.atleast_1d(result["measure"])
    for measure, look in zip(measures, style.series(len(measures)), strict=True):
        chances = result["p_extinct"].sel(measure=measure) if len(measures) > 1 else result["p_extinct"]
        mean, lower, upper = _centre_and_ends(chances)
        spread = f", with {_interval(result)}" if (upper > lower).any() else ""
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
    return _finish(ax, result, "Effort: share of cases isolated, or of transmissions stopped", ylabel)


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
        raise InputError(_WRONG_RESULT.format(question="control_effort"))
    critical, ax = np.array(result.attrs["critical_quantiles"]), style.axes(ax)
    efforts = np.linspace(0, min(1.0, max(1.2 * critical[-2], 0.1)), 400)
    ax.plot(efforts, (critical > efforts[:, None]).mean(axis=1), color=style.DARK, clip_on=False)
    ax.axhline(result["level"], label=f"Level that is accepted: {result['level']:g}", **style.REFERENCE)
    needed = f"{math.ceil(100 * result['effort'])}%" if result["effort"] else "none"
    point = result["effort"], result["p_supercritical_after"]
    ax.plot(*point, label=f"Least effort: {needed}", clip_on=False, **style.OBSERVED)
    ax.set(xlim=(0, efforts[-1]), ylim=(0, 1.02))
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return _finish(ax, result, "Effort: share of transmission prevented", "$P(m > 1)$", "upper right")


def _chain_law(result: xr.Dataset, dim: str, ax: Axes | None, xlabel: str, event: str) -> Axes:
    (mean, lower, upper), n, ax = _centre_and_ends(result["p_above"]), result[dim].values, style.axes(ax)
    if uncertain := bool((upper > lower).any()):
        ax.fill_between(n, lower, upper, color=style.LIGHT, linewidth=0, label=_interval(result))
    label = "Posterior mean" if uncertain else "This law"
    ax.plot(n, mean, color=style.DARK, marker="o" if len(n) <= 30 else "", markersize=3.5, label=label)
    endless = result["p_infinite"].sel(statistic="mean").item()
    shown = chance(endless) if uncertain else f"{endless:.3g}"
    ax.axhline(endless, label=f"Never ends: {shown}", **style.REFERENCE)
    if 0 < _LOG_ABOVE * mean.min() < mean.max():
        ax.set_yscale("log")
        ax.set_ylim(max(mean.min() / 3, mean.max() / 10**_DECADES), min(1.0, 2 * upper.max()))
    else:
        ax.set_ylim(0, min(1.02, 1.25 * upper.max()) or 1)
    style.whole_ticks(ax.xaxis)
    start = counted(result.attrs["introductions"], "introduction")
    return _finish(ax, result, xlabel, f"Probability of {event}\nfrom {start}")


def _checked(result: Any, question: str) -> xr.Dataset:
    if not isinstance(result, xr.Dataset) or result.attrs.get("question") != question:
        raise InputError(_WRONG_RESULT.format(question=question))
    return result


def _centre_and_ends(values: xr.DataArray) -> list[Any]:
    return [np.atleast_1d(values.sel(statistic=name)) for name in ("mean", "lower", "upper")]


def _interval(result: xr.Dataset) -> str:
    return f"{style.percent(result.attrs['interval'])} interval"


def _finish(ax: Axes, result: xr.Dataset | pd.Series, xlabel: str, ylabel: str, loc: str = "best") -> Axes:
    if "warning" in result.attrs:
        ax.set_title("The fit did not converge", loc="right", fontsize="small", color=style.ACCENT)
    return style.finish(ax, xlabel, ylabel, loc)
