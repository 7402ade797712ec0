"""Whether the process grows: the posteriors of m and of q."""

import numpy as np
from matplotlib.axes import Axes

from gwbayes.data.checks import Floats, probability
from gwbayes.inference.checks.prior_weight import prior_m, prior_p_supercritical
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.summary.estimate import chance
from gwbayes.models.compat import Fit
from gwbayes.plots import style

_PRIOR_DRAWS = 10_000
_Q_BINS = 25


def m(fit: Fit, ax: Axes | None = None, *, interval: float = 0.9, var_name: str | None = None) -> Axes:
    """The mean number of offspring, prior against posterior, with the threshold at 1.

    Parameters
    ----------
    fit
        From `fit`, `load` or `pm.sample`. An improper prior, or that of your own model, is not drawn.
    ax
        Where to draw. By default, in a new figure.
    interval
        The probability of the equal-tailed interval, which is shaded darker.
    var_name
        The variable that holds the offspring law in a model of your own, if that is not `pi`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    posterior, interval = Posterior.of(fit, var_name), probability("interval", interval, ends=False)
    means, ax = posterior.m, style.axes(ax)
    low, lower, upper, high = np.quantile(means, [0.001, *style.tails(interval), 0.995])
    # Bins of one width that end exactly at the interval's ends, so that the dark area is its probability.
    inner = int(np.clip(np.sqrt(len(means)) / 4, 5, 20))
    width = max(upper - lower, (high - low) / 10, 1e-9) / inner
    steps = np.arange(np.floor((low - lower) / width), np.ceil((high - lower) / width) + 2)
    edges = np.unique(np.maximum(lower + width * steps, 0))
    density = _density(means, edges)
    inside = np.abs((edges[1:] + edges[:-1]) - (lower + upper)) < upper - lower
    ax.stairs(density, edges, fill=True, color=style.LIGHT)
    shaded = f"{style.percent(interval)} interval"
    ax.stairs(np.where(inside, density, 0), edges, fill=True, color=style.MEDIUM, label=shaded)
    ax.stairs(density, edges, color=style.DARK, label=f"Posterior, {_above_one(float(np.mean(means > 1)))}")

    left, right = min(edges[0], 1.0), max(edges[-1], 1.0)
    left, right = max(0.0, left - 0.25 * (right - left)), right + 0.25 * (right - left)
    top = density[np.diff(edges) > width / 2].max()  # A sliver of a bin at 0 must not set the scale.
    if (record := posterior.record) and (drawn := prior_m(record, _PRIOR_DRAWS)) is not None:
        seen = np.count_nonzero((drawn >= left) & (drawn <= right))
        width = (right - left) / np.clip(seen // 250, 3, 30)
        steps = np.arange(np.floor((left - 1) / width), np.ceil((right - 1) / width) + 1)
        edges = np.unique(np.maximum(1 + width * steps, 0))  # No bin straddles the threshold.
        before = _density(drawn, edges)
        label = f"Prior, {_above_one(prior_p_supercritical(record) or 0.0)}"
        ax.stairs(before, edges, baseline=None, label=label, zorder=3, **style.PRIOR)
        top = np.clip(before.max(), top, 2 * top)
    ax.axvline(1, **style.REFERENCE)
    ax.set(xlim=(left, right), ylim=(0, 1.4 * top))
    meaning = f"Growth factor a {step}" if (step := posterior.source.census) else "Mean number of offspring"
    meaning = "Largest eigenvalue of the matrix" if posterior.process else meaning
    return style.finish(ax, f"{meaning}, $m$", "Probability density", "upper right")


def q(fit: Fit, ax: Axes | None = None, *, var_name: str | None = None) -> Axes:
    """The extinction probability of the line of one case.

    Whenever m <= 1, q is exactly 1. That point mass is a stem of its own, on the same scale of probability
    as the bars, so that bars and stem add up to 1.

    Parameters
    ----------
    fit
        From `fit`, `load` or `pm.sample`.
    ax
        Where to draw. By default, in a new figure.
    var_name
        The variable that holds the offspring law in a model of your own, if that is not `pi`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    posterior = Posterior.of(fit, var_name)
    values, ax = posterior.q, style.axes(ax)
    counts, edges = np.histogram(values[values < 1], _Q_BINS, (0, 1))
    shares, certain = counts / len(values), float(np.mean(values >= 1))
    label = f"$q < 1$, in bins of {1 / _Q_BINS:g}"
    ax.bar(edges[:-1], shares, 1 / _Q_BINS, align="edge", color=style.MEDIUM, edgecolor="white", label=label)
    ax.vlines(1, 0, certain, color=style.INK, linewidth=2)
    ax.plot(1, certain, "o", color=style.INK, clip_on=False, label=f"$P(q = 1)$ {_equals(certain)}")
    ax.set(xlim=(0, 1.04), ylim=(0, min(1.05, 1.35 * max(certain, shares.max()))))
    corner = "upper left" if shares[edges[:-1] < 0.55].max() < 0.7 * ax.get_ylim()[1] else "best"
    return style.finish(
        ax, f"Extinction probability from one {posterior.source.member}, $q$", "Posterior probability", corner
    )


def _density(values: Floats, edges: Floats) -> Floats:
    """A histogram whose area is the share of `values` that it shows."""
    return np.histogram(values, edges)[0] / len(values) / np.diff(edges)


def _equals(value: float) -> str:
    text = chance(value)
    return text if text[0] in "<>" else f"= {text}"


def _above_one(value: float) -> str:
    return f"$P(m > 1)$ {_equals(value)}"
