"""The path of m."""

import numpy as np
from matplotlib.axes import Axes

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats, probability
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.errors import InputError
from gwbayes.inference.narrowing import of_group
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.questions.nowcast import PATHS, eventual_counts
from gwbayes.models.axes import TIME
from gwbayes.models.compat import Fit
from gwbayes.models.split import in_time
from gwbayes.models.varying.shared_path import SharedPath
from gwbayes.plots import style
from gwbayes.plots.group_paths import draw_group_paths
from gwbayes.plots.timeline import Timeline, draw_stairs

PATH_SIZE = 7.0, 5.6
_HEIGHTS = 3.0, 1.0, 1.4
_LOG_ABOVE = 8  # Bands that span more than this factor are drawn on a log scale.
_HATCHED: style.Look = {"facecolor": "none", "edgecolor": "#999999", "hatch": "///", "linewidth": 0}


def path(
    fit: Fit,
    ax: Axes | style.SeveralAxes | None = None,
    *,
    interval: float = 0.9,
    group: str | None = None,
    var_name: str | None = None,
) -> style.AxesArray:
    """Draw m over time with its bands, then P(m > 1), then the counts; on dates if the data have them.

    The m of a generation is what its cases went on to cause, so the last generation has a count and no m. The m of
    a day is that of the cases who came on it, or with a delay were infected on it.

    Parameters
    ----------
    fit
        A fit in which m changes over time, as under `gw.varying.Walk`. Groups that share a path each get a line.
    ax
        Three axes, or one to be divided in three. By default a new figure.
    interval
        The probability of the outer band. The inner one holds 50%.
    group
        Which group to draw, if not all.
    var_name
        The variable that holds the offspring law in a model of your own, if that is not `pi`.

    Returns
    -------
    ndarray of matplotlib.axes.Axes
        From the top down.
    """
    posterior = of_group(Posterior.of(fit, var_name), group)
    interval = probability("interval", interval, ends=False)
    if TIME not in posterior.varying.axes:
        raise InputError("In this fit m does not change over time. Fit with varying=gw.varying.Walk().")
    if posterior.group_names and (shared := posterior.varying.part(SharedPath)):
        panels = _three_panels(ax)
        draw_group_paths(panels, posterior, shared, interval)
        return np.array(panels, dtype=object)
    data = posterior.required_record("The path").data
    days = posterior.incidence
    m = posterior.all_laws.path
    counts = np.nan_to_num(days.daily_counts) if days else _generation_sizes(posterior, data)
    timeline = Timeline.of(data.source, len(counts))
    edges = timeline.edges
    top, middle, bottom = _three_panels(ax)

    edges_with_m = edges[: m.shape[1] + 1]
    _draw_m(top, edges_with_m, m, interval)
    _draw_p_supercritical(middle, edges_with_m, m)
    if days and days.little_known_from is not None:
        start = edges[days.little_known_from]
        top.axvspan(start, edges[-1], label="Little known yet", **_HATCHED)
        middle.axvspan(start, edges[-1], **_HATCHED)
    style.finish(top, "", "Reproduction number, $R = m$" if days else "Mean offspring, $m$")

    counted = f"{data.source.member}s"
    if days:
        counted += " a day"
        _draw_still_to_come(bottom, edges, posterior, days)
        bottom.stairs(counts, edges, fill=True, color=style.MEDIUM)
    else:
        widths = np.diff(edges)
        bottom.bar(
            edges[:-1], counts, widths, align="edge", color=style.MEDIUM, edgecolor="white", linewidth=0.5
        )
    bottom.set_xlabel("" if timeline.dated else data.time_unit.capitalize())
    bottom.set_ylabel(data.counted(counted).capitalize())

    for panel in top, middle, bottom:
        panel.tick_params(labelbottom=panel is bottom)
        timeline.set_axis(panel, year=panel is bottom)
    return np.array([top, middle, bottom], dtype=object)


def _generation_sizes(posterior: Posterior, data: Data) -> Floats:
    """Return the cases seen in each generation, over all outbreaks."""
    split = in_time(data)
    parents = np.array([period.face_value.total_parents for period in split.periods])
    if hidden := posterior.hidden:
        np.add.at(parents, split.of_hidden, hidden.seen[hidden.born - 1])
    return np.append(parents, data.last_size or 0)


def _draw_m(ax: Axes, edges: Floats, m: Floats, interval: float) -> None:
    draw_stairs(ax, edges, m, interval, median="Median")
    ax.axhline(1, **style.REFERENCE)
    lower, upper = np.quantile(m, style.tails(interval), axis=0)
    lowest = lower.min()
    highest = upper.max()
    if 0.01 < lowest < highest / _LOG_ABOVE:
        ax.set_yscale("log", base=2)
        ax.yaxis.set_major_formatter("{x:g}")
        ax.set_ylim(min(lowest, 1) / 1.1, 1.1 * max(highest, 1))
    else:
        ax.set_ylim(0, 1.25 * max(highest, 1))


def _draw_p_supercritical(ax: Axes, edges: Floats, m: Floats) -> None:
    ax.stairs((m > 1).mean(axis=0), edges, baseline=None, color=style.DARK, linewidth=1.6, clip_on=False)
    ax.axhline(0.5, **style.REFERENCE)
    ax.set(ylim=(-0.05, 1.05), yticks=[0, 0.5, 1], ylabel="$P(m > 1)$")


def _draw_still_to_come(ax: Axes, edges: Floats, posterior: Posterior, days: Incidence) -> None:
    """Draw what the counts will come to, if the latest are incomplete."""
    if days.completeness.whole:
        return
    eventual = np.median(eventual_counts(posterior, days, PATHS, np.random.default_rng(0)), axis=0)
    by_day = np.repeat(eventual / days.period, days.period)
    ax.stairs(by_day, edges, fill=True, color=style.WARM, label="Still to come")
    ax.legend(loc="upper left", fontsize="small", frameon=False)


def _three_panels(ax: Axes | style.SeveralAxes | None) -> list[Axes]:
    """Return the three axes that were given, or divide one in three."""
    if ax is None or isinstance(ax, Axes):
        whole = style.axes(ax, PATH_SIZE)
        place = whole.get_subplotspec()
        if place is None:
            raise InputError("These axes are in no grid, so they cannot be divided. Give three.")
        ax = place.subgridspec(3, 1, height_ratios=_HEIGHTS).subplots(sharex=True)
        whole.remove()
    panels = np.asarray(ax, dtype=object).ravel()
    if len(panels) != 3:
        raise InputError(f"The path needs one or three axes, but got {len(panels)}. Use plt.subplots(3).")
    return [style.axes(panel) for panel in panels]
