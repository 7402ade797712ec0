"""The shape of the offspring law: its probabilities, its support, and the rates of a mixture."""

import numpy as np
from matplotlib.axes import Axes

from gwbayes.data.checks import Floats, Ints, probability, whole
from gwbayes.data.errors import InputError
from gwbayes.inference.posterior import Posterior
from gwbayes.models.compat import Fit
from gwbayes.models.laws import support
from gwbayes.models.limits import MAX_K
from gwbayes.plots import style

MOST_SHOWN = 30


def offspring(
    fit: Fit,
    ax: Axes | None = None,
    *,
    interval: float = 0.9,
    largest: int | None = None,
    log: bool = False,
    var_name: str | None = None,
) -> Axes:
    """The offspring law with intervals, beside its prior mean and any observed frequencies.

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
    posterior, interval = Posterior.of(fit, var_name), probability("interval", interval, ends=False)
    laws, record = posterior.laws, posterior.record
    traced = record.varying.present_traced(record.data) if record else np.zeros(0, dtype=np.int64)
    if largest is None:
        largest = min(max(laws.extent(0.003) + 1, len(traced)), MOST_SHOWN, laws.extent(1e-12))
    largest = whole("largest", largest, 1, MAX_K)
    table, j, ax = laws.table(largest), np.arange(largest + 1), style.axes(ax)

    if traced.any():
        ax.bar(j, lumped(traced, largest) / traced.sum(), color=style.GREY, label="Observed frequency")
    if record and not record.varying.dimension and (base := record.prior.base_pmf(largest - 1)) is not None:
        base = np.append(base, max(1 - base.sum(), 0))
        label = "Prior mean (base measure)" if "pi" in posterior.draws else "Prior mean"
        ax.plot(j, base, marker="x", markersize=4, label=label, **style.PRIOR)
    mean = table.mean(axis=0)
    ax.vlines(j, *np.quantile(table, style.tails(interval), axis=0), color=style.DARK, linewidth=1.6)
    label = f"Posterior mean, {style.percent(interval)} interval"
    ax.plot(j, mean, "o", color=style.DARK, markersize=4.5, label=label, zorder=3)
    if log:
        ax.set(yscale="log", ylim=(max(mean[mean > 0].min() / 10, 1e-7), 1.2))
    else:
        ax.set_ylim(0, 1.15 * ax.get_ylim()[1])
    offspring_ticks(ax, largest)
    return style.finish(ax, "Number of offspring, $j$", r"Probability, $\pi_j$", "upper right")


def support_size(fit: Fit, ax: Axes | None = None, *, var_name: str | None = None) -> Axes:
    """How many different numbers of offspring occur, among new individuals and among the observed parents.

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
    sizes: Floats | Ints | None = None if posterior.process else draws.get("support_size")
    individuals = int(posterior.dataset.attrs.get("support_sample", support.SUPPORT_SAMPLE))
    if sizes is None:
        sizes = support.support_size(posterior.laws.table(draws["pi"].shape[-1])[:, :-1], individuals)
    ax = style.axes(ax)
    ax.bar(*_shares(sizes), color=style.MEDIUM, label=f"Among {individuals:,} new individuals")
    if "n_distinct" in draws:
        ax.plot(*_shares(draws["n_distinct"]), label="Among the observed parents", **style.OBSERVED)
    ax.set_ylim(0, 1.3 * ax.get_ylim()[1])
    style.whole_ticks(ax.xaxis)
    return style.finish(
        ax, "Support size (distinct offspring numbers)", "Posterior probability", "upper right"
    )


def rates(fit: Fit, ax: Axes | None = None, *, interval: float = 0.9, var_name: str | None = None) -> Axes:
    """How infectiousness varies between cases: the density of the Poisson rates of a `DPMixture`.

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
    posterior, interval = Posterior.of(fit, var_name), probability("interval", interval, ends=False)
    if "rate_density" not in posterior.draws:
        raise InputError("This fit has no rate_density. Use gw.fit with gw.priors.DPMixture().")
    density, centres = posterior.draws["rate_density"], posterior.dataset["rate"].values
    edges = np.append(centres, centres[-1] * centres[1] / centres[0]) * np.sqrt(centres[0] / centres[1])
    lower, upper = np.quantile(density, style.tails(interval), axis=0)
    ax, label = style.axes(ax), f"{style.percent(interval)} interval"
    ax.stairs(upper, edges, baseline=lower, fill=True, color=style.LIGHT, label=label)
    ax.stairs(density.mean(axis=0), edges, color=style.DARK, linewidth=1.6, label="Posterior mean")
    ax.axvline(1, **style.REFERENCE)
    ax.set(xscale="log", xlim=(edges[0], edges[-1]))
    return style.finish(
        ax, "Expected offspring of a case (its rate)", r"Share of cases per unit of $\log_{10}$ rate"
    )


def lumped(counts: Floats | Ints, largest: int) -> Floats:
    """The entries 0, ..., largest - 1 of the last axis, and the sum of the rest."""
    padded = np.pad(counts, [(0, 0)] * (counts.ndim - 1) + [(0, largest)]).astype(float)
    return np.concatenate([padded[..., :largest], padded[..., largest:].sum(axis=-1, keepdims=True)], axis=-1)


def offspring_ticks(ax: Axes, largest: int) -> None:
    """Ticks for 0, ..., `largest`, of which the last stands for that many or more."""
    step = 1 if largest <= 12 else 2 if largest <= 20 else 5 * -(-largest // 50)
    ticks = [j for j in range(0, largest, step) if largest - j > 0.6 * step]
    ax.set_xticks([*ticks, largest], [*map(str, ticks), f"{largest}+"])


def _shares(sizes: Floats | Ints) -> tuple[Floats, Floats]:
    values, counts = np.unique(sizes, return_counts=True)
    return values.astype(float), counts / len(sizes)
