"""How the estimates change as generations arrive."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from gwbayes.data.errors import InputError
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.studies import early_detection as early
from gwbayes.plots import style

# For each quantity: its axis label, and the height of its reference line.
_QUANTITIES = {
    "m": ("Mean number of offspring, $m$", 1.0),
    "p_supercritical": ("$P(m > 1)$", 0.5),
    "q": ("Extinction probability from one case, $q$", 1.0),
}


def early_detection(fit: Any, ax: Axes | None = None, *, quantity: str = "m", intervals: bool = True) -> Axes:
    """Estimates from the first n generations, or from a moving window, with a line for each estimator.

    Parameters
    ----------
    fit
        The table from `gw.early_detection`, where estimators and a window are chosen. A fit stands for
        its data under its prior and the MLE, and data for the default table.
    ax
        Where to draw. By default, in a new figure.
    quantity
        ``"m"``, ``"p_supercritical"`` or ``"q"``. The MLE has only the first.
    intervals
        Whether to draw the intervals of m and q.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if quantity not in _QUANTITIES:
        raise InputError(f"quantity must be one of {', '.join(map(repr, _QUANTITIES))}, but is {quantity!r}.")
    table = _table(fit)
    groups = [(name, rows) for name, rows in table.groupby("estimator", sort=False)]
    ax, gap = style.axes(ax), np.diff(np.unique(table["generations"]))
    bars = intervals and f"{quantity}_lower" in table
    step = 0.4 * (gap.min() if len(gap) else 1) / len(groups) * bars
    for i, ((name, rows), look) in enumerate(zip(groups, style.series(len(groups)), strict=True)):
        if rows[quantity].isna().all():
            continue
        x = rows["generations"].to_numpy() + step * (i - (len(groups) - 1) / 2)
        ax.plot(x, rows[quantity].to_numpy(), label=style.literal(name), linewidth=1.3, **look)
        if bars:
            ends = rows[f"{quantity}_lower"], rows[f"{quantity}_upper"]
            ax.vlines(x, *ends, color=look["color"], linewidth=1, alpha=0.55)
    ylabel, reference = _QUANTITIES[quantity]
    ax.axhline(reference, **style.REFERENCE)
    if quantity != "m":
        ax.set_ylim(-0.02, 1.04)
    style.whole_ticks(ax.xaxis)
    window = (table["generations"] - table["first"]).max()
    moving = f" (estimates from the last {window})" if table["first"].any() else ""
    return style.finish(ax, f"Generations observed{moving}", ylabel)


def _table(given: Any) -> pd.DataFrame:
    if isinstance(given, pd.DataFrame) and {"estimator", "generations", "first"} <= set(given):
        return given
    if isinstance(given, Posterior) or hasattr(given, "posterior"):
        record = Posterior.of(given).required_record("Early detection")
        return early.early_detection(record.data, ["mle", record.prior], random_seed=0)
    return early.early_detection(given, random_seed=0)
