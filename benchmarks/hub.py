"""Replay the European COVID-19 forecast hub: weekly cases, one to four weeks ahead, from the data of each Monday.

Usage: python benchmarks/hub.py FOLDER [--countries held-out|chosen-on|all] [--every N] [--jobs N] [--out TABLE.csv]
       python benchmarks/hub.py FOLDER --time

FOLDER holds daily_as_of.csv.gz, daily_final.csv.gz and forecasts.csv.gz. The loss is the mean pinball loss of
log(1 + cases) over the hub's 7 quantiles. The model's constants were chosen on every other country in the order of the
alphabet, from the first. With --every, each country has every Nth Monday, and starts one later than the country before.
--time takes all the countries from a file to a hub's file, on four Mondays, and gives the CPU time in fits of wave 2.
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from click.testing import CliRunner

import gwbayes as gw
from gwbayes.cli import main as command

INTERVAL = gw.GenerationInterval(mean=4.7, sd=2.9)
LEVELS = [0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975]
HALVES = {"chosen-on": slice(0, None, 2), "held-out": slice(1, None, 2), "all": slice(None)}
KEYS = ["location", "forecast_date", "target_end_date"]
ENSEMBLE = "EuroCOVIDhub-ensemble"
TIMED = "2021-05-03", "2021-10-18", "2022-03-14", "2023-01-16"


def ours(location: str, monday: pd.Timestamp, counts: pd.Series, draws: int) -> pd.DataFrame:
    """As the hub's own table. Data that end before Saturday have a week that is not scored."""
    warnings.simplefilter("ignore", gw.ReliabilityWarning)
    fit = gw.fit(
        gw.Incidence(counts, INTERVAL), draws=draws, chains=2, random_seed=1, cores=1, progressbar=False
    )
    table = gw.to_hubverse(
        gw.forecast(fit, weeks=5, paths=5_000, random_seed=1), monday, location, "inc case"
    )
    table = table.rename(columns={"reference_date": "forecast_date", "output_type_id": "quantile"})
    return table[table["quantile"].isin(LEVELS) & table["horizon"].between(1, 4)].assign(model="gwbayes")


def weekly_totals(folder: Path) -> pd.Series:
    """By location and Saturday. Weeks that are incomplete or negative are dropped."""
    days = pd.read_csv(folder / "daily_final.csv.gz", parse_dates=["date"])
    weeks = days.groupby(["location", pd.Grouper(key="date", freq="W-SAT")])["cases"].sum(min_count=7)
    return weeks[weeks >= 0].rename("truth").rename_axis(["location", "target_end_date"])


def scores(forecasts: pd.DataFrame, truth: pd.Series) -> pd.DataFrame:
    """A row for each forecast of one week."""
    rows = forecasts.join(truth, on=["location", "target_end_date"], how="inner")
    error, level = np.log1p(rows["truth"]) - np.log1p(rows["value"]), rows["quantile"]
    outside = ((level == 0.05) & (error < 0)) | ((level == 0.95) & (error > 0))
    rows = rows.assign(loss=np.maximum(level * error, (level - 1) * error), covered=~outside)
    return rows.groupby(["model", *KEYS, "horizon"], as_index=False).agg({"loss": "mean", "covered": "all"})


def replay(options: argparse.Namespace, held: pd.DataFrame) -> None:
    countries, mondays = (
        sorted(held["location"].unique())[HALVES[options.countries]],
        sorted(held["forecast_date"].unique()),
    )
    series = held.set_index("date").groupby(["location", "forecast_date"])["cases"]
    wanted = [
        (one, day) for i, one in enumerate(countries) for day in mondays[i % options.every :: options.every]
    ]
    jobs = [joblib.delayed(ours)(*key, series.get_group(key), options.draws) for key in wanted]
    theirs = pd.read_csv(options.folder / "forecasts.csv.gz", parse_dates=KEYS[1:])
    table = scores(pd.concat([*joblib.Parallel(options.jobs)(jobs), theirs]), weekly_totals(options.folder))
    if options.out:
        table.to_csv(options.out, index=False)
    losses = table.pivot_table("loss", [*KEYS, "horizon"], "model").dropna(subset=["gwbayes", ENSEMBLE])
    print(
        f"{len(wanted)} series in {len(countries)} countries, and {len(losses):,} weeks that the ensemble forecast too"
    )
    print(losses.groupby("horizon").mean().round(4).to_string(), "\n")
    for name in losses.columns.drop("gwbayes"):
        both = losses[["gwbayes", name]].dropna().sum()
        print(f"Loss against {name}: {both['gwbayes'] / both[name]:.3f}")
    shared = table.set_index([*KEYS, "horizon"]).loc[losses.index]
    print("\nThe 90% intervals cover")
    print(shared.pivot_table("covered", "horizon", "model").round(3).to_string())


def cpu_time(call) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


def timed(held: pd.DataFrame) -> None:
    def wave_2():
        return gw.fit(gw.example("sardinia-wave-2"), random_seed=1, progressbar=False, cores=1)

    def to_a_hub(cases: pd.DataFrame, monday: str) -> tuple[float, int, int]:
        with tempfile.TemporaryDirectory() as folder:
            cases.drop(columns="forecast_date").to_csv(f"{folder}/cases.csv", index=False)
            words = (
                f"fit {folder}/cases.csv --by location --generation-interval 4.7,2.9 --seed 1 --cores 1 --quiet "
                f"--weeks 4 --hubverse {folder}/hub.csv --reference-date {np.datetime64(monday) + 5} --target cases "
                f"--output {folder}/fits.csv"
            )
            cost = cpu_time(lambda: CliRunner().invoke(command, words.split(), catch_exceptions=False))
            converged = pd.read_csv(f"{folder}/fits.csv")["converged"].sum()
            return cost, pd.read_csv(f"{folder}/hub.csv")["location"].nunique(), converged

    for monday in TIMED:
        cases = held[held["forecast_date"] == monday]
        to_a_hub(cases[cases["location"] == "DE"], monday)  # It compiles.
        unit = min(cpu_time(wave_2) for _ in range(3))
        cost, countries, converged = to_a_hub(cases, monday)
        print(
            f"{monday}: {countries} countries, of which {converged} converged, in {cost / unit:.0f} fits of wave 2",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--countries", choices=HALVES, default="held-out")
    parser.add_argument("--every", type=int, default=1)
    parser.add_argument("--draws", type=int, default=250, help="in each of two chains")
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--out", type=Path, help="where to write the score of every forecast")
    parser.add_argument("--time", action="store_true")
    options = parser.parse_args()
    held = pd.read_csv(options.folder / "daily_as_of.csv.gz", parse_dates=["forecast_date", "date"])
    timed(held) if options.time else replay(options, held)


if __name__ == "__main__":
    main()
