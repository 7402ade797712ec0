"""`superspreading`: how unevenly transmission is shared among cases."""

import warnings
from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gwbayes.data.checks import Floats, is_sequence, probability, whole
from gwbayes.data.errors import ReliabilityWarning
from gwbayes.inference.questions.subject import Results, Subject, one_or_more
from gwbayes.models.compat import Fit
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.laws.families import Law

LARGEST_EVENT = 100_000
TOLERANCE = 1e-4  # A share that is only known to within more than this is called a bound.

_CURVE = np.arange(51) / 50
_BLOCK = 500_000  # Probabilities in memory at once.
_MOST_TERMS = 20_000_000


def superspreading(
    fit: Fit | Law,
    share: ArrayLike = 0.8,
    *,
    above: ArrayLike = (5, 10, 20),
    interval: float = 0.9,
    group: object = None,
    var_name: str | None = None,
    given: object = None,
) -> xr.Dataset:
    """How much of the transmission comes from how few of the cases.

    Cases are ranked by the number they infect. Where the share is reached within a tie, only the part of the
    tied cases that is needed counts. A law with no transmission at all has shares of 0.

    Parameters
    ----------
    fit
        A fit of any estimator, or one of `gw.laws`, which may hold draws.
    share
        A share of all transmission, or a list of them.
    above
        The number of offspring, or a list of them, past which a case counts as a superspreading event.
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
        `statistic` runs over the posterior mean, sd, median, lower and upper end. `share` and `above` are
        dimensions where they were given as lists.

        - `cases_behind` (share, statistic): the smallest share of cases that causes `share` of transmission.
        - `infect_no_one` (statistic): the share of cases with no offspring.
        - `cases_above`, `transmission_above` (above, statistic): the share of cases with more offspring than
          `above`, and the share of transmission that they cause.
        - `curve` (transmission, statistic): `cases_behind` for shares from 0 to 1.

    Warns
    -----
    ReliabilityWarning
        If a tail is too long to sum, so that `cases_behind` is only an upper bound.

    Examples
    --------
    >>> import gwbayes as gw
    >>> result = gw.superspreading(gw.laws.NegativeBinomial(2, 0.5))
    >>> round(result["cases_behind"].sel(statistic="mean").item(), 3)
    0.264
    """
    subject = Subject.of(fit, interval, group, var_name, given)
    laws = subject.laws
    shares = one_or_more("share", share, probability)
    sizes = one_or_more("above", above, partial(whole, least=0, most=LARGEST_EVENT))
    behind, doubt = cases_behind(laws, np.concatenate([shares, _CURVE]))
    if doubt > TOLERANCE:
        warnings.warn(
            f"The offspring numbers are too large to sum, so cases_behind may be {doubt:.2g} too high. "
            "Check the units of the counts, and the prior.",
            ReliabilityWarning,
            stacklevel=2,
        )
    variables: Results = {
        "cases_behind": (("share", "statistic"), subject.describe(behind[: len(shares)])),
        "infect_no_one": ("statistic", subject.describe(infect_no_one(laws))),
        "cases_above": (("above", "statistic"), subject.describe(np.array([laws.tail(j) for j in sizes]))),
        "transmission_above": (("above", "statistic"), subject.describe(_transmission_above(laws, sizes))),
        "curve": (("transmission", "statistic"), subject.describe(behind[len(shares) :])),
    }
    result = subject.answer(
        "superspreading", variables, {"share": shares, "above": sizes, "transmission": _CURVE}
    )
    if not is_sequence(share):
        result = result.squeeze("share")
    if not is_sequence(above):
        result = result.squeeze("above")
    return result


def infect_no_one(laws: Ensemble) -> Floats:
    """Return pi_0, the share of cases who have no offspring."""
    return np.exp(laws.log_pmf(np.zeros(1, dtype=np.int64))[:, 0])


def cases_behind(laws: Ensemble, shares: Floats, most_terms: int = _MOST_TERMS) -> tuple[Floats, float]:
    """Return the share of cases behind each share of transmission, by (shares, draws), and its greatest mean error.

    Cases are set aside from the least infectious upward until they account for the rest of the transmission,
    so the far tail, however heavy, enters through m alone. If `most_terms` probabilities do not get there,
    what is left is bounded: each remaining case has at least as many offspring as the next number.
    """
    m = laws.mean
    spare = np.outer(1 - shares, m)  # The transmission that is yet to be set aside.
    cases = laws.tail(0)  # The cases who have not been.
    result = np.zeros_like(spare)
    pending = np.outer(shares > 0, m > 0)
    first = 1
    terms = 0
    while pending.any() and terms < most_terms:
        draws = np.flatnonzero(pending.any(axis=0))
        width = np.clip(_BLOCK // len(draws), 1, first + 3)
        offspring = np.arange(first, first + width)
        going = laws if len(draws) == len(m) else laws.take(draws)
        pmf = np.exp(going.log_pmf(offspring))
        caused = (pmf * offspring).cumsum(axis=1)
        counted = pmf.cumsum(axis=1)
        for i in range(len(shares)):
            rows = np.flatnonzero(pending[i, draws] & (spare[i, draws] <= caused[:, -1]))
            done = draws[rows]
            last = (caused[rows] < spare[i, done, None]).sum(axis=1)
            needed = (caused[rows, last] - spare[i, done]) / offspring[last]
            result[i, done] = cases[done] - counted[rows, last] + needed
            pending[i, done] = False
        spare[:, draws] -= caused[:, -1]
        cases[draws] -= counted[:, -1]
        pending &= cases > 1e-14
        first += len(offspring)
        terms += pmf.size
    bounds = np.where(pending, np.minimum(cases, np.outer(shares, m) / first), 0)
    return np.clip(result + bounds, 0, 1), float(bounds.mean(axis=1).max())


def _transmission_above(laws: Ensemble, sizes: list[int]) -> Floats:
    """Return 1 - E[X; X <= size] / m for each of the rising `sizes`, with shape (sizes, draws)."""
    m = laws.mean
    step = max(1, _BLOCK // len(laws))
    left = m.copy()
    first = 1
    shares = []
    for size in sizes:
        for start in range(first, size + 1, step):
            offspring = np.arange(start, min(start + step, size + 1))
            left -= np.exp(laws.log_pmf(offspring)) @ offspring
        shares.append(np.divide(left, m, out=np.zeros_like(m), where=(m > 0) & (laws.tail(size) > 0)))
        first = size + 1
    return np.clip(shares, 0, 1)
