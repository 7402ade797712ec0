"""Fan charts of a forecast, of a nowcast, and of scenarios."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import dates as mdates
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from gwbayes.data.errors import InputError
from gwbayes.inference.forecast.what_if import NONE
from gwbayes.inference.questions.subject import QUANTILES
from gwbayes.inference.summary.daily_text import count
from gwbayes.plots import style
from gwbayes.plots.results import LOG_ABOVE, checked, finish, origin, time_axis

_DAYS_SHOWN, _WEEKS_SHOWN = 35, 12
_FORECAST, _NOWCAST = (style.LIGHT, style.MEDIUM, style.DARK), (style.PALE, style.WARM, style.ACCENT)


def forecast(result: xr.Dataset, ax: Axes | None = None, *, log: bool | None = None) -> Axes:
    """A fan chart of the next generations, days or weeks, after those observed and any nowcast of them.

    Parameters
    ----------
    result
        From `gw.forecast`. Each pair of its quantiles that are mirror images makes a band. With types, each
        has its own line, and a band between the quartiles if those are there.
    ax
        Where to draw. By default, in a new figure.
    log
        Whether the scale is logarithmic above 1. By default it is if the fan is very wide.

    Returns
    -------
    matplotlib.axes.Axes
    """
    cases = checked(result, "forecast")["cases"]
    unit, now, ax = str(cases.dims[0]), origin(result), style.axes(ax)
    if "type_cases" in result:
        return _by_type(result, ax, log)
    if unit == "week":
        return _by_week(result, ax, log)
    if "nowcast" in result:
        cases = cases.copy()
        cases[0] = result["nowcast"].values[-1]
    _fan(
        ax,
        now + result[unit].values,
        cases,
        median="Forecast" if "nowcast" in result else "Median",
        bands=True,
    )
    known = result.attrs["present"]
    if "observed" in result:
        shown = slice(-max(_DAYS_SHOWN, 2 * len(cases)) if unit == "day" else 0, None)
        recent, label = result["observed"][shown], "Seen" if "true_observed" in result else "Observed"
        known = max(known, recent.max().item())
        if "true_observed" in result and unit != "day":
            known = result["true_observed"].max().item()
            _fan(ax, now + result["past"].values, result["true_observed"])
        if "nowcast" in result:
            known, label = result["nowcast"][shown].max().item(), "Seen so far"
            _fan(ax, now + recent["past"].values, result["nowcast"][shown], _NOWCAST, median="Nowcast")
        ax.plot(now + recent["past"], recent, label=label, clip_on=unit == "day", **style.OBSERVED)
    ax.axvline(now, **style.REFERENCE)
    _count_axis(ax, cases.values.max() > LOG_ABOVE * max(known, 3) if log is None else log)
    ylabel = "Cases on the day" if unit == "day" else "Cases in the generation"
    if "true_cases" in result:
        ylabel = f"{'Seen' if unit == 'day' else 'True'} {ylabel.lower()}"
    if "census" in result.attrs:
        unit, ylabel = result.attrs["census"], "Individuals"
    return finish(ax, result, time_axis(ax, result, f"{unit.capitalize()}s from now"), ylabel)


def _count_axis(ax: Axes, log: bool) -> None:
    if log:
        ax.set_yscale("symlog", linthresh=1, linscale=0.4)
    else:
        style.whole_ticks(ax.yaxis)
    ax.set_ylim(0, max(ax.get_ylim()[1], 1))


def _by_type(result: xr.Dataset, ax: Axes, log: bool | None) -> Axes:
    cases, x = result["type_cases"], result["generation"].values
    low, middle, high = _quartiles(cases)
    for name, look in zip(result["type"].values, style.series(result.sizes["type"]), strict=True):
        ends = cases.sel(type=name, quantile=[low, high]).T
        ax.fill_between(x, *ends, color=look["color"], alpha=0.15, linewidth=0)
        ax.plot(x, cases.sel(type=name, quantile=middle), label=style.literal(name), markevery=[0], **look)
        if "type_observed" in result:
            ax.plot(
                result["past"],
                result["type_observed"].sel(type=name),
                look["marker"],
                color=look["color"],
                markersize=4,
            )
    ax.axvline(0, **style.REFERENCE)
    known = max(result["observed"].max().item() if "observed" in result else result.attrs["present"], 3)
    _count_axis(ax, cases.sel(quantile=high).max().item() > LOG_ABOVE * known if log is None else log)
    ylabel = f"Cases, with the {style.percent(high - low)} interval"
    return finish(ax, result, time_axis(ax, result, "Generations from now"), ylabel)


def _by_week(result: xr.Dataset, ax: Axes, log: bool | None) -> Axes:
    cases, past = result["cases"], result["observed"][-_WEEKS_SHOWN:]
    cases = cases.sel(quantile=list(QUANTILES)) if np.isin(QUANTILES, cases["quantile"]).all() else cases
    x = mdates.date2num(result["week_end"].values)
    # A single week is drawn as a block.
    _fan(
        ax,
        x if len(x) > 1 else x + np.array([-1, 1]),
        cases if len(x) > 1 else cases[[0, 0]],
        median="Median",
        bands=True,
    )
    ax.plot(mdates.date2num(past["past_date"].values), past, label="Observed", **style.OBSERVED)
    _count_axis(ax, cases.values.max() > LOG_ABOVE * past.values.max(initial=3) if log is None else log)
    style.date_ticks(ax)
    return finish(ax, result, "End of the week", "Cases in the week")


def what_if(result: xr.Dataset, ax: Axes | None = None, *, log: bool | None = None) -> Axes:
    """The cases to come under each scenario: the median, and a band between the quartiles if those are there.

    Parameters
    ----------
    result
        From `gw.what_if`.
    ax
        Where to draw. By default, in a new figure.
    log
        Whether the scale is logarithmic above 1. By default it is if the cases grow a great deal.

    Returns
    -------
    matplotlib.axes.Axes
    """
    cases, ax = checked(result, "what_if")["cases"], style.axes(ax)
    unit, (low, middle, high) = str(cases.dims[1]), _quartiles(cases)
    x = mdates.date2num(result["date"].values) if "date" in result.coords else result[unit].values
    for name, look in zip(result["scenario"].values, style.series(len(cases)), strict=True):
        own, averted = cases.sel(scenario=name), result["averted"].sel(scenario=name, quantile=middle).item()
        label = "No new measure" if name == NONE else f"{style.literal(name)}: {count(averted)} fewer"
        ax.fill_between(x, *own.sel(quantile=[low, high]).T, color=look["color"], alpha=0.13, linewidth=0)
        ax.plot(x, own.sel(quantile=middle), label=label, markevery=[-1], **look)
    wide = cases.sel(quantile=high).max().item() > LOG_ABOVE * max(
        cases.sel(quantile=high)[0, :7].max().item(), 3
    )
    _count_axis(ax, wide if log is None else log)
    ax.set_ylim(top=ax.get_ylim()[1] * (3 if ax.get_yscale() == "symlog" else 1.15))
    xlabel = time_axis(ax, result, f"{unit.capitalize()}s from now")
    ax.set_title(
        "The effects are assumed, and susceptibles are not used up",
        fontsize="small",
        y=1.05 if {"warning", "given"} & set(result.attrs) else 1,
    )
    return finish(
        ax, result, xlabel, f"Cases a {unit}, with the {style.percent(high - low)} interval", "upper left"
    )


def _quartiles(cases: xr.DataArray) -> list[float]:
    """The levels that are nearest to them."""
    levels = cases["quantile"].values
    return [levels[np.abs(levels - level).argmin()] for level in (0.25, 0.5, 0.75)]


def nowcast(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The latest counts so far, under a fan of what they will come to. `forecast` adds the days ahead.

    Parameters
    ----------
    result
        From `gw.nowcast`. Each pair of its quantiles that are mirror images makes a band.
    ax
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    filling = int((checked(result, "nowcast")["completeness"] < 0.95).sum())
    shown, ax = result.isel(day=slice(-max(_DAYS_SHOWN, filling + 7), None)), style.axes(ax)
    x = mdates.date2num(shown["date"].values) if "date" in shown.coords else shown["day"].values
    _fan(ax, x, shown["cases"], _NOWCAST, median="Nowcast", bands=True)
    ax.plot(x, shown["seen"], label="Seen so far", **style.OBSERVED)
    ax.set_ylim(bottom=0)
    style.whole_ticks(ax.yaxis)
    ylabel = "Cases on the day" if shown["day"][-2] == -1 else "Cases in the week"
    return finish(ax, result, time_axis(ax, result, "Days from now"), ylabel)


def _fan(
    ax: Axes,
    x: Any,
    cases: xr.DataArray,
    colours: tuple[str, str, str] = _FORECAST,
    median: str = "",
    bands: bool = False,
) -> None:
    """`median` is the label of the line, and `bands` whether those have labels."""
    levels = cases["quantile"].values
    pairs = [(low, high) for low in levels[levels < 0.5] for high in levels if abs(low + high - 1) < 1e-9]
    if not pairs and 0.5 not in levels:
        raise InputError("A fan chart needs the median, or a pair of quantiles such as 0.05 and 0.95.")
    for (low, high), shade in zip(
        pairs, np.linspace(to_rgb(colours[0]), to_rgb(colours[1]), len(pairs)), strict=True
    ):
        label = f"{style.percent(high - low)} interval" * bands
        ax.fill_between(
            x, cases.sel(quantile=low), cases.sel(quantile=high), color=shade, linewidth=0, label=label
        )
    if 0.5 in levels:
        ax.plot(
            x, cases.sel(quantile=0.5), "--" if colours is _NOWCAST else "-", color=colours[2], label=median
        )
