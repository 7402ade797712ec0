"""The path of m."""

from typing import Any

import numpy as np
from matplotlib import dates as mdates
from matplotlib.axes import Axes
from numpy.typing import NDArray

from gwbayes.data.checks import probability
from gwbayes.data.errors import InputError
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.questions.nowcast import PATHS, eventual_counts
from gwbayes.models.compat import Fit
from gwbayes.models.varying.split import in_time
from gwbayes.plots import style

PATH_SIZE = 7.0, 5.6
_HEIGHTS = 3.0, 1.0, 1.4
_LOG_ABOVE = 8  # Bands that span more than this factor are drawn on a log scale.


def path(
    fit: Fit, ax: Any = None, *, interval: float = 0.9, var_name: str | None = None
) -> NDArray[np.object_]:
    """m over time with its bands, then P(m > 1), then the counts; on dates if the data have them.

    The m of a generation is what its cases went on to cause, so the last generation has a count and no m. The m of
    a day is that of the cases who came on it, or with a delay were infected on it.

    Parameters
    ----------
    fit
        A fit in which m changes over time, as under `gw.varying.Walk`.
    ax
        Three axes, or one to be divided in three. By default a new figure.
    interval
        The probability of the outer band. The inner one holds 50%.
    var_name
        The variable that holds the offspring law in a model of your own, if that is not `pi`.

    Returns
    -------
    ndarray of matplotlib.axes.Axes
        From the top down.
    """
    posterior, interval = Posterior.of(fit, var_name), probability("interval", interval, ends=False)
    if posterior.varying.dimension != "time":
        raise InputError("In this fit m does not change over time. Fit with varying=gw.varying.Walk().")
    data, m = posterior.required_record("The path").data, posterior.path
    top, middle, bottom = _three(ax)
    days = posterior.incidence
    if days:
        counts = np.repeat(np.nan_to_num(days.counts) / days.period, days.period).tolist()
    else:
        split = in_time(data)
        seen = np.array([period.face_value.total_parents for period in split.periods])
        if posterior.hidden:
            np.add.at(seen, split.of_hidden, posterior.hidden.seen[posterior.hidden.born - 1])
        counts = [*seen, data.last_size or 0]
    if dated := (dates := data.source.dates) is not None and len(dates) == len(counts):
        edges = mdates.date2num(np.append(dates, dates[-1] + (dates[-1] - dates[-2])))
    else:
        edges = np.arange(len(counts) + 1) - 0.5
    known = edges[: m.shape[1] + 1]

    for level, colour in sorted({0.5: style.MEDIUM, interval: style.LIGHT}.items(), reverse=True):
        lower, upper = np.quantile(m, style.tails(level), axis=0)
        top.stairs(
            upper,
            known,
            baseline=lower,
            fill=True,
            color=colour,
            label=f"{style.percent(level)} interval",
        )
    top.stairs(np.median(m, axis=0), known, baseline=None, color=style.DARK, linewidth=1.6, label="Median")
    top.axhline(1, **style.REFERENCE)
    low, high = np.quantile(m, style.tails(interval), axis=0)
    if 0.01 < low.min() < high.max() / _LOG_ABOVE:
        top.set_yscale("log", base=2)
        top.yaxis.set_major_formatter("{x:g}")
        top.set_ylim(min(low.min(), 1) / 1.1, 1.1 * max(high.max(), 1))
    else:
        top.set_ylim(0, 1.25 * max(high.max(), 1))
    if days and (first := days.little_known_from) is not None:
        for panel in top, middle:
            label = "Little known yet" * (panel is top)
            panel.axvspan(
                edges[first], edges[-1], facecolor="none", edgecolor="#999999", hatch="///", lw=0, label=label
            )
    style.finish(top, "", "Reproduction number, $R = m$" if days else "Mean offspring, $m$")

    middle.stairs((m > 1).mean(axis=0), known, baseline=None, color=style.DARK, linewidth=1.6, clip_on=False)
    middle.axhline(0.5, **style.REFERENCE)
    middle.set(ylim=(-0.05, 1.05), yticks=[0, 0.5, 1], ylabel="$P(m > 1)$")

    if days:
        if not days.completeness.whole:
            eventual = np.median(eventual_counts(posterior, days, PATHS, np.random.default_rng(0)), axis=0)
            bottom.stairs(
                np.repeat(eventual / days.period, days.period),
                edges,
                fill=True,
                color=style.WARM,
                label="Still to come",
            )
            bottom.legend(loc="upper left", fontsize="small", frameon=False)
        bottom.stairs(counts, edges, fill=True, color=style.MEDIUM)
    else:
        look: dict[str, Any] = {"color": style.MEDIUM, "edgecolor": "white", "linewidth": 0.5}
        bottom.bar(edges[:-1], counts, np.diff(edges), align="edge", **look)
    bottom.set(
        xlabel="" if dated else data.time_unit.capitalize(),
        ylabel=data.counted(f"{data.source.member}s{' a day' * bool(days)}").capitalize(),
    )
    for panel in top, middle, bottom:
        panel.set_xlim(edges[0], edges[-1])
        panel.tick_params(labelbottom=panel is bottom)
        if dated:
            style.date_ticks(panel, year=panel is bottom)
        else:
            style.whole_ticks(panel.xaxis)
    return np.array([top, middle, bottom], dtype=object)


def _three(ax: Any) -> list[Axes]:
    if ax is None or isinstance(ax, Axes):
        whole = style.axes(ax, PATH_SIZE)
        if (place := whole.get_subplotspec()) is None:
            raise InputError("These axes are in no grid, so they cannot be divided. Give three.")
        ax = place.subgridspec(3, 1, height_ratios=_HEIGHTS).subplots(sharex=True)
        whole.remove()
    if np.size(ax) != 3:
        raise InputError(f"The path needs one or three axes, but got {np.size(ax)}. Use plt.subplots(3).")
    return [style.axes(one) for one in np.ravel(ax)]
