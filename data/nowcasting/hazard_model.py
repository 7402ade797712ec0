"""A discrete-time hazard model of a reporting triangle, after Höhle and an der Heiden (2014).

Cell (t, d) expects the cases of row t times the chance of the delay d. A share of them lacks its date, and is seen only
by its report.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from gwbayes.data.checks import Floats
from gwbayes.data.nowcasting.delay_law import DelayLaw
from gwbayes.data.nowcasting.terms import case_terms, design_of, rate_terms, undated_terms
from gwbayes.data.nowcasting.triangle import Triangle

_LOG_CASES = -30.0, 40.0
_TINY = 1e-12


class Expected(NamedTuple):
    """What each cell expects: the chance of its delay, and its cases with a date and without."""

    chances: Floats
    dated: Floats
    undated: Floats


class HazardModel:
    """The means of a triangle's counts, and their slopes, as functions of one vector of coefficients.

    Attributes
    ----------
    terms
        The terms of all predictors, in the order of their coefficients.
    of_delay, of_cases, of_undated
        The coefficients of each predictor.
    of_each_row
        Those of the noise in each row's cases.
    counts
        The cells that show a delay, and then the undated cases of each report. Corrections are left out.
    """

    def __init__(self, triangle: Triangle) -> None:
        self.triangle = triangle
        self.law = DelayLaw(rate_terms(triangle, triangle.report), triangle.cells.shape)
        cases = case_terms(triangle)
        undated = undated_terms(triangle)
        self.terms = [*self.law.terms, *cases, *undated]
        self.size = sum(term.size for term in self.terms)

        self.case_design = design_of(cases, (triangle.rows,))
        self.undated_design = design_of(undated, triangle.cells.shape)
        self.of_delay = slice(0, self.law.size)
        self.of_cases = slice(self.of_delay.stop, self.of_delay.stop + self.case_design.shape[-1])
        self.of_undated = slice(self.of_cases.stop, None)
        self.of_each_row = slice(self.of_cases.stop - triangle.rows, self.of_cases.stop)

        # A report that may hold cases from before the first row says nothing of the rows that are here.
        first_whole = triangle.longest if triangle.first_report < 0 else triangle.first_report + 1
        self._cells = triangle.shows_delay
        self._reports = (np.arange(triangle.rows) >= first_whole) & bool(undated)
        self.counts = np.append(triangle.cells[self._cells], triangle.undated[self._reports]).clip(min=0)

    def expected(self, coefficients: Floats) -> Expected:
        """Return what the cells expect."""
        chances = self.law.chances(coefficients)
        log_cases = self.case_design @ coefficients[self.of_cases]
        cases = np.exp(log_cases.clip(*_LOG_CASES))[:, None] * chances
        lacking = self._lacking(coefficients)
        return Expected(chances, cases * (1 - lacking), cases * lacking)

    def means(self, coefficients: Floats) -> Floats:
        """Return the mean of each of the `counts`."""
        expected = self.expected(coefficients)
        undated = self.triangle.by_report(expected.undated)
        return np.append(expected.dated[self._cells], undated[self._reports]) + _TINY

    def slopes(self, coefficients: Floats) -> Floats:
        """Return the slope of the log mean of each of the `counts` in each coefficient."""
        slopes = np.zeros((len(self.counts), len(coefficients)))
        undated_sums = np.zeros((self.triangle.rows + self.triangle.longest, len(coefficients)))
        expected = self.expected(coefficients)
        lacking = self._lacking(coefficients)
        filled = 0
        for row, of_chances in enumerate(self.law.slopes(coefficients)):
            dated = self._of_row(row, of_chances, -lacking[row])[self._cells[row]]
            slopes[filled : filled + len(dated)] = dated
            filled += len(dated)
            if self._reports.any():
                undated = self._of_row(row, of_chances, 1 - lacking[row])
                undated_sums[row : row + len(undated)] += expected.undated[row, :, None] * undated
        undated_means = self.triangle.by_report(expected.undated)[self._reports] + _TINY
        slopes[filled:] = undated_sums[: self.triangle.rows][self._reports] / undated_means[:, None]
        return slopes

    def undated_slopes(self, coefficients: Floats) -> Floats:
        """Return the slope of the log of each cell's undated cases in each coefficient."""
        having = 1 - self._lacking(coefficients)
        by_row = enumerate(self.law.slopes(coefficients))
        return np.array([self._of_row(row, of_chances, having[row]) for row, of_chances in by_row])

    def _of_row(self, row: int, of_chances: Floats, of_log_odds: Floats) -> Floats:
        """Return the slopes of a row's log means, given those of its log chances and in the log odds of no date."""
        slopes = np.empty((len(of_chances), self.size))
        slopes[:, self.of_delay] = of_chances
        slopes[:, self.of_cases] = self.case_design[row]
        slopes[:, self.of_undated] = of_log_odds[:, None] * self.undated_design[row]
        return slopes

    def _lacking(self, coefficients: Floats) -> Floats:
        """Return the share of each cell that lacks its date."""
        if not self.undated_design.size:
            return np.zeros(self.triangle.cells.shape)
        return special.expit(self.undated_design @ coefficients[self.of_undated])
