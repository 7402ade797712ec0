"""What imports by day and unknown infectors cost, and what they find in real outbreaks.

Usage: python benchmarks/daily_imports.py [FOLDER]. With a folder that holds h7n9_china_2013.csv and mers_saudi_2014.csv
it fits those. Without one it sets each fit beside the same without imports, and fails if one costs too much.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import peak_bytes, timed_when_compiled

import gwbayes as gw
from gwbayes.data.base import Data
from gwbayes.inference.summary.estimate import Estimate
from gwbayes.models.varying.base import Varying

INTERVAL = gw.GenerationInterval(mean=5, sd=2.5)
OPTIONS = {"random_seed": 1, "cores": 1, "progressbar": False}
CONSTANT = gw.varying.Constant()
MOST_TIME = 3
MOST_MEMORY = 2
MOST_FOR_TEN_TIMES = 12


def outbreak(days: int) -> pd.DataFrame:
    """Simulate cases with an m of 0.6 and a dispersion of 1, of whom 2 a day are imported."""
    rng = np.random.default_rng(0)
    case_days = np.repeat(np.arange(days), 1 + rng.poisson(1, days)).tolist()
    infectors = [-1] * len(case_days)
    lags = 1 + np.arange(len(INTERVAL.probabilities))
    for case, day in enumerate(case_days):  # The list grows as it is walked.
        later = day + rng.choice(lags, rng.poisson(0.6 * rng.exponential()), p=INTERVAL.probabilities)
        case_days += later[later < days].tolist()
        infectors += [case] * np.count_nonzero(later < days)
    return pd.DataFrame({"day": case_days, "infector": infectors})


def pairs(days: int) -> dict[str, tuple[Data, Data, Varying | None]]:
    """Return each kind of data with imports, the same without, and the change of m for both."""
    cases = outbreak(days)
    counts = np.bincount(cases["day"])
    imports = np.bincount(cases["day"][cases["infector"] < 0])
    closed = gw.Incidence(counts, INTERVAL)
    is_recorded = (cases["infector"] >= 0) & (np.random.default_rng(1).random(len(cases)) < 0.5)
    some_links = np.where(is_recorded, cases["infector"], None)
    all_links = np.where((cases["infector"] < 0) & (cases["day"] > 0), 0, cases["infector"])
    return {
        "marked, reports": (gw.Incidence(counts, INTERVAL, imports), closed, None),
        "unknown, reports": (gw.Incidence(counts, INTERVAL, "unknown"), closed, CONSTANT),
        "unknown, exact": (
            gw.Incidence(counts, INTERVAL, "unknown", exact=True),
            gw.Incidence(counts, INTERVAL, exact=True),
            CONSTANT,
        ),
        "unknown infectors": (
            gw.DatedCases(cases["day"], some_links, INTERVAL),
            gw.DatedCases(cases["day"], all_links, INTERVAL),
            CONSTANT,
        ),
    }


def seconds(data: Data, varying: Varying | None) -> float:
    """Return the CPU time of a fit."""
    return timed_when_compiled(gw.fit, data, varying=varying, **OPTIONS).seconds


def memory(data: Data, varying: Varying | None) -> int:
    """Return the peak memory of a fit."""
    return peak_bytes(lambda: gw.fit(data, varying=varying, **OPTIONS))


def costs() -> bool:
    """Print the ratios, and return whether all are within their limits."""
    longer = pairs(600)
    within = True
    for name, (data, without, varying) in pairs(60).items():
        own = seconds(data, varying)
        time = own / seconds(without, varying)
        space = memory(data, varying) / memory(without, varying)
        growth = seconds(longer[name][0], varying) / own
        print(f"{name}: {own:.1f} s, time x{time:.1f}, memory x{space:.1f}, ten times the days x{growth:.1f}")
        within &= time <= MOST_TIME and space <= MOST_MEMORY and growth <= MOST_FOR_TEN_TIMES
    return within


def in_words(estimate: Estimate) -> str:
    """Return a median with its interval."""
    return f"{estimate.median:.2f} ({estimate.lower:.2f} to {estimate.upper:.2f})"


def report(name: str, data: Data) -> None:
    """Print m and the share from outside, with 95% intervals."""
    summary = gw.summarize(gw.fit(data, varying=CONSTANT, **OPTIONS), 0.95)
    converged = "" if summary.converged else ", not converged"
    print(f"{name}: m {in_words(summary.m)}, imported {in_words(summary.imports.share)}{converged}")


def real_outbreaks(folder: Path) -> None:
    """Fit H7N9 by province, and MERS with and without its marks."""
    h7n9 = pd.read_csv(folder / "h7n9_china_2013.csv")
    mers = pd.read_csv(folder / "mers_saudi_2014.csv")
    of_h7n9 = gw.GenerationInterval(mean=7, sd=2.6)
    of_mers = gw.GenerationInterval(mean=6.8, sd=4.1)
    cases = (mers["local"] + mers["imported"]).tolist()
    for exact, seen_as in (False, "reports"), (True, "exact"):
        for province, rows in h7n9.groupby("province"):
            report(f"{province}, {seen_as}", gw.Incidence(rows["cases"].tolist(), of_h7n9, "unknown", exact))
        report(f"MERS, marks hidden, {seen_as}", gw.Incidence(cases, of_mers, "unknown", exact))
    report("MERS, marked, reports", gw.Incidence(cases, of_mers, mers["imported"].tolist()))


if __name__ == "__main__":
    warnings.simplefilter("ignore", gw.ReliabilityWarning)
    if len(sys.argv) > 1:
        real_outbreaks(Path(sys.argv[1]))
    else:
        sys.exit(not costs())
