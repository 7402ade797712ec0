"""Fit the 21 Italian regions from 2020-09-01 to 2020-10-30, in 5-day generations. How many converge?

Usage: python benchmarks/regions.py FILE [--prior dp negative-binomial] [--jobs N] [--effort E] [--out FOLDER]

FILE holds the columns data, denominazione_regione and nuovi_positivi of the regional series of the
Dipartimento della Protezione Civile (github.com/pcm-dpc/COVID-19).
"""

import argparse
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
SHOWN = ["group", "m_mean", "m_lower", "m_upper", "offspring_var_median", "max_rhat", "min_ess", "converged"]


def read_regions(file: Path) -> dict[str, Any]:
    return gw.read_groups(
        file,
        "denominazione_regione",
        date="data",
        count="nuovi_positivi",
        start="2020-09-01",
        end="2020-10-30",
        generation_time=5,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", type=Path)
    parser.add_argument("--prior", nargs="+", choices=PRIORS, default=["negative-binomial", "dp"])
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--effort", type=float, default=1.0)
    parser.add_argument("--out", type=Path, help="a folder for the tables and the forest plot")
    options = parser.parse_args()
    warnings.simplefilter("ignore", gw.ReliabilityWarning)

    regions, tables = read_regions(options.file), []
    for name in options.prior:
        wall, cpu = time.perf_counter(), time.process_time()
        table = gw.fit_many(regions, PRIORS[name], random_seed=1, n_jobs=options.jobs, effort=options.effort)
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
