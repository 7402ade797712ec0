"""Alpha's advantage over the wild type in England, from the cases of both by day.

Usage: python benchmarks/alpha.py england_alpha.csv [--regions]

The fit is of England's totals, and with --regions also of each region's counts.
"""

import argparse
import warnings
from pathlib import Path

import pandas as pd
from measuring import timed

import gwbayes as gw

INTERVAL = gw.GenerationInterval(mean=5.4, sd=1.5)
VARIANTS = gw.varying.Groups() + gw.varying.Waves()


def show(place: str, rows: pd.DataFrame) -> None:
    counts = rows.pivot_table("cases", "day", "variant", aggfunc="sum")
    groups = {name: gw.Incidence(counts[name].tolist(), INTERVAL) for name in ("wild", "alpha")}
    seconds, fit = timed(gw.fit, groups, varying=VARIANTS, cores=1, progressbar=False, random_seed=1)
    summary = gw.summarize(fit)
    (pair,) = summary.ratios
    print(
        f"{place}: {pair.group} has {pair.ratio.median:.2f} times the m of {pair.other} "
        f"({pair.ratio.lower:.2f} to {pair.ratio.upper:.2f}); converged: {summary.converged}, in {seconds:.0f} s",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", type=Path)
    parser.add_argument("--regions", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore", gw.ReliabilityWarning)
    table = pd.read_csv(options.file)
    show("England", table)
    if options.regions:
        for region, rows in table.groupby("region"):
            show(str(region), rows)


if __name__ == "__main__":
    main()
