"""`outbreak_over`: the chance that there will be no further case."""

import math
from typing import Any

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from gwbayes.data.checks import Floats, probability, whole
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.errors import InputError
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.questions.subject import Subject
from gwbayes.inference.questions.survival import any_offspring
from gwbayes.models.compat import Fit
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.observation.daily.exact import ExactDays
from gwbayes.models.observation.daily.linked import COMING_SCALES, SCALES, LinkedDays
from gwbayes.models.sums.parentage import due_by_day, parentages

MOST_DAYS = 10_000
_BUDGET = 3e7  # Draws, times imputations, times the days and lags of each.
_MOST_DRAWS, _FEWEST_DRAWS = 4_000, 300
_IMPUTATIONS = 30
_LONGEST_WAIT = 1_500  # The quiet days that are followed, if cases are missed.
_REPORTS = (
    "These are surveillance reports, so a day without one need not be a day without a case, and the chance that "
    "the outbreak is over may be too high. If every case was seen, use exact=True (--exact)."
)


def outbreak_over(
    fit: Fit,
    days: int = 60,
    *,
    level: float = 0.95,
    interval: float = 0.9,
    group: Any = None,
    var_name: str | None = None,
    given: Any = None,
) -> xr.Dataset:
    """The chance of no further case, now and after each further day without one.

    It assumes that no case is imported, and that the present law holds. If the data have a `detection`, a quiet day is
    one without a seen case, and the outbreak is over only if no true case follows.

    Parameters
    ----------
    fit
        A fit of an `Incidence`, best with ``exact=True``, or of `DatedCases`.
    days
        How far past the end of the data to look.
    level
        The chance at which the outbreak is to be called over.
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
        `day` counts from the last day of the data, which is 0. Dated data also give each its `date`.

        - `p_over` (day): the chance that no case comes after that day, if none has come until then. The quiet days
          show that the last cases were not very infectious, but m and the dispersion keep the posterior of the fit,
          as in Thompson et al. (2024).
        - `p_over_updated` (day): the same, if the quiet days also lower m. It is what a new fit on that day gives.
        - `p_over_given_law` (day, statistic): how `p_over` varies over the posterior of m and the dispersion.
        - `first_day`: the first day on which `p_over` is above `level`, even if that is past `days`. Its date is
          ``attrs["first_date"]``.

    Warns
    -----
    ReliabilityWarning
        If the data are surveillance reports.
    """
    subject = Subject.of(fit, interval, group, var_name, given)
    days, level = whole("days", days, 0, MOST_DAYS), probability("level", level, ends=False)
    if subject.posterior is None or (data := subject.posterior.incidence) is None:
        raise InputError(
            "outbreak_over needs a fit of one series by day: gw.Incidence(counts, interval, exact=True), or "
            "gw.DatedCases. For generations, see p_extinct in gw.forecast."
        )
    log_quiet, log_over = log_quiet_until(subject.posterior, data)
    given_law = np.exp(log_over - log_quiet).clip(max=1)
    updated = special.logsumexp(log_over, axis=1) - special.logsumexp(log_quiet, axis=1)
    first = first_above(given_law.mean(axis=1), level)
    shown = np.arange(days + 1).clip(max=len(log_quiet) - 1)
    variables = {
        "p_over": ("day", given_law.mean(axis=1)[shown]),
        "p_over_updated": ("day", np.exp(updated).clip(max=1)[shown]),
        "p_over_given_law": (("day", "statistic"), subject.describe(given_law)[shown]),
        "first_day": ((), first),
    }
    date = {} if data.start is None else {"first_date": str(data.dates(first))}
    return subject.answer("outbreak_over", variables, day_coords(data, days), _REPORTS, level=level, **date)


def day_coords(data: Incidence, days: int) -> dict[str, Any]:
    """The coordinates of the last day of the data, and of `days` more."""
    ahead = np.arange(days + 1)
    return {"day": ahead} | (
        {} if data.start is None else {"date": ("day", data.dates(ahead).astype("M8[ns]"))}
    )


def first_above(chances: Floats, level: float) -> int:
    """The first day on which `chances` is above `level`; the last, if there is none."""
    return int(np.append(chances[:-1] > level, True).argmax())


