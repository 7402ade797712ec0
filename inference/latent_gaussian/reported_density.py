"""The log density of `ReportedDays`, and its gradient.

After the predictor, `u` holds the log cases of each day, the links' effects, and the whitened variables of the interval
and of the delay.
"""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.latent_gaussian.lagged import (
    LagTables,
    add_by_lagged,
    add_by_whitened,
    add_lagged,
    mixed,
    steady_rate,
    with_history,
)
from gwbayes.inference.latent_gaussian.scales import DAILY_NOISE, DISPERSION, REPORT_NOISE
from gwbayes.inference.mcmc.predictor import Sparse, add_row, row_times
from gwbayes.models.compiled import compiled
from gwbayes.models.observation.daily.reported import BACKGROUND, FIRST_LOG_CASES, MOST_CHANCE


class Series(NamedTuple):
    """The renewal processes as the kernels take them. `starts` ends with the number of days."""

    starts: Ints
    intervals: LagTables
    delays: LagTables
    imports: Floats
    shares: Floats


class Reported(NamedTuple):
    """The processes, the chain as `Chain.flattened` gives it, and the count and the days of each report.

    `sds` are those of the normal priors of all the entries of `u` after the log cases.
    """

    series: Series
    design: Sparse
    matrix: Sparse
    sds: Floats
    counts: Floats
    lengths: Floats


@compiled
def _whitened(series: Series, own: Floats) -> tuple[Floats, Floats]:
    """The entries of the interval, and those of the delay."""
    cut = len(own) - series.delays.slopes.shape[1]
    return own[cut - series.intervals.slopes.shape[1] : cut], own[cut:]


@compiled
def _forward(
    series: Series, log_m: Floats, cases: Floats, intervals: Floats, delays: Floats
) -> tuple[Floats, Floats]:
    pressure, dated, parents = np.zeros(len(cases)), np.zeros(len(cases)), cases + series.imports
    for i in range(len(intervals)):
        start, stop = series.starts[i], series.starts[i + 1]
        rate = steady_rate(intervals[i], log_m[start])[0]
        for chances, source, passed in (intervals[i], parents, pressure), (delays[i], cases, dated):
            history = with_history(source[start:stop], cases[start], rate, len(chances) - 1)
            add_lagged(history, chances, passed[start:stop])
    return pressure, dated


@compiled
def passed_on(series: Series, log_m: Floats, own: Floats) -> tuple[Floats, Floats]:
    """For each day: the pressure of the cases before it, and the cases that bear its date."""
    z_interval, z_delay = _whitened(series, own)
    intervals, delays = mixed(series.intervals, z_interval)[0], mixed(series.delays, z_delay)[0]
    return _forward(series, log_m, np.exp(own[: len(log_m)]), intervals, delays)


@compiled
def _log_renewal(
    series: Series,
    log_m: Floats,
    x: Floats,
    pressure: Floats,
    scales: Floats,
    valued: bool,
    by_log_m: Floats,
    by_x: Floats,
) -> tuple[float, Floats]:
    """The log density of the log cases `x`, and its gradient in the `pressure`. It adds to the other two."""
    total, by_pressure = 0.0, np.zeros(len(x))
    daily, unevenness = np.exp(2 * scales[DAILY_NOISE]), np.exp(-scales[DISPERSION])
    for i, share in enumerate(series.shares):
        start, stop = series.starts[i], series.starts[i + 1]
        total -= 0.5 * ((x[start] - FIRST_LOG_CASES[0]) / FIRST_LOG_CASES[1]) ** 2
        by_x[start] -= (x[start] - FIRST_LOG_CASES[0]) / FIRST_LOG_CASES[1] ** 2
        for t in range(start + 1, stop):
            m = np.exp(log_m[t])
            expected, burst = m * pressure[t] + BACKGROUND, 1 + m * unevenness
            chance = 1 / (expected / (share * burst) + 1 / MOST_CHANCE)
            variance = daily + chance
            pull = (np.log(expected) - variance / 2 - x[t]) / variance
            total -= 0.5 * (pull**2 * variance + np.log(variance)) if valued else 0.0
            by_variance = 0.5 * (pull + pull**2 - 1 / variance) * chance**2 / (share * burst)
            by_pressure[t] = m * (-pull / expected - by_variance)
            by_x[t] += pull
            by_log_m[t] += by_pressure[t] * pressure[t] + by_variance * expected * (1 - 1 / burst)
    return total, by_pressure


