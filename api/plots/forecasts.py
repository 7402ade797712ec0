"""Fan charts of a forecast, of a nowcast, and of scenarios."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib import dates as mdates
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from gwbayes.data.checks import Floats
from gwbayes.data.daily.reports import WEEK
from gwbayes.data.errors import InputError
from gwbayes.inference.forecast.sums import summed
from gwbayes.inference.forecast.what_if import NONE
from gwbayes.inference.questions.subject import QUANTILES
from gwbayes.inference.summary.estimate import count
from gwbayes.models.axes import GROUP
from gwbayes.plots import style
from gwbayes.plots.results import LOG_ABOVE, check_result, finish, origin, time_axis

_DAYS_SHOWN = 35
_WEEKS_SHOWN = 12
_WITH_DELAY = style.WIDTH, 5.2
_FEW_CASES = 3  # A fan that starts below this is judged wide or narrow as if it started here.


class _Fan(NamedTuple):
    """The colours of a fan's widest band, its narrowest band and its median, and the dashes of that line."""

    outer: str
    inner: str
    median: str
    dashes: str


_FORECAST = _Fan(style.LIGHT, style.MEDIUM, style.DARK, "-")
_NOWCAST = _Fan(style.PALE, style.WARM, style.ACCENT, "--")


def forecast(result: xr.Dataset, ax: Axes | None = None, *, log: bool | None = None) -> Axes:
    """Draw a fan chart of the next generations, days or weeks, after those observed and any nowcast of them.

    Parameters
    ----------
    result
        From `gw.forecast`. Each pair of its quantiles that are mirror images makes a band. With types, each
        has its own line, and a band between the quartiles if those are there. Of several groups it draws the sum, and
        ``result.sel(group=name)`` gives one.
    ax
        Where to draw. By default, in a new figure.
    log
        Whether the scale is logarithmic above 1. By default it is if the fan is very wide.

    Returns
    -------
    matplotlib.axes.Axes
    """
    check_result(result, "forecast")
    ax = style.axes(ax)
    if GROUP in result.dims:
        ax.set_title("All groups together", loc="left", fontsize="small")
        result = summed(result)
    if "type_cases" in result:
        return _by_type(ax, result, log)
    if "week" in result.dims:
        return _by_week(ax, result, log)
    return _by_step(ax, result, log)


def what_if(result: xr.Dataset, ax: Axes | None = None, *, log: bool | None = None) -> Axes:
    """Draw the cases to come under each scenario: the median, and a band between the quartiles if those are there.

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
    check_result(result, "what_if")
    ax = style.axes(ax)
    cases = result["cases"]
    unit = "day" if "day" in cases.dims else "generation"
    x = _dates_or(result, unit)
    low, middle, high = _nearest_quartiles(cases)

    for name, look in zip(result["scenario"].values, style.series(result.sizes["scenario"]), strict=True):
        lower, median, upper = (cases.sel(scenario=name, quantile=level) for level in (low, middle, high))
        if name == NONE:
            label = "No new measure"
        else:
            averted = result["averted"].sel(scenario=name, quantile=middle).item()
            label = f"{style.literal(name)}: {count(averted)} fewer"
        ax.fill_between(x, lower, upper, color=look["color"], alpha=0.13, linewidth=0)
        ax.plot(x, median, label=label, markevery=[-1], **look)

    uppers = cases.sel(quantile=high)
    at_first = uppers.isel({"scenario": 0, unit: slice(WEEK)})
    _set_count_axis(ax, log, highest=uppers.max().item(), known=at_first.max().item())
    room_for_legend = 3 if ax.get_yscale() == "symlog" else 1.15
    ax.set_ylim(top=room_for_legend * style.top_of(ax))
    has_other_title = "warning" in result.attrs or "given" in result.attrs
    title = "The effects are assumed, and susceptibles are not used up"
    if "susceptible" in result.attrs:
        title = f"The effects are assumed, and {result.attrs['susceptible']:,} can still be infected"
    ax.set_title(title, fontsize="small", y=1.05 if has_other_title else 1)
    xlabel = time_axis(ax, result, f"{unit.capitalize()}s from now")
    ylabel = f"{_noun(result)} a {unit}, with the {style.interval_label(high - low)}"
    return finish(ax, result, xlabel, ylabel, "upper left")


def nowcast(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw the latest counts so far, under a fan of what they will come to. `forecast` adds the days ahead.

    Parameters
    ----------
    result
        From `gw.nowcast`. Each pair of its quantiles that are mirror images makes a band.
    ax
        Where to draw. By default in a new figure, which has `reporting_delay` below if the delay was learned.

    Returns
    -------
    matplotlib.axes.Axes
    """
    check_result(result, "nowcast")
    still_filling = int((result["completeness"] < 0.95).sum())
    shown = result.tail(day=max(_DAYS_SHOWN, still_filling + WEEK))
    if ax is None and "mean_delay" in result:
        ax, below = style.new_figure(_WITH_DELAY).subplots(2, sharex=True, height_ratios=(2, 1))
        reporting_delay(shown, below).set_title("", loc="right")
        nowcast(result, ax).set_xlabel("")
        return ax
    ax = style.axes(ax)
    x = _dates_or(shown, "day")
    _draw_fan(ax, x, shown["cases"], _NOWCAST, median="Nowcast", label_bands=True)
    ax.plot(x, shown["seen"], label="Seen so far", **style.OBSERVED)
    ax.set_ylim(bottom=0)
    style.whole_ticks(ax.yaxis)
    is_daily = shown["day"][-2] == -1
    ylabel = "Cases on the day" if is_daily else "Cases in the week"
    return finish(ax, result, time_axis(ax, result, "Days from now"), ylabel)


