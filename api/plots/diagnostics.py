"""Whether the Markov chains agree, on the quantities by which a fit is judged."""

import math
from typing import NamedTuple

import numpy as np
from scipy import stats

from gwbayes.data.checks import Floats
from gwbayes.data.errors import InputError
from gwbayes.inference.checks.convergence import judged_quantities
from gwbayes.inference.checks.mixing import rhat_and_ess
from gwbayes.inference.posterior import Posterior
from gwbayes.models.compat import Fit
from gwbayes.plots import style

_MOST_PANELS = 12
_COLUMNS = 3
_BINS = 20
_FEWEST_DRAWS = 4
_LOG_ABOVE = 300  # A positive quantity that spans more than this factor is drawn on a log scale.


class _Quantity(NamedTuple):
    """A quantity's draws, with a row for each chain, and how well those have mixed."""

    name: str
    draws: Floats
    rhat: float
    ess: float

    @property
    def title(self) -> str:
        """The title of its panel."""
        agreement = "" if np.isnan(self.rhat) else f"R-hat {self.rhat:.3f}, "
        return f"{style.literal(self.name)}: {agreement}ESS {self.ess:,.0f}"


def trace(fit: Fit, ax: style.SeveralAxes | None = None, *, var_name: str | None = None) -> style.AxesArray:
    """Draw each chain's draws in their order. Chains that have converged make one even band.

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
    quantities = _least_mixed(Posterior.of(fit, var_name), ax)
    panels = _titled_panels(ax, quantities)
    for panel, quantity in zip(panels.flat, quantities, strict=False):
        draws = quantity.draws
        for chain, look in zip(draws, style.series(len(draws)), strict=True):
            panel.plot(chain, color=look["color"], linewidth=0.5, alpha=0.6)
        if 0 < _LOG_ABOVE * draws.min() < draws.max() and draws.max() > 1:
            panel.set_yscale("log")
        panel.set_xlabel("Draw")
    return panels


def rank(fit: Fit, ax: style.SeveralAxes | None = None, *, var_name: str | None = None) -> style.AxesArray:
    """Draw where each chain's draws rank among all. Chains that have converged are level with their dotted lines.

    The panels, the parameters and the result are those of `trace`.
    """
    quantities = _least_mixed(Posterior.of(fit, var_name), ax)
    panels = _titled_panels(ax, quantities)
    edges = np.linspace(0, 1, _BINS + 1)
    for panel, quantity in zip(panels.flat, quantities, strict=False):
        densities = _rank_densities(quantity.draws)
        chains = np.arange(len(densities))
        level = 0.95 / max(densities.max(), 1.5)  # The height of an even density above its chain's baseline.
        for chain, look in zip(chains, style.series(len(chains)), strict=True):
            heights = chain + level * densities[chain]
            panel.stairs(heights, edges, baseline=chain, fill=True, color=look["color"], alpha=0.55)
            panel.axhline(chain + level, **style.REFERENCE)
        panel.set(xlabel="Rank among all draws", ylabel="Chain", xlim=(0, 1))
        panel.set_yticks(chains + level / 2, map(str, chains))
    return panels


def _rank_densities(draws: Floats) -> Floats:
    """Return a histogram of each chain's ranks among all draws, on a scale from 0 to 1.

    Ties, as at q = 1, are broken at random, so that agreeing chains stay level.
    """
    shuffle = np.random.default_rng(0).permutation(draws.size)
    ranks = np.empty(draws.size)
    ranks[shuffle] = stats.rankdata(draws.ravel()[shuffle], "ordinal")
    by_chain = (ranks.reshape(draws.shape) - 0.5) / draws.size
    return np.array([np.histogram(chain, _BINS, (0, 1), density=True)[0] for chain in by_chain])


def _least_mixed(posterior: Posterior, ax: style.SeveralAxes | None) -> list[_Quantity]:
    """Return the quantities with the smallest ESS, as many as there is room for, in their usual order."""
    moving = {name: draws for name, draws in judged_quantities(posterior).items() if np.ptp(draws) > 0}
    _, draws_a_chain = posterior.shape
    if not moving or draws_a_chain < _FEWEST_DRAWS:
        raise InputError(
            "The draws are too few or never move, so there is nothing to show. Fit with more draws."
        )
    quantities = []
    for name, draws in moving.items():
        by_chain = posterior.by_chain(draws)
        rhat, ess = rhat_and_ess(by_chain)
        quantities.append(_Quantity(name, by_chain, rhat, ess))
    room = _MOST_PANELS if ax is None else np.asarray(ax, dtype=object).size
    worst = {quantity.name for quantity in sorted(quantities, key=lambda quantity: quantity.ess)[:room]}
    return [quantity for quantity in quantities if quantity.name in worst]


def _titled_panels(ax: style.SeveralAxes | None, quantities: list[_Quantity]) -> style.AxesArray:
    """Return the given axes, or new ones, with a title for each quantity."""
    if ax is None:
        rows = math.ceil(len(quantities) / _COLUMNS)
        figure = style.new_figure((10.5, 2.2 * rows))
        ax = [figure.add_subplot(rows, _COLUMNS, place + 1) for place in range(len(quantities))]
    panels = np.asarray(ax, dtype=object)
    for panel, quantity in zip(panels.flat, quantities, strict=False):
        style.axes(panel).set_title(quantity.title, fontsize="medium")
    return panels
