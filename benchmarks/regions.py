"""Fit the 21 Italian regions from 2020-09-01 to 2020-10-30, in 5-day generations, and count those that converge.

Usage: python benchmarks/regions.py FILE [--prior dp negative-binomial] [--walk] [--jobs N] [--effort E] [--out FOLDER]

With --walk, each region is fitted with a constant m and under Walk(), and the CPU times are compared. italy.py
describes FILE.
"""

import argparse
import sys
import time
import warnings
from pathlib import Path

import pandas as pd
from italy import read_generations
from measuring import Timed, timed

import gwbayes as gw
from gwbayes.inference.summary.summary import Summary
from gwbayes.models.varying.base import Varying

PRIORS = {
    "negative-binomial": gw.priors.NegativeBinomial(),
    "dp": gw.priors.DirichletProcess(),
    "learned-dp": gw.priors.LearnedDP(),
}
CONSTANT = gw.varying.Constant()
WALK = gw.varying.Walk()
CHAINS = 4
SHOWN = ["group", "m_mean", "m_lower", "m_upper", "offspring_var_median", "max_rhat", "min_ess", "converged"]

Regions = dict[str, gw.GenerationTotals]


def timed_fit(
    data: gw.GenerationTotals, prior: gw.priors.Prior, varying: Varying, chains: int, repeats: int
) -> Timed[Summary]:
    """Return the summary of a warm fit, with its least time scaled to that of four chains."""
    options = {"varying": varying, "progressbar": False}
    gw.fit(data, prior, draws=4, tune=0, chains=1, **options)  # Loads the kernels.
    runs = [
        timed(gw.fit, data, prior, chains=chains, random_seed=1, cores=1, **options) for _ in range(repeats)
    ]
    seconds = min(run.seconds for run in runs)
    return Timed(seconds * CHAINS / chains, gw.summarize(runs[0].result))


def walk_against_constant(
    region: str, data: gw.GenerationTotals, prior: gw.priors.Prior
) -> dict[str, object]:
    """Return the row of one region."""
    if hasattr(prior, "k"):  # A constant DP takes minutes a chain on the large regions.
        constant = timed_fit(data, prior, CONSTANT, chains=1, repeats=1)
        walk = timed_fit(data, prior, WALK, CHAINS, repeats=1)
    else:  # These fits are too short to time well at one go.
        constant = timed_fit(data, prior, CONSTANT, CHAINS, repeats=3)
        walk = timed_fit(data, prior, WALK, CHAINS, repeats=3)
    return {
        "region": region,
        "constant s": constant.seconds,
        "walk s": walk.seconds,
        "ratio": walk.seconds / constant.seconds,
        "R-hat": walk.result.diagnostics.max_rhat,
        "ESS": walk.result.diagnostics.min_ess,
        "converged": walk.result.converged,
        "m now": walk.result.m.median,
        "change found": bool(constant.result.changed_at),
        "warnings": len(walk.result.warnings),
    }


def compare_walks(regions: Regions, prior_name: str) -> None:
    rows = []
    for region, data in regions.items():
        rows.append(walk_against_constant(region, data, PRIORS[prior_name]))
        print(rows[-1], file=sys.stderr, flush=True)
    table = pd.DataFrame(rows)
    ratios = table["ratio"]
    print(table.round(3).to_string(index=False))
    print(f"{prior_name}: {table['converged'].sum()} converged")
    print(f"Time against the constant fit: median {ratios.median():.2f}, most {ratios.max():.2f}")


def fit_constant(regions: Regions, prior_name: str, jobs: int, effort: float) -> pd.DataFrame:
    """Fit every region with a constant m, print how that went, and return the table of `fit_many`."""
    start = time.perf_counter()
    cpu_seconds, table = timed(
        gw.fit_many, regions, PRIORS[prior_name], varying=CONSTANT, random_seed=1, n_jobs=jobs, effort=effort
    )
    seconds = time.perf_counter() - start
    failed = (table["error"] != "").sum()
    too_dispersed = table["warnings"].str.contains("too dispersed").sum()
    print(table[SHOWN].round(3).to_string(index=False))
    print(
        f"{prior_name}: {table['converged'].sum()} of {len(table)} converged, {failed} failed, "
        f"{too_dispersed} too dispersed for the prior; {seconds:.0f} s, {cpu_seconds:.0f} s of CPU in this process\n"
    )
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", type=Path)
    parser.add_argument("--prior", nargs="+", choices=PRIORS, default=["negative-binomial", "dp"])
    parser.add_argument("--walk", action="store_true")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--effort", type=float, default=1.0)
    parser.add_argument(
        "--out", type=Path, help="a folder for the tables and the forest plot of constant fits"
    )
    options = parser.parse_args()
    warnings.simplefilter("ignore", gw.ReliabilityWarning)

    regions = read_generations(options.file)
    if options.walk:
        for name in options.prior:
            compare_walks(regions, name)
        return

    tables = {name: fit_constant(regions, name, options.jobs, options.effort) for name in options.prior}
    if options.out:
        options.out.mkdir(parents=True, exist_ok=True)
        for name, table in tables.items():
            table.to_csv(options.out / f"regions-{name}.csv", index=False)
        ax = gw.plots.forest(pd.concat(tables.values()))
        ax.figure.savefig(options.out / "regions.png", dpi=110)


if __name__ == "__main__":
    main()
