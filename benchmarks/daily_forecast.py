"""Forecast the next week's reports in the Italian regions, against Cori's method and against repeating last week.

Usage: python benchmarks/daily_forecast.py FILE [--regions held-out|chosen-on|all] [--draws N] [--jobs N] [--out
TABLE.csv]

There is an origin every 28 days from 2020-09-01, with 60 days of history. The score is the pinball loss of
log(1 + the next 7 days' total). The model's settings were chosen on every other region in the order of the
alphabet, from the first. FILE is as for regions.py.
"""

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import pandas as pd

import gwbayes as gw

INTERVAL = gw.GenerationInterval(mean=4.7, sd=2.9)
LEVELS = np.array([0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975])
HISTORY, WEEK = 60, 7
HALVES = {"chosen-on": slice(0, None, 2), "held-out": slice(1, None, 2), "all": slice(None)}


def read_series(file: Path) -> dict[str, pd.Series]:
    table = pd.read_csv(file)
    table.index = pd.to_datetime(table["data"].str[:10])
    return {name: rows["nuovi_positivi"] for name, rows in table.groupby("denominazione_regione")}


def origins(series: pd.Series) -> Iterator[tuple[pd.Series, float]]:
    """The history up to each origin, and the total of the week after it."""
    for last in range(series.index.get_loc(pd.Timestamp("2020-09-01")), len(series) - WEEK, 28):
        yield (
            series.iloc[last + 1 - HISTORY : last + 1],
            max(series.iloc[last + 1 : last + 1 + WEEK].sum(), 0),
        )


def cori(history: pd.Series, paths: int = 4_000) -> np.ndarray:
    """R from the last 7 days under EpiEstim's prior, held constant in a Poisson renewal process."""
    rng, counts = np.random.default_rng(0), history.clip(lower=0).to_numpy(float)
    pressure = INTERVAL.pressure(counts)
    R = rng.gamma(1 + counts[-WEEK:].sum(), 1 / (0.2 + pressure[-WEEK:].sum()), paths)
    cases = np.tile(counts[-len(INTERVAL.probabilities) :], (paths, 1))
    for _ in range(WEEK):
        due = cases[:, : -len(INTERVAL.probabilities) - 1 : -1] @ INTERVAL.probabilities
        cases = np.column_stack([cases, rng.poisson(R * due)])
    return np.quantile(cases[:, -WEEK:].sum(axis=1), LEVELS)


def last_week(history: pd.Series) -> np.ndarray:
    """Its spread is that of its own errors within the history, taken with both signs."""
    weeks = np.log1p(history.rolling(WEEK).sum().dropna().clip(lower=0).to_numpy())
    errors = weeks[WEEK:] - weeks[:-WEEK]
    return np.expm1(weeks[-1] + np.quantile(np.append(errors, -errors), LEVELS)).clip(min=0)


def pinball(quantiles: np.ndarray, total: float) -> float:
    errors = np.log1p(total) - np.log1p(quantiles)
    return float(np.maximum(LEVELS * errors, (LEVELS - 1) * errors).mean())


def scores(name: str, history: pd.Series, total: float, draws: int) -> dict[str, Any]:
    warnings.simplefilter("ignore", gw.ReliabilityWarning)
    fit = gw.fit(
        gw.Incidence(history, INTERVAL), draws=draws, chains=2, random_seed=1, cores=1, progressbar=False
    )
    future = gw.forecast(fit, WEEK, quantiles=LEVELS, random_seed=1)
    row = {"region": name, "origin": history.index[-1]}
    ours = future["total"].sel(day=WEEK).values
    for method, quantiles in {
        "gwbayes": ours,
        "Cori": cori(history),
        "last week": last_week(history),
    }.items():
        row[f"{method} loss"] = pinball(quantiles, total)
        row[f"{method} 50%"] = quantiles[3] <= total <= quantiles[-4]
        row[f"{method} 90%"] = quantiles[1] <= total <= quantiles[-2]
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", type=Path)
    parser.add_argument("--regions", choices=HALVES, default="held-out")
    parser.add_argument("--draws", type=int, default=400, help="in each of two chains")
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--out", type=Path, help="where to write the scores of every forecast")
    options = parser.parse_args()
    regions = list(read_series(options.file).items())[HALVES[options.regions]]
    jobs = [
        joblib.delayed(scores)(name, *origin, options.draws)
        for name, series in regions
        for origin in origins(series)
    ]
    table = pd.DataFrame(joblib.Parallel(options.jobs, verbose=1)(jobs))
    if options.out:
        table.to_csv(options.out, index=False)
    means = table.drop(columns=["region", "origin"]).mean()
    print(f"{len(table)} forecasts in {len(regions)} regions\n{means.round(4).to_string()}")
    for rival in "Cori", "last week":
        print(f"Loss against {rival}: {means['gwbayes loss'] / means[f'{rival} loss']:.3f}")


if __name__ == "__main__":
    main()
