"""Backtest one-step forecasts: fit the generations so far, forecast the next, and see where it falls.

Usage: python benchmarks/backtest.py [--italy FILE] [--walk] [--prior dp negative-binomial] [--outbreaks N] [--jobs N]

Without --italy the outbreaks are simulated, and each gives one forecast, so the scores are independent.

An interval of counts includes both of its ends, so it holds more than its level even if the forecast is
perfect. The randomised probability integral transform (PIT), P(Y < y) + V P(Y = y) with V uniform, is exactly
uniform for a perfect forecast. Both are reported.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from italy import HELD_OUT, read_generations
from jobs import without_lost
from regions import CONSTANT, PRIORS, WALK

import gwbayes as gw
from gwbayes.inference.parallel import run_jobs
from gwbayes.inference.sampling import posterior_of
from gwbayes.models.laws.families import Law
from gwbayes.models.priors import Prior
from gwbayes.models.varying.base import Varying
from sbc.simulated import draw_children

TRUTHS = (
    None,  # A new law from the prior for each outbreak. Under this the levels must hold exactly.
    gw.laws.Poisson(1.2),
    gw.laws.Finite([0.4, 0.3, 0.2, 0.1]),
    gw.laws.NegativeBinomial(1.2, 0.3),
)
ANCESTORS = 10
LARGE = 100
FIRST_ITALIAN_FORECAST = 4

Series = list[int]  # Generation totals, of which the last is to be forecast.


def outbreak(truth: Law | None, prior: Prior, rng: np.random.Generator) -> Series:
    """Simulate totals whose last is to be forecast, after 3 to 8 steps or as soon as a generation is large.

    An outbreak that has died out by then, or leapt to ten times that size, is drawn again. That looks only at
    the past, so it cannot upset a calibrated forecast.
    """
    while True:
        if truth is None:
            law = prior.resolve(gw.GenerationTotals([1, 1])).draw(rng, 1)
        else:
            law = truth.ensemble
        steps = rng.integers(3, 9)
        totals = [ANCESTORS]
        while len(totals) <= steps and 0 < totals[-1] < LARGE:
            totals.append(draw_children(law, rng, totals[-1]))
        if 0 < totals[-1] < 10 * LARGE:
            return [*totals, draw_children(law, rng, totals[-1])]


def simulated_series(prior: Prior, outbreaks: int) -> dict[str, list[Series]]:
    """Return simulated outbreaks, by the law that they came from."""
    rng = np.random.default_rng(1)
    series = {}
    for truth in TRUTHS:
        label = "the prior" if truth is None else str(truth)
        series[label] = [outbreak(truth, prior, rng) for _ in range(outbreaks)]
    return series


def italian_series(file: Path, every: int) -> dict[str, list[Series]]:
    """Return each region's totals up to each generation that is forecast, by the first day of their stretch."""
    series = {}
    for start in HELD_OUT:
        beginnings = []
        for data in read_generations(file, start).values():
            for forecast in range(FIRST_ITALIAN_FORECAST, len(data.totals)):
                beginnings.append(data.totals[: forecast + 1].tolist())
        series[start] = beginnings[::every]
    return series


def score(totals: Series, prior: Prior, varying: Varying, seed: int) -> dict[str, bool]:
    """Forecast the last of `totals` from the others, and tell which intervals hold it."""
    *past, outcome = totals
    rng = np.random.default_rng([seed, 1])
    posterior = posterior_of(past, prior, varying=varying, draws=200, tune=100, random_seed=rng)
    limits = [max(outcome - 1, 0), outcome]
    forecast = gw.forecast(posterior, 1, above=limits, paths=4_000, random_seed=rng).sel(generation=1)

    p_above = forecast["p_cases_above"].values
    p_at_most = 1 - p_above[-1]
    p_below = 1 - p_above[0] if outcome else 0.0
    pit = p_below + rng.random() * (p_at_most - p_below)
    quantiles = forecast["cases"].to_series()
    return {
        "PIT 50%": 0.25 < pit < 0.75,
        "PIT 90%": 0.05 < pit < 0.95,
        "interval 50%": quantiles[0.25] <= outcome <= quantiles[0.75],
        "interval 90%": quantiles[0.05] <= outcome <= quantiles[0.95],
        "under 90%": outcome < quantiles[0.05],
        "over 90%": outcome > quantiles[0.95],
    }


def backtest(
    series: list[Series], prior: Prior, n_jobs: int = 1, varying: Varying = CONSTANT
) -> pd.DataFrame:
    """Return one row of scores for each series."""
    jobs = [(totals, prior, varying, seed) for seed, totals in enumerate(series)]
    rows = run_jobs(score, jobs, n_jobs=n_jobs, progressbar=False, description="")
    return pd.DataFrame(without_lost(rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--italy", type=Path, help="the regional file, which italy.py describes")
    parser.add_argument("--walk", action="store_true", help="fit under gw.varying.Walk()")
    parser.add_argument("--every", type=int, default=1, help="make only every nth Italian forecast")
    parser.add_argument("--prior", nargs="+", choices=PRIORS, default=["negative-binomial", "dp"])
    parser.add_argument("--outbreaks", type=int, default=400)
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    varying = WALK if options.walk else CONSTANT

    for name in options.prior:
        prior = PRIORS[name]
        if options.italy:
            by_label = italian_series(options.italy, options.every)
        else:
            by_label = simulated_series(prior, options.outbreaks)
        labels = []
        series = []
        for label, own in by_label.items():
            labels += [label] * len(own)
            series += own

        scores = backtest(series, prior, options.jobs, varying)
        shares = scores.groupby(np.array(labels), sort=False).mean()
        shares.loc["all"] = scores.mean()
        print(f"{name}, {len(scores)} forecasts\n{shares.round(3).to_string()}\n", flush=True)


if __name__ == "__main__":
    main()
