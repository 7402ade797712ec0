"""Forecast the next week's reports in the Italian regions, against Cori's method and against repeating last week.

Usage: python benchmarks/daily_forecast.py FILE [--regions held-out|chosen-on|all] [--draws N] [--jobs N] [--out
TABLE.csv]

There is an origin every 28 days from 2020-09-01, with 60 days of history. The score is the pinball loss of
log(1 + the next 7 days' total). The model's settings were chosen on every other region in the order of the
alphabet, from the first. italy.py describes FILE.
"""

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import joblib
import numpy as np
import pandas as pd
from italy import INTERVAL, read_days

import gwbayes as gw

LEVELS = np.array([0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975])
HISTORY = 60
WEEK = 7
HALVES = {"chosen-on": slice(0, None, 2), "held-out": slice(1, None, 2), "all": slice(None)}
# EpiEstim's default gamma prior on R.
CORI_SHAPE = 1
CORI_RATE = 0.2


class Origin(NamedTuple):
    """The reports up to the day of a forecast, and the total of the week after it."""

    region: str
    history: pd.Series
    total: float


def origins(region: str, series: pd.Series) -> Iterator[Origin]:
    first = series.index.get_loc(pd.Timestamp("2020-09-01"))
    for last_seen in range(first, len(series) - WEEK, 28):
        end = last_seen + 1
        total = series.iloc[end : end + WEEK].sum()
        yield Origin(region, series.iloc[end - HISTORY : end], max(total, 0))


def ours(history: pd.Series, draws: int) -> np.ndarray:
    """Return the quantiles of next week's total under the default model."""
    warnings.simplefilter("ignore", gw.ReliabilityWarning)
    data = gw.Incidence(history, INTERVAL)
    fit = gw.fit(data, draws=draws, chains=2, random_seed=1, cores=1, progressbar=False)
    forecast = gw.forecast(fit, WEEK, quantiles=LEVELS, random_seed=1)
    return forecast["total"].sel(day=WEEK).values


def cori(history: pd.Series, paths: int = 4_000) -> np.ndarray:
    """Return the quantiles if R is estimated from the last 7 days, and then held in a Poisson renewal process."""
    rng = np.random.default_rng(0)
    counts = history.clip(lower=0).to_numpy(float)
    pressure = INTERVAL.pressure(counts)
    shape = CORI_SHAPE + counts[-WEEK:].sum()
    rate = CORI_RATE + pressure[-WEEK:].sum()
    R = rng.gamma(shape, 1 / rate, paths)

    lags = len(INTERVAL.probabilities)
    cases = np.tile(counts[-lags:], (paths, 1))
    for _ in range(WEEK):
        latest_first = cases[:, ::-1][:, :lags]
        new = rng.poisson(R * (latest_first @ INTERVAL.probabilities))
        cases = np.column_stack([cases, new])
    return np.quantile(cases[:, -WEEK:].sum(axis=1), LEVELS)


def last_week(history: pd.Series) -> np.ndarray:
    """Return last week's total, spread by that method's own errors within the history, taken with both signs."""
    totals = history.rolling(WEEK).sum().dropna().clip(lower=0)
    log_totals = np.log1p(totals.to_numpy())
    errors = log_totals[WEEK:] - log_totals[:-WEEK]
    spread = np.quantile(np.append(errors, -errors), LEVELS)
    return np.expm1(log_totals[-1] + spread).clip(min=0)


def pinball(quantiles: np.ndarray, total: float) -> float:
    errors = np.log1p(total) - np.log1p(quantiles)
    return float(np.maximum(LEVELS * errors, (LEVELS - 1) * errors).mean())


def scores(origin: Origin, draws: int) -> dict[str, object]:
    """Return the loss of each method at one origin, and whether its intervals hold the total."""
    forecasts = {
        "gwbayes": ours(origin.history, draws),
        "Cori": cori(origin.history),
        "last week": last_week(origin.history),
    }
    row = {"region": origin.region, "origin": origin.history.index[-1]}
    for method, quantiles in forecasts.items():
        at = dict(zip(LEVELS, quantiles, strict=True))
        row[f"{method} loss"] = pinball(quantiles, origin.total)
        row[f"{method} 50%"] = at[0.25] <= origin.total <= at[0.75]
        row[f"{method} 90%"] = at[0.05] <= origin.total <= at[0.95]
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", type=Path)
    parser.add_argument("--regions", choices=HALVES, default="held-out")
    parser.add_argument("--draws", type=int, default=400, help="in each of two chains")
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--out", type=Path, help="where to write the scores of every forecast")
    options = parser.parse_args()

    series = read_days(options.file)
    regions = list(series)[HALVES[options.regions]]
    jobs = []
    for region in regions:
        for origin in origins(region, series[region]):
            jobs.append(joblib.delayed(scores)(origin, options.draws))
    table = pd.DataFrame(joblib.Parallel(options.jobs, verbose=1)(jobs))
    if options.out:
        table.to_csv(options.out, index=False)

    means = table.drop(columns=["region", "origin"]).mean()
    print(f"{len(table)} forecasts in {len(regions)} regions\n{means.round(4).to_string()}")
    for rival in "Cori", "last week":
        print(f"Loss against {rival}: {means['gwbayes loss'] / means[f'{rival} loss']:.3f}")


if __name__ == "__main__":
    main()
