"""What `gw.fit(data)` gives with no other argument.

Usage: python benchmarks/defaults.py FOLDER [PART ...] [--repetitions N] [--jobs N]

FOLDER holds the public outbreak files. The parts are:

coverage  How often the 90% interval holds m, and how often a growing outbreak is called almost surely falling.
walks     How often a walk is chosen for a steady outbreak.
real      Whether each real data set converges, what it is warned of, and its CPU seconds.
"""

import argparse
import json
import warnings
from collections.abc import Iterator
from pathlib import Path

import italy
import joblib
import numpy as np
import pandas as pd
from measuring import timed_when_compiled

import gwbayes as gw
from gwbayes.data.base import Data
from gwbayes.inference.choosing import chosen_record
from gwbayes.models.laws.families import Law
from sbc import Traced
from sbc.simulated import draw_children

M = 1.2
LAWS = {
    "Poisson": gw.laws.Poisson(M),
    "bounded": gw.laws.Finite([0.2, 0.5, 0.2, 0.1]),
    "dispersion 1": gw.laws.NegativeBinomial(M, 1),
    "dispersion 0.3": gw.laws.NegativeBinomial(M, 0.3),
    "dispersion 0.1": gw.laws.NegativeBinomial(M, 0.1),
}
ALMOST_SURE = 0.05
SEASONS = {
    "spring": {"end": "2020-05-01", "negative": "subtract"},
    "autumn": {"start": "2020-09-01", "end": "2020-10-30"},
}
SPILLOVER = {"generation_time": 7, "after_empty": "import"}

Named = Iterator[tuple[str, Data | Exception]]  # A group that could not be read is its error.


def simulate_traced(law: Law, rng: np.random.Generator) -> Data:
    """Simulate the offspring of 15 cases."""
    return Traced(15)(law.ensemble, rng)


def simulate_totals(law: Law, rng: np.random.Generator) -> Data:
    """Simulate up to 8 steps from 10 cases, whether or not they die out."""
    totals = [10]
    while totals[-1] and len(totals) < 9:
        totals.append(draw_children(law.ensemble, rng, totals[-1]))
    return gw.GenerationTotals(totals)


def verdict(data: Data) -> dict[str, bool]:
    warnings.simplefilter("ignore", gw.ReliabilityWarning)
    fit = gw.fit(data, draws=200, chains=2, cores=1, random_seed=1, progressbar=False)
    m = fit.posterior["m"].values
    lower, upper = np.quantile(m, [0.05, 0.95])
    return {"holds m": lower <= M <= upper, "almost surely falling": (m > 1).mean() < ALMOST_SURE}


def coverage(options: argparse.Namespace) -> None:
    rng = np.random.default_rng(0)
    for design, simulate in {"totals": simulate_totals, "traced": simulate_traced}.items():
        for name, law in LAWS.items():
            jobs = [joblib.delayed(verdict)(simulate(law, rng)) for _ in range(options.repetitions)]
            shares = pd.DataFrame(joblib.Parallel(options.jobs)(jobs)).mean()
            listed = ", ".join(f"{what} {share:.0%}" for what, share in shares.items())
            print(f"{design}, {name}: {listed}", flush=True)


def walks(options: argparse.Namespace) -> None:
    rng = np.random.default_rng(0)
    for name, law in LAWS.items():
        records = [chosen_record(simulate_totals(law, rng)) for _ in range(options.repetitions)]
        chosen = sum(isinstance(record.varying, gw.varying.Walk) for record in records)
        print(f"{name}: a walk for {chosen} of {len(records)}")


