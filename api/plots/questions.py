"""A plot for each of an outbreak team's questions. Each takes the result of the function of the same name."""

import math
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import dates as mdates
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
_DAYS_SHOWN = 35
_DOUBTS = {"warning": "The fit did not converge", "caution": "Surveillance reports cannot settle this"}
_MEASURES = {"isolate": "Cases isolated", "stop": "Transmissions stopped"}


def forecast(result: xr.Dataset, ax: Axes | None = None, *, log: bool | None = None) -> Axes:
    """A fan chart of the next generations or days, after those observed.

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
    cases = _checked(result, "forecast")["cases"]
    unit, now = str(cases.dims[0]), _now(result)
    ahead = now + result[unit].values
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
        recent = result["observed"][-max(_DAYS_SHOWN, 2 * len(ahead)) if unit == "day" else 0 :]
        known = max(known, recent.max().item())
        if "true_observed" in result and unit != "day":
            true = result["true_observed"]
            known = true.max().item()
            for (low, high), shade in zip(bands, shades, strict=True):
                ends = true.sel(quantile=low), true.sel(quantile=high)
                ax.fill_between(true["past"], *ends, color=shade, linewidth=0)
            ax.plot(true["past"], true.where(true["quantile"] == 0.5).max("quantile"), color=style.DARK)
        ax.plot(
            now + recent["past"],
            recent,
            label="Seen" if "true_observed" in result else "Observed",
            clip_on=unit == "day",
            **style.OBSERVED,
        )
    ax.axvline(now, **style.REFERENCE)
    if cases.values.max() > _LOG_ABOVE * max(known, 3) if log is None else log:
        ax.set_yscale("symlog", linthresh=1, linscale=0.4)
    ax.set_ylim(0, max(ax.get_ylim()[1], 1))
    if ax.get_yscale() == "linear":
        style.whole_ticks(ax.yaxis)
    ylabel = "Cases on the day" if unit == "day" else "Cases in the generation"
    if "true_cases" in result:
        ylabel = f"{'Seen' if unit == 'day' else 'True'} {ylabel.lower()}"
    if "census" in result.attrs:
        unit, ylabel = result.attrs["census"], "Individuals"
    return _finish(ax, result, _time_axis(ax, result, f"{unit.capitalize()}s from now"), ylabel)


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
    mean, lower, upper = _centre_and_ends(_checked(result, "outbreak_over")["p_over_given_law"])
    days, first, ax = _now(result) + result["day"].values, result["first_day"].item(), style.axes(ax)
    ax.fill_between(days, lower, upper, color=style.LIGHT, linewidth=0, label=_interval(result))
    ax.plot(days, mean, color=style.DARK, label="Posterior mean", clip_on=False)
    ax.axhline(result.attrs["level"], **style.REFERENCE)
    when = f"after {counted(first, 'day')}" if first else "now"
    when += f" ({result.attrs['first_date']})" if "first_date" in result.attrs else ""
    point = (days[first], mean[first]) if first < len(days) else ([], [])
    ax.plot(
        *point, label=f"Above {style.percent(result.attrs['level'])} {when}", clip_on=False, **style.OBSERVED
    )
    ax.set_ylim(0, 1.02)
    xlabel = _time_axis(ax, result, "Further days without a case") or "Without a case until"
    return _finish(ax, result, xlabel, "Probability of no further case", "lower right")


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


def _now(result: xr.Dataset) -> float:
    """Where step 0 stands on the x axis."""
    if _is_yearly(result):
        return float(result["year"][0])
    return float(mdates.date2num(result["date"].values[0])) if "date" in result.coords else 0


def _is_yearly(result: xr.Dataset) -> bool:
    return "year" in result.coords and bool(result["year"][1] - result["year"][0] == 1)


def _time_axis(ax: Axes, result: xr.Dataset, label: str) -> str:
    """Put dates or whole numbers on the x axis, and return the label that it then needs."""
    if "date" in result.coords:
        style.date_ticks(ax)
        return ""
    style.whole_ticks(ax.xaxis)
    return "Year" if _is_yearly(result) else label


def _checked(result: Any, question: str) -> xr.Dataset:
    if not isinstance(result, xr.Dataset) or result.attrs.get("question") != question:
        raise InputError(_WRONG_RESULT.format(question=question))
    return result


def _centre_and_ends(values: xr.DataArray) -> list[Any]:
    return [np.atleast_1d(values.sel(statistic=name)) for name in ("mean", "lower", "upper")]


def _interval(result: xr.Dataset) -> str:
    return f"{style.percent(result.attrs['interval'])} interval"


def _finish(ax: Axes, result: xr.Dataset | pd.Series, xlabel: str, ylabel: str, loc: str = "best") -> Axes:
    if doubt := next((text for name, text in _DOUBTS.items() if name in result.attrs), None):
        ax.set_title(doubt, loc="right", fontsize="small", color=style.ACCENT)
    return style.finish(ax, xlabel, ylabel, loc)
