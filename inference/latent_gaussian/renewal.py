"""The engine's one copy of the renewal process, which its density and its Gaussian approximation both use.

`forward` passes the cases on, and `renewal_step` gives the law of a day's cases from that. A test holds the density
equal to that of the PyMC model.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.latent_gaussian.density import Gradient, Inputs
from gwbayes.inference.latent_gaussian.lagged import (
    LagLaws,
    LagTables,
    add_by_chances,
    add_by_log_cases,
    add_by_whitened,
    add_lagged,
    lag_laws,
    steady_growth,
    with_history,
)
from gwbayes.inference.latent_gaussian.scales import CHANCE, DAILY_NOISE, DISPERSION
from gwbayes.models.compiled import compiled, spliced
from gwbayes.models.observation.daily.reported import FIRST_LOG_CASES
from gwbayes.models.processes.renewal import BACKGROUND, MOST_CHANCE

FIRST_MEAN, FIRST_SD = FIRST_LOG_CASES


class Renewal(NamedTuple):
    """The renewal processes of several series, with their days end to end.

    `starts` has the first day of each series, and ends with the number of days. `shares` are those of its cases seen.
    """

    starts: Ints
    intervals: LagTables
    delays: LagTables
    imports: Floats
    shares: Floats


class OwnEntries(NamedTuple):
    """The entries of the latent vector after the predictor's, in order. Each `z` is the whitened variables of a law."""

    log_cases: Floats
    effects: Floats
    z_interval: Floats
    z_delay: Floats


class Flow(NamedTuple):
    """What follows from the log cases, for each day.

    Attributes
    ----------
    cases, parents
        The local cases, and those with the imports.
    pressure
        The children that the parents before it would have on it, at an m of 1.
    dated
        The local cases that bear its date in the data.
    intervals, delays
        The laws by which those two were passed on.
    """

    cases: Floats
    parents: Floats
    pressure: Floats
    dated: Floats
    intervals: LagLaws
    delays: LagLaws


class Step(NamedTuple):
    """The law of a day's log cases: normal with this `centre` and `variance`, so that the cases are as `expected`.

    `burst` is the offspring variance over m, and `counting_variance` the part of the variance that comes of it.
    """

    expected: Floats
    centre: Floats
    variance: Floats
    burst: Floats
    counting_variance: Floats


@register_jitable
def own_entries(renewal: Renewal, own: Floats) -> OwnEntries:
    """Return a view of the parts of `own`, or of a gradient in it. Called from Python, it stays Python."""
    first_effect = len(renewal.imports)
    first_of_delay = len(own) - renewal.delays.slopes.shape[1]
    first_of_interval = first_of_delay - renewal.intervals.slopes.shape[1]
    return OwnEntries(
        log_cases=own[:first_effect],
        effects=own[first_effect:first_of_interval],
        z_interval=own[first_of_interval:first_of_delay],
        z_delay=own[first_of_delay:],
    )


@register_jitable(error_model="numpy")
def renewal_step(
    m: Floats, pressure: Floats, imports: Floats, share: Floats, cv2: float, daily_variance: float
) -> Step:
    """Return the law of a day's log cases. `cv2` is 1 / dispersion.

    A kernel gives it one day at a time, and Python arrays of all the days.
    """
    expected = m * pressure + imports + BACKGROUND
    burst = 1 + m * cv2
    counting_variance = 1 / (expected / (share * burst) + 1 / MOST_CHANCE)
    variance = daily_variance + counting_variance
    return Step(expected, np.log(expected) - variance / 2, variance, burst, counting_variance)


@compiled
def forward(renewal: Renewal, log_m: Floats, own: Floats) -> Flow:
    """Pass the cases on: to their children by the interval, and to their dates by the delay."""
    entries = own_entries(renewal, own)
    intervals = lag_laws(renewal.intervals, entries.z_interval)
    delays = lag_laws(renewal.delays, entries.z_delay)
    cases = np.exp(entries.log_cases)
    parents = cases + renewal.imports
    pressure = np.zeros(len(cases))
    dated = np.zeros(len(cases))
    for series in range(len(renewal.shares)):
        start = renewal.starts[series]
        stop = renewal.starts[series + 1]
        interval = intervals.chances[series]
        delay = delays.chances[series]
        rate = steady_growth(interval, log_m[start]).rate
        parent_history = with_history(parents[start:stop], cases[start], rate, len(interval))
        add_lagged(parent_history, interval, pressure[start:stop])
        case_history = with_history(cases[start:stop], cases[start], rate, len(delay))
        add_lagged(case_history, delay, dated[start:stop])
    return Flow(cases, parents, pressure, dated, intervals, delays)