def epidemics(folder: Path) -> Named:
    yield "wave 2", gw.example("sardinia-wave-2")
    for season, dates in SEASONS.items():
        regions = gw.read_groups(
            folder / italy.FILE_NAME,
            italy.REGION,
            generation_time=italy.GENERATION_TIME,
            after_empty="import",
            **dates,
        )
        for region, data in regions.items():
            yield f"{region}, {season}", data
    yield "SARS", gw.read(folder / "sars_canada_2003.csv", imports="cases_travel", generation_time=8)
    korea = folder / "mers_korea_2015_cases.csv"
    yield "MERS onsets", gw.read(korea, date="dt_onset", undated="skip", generation_time=7)
    yield "SEIR", gw.read(folder / "simulated_seir_gostic.csv", count="incidence", generation_time=8)
    yield "MERS, Saudi Arabia", gw.read(folder / "spillover" / "mers_saudi_2014.csv", **SPILLOVER)
    provinces = gw.read_groups(folder / "spillover" / "h7n9_china_2013.csv", "province", **SPILLOVER)
    for province, data in provinces.items():
        yield f"H7N9, {province}", data


def populations(folder: Path) -> Named:
    for name in "grizzly_yellowstone", "whooping_crane", "wild_dogs_serengeti":
        yield name, gw.read(folder / "populations" / f"{name}.csv")
    robins = pd.read_csv(folder / "populations" / "black_robin.csv", index_col="year")["count"]
    years = pd.RangeIndex(1989, 2016, name="year")
    yield "black_robin", gw.GenerationTotals(robins.reindex(years))


def tracing_files(folder: Path) -> Named:
    yield "measles", gw.read(folder / "measles_hagelloch_1861.csv")
    pairs = folder / "mers_korea_2015_contacts.csv"
    cases = folder / "mers_korea_2015_cases.csv"
    yield "MERS pairs", gw.read(pairs, several_infectors="first", line_list=cases)
    for name in "ebola_conakry_2014", "hong_kong_2020", "hong_kong_2020_infectors":
        yield name, gw.read(folder / "traced" / f"{name}.csv")
    yield "ebola_simulated", gw.read(folder / "traced" / "ebola_simulated.csv", unlisted="unknown")
    yield "outbreak_trees", gw.read(folder / "traced" / "outbreak_trees.csv", outbreak="tree")
    yield "measles, by class", gw.read(folder / "traced" / "hagelloch_1861.csv", types="school_class")


def chain_tables(folder: Path) -> Named:
    published = json.loads((folder / "published.json").read_text())
    tables = {
        "mers-clusters": published["mers-clusters"]["data"]["sizes"],
        "hong-kong-clusters": published["hong-kong-clusters"]["data"]["sizes"],
        "measles-singletons": published["measles-singletons"]["data"]["sizes"],
        "measles, usa": published["measles-usa-canada"]["data"]["usa"],
        "measles, canada": published["measles-usa-canada"]["data"]["canada"],
        "MERS, early": published["mers-early-late"]["data"]["early"],
        "MERS, late": published["mers-early-late"]["data"]["late"],
    }
    for name, table in tables.items():
        frequencies = {int(size): chains for size, chains in table.items()}
        yield name, gw.ChainSizes.from_frequencies(frequencies)
    yield "plague", gw.ChainSizes(published["plague-chains"]["data"]["sizes"], min_size=2)
    yield "countries", covid_countries(published)


def covid_countries(published: dict) -> gw.ChainSizes:
    """Return the outbreaks outside China of February 2020. A row of the source stands for several countries."""
    rows = np.array(published["covid-countries"]["data"]["rows"])
    _, imported, sizes, ongoing = rows.repeat(rows[:, 0], axis=0).T
    return gw.ChainSizes(sizes, index_cases=imported, finished=ongoing == 0)


def real(options: argparse.Namespace) -> None:
    for source in epidemics, populations, tracing_files, chain_tables:
        for name, data in source(options.folder):
            if isinstance(data, Exception):
                print(f"{name}: not read. {data!s:.90}")
            else:
                show_default_fit(name, data)


def show_default_fit(name: str, data: Data) -> None:
    seconds, fit = timed_when_compiled(gw.fit, data, random_seed=1, cores=1, progressbar=False)
    summary = gw.summarize(fit)
    model = ", ".join(choice.chosen for choice in summary.chosen)
    warned = [text[:70] for text in summary.warnings]
    print(f"{name}: {model}; {seconds:.1f} s, ESS {summary.diagnostics.min_ess:.0f}", *warned, flush=True)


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
