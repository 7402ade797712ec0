"""Replay a forecast hub: weekly counts, one to four weeks ahead, from the data that it held in each round.

Usage: python benchmarks/hub.py FOLDER [--places held-out|chosen-on|all] [--every N] [--jobs N] [--out TABLE.csv]
       python benchmarks/hub.py FOLDER --time

FOLDER is that of the European hub, or of one season of a US hub. Each fit has the last 12 weeks. The loss is the mean
pinball loss of log(1 + count) over 7 quantiles. A series that is refused is scored as its last week again. The prior of
the waves was learned on every other European country in the order of the alphabet, from the first, and on flu in
2023-24. With --every, each place has every Nth round, and starts one later than the place before.

--time takes all the European countries from a file to a hub's file, on four Mondays, and gives the CPU time.
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import joblib
import numpy as np
import pandas as pd
from click.testing import CliRunner

import gwbayes as gw
from gwbayes.cli import main as command

COVID = gw.GenerationInterval(mean=4.7, sd=2.9)
FLU = gw.GenerationInterval(mean=3.2, sd=1.6)
LEVELS = [0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975]
HALVES = {"chosen-on": slice(0, None, 2), "held-out": slice(1, None, 2), "all": slice(None)}
KEYS = ["location", "round", "target_end_date"]
TIMED = "2021-05-03", "2021-10-18", "2022-03-14", "2023-01-16"
HISTORY = pd.Timedelta(weeks=12)


class Hub(NamedTuple):
    """The counts of each round, the final weekly totals, and the teams' forecasts, with the same names for all hubs."""

    held: pd.DataFrame
    truth: pd.Series
    forecasts: pd.DataFrame
    interval: gw.GenerationInterval
    weekly: bool


def read(file: Path) -> pd.DataFrame:
    table = pd.read_csv(file, dtype={"location": str})
    table = table.rename(columns={"forecast_date": "round", "reference_date": "round", "week_end": "date"})
    dates = {
        name: pd.to_datetime(table[name]) for name in ("round", "date", "target_end_date") if name in table
    }
    return table.assign(**dates).query("location != 'US'")


def european_hub(folder: Path) -> Hub:
    """Weeks that are incomplete or negative are not scored."""
    days = read(folder / "daily_final.csv.gz")
    weeks = days.groupby(["location", pd.Grouper(key="date", freq="W-SAT")])["cases"].sum(min_count=7)
    forecasts = read(folder / "forecasts.csv.gz")
    return Hub(read(folder / "daily_as_of.csv.gz"), weeks[weeks >= 0], forecasts, COVID, weekly=False)


def us_hub(folder: Path) -> Hub:
    """Its horizons count from 0, and are moved to count from 1."""
    held = read(folder / "weekly_as_of.csv.gz").rename(columns={"value": "cases"})
    truth = read(folder / "weekly_final.csv.gz").set_index(["location", "date"])["value"].dropna()
    forecasts = read(folder / "forecasts.csv.gz").eval("horizon = horizon + 1")
    return Hub(held, truth, forecasts, FLU if "flu" in folder.name else COVID, weekly=True)


def ours(counts: pd.Series, ends: pd.Series, hub_settings: tuple, draws: int) -> tuple[np.ndarray, bool]:
    """The quantiles of the weeks that end on `ends`, and whether the series was refused."""
    warnings.simplefilter("ignore", gw.ReliabilityWarning)
    interval, weekly = hub_settings
    counts = counts[counts.index > counts.index.max() - HISTORY]
    try:
        data = gw.Incidence(counts, interval, week_ending=weekly or None)
        fit = gw.fit(data, draws=draws, chains=2, random_seed=1, cores=1, progressbar=False)
    except gw.InputError:
        last_week = max(counts.dropna().tail(1 if weekly else 7).sum(), 0)
        return np.full((len(ends), len(LEVELS)), last_week), True
    weeks = (ends.max() - counts.index.max()).days // 7 + 1
    ahead = gw.forecast(fit, weeks=weeks, quantiles=LEVELS, paths=5_000, random_seed=1)
    return ahead["cases"].swap_dims(week="week_end").sel(week_end=ends.to_numpy()).values, False


def scores(forecasts: pd.DataFrame, truth: pd.Series) -> pd.DataFrame:
    """A row for each forecast of one week."""
    truth = truth.rename("truth").rename_axis(["location", "target_end_date"])
    rows = forecasts.join(truth, on=["location", "target_end_date"], how="inner")
    error = np.log1p(rows["truth"]) - np.log1p(rows["value"])
    level = rows["quantile"]
    outside = ((level == 0.05) & (error < 0)) | ((level == 0.95) & (error > 0))
    rows = rows.assign(loss=np.maximum(level * error, (level - 1) * error), covered=~outside)
    return rows.groupby(["model", *KEYS, "horizon"], as_index=False).agg({"loss": "mean", "covered": "all"})


