"""The log density of `StreamedDays`, and its gradient: that of the first series, the streams, and the drifts."""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.latent_gaussian.density import Gradient, Inputs
from gwbayes.inference.latent_gaussian.lagged import (
    LagTables,
    add_by_chances,
    add_by_log_cases,
    add_by_whitened,
    add_lagged,
    lag_laws,
    steady_growth,
    with_history,
)
from gwbayes.inference.latent_gaussian.renewal import Renewal, own_entries
from gwbayes.inference.latent_gaussian.reported_likelihood import ReportedLikelihood, Reports, log_reports
from gwbayes.inference.mcmc.predictor import Sparse, add_row, row_times
from gwbayes.models.compiled import compiled, method

_log_likelihood_of = method("log_likelihood")


class StreamDelays(NamedTuple):
    """The `LagTables` of each stream's delay, padded to one shape and stacked.

    `lags` is the length of each. Its whitened variables are the own entries from its `first_z` to the next one's.
    """

    chances: Floats
    slopes: Floats
    offsets: Floats
    lags: Ints
    first_z: Ints


class NormalRows(NamedTuple):
    """Each entry of ``matrix @ own`` is normal around 0, with the variance ``fixed + weight * scale**2``."""

    matrix: Sparse
    fixed: Floats
    weight: Floats
    scale_place: Ints


class StreamedLikelihood(NamedTuple):
    """The `Likelihood` of reports with streams. Its own entries are those of the `first` series, and then the streams'.

    Attributes
    ----------
    first_entry
        Where the entries of the streams begin.
    reports, noise_places
        The reports of all the streams, whose design takes all the own entries; and the place of each one's noise.
    priors
        Of the entries of the streams, and of the steps of every drift.
    """

    first: ReportedLikelihood
    first_entry: int
    delays: StreamDelays
    reports: Reports
    noise_places: Ints
    priors: NormalRows

    def log_likelihood(self, inputs: Inputs, valued: bool, gradient: Gradient) -> float:
        of_first = Inputs(inputs.log_m, inputs.own[: self.first_entry], inputs.scales, inputs.import_rates)
        by_first = Gradient(gradient.by_log_m, gradient.by_own[: self.first_entry], gradient.by_import_rates)
        total = _log_likelihood_of(self.first, of_first, valued, by_first)
        total += _log_normal(self.priors, inputs, gradient.by_own)

        renewal = self.first.renewal
        dated = dated_infections(renewal, self.delays, inputs.log_m[0], of_first.own, inputs.own)
        noises = np.exp(inputs.scales)[self.noise_places]
        of_reports, by_dated = log_reports(
            self.reports, dated.ravel(), inputs.own, noises, valued, gradient.by_own
        )
        _backward(renewal, self.delays, of_first, inputs.own, by_dated.reshape(dated.shape), gradient)
        return total + of_reports


@compiled
def _log_normal(rows: NormalRows, inputs: Inputs, by_own: Floats) -> float:
    """Return the log density of the normal rows, and add its gradient to `by_own`."""
    squared_scales = np.exp(2 * inputs.scales)
    total = 0.0
    for row, fixed in enumerate(rows.fixed):
        variance = fixed + rows.weight[row] * squared_scales[rows.scale_place[row]]
        value = row_times(rows.matrix, row, inputs.own)
        total -= 0.5 * value**2 / variance + rows.weight[row] * inputs.scales[rows.scale_place[row]]
        add_row(rows.matrix, row, -value / variance, by_own)
    return total


@register_jitable
def tables_of(delays: StreamDelays, stream: int) -> LagTables:
    """Return the tables of one stream's delay."""
    return LagTables(delays.chances[stream : stream + 1], delays.slopes[stream], delays.offsets[stream])


@compiled
def dated_infections(
    renewal: Renewal, delays: StreamDelays, first_log_m: float, own_of_first: Floats, own: Floats
) -> Floats:
    """Return the infections by their date in each stream, with a row for each stream."""
    entries = own_entries(renewal, own_of_first)
    cases = np.exp(entries.log_cases)
    infections = cases + renewal.imports
    interval = lag_laws(renewal.intervals, entries.z_interval).chances[0]
    rate = steady_growth(interval, first_log_m).rate
    dated = np.zeros((len(delays.lags), len(cases)))
    for stream, lags in enumerate(delays.lags):
        z = own[delays.first_z[stream] : delays.first_z[stream + 1]]
        delay = lag_laws(tables_of(delays, stream), z).chances[0, :lags]
        add_lagged(with_history(infections, cases[0], rate, lags), delay, dated[stream])
    return dated


@compiled
def _backward(
    renewal: Renewal,
    delays: StreamDelays,
    of_first: Inputs,
    own: Floats,
    by_dated: Floats,
    gradient: Gradient,
) -> None:
    """Carry a gradient in the result of `dated_infections` back to its arguments, and add it to `gradient`."""
    entries = own_entries(renewal, of_first.own)
    by_entries = own_entries(renewal, gradient.by_own[: len(of_first.own)])
    cases = np.exp(entries.log_cases)
    infections = cases + renewal.imports
    intervals = lag_laws(renewal.intervals, entries.z_interval)
    growth = steady_growth(intervals.chances[0], of_first.log_m[0])

    by_rate = 0.0
    for stream, lags in enumerate(delays.lags):
        first_z = delays.first_z[stream]
        next_z = delays.first_z[stream + 1]
        tables = tables_of(delays, stream)
        laws = lag_laws(tables, own[first_z:next_z])
        history = with_history(infections, cases[0], growth.rate, lags)
        delay = laws.chances[0, :lags]
        by_rate += add_by_log_cases(history, delay, by_dated[stream], cases, by_entries.log_cases)
        if next_z > first_z:
            by_delay = np.zeros(laws.chances.shape)
            add_by_chances(history, by_dated[stream], by_delay[0, :lags])
            add_by_whitened(tables, laws, by_delay, gradient.by_own[first_z:next_z])

    gradient.by_log_m[0] += by_rate * growth.log_m_slope
    by_interval = np.empty(intervals.chances.shape)
    for lag in range(intervals.chances.shape[1]):
        by_interval[0, lag] = by_rate * lag * (growth.mean_slope + lag * growth.square_slope)
    add_by_whitened(renewal.intervals, intervals, by_interval, by_entries.z_interval)
