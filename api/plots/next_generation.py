"""The next-generation matrix of several types."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from gwbayes.data.checks import probability
from gwbayes.data.errors import InputError
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.summary.estimate import Estimate
from gwbayes.inference.summary.types import types_of
from gwbayes.models.compat import Fit
from gwbayes.plots import style
from gwbayes.plots.results import remark

_MOST_TYPES_WITH_INTERVALS = 5
_MOST_TYPES_WITH_NUMBERS = 12
_MOST_LEVEL_LETTERS = 40  # In all the names together. More are set at a slant.


def matrix(fit: Fit, ax: Axes | None = None, *, interval: float = 0.9) -> Axes:
    """Draw the next-generation matrix: the mean number of children of each type that a case of each type has.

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
    types = types_of(posterior, probability("interval", interval, ends=False))
    if types is None:
        raise InputError("This plot takes a fit of gw.TypedCases or gw.TypedTotals.")
    ax = style.axes(ax, (5.6, 4.4))

    cells = [list(parent.children.values()) for parent in types.values()]
    means = np.array([[cell.mean for cell in row] for row in cells])
    darkest = max(means.max(), 1)
    colours = LinearSegmentedColormap.from_list("matrix", ["white", style.MEDIUM, style.DARK])
    image = ax.imshow(means, cmap=colours, vmin=0, vmax=darkest, aspect="auto")
    if len(types) > _MOST_TYPES_WITH_NUMBERS:
        ax.figure.colorbar(image, ax=ax)
    else:
        _write_cells(ax, cells, darkest)

    undecided = [name for name, parent in types.items() if parent.undecided]
    _name_types(ax, list(types), undecided)
    caption = "Mean children"
    if len(types) <= _MOST_TYPES_WITH_INTERVALS:
        caption += f", with the {style.interval_label(interval)}"
    if undecided:
        caption += "\n* Largely the prior's"
    remark(ax, posterior, caption)
    return ax


def _write_cells(ax: Axes, cells: list[list[Estimate]], darkest: float) -> None:
    types = len(cells)
    if types < 4:
        size = "medium"
    elif types == 4:
        size = "small"
    else:
        size = "x-small"
    for parent, row in enumerate(cells):
        for child, cell in enumerate(row):
            text = f"{cell.mean:.2f}"
            if types <= _MOST_TYPES_WITH_INTERVALS:
                text += f"\n{cell.lower:.2f} to {cell.upper:.2f}"
            colour = "white" if cell.mean > 0.6 * darkest else style.INK
            ax.text(child, parent, text, ha="center", va="center", color=colour, fontsize=size)


def _name_types(ax: Axes, names: list[str], starred: list[str]) -> None:
    places = range(len(names))
    children = [style.literal(name) for name in names]
    if sum(map(len, names)) > _MOST_LEVEL_LETTERS:
        ax.set_xticks(places, children, rotation=30, ha="right")
    else:
        ax.set_xticks(places, children)
    parents = [f"{name}*" if name in starred else name for name in names]
    ax.set_yticks(places, map(style.literal, parents))
    ax.set(xlabel="Type of the child", ylabel="Type of the parent")
