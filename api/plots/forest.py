"""The forest plot of many series."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from gwbayes.data.errors import InputError
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.summary.summary import summarize
from gwbayes.models.compat import Fit
from gwbayes.models.varying import Regression
from gwbayes.plots import style
from gwbayes.plots.effects_and_types import effects

_NEEDED = "group", "prior", "converged", "interval"
_LABELS = {
    "m": "Mean number of offspring, $m$",
    "q": "Extinction probability from one case, $q$",
    "offspring_var": "Offspring variance",
}
_TALLEST = 60.0  # Inches.


def forest(
    table: pd.DataFrame | Fit,
    ax: Axes | None = None,
    *,
    quantity: str = "m",
    sort: bool = True,
    var_name: str | None = None,
) -> Axes:
    """The posterior median and interval of each group.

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
    if not isinstance(table, pd.DataFrame) and (isinstance(table, Posterior) or hasattr(table, "posterior")):
        if isinstance((posterior := Posterior.of(table, var_name)).varying, Regression):
            return effects(posterior, ax)
        table = _table_of(posterior)
    rows = _rows(table, quantity)
    centres = rows.groupby("group", sort=False)["median"].mean()
    groups = (centres.sort_values(ascending=False, kind="stable") if sort else centres).index
    priors = rows.groupby("prior", sort=False)
    height = min(1.6 + len(groups) * (0.14 + 0.09 * len(priors)), _TALLEST)
    ax = style.axes(ax, (style.SIZE[0] + 0.5, height))
    for i, ((prior, fits), look) in enumerate(zip(priors, style.series(len(priors)), strict=True)):
        y = groups.get_indexer(fits["group"]) + 0.7 * ((i + 0.5) / len(priors) - 0.5)
        ax.hlines(y, fits["lower"], fits["upper"], color=look["color"], linewidth=1.3)
        look["linestyle"], converged = "none", fits["converged"].to_numpy(dtype=bool)
        label = (
            style.literal(textwrap.shorten(str(prior), 60, placeholder=" ...")) if len(priors) > 1 else None
        )
        ax.plot(fits["median"][converged], y[converged], label=label, **look)
        ax.plot(fits["median"][~converged], y[~converged], markerfacecolor="white", **look)
        for line in y[fits["median"].isna()]:
            place = ax.get_yaxis_transform()
            ax.text(0.01, line, "failed", transform=place, va="center", fontsize="small", color=look["color"])
    if (~rows["converged"].astype(bool) & rows["median"].notna()).any():
        ax.plot([], [], label="Hollow: not converged", markerfacecolor="white", **style.OBSERVED)
    if quantity == "m":
        ax.axvline(1, **style.REFERENCE)
        ax.autoscale(axis="x")  # Keeps the line off the edge.
    if quantity != "q" and 0 < 100 * rows["lower"].min() < rows["upper"].max():
        ax.set_xscale("log")
    ax.set_yticks(np.arange(len(groups)), [style.literal(group) or "(no name)" for group in groups])
    ax.set_ylim(len(groups) - 0.4, -0.6)
    ax.grid(axis="y", color=style.GREY, linewidth=0.4)
    ax.set_axisbelow(True)
    name = _LABELS.get(quantity, style.literal(quantity).replace("_", " ").capitalize())
    ax.set(xlabel=f"{name} (median and {style.percent(rows['interval'].iloc[0])} interval)", ylabel="Group")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), fontsize="small", frameon=False)
    return ax


def _table_of(posterior: Posterior) -> pd.DataFrame:
    if posterior.group_names:
        return summarize(posterior).to_frame()
    if not posterior.batch:
        raise InputError(
            "The forest plot takes the table of gw.fit_many, a fit with gw.varying.Groups(), or a batch of laws."
        )
    rows = []
    for label in posterior.batch:
        one = summarize(posterior, group=label)
        estimates = {f"{name}_{key}": x for (name, key), x in one.to_frame().stack().items()}
        rows.append(
            {"group": label, "prior": "", "converged": one.converged, "interval": one.interval} | estimates
        )
    return pd.DataFrame(rows)


def _rows(table: pd.DataFrame, quantity: str) -> pd.DataFrame:
    """The columns to draw, under plain names."""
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
    return rows.assign(group=[str(group) for group in rows["group"]])
