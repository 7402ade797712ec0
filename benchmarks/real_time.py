"""Outbreaks replayed as they were known on past days, and what allowing for delays costs.

Usage: python benchmarks/real_time.py FOLDER [PART ...] [--every DAYS]

FOLDER holds delays/, german_hub/ and mers_korea_2015_cases.csv. The parts are ebola, dengue, mers, ages,
national and cost.
"""

import argparse
import tempfile
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import least_seconds, peak_bytes

import gwbayes as gw
from gwbayes.models.compat import Fit

DAY = pd.Timedelta(days=1)
WEEK = 7
DATES = ["reference_date", "report_date"]
EBOLA = gw.GenerationInterval(mean=15.3, sd=9.3)
DENGUE = gw.GenerationInterval(mean=20, sd=7.4)
MERS = gw.GenerationInterval(mean=12.6, sd=2.8)
COVID = gw.GenerationInterval(mean=4, sd=2.5)

# The German hub.
LEVELS = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])
HUB_DATES = pd.date_range("2021-11-22", "2022-04-29")
ALL_AGES = "00+"
FITTED_DAYS = 56
MOST_DAYS_BACK = 28


def known(
    table: pd.DataFrame, interval: gw.GenerationInterval, as_of: pd.Timestamp, days: int, **options: object
) -> gw.Incidence:
    """Return the last `days` as they were known on `as_of`."""
    start = as_of - (days - 1) * DAY
    return gw.Incidence.from_reports(
        table["reference_date"], table["report_date"], interval, table["count"], as_of, start, **options
    )


def fitted(data: gw.Incidence, **options: int) -> Fit:
    """Fit with a fixed seed, on one core."""
    return gw.fit(data, random_seed=1, cores=1, progressbar=False, **options)


def median_log_m(fit: Fit) -> float:
    return np.log(fit.posterior["m"]).median().item()


