"""Backtest one-step forecasts: fit the generations so far, forecast the next, and see where it falls.

Usage: python benchmarks/backtest.py [--italy FILE] [--walk] [--prior dp negative-binomial] [--outbreaks N] [--jobs N]

Without --italy the outbreaks are simulated, and each gives one forecast, so the scores are independent.

An interval of counts includes both of its ends, so it holds more than its level even if the forecast is
perfect. The randomised probability integral transform (PIT), P(Y < y) + V P(Y = y) with V uniform, is exactly
uniform for a perfect forecast. Both are reported.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from regions import HELD_OUT, PRIORS, read_regions

import gwbayes as gw
from gwbayes.inference.parallel import run_jobs, without_lost
from gwbayes.inference.sampling import posterior_of
from gwbayes.models.laws.families import Law
from gwbayes.models.priors import Prior

TRUTHS = (
    None,  # A new law from the prior for each outbreak. Under this the levels must hold exactly.
    gw.laws.Poisson(1.2),
    gw.laws.Finite([0.4, 0.3, 0.2, 0.1]),
    gw.laws.NegativeBinomial(1.2, 0.3),
)
ANCESTORS, LARGE, FIRST_ITALIAN_FORECAST = 10, 100, 4


def outbreak(truth: Law | None, prior: Prior, rng: np.random.Generator) -> list[int]:
    """Totals whose last is to be forecast, after 3 to 8 steps or as soon as a generation is large.

    An outbreak that has died out by then, or leapt to ten times that size, is drawn again. That looks only at
    the past, so it cannot upset a calibrated forecast.
    """
    while True:
        laws = truth.ensemble if truth else prior.resolve(gw.GenerationTotals([1, 1])).draw(rng, 1)
        totals, steps = [ANCESTORS], rng.integers(3, 9)
        while len(totals) <= steps and 0 < totals[-1] < LARGE:
            totals += laws.draw_children(rng, np.array(totals[-1:])).tolist()
        if 0 < totals[-1] < 10 * LARGE:
            return totals + laws.draw_children(rng, np.array(totals[-1:])).tolist()


def score(totals: list[int], prior: Prior, varying: Any, seed: int) -> dict[str, float]:
    """Forecast the last of `totals` from the others."""
    *past, outcome = totals
    rng = np.random.default_rng([seed, 1])
    posterior = posterior_of(past, prior, varying=varying, draws=200, tune=100, random_seed=rng)
    limits = [max(outcome - 1, 0), outcome]
    result = gw.forecast(posterior, 1, above=limits, paths=4_000, random_seed=rng).sel(generation=1)
    above = result["p_cases_above"].values
    at_most, below = 1 - above[-1], 1 - above[0] if outcome else 0.0
    pit = below + rng.random() * (at_most - below)
    ends = result["cases"].to_series()
    return {
        "PIT 50%": 0.25 < pit < 0.75,
        "PIT 90%": 0.05 < pit < 0.95,
        "interval 50%": ends[0.25] <= outcome <= ends[0.75],
        "interval 90%": ends[0.05] <= outcome <= ends[0.95],
        "under 90%": outcome < ends[0.05],
        "over 90%": outcome > ends[0.95],
    }


def backtest(series: list[list[int]], prior: Prior, n_jobs: int = 1, varying: Any = None) -> pd.DataFrame:
    """One row of scores for each series."""
    jobs = [(totals, prior, varying or gw.varying.Constant(), seed) for seed, totals in enumerate(series)]
    return pd.DataFrame(without_lost(run_jobs(score, jobs, n_jobs=n_jobs, progressbar=False, description="")))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--italy", type=Path, help="the regional file, as for regions.py")
    parser.add_argument("--walk", action="store_true", help="fit under gw.varying.Walk()")
    parser.add_argument("--every", type=int, default=1, help="make only every nth Italian forecast")
    parser.add_argument("--prior", nargs="+", choices=PRIORS, default=["negative-binomial", "dp"])
    parser.add_argument("--outbreaks", type=int, default=400)
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()

    for name in options.prior:
        prior, rng = PRIORS[name], np.random.default_rng(1)
        if options.italy:
            cases = {
                start: [
                    data.totals[:end].tolist()
                    for data in read_regions(options.italy, start).values()
                    for end in range(FIRST_ITALIAN_FORECAST + 1, len(data.totals) + 1)
                ][:: options.every]
                for start in HELD_OUT
            }
        else:
            cases = {
                str(truth or "the prior"): [outbreak(truth, prior, rng) for _ in range(options.outbreaks)]
                for truth in TRUTHS
            }
        labels = [label for label, series in cases.items() for _ in series]
        varying = gw.varying.Walk() if options.walk else gw.varying.Constant()
        scores = backtest(
            [totals for series in cases.values() for totals in series], prior, options.jobs, varying
        )
        shares = scores.groupby(np.array(labels), sort=False).mean()
        shares.loc["all"] = scores.mean()
        print(f"{name}, {len(scores)} forecasts\n{shares.round(3).to_string()}\n", flush=True)


if __name__ == "__main__":
    main()
