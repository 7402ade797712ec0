"""The shape of the offspring law: its probabilities, its support, and the rates of a mixture."""

import math

import numpy as np
from matplotlib.axes import Axes

from gwbayes.data.checks import Floats, Ints, probability, whole
from gwbayes.data.errors import InputError
from gwbayes.inference.posterior import Posterior
from gwbayes.models.compat import Fit
from gwbayes.models.laws import support
from gwbayes.models.limits import MAX_K
from gwbayes.plots import style

MOST_SHOWN = 30  # Numbers of offspring, unless more are asked for.


def offspring(
    fit: Fit,
    ax: Axes | None = None,
    *,
    interval: float = 0.9,
    largest: int | None = None,
    log: bool = False,
    var_name: str | None = None,
) -> Axes:
    """Draw the offspring law with intervals, beside its prior mean and any observed frequencies.

    Parameters
    ----------
    fit
        From `fit`, `load` or `pm.sample`. The prior mean of a Dirichlet process is its base measure.
    ax
        Where to draw. By default, in a new figure.
    interval
        The probability of the equal-tailed intervals.
    largest
        The last position, which stands for this many offspring or more. By default it is at most 30.
    log
        Whether the probabilities are on a log scale, which shows the tail.
    var_name
        The variable that holds the offspring law in a model of your own, if that is not `pi`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    posterior = Posterior.of(fit, var_name)
    interval = probability("interval", interval, ends=False)
    laws = posterior.laws
    record = posterior.record
    traced = record.layout.present_traced if record else np.zeros(0, dtype=np.int64)
    if largest is None:
        worth_showing = max(laws.extent(0.003) + 1, len(traced))
        largest = min(worth_showing, MOST_SHOWN, laws.extent(1e-12))
    largest = whole("largest", largest, 1, MAX_K)
    table = laws.table(largest)
    ax = style.axes(ax)

    j = np.arange(largest + 1)
    if traced.any():
        ax.bar(j, lumped(traced, largest) / traced.sum(), color=style.GREY, label="Observed frequency")
    _draw_prior_mean(ax, posterior, largest)
    mean = table.mean(axis=0)
    lower, upper = np.quantile(table, style.tails(interval), axis=0)
    ax.vlines(j, lower, upper, color=style.DARK, linewidth=1.6)
    label = f"Posterior mean, {style.interval_label(interval)}"
    ax.plot(j, mean, "o", color=style.DARK, markersize=4.5, label=label, zorder=3)

    if log:
        bottom = max(mean[mean > 0].min() / 10, 1e-7)
        ax.set(yscale="log", ylim=(bottom, 1.2))
    else:
        ax.set_ylim(0, 1.15 * style.top_of(ax))
    offspring_ticks(ax, largest)
    return style.finish(ax, "Number of offspring, $j$", r"Probability, $\pi_j$", "upper right")


def support_size(fit: Fit, ax: Axes | None = None, *, var_name: str | None = None) -> Axes:
    """Draw how many different numbers of offspring occur, among new individuals and among the observed parents.

    Parameters
    ----------
    fit
        A fit with the variable `pi`. A parametric law has no support size.
    ax
        Where to draw. By default, in a new figure.
    var_name
        The variable that holds the offspring law in a model of your own, if that is not `pi`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    posterior = Posterior.of(fit, var_name)
    draws = posterior.draws
    if "pi" not in draws:
        raise InputError(
            "A parametric law gives every number of offspring some probability, so it has no support size to "
            "estimate. Fit a nonparametric prior, such as gw.priors.DirichletProcess()."
        )
    individuals = int(posterior.dataset.attrs.get("support_sample", support.SUPPORT_SAMPLE))
    sizes: Floats | Ints
    if "support_size" in draws and not posterior.multitype:
        sizes = draws["support_size"]
    else:
        with_tail = posterior.laws.table(draws["pi"].shape[-1])
        sizes = support.support_size(with_tail[:, :-1], individuals)
    ax = style.axes(ax)

    ax.bar(*_values_and_shares(sizes), color=style.MEDIUM, label=f"Among {individuals:,} new individuals")
    if "n_distinct" in draws:
        ax.plot(
            *_values_and_shares(draws["n_distinct"]), label="Among the observed parents", **style.OBSERVED
        )
    ax.set_ylim(0, 1.3 * style.top_of(ax))
    style.whole_ticks(ax.xaxis)
    return style.finish(
        ax, "Support size (distinct offspring numbers)", "Posterior probability", "upper right"
    )


