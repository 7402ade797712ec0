"""What isolating cases or stopping transmissions would do, and how much of either is needed."""

import math
import warnings
from dataclasses import asdict

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from gwbayes.data.checks import Floats, is_sequence, probability, whole
from gwbayes.data.errors import ReliabilityWarning
from gwbayes.inference.questions.subject import Coords, Results, Subject, one_or_more
from gwbayes.inference.questions.survival import any_offspring, mean_pairs
from gwbayes.inference.summary.estimate import Estimate
from gwbayes.models.compat import Fit
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.laws.families import Law

_EFFORTS = [step / 40 for step in range(41)]
_FEWEST_BEYOND = 10
_CURVE_POINTS = 401


def control(
    fit: Fit | Law,
    effort: ArrayLike | None = None,
    *,
    introductions: int = 1,
    interval: float = 0.9,
    group: object = None,
    var_name: str | None = None,
    given: object = None,
) -> xr.Dataset:
    """The chance of extinction under each of two measures, kept up in every generation.

    Under ``"isolate"`` a share c of cases, chosen at random, infect no one: G(s) becomes c + (1 - c) G(s).
    Under ``"stop"`` each transmission is stopped with probability c: G(s) becomes G(c + (1 - c) s). Both
    bring m down to (1 - c) m, but isolation makes spread more uneven, and so extinction at least as likely.

    Parameters
    ----------
    fit
        A fit of any estimator, or one of `gw.laws`, which may hold draws.
    effort
        c, or a list of values of it. By default 0 to 1 in steps of 0.025.
    introductions
        The cases whose lines must all die out for `p_extinct`. The measure applies to them too.
    interval
        The probability of the equal-tailed posterior intervals.
    group
        Which group of a fit with `Groups`, or which law of a batch.
    var_name
        The variable that holds the offspring law in a model of your own, if that is not `pi`.
    given
        The kind of case to ask about: values of a `Regression`'s covariates, such as ``{"vaccinated": 1}``, or with
        typed data ``{"type": "ward"}``. Covariates that are left out stay as they were seen.

    Returns
    -------
    Dataset
        `statistic` runs over the posterior mean, sd, median, lower and upper end. `effort` is a dimension
        unless it was one number.

        - `q` (measure, effort, statistic): the extinction probability for one case.
        - `p_extinct` (measure, effort, statistic): ``q ** introductions``.
        - `m` (effort, statistic) and `p_supercritical` (effort): the same under both measures.

    See Also
    --------
    control_effort : The effort that brings P(m > 1) down to a level.

    Examples
    --------
    >>> import gwbayes as gw
    >>> result = gw.control(gw.laws.NegativeBinomial(3, 0.5), 0.3)
    >>> result["q"].sel(statistic="mean").to_series().round(3).to_dict()
    {'isolate': 0.735, 'stop': 0.621}
    """
    subject = Subject.of(fit, interval, group, var_name, given)
    introductions = whole("introductions", introductions, 1)
    efforts = one_or_more("effort", _EFFORTS if effort is None else effort, probability)
    m = subject.m
    c = np.array(efforts)[:, None]
    stopped = np.array([_q_if_stopped(subject, one) for one in efforts])
    # Below the first case, a line cannot tell an isolated case from one that was never infected.
    q = np.stack([c + (1 - c) * stopped, stopped])
    variables: Results = {
        "q": (("measure", "effort", "statistic"), subject.describe(q)),
        "p_extinct": (("measure", "effort", "statistic"), subject.describe(q**introductions)),
        "m": (("effort", "statistic"), subject.describe((1 - c) * m)),
        "p_supercritical": ("effort", (critical_effort(m) > c).mean(axis=1)),
    }
    coords: Coords = {"measure": ["isolate", "stop"], "effort": efforts}
    result = subject.answer("control", variables, coords, introductions=introductions)
    return result if effort is None or is_sequence(effort) else result.squeeze("effort")


