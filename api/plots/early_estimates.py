"""How the estimates change as generations arrive."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from gwbayes.data.errors import InputError
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.studies.early_detection import early_detection as early_detection_table
from gwbayes.plots import style


class _Scale(NamedTuple):
    """The label of a quantity's axis, and the height of its reference line."""

    label: str
    reference: float


_SCALES = {
    "m": _Scale("Mean number of offspring, $m$", 1.0),
    "p_supercritical": _Scale("$P(m > 1)$", 0.5),
    "q": _Scale("Extinction probability from one case, $q$", 1.0),
}


def early_detection(
    fit: object, ax: Axes | None = None, *, quantity: str = "m", intervals: bool = True
) -> Axes:
    """Draw the estimates from the first n generations, or from a moving window, with a line for each estimator.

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
    if quantity not in _SCALES:
        raise InputError(f"quantity must be one of {', '.join(map(repr, _SCALES))}, but is {quantity!r}.")
    table = _as_table(fit)
    ax = style.axes(ax)

    estimators = table.groupby("estimator", sort=False)
    has_bars = intervals and f"{quantity}_lower" in table
    offsets = _offsets(table, len(estimators)) if has_bars else np.zeros(len(estimators))
    for (name, rows), offset, look in zip(estimators, offsets, style.series(len(estimators)), strict=True):
        if rows[quantity].isna().all():
            continue
        x = rows["generations"].to_numpy() + offset
        ax.plot(x, rows[quantity].to_numpy(), label=style.literal(name), linewidth=1.3, **look)
        if has_bars:
            lower = rows[f"{quantity}_lower"]
            upper = rows[f"{quantity}_upper"]
            ax.vlines(x, lower, upper, color=look["color"], linewidth=1, alpha=0.55)

    scale = _SCALES[quantity]
    ax.axhline(scale.reference, **style.REFERENCE)
    if quantity != "m":
        ax.set_ylim(-0.02, 1.04)
    style.whole_ticks(ax.xaxis)
    xlabel = "Generations observed"
    if table["first"].any():
        window = (table["generations"] - table["first"]).max()
        xlabel += f" (estimates from the last {window})"
    return style.finish(ax, xlabel, scale.label)


def _as_table(given: object) -> pd.DataFrame:
    """Take the table of `gw.early_detection` as it is, and make one of a fit or of data."""
    if isinstance(given, pd.DataFrame) and {"estimator", "generations", "first"} <= set(given):
        return given
    if isinstance(given, Posterior) or hasattr(given, "posterior"):
        record = Posterior.of(given).required_record("Early detection")
        return early_detection_table(record.data, ["mle", record.prior], random_seed=0)
    return early_detection_table(given, random_seed=0)


def _offsets(table: pd.DataFrame, estimators: int) -> np.ndarray:
    """Return how far each estimator is moved sideways, so that their bars do not hide each other."""
    gaps = np.diff(np.unique(table["generations"]))
    room = 0.4 * (gaps.min() if len(gaps) else 1)
    return room / estimators * (np.arange(estimators) - (estimators - 1) / 2)