@compiled
def _log_reports(
    data: Reported, cases: Floats, effects: Floats, noise: float, valued: bool, by_effects: Floats
) -> tuple[float, Floats]:
    """The log density of the reports given the dated cases, and its gradient in those. It adds to `by_effects`.

    It runs forward through the observation chain for the means, and then backward for the gradient.
    """
    _, design, matrix, _, counts, lengths = data
    days, inner, total = len(cases), len(design.ends) - 1, 0.0
    flow, factors, by_flow = np.empty(inner), np.empty(inner), np.zeros(inner)
    for i in range(inner):
        factors[i] = np.exp(row_times(design, i, effects))
        flow[i] = factors[i] * (cases[i] if i < days else row_times(matrix, i - days, flow))
    precision = noise**-2.0
    usual = math.lgamma(precision)
    for report, count in enumerate(counts):
        mean, size = row_times(matrix, inner - days + report, flow), precision * lengths[report]
        if valued:
            total += math.lgamma(count + size) - (usual if size == precision else math.lgamma(size))
            total -= size * np.log1p(mean / size) + (count * np.log1p(size / mean) if count else 0.0)
        add_row(matrix, inner - days + report, size * (count / mean - 1) / (size + mean), by_flow)
    for i in range(inner - 1, -1, -1):
        add_row(design, i, by_flow[i] * flow[i], by_effects)
        if i < days:
            by_flow[i] *= factors[i]
        else:
            add_row(matrix, i - days, by_flow[i] * factors[i], by_flow)
    return total, by_flow[:days]


@compiled
def log_likelihood(
    data: Reported, log_m: Floats, own: Floats, scales: Floats, valued: bool, by_log_m: Floats, by_own: Floats
) -> float:
    """The log density of the reports and of all of `own`, as `moves.log_likelihood` describes it."""
    series, days, cases = data.series, len(log_m), np.exp(own[: len(log_m)])
    (z_interval, z_delay), (by_z_interval, by_z_delay) = _whitened(series, own), _whitened(series, by_own)
    intervals, interval_weights = mixed(series.intervals, z_interval)
    delays, delay_weights = mixed(series.delays, z_delay)
    pressure, dated = _forward(series, log_m, cases, intervals, delays)
    total, by_pressure = _log_renewal(series, log_m, own[:days], pressure, scales, valued, by_log_m, by_own)
    reports, by_dated = _log_reports(
        data, dated, own[days:], np.exp(scales[REPORT_NOISE]), valued, by_own[days:]
    )
    for j, sd in enumerate(data.sds):
        total -= 0.5 * (own[days + j] / sd) ** 2
        by_own[days + j] -= own[days + j] / sd**2
    by_intervals, by_delays, parents = (
        np.zeros(intervals.shape),
        np.zeros(delays.shape),
        cases + series.imports,
    )
    for i in range(len(intervals)):
        span, by_rate = slice(series.starts[i], series.starts[i + 1]), 0.0
        rate, rate_by_log_m, rate_by_mean, rate_by_square = steady_rate(intervals[i], log_m[span.start])
        for chances, source, by_passed, by_chances, uncertain in (
            (intervals[i], parents, by_pressure, by_intervals[i], len(z_interval) > 0),
            (delays[i], cases, by_dated, by_delays[i], len(z_delay) > 0),
        ):
            history = with_history(source[span], cases[span.start], rate, len(chances) - 1)
            by_rate += add_by_lagged(
                history, chances, by_passed[span], cases[span], by_own[span], by_chances, uncertain
            )
        by_log_m[span.start] += by_rate * rate_by_log_m
        for lag in range(intervals.shape[1]):
            by_intervals[i, lag] += by_rate * lag * (rate_by_mean + lag * rate_by_square)
    add_by_whitened(series.intervals, intervals, interval_weights, by_intervals, by_z_interval)
    add_by_whitened(series.delays, delays, delay_weights, by_delays, by_z_delay)
    return total + reports