def control_effort(
    fit: Fit | Law,
    level: float = 0.05,
    *,
    interval: float = 0.9,
    group: object = None,
    var_name: str | None = None,
    given: object = None,
) -> pd.Series:
    """The least effort that brings P(m > 1) down to `level`.

    The effort is the share of cases isolated or of transmissions stopped: for m, the two are the same. A
    known law needs 1 - 1 / m, so the answer is a posterior quantile of that.

    Parameters
    ----------
    fit
        A fit of any estimator, or one of `gw.laws`, which may hold draws.
    level
        The chance of m > 1 that can be accepted.
    interval
        The probability of the equal-tailed posterior interval.
    group
        Which group of a fit with `Groups`, or which law of a batch.
    var_name
        The variable that holds the offspring law in a model of your own, if that is not `pi`.
    given
        The kind of case to ask about: values of a `Regression`'s covariates, such as ``{"vaccinated": 1}``, or with
        typed data ``{"type": "ward"}``. Covariates that are left out stay as they were seen.

    Returns
    -------
    Series
        `effort` is the answer, and `p_supercritical_before` and `p_supercritical_after` are P(m > 1) without
        and with it. `critical_mean`, `critical_sd`, `critical_median`, `critical_lower` and `critical_upper`
        describe the posterior of max(0, 1 - 1 / m), and ``attrs["critical_quantiles"]`` holds it for the plot.

    Warns
    -----
    ReliabilityWarning
        If the fit has too few draws to resolve so small a level.
    """
    subject = Subject.of(fit, interval, group, var_name, given)
    level = probability("level", level, ends=False)
    critical = critical_effort(subject.m)
    if (subject.posterior or len(critical) > 1) and level * len(critical) < _FEWEST_BEYOND:
        warnings.warn(
            f"{len(critical):,} draws cannot resolve a level of {level:g}, so the effort may be too low. "
            f"Fit again with {_FEWEST_BEYOND / level:,.0f} draws or more in all.",
            ReliabilityWarning,
            stacklevel=2,
        )
    effort = least_effort(critical, level)
    values = {
        "level": level,
        "effort": effort,
        "p_supercritical_before": np.mean(critical > 0),
        "p_supercritical_after": np.mean(critical > effort),
    }
    spread = {f"critical_{name}": x for name, x in asdict(Estimate.of(critical, subject.interval)).items()}
    result = pd.Series(values | spread, name="control_effort")
    curve = np.quantile(critical, np.linspace(0, 1, _CURVE_POINTS), method="inverted_cdf")
    result.attrs = subject.attributes() | {"critical_quantiles": tuple(curve.tolist())}
    return result


def critical_effort(m: Floats) -> Floats:
    """Return the effort that brings each m to 1 or below."""
    return 1 - 1 / np.maximum(m, 1)


def least_effort(critical: Floats, level: float) -> float:
    """Return the least effort that at most `level` of the `critical` efforts exceed."""
    beyond = min(math.floor(level * len(critical)), len(critical) - 1)
    return float(np.sort(critical)[-1 - beyond])


def _q_if_stopped(subject: Subject, effort: float) -> Floats:
    """Return q when each transmission is stopped with probability `effort`."""
    if types := subject.multitype:
        return types.of_new_case(types.extinction(effort))
    return _extinction(subject.laws, effort) if effort else subject.q


def _extinction(laws: Ensemble, effort: float) -> Floats:
    """Return `_q_if_stopped` for one type, and an effort above 0.

    Let v be the chance that one attempt at transmission founds an endless line. Then q = G(1 - v), and v
    solves (1 - G(1 - v)) / v = 1 / (1 - effort), a root that stays simple at the threshold. The left side is
    convex and falls from m with slope -`mean_pairs`, so secants climb to the root from 0 without passing it.
    """
    q = np.ones(len(laws))
    draws = np.flatnonzero(critical_effort(laws.mean) > effort)
    if not draws.size:
        return q
    target = 1 / (1 - effort)
    v = np.zeros(len(draws))
    excess = laws.mean[draws] - target
    slope = mean_pairs(laws)[draws]
    while draws.size:
        step = np.maximum(np.minimum(excess / slope, 1 - effort - v), 1e-300)
        v = v + step
        some, none = any_offspring(laws.take(draws), v)
        q[draws] = np.where(some < 0.5, 1 - some, none)
        left = some / v - target
        going = (left > 1e-15 / np.maximum(v, 1e-5)) & (left < excess) & (step > 1e-14 * v)
        slope = ((excess - left) / step)[going]
        excess = left[going]
        v = v[going]
        draws = draws[going]
    return q
