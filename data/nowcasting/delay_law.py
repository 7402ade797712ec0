"""The chance of each delay in each row of a triangle, and its slopes in the coefficients.

A case that still waits is reported at delay d with the chance 1 - exp(-rate[d]). So a higher rate takes cases from
the later delays, as when a backlog is cleared. The chances are scaled to add up to 1 by the longest delay.
"""

from collections.abc import Iterator

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.data.nowcasting.terms import Term, design_of

_LOG_RATES = -30.0, 3.0  # Beyond these, none or all of the waiting cases are reported.


class DelayLaw:
    """The law of the delay, if the log rates are the sum of these `terms`. Their coefficients come first of all."""

    def __init__(self, terms: list[Term], shape: tuple[int, ...]) -> None:
        self.terms = terms
        self._design = design_of(terms, shape)
        self.size = self._design.shape[-1]

    def chances(self, coefficients: Floats) -> Floats:
        """Return the chance of each delay in each row."""
        return _chances(self._rates(coefficients))

    def slopes(self, coefficients: Floats) -> Iterator[Floats]:
        """Yield for each row the slope of the log chance of each delay in each coefficient."""
        rates = self._rates(coefficients)
        is_sooner = np.tri(rates.shape[1], k=-1)
        is_free = rates < np.exp(_LOG_RATES[1])
        of_coming = rates / np.expm1(rates) * is_free
        of_waiting = rates * is_free
        for row, chances in enumerate(_chances(rates)):
            in_log_rates = np.diag(of_coming[row]) - is_sooner * of_waiting[row]
            in_log_rates -= chances @ in_log_rates
            yield in_log_rates @ self._design[row]

    def slopes_of_sums(self, coefficients: Floats, weights: Floats) -> Floats:
        """Return the slope in each coefficient of each row's sum of log chances, under these `weights`."""
        return np.array(
            [own @ slopes for own, slopes in zip(weights, self.slopes(coefficients), strict=True)]
        )

    def _rates(self, coefficients: Floats) -> Floats:
        log_rates = self._design @ coefficients[: self.size]
        return np.exp(log_rates.clip(*_LOG_RATES))


def _chances(rates: Floats) -> Floats:
    waited = rates.cumsum(axis=1) - rates
    chances = np.exp(-waited) * -np.expm1(-rates)
    return chances / chances.sum(axis=1, keepdims=True)
