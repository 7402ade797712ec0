"""The cases that nobody saw: how many they were, and how much their share matters."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates as mdates
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter
from numpy.typing import NDArray

from gwbayes.data.checks import probability
from gwbayes.data.errors import InputError
from gwbayes.inference.posterior import Posterior
from gwbayes.models.compat import Fit
from gwbayes.plots import style

SENSITIVITY_SIZE = 9.0, 6.2
_EVEN = 100.0  # A dispersion past this is drawn here: such spread is no more uneven than a Poisson's.
_PANELS = {
    "m": "Mean offspring, $m$",
    "p_supercritical": "$P(m > 1)$",
    "q": "Extinction probability, $q$",
    "dispersion": "Dispersion (low is uneven)",
}


def true_cases(
    fit: Fit, ax: Axes | None = None, *, interval: float = 0.9, var_name: str | None = None
) -> Axes:
    """The true size of each generation or day, above the cases that were seen; on dates if the data have them.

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
    posterior, interval = Posterior.of(fit, var_name), probability("interval", interval, ends=False)
    data = posterior.required_record("This plot").data
    if posterior.hidden:
        seen, starts = (
            np.where(posterior.hidden.counted, posterior.hidden.seen, np.nan),
            np.flatnonzero(posterior.hidden.time == 0),
        )
    elif posterior.daily and "true_cases" in posterior.daily.dims:
        seen, starts = posterior.daily.joined("daily_counts"), posterior.daily.starts[:-1]
    else:
        raise InputError(
            "This fit has no hidden sizes. Give a detection to generation totals, or to cases by day."
        )
    true, ax = posterior.true_cases[:, : len(seen)], style.axes(ax)
    if dated := (dates := data.source.dates) is not None and len(dates) == len(seen):
        edges = mdates.date2num(np.append(dates, dates[-1] + (dates[-1] - dates[-2])))
    else:
        edges = np.arange(len(seen) + 1) - 0.5
    for level, colour in sorted({0.5: style.MEDIUM, interval: style.LIGHT}.items(), reverse=True):
        lower, upper = np.quantile(true, style.tails(level), axis=0, method="inverted_cdf")
        ax.stairs(
            upper, edges, baseline=lower, fill=True, color=colour, label=f"{style.percent(level)} interval"
        )
    ax.stairs(
        np.median(true, axis=0), edges, baseline=None, color=style.DARK, linewidth=1.6, label="True, median"
    )
    (points,) = ax.plot((edges[1:] + edges[:-1]) / 2, seen, label="Seen", clip_on=False, **style.OBSERVED)
    points.set_markersize(float(np.clip(200 / len(seen), 1.5, 4)))
    for start in starts[1:] if len(starts) <= 40 else ():
        ax.axvline(edges[start], **style.REFERENCE)
    ax.set(xlim=(edges[0], edges[-1]), ylim=(0, 1.25 * ax.get_ylim()[1]))
    style.whole_ticks(ax.yaxis)
    if dated:
        style.date_ticks(ax)
    else:
        style.whole_ticks(ax.xaxis)
    unit = "Generation" if posterior.hidden else "Day"
    xlabel = "" if dated else unit if len(starts) == 1 else f"{unit}s, one outbreak after another"
    return style.finish(ax, xlabel, "Cases", "upper left", columns=2)


def detection_sensitivity(table: pd.DataFrame, ax: Any = None) -> NDArray[np.object_]:
    """m, P(m > 1), q and the dispersion against the share of cases seen. A hollow mark did not converge.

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
    if ax is None:
        from matplotlib import pyplot as plt

        ax = plt.subplots(2, 2, figsize=SENSITIVITY_SIZE, layout="constrained")[1]
    if (axes := np.asarray(ax, dtype=object)).size != len(_PANELS):
        raise InputError(f"This plot needs four axes, but got {axes.size}. Use plt.subplots(2, 2).")
    for panel, name in zip(axes.flat, _PANELS, strict=True):
        _against_share(style.axes(panel), table[table["m_median"].notna()], name, table.attrs.get("interval"))
    return axes


def _against_share(ax: Axes, table: pd.DataFrame, name: str, interval: float | None) -> None:
    centre = {"p_supercritical": name, "q": "q_mean"}.get(name, f"{name}_median")
    if centre not in table:
        ax.text(
            0.5,
            0.5,
            f"Surveillance reports cannot tell {'q' if name == 'q' else 'the dispersion'}",
            ha="center",
        )
        ax.set_axis_off()
        return
    groups = list(table.groupby("group", sort=False)) if "group" in table else [(None, table)]
    for (group, rows), look in zip(groups, style.series(len(groups)), strict=True):
        x, y = rows["detection"], rows[centre].clip(upper=_EVEN if name == "dispersion" else None)
        if f"{name}_lower" in rows:
            ends = (
                rows[f"{name}_{end}"].clip(upper=_EVEN if name == "dispersion" else None)
                for end in ("lower", "upper")
            )
            label = (
                f"{style.percent(interval)} interval" if interval and group is None and name == "m" else None
            )
            ax.fill_between(x, *ends, color=look["color"], alpha=0.16, linewidth=0, label=label)
        ax.plot(
            x,
            y,
            label=style.literal(group) if group is not None and name == "m" else None,
            clip_on=False,
            **look,
        )
        doubtful = ~rows["converged"]
        hollow: dict[str, Any] = look | {"linestyle": "none", "markerfacecolor": "white"}
        ax.plot(x[doubtful], y[doubtful], clip_on=False, in_layout=False, **hollow)
    if name == "dispersion":
        ax.set_yscale("log")
        ax.set_ylim(top=min(1.3 * ax.get_ylim()[1], 1.3 * _EVEN))
        ax.yaxis.set_major_formatter(lambda value, _: f"{value:g}+" if value == _EVEN else f"{value:g}")
        narrow = np.ptp(np.log10(ax.get_ylim())) < 1
        ax.yaxis.set_minor_formatter(lambda value, _: f"{value:g}" if narrow else "")
    elif name != "m":
        ax.set_ylim(0, 1.02)
    if name in ("m", "p_supercritical"):
        ax.axhline(1 if name == "m" else 0.5, **style.REFERENCE)
    ax.set_xlim(0, 1.02)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    style.finish(ax, "Share of cases seen", _PANELS[name])
