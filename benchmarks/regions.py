"""Fit the 21 Italian regions from 2020-09-01 to 2020-10-30, in 5-day generations. How many converge?

Usage: python benchmarks/regions.py FILE [--prior dp negative-binomial] [--walk] [--jobs N] [--effort E] [--out FOLDER]

With --walk, each region is fitted with a constant m and under Walk(), and the processor times are compared.

FILE holds the columns data, denominazione_regione and nuovi_positivi of the regional series of the
Dipartimento della Protezione Civile (github.com/pcm-dpc/COVID-19).
"""

import argparse
import sys
import time
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

import gwbayes as gw

PRIORS = {
    "negative-binomial": gw.priors.NegativeBinomial(),
    "dp": gw.priors.DirichletProcess(),
    "learned-dp": gw.priors.LearnedDP(),
}
CONSTANT = gw.varying.Constant()
SHOWN = ["group", "m_mean", "m_lower", "m_upper", "offspring_var_median", "max_rhat", "min_ess", "converged"]


# Stretches of 60 days. The form of the walk was chosen on the first six, and is judged on the others.
CHOSEN_ON = "2020-03-05", "2020-07-03", "2020-10-31", "2021-02-28", "2021-06-28", "2021-10-26"
HELD_OUT = "2020-05-04", "2020-09-01", "2020-12-30", "2021-04-29", "2021-08-27", "2021-12-25"


def read_regions(file: Path, start: str = "2020-09-01", days: int = 60) -> dict[str, Any]:
    """The regions that have cases in every generation of the stretch."""
    end = pd.Timestamp(start) + pd.Timedelta(days=days - 1)
    columns = {"date": "data", "count": "nuovi_positivi", "negative": "zero", "cumulative": False}
    regions = gw.read_groups(
        file, "denominazione_regione", start=start, end=end, generation_time=5, **columns
    )
    whole = {
        name: data for name, data in regions.items() if not isinstance(data, Exception) and data.totals.all()
    }
    return {name: data for name, data in whole.items() if data.source.labels[0] == start}


def timed(data: Any, prior: Any, varying: Any, chains: int = 4) -> tuple[float, Any]:
    """The processor seconds of four chains, and the summary."""
    start = time.process_time()
    fit = gw.fit(data, prior, varying=varying, chains=chains, random_seed=1, cores=1, progressbar=False)
    return (time.process_time() - start) * 4 / chains, gw.summarize(fit)


def against_constant(name: str, data: Any, prior: Any) -> dict[str, Any]:
    for varying in CONSTANT, gw.varying.Walk():  # So that loading the kernels is not timed.
        gw.fit(data, prior, varying=varying, draws=4, tune=0, chains=1, progressbar=False)
    chains = 1 if hasattr(prior, "k") else 4  # A constant DP takes minutes a chain on the large regions.
    repeats = range(
        1 if hasattr(prior, "k") else 3
    )  # The least of three, where a fit is too short to time well.
    (constant, before), (walk, after) = (
        min((timed(data, prior, *how) for _ in repeats), key=lambda run: run[0])
        for how in [(CONSTANT, chains), (gw.varying.Walk(),)]
    )
    row = {"region": name, "constant s": constant, "walk s": walk, "ratio": walk / constant}
    row |= {
        "R-hat": after.diagnostics.max_rhat,
        "ESS": after.diagnostics.min_ess,
        "converged": after.converged,
    }
    row |= {"m now": after.m.median, "change found": bool(before.changed_at), "warnings": len(after.warnings)}
    print(row, file=sys.stderr, flush=True)
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", type=Path)
    parser.add_argument("--prior", nargs="+", choices=PRIORS, default=["negative-binomial", "dp"])
    parser.add_argument("--walk", action="store_true")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--effort", type=float, default=1.0)
    parser.add_argument("--out", type=Path, help="a folder for the tables and the forest plot")
    options = parser.parse_args()
    warnings.simplefilter("ignore", gw.ReliabilityWarning)

    regions, tables = read_regions(options.file), []
    for name in options.prior:
        if options.walk:
            table = pd.DataFrame([against_constant(*region, PRIORS[name]) for region in regions.items()])
            print(f"{table.round(3).to_string(index=False)}\n{name}: {table['converged'].sum()} converged")
            print(
                f"Time against the constant fit: median {table['ratio'].median():.2f}, most {table['ratio'].max():.2f}"
            )
            continue
        wall, cpu = time.perf_counter(), time.process_time()
        table = gw.fit_many(
            regions, PRIORS[name], varying=CONSTANT, random_seed=1, n_jobs=options.jobs, effort=options.effort
        )
        print(table[SHOWN].round(3).to_string(index=False))
        print(
            f"{name}: {table['converged'].sum()} of {len(table)} converged, "
            f"{(table['error'] != '').sum()} failed, "
            f"{table['warnings'].str.contains('too dispersed').sum()} too dispersed for the prior; "
            f"{time.perf_counter() - wall:.0f} s, {time.process_time() - cpu:.0f} s of CPU in this process\n"
        )
        tables.append(table)
        if options.out:
            options.out.mkdir(parents=True, exist_ok=True)
            table.to_csv(options.out / f"regions-{name}.csv", index=False)
    if options.out:
        gw.plots.forest(pd.concat(tables)).figure.savefig(options.out / "regions.png", dpi=110)


if __name__ == "__main__":
    main()