def rates(fit: Fit, ax: Axes | None = None, *, interval: float = 0.9, var_name: str | None = None) -> Axes:
    """Draw how infectiousness varies between cases: the density of the Poisson rates of a `DPMixture`.

    Parameters
    ----------
    fit
        From `fit` with `gw.priors.DPMixture`. The outer two bins are open-ended.
    ax
        Where to draw. By default, in a new figure.
    interval
        The probability of the pointwise intervals.
    var_name
        The variable that holds the offspring law in a model of your own, if that is not `pi`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    posterior = Posterior.of(fit, var_name)
    interval = probability("interval", interval, ends=False)
    if "rate_density" not in posterior.draws:
        raise InputError("This fit has no rate_density. Use gw.fit with gw.priors.DPMixture().")
    ax = style.axes(ax)

    density = posterior.draws["rate_density"]
    centres = posterior.dataset["rate"].values
    ratio = centres[1] / centres[0]  # The bins are even on a log scale.
    edges = np.append(centres, centres[-1] * ratio) / np.sqrt(ratio)
    lower, upper = np.quantile(density, style.tails(interval), axis=0)
    ax.stairs(
        upper, edges, baseline=lower, fill=True, color=style.LIGHT, label=style.interval_label(interval)
    )
    ax.stairs(density.mean(axis=0), edges, color=style.DARK, linewidth=1.6, label="Posterior mean")
    ax.axvline(1, **style.REFERENCE)
    ax.set(xscale="log", xlim=(edges[0], edges[-1]))
    return style.finish(
        ax, "Expected offspring of a case (its rate)", r"Share of cases per unit of $\log_{10}$ rate"
    )


def lumped(counts: Floats | Ints, largest: int) -> Floats:
    """Return the entries 0, ..., largest - 1 of the last axis, and then the sum of the rest."""
    head = counts[..., :largest]
    result = np.zeros((*counts.shape[:-1], largest + 1))
    result[..., : head.shape[-1]] = head
    result[..., largest] = counts[..., largest:].sum(axis=-1)
    return result


def offspring_ticks(ax: Axes, largest: int) -> None:
    """Set ticks for 0, ..., `largest`, of which the last stands for that many or more."""
    if largest <= 12:
        step = 1
    elif largest <= 20:
        step = 2
    else:
        step = 5 * math.ceil(largest / 50)
    clear_of_the_last = [j for j in range(0, largest, step) if largest - j > 0.6 * step]
    ax.set_xticks([*clear_of_the_last, largest], [*map(str, clear_of_the_last), f"{largest}+"])


def _draw_prior_mean(ax: Axes, posterior: Posterior, largest: int) -> None:
    """Draw the prior mean of the law, if it has one and the law does not change."""
    record = posterior.record
    if record is None or record.varying.axes:
        return
    head = record.prior.base_pmf(largest - 1)
    if head is None:
        return
    tail = max(1 - head.sum(), 0)
    label = "Prior mean (base measure)" if "pi" in posterior.draws else "Prior mean"
    ax.plot(np.append(head, tail), marker="x", markersize=4, label=label, **style.PRIOR)


def _values_and_shares(draws: Floats | Ints) -> tuple[Floats, Floats]:
    values, counts = np.unique(draws, return_counts=True)
    return values.astype(float), counts / len(draws)
