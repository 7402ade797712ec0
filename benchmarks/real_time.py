"""Outbreaks replayed as they were known on past days, and what allowing for delays costs.

Usage: python benchmarks/real_time.py FOLDER [PART ...] [--every DAYS]

FOLDER holds delays/ and german_hub/. The parts are ebola, dengue, ages, national and cost.
"""

import argparse
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import gwbayes as gw

DAY = pd.Timedelta(days=1)
DATES = ["reference_date", "report_date"]
EBOLA, DENGUE, COVID = (gw.GenerationInterval(mean=m, sd=sd) for m, sd in [(15.3, 9.3), (20, 7.4), (4, 2.5)])
LEVELS = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])


def known(table: pd.DataFrame, interval: Any, as_of: pd.Timestamp, days: int, **options: Any) -> gw.Incidence:
    """The last `days` as they were known on `as_of`."""
    start = as_of - (days - 1) * DAY
    return gw.Incidence.from_reports(
        *(table[name] for name in DATES), interval, table["count"], as_of, start, **options
    )


def fitted(data: gw.Incidence, **options: Any) -> Any:
    """With a fixed seed, on one core."""
    return gw.fit(data, random_seed=1, cores=1, progressbar=False, **options)


def replay(table: pd.DataFrame, interval: Any, dates: pd.DatetimeIndex, days: int) -> None:
    """The error in log m against the complete counts, with and without the correction; and the last week's nowcast."""
    complete, rows = table.groupby("reference_date")["count"].sum(), []
    for as_of in dates:
        data = known(table, interval, as_of, days)
        final = complete.reindex(
            pd.to_datetime([data.label(i) for i in range(len(data.counts))]), fill_value=0
        )
        fits = [
            fitted(data),
            *(fitted(gw.Incidence(x, interval, period=data.period)) for x in (data.counts, final.values)),
        ]
        ours, naive, later = (np.log(fit.posterior["m"]).median().item() for fit in fits)
        week = slice(-(7 // data.period), None)
        totals = gw.nowcast(fits[0], random_seed=1)["trajectories"].values[:, week].sum(axis=1)
        (low, high), truth = np.quantile(totals, [0.05, 0.95]), final.values[week].sum()
        rows.append(
            [
                as_of,
                ours - later,
                naive - later,
                low,
                truth,
                high,
                low <= truth <= high,
                gw.summarize(fits[0]).converged,
            ]
        )
    found = pd.DataFrame(
        rows, columns=["as of", "error", "uncorrected", "5%", "truth", "95%", "held", "converged"]
    )
    print(found.round({"error": 2, "uncorrected": 2, "5%": 0, "95%": 0}).to_string(index=False))
    errors = found[["error", "uncorrected"]].abs().mean()
    print(f"Mean error in log m {errors.iloc[0]:.3f}, and uncorrected {errors.iloc[1]:.3f}.")
    print(f"The 90% nowcast held the truth on {found['held'].sum()} of {len(found)}.")


def hub(folder: Path, national: bool, every: int) -> None:
    """The hub's score of 7-day sums that end 0 to 28 days back, and how often the 95% interval held the truth."""
    table = pd.read_csv(folder / "triangle.csv.gz", parse_dates=DATES)
    truth = pd.read_csv(folder / "truth.csv", parse_dates=["target_end_date"], index_col=[1, 0])["truth_40d"]
    excluded = set(
        pd.read_csv(folder / "excluded.csv", parse_dates=[1, 2]).itertuples(index=False, name=None)
    )
    rows = []
    for group, own in table.groupby("age_group"):
        for as_of in (
            pd.date_range("2021-11-22", "2022-04-29")[::every] if (group == "00+") == national else ()
        ):
            fit = fitted(known(own, COVID, as_of, 56, longest=40), chains=2, draws=300)
            counts = gw.nowcast(fit, random_seed=1)["trajectories"].values
            for back in (back for back in range(29) if (group, as_of, as_of - back * DAY) not in excluded):
                errors = truth[group, as_of - back * DAY] - np.quantile(
                    counts[:, 49 - back : 56 - back].sum(axis=1), LEVELS
                )
                rows.append(
                    [group, 2 * np.mean((LEVELS - (errors < 0)) * errors), errors[-1] <= 0 <= errors[0]]
                )
    found = pd.DataFrame(rows, columns=["group", "score", "held"])
    print(found.groupby("group").mean().round(3).to_string())
    print(
        f"Score {found['score'].mean():.1f}, with {found['held'].mean():.1%} held, on {len(found):,} targets."
    )


def measured(work: Callable[[], Any]) -> np.ndarray:
    """The least CPU seconds of three, and the peak of the memory that Python and NumPy asked for."""
    seconds = []
    for _ in range(3):
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([min(seconds), peak])


def cost(table: pd.DataFrame) -> None:
    """Of 84 days of Ebola with each option, against their complete counts; and of a million rows of reports."""
    as_of = pd.Timestamp("2014-12-14")
    counts = table.groupby("reference_date")["count"].sum()[as_of - 83 * DAY : as_of]
    ranges = gw.GenerationInterval(mean=(13, 18), sd=(7, 12))
    kinds = {
        "reports": lambda: known(table, EBOLA, as_of, 84),
        "a delay": lambda: gw.Incidence(counts, EBOLA, delay=gw.Delay(mean=9.7, sd=5.5)),
        "ranges": lambda: gw.Incidence(counts, ranges),
        "all three": lambda: known(table, ranges, as_of, 84, delay=gw.Delay(mean=(8, 12), sd=5.5)),
    }
    plain = measured(lambda: fitted(gw.Incidence(counts, EBOLA)))
    print(f"Without delays a fit takes {plain[0]:.1f} s and {plain[1] / 1e6:.0f} MB.")
    for name, data in kinds.items():
        print(
            f"With {name}: time and memory times",
            (measured(lambda data=data: fitted(data())) / plain).round(2),
        )
    cases = table.sample(1_000_000, replace=True, weights="count", random_state=1)[DATES]
    with tempfile.TemporaryDirectory() as folder:
        cases.to_csv(path := Path(folder) / "cases.csv", index=False)
        read = measured(lambda: gw.read(path, date=DATES[0], generation_interval=EBOLA))
        whole = measured(lambda: gw.read(path, as_of=as_of, generation_interval=EBOLA))
    print("A million rows read by both dates, against by one: time and memory times", (whole / read).round(2))


def main() -> None:
    """Run the parts that are named, or all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--every", type=int, default=1, help="Days between the hub's nowcasts.")
    options = parser.parse_args()
    warnings.simplefilter("ignore", gw.ReliabilityWarning)
    ebola, dengue = (
        pd.read_csv(options.folder / "delays" / name, parse_dates=DATES)
        for name in ("ebola_sierra_leone_2014.csv", "dengue_puerto_rico.csv")
    )
    parts: dict[str, Callable[[], None]] = {
        "ebola": lambda: replay(ebola, EBOLA, pd.date_range("2014-08-10", periods=12, freq="21D"), 84),
        "dengue": lambda: replay(dengue, DENGUE, pd.date_range("1992-01-06", periods=12, freq="581D"), 78),
        "ages": lambda: hub(options.folder / "german_hub", False, options.every),
        "national": lambda: hub(options.folder / "german_hub", True, options.every),
        "cost": lambda: cost(ebola),
    }
    for name in options.parts or parts:
        print(f"\n{name}")
        parts[name]()


if __name__ == "__main__":
    main()
