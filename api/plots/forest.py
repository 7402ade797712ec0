"""Forest plots: of many series, and of the effects of a regression."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import Locator, LogLocator, MaxNLocator, NullFormatter

from gwbayes.data.checks import Floats, probability
from gwbayes.data.errors import InputError
from gwbayes.inference.narrowing import batch_of
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.summary.effects import effects_of
from gwbayes.inference.summary.summary import summarize
from gwbayes.models.compat import Fit
from gwbayes.models.varying import Regression
from gwbayes.plots import style
from gwbayes.plots.results import remark

_NEEDED = "group", "prior", "converged", "interval"
_LABELS = {
    "m": "Mean number of offspring, $m$",
    "q": "Extinction probability from one case, $q$",
    "offspring_var": "Offspring variance",
}
_WIDTH = style.WIDTH + 0.5
_TALLEST = 60.0  # Inches.
_LOG_ABOVE = 100  # Intervals that together span more than this factor are drawn on a log scale.


def forest(
    table: pd.DataFrame | Fit,
    ax: Axes | None = None,
    *,
    quantity: str = "m",
    sort: bool = True,
    var_name: str | None = None,
) -> Axes:
    """Draw the posterior median and interval of each group.

    A fit that did not converge has a hollow marker, and a group that failed keeps its line and says so.

    Parameters
    ----------
    table
        From `fit_many`, or a fit with `Groups`, or `to_frame` of its summary, or a batch of laws. Tables
        under different priors, joined by ``pd.concat``, are drawn side by side. A fit with a `Regression` gets
        `effects`.
    ax
        Where to draw. By default, in a new figure that is as tall as the groups need.
    quantity
        "m", "q", "offspring_var", or a parameter of the prior, such as "dispersion".
    sort
        Whether to put the largest at the top. Otherwise the groups keep the order of the table.
    var_name
        The variable that holds the offspring law in a model of your own, if that is not `pi`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    is_fit = isinstance(table, Posterior) or hasattr(table, "posterior")
    if is_fit and not isinstance(table, pd.DataFrame):
        posterior = Posterior.of(table, var_name)
        if posterior.varying.part(Regression) and not posterior.group_names:
            return effects(posterior, ax)
        table = _table_of(posterior)
    rows = _rows(table, quantity)
    groups = _groups_in_order(rows, sort)
    priors = rows.groupby("prior", sort=False)
    height = min(1.6 + len(groups) * (0.14 + 0.09 * len(priors)), _TALLEST)
    ax = style.axes(ax, (_WIDTH, height))

    offsets = 0.7 * ((np.arange(len(priors)) + 0.5) / len(priors) - 0.5)
    for (prior, fits), offset, look in zip(priors, offsets, style.series(len(priors)), strict=True):
        label = None
        if len(priors) > 1:
            label = style.literal(textwrap.shorten(str(prior), 60, placeholder=" ..."))
        _draw_fits(ax, fits, groups.get_indexer(fits["group"]) + offset, look, label)
    if (~rows["converged"] & rows["median"].notna()).any():
        ax.plot([], [], label="Hollow: not converged", markerfacecolor="white", **style.OBSERVED)

    _set_quantity_axis(ax, rows, quantity)
    _name_lines(ax, [style.literal(group) or "(no name)" for group in groups])
    ax.set_ylabel("Group")
    ax.grid(axis="y", color=style.GREY, linewidth=0.4)
    ax.set_axisbelow(True)
    if style.has_labels(ax):
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), fontsize="small", frameon=False)
    return ax


