"""Whether an outbreak is over, and what would end it. Each plot takes the result of the function of its name."""

import math

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from gwbayes.data.base import counted
from gwbayes.data.checks import Floats
from gwbayes.plots import style
from gwbayes.plots.results import Curve, check_result, finish, interval_label, origin, time_axis, wrong_result

_MEASURES = {"isolate": "Cases isolated", "stop": "Transmissions stopped"}


def outbreak_over(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw the chance of no further case after each further quiet day, and the day on which it passes the level.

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
    check_result(result, "outbreak_over")
    ax = style.axes(ax)
    p_over = Curve.of(result["p_over_given_law"])
    days = origin(result) + result["day"].values
    level = result.attrs["level"]
    ax.fill_between(
        days, p_over.lower, p_over.upper, color=style.LIGHT, linewidth=0, label=interval_label(result)
    )
    ax.plot(days, p_over.mean, color=style.DARK, label="Posterior mean", clip_on=False)
    ax.axhline(level, **style.REFERENCE)

    first = result["first_day"].item()
    when = f"after {counted(first, 'day')}" if first else "now"
    if "first_date" in result.attrs:
        when += f" ({result.attrs['first_date']})"
    passing = slice(first, first + 1)  # Empty if that day is past those of the result.
    label = f"Above {style.percent(level)} {when}"
    ax.plot(days[passing], p_over.mean[passing], label=label, clip_on=False, **style.OBSERVED)

    ax.set_ylim(0, 1.02)
    xlabel = time_axis(ax, result, "Further days without a case") or "Without a case until"
    return finish(ax, result, xlabel, "Probability of no further case", "lower right")


def control(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw the chance of extinction against the effort put into each measure, and P(m > 1) under either.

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
    check_result(result, "control")
    ax = style.axes(ax)
    efforts = np.atleast_1d(result["effort"])
    measures = np.atleast_1d(result["measure"])
    for measure, look in zip(measures, style.series(len(measures)), strict=True):
        own = result.sel(measure=measure) if len(measures) > 1 else result
        p_extinct = Curve.of(own["p_extinct"])
        label = _MEASURES[measure]
        if p_extinct.uncertain:
            label += f", with {interval_label(result)}"
        _draw_measure(ax, efforts, p_extinct, label, look)

    is_one_effort = len(efforts) == 1
    p_supercritical = np.atleast_1d(result["p_supercritical"])
    ax.plot(
        efforts, p_supercritical, label="$P(m > 1)$", marker="x" if is_one_effort else "", **style.REFERENCE
    )
    ax.set_ylim(-0.02, 1.02)
    if is_one_effort:
        ax.set_xlim(-0.02, 1.02)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ylabel = f"Probability of extinction from {counted(result.attrs['introductions'], 'case')}"
    return finish(ax, result, "Effort: share of cases isolated, or of transmissions stopped", ylabel)


def control_effort(result: pd.Series, ax: Axes | None = None) -> Axes:
    """Draw P(m > 1) against the share of transmission prevented, with the least effort that brings it to the level.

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
        raise wrong_result("control_effort")
    ax = style.axes(ax)
    critical = np.array(result.attrs["critical_quantiles"])
    most_effort = np.clip(1.2 * critical[-2], 0.1, 1.0)
    efforts = np.linspace(0, most_effort, 400)
    p_supercritical = (critical > efforts[:, None]).mean(axis=1)
    ax.plot(efforts, p_supercritical, color=style.DARK, clip_on=False)
    ax.axhline(result["level"], label=f"Level that is accepted: {result['level']:g}", **style.REFERENCE)

    effort = result["effort"]
    needed = f"{math.ceil(100 * effort)}%" if effort else "none"
    label = f"Least effort: {needed}"
    ax.plot(effort, result["p_supercritical_after"], label=label, clip_on=False, **style.OBSERVED)
    ax.set(xlim=(0, most_effort), ylim=(0, 1.02))
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return finish(ax, result, "Effort: share of transmission prevented", "$P(m > 1)$", "upper right")


def _draw_measure(ax: Axes, efforts: Floats, p_extinct: Curve, label: str, look: style.Look) -> None:
    """Draw one measure's line, with its interval as a band; or at a single effort, as a bar."""
    line: style.Look = {"color": look["color"], "linestyle": look["linestyle"]}
    ax.plot(efforts, p_extinct.mean, label=label, markevery=1 + len(efforts) // 12, **look)
    if len(efforts) == 1:
        ax.vlines(efforts, p_extinct.lower, p_extinct.upper, **line)
    elif p_extinct.uncertain:
        ax.fill_between(
            efforts, p_extinct.lower, p_extinct.upper, color=look["color"], alpha=0.13, linewidth=0
        )
        for end in p_extinct.lower, p_extinct.upper:
            ax.plot(efforts, end, linewidth=0.6, **line)
