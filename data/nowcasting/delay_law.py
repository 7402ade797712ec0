"""The chance of each delay in each row of a triangle, and its slopes in the coefficients.

A case that still waits is reported at delay d with the chance 1 - exp(-rate[d]). So a higher rate takes cases from
the later delays, as when a backlog is cleared. The chances are scaled to add up to 1 by the longest delay.
"""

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
        self._is_sooner = np.tri(shape[1], k=-1)

    def chances(self, coefficients: Floats, rows: int | slice = slice(None)) -> Floats:
        """Return the chance of each delay, on the last axis."""
        rates = self._rates(coefficients, rows)
        waited = rates.cumsum(axis=-1) - rates
        chances = np.exp(-waited) * -np.expm1(-rates)
        return chances / chances.sum(axis=-1, keepdims=True)

    def slopes(self, coefficients: Floats, row: int) -> Floats:
        """Return the slope of the log chance of each delay of a `row` in each coefficient."""
        rates = self._rates(coefficients, row)
        in_log_rates = np.diag(rates / np.expm1(rates)) - self._is_sooner * rates
        in_log_rates[:, rates >= np.exp(_LOG_RATES[1])] = 0
        in_log_rates -= self.chances(coefficients, row) @ in_log_rates
        return in_log_rates @ self._design[row]

    def _rates(self, coefficients: Floats, rows: int | slice) -> Floats:
        log_rates = self._design[rows] @ coefficients[: self.size]
        return np.exp(log_rates.clip(*_LOG_RATES))