def reporting_delay(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw the mean delay from a case's date to its report over time, weekdays and holidays apart.

    Parameters
    ----------
    result
        From `gw.nowcast`, of data that were read by both dates.
    ax
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    check_result(result, "nowcast")
    if "mean_delay" not in result:
        raise InputError(
            "This nowcast holds no delay over time. Fit data with both dates of each case, from "
            "gw.Incidence.from_reports (--reported)."
        )
    ax = style.axes(ax)
    x = _dates_or(result, "day")
    lower = result["mean_delay_lower"]
    upper = result["mean_delay_upper"]
    ax.fill_between(x, lower, upper, color=style.LIGHT, linewidth=0, label=style.interval_label(0.9))
    ax.plot(x, result["mean_delay"], color=style.DARK)
    ax.set_ylim(0, 1.15 * max(upper.max().item(), 1))
    return finish(ax, result, time_axis(ax, result, "Days from now"), "Mean delay, in days")


def _by_step(ax: Axes, result: xr.Dataset, log: bool | None) -> Axes:
    """Draw a forecast by day or by generation, whose step 0 is the present."""
    unit = "day" if "day" in result.dims else "generation"
    now = origin(result)
    cases = result["cases"].copy()
    median = "Median"
    if "nowcast" in result:
        cases[0] = result["nowcast"].values[-1]
        median = "Forecast"
    _draw_fan(ax, now + result[unit].values, cases, _FORECAST, median, label_bands=True)
    known = _draw_past(ax, result, unit) if "observed" in result else result.attrs["present"]
    ax.axvline(now, **style.REFERENCE)
    if "below" in result.coords:
        for floor in result["below"].values:
            ax.axhline(floor, **style.REFERENCE)
    _set_count_axis(ax, log, highest=cases.values.max(), known=known)
    step = result.attrs.get("census", unit)
    xlabel = time_axis(ax, result, f"{step.capitalize()}s from now")
    return finish(ax, result, xlabel, _what_is_counted(result, unit))


def _draw_past(ax: Axes, result: xr.Dataset, unit: str) -> float:
    """Draw what was observed, with any true sizes or nowcast behind it, and return the largest of those."""
    if unit == "day":
        result = result.tail(past=max(_DAYS_SHOWN, 2 * result.sizes["day"]))
    x = origin(result) + result["past"].values
    largest = max(result.attrs["present"], result["observed"].max().item())
    label = "Observed"
    if "true_observed" in result:
        label = "Seen"
        if unit == "generation":
            largest = result["true_observed"].max().item()
            _draw_fan(ax, x, result["true_observed"], _FORECAST)
    if "nowcast" in result:
        label = "Seen so far"
        largest = result["nowcast"].max().item()
        _draw_fan(ax, x, result["nowcast"], _NOWCAST, median="Nowcast")
    ax.plot(x, result["observed"], label=label, clip_on=unit == "day", **style.OBSERVED)
    return largest


def _noun(result: xr.Dataset) -> str:
    return style.literal(result.attrs.get("stream", "cases")).capitalize()


def _what_is_counted(result: xr.Dataset, unit: str) -> str:
    if "census" in result.attrs:
        return "Individuals"
    if "stream" in result.attrs:
        return f"{_noun(result)} on the day"
    misses = "true_cases" in result
    if unit == "day":
        return "Seen cases on the day" if misses else "Cases on the day"
    return "True cases in the generation" if misses else "Cases in the generation"


def _by_type(ax: Axes, result: xr.Dataset, log: bool | None) -> Axes:
    cases = result["type_cases"]
    x = result["generation"].values
    low, middle, high = _nearest_quartiles(cases)
    for name, look in zip(result["type"].values, style.series(result.sizes["type"]), strict=True):
        lower, median, upper = (cases.sel(type=name, quantile=level) for level in (low, middle, high))
        ax.fill_between(x, lower, upper, color=look["color"], alpha=0.15, linewidth=0)
        ax.plot(x, median, label=style.literal(name), markevery=[0], **look)
        if "type_observed" in result:
            observed = result["type_observed"].sel(type=name)
            ax.plot(result["past"], observed, look["marker"], color=look["color"], markersize=4)
    ax.axvline(0, **style.REFERENCE)
    known = result["observed"].max().item() if "observed" in result else result.attrs["present"]
    _set_count_axis(ax, log, highest=cases.sel(quantile=high).max().item(), known=known)
    ylabel = f"Cases, with the {style.interval_label(high - low)}"
    return finish(ax, result, time_axis(ax, result, "Generations from now"), ylabel)


def _by_week(ax: Axes, result: xr.Dataset, log: bool | None) -> Axes:
    cases = result["cases"]
    if np.isin(QUANTILES, cases["quantile"]).all():
        cases = cases.sel(quantile=list(QUANTILES))  # The hubs' 23 would make too many bands.
    x = mdates.date2num(result["week_end"].values)
    if len(x) == 1:  # A single week is drawn as a block.
        x = x + np.array([-1, 1])
        cases = cases.isel(week=[0, 0])
    _draw_fan(ax, x, cases, _FORECAST, median="Median", label_bands=True)
    past = result["observed"].tail(past=_WEEKS_SHOWN)
    ax.plot(mdates.date2num(past["past_date"].values), past, label="Observed", **style.OBSERVED)
    _set_count_axis(ax, log, highest=cases.values.max(), known=past.fillna(0).values.max(initial=0))
    style.date_ticks(ax)
    return finish(ax, result, "End of the week", f"{_noun(result)} in the week")


def _draw_fan(
    ax: Axes, x: Floats, cases: xr.DataArray, fan: _Fan, median: str = "", label_bands: bool = False
) -> None:
    """Draw a band for each pair of quantiles that are mirror images, and a line with the label `median`."""
    levels = cases["quantile"].values
    pairs = [(low, high) for low in levels[levels < 0.5] for high in levels if abs(low + high - 1) < 1e-9]
    if not pairs and 0.5 not in levels:
        raise InputError("A fan chart needs the median, or a pair of quantiles such as 0.05 and 0.95.")
    shades = np.linspace(to_rgb(fan.outer), to_rgb(fan.inner), len(pairs))
    for (low, high), shade in zip(pairs, shades, strict=True):
        label = style.interval_label(high - low) if label_bands else ""
        ax.fill_between(
            x, cases.sel(quantile=low), cases.sel(quantile=high), color=shade, linewidth=0, label=label
        )
    if 0.5 in levels:
        ax.plot(x, cases.sel(quantile=0.5), fan.dashes, color=fan.median, label=median)


def _set_count_axis(ax: Axes, log: bool | None, highest: float, known: float) -> None:
    """Start the y axis at 0. Unless `log` says, it is logarithmic if the fan rises far above what is known."""
    if log is None:
        log = highest > LOG_ABOVE * max(known, _FEW_CASES)
    if log:
        style.log_counts(ax)
    else:
        style.whole_ticks(ax.yaxis)
    ax.set_ylim(0, max(style.top_of(ax), 1))


def _dates_or(result: xr.Dataset, unit: str) -> Floats:
    """Return the places of the steps on the x axis: their dates, or else their numbers."""
    if "date" in result.coords:
        return mdates.date2num(result["date"].values)
    return result[unit].values


def _nearest_quartiles(cases: xr.DataArray) -> list[float]:
    """Return the levels of the result that are nearest to 0.25, 0.5 and 0.75."""
    levels = cases["quantile"].values
    return [levels[np.abs(levels - level).argmin()] for level in (0.25, 0.5, 0.75)]
