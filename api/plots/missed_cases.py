"""The cases that nobody saw: how many they were, and how much their share matters."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from gwbayes.data.checks import Floats, Ints, probability
from gwbayes.data.errors import InputError
from gwbayes.inference.posterior import Posterior
from gwbayes.models.compat import Fit
from gwbayes.plots import style
from gwbayes.plots.timeline import Timeline, draw_dividers, draw_stairs

_SENSITIVITY_SIZE = 9.0, 6.2
_EVEN = 100.0  # A dispersion past this is drawn here: such spread is no more uneven than a Poisson's.


class _Seen(NamedTuple):
    """The cases seen in each generation or day, the first position of each outbreak, and which unit that is."""

    cases: Floats
    starts: Ints
    unit: str


class _Panel(NamedTuple):
    """A quantity to draw against the share seen: its name in the table, the column of its line, and its label."""

    quantity: str
    column: str
    label: str


_M = _Panel("m", "m_median", "Mean offspring, $m$")
_SUPERCRITICAL = _Panel("p_supercritical", "p_supercritical", "$P(m > 1)$")
_Q = _Panel("q", "q_mean", "Extinction probability, $q$")
_DISPERSION = _Panel("dispersion", "dispersion_median", "Dispersion (low is uneven)")


def true_cases(
    fit: Fit, ax: Axes | None = None, *, interval: float = 0.9, var_name: str | None = None
) -> Axes:
    """Draw the true size of each generation or day, above the cases that were seen; on dates if the data have them.

    Parameters
    ----------
    fit
        A fit of generation totals, or of cases by day, with a `detection`.
    ax
        Where to draw. By default, in a new figure.
    interval
        The probability of the outer band. The inner one holds 50%.
    var_name
        The variable that holds the offspring law in a model of your own, if that is not `pi`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    posterior = Posterior.of(fit, var_name)
    interval = probability("interval", interval, ends=False)
    data = posterior.required_record("This plot").data
    seen = _seen_cases(posterior)
    periods = len(seen.cases)
    true = posterior.model.true_cases[:, :periods]
    ax = style.axes(ax)

    timeline = Timeline.of(data.source, periods)
    draw_stairs(ax, timeline.edges, true, interval, median="True, median", counts=True)
    points: style.Look = style.OBSERVED | {"markersize": np.clip(200 / periods, 1.5, 4)}
    ax.plot(timeline.centres, seen.cases, label="Seen", clip_on=False, **points)
    draw_dividers(ax, timeline.edges[seen.starts])

    timeline.set_axis(ax)
    ax.set_ylim(0, 1.25 * style.top_of(ax))
    style.whole_ticks(ax.yaxis)
    if timeline.dated:
        xlabel = ""
    elif len(seen.starts) == 1:
        xlabel = seen.unit
    else:
        xlabel = f"{seen.unit}s, one outbreak after another"
    return style.finish(ax, xlabel, "Cases", "upper left", columns=2)


def detection_sensitivity(table: pd.DataFrame, ax: style.SeveralAxes | None = None) -> style.AxesArray:
    """Draw m, P(m > 1), q and the dispersion against the share of cases seen. A hollow mark did not converge.

    Parameters
    ----------
    table
        From `gw.detection_sensitivity`.
    ax
        Four axes, in a list or an array. By default a new figure of two by two.

    Returns
    -------
    ndarray of matplotlib.axes.Axes
    """
    if not (isinstance(table, pd.DataFrame) and {"detection", "m_median", "converged"} <= set(table)):
        raise InputError(
            "This plot takes the result of gw.detection_sensitivity, with at least one share that could be fitted."
        )
    panels = style.four_axes(ax, _SENSITIVITY_SIZE, "This plot")
    first, second, third, last = map(style.axes, panels.flat)
    fitted = table[table["m_median"].notna()]

    _draw_against_share(first, fitted, _M, labelled=True, interval=table.attrs.get("interval"))
    first.axhline(1, **style.REFERENCE)

    _draw_against_share(second, fitted, _SUPERCRITICAL)
    second.set_ylim(0, 1.02)
    second.axhline(0.5, **style.REFERENCE)

    if _Q.column in table:
        _draw_against_share(third, fitted, _Q)
        third.set_ylim(0, 1.02)
    else:
        _say_untold(third, "q")

    if _DISPERSION.column in table:
        capped = fitted.filter(regex="^dispersion_").clip(upper=_EVEN)
        _draw_against_share(last, fitted.assign(**capped), _DISPERSION)
        _set_dispersion_axis(last)
    else:
        _say_untold(last, "the dispersion")
    return panels


def _seen_cases(posterior: Posterior) -> _Seen:
    if hidden := posterior.hidden:
        cases = np.where(hidden.counted, hidden.seen, np.nan)
        return _Seen(cases, np.flatnonzero(hidden.time == 0), "Generation")
    if posterior.daily and "true_cases" in posterior.daily.dims:
        return _Seen(posterior.daily.joined("daily_counts"), posterior.daily.starts[:-1], "Day")
    raise InputError(
        "This fit has no hidden sizes. Give a detection to generation totals, or to cases by day."
    )


def _draw_against_share(
    ax: Axes, table: pd.DataFrame, panel: _Panel, labelled: bool = False, interval: float | None = None
) -> None:
    """Draw a line with its band for each group. The panel that is `labelled` has the legend for all four."""
    groups = list(table.groupby("group", sort=False)) if "group" in table else [(None, table)]
    for (group, rows), look in zip(groups, style.series(len(groups)), strict=True):
        line_label = None
        band_label = None
        if labelled and group is not None:
            line_label = style.literal(group)
        elif labelled and interval:
            band_label = style.interval_label(interval)

        shares = rows["detection"]
        values = rows[panel.column]
        if f"{panel.quantity}_lower" in rows:
            lower = rows[f"{panel.quantity}_lower"]
            upper = rows[f"{panel.quantity}_upper"]
            ax.fill_between(
                shares, lower, upper, color=look["color"], alpha=0.16, linewidth=0, label=band_label
            )
        ax.plot(shares, values, label=line_label, clip_on=False, **look)
        doubtful = ~rows["converged"]
        hollow: style.Look = look | {"linestyle": "none", "markerfacecolor": "white"}
        ax.plot(shares[doubtful], values[doubtful], clip_on=False, in_layout=False, **hollow)
    ax.set_xlim(0, 1.02)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    style.finish(ax, "Share of cases seen", panel.label)


def _set_dispersion_axis(ax: Axes) -> None:
    ax.set_yscale("log")
    ax.set_ylim(top=1.3 * min(style.top_of(ax), _EVEN))
    ax.yaxis.set_major_formatter(lambda value, _: f"{value:g}+" if value == _EVEN else f"{value:g}")
    bottom, top = ax.get_ylim()
    within_a_decade = top < 10 * bottom
    ax.yaxis.set_minor_formatter("{x:g}" if within_a_decade else "")


def _say_untold(ax: Axes, quantity: str) -> None:
    ax.text(0.5, 0.5, f"Surveillance reports cannot tell {quantity}", ha="center")
    ax.set_axis_off()
