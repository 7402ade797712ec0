"""The imputed counts Z_ij."""

import math
from typing import NamedTuple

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
_LEAST_SHOWN = 0.05  # A mean count below this is taken for none.
_GENERATION = "Generation, $i$"


class _Table(NamedTuple):
    """The mean of Z, with the number that labels each row, and what those numbers are."""

    counts: Floats
    row_labels: Ints
    row_title: str


def imputed(fit: Fit, ax: Axes | None = None, *, var_name: str | None = None) -> Axes:
    """Draw the posterior mean of Z_ij: how many cases of generation i had j offspring.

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
    table = _mean_table(Posterior.of(fit, var_name))
    ax = style.axes(ax)

    k = table.counts.shape[1] - 1
    used = np.flatnonzero(table.counts.max(axis=0) >= _LEAST_SHOWN)
    largest = int(np.clip(used.max(initial=0) + 1, 1, min(MOST_SHOWN, k)))
    counts = lumped(table.counts, largest)
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    image = ax.imshow(shares, cmap="Blues", norm=PowerNorm(0.5, 0, 1), aspect="auto", interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, label="Share of the cases in the row")
    if max(counts.shape) <= _MOST_WRITTEN:
        _write_counts(ax, counts, shares)

    ticks = np.arange(0, len(counts), math.ceil(len(counts) / _MOST_WRITTEN))
    ax.set_yticks(ticks, map(str, table.row_labels[ticks]))
    offspring_ticks(ax, largest)
    return style.finish(ax, "Number of offspring, $j$ (cells: mean imputed $Z_{ij}$)", table.row_title)


def _write_counts(ax: Axes, counts: Floats, shares: Floats) -> None:
    for i, j in np.argwhere(counts >= _LEAST_SHOWN):
        decimals = 1 if counts[i, j] < 10 else 0
        colour = "white" if shares[i, j] > 0.4 else style.INK
        ax.text(
            j, i, f"{counts[i, j]:.{decimals}f}", ha="center", va="center", fontsize="x-small", color=colour
        )


def _mean_table(posterior: Posterior) -> _Table:
    """Return the table to draw, or refuse a fit that has none."""
    mixes_imports = posterior.record is not None and bool(posterior.record.data.sufficient.with_imports)
    if "Z" in posterior.draws and (posterior.record is None or posterior.misses or mixes_imports):
        counts = posterior.draws["Z"].mean(axis=0)
        return _Table(counts, np.arange(len(counts)), _GENERATION)
    if posterior.misses or mixes_imports:
        why = "Imports are unknown" if mixes_imports else "Cases were missed"
        raise InputError(
            f"{why}, and this fit keeps no Z. Fit totals under a Dirichlet or DP with store_counts=True."
        )
    sufficient = posterior.required_record("Without a variable Z, this plot").data.sufficient
    if posterior.multitype:
        raise InputError(
            "A fit with types keeps no Z. See gw.plots.matrix, and transmissions in its posterior."
        )
    if not len(sufficient.parents):
        raise InputError(
            "These data hold no generation totals or finished chains, so nothing is imputed. "
            "gw.plots.offspring shows the observed frequencies."
        )

    is_chain = sufficient.index_cases > 0
    if is_chain.all():
        _, distinct = np.unique([sufficient.parents, sufficient.children], axis=1, return_index=True)
        return _Table(
            _mean_counts(posterior, sufficient, distinct), sufficient.parents[distinct], "Size of the chain"
        )
    rows = np.arange(len(is_chain))
    title = "Generation or chain, in the order of the data" if is_chain.any() else _GENERATION
    return _Table(_mean_counts(posterior, sufficient, rows), rows, title)


def _mean_counts(posterior: Posterior, sufficient: SufficientStatistics, rows: Ints) -> Floats:
    """Return the mean of these rows of Z, from the fit's own draws if it has kept them."""
    if "Z" in posterior.draws:
        return posterior.draws["Z"].mean(axis=0)[rows]
    if posterior.varying.axes and "pi" in posterior.draws:
        raise InputError(
            "The law changes, and this fit keeps no Z. Fit a Dirichlet or DP with store_counts=True."
        )
    return _imputed_afresh(posterior.laws, sufficient, rows)


def _imputed_afresh(laws: Ensemble, sufficient: SufficientStatistics, rows: Ints) -> Floats:
    """Draw these rows of Z given each of some of the laws, and return their mean."""
    parents = sufficient.parents[rows]
    children = sufficient.children[rows]
    most_offspring = min(int(children.max()) + 1, laws.extent(1e-12))
    k = max(most_offspring, least_k(sufficient), 1)
    stride = math.ceil(len(laws) / _DRAWS)
    tables = laws.take(slice(None, None, stride)).table(k)

    rng = np.random.default_rng(0)
    Z = np.zeros((len(rows), k + 1), dtype=np.int64)
    total = np.zeros(Z.shape)
    for pi in tables:
        impute(rng, np.log(np.maximum(pi, 1e-300)), parents, children, Z)
        total += Z
    return total / len(tables)
