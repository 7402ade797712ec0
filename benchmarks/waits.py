"""What a user waits for, each as a ratio within this run.

Usage: python benchmarks/waits.py FOLDER [PART ...]

FOLDER holds published.json and italy_regions_daily.csv.
The parts are first, real, regions, paper, nuts, nutpie, r and files.
"""

import argparse
import importlib.util
import json
import logging
import os
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import peers
import pymc as pm
import reading
from numba.core import event
from regions import read_regions
from sampler import DP, EXACT, REAL, WAVE_2, worst

import gwbayes as gw

NB = gw.priors.NegativeBinomial()
Rows = Iterator[tuple[str, float, str]]  # What was measured, its ratio, and remarks.


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """CPU seconds and the result. Work that reached a kernel not yet compiled is done again."""
    with event.install_recorder("numba:compile") as compiling:
        start = time.process_time()
        result = work()
        seconds = time.process_time() - start
    return timed(work) if compiling.buffer else (seconds, result)


def fitted(data: Any, prior: Any = None, seed: int = 1, **options: Any) -> tuple[float, Any]:
    """The CPU seconds of a warm fit on one core, and its summary."""
    options.setdefault("varying", gw.varying.Constant())
    fit = partial(gw.fit, data, prior, cores=1, progressbar=False, **options)
    fit(draws=4, tune=0, chains=1)
    seconds, result = timed(partial(fit, random_seed=seed))
    return seconds, gw.summarize(result)


def verdict(summaries: list[Any]) -> str:
    """Of the worst."""
    cut = ", cut at k" * any("The cut at" in text for one in summaries for text in one.warnings)
    ess = min(one.diagnostics.min_ess for one in summaries)
    return (
        f"{'converged' if all(one.converged for one in summaries) else 'NOT converged'}, ESS {ess:,.0f}{cut}"
    )


def against_wave_2(work: Callable[[int], tuple[float, Any]], seeds: int = 3) -> tuple[float, str, list[Any]]:
    """The median ratio over seeds, their range, and the results. Wave 2 is fitted between, as the machine drifts."""

    def wave_2() -> float:
        return float(np.median([fitted(WAVE_2, DP, seed)[0] for seed in range(3)]))

    units, ratios, results = [wave_2()], [], []
    for seed in range(1, seeds + 1):
        seconds, result = work(seed)
        units.append(wave_2())
        ratios.append(seconds / np.mean(units[-2:]))
        results.append(result)
    return (
        float(np.median(ratios)),
        f"{min(ratios):.1f} to {max(ratios):.1f} of {np.median(units):.2f} s",
        results,
    )


def first(folder: Path) -> Rows:
    """Whole processes, on the clock. A first fit has empty caches for Numba and PyTensor."""

    def command(cache: str, *options: str) -> float:
        caches = {"NUMBA_CACHE_DIR": cache, "PYTENSOR_FLAGS": f"base_compiledir={cache}"}
        line = [Path(sys.executable).with_name("gwbayes"), "fit", "sardinia-wave-2", "--seed", "1", *options]
        start = time.perf_counter()
        subprocess.run(line, env=os.environ | caches, check=True, capture_output=True)
        return time.perf_counter() - start

    def round_() -> list[float]:
        with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
            before = [command(other, "--prior", "negative-binomial") for _ in range(2)]
            cold, *warm = (command(one) for _ in range(3))
        return [*(np.array([cold, *before]) / np.mean(warm)), np.mean(warm)]

    *ratios, seconds = np.transpose([round_() for _ in range(5)])
    names = "The first fit", "The first negative binomial fit", "A warm negative binomial fit"
    for name, found in zip(names, ratios, strict=True):
        yield name, np.median(found), f"{found.min():.1f} to {found.max():.1f} of {np.median(seconds):.1f} s"


def real(folder: Path) -> Rows:
    published = json.loads((folder / "published.json").read_text())
    rows = np.array(published["covid-countries"]["data"]["rows"])
    _, imported, sizes, going = rows.repeat(rows[:, 0], axis=0).T
    countries, plague = (
        gw.ChainSizes(sizes, imported, going == 0),
        np.array(published["plague-chains"]["data"]["sizes"]),
    )
    cases = {
        "Countries, negative binomial": (countries, NB),
        "Plague, negative binomial": (gw.ChainSizes(plague, finished=plague < 5000, min_size=2), NB),
        "Plague, DP": (gw.ChainSizes(plague, finished=plague < 5000, min_size=2), DP),
    }
    for name, totals in REAL.items():
        for base in "poisson", "geometric":
            cases[f"{name}, DP on a {base} base"] = totals, gw.priors.DirichletProcess.agnostic(base)
    for name, case in (cases | {"Countries, learned DP": (countries, gw.priors.LearnedDP())}).items():
        ratio, spread, summaries = against_wave_2(partial(fitted, *case))
        yield name, ratio, f"{spread}; {verdict(summaries)}"


def regions(folder: Path) -> Rows:
    data = read_regions(folder / "italy_regions_daily.csv")

    def fit_all(prior: Any, seed: int) -> tuple[float, Any]:
        constant = gw.varying.Constant()
        return timed(partial(gw.fit_many, data, prior, varying=constant, random_seed=seed, progressbar=False))

    for name, prior, seeds in ("negative binomial", NB, 3), ("DP", DP, 1):
        fitted(data["Molise"], prior, draws=4)
        ratio, spread, tables = against_wave_2(partial(fit_all, prior), seeds)
        converged = min(table["converged"].sum() for table in tables)
        yield f"The regions, {name}", ratio, f"{spread}; {converged} of {len(data)} converged"


