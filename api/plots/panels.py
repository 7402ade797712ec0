"""A fit on one page."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.daily.reports import WEEK
from gwbayes.data.errors import InputError
from gwbayes.inference.forecast.forecast import forecast
from gwbayes.inference.posterior import Posterior
from gwbayes.models.compat import Fit
from gwbayes.models.varying.case_regression import CaseRegression
from gwbayes.plots import fans, style
from gwbayes.plots.criticality import m, q
from gwbayes.plots.effects_and_types import effects, matrix
from gwbayes.plots.missed_cases import true_cases
from gwbayes.plots.offspring_law import offspring, support_size
from gwbayes.plots.predictive_check import has_check, parts_of, predictive

OVERVIEW_SIZE = 10.5, 7.2


def overview(
    fit: Fit, ax: Any = None, *, interval: float = 0.9, var_name: str | None = None
) -> NDArray[np.object_]:
    """Four panels: m, q, the offspring law and the predictive check.

    For a model of your own, whose data gwbayes does not know, the last panel is the support size. Surveillance
    reports have the forecast and the weekday effects in place of q and the law. Where sizes are hidden, they take
    the place of the check, and so do the matrix of several types and the effects of a regression on cases.

    Parameters
    ----------
    fit
        From `fit`, `load` or `pm.sample`.
    ax
        Four axes, in a list or an array. By default a new figure of two by two.
    interval
        The probability of the intervals.
    var_name
        The variable that holds the offspring law in a model of your own, if that is not `pi`.

    Returns
    -------
    ndarray of matplotlib.axes.Axes
        In the shape of `ax`. Their figure is ``axes.flat[0].figure``.
    """
    posterior = Posterior.of(fit, var_name)
    if ax is None:
        from matplotlib import pyplot as plt

        ax = plt.subplots(2, 2, figsize=OVERVIEW_SIZE, layout="constrained")[1]
    axes = np.asarray(ax, dtype=object)
    if axes.size != 4:
        raise InputError(f"The overview needs four axes, but got {axes.size}. Use plt.subplots(2, 2).")
    m(posterior, axes.flat[0], interval=interval)
    if posterior.only_reports and posterior.incidence:
        levels = sorted({0.25, 0.5, 0.75, *style.tails(interval)})
        fans.forecast(forecast(posterior, 2 * WEEK, quantiles=levels, random_seed=0), axes.flat[1])
        _weekdays(posterior, posterior.incidence, style.axes(axes.flat[2]), interval)
    else:
        q(posterior, axes.flat[1])
        offspring(posterior, axes.flat[2], interval=interval)
    if posterior.process:
        matrix(posterior, axes.flat[3], interval=interval)
    elif isinstance(posterior.varying, CaseRegression):
        effects(posterior, axes.flat[3], interval=interval)
    elif posterior.has_true_cases:
        true_cases(posterior, axes.flat[3], interval=interval)
    elif posterior.record and has_check(parts_of(posterior.record.data)[0]):
        predictive(posterior, axes.flat[3], interval=interval)
    elif "pi" in posterior.draws:
        support_size(posterior, axes.flat[3])
    else:
        axes.flat[3].set_axis_off()
    return axes


def _weekdays(posterior: Posterior, data: Incidence, ax: Axes, interval: float) -> None:
    if not data.has_weekdays:
        ax.set_axis_off()
        return
    factors = np.exp(posterior.daily_draws()[2]["weekday_effect"].reshape(-1, WEEK))
    days = np.arange(WEEK)
    ax.vlines(days, *np.quantile(factors, style.tails(interval), axis=0), color=style.DARK)
    ax.plot(days, np.median(factors, axis=0), "o", color=style.DARK)
    ax.axhline(1, **style.REFERENCE)
    dates = data.source.dates
    ax.set_xticks(
        days, [f"{day:%a}" for day in dates[:WEEK].tolist()] if dates is not None else map(str, days)
    )
    style.finish(ax, "Day of the week", "Reports, against an average day")
