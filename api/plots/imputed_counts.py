"""The imputed counts Z_ij."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.errors import InputError
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.posterior import Posterior
from gwbayes.models.compat import Fit
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.priors.tabulated import least_k
from gwbayes.models.sums.given_total import impute
from gwbayes.plots import style
from gwbayes.plots.offspring_law import MOST_SHOWN, lumped, offspring_ticks

_DRAWS = 300
_MOST_WRITTEN = 16  # Rows or columns, past which the cells have no room for numbers.


def imputed(fit: Fit, ax: Axes | None = None, *, var_name: str | None = None) -> Axes:
    """The posterior mean of Z_ij: how many cases of generation i had j offspring.

    The shade of a cell is its share of the generation, and the number in it is the mean count. Chains
    have a row for each distinct size. Where a fit keeps no Z, it is drawn here, given the offspring law.

    Parameters
    ----------
    fit
        A fit to generation totals or chain sizes. With complete data there is nothing to impute.
    ax
        Where to draw. By default, in a new figure.
    var_name
        The variable that holds the offspring law in a model of your own, if that is not `pi`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    posterior = Posterior.of(fit, var_name)
    labels, noun = None, "Generation, $i$"
    if (posterior.record is None or posterior.misses) and "Z" in posterior.draws:
        counts = posterior.draws["Z"].mean(axis=0)
    elif posterior.misses:
        raise InputError(
            "Cases were missed, and this fit keeps no Z. Fit totals under a Dirichlet or DP with store_counts=True."
        )
    else:
        sufficient = posterior.required_record("Without a variable Z, this plot").data.sufficient
        if posterior.process:
            raise InputError(
                "A fit with types keeps no Z. See gw.plots.matrix, and transmissions in its posterior."
            )
        if not len(sufficient.parents):
            raise InputError(
                "These data hold no generation totals or finished chains, so nothing is imputed. "
                "gw.plots.offspring shows the observed frequencies."
            )
        rows = np.arange(len(sufficient.parents))
        if sufficient.index_cases.all():
            rows = np.unique([sufficient.parents, sufficient.children], axis=1, return_index=True)[1]
            labels, noun = sufficient.parents[rows], "Size of the chain"
        elif sufficient.index_cases.any():
            noun = "Generation or chain, in the order of the data"
        stored = posterior.draws.get("Z")
        if stored is None and posterior.varying.dimension and "pi" in posterior.draws:
            raise InputError(
                "The law changes, and this fit keeps no Z. Fit a Dirichlet or DP with store_counts=True."
            )
        counts = (
            _mean_counts(posterior.laws, sufficient, rows) if stored is None else stored.mean(axis=0)[rows]
        )

    used = np.flatnonzero(counts.max(axis=0) >= 0.05)
    largest = int(np.clip(used.max(initial=0) + 1, 1, min(MOST_SHOWN, counts.shape[1] - 1)))
    counts, ax = lumped(counts, largest), style.axes(ax)
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    image = ax.imshow(shares, cmap="Blues", norm=PowerNorm(0.5, 0, 1), aspect="auto", interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, label="Share of the cases in the row")
    if max(counts.shape) <= _MOST_WRITTEN:
        for i, j in np.argwhere(counts >= 0.05):
            text = f"{counts[i, j]:.{int(counts[i, j] < 10)}f}"
            colour = "white" if shares[i, j] > 0.4 else style.INK
            ax.text(j, i, text, ha="center", va="center", fontsize="x-small", color=colour)
    ticks = np.arange(0, len(counts), -(-len(counts) // _MOST_WRITTEN))
    ax.set_yticks(ticks, map(str, ticks if labels is None else labels[ticks]))
    offspring_ticks(ax, largest)
    return style.finish(ax, "Number of offspring, $j$ (cells: mean imputed $Z_{ij}$)", noun)


def _mean_counts(laws: Ensemble, sufficient: SufficientStatistics, rows: Ints) -> Floats:
    parents, children = sufficient.parents[rows], sufficient.children[rows]
    k = max(min(int(children.max()) + 1, laws.extent(1e-12)), least_k(sufficient), 1)
    tables = laws.take(slice(None, None, -(-len(laws) // _DRAWS))).table(k)
    rng, total = np.random.default_rng(0), np.zeros((len(rows), k + 1))
    Z = np.zeros(total.shape, dtype=np.int64)
    for pi in tables:
        impute(rng, np.log(np.maximum(pi, 1e-300)), parents, children, Z)
        total += Z
    return total / len(tables)
