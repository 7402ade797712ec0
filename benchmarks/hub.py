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
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import joblib
import numpy as np
import pandas as pd
from click.testing import CliRunner
from measuring import timed

import gwbayes as gw
from gwbayes.cli import main as command

COVID = gw.GenerationInterval(mean=4.7, sd=2.9)
FLU = gw.GenerationInterval(mean=3.2, sd=1.6)
LEVELS = [0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975]
HALVES = {"chosen-on": slice(0, None, 2), "held-out": slice(1, None, 2), "all": slice(None)}
TARGET = ["location", "round", "target_end_date", "horizon"]  # The columns that name one forecast week.
TIMED_MONDAYS = "2021-05-03", "2021-10-18", "2022-03-14", "2023-01-16"
HISTORY = pd.Timedelta(weeks=12)


class Hub(NamedTuple):
    """The counts of each round, the final weekly totals, and the teams' forecasts, with the same names for all hubs."""

    held: pd.DataFrame
    truth: pd.Series
    forecasts: pd.DataFrame
    interval: gw.GenerationInterval
    weekly: bool

    @property
    def ensemble(self) -> str:
        """The name of the hub's own ensemble among its models."""
        return next(name for name in self.forecasts["model"].unique() if name.endswith("-ensemble"))


class Task(NamedTuple):
    """One place in one round: the counts that the hub held then, and a row for each week that it asked for."""

    counts: pd.Series
    targets: pd.DataFrame
    interval: gw.GenerationInterval
    weekly: bool


class Forecast(NamedTuple):
    """A row of quantiles for each week of a task, and whether its series was refused."""

    quantiles: np.ndarray
    refused: bool


class HubFile(NamedTuple):
    """How the command line did in writing one round's file."""

    seconds: float
    countries: int
    converged: int


def read(file: Path) -> pd.DataFrame:
    table = pd.read_csv(file, dtype={"location": str})
    table = table.rename(columns={"forecast_date": "round", "reference_date": "round", "week_end": "date"})
    for name in "round", "date", "target_end_date":
        if name in table:
            table[name] = pd.to_datetime(table[name])
    return table.query("location != 'US'")


def european_hub(folder: Path) -> Hub:
    """Read the European hub. Weeks that are incomplete or negative are not scored."""
    days = read(folder / "daily_final.csv.gz")
    weeks = days.groupby(["location", pd.Grouper(key="date", freq="W-SAT")])["cases"].sum(min_count=7)
    forecasts = read(folder / "forecasts.csv.gz")
    return Hub(read(folder / "daily_as_of.csv.gz"), weeks[weeks >= 0], forecasts, COVID, weekly=False)


def us_hub(folder: Path) -> Hub:
    """Read one season of a US hub. Its horizons count from 0, and are moved to count from 1."""
    held = read(folder / "weekly_as_of.csv.gz").rename(columns={"value": "cases"})
    truth = read(folder / "weekly_final.csv.gz").set_index(["location", "date"])["value"].dropna()
    forecasts = read(folder / "forecasts.csv.gz").eval("horizon = horizon + 1")
    interval = FLU if "flu" in folder.name else COVID
    return Hub(held, truth, forecasts, interval, weekly=True)


def tasks_of(hub: Hub, places: list[str], every: int) -> Iterator[Task]:
    """Yield every nth round of each place, if the hub held its counts and its ensemble forecast it."""
    medians = hub.forecasts[(hub.forecasts["model"] == hub.ensemble) & (hub.forecasts["quantile"] == 0.5)]
    asked = medians.groupby(["location", "round"])
    series = hub.held.set_index("date").groupby(["location", "round"])["cases"]
    rounds = sorted(hub.held["round"].unique())
    for number, place in enumerate(places):
        for day in rounds[number % every :: every]:
            key = place, day
            if key in asked.groups and key in series.groups:
                yield Task(series.get_group(key), asked.get_group(key)[TARGET], hub.interval, hub.weekly)


def forecast(task: Task, draws: int) -> Forecast:
    warnings.simplefilter("ignore", gw.ReliabilityWarning)
    last_day = task.counts.index.max()
    counts = task.counts[task.counts.index > last_day - HISTORY]
    week_ends = task.targets["target_end_date"]
    try:
        data = gw.Incidence(counts, task.interval, week_ending=task.weekly or None)
        fit = gw.fit(data, draws=draws, chains=2, random_seed=1, cores=1, progressbar=False)
    except gw.InputError:
        rows_in_a_week = 1 if task.weekly else 7
        last_week = max(counts.dropna().tail(rows_in_a_week).sum(), 0)
        return Forecast(np.full((len(week_ends), len(LEVELS)), last_week), refused=True)

    weeks = (week_ends.max() - last_day).days // 7 + 1
    ahead = gw.forecast(fit, weeks=weeks, quantiles=LEVELS, paths=5_000, random_seed=1)
    asked = ahead["cases"].swap_dims(week="week_end").sel(week_end=week_ends.to_numpy())
    return Forecast(asked.values, refused=False)