def replay_day(
    table: pd.DataFrame, interval: gw.GenerationInterval, as_of: pd.Timestamp, days: int
) -> dict[str, object]:
    """Return the error in log m with and without the correction, and the nowcast of the last week's total.

    The errors are against a fit of the complete counts of the same days.
    """
    data = known(table, interval, as_of, days)
    dates = pd.to_datetime([data.label(row) for row in range(len(data.counts))])
    complete = table.groupby("reference_date")["count"].sum().reindex(dates, fill_value=0).to_numpy()

    short_fit = partial(fitted, chains=2, draws=400)
    corrected = short_fit(data)
    uncorrected = short_fit(gw.Incidence(data.counts, interval, period=data.period))
    in_hindsight = short_fit(gw.Incidence(complete, interval, period=data.period))

    last_week = slice(-(WEEK // data.period), None)
    trajectories = gw.nowcast(corrected, random_seed=1)["trajectories"].values
    low, high = np.quantile(trajectories[:, last_week].sum(axis=1), [0.05, 0.95])
    truth = complete[last_week].sum()
    return {
        "as of": as_of,
        "error": median_log_m(corrected) - median_log_m(in_hindsight),
        "uncorrected": median_log_m(uncorrected) - median_log_m(in_hindsight),
        "5%": low,
        "truth": truth,
        "95%": high,
        "held": low <= truth <= high,
    }


def replay(table: pd.DataFrame, interval: gw.GenerationInterval, dates: pd.DatetimeIndex, days: int) -> None:
    rows = pd.DataFrame([replay_day(table, interval, as_of, days) for as_of in dates])
    print(rows.round({"error": 2, "uncorrected": 2, "5%": 0, "95%": 0}).to_string(index=False))
    errors = rows[["error", "uncorrected"]].abs().mean()
    print(f"Mean error in log m {errors['error']:.3f}, and uncorrected {errors['uncorrected']:.3f}.")
    print(f"The 90% nowcast held the truth on {rows['held'].sum()} of {len(rows)}.")


def mers(file: Path) -> None:
    """Summarise an outbreak whose reporting sped up, and some of whose cases have no onset."""
    cases = pd.read_csv(file)
    print(gw.summarize(fitted(gw.Incidence.from_reports(cases["dt_onset"], cases["dt_report"], MERS))))


def weekly_nowcasts(table: pd.DataFrame, as_of: pd.Timestamp) -> Iterator[tuple[pd.Timestamp, np.ndarray]]:
    """Yield the last day and the quantiles of each 7-day sum that ends 0 to 28 days back."""
    fit = fitted(known(table, COVID, as_of, FITTED_DAYS, longest=40), chains=2, draws=300)
    trajectories = gw.nowcast(fit, random_seed=1)["trajectories"].values
    for back in range(MOST_DAYS_BACK + 1):
        end = FITTED_DAYS - back
        sums = trajectories[:, end - WEEK : end].sum(axis=1)
        yield as_of - back * DAY, np.quantile(sums, LEVELS)


def hub_scores(quantiles: np.ndarray, truth: float) -> dict[str, float]:
    """Return the weighted interval score, which is twice the pinball loss, and whether the 95% interval held."""
    errors = truth - quantiles
    pinball = np.maximum(LEVELS * errors, (LEVELS - 1) * errors)
    return {"score": 2 * pinball.mean(), "held": quantiles[0] <= truth <= quantiles[-1]}


def german_hub(folder: Path, national: bool, every: int) -> None:
    """Score the national series, or else each age group, on the targets that the hub scored."""
    table = pd.read_csv(folder / "triangle.csv.gz", parse_dates=DATES)
    truth = pd.read_csv(folder / "truth.csv", parse_dates=["target_end_date"], index_col=[1, 0])["truth_40d"]
    excluded_rows = pd.read_csv(folder / "excluded.csv", parse_dates=[1, 2])
    excluded = set(excluded_rows.itertuples(index=False, name=None))
    is_national = table["age_group"] == ALL_AGES

    rows = []
    for group, reports in table[is_national == national].groupby("age_group"):
        for as_of in HUB_DATES[::every]:
            for last_day, quantiles in weekly_nowcasts(reports, as_of):
                if (group, as_of, last_day) not in excluded:
                    rows.append({"group": group} | hub_scores(quantiles, truth[group, last_day]))
    scores = pd.DataFrame(rows)
    print(scores.groupby("group").mean().round(3).to_string())
    print(
        f"Score {scores['score'].mean():.1f}, with {scores['held'].mean():.1%} held, on {len(scores):,} targets."
    )


def show_cost(name: str, work: Callable[[], object]) -> None:
    """Print the least CPU time of three calls, and the peak of the memory that Python and NumPy ask for."""
    print(f"{name}: {least_seconds(work, repeats=3):.1f} s and {peak_bytes(work) / 1e6:.0f} MB", flush=True)


def cost(table: pd.DataFrame) -> None:
    """Measure fits of 84 days of Ebola with each option, and the reading of a million rows of reports."""
    as_of = pd.Timestamp("2014-12-14")
    days = 84
    counts = table.groupby("reference_date")["count"].sum()[as_of - (days - 1) * DAY : as_of]
    ranges = gw.GenerationInterval(mean=(13, 18), sd=(7, 12))
    delay = gw.Delay(mean=9.7, sd=5.5)
    uncertain_delay = gw.Delay(mean=(8, 12), sd=5.5)
    show_cost("A fit of the complete counts", lambda: fitted(gw.Incidence(counts, EBOLA)))
    show_cost("With the dates of reports", lambda: fitted(known(table, EBOLA, as_of, days)))
    show_cost("With a delay", lambda: fitted(gw.Incidence(counts, EBOLA, delay=delay)))
    show_cost("With ranges", lambda: fitted(gw.Incidence(counts, ranges)))
    show_cost("With all three", lambda: fitted(known(table, ranges, as_of, days, delay=uncertain_delay)))

    cases = table.sample(1_000_000, replace=True, weights="count", random_state=1)[DATES]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "cases.csv"
        cases.to_csv(path, index=False)
        read = partial(gw.read, path, generation_interval=EBOLA)
        show_cost("A million rows, read by one date", partial(read, date="reference_date"))
        show_cost("A million rows, read by both dates", partial(read, as_of=as_of))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--every", type=int, default=1, help="Days between the hub's nowcasts.")
    options = parser.parse_args()
    warnings.simplefilter("ignore", gw.ReliabilityWarning)

    ebola = pd.read_csv(options.folder / "delays" / "ebola_sierra_leone_2014.csv", parse_dates=DATES)
    dengue = pd.read_csv(options.folder / "delays" / "dengue_puerto_rico.csv", parse_dates=DATES)
    ebola_dates = pd.date_range("2014-08-10", periods=12, freq="21D")
    dengue_dates = pd.date_range("1992-01-06", periods=12, freq="581D")
    hub = partial(german_hub, options.folder / "german_hub", every=options.every)
    parts = {
        "ebola": partial(replay, ebola, EBOLA, ebola_dates, days=84),
        "dengue": partial(replay, dengue, DENGUE, dengue_dates, days=78),
        "mers": partial(mers, options.folder / "mers_korea_2015_cases.csv"),
        "ages": partial(hub, national=False),
        "national": partial(hub, national=True),
        "cost": partial(cost, ebola),
    }
    for name in options.parts or parts:
        print(f"\n{name}")
        parts[name]()


if __name__ == "__main__":
    main()