def paper(folder: Path) -> Rows:
    """Effective draws a second, both through `gw.fit`, in rounds that take turns."""
    prior, judged = gw.priors.DirichletProcess(k=10), np.array(EXACT["sardinia-2-dp"]["pi_mean"][:11]) > 0.01

    def rate(seed: int, **options: Any) -> float:
        fit = partial(gw.fit, WAVE_2, prior, cores=1, store_counts=False, progressbar=False, random_seed=seed)
        posterior = fit(**options).posterior
        return worst(posterior["pi"].values, judged)[1] / posterior.attrs["sampling_time"]

    rate(0, draws=10, method="accept-reject")
    rates = np.array(
        [[rate(seed, draws=20_000), rate(seed, draws=200_000, method="accept-reject")] for seed in range(3)]
    )
    ratios, (ours, theirs) = rates[:, 0] / rates[:, 1], rates.mean(axis=0)
    spread = f"from {ratios.min():,.0f} to {ratios.max():,.0f}; {ours:,.0f} against {theirs:.1f} a second"
    yield "Wave 2, against accept-reject", ours / theirs, spread


def sardegna(folder: Path, **options: Any) -> Any:
    columns = {"count": "nuovi_positivi", "where": {"denominazione_regione": "Sardegna"}}
    interval = gw.GenerationInterval(mean=4.7, sd=2.9)
    return gw.read(folder / "italy_regions_daily.csv", generation_interval=interval, **columns, **options)


def nuts(folder: Path) -> Rows:
    return _against(peers.plain_nuts, "NUTS", folder)


def nutpie(folder: Path) -> Rows:
    """On the parametric laws, since NUTS does not converge on the totals under a DP."""
    if importlib.util.find_spec("nutpie") is None:
        print("nutpie is not installed, so it is skipped: pip install nutpie.")
        return iter(())
    return _against(peers.nutpie, "nutpie", folder, skipped="DP, walk")


def _against(
    peer: Callable[[pm.Model], tuple[float, str]], label: str, folder: Path, skipped: str = ""
) -> Rows:
    """Effective draws a second, in the quantity that the verdict on convergence finds worst."""
    totals, groups = REAL["Sardegna"], {name: gw.GenerationTotals(x) for name, x in REAL.items()}
    small = gw.Incidence(
        [1, 1, 0, 2, 5, 3, 3, 3, 6, 2, 5, 9, 13, 12, 13, 11, 12, 6, 6, 6, 3, 1], [0.3, 0.5, 0.2], exact=True
    )
    models = {
        "Walk": (totals, NB, gw.varying.Walk()),
        "Steps": (totals, NB, gw.varying.Steps([3])),
        "Pooled groups": (groups, NB, gw.varying.Groups(pooled=True)),
        "DP, walk": (WAVE_2, gw.priors.DirichletProcess(k=10), gw.varying.Walk()),
        "Exact days": (small, NB, gw.varying.Walk()),
        "Daily reports": (sardegna(folder, start="2020-09-01", end="2020-10-30"), NB, gw.varying.Walk()),
    }
    models.pop(skipped, None)
    for name, (data, prior, varying) in models.items():
        seconds, summary = fitted(data, prior, varying=varying)
        theirs, remark = peer(gw.build_model(data, prior, varying=varying, store_counts=False))
        yield f"{name}, against {label}", summary.diagnostics.min_ess / seconds / theirs, remark


def r(folder: Path) -> Rows:
    """Our time over EpiEstim's, and how far the two paths are apart."""
    if shutil.which("Rscript") is None:
        print("R is not installed, so it is skipped. On Debian: apt-get install r-cran-epiestim.")
        return
    data = sardegna(folder, start="2020-09-01", end="2020-12-29")
    seconds, summary = fitted(data, varying=gw.varying.Waves())
    ours = np.array([day.median for day in summary.m_t])
    for method in "non_parametric_si", "uncertain_si":
        theirs, path = peers.epiestim(data, method)
        gap = np.median(np.abs(path[14:] - ours[-len(path) - 3 : -3][14:]))
        yield (
            f"120 days, against EpiEstim's {method}",
            seconds / theirs,
            f"{seconds:.1f} s; m differs by {gap:.2f}",
        )


def files(folder: Path) -> Rows:
    with tempfile.TemporaryDirectory() as name:
        for make, options in reading.TABLES.items():
            reading.write(path := Path(name, "table.csv"), make, 1_000_000)
            yield (
                f"A million rows of {make.__name__}, against pandas",
                reading.against_pandas(path, options),
                "",
            )


def main() -> None:
    parts = {part.__name__: part for part in (first, real, regions, paper, nuts, nutpie, r, files)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    logging.getLogger("pymc").setLevel(logging.CRITICAL)
    print(f"PyMC {pm.__version__}")
    for name in arguments.parts or parts:
        for what, ratio, remarks in parts[name](arguments.folder):
            print(f"{what:52}{ratio:9,.1f}   {remarks}", flush=True)


if __name__ == "__main__":
    main()
