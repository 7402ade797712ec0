"""Whether the Markov chains agree, on the quantities by which a fit is judged."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray
from scipy import stats

from gwbayes.data.checks import Floats
from gwbayes.data.errors import InputError
from gwbayes.inference.checks.convergence import judged_quantities
from gwbayes.inference.checks.mixing import rhat_and_ess
from gwbayes.inference.posterior import Posterior
from gwbayes.models.compat import Fit
from gwbayes.plots import style

_MOST_PANELS, _COLUMNS, _BINS = 12, 3, 20
_LOG_ABOVE = 300  # A positive quantity that spans more than this factor is drawn on a log scale.


def trace(fit: Fit, ax: Any = None, *, var_name: str | None = None) -> NDArray[np.object_]:
    """The draws of each chain in their order. Chains that have converged make one even band.

    There is a panel for each quantity behind the verdict on convergence: m, q, the offspring variance, the prior's
    own parameters and each pi_j above 0.01. Of more than 12, those with the smallest ESS are shown.

    Parameters
    ----------
    fit
        From `fit`, `load` or `pm.sample`.
    ax
        Axes in a list or an array, one for each panel that is wanted. By default a new figure.
    var_name
        The variable that holds the offspring law in a model of your own, if that is not `pi`.

    Returns
    -------
    ndarray of matplotlib.axes.Axes
    """
    axes, panels = _panels(Posterior.of(fit, var_name), ax)
    for panel, draws in panels:
        for chain, look in zip(draws, style.series(len(draws)), strict=True):
            panel.plot(chain, color=look["color"], linewidth=0.5, alpha=0.6)
        if 0 < _LOG_ABOVE * draws.min() < draws.max() and draws.max() > 1:
            panel.set_yscale("log")
        panel.set_xlabel("Draw")
    return axes


def rank(fit: Fit, ax: Any = None, *, var_name: str | None = None) -> NDArray[np.object_]:
    """Where each chain's draws rank among all draws. Chains that have converged are level with their dotted lines.

    The panels, the parameters and the result are those of `trace`.
    """
    axes, panels = _panels(Posterior.of(fit, var_name), ax)
    for panel, draws in panels:
        # Ties, as at q = 1, are broken at random, so that agreeing chains stay level.
        shuffle = np.random.default_rng(0).permutation(draws.size)
        ranks = np.empty(draws.size)
        ranks[shuffle] = (stats.rankdata(draws.ravel()[shuffle], "ordinal") - 0.5) / draws.size
        heights = [np.histogram(row, _BINS, (0, 1), density=True)[0] for row in ranks.reshape(draws.shape)]
        scale = 0.95 / max(np.max(heights), 1.5)
        for i, (height, look) in enumerate(zip(heights, style.series(len(draws)), strict=True)):
            edges = np.linspace(0, 1, _BINS + 1)
            panel.stairs(i + scale * height, edges, baseline=i, fill=True, color=look["color"], alpha=0.55)
            panel.axhline(i + scale, **style.REFERENCE)
        panel.set(xlabel="Rank among all draws", ylabel="Chain", xlim=(0, 1))
        panel.set_yticks(np.arange(len(draws)) + scale / 2, map(str, range(len(draws))))
    return axes


def _panels(posterior: Posterior, ax: Any) -> tuple[NDArray[np.object_], Iterator[tuple[Axes, Floats]]]:
    """The axes with their titles, and the draws for each by chain."""
    series = {
        name: posterior.by_chain(x) for name, x in judged_quantities(posterior).items() if np.ptp(x) > 0
    }
    if not series or posterior.shape[1] < 4:
        raise InputError(
            "The draws are too few or never move, so there is nothing to show. Fit with more draws."
        )
    scores = {name: rhat_and_ess(draws) for name, draws in series.items()}
    count = min(len(series), _MOST_PANELS if ax is None else np.size(ax))
    if ax is None:
        from matplotlib import pyplot as plt

        rows = -(-count // _COLUMNS)
        figure = plt.figure(figsize=(10.5, 2.2 * rows), layout="constrained")
        ax = [figure.add_subplot(rows, _COLUMNS, i + 1) for i in range(count)]
    axes, worst = np.asarray(ax, dtype=object), sorted(series, key=lambda name: scores[name][1])[:count]
    shown = [name for name in series if name in worst]
    for panel, name in zip(axes.flat, shown, strict=False):
        rhat, ess = scores[name]
        agreement = "" if np.isnan(rhat) else f"R-hat {rhat:.3f}, "
        style.axes(panel).set_title(f"{style.literal(name)}: {agreement}ESS {ess:,.0f}", fontsize="medium")
    return axes, zip(axes.flat, map(series.__getitem__, shown), strict=False)
