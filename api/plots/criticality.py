"""Whether the process grows: the posteriors of m and of q."""

import numpy as np
from matplotlib.axes import Axes

from gwbayes.data.checks import Floats, probability
from gwbayes.inference.checks.prior_weight import prior_m, prior_p_supercritical
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.summary.estimate import chance
from gwbayes.models.compat import Fit
from gwbayes.models.record import Record
from gwbayes.plots import style

_PRIOR_DRAWS = 10_000
_Q_BINS = 25


def m(fit: Fit, ax: Axes | None = None, *, interval: float = 0.9, var_name: str | None = None) -> Axes:
    """Draw the mean number of offspring, prior against posterior, with the threshold at 1.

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
    posterior = Posterior.of(fit, var_name)
    interval = probability("interval", interval, ends=False)
    draws = posterior.m
    ax = style.axes(ax)

    edges, peak = _draw_posterior(ax, draws, interval)
    left = min(edges[0], 1.0)
    right = max(edges[-1], 1.0)
    margin = 0.25 * (right - left)
    left = max(0.0, left - margin)
    right += margin
    if posterior.record:
        prior_peak = _draw_prior(ax, posterior.record, left, right)
        peak = float(np.clip(prior_peak, peak, 2 * peak))
    ax.axvline(1, **style.REFERENCE)
    ax.set(xlim=(left, right), ylim=(0, 1.4 * peak))
    return style.finish(ax, f"{_meaning_of_m(posterior)}, $m$", "Probability density", "upper right")


def q(fit: Fit, ax: Axes | None = None, *, var_name: str | None = None) -> Axes:
    """Draw the extinction probability of the line of one case.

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
    draws = posterior.q
    ax = style.axes(ax)

    counts, edges = np.histogram(draws[draws < 1], _Q_BINS, (0, 1))
    shares = counts / len(draws)
    starts = edges[:-1]
    width = 1 / _Q_BINS
    label = f"$q < 1$, in bins of {width:g}"
    ax.bar(starts, shares, width, align="edge", color=style.MEDIUM, edgecolor="white", label=label)

    p_certain = float(np.mean(draws >= 1))
    ax.vlines(1, 0, p_certain, color=style.INK, linewidth=2)
    ax.plot(1, p_certain, "o", color=style.INK, clip_on=False, label=f"$P(q = 1)$ {_equals(p_certain)}")

    top = min(1.05, 1.35 * max(p_certain, shares.max()))
    ax.set(xlim=(0, 1.04), ylim=(0, top))
    left_is_clear = shares[starts < 0.55].max() < 0.7 * top
    xlabel = f"Extinction probability from one {posterior.source.member}, $q$"
    return style.finish(ax, xlabel, "Posterior probability", "upper left" if left_is_clear else "best")


def _draw_posterior(ax: Axes, draws: Floats, interval: float) -> tuple[Floats, float]:
    """Draw the histogram of m, and return its edges and its height.

    The bins have one width, and end exactly at the interval's ends, so that the dark area is its probability.
    """
    least, lower, upper, most = np.quantile(draws, [0.001, *style.tails(interval), 0.995])
    inner_bins = int(np.clip(np.sqrt(len(draws)) / 4, 5, 20))
    width = max(upper - lower, (most - least) / 10, 1e-9) / inner_bins
    edges = _edges(lower, width, least, most + width)
    density = _density(draws, edges)
    centres = (edges[1:] + edges[:-1]) / 2
    inside = np.where((lower < centres) & (centres < upper), density, 0)

    ax.stairs(density, edges, fill=True, color=style.LIGHT)
    ax.stairs(inside, edges, fill=True, color=style.MEDIUM, label=style.interval_label(interval))
    p_supercritical = float(np.mean(draws > 1))
    ax.stairs(density, edges, color=style.DARK, label=f"Posterior, $P(m > 1)$ {_equals(p_supercritical)}")
    is_wide = np.diff(edges) > width / 2  # A sliver of a bin at 0 must not set the scale.
    return edges, density[is_wide].max()


def _draw_prior(ax: Axes, record: Record, left: float, right: float) -> float:
    """Draw the prior of m between `left` and `right`, and return its height; 0 if it cannot be drawn from."""
    draws = prior_m(record, _PRIOR_DRAWS)
    if draws is None:
        return 0.0
    in_view = np.count_nonzero((draws >= left) & (draws <= right))
    width = (right - left) / np.clip(in_view // 250, 3, 30)
    edges = _edges(1, width, left, right)  # No bin straddles the threshold.
    density = _density(draws, edges)
    label = f"Prior, $P(m > 1)$ {_equals(prior_p_supercritical(record) or 0.0)}"
    ax.stairs(density, edges, baseline=None, label=label, zorder=3, **style.PRIOR)
    return density.max()


def _edges(anchor: float, width: float, left: float, right: float) -> Floats:
    """Return the edges of bins that cover `left` to `right`. One is at `anchor`, and none is below 0."""
    first = np.floor((left - anchor) / width)
    last = np.ceil((right - anchor) / width)
    edges = anchor + width * np.arange(first, last + 1)
    return np.unique(np.maximum(edges, 0))


def _density(draws: Floats, edges: Floats) -> Floats:
    """Return a histogram whose area is the share of the draws that it shows."""
    counts, _ = np.histogram(draws, edges)
    return counts / len(draws) / np.diff(edges)


def _meaning_of_m(posterior: Posterior) -> str:
    if posterior.multitype:
        return "Largest eigenvalue of the matrix"
    if posterior.source.census:
        return f"Growth factor a {posterior.source.census}"
    return "Mean number of offspring"


def _equals(value: float) -> str:
    """Return a probability with its sign, as "= 0.42" or "> 0.99"."""
    text = chance(value)
    return text if text.startswith(("<", ">")) else f"= {text}"