def replay(hub: Hub, options: argparse.Namespace) -> None:
    ensemble = next(name for name in hub.forecasts["model"].unique() if name.endswith("-ensemble"))
    asked = hub.forecasts.query("model == @ensemble and quantile == 0.5").groupby(["location", "round"])
    series = hub.held.set_index("date").groupby(["location", "round"])["cases"]
    places = sorted(hub.held["location"].unique())[
        HALVES[options.places or ("all" if hub.weekly else "held-out")]
    ]
    rounds = sorted(hub.held["round"].unique())
    wanted = [
        (one, day) for i, one in enumerate(places) for day in rounds[i % options.every :: options.every]
    ]
    wanted = [key for key in wanted if key in asked.groups and key in series.groups]
    targets = [asked.get_group(key)[[*KEYS, "horizon"]] for key in wanted]
    found = joblib.Parallel(options.jobs)(
        joblib.delayed(ours)(series.get_group(key), rows["target_end_date"], hub[-2:], options.draws)
        for key, rows in zip(wanted, targets, strict=True)
    )
    mine = [
        rows.assign(model="gwbayes", quantile=level, value=values)
        for rows, (quantiles, _) in zip(targets, found, strict=True)
        for level, values in zip(LEVELS, quantiles.T, strict=True)
    ]
    table = scores(pd.concat([*mine, hub.forecasts]), hub.truth)
    if options.out:
        table.to_csv(options.out, index=False)
    refused = sum(was_refused for _, was_refused in found)
    print(f"{len(wanted)} series in {len(places)} places, of which {refused} were refused")
    show(table, ensemble)


def show(table: pd.DataFrame, ensemble: str) -> None:
    losses = table.pivot_table("loss", [*KEYS, "horizon"], "model").dropna(subset=["gwbayes", ensemble])
    print(f"{len(losses):,} weeks can be scored")
    print(losses.groupby("horizon").mean().round(4).to_string(), "\n")
    for name in losses.columns.drop("gwbayes"):
        both = losses[["gwbayes", name]].dropna().sum()
        print(f"Loss against {name}: {both['gwbayes'] / both[name]:.3f}")
    by_place = losses.groupby("location")[["gwbayes", ensemble]].sum().to_numpy()
    resampled = np.random.default_rng(0).choice(by_place, (2_000, len(by_place))).sum(axis=1)
    low, high = np.quantile(resampled[:, 0] / resampled[:, 1], [0.05, 0.95])
    print(f"Resampling the places gives {low:.2f} to {high:.2f} of the ensemble's, at 90%")
    shared = table.set_index([*KEYS, "horizon"]).loc[losses.index]
    print("\nThe 90% intervals cover")
    print(shared.pivot_table("covered", "horizon", "model").round(3).to_string())


def cpu_time(call) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


def timed(held: pd.DataFrame) -> None:
    def to_a_hub(cases: pd.DataFrame, monday: str) -> tuple[float, int, int]:
        with tempfile.TemporaryDirectory() as folder:
            cases.drop(columns="round").to_csv(f"{folder}/cases.csv", index=False)
            words = (
                f"fit {folder}/cases.csv --by location --generation-interval 4.7,2.9 --seed 1 --cores 1 --quiet "
                f"--weeks 4 --hubverse {folder}/hub.csv --reference-date {np.datetime64(monday) + 5} --target cases "
                f"--output {folder}/fits.csv"
            )
            cost = cpu_time(lambda: CliRunner().invoke(command, words.split(), catch_exceptions=False))
            converged = pd.read_csv(f"{folder}/fits.csv")["converged"].sum()
            return cost, pd.read_csv(f"{folder}/hub.csv")["location"].nunique(), converged

    for monday in TIMED:
        cases = held[held["round"] == monday]
        to_a_hub(cases[cases["location"] == "DE"], monday)  # It compiles.
        cost, countries, converged = to_a_hub(cases, monday)
        print(f"{monday}: {countries} countries forecast, {converged} converged, in {cost:.0f} s", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--places", choices=HALVES, help="by default held-out in Europe, and all in the US")
    parser.add_argument("--every", type=int, default=1)
    parser.add_argument("--draws", type=int, default=250, help="in each of two chains")
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--out", type=Path, help="where to write the score of every forecast")
    parser.add_argument("--time", action="store_true")
    options = parser.parse_args()
    by_day = (options.folder / "daily_as_of.csv.gz").exists()
    hub = european_hub(options.folder) if by_day else us_hub(options.folder)
    if options.time:
        timed(hub.held)
    else:
        replay(hub, options)


if __name__ == "__main__":
    main()
