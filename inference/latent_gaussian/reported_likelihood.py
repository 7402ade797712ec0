"""The log density of `ReportedDays`, and its gradient: the renewal process, and the reports of its cases."""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.latent_gaussian.density import Gradient, Inputs
from gwbayes.inference.latent_gaussian.renewal import Renewal, backward, forward, log_renewal, own_entries
from gwbayes.inference.latent_gaussian.scales import REPORT_NOISE
from gwbayes.inference.mcmc.predictor import Sparse, add_row, row_times
from gwbayes.models.compiled import compiled, inlined


class Reports(NamedTuple):
    """The observation chain as `Chain.flattened` gives it, and the count and the number of days of each report."""

    design: Sparse
    matrix: Sparse
    counts: Floats
    lengths: Floats


class ReportedLikelihood(NamedTuple):
    """The `Likelihood` of surveillance reports, whose own entries are the `OwnEntries`.

    `sds` are those of the normal priors of all those entries after the log cases. `factor_places` has for each report
    the scale that multiplies its noise.
    """

    renewal: Renewal
    reports: Reports
    sds: Floats
    factor_places: Ints

    def log_likelihood(self, inputs: Inputs, valued: bool, gradient: Gradient) -> float:
        renewal = self.renewal
        flow = forward(renewal, inputs.log_m, inputs.own)
        total, by_pressure = log_renewal(renewal, inputs, flow.pressure, valued, gradient)

        effects = own_entries(renewal, inputs.own).effects
        by_effects = own_entries(renewal, gradient.by_own).effects
        noises = np.exp(inputs.scales[REPORT_NOISE] + inputs.scales)[self.factor_places]
        of_reports, by_dated = log_reports(self.reports, flow.dated, effects, noises, valued, by_effects)

        for entry, sd in enumerate(self.sds, len(flow.cases)):
            total -= 0.5 * (inputs.own[entry] / sd) ** 2
            gradient.by_own[entry] -= inputs.own[entry] / sd**2

        backward(renewal, inputs.log_m, flow, by_pressure, by_dated, gradient)
        return total + of_reports


@inlined
def log_report(count: float, mean: float, size: float) -> float:
    """Return the negative binomial's log chance of a count, without the terms in only the count or only the size."""
    total = math.lgamma(count + size) - size * np.log1p(mean / size)
    if count:
        total -= count * np.log1p(size / mean)
    return total


@compiled
def log_reports(
    reports: Reports, dated: Floats, effects: Floats, noises: Floats, valued: bool, by_effects: Floats
) -> tuple[float, Floats]:
    """Return the log density of reports with these `noises`, and its gradient in `dated`. It adds to `by_effects`.

    It runs forward through the observation chain for the means, and then backward for the gradient. The chain has a
    *cell* for each day of each stage. The first cells take the dated cases. The rows of its matrix give the later
    cells from earlier ones, and then the means of the reports.
    """
    design, matrix, counts, lengths = reports
    days = len(dated)
    cells = len(design.ends) - 1
    factors = np.empty(cells)
    cases = np.empty(cells)
    for cell in range(cells):
        factors[cell] = np.exp(row_times(design, cell, effects))
        incoming = dated[cell] if cell < days else row_times(matrix, cell - days, cases)
        cases[cell] = factors[cell] * incoming

    total = 0.0
    by_cases = np.zeros(cells)
    last_size = 1.0  # Most reports have the size of the one before, which spares its log gamma.
    log_gamma = 0.0
    for report, count in enumerate(counts):
        row = cells - days + report
        mean = row_times(matrix, row, cases)
        size = lengths[report] / noises[report] ** 2
        if valued:
            if size != last_size:
                last_size = size
                log_gamma = math.lgamma(size)
            total += log_report(count, mean, size) - log_gamma
        by_mean = size * (count / mean - 1) / (size + mean)
        add_row(matrix, row, by_mean, by_cases)

    by_dated = np.empty(days)
    for cell in range(cells - 1, -1, -1):
        add_row(design, cell, by_cases[cell] * cases[cell], by_effects)
        by_incoming = by_cases[cell] * factors[cell]
        if cell < days:
            by_dated[cell] = by_incoming
        else:
            add_row(matrix, cell - days, by_incoming, by_cases)
    return total, by_dated