def log_quiet_until(posterior: Posterior, data: Incidence) -> tuple[Floats, Floats]:
    """For d from 0: log P(no case is seen in the next d days | a draw's law), and that no case comes after them either.

    Draws come last. If every case is seen, d runs to the longest lag, and the second is the same for every d.
    """
    observation, chances = posterior.daily, data.generation_interval.probabilities
    assert observation is not None
    lags, rng, imputes = len(chances), np.random.default_rng(0), isinstance(observation, ExactDays)
    uneven = np.isfinite(posterior.dispersion).all() and isinstance(observation, ExactDays | LinkedDays)
    horizon = min(lags * math.ceil(4 / math.sqrt(data.share.low)), _LONGEST_WAIT) if data.misses else lags
    late = 2 * horizon if data.misses else np.count_nonzero(data.counts[-lags:])
    affordable = _BUDGET / (lags * (data.days + late))
    most = np.clip(affordable / (_IMPUTATIONS if uneven and imputes else 1), _FEWEST_DRAWS, _MOST_DRAWS)
    number = int(min(len(posterior.laws), most))
    chosen = np.arange(number) * len(posterior.laws) // number
    m, dispersion, own = posterior.daily_draws(chosen)
    spoils = _spoilers(posterior.laws.take(chosen), chances, observation.day_shares(own)[:, -1], horizon)
    recent = np.arange(max(data.days - lags, 0), data.days)
    # The share of a recent day's offspring that comes 1, 2, ... days after the data end.
    coming = np.array(
        [np.pad(chances[passed:], (0, passed)) for passed in (data.days - 1 - recent).tolist()]
    ).T
    rates = None if uneven else observation.rates(rng, m, dispersion, own)[:, recent]
    present = posterior.laws.mean[chosen]
    past, ahead = (own.get(name, np.ones((number, 1))) for name in (SCALES, COMING_SCALES))
    imputations, found = int(np.clip(affordable / number, 1, 2 * _IMPUTATIONS)), []
    for i, k in enumerate(dispersion):
        if i == 0 or data.misses:
            shares = sliding_window_view(spoils[..., i], lags, axis=1)[..., ::-1].reshape(-1, lags) @ coming
        if rates is not None:
            found.append(-present[i] * shares @ rates[i])
            continue
        assert isinstance(observation, ExactDays | LinkedDays)
        if i == 0 or data.misses:
            sources = (
                observation.true_sources(own, i)
                if isinstance(observation, ExactDays)
                else observation.sources
            )
            recents = sources.day >= recent[0]
        due = due_by_day(sources, np.ascontiguousarray(m[i]))
        if imputes:
            children = parentages(rng, sources, np.ascontiguousarray(own["rates"][i]), due, k, imputations)
        else:
            children = observation.joined("offspring")[None]
        # Given the parentage the rates are gamma, and this is their Laplace transform.
        days, shapes = sources.day[recents], sources.size[recents] * k + children[:, recents]
        scale, so_far = (np.broadcast_to(x[i], len(recents))[recents] for x in (ahead, past))
        logs = (
            -np.log1p(present[i] * scale * shares[:, days - recent[0]] / (k + so_far * due[days])) @ shapes.T
        )
        top = logs.max(axis=1)
        found.append(top + np.log(np.exp(logs - top[:, None]).mean(axis=1)))
    quiet, over = np.split(np.transpose(found), 2)
    return quiet, over


def _spoilers(laws: Ensemble, chances: Floats, shares: Floats, horizon: int) -> Floats:
    """The chance that a new case is seen by some day, or leads to one that is; and that or any case after the day.

    The middle axis is how long before that day the case comes, from minus the longest lag.
    """
    lags = len(chances)
    spoils = np.zeros((2, lags + horizon, len(laws)))
    spoils[1] = 1
    for ahead in range(lags, lags + horizon):
        for kind in spoils:
            none = any_offspring(laws, (chances[::-1] @ kind[ahead - lags : ahead]).clip(max=1))[1]
            kind[ahead] = 1 - (1 - shares) * none
    return spoils