@spliced
def backward(
    renewal: Renewal, log_m: Floats, flow: Flow, by_pressure: Floats, by_dated: Floats, gradient: Gradient
) -> None:
    """Carry a gradient in the pressure and in the dated cases back through `forward`, and add it to `gradient`."""
    by_own = own_entries(renewal, gradient.by_own)
    by_intervals = np.zeros(flow.intervals.chances.shape)
    by_delays = np.zeros(flow.delays.chances.shape)
    for series in range(len(renewal.shares)):
        start = renewal.starts[series]
        stop = renewal.starts[series + 1]
        interval = flow.intervals.chances[series]
        delay = flow.delays.chances[series]
        growth = steady_growth(interval, log_m[start])
        cases = flow.cases[start:stop]
        by_log_cases = by_own.log_cases[start:stop]

        parent_history = with_history(flow.parents[start:stop], cases[0], growth.rate, len(interval))
        by_rate = add_by_log_cases(parent_history, interval, by_pressure[start:stop], cases, by_log_cases)
        case_history = with_history(cases, cases[0], growth.rate, len(delay))
        by_rate += add_by_log_cases(case_history, delay, by_dated[start:stop], cases, by_log_cases)
        gradient.by_log_m[start] += by_rate * growth.log_m_slope

        if len(by_own.z_interval):
            add_by_chances(parent_history, by_pressure[start:stop], by_intervals[series])
            for lag in range(len(interval)):
                by_intervals[series, lag] += by_rate * lag * (growth.mean_slope + lag * growth.square_slope)
        if len(by_own.z_delay):
            add_by_chances(case_history, by_dated[start:stop], by_delays[series])
    add_by_whitened(renewal.intervals, flow.intervals, by_intervals, by_own.z_interval)
    add_by_whitened(renewal.delays, flow.delays, by_delays, by_own.z_delay)


@compiled
def log_renewal(
    renewal: Renewal, inputs: Inputs, pressure: Floats, valued: bool, gradient: Gradient
) -> tuple[float, Floats]:
    """Return the log density of the log cases, and its gradient in the `pressure`. The rest is added to `gradient`."""
    log_m = inputs.log_m
    log_cases = own_entries(renewal, inputs.own).log_cases
    by_log_m = gradient.by_log_m
    by_log_cases = own_entries(renewal, gradient.by_own).log_cases
    by_pressure = np.zeros(len(pressure))
    daily_variance = np.exp(2 * inputs.scales[DAILY_NOISE])
    cv2 = np.exp(-inputs.scales[DISPERSION])

    total = 0.0
    for series, seen in enumerate(renewal.shares):
        share = seen * np.exp(inputs.scales[CHANCE])  # Either only multiplies the variance of chance.
        start = renewal.starts[series]
        first_gap = log_cases[start] - FIRST_MEAN
        total -= 0.5 * (first_gap / FIRST_SD) ** 2
        by_log_cases[start] -= first_gap / FIRST_SD**2

        for day in range(start + 1, renewal.starts[series + 1]):
            m = np.exp(log_m[day])
            step = renewal_step(m, pressure[day], inputs.import_rates[day], share, cv2, daily_variance)
            pull = (step.centre - log_cases[day]) / step.variance
            if valued:
                total -= 0.5 * (pull**2 * step.variance + np.log(step.variance))

            by_variance = 0.5 * (pull + pull**2 - 1 / step.variance)
            by_expected_in_variance = -by_variance * step.counting_variance**2 / (share * step.burst)
            by_log_cases[day] += pull
            by_expected = by_expected_in_variance - pull / step.expected
            gradient.by_import_rates[day] += by_expected
            by_pressure[day] = m * by_expected
            through_burst = -by_expected_in_variance * step.expected * (1 - 1 / step.burst)
            by_log_m[day] += by_pressure[day] * pressure[day] + through_burst
    return total, by_pressure