def effects(fit: Fit, ax: Axes | None = None, *, interval: float = 0.9) -> Axes:
    """Draw a forest plot of a `Regression`: the ratio of m that goes with one unit more of each term.

    Parameters
    ----------
    fit
        With ``varying=gw.varying.Regression(...)``. For a Dirichlet or DP law, the ratio is that at a shift of 0.
    ax
        Where to draw. By default, in a new figure that is as tall as the terms need.
    interval
        The probability of the equal-tailed intervals.

    Returns
    -------
    matplotlib.axes.Axes
    """
    posterior = Posterior.of(fit)
    terms = effects_of(posterior, probability("interval", interval, ends=False))
    if terms is None:
        raise InputError("This plot takes a fit with varying=gw.varying.Regression(...).")
    ax = style.axes(ax, (_WIDTH, 1.5 + 0.35 * len(terms)))

    ratios = [effect.mean_ratio or effect.ratio for effect in terms.values()]
    lower = [ratio.lower for ratio in ratios]
    upper = [ratio.upper for ratio in ratios]
    lines = np.arange(len(terms))
    ax.hlines(lines, lower, upper, color=style.DARK, linewidth=1.5)
    ax.plot([ratio.median for ratio in ratios], lines, "o", color=style.DARK, markersize=5)
    ax.axvline(1, **style.REFERENCE)

    ax.set_xscale("log")
    ax.xaxis.set_major_locator(_ratio_ticks(min(*lower, 1), max(*upper, 1)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.set_xlabel(f"Ratio of $m$ (median and {style.interval_label(interval)})")
    names = [term if effect.binary else f"{term}\n(one unit more)" for term, effect in terms.items()]
    _name_lines(ax, [style.literal(name) for name in names])
    remark(ax, posterior, "Associations, which need not be causes")
    return ax


def _table_of(posterior: Posterior) -> pd.DataFrame:
    """Return the groups or the batch of laws of one fit, in the columns of `fit_many`."""
    if posterior.group_names:
        return summarize(posterior).to_frame()
    if not batch_of(posterior):
        raise InputError(
            "The forest plot takes the table of gw.fit_many, a fit with gw.varying.Groups(), or a batch of laws."
        )
    rows = []
    for label in batch_of(posterior):
        summary = summarize(posterior, group=label)
        row = {"group": label, "prior": "", "converged": summary.converged, "interval": summary.interval}
        for (quantity, statistic), value in summary.to_frame().stack().items():
            row[f"{quantity}_{statistic}"] = value
        rows.append(row)
    return pd.DataFrame(rows)


def _rows(table: pd.DataFrame, quantity: str) -> pd.DataFrame:
    """Return the columns to draw, with the quantity's as `median`, `lower` and `upper`."""
    if not isinstance(table, pd.DataFrame) or table.empty or not set(_NEEDED) <= set(table.columns):
        raise InputError(
            f"The forest plot takes the table of gw.fit_many, with {', '.join(_NEEDED)} and rows."
        )
    columns = {f"{quantity}_{statistic}": statistic for statistic in ("median", "lower", "upper")}
    if not set(columns) <= set(table.columns):
        known = [name.removesuffix("_median") for name in map(str, table.columns) if name.endswith("_median")]
        raise InputError(f"The table has no estimates of {quantity!r}. Choose from {', '.join(known)}.")
    if table["interval"].nunique() > 1:
        raise InputError(
            "The rows have intervals of different probabilities. Fit them with the same interval=."
        )
    rows = table[[*_NEEDED, *columns]].rename(columns=columns).reset_index(drop=True)
    return rows.assign(
        group=[str(group) for group in rows["group"]], converged=rows["converged"].astype(bool)
    )


def _groups_in_order(rows: pd.DataFrame, sort: bool) -> pd.Index:
    centres = rows.groupby("group", sort=False)["median"].mean()
    if sort:
        centres = centres.sort_values(ascending=False, kind="stable")
    return centres.index


def _draw_fits(ax: Axes, fits: pd.DataFrame, y: Floats, look: style.Look, label: str | None) -> None:
    """Draw the groups of one prior, at the heights `y`."""
    colour = look["color"]
    points: style.Look = look | {"linestyle": "none"}
    medians = fits["median"]
    converged = fits["converged"].to_numpy()
    ax.hlines(y, fits["lower"], fits["upper"], color=colour, linewidth=1.3)
    ax.plot(medians[converged], y[converged], label=label, **points)
    ax.plot(medians[~converged], y[~converged], markerfacecolor="white", **points)
    at_left_edge = ax.get_yaxis_transform()
    for height in y[medians.isna()]:
        ax.text(0.01, height, "failed", transform=at_left_edge, va="center", fontsize="small", color=colour)


def _set_quantity_axis(ax: Axes, rows: pd.DataFrame, quantity: str) -> None:
    if quantity == "m":
        ax.axvline(1, **style.REFERENCE)
        ax.autoscale(axis="x")  # Keeps the line off the edge.
    if quantity != "q" and 0 < _LOG_ABOVE * rows["lower"].min() < rows["upper"].max():
        ax.set_xscale("log")
    name = _LABELS.get(quantity, style.literal(quantity).replace("_", " ").capitalize())
    ax.set_xlabel(f"{name} (median and {style.interval_label(rows['interval'].iloc[0])})")


def _name_lines(ax: Axes, names: list[str]) -> None:
    """Name the lines of a forest, from the top down."""
    ax.set_yticks(np.arange(len(names)), names)
    ax.set_ylim(len(names) - 0.4, -0.6)


def _ratio_ticks(least: float, most: float) -> Locator:
    """Return ticks for a log axis that may span less than a decade, or many."""
    if most < 5 * least:
        return MaxNLocator(5)
    if most < 300 * least:
        return LogLocator(subs=(1, 2, 5))
    return LogLocator()
