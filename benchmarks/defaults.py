"""What `gw.fit(data)` gives with no other argument.

Usage: python benchmarks/defaults.py FOLDER [PART ...] [--repetitions N] [--jobs N]

FOLDER holds the public outbreak files. The parts are:

coverage  How often the 90% interval holds m, and how often a growing outbreak is called almost surely falling.
walks     How often a walk is chosen for a steady outbreak.
real      Whether each real data set converges, what it is warned of, and its CPU time in fits of the paper's DP.
"""

import argparse
import json
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import pandas as pd

import gwbayes as gw
from gwbayes.inference.choosing import chosen_record

M = 1.2
LAWS = {
    "Poisson": gw.laws.Poisson(M),
    "bounded": gw.laws.Finite([0.2, 0.5, 0.2, 0.1]),
    **{f"dispersion {k:g}": gw.laws.NegativeBinomial(M, k) for k in (1, 0.3, 0.1)},
}
ALMOST_SURE = 0.05
SPRING = {"end": "2020-05-01", "negative": "subtract"}
SPILLOVER = {"generation_time": 7, "after_empty": "import"}
AUTUMN = {"start": "2020-09-01", "end": "2020-10-30"}


def simulated(law: Any, design: str, rng: np.random.Generator) -> Any:
    """15 traced cases; or the totals of up to 8 steps from 10 cases, whether or not they die out."""
    if design == "traced":
        return gw.OffspringCounts.from_individuals(
            law.ensemble.draw_children(rng, np.ones((15, 1), int))[:, 0]
        )
    totals = [10]
    while totals[-1] and len(totals) < 9:
        totals.append(int(law.ensemble.draw_children(rng, np.array(totals[-1:]))[0]))
    return gw.GenerationTotals(totals)


def verdict(data: Any) -> dict[str, bool]:
    warnings.simplefilter("ignore", gw.ReliabilityWarning)
    m = gw.fit(data, draws=200, chains=2, cores=1, random_seed=1, progressbar=False).posterior["m"]
    lower, upper = np.quantile(m, [0.05, 0.95])
    return {"holds m": lower <= M <= upper, "almost surely falling": float((m > 1).mean()) < ALMOST_SURE}


def coverage(options: argparse.Namespace) -> None:
    rng = np.random.default_rng(0)
    for design in "totals", "traced":
        for name, law in LAWS.items():
            jobs = [joblib.delayed(verdict)(simulated(law, design, rng)) for _ in range(options.repetitions)]
            shares = pd.DataFrame(joblib.Parallel(options.jobs)(jobs)).mean()
            print(
                f"{design}, {name}:",
                ", ".join(f"{what} {share:.0%}" for what, share in shares.items()),
                flush=True,
            )


def walks(options: argparse.Namespace) -> None:
    rng = np.random.default_rng(0)
    for name, law in LAWS.items():
        records = [chosen_record(simulated(law, "totals", rng)) for _ in range(options.repetitions)]
        chosen = sum(record.varying.over_time for record in records)
        print(f"{name}: a walk for {chosen} of {len(records)}")


def series(folder: Path) -> Iterator[tuple[str, Any]]:
    italy = folder / "italy_regions_daily.csv"
    for season, dates in ("spring", SPRING), ("autumn", AUTUMN):
        regions = gw.read_groups(
            italy, "denominazione_regione", generation_time=5, after_empty="import", **dates
        )
        yield from ((f"{name}, {season}", data) for name, data in regions.items())
    yield "SARS", gw.read(folder / "sars_canada_2003.csv", imports="cases_travel", generation_time=8)
    yield (
        "MERS onsets",
        gw.read(folder / "mers_korea_2015_cases.csv", date="dt_onset", undated="skip", generation_time=7),
    )
    yield "SEIR", gw.read(folder / "simulated_seir_gostic.csv", count="incidence", generation_time=8)
    yield "MERS, Saudi Arabia", gw.read(folder / "spillover" / "mers_saudi_2014.csv", **SPILLOVER)
    provinces = gw.read_groups(folder / "spillover" / "h7n9_china_2013.csv", "province", **SPILLOVER)
    yield from ((f"H7N9, {name}", data) for name, data in provinces.items())
    for name in "grizzly_yellowstone", "whooping_crane", "wild_dogs_serengeti":
        yield name, gw.read(folder / "populations" / f"{name}.csv")
    robins = pd.read_csv(folder / "populations" / "black_robin.csv", index_col="year")["count"]
    yield "black_robin", gw.GenerationTotals(robins.reindex(pd.RangeIndex(1989, 2016, name="year")))


