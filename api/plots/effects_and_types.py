"""The effects of a regression, and the next-generation matrix of several types."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from gwbayes.data.checks import probability
from gwbayes.data.errors import InputError
from gwbayes.inference.checks.convergence import diagnose
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.summary.effects import effects_of
from gwbayes.inference.summary.types import types_of
from gwbayes.models.compat import Fit
from gwbayes.plots import style

_MOST_WITH_INTERVALS, _MOST_WITH_NUMBERS = 5, 12  # Types.


def effects(fit: Fit, ax: Axes | None = None, *, interval: float = 0.9) -> Axes:
    """A forest plot of a `Regression`: the ratio of m that goes with one unit more of each term.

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
    if (found := effects_of(posterior, probability("interval", interval, ends=False))) is None:
        raise InputError("This plot takes a fit with varying=gw.varying.Regression(...).")
    ax, y = style.axes(ax, (style.SIZE[0] + 0.5, 1.5 + 0.35 * len(found))), np.arange(len(found))
    ratios = [effect.mean_ratio or effect.ratio for effect in found.values()]
    lower, median, upper = np.array([[one.lower, one.median, one.upper] for one in ratios]).T
    ax.hlines(y, lower, upper, color=style.DARK, linewidth=1.5)
    ax.plot(median, y, "o", color=style.DARK, markersize=5)
    ax.axvline(1, **style.REFERENCE)
    ax.set_xscale("log")
    span = max(upper.max(), 1) / max(min(lower.min(), 1), 1e-100)
    ticks = MaxNLocator(5) if span < 5 else LogLocator(subs=(1, 2, 5) if span < 300 else (1,))
    ax.xaxis.set(
        major_locator=ticks,
        major_formatter=FuncFormatter(lambda x, _: f"{x:g}"),
        minor_formatter=NullFormatter(),
    )
    ax.set_yticks(
        y, [style.literal(term) + "\n(one unit more)" * (not one.binary) for term, one in found.items()]
    )
    ax.set(ylim=(len(y) - 0.4, -0.6), xlabel=f"Ratio of $m$ (median and {style.percent(interval)} interval)")
    _remark(ax, posterior, "Associations, which need not be causes")
    return ax


def matrix(fit: Fit, ax: Axes | None = None, *, interval: float = 0.9) -> Axes:
    """The next-generation matrix: the mean number of children of each type that a case of each type has.

    Parameters
    ----------
    fit
        Of `TypedCases` or `TypedTotals`. A row that is largely the prior's has a star.
    ax
        Where to draw. By default, in a new figure.
    interval
        The probability of the equal-tailed intervals, which are shown for up to 5 types.

    Returns
    -------
    matplotlib.axes.Axes
    """
    posterior = Posterior.of(fit)
    if (types := types_of(posterior, probability("interval", interval, ends=False))) is None:
        raise InputError("This plot takes a fit of gw.TypedCases or gw.TypedTotals.")
    ax, cells = style.axes(ax, (5.6, 4.4)), [list(one.children.values()) for one in types.values()]
    means = np.array([[cell.mean for cell in row] for row in cells])
    colours = LinearSegmentedColormap.from_list("matrix", ["white", style.MEDIUM, style.DARK])
    image = ax.imshow(means, cmap=colours, vmin=0, vmax=max(means.max(), 1), aspect="auto")
    if len(types) > _MOST_WITH_NUMBERS:
        ax.figure.colorbar(image, ax=ax)
    for (i, j), mean in np.ndenumerate(means) if len(types) <= _MOST_WITH_NUMBERS else ():
        ends = f"\n{cells[i][j].lower:.2f} to {cells[i][j].upper:.2f}" * (len(types) <= _MOST_WITH_INTERVALS)
        colour, size = (
            "white" if mean > 0.6 * max(means.max(), 1) else style.INK,
            "medium" if len(types) < 4 else "small" if len(types) < 5 else "x-small",
        )
        ax.text(j, i, f"{mean:.2f}{ends}", ha="center", va="center", color=colour, fontsize=size)
    names, slanted = list(map(style.literal, types)), sum(map(len, types)) > 40
    ax.set_xticks(range(len(names)), names, rotation=30 * slanted, ha="right" if slanted else "center")
    ax.set_yticks(
        range(len(names)),
        [name + "*" * one.undecided for name, one in zip(names, types.values(), strict=True)],
    )
    ax.set(xlabel="Type of the child", ylabel="Type of the parent")
    shown = "Mean children" + f", with the {style.percent(interval)} interval" * (
        len(types) <= _MOST_WITH_INTERVALS
    )
    _remark(ax, posterior, shown + "\n* Largely the prior's" * any(one.undecided for one in types.values()))
    return ax


def _remark(ax: Axes, posterior: Posterior, text: str) -> None:
    doubt = "\nThe fit did not converge" * bool(diagnose(posterior).problem)
    ax.set_title(text + doubt, loc="right", fontsize="small", color=style.ACCENT if doubt else style.INK)
