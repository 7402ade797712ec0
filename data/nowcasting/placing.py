"""Cases without a date of their own, placed by the date of their report."""

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.nowcasting.hazard_model import HazardModel
from gwbayes.data.nowcasting.laplace import Fitted
from gwbayes.data.nowcasting.triangle import Triangle

_TINY = 1e-12


def origins(whole: Triangle, model: HazardModel, fit: Fitted) -> Floats:
    """Return for each cell of the `whole` triangle the chance that an undated case of its report belongs to it.

    The rows before those of the model are taken to be like its first.
    """
    expected = model.expected(fit.coefficients)
    earlier_cases = whole.cells[: whole.rows - model.triangle.rows].sum(axis=1).clip(min=0.1)
    for_each_dated = expected.undated[0] / (expected.dated[0].sum() + _TINY)
    undated = np.vstack([np.outer(earlier_cases, for_each_dated), expected.undated]) + _TINY
    totals = whole.by_report(undated)
    return undated * whole.is_in / whole.at_report(totals)


def placed(whole: Triangle, chances: Floats, undated: Floats) -> Ints:
    """Return how many of the `undated` cases of all reports each row gets: whole numbers that keep their sum."""
    expected = (chances * whole.at_report(undated)).sum(axis=1)
    return np.diff(expected.cumsum().round(), prepend=0).astype(np.int64)


def placing_covariance(model: HazardModel, fit: Fitted, chances: Floats) -> Floats:
    """Return the covariance of the cases that the model's rows get, from the doubt about the `chances` of its cells."""
    triangle = model.triangle
    cases = chances * triangle.at_report(triangle.undated)
    slopes = model.undated_slopes(fit.coefficients)
    # The cells of one report share its cases, so only their differences matter.
    of_reports = triangle.by_report(chances[..., None] * slopes)
    of_reports /= triangle.by_report(chances)[:, None] + _TINY
    slopes -= triangle.at_report(of_reports)
    of_rows = np.einsum("td,tdk->tk", cases, slopes)
    return of_rows @ fit.posterior.covariance @ of_rows.T
