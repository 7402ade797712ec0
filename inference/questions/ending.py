"""`outbreak_over`: the chance that there will be no further case."""

import numpy as np
import xarray as xr
from scipy import special

from gwbayes.data.checks import Floats, probability, whole
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.errors import InputError
from gwbayes.inference.questions.quiet_days import log_quiet_until
from gwbayes.inference.questions.subject import Coords, Results, Subject
from gwbayes.models.compat import Fit

MOST_DAYS = 10_000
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
    group: object = None,
    var_name: str | None = None,
    given: object = None,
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
    days = whole("days", days, 0, MOST_DAYS)
    level = probability("level", level, ends=False)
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
    variables: Results = {
        "p_over": ("day", given_law.mean(axis=1)[shown]),
        "p_over_updated": ("day", np.exp(updated).clip(max=1)[shown]),
        "p_over_given_law": (("day", "statistic"), subject.describe(given_law)[shown]),
        "first_day": ((), first),
    }
    date = {} if data.start is None else {"first_date": str(data.dates(first))}
    return subject.answer("outbreak_over", variables, day_coords(data, days), _REPORTS, level=level, **date)


def day_coords(data: Incidence, days: int, first: int = 0) -> Coords:
    """Return the coordinates of the days up to `days` after the data, from the `first`. Day 0 is the last seen."""
    ahead = np.arange(first, days + 1)
    coords: Coords = {"day": ahead}
    if data.start is not None:
        coords["date"] = "day", data.dates(ahead).astype("M8[ns]")
    return coords


def first_above(chances: Floats, level: float) -> int:
    """Return the first day on which `chances` is above `level`, or the last if there is none."""
    return int(np.append(chances[:-1] > level, True).argmax())
