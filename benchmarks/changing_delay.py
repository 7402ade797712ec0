"""Simulated outbreaks whose reporting changes: how often the 90% intervals of m and of the last week hold the truth.

Usage: python benchmarks/changing_delay.py [DESIGN ...] [--repeats N] [--seed N]
"""

import argparse
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import gwbayes as gw

INTERVAL = gw.GenerationInterval(mean=4.7, sd=2.9)
DAYS = 56
WEEK = 7
SHAPES = 1.5, 2.5, 4.0  # Of the gamma delay. The repeats take them in turn,
SIZES = 20, 60, 150, 400  # and these for the cases a day, two weeks before the end.
NOISE = 0.1  # The sd of a day's log mean.


class Design(NamedTuple):
    """How the cases are reported.

    Attributes
    ----------
    mean_delay
        The mean delay so many days before the last.
    by_report
        Whether a change goes by the day of the report, and so also reaches the cases that are waiting.
    undated
        The share of the cases of so many days before the last that lack their date.
    """

    mean_delay: Callable[[np.ndarray], np.ndarray]
    by_report: bool = False
    undated: Callable[[np.ndarray], np.ndarray] = np.zeros_like


def step(before: float, after: float, days: int = WEEK) -> Callable[[np.ndarray], np.ndarray]:
    """Return a function of the days before the last that changes for the last so many `days`."""
    return lambda ago: np.where(ago < days, after, before)


def drift(before: float, after: float) -> Callable[[np.ndarray], np.ndarray]:
    """Return a function of the days before the last that moves steadily over four weeks."""
    return lambda ago: np.interp(ago, [0, 4 * WEEK], [after, before])


DESIGNS = {
    "steady": Design(step(5, 5)),
    "halves": Design(step(6, 3)),
    "doubles": Design(step(3, 6)),
    "drifts-down": Design(drift(6, 3)),
    "drifts-up": Design(drift(3, 6)),
    "halves-for-all": Design(step(6, 3), by_report=True),
    "doubles-for-all": Design(step(3, 6), by_report=True),
    "steady-undated": Design(step(5, 5), undated=step(0.05, 0.5)),
    "reports-undated": Design(step(5, 5), by_report=True, undated=step(0.05, 0.5)),
    "halves-undated": Design(step(6, 3), undated=step(0.05, 0.5)),
    "doubles-undated": Design(step(3, 6), undated=step(0.05, 0.5)),
    "drifts-undated": Design(drift(6, 3), undated=drift(0.05, 0.5)),
}


def daily_cases(m: float, size: int, rng: np.random.Generator) -> np.ndarray:
    """Draw the cases of each day around the growth that `m` gives."""
    rates = np.linspace(-0.3, 0.3, 601)
    m_of_rates = 1 / (np.exp(-np.outer(rates, INTERVAL.lags)) @ INTERVAL.probabilities)
    rate = np.interp(m, m_of_rates, rates)
    means = size * np.exp(rate * (np.arange(DAYS) - DAYS + 2 * WEEK))
    return rng.poisson(means * rng.gamma(NOISE**-2, NOISE**2, DAYS))


def report_days(onsets: np.ndarray, design: Design, shape: float, rng: np.random.Generator) -> np.ndarray:
    """Draw the day of each case's report."""
    times = onsets + rng.random(len(onsets))
    work = stats.gamma(shape, scale=1 / shape).rvs(len(onsets), random_state=rng)
    if not design.by_report:
        return (times + work * design.mean_delay(DAYS - 1 - onsets)).astype(int)
    days = np.arange(4 * DAYS)
    done = np.append(0, np.cumsum(1 / design.mean_delay(DAYS - 1 - days[:-1])))
    return np.interp(np.interp(times, days, done) + work, done, days).astype(int)


def simulated(design: Design, m: float, repeat: int, seed: int) -> tuple[gw.Incidence, int]:
    """Return an outbreak as it is known on its last day, and the true cases of its last week."""
    rng = np.random.default_rng([seed, repeat, round(100 * m)])
    cases = daily_cases(m, SIZES[repeat % len(SIZES)], rng)
    onsets = np.repeat(np.arange(DAYS), cases)
    reported = report_days(onsets, design, SHAPES[repeat % len(SHAPES)], rng)
    times = reported if design.by_report else onsets
    is_undated = rng.random(len(onsets)) < design.undated(DAYS - 1.0 - times)
    dates = np.where(is_undated, np.nan, onsets)
    return gw.Incidence.from_reports(dates, reported, INTERVAL, as_of=DAYS - 1), cases[-WEEK:].sum()


def judged(data: gw.Incidence, m: float, last_week: int) -> dict[str, float]:
    """Fit with the default model. A width is the log of the ratio of an interval's ends."""
    fit = gw.fit(data, chains=2, draws=250, random_seed=1, cores=1, progressbar=False)
    weeks = gw.nowcast(fit, random_seed=1)["trajectories"].values[:, -WEEK:].sum(axis=1)
    found = {}
    for name, draws, truth in ("m", fit.posterior["m"].values, m), ("week", weeks, last_week):
        low, median, high = np.quantile(draws, [0.05, 0.5, 0.95])
        found[f"{name} held"] = low <= truth <= high
        found[f"{name} width"] = np.log(high / low)
        found[f"{name} bias"] = np.log(median / truth)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*")
    parser.add_argument("--repeats", type=int, default=12, help="Outbreaks for each design and m.")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    warnings.simplefilter("ignore", gw.ReliabilityWarning)

    for name in options.designs or DESIGNS:
        rows = []
        for m in 0.9, 1.2:
            for repeat in range(options.repeats):
                data, last_week = simulated(DESIGNS[name], m, repeat, options.seed)
                rows.append({"design": name, "m": m} | judged(data, m, last_week))
        print(pd.DataFrame(rows).groupby(["design", "m"]).mean().round(3).to_string(), flush=True)


if __name__ == "__main__":
    main()
