"""What a second stream costs, and what it gains. Usage: python benchmarks/streams.py [FOLDER]

FOLDER holds joint/england_2020.csv (Knock et al. 2021). With it, England's deaths are forecast with and without its
cases and admissions.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import timed

import gwbayes as gw

INTERVAL = gw.GenerationInterval(mean=5.4, sd=2.5)
DELAYS = {
    "cases": gw.Delay(mean=7, sd=3.5),
    "admissions": gw.Delay(mean=11, sd=5),
    "deaths": gw.Delay(mean=21, sd=10),
}
SHARES = {"cases": 1.0, "admissions": 0.08, "deaths": 0.02}
WEEKDAYS = np.array([0.7, 1.0, 1.15, 1.15, 1.1, 1.05, 0.85])
SATURDAYS = pd.date_range("2020-06-27", "2020-11-14", freq="14D")
HISTORY = pd.Timedelta(weeks=12)
SEEDS = range(1, 6)  # The work that a chain settles on differs much between seeds.
LEVELS = np.array([0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975])


def incidence(table: pd.DataFrame, names: list[str]) -> gw.Incidence:
    """Return the first of these columns as the counts, and the others as their streams."""
    first, *others = names
    streams = {name: gw.Stream(table[name].dropna(), DELAYS[name]) for name in others}
    return gw.Incidence(table[first].dropna(), INTERVAL, delay=DELAYS[first], streams=streams)


def simulated(days: int) -> pd.DataFrame:
    """Simulate the reports of infections that rise and fall sevenfold every 150 days."""
    rng = np.random.default_rng(0)
    lead = 100
    infections = 1_000 * np.exp(np.sin(2 * np.pi * np.arange(-lead, days) / 150))
    columns = {}
    for name, delay in DELAYS.items():
        dated = np.convolve(infections, delay.probabilities)[lead : lead + days]
        mean = dated * SHARES[name] * np.resize(WEEKDAYS, days)
        columns[name] = rng.poisson(mean * rng.gamma(40, 1 / 40, days))
    return pd.DataFrame(columns, pd.date_range("2020-03-02", periods=days))


def show_costs(days: int = 120) -> None:
    table = simulated(days)
    options = {"cores": 1, "progressbar": False}
    for names in ["cases"], ["cases", "deaths"]:
        gw.fit(incidence(table, names), draws=10, tune=10, chains=1, **options)  # Loads the kernels.
    alone = None
    for names in ["cases"], ["cases", "admissions"], ["cases", "deaths"], list(DELAYS):
        runs = [timed(gw.fit, incidence(table, names), random_seed=seed, **options) for seed in SEEDS]
        seconds = np.mean([seconds for seconds, _ in runs])
        alone = alone or seconds
        ess = min(gw.summarize(fit).diagnostics.min_ess for _, fit in runs)
        print(f"{', '.join(names):26} {seconds:5.1f} s, {seconds / alone:.2f} times the first, ESS {ess:.0f}")


def read_england(folder: Path) -> pd.DataFrame:
    """Return the sums over the seven regions, on the days on which all report."""
    table = pd.read_csv(folder / "joint" / "england_2020.csv", parse_dates=["date"])
    table = table.rename(columns={"community_cases_over25": "cases"})
    return table.groupby("date")[list(DELAYS)].sum(min_count=table["region"].nunique())


def replay(table: pd.DataFrame, saturday: pd.Timestamp, names: list[str]) -> list[dict[str, object]]:
    """Forecast the deaths of the two weeks after a Saturday, and score each week."""
    known = table.loc[saturday - HISTORY + pd.Timedelta(days=1) : saturday]
    fit = gw.fit(incidence(known, names), draws=200, chains=1, random_seed=1, progressbar=False)
    stream = "deaths" if len(names) > 1 else None
    result = gw.forecast(fit, weeks=2, stream=stream, quantiles=LEVELS, paths=4_000, random_seed=1)
    rows = []
    for week, end in enumerate(pd.to_datetime(result["week_end"].values), 1):
        true = table.loc[end - pd.Timedelta(days=6) : end, "deaths"].sum()
        quantiles = result["cases"].sel(week=week).values
        rows.append(
            {
                "data": ", ".join(names),
                "week": week,
                "loss": quantile_loss(quantiles, true),
                "loss of logs": quantile_loss(np.log1p(quantiles), np.log1p(true)),
                "covered at 90%": quantiles[1] <= true <= quantiles[-2],
            }
        )
    return rows


def quantile_loss(quantiles: np.ndarray, true: float) -> float:
    """Return twice the mean pinball loss, which is the weighted interval score."""
    return float(2 * np.mean(((true < quantiles) - LEVELS) * (quantiles - true)))


def show_forecasts(folder: Path) -> None:
    table = read_england(folder)
    rows = []
    for saturday in SATURDAYS:
        for names in ["deaths"], list(DELAYS):
            rows += replay(table, saturday, names)
    print(pd.DataFrame(rows).groupby(["week", "data"]).mean().round(3).to_string())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?")
    folder = parser.parse_args().folder
    warnings.simplefilter("ignore", gw.ReliabilityWarning)
    show_costs()
    if folder:
        show_forecasts(folder)


if __name__ == "__main__":
    main()
