"""The mean delay that was in force at each time, weekdays and holidays apart, and its latest clear change."""

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.data.delay_history import DelayChange, DelayHistory
from gwbayes.data.nowcasting.delay_law import DelayLaw
from gwbayes.data.nowcasting.hazard_model import HazardModel
from gwbayes.data.nowcasting.laplace import Fitted
from gwbayes.data.nowcasting.terms import Term, rate_terms

# A change is clear if it is of so many standard errors and of this ratio, within so many latest rows.
_CLEAR_ERRORS = 3.0
_CLEAR_RATIO = 1.2
_RECENT_ROWS = 28

_HALF = 0.5  # Of a row. It is added before the log is taken, as a mean delay may be 0.
_NORMAL_95 = 1.645


def delay_history(model: HazardModel, fit: Fitted) -> DelayHistory:
    """Return the mean delay that a case of each row would have had, if reporting had stayed as it was then."""
    triangle = model.triangle
    law = DelayLaw(_lasting(rate_terms(triangle, report=triangle.onset)), triangle.cells.shape)
    parts = law.chances(fit.coefficients) * (triangle.delay + _HALF)
    means = parts.sum(axis=1)

    slopes = law.slopes_of_sums(fit.coefficients, parts / means[:, None])
    covariance = slopes @ fit.posterior.covariance[model.of_delay, model.of_delay] @ slopes.T
    spread = np.exp(_NORMAL_95 * np.sqrt(covariance.diagonal()))

    def in_days(values: Floats) -> tuple[float, ...]:
        return tuple(((values - _HALF).clip(min=0) * triangle.days).round(2).tolist())

    first = max(triangle.first_report + 1, 0)
    days = in_days(means[first:])
    change = _latest_change(np.log(means[first:]), covariance[first:, first:], days)
    return DelayHistory(days, in_days((means / spread)[first:]), in_days((means * spread)[first:]), change)


def _lasting(terms: list[Term]) -> list[Term]:
    """Return the `terms`, of which only the lasting ones have an effect."""
    return [term if term.lasting else term._replace(profile=0.0) for term in terms]


def _latest_change(log_means: Floats, covariance: Floats, days: tuple[float, ...]) -> DelayChange | None:
    """Compare the present with the recent row from which it differs most surely."""
    differences = log_means - log_means[-1]
    variances = covariance.diagonal() + covariance[-1, -1] - 2 * covariance[-1]
    errors = np.abs(differences) / np.sqrt(variances.clip(min=1e-12))
    errors[:-_RECENT_ROWS] = 0
    errors[np.abs(differences) < np.log(_CLEAR_RATIO)] = 0
    before = int(errors.argmax())
    if errors[before] < _CLEAR_ERRORS:
        return None
    more_like_before = differences / differences[before] > 0.5
    rows_ago = int(more_like_before[::-1].argmax()) - 1
    return DelayChange(rows_ago, before=days[before], after=days[-1])