def tracing_files(folder: Path) -> Iterator[tuple[str, Any]]:
    yield "measles", gw.read(folder / "measles_hagelloch_1861.csv")
    cases = folder / "mers_korea_2015_cases.csv"
    yield (
        "MERS pairs",
        gw.read(folder / "mers_korea_2015_contacts.csv", several_infectors="first", line_list=cases),
    )
    for name in "ebola_conakry_2014", "hong_kong_2020", "hong_kong_2020_infectors":
        yield name, gw.read(folder / "traced" / f"{name}.csv")
    yield "ebola_simulated", gw.read(folder / "traced" / "ebola_simulated.csv", unlisted="unknown")
    yield "outbreak_trees", gw.read(folder / "traced" / "outbreak_trees.csv", outbreak="tree")
    yield "measles, by class", gw.read(folder / "traced" / "hagelloch_1861.csv", types="school_class")


def chain_tables(folder: Path) -> Iterator[tuple[str, Any]]:
    published = {
        name: one.get("data") for name, one in json.loads((folder / "published.json").read_text()).items()
    }
    tables = {
        name: published[name]["sizes"]
        for name in ("mers-clusters", "hong-kong-clusters", "measles-singletons")
    }
    tables |= {f"measles, {name}": published["measles-usa-canada"][name] for name in ("usa", "canada")}
    tables |= {f"MERS, {name}": published["mers-early-late"][name] for name in ("early", "late")}
    for name, table in tables.items():
        yield name, gw.ChainSizes.from_frequencies({int(size): chains for size, chains in table.items()})
    yield "plague", gw.ChainSizes(published["plague-chains"]["sizes"], min_size=2)
    countries, imported, total, ongoing = np.array(published["covid-countries"]["rows"]).T
    sizes, firsts, finished = (np.repeat(x, countries) for x in (total, imported, 1 - ongoing))
    yield "countries", gw.ChainSizes(sizes, index_cases=firsts, finished=finished)


def timed(data: Any, prior: Any = None) -> tuple[float, Any]:
    start = time.process_time()
    fit = gw.fit(data, prior, random_seed=1, cores=1, progressbar=False)
    return time.process_time() - start, fit


def real(options: argparse.Namespace) -> None:
    wave_2 = gw.example("sardinia-wave-2")
    unit = min(timed(wave_2, gw.priors.DirichletProcess())[0] for _ in range(3))
    print(f"The paper's DP on wave 2 takes {unit:.2f} s")
    folder = options.folder
    for name, data in [("wave 2", wave_2), *series(folder), *tracing_files(folder), *chain_tables(folder)]:
        if isinstance(data, Exception):
            print(f"{name}: not read. {data!s:.90}")
            continue
        seconds, fit = timed(data)
        if seconds > 3 * unit:  # It may have compiled.
            seconds, fit = timed(data)
        summary = gw.summarize(fit)
        model = ", ".join(choice.chosen for choice in summary.chosen)
        warned = [text[:70] for text in summary.warnings]
        print(
            f"{name}: {model}; {seconds / unit:.1f} fits, ESS {summary.diagnostics.min_ess:.0f}",
            *warned,
            flush=True,
        )


def main() -> None:
    parts = {"coverage": coverage, "walks": walks, "real": real}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--repetitions", type=int, default=200)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    warnings.simplefilter("ignore", gw.ReliabilityWarning)
    for name in options.parts or parts:
        print(f"\n{name}")
        parts[name](options)


if __name__ == "__main__":
    main()
