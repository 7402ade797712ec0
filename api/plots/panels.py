"""A fit on one page."""

import numpy as np
from matplotlib.axes import Axes

from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.daily.reports import WEEK
from gwbayes.inference.forecast.forecast import forecast
from gwbayes.inference.posterior import Posterior
from gwbayes.models.compat import Fit
from gwbayes.models.varying.case_regression import CaseRegression
from gwbayes.plots import forecasts, style
from gwbayes.plots.criticality import m, q
from gwbayes.plots.forest import effects
from gwbayes.plots.missed_cases import true_cases
from gwbayes.plots.next_generation import matrix
from gwbayes.plots.offspring_law import offspring, support_size
from gwbayes.plots.predictive_check import has_check, predictive

OVERVIEW_SIZE = 10.5, 7.2


def overview(
    fit: Fit, ax: style.SeveralAxes | None = None, *, interval: float = 0.9, var_name: str | None = None
) -> style.AxesArray:
    """Draw four panels: m, q, the offspring law and the predictive check.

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
    panels = style.four_axes(ax, OVERVIEW_SIZE, "The overview")
    first, second, third, last = panels.flat
    m(posterior, first, interval=interval)
    if posterior.only_reports and posterior.incidence:
        levels = sorted({0.25, 0.5, 0.75, *style.tails(interval)})
        fortnight = forecast(posterior, days=2 * WEEK, quantiles=levels, random_seed=0)
        forecasts.forecast(fortnight, second)
        _draw_weekdays(style.axes(third), posterior, posterior.incidence, interval)
    else:
        q(posterior, second)
        offspring(posterior, third, interval=interval)
    _draw_last_panel(last, posterior, interval)
    return panels


def _draw_last_panel(ax: Axes, posterior: Posterior, interval: float) -> None:
    """Draw whatever says most about this kind of fit."""
    if posterior.multitype:
        matrix(posterior, ax, interval=interval)
    elif posterior.varying.part(CaseRegression):
        effects(posterior, ax, interval=interval)
    elif posterior.misses and "true_cases" in posterior.draws:
        true_cases(posterior, ax, interval=interval)
    elif posterior.record and has_check(posterior.record.data.leaves[0]):
        predictive(posterior, ax, interval=interval)
    elif "pi" in posterior.draws:
        support_size(posterior, ax)
    else:
        ax.set_axis_off()


def _draw_weekdays(ax: Axes, posterior: Posterior, data: Incidence, interval: float) -> None:
    if not data.has_weekdays:
        ax.set_axis_off()
        return
    variables = posterior.draws
    factors = np.exp(variables["weekday_effect"].reshape(-1, WEEK))
    days = np.arange(WEEK)
    lower, upper = np.quantile(factors, style.tails(interval), axis=0)
    ax.vlines(days, lower, upper, color=style.DARK)
    ax.plot(days, np.median(factors, axis=0), "o", color=style.DARK)
    ax.axhline(1, **style.REFERENCE)
    dates = data.source.dates
    if dates is None:
        names = [str(day) for day in days]
    else:
        names = [f"{date:%a}" for date in dates[:WEEK].tolist()]
    ax.set_xticks(days, names)
    style.finish(ax, "Day of the week", "Reports, against an average day")