def scores(forecasts: pd.DataFrame, truth: pd.Series) -> pd.DataFrame:
    """Return the loss of each model's forecast of each week, and whether its 90% interval covered the truth."""
    truth = truth.rename("truth").rename_axis(["location", "target_end_date"])
    rows = forecasts.join(truth, on=["location", "target_end_date"], how="inner")
    error = np.log1p(rows["truth"]) - np.log1p(rows["value"])
    level = rows["quantile"]
    below = (level == 0.05) & (error < 0)
    above = (level == 0.95) & (error > 0)
    rows = rows.assign(loss=np.maximum(level * error, (level - 1) * error), covered=~(below | above))
    return rows.groupby(["model", *TARGET], as_index=False).agg({"loss": "mean", "covered": "all"})


def replay(hub: Hub, options: argparse.Namespace) -> None:
    default_half = "all" if hub.weekly else "held-out"
    places = sorted(hub.held["location"].unique())[HALVES[options.places or default_half]]
    tasks = list(tasks_of(hub, places, options.every))
    jobs = [joblib.delayed(forecast)(task, options.draws) for task in tasks]
    forecasts = joblib.Parallel(options.jobs)(jobs)

    our_rows = []
    for task, ours in zip(tasks, forecasts, strict=True):
        for level, values in zip(LEVELS, ours.quantiles.T, strict=True):
            our_rows.append(task.targets.assign(model="gwbayes", quantile=level, value=values))
    table = scores(pd.concat([*our_rows, hub.forecasts]), hub.truth)
    if options.out:
        table.to_csv(options.out, index=False)

    refused = sum(ours.refused for ours in forecasts)
    print(f"{len(tasks)} series in {len(places)} places, of which {refused} were refused")
    show(table, hub.ensemble)


def show(table: pd.DataFrame, ensemble: str) -> None:
    losses = table.pivot_table("loss", TARGET, "model").dropna(subset=["gwbayes", ensemble])
    print(f"{len(losses):,} weeks can be scored")
    print(losses.groupby("horizon").mean().round(4).to_string(), "\n")
    for name in losses.columns.drop("gwbayes"):
        both = losses[["gwbayes", name]].dropna().sum()
        print(f"Loss against {name}: {both['gwbayes'] / both[name]:.3f}")

    by_place = losses.groupby("location")[["gwbayes", ensemble]].sum().to_numpy()
    resampled = np.random.default_rng(0).choice(by_place, (2_000, len(by_place)))
    ours, theirs = resampled.sum(axis=1).T
    low, high = np.quantile(ours / theirs, [0.05, 0.95])
    print(f"Resampling the places gives {low:.2f} to {high:.2f} of the ensemble's, at 90%")

    scored = table.set_index(TARGET).loc[losses.index]
    print("\nThe 90% intervals cover")
    print(scored.pivot_table("covered", "horizon", "model").round(3).to_string())


def write_hub_file(cases: pd.DataFrame, monday: str) -> HubFile:
    """Run the command that takes one round's counts to a hub's file."""
    saturday = np.datetime64(monday) + 5
    with tempfile.TemporaryDirectory() as folder:
        cases.drop(columns="round").to_csv(f"{folder}/cases.csv", index=False)
        words = (
            f"fit {folder}/cases.csv --by location --generation-interval 4.7,2.9 --seed 1 --cores 1 --quiet "
            f"--weeks 4 --hubverse {folder}/hub.csv --reference-date {saturday} --target cases "
            f"--output {folder}/fits.csv"
        )
        run = timed(CliRunner().invoke, command, words.split(), catch_exceptions=False)
        return HubFile(
            run.seconds,
            countries=pd.read_csv(f"{folder}/hub.csv")["location"].nunique(),
            converged=pd.read_csv(f"{folder}/fits.csv")["converged"].sum(),
        )


def show_times(held: pd.DataFrame) -> None:
    for monday in TIMED_MONDAYS:
        cases = held[held["round"] == monday]
        write_hub_file(cases[cases["location"] == "DE"], monday)  # Compiles the kernels.
        seconds, countries, converged = write_hub_file(cases, monday)
        print(
            f"{monday}: {countries} countries forecast, {converged} converged, in {seconds:.0f} s", flush=True
        )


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
        show_times(hub.held)
    else:
        replay(hub, options)


if __name__ == "__main__":
    main()
