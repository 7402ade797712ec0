"""What a user waits for, in seconds, and beside a peer where there is one.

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
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import italy
import numpy as np
import pandas as pd
import peers
import pymc as pm
import reading
from defaults import covid_countries
from measuring import Timed, timed_when_compiled
from wave_2 import EXACT_PI, PAPERS_K, WAVE_2, worst_mixing

import gwbayes as gw
from gwbayes.inference.summary.summary import Summary
from gwbayes.models.varying.base import Varying

NB = gw.priors.NegativeBinomial()
DP = gw.priors.DirichletProcess()
CONSTANT = gw.varying.Constant()
WALK = gw.varying.Walk()
SEEDS = 1, 2, 3
TOTALS = {
    "SARS, Canada": [3, 5, 21, 40, 40, 23, 9, 2, 4, 10, 30, 50, 10, 3],
    "Sardegna": [5, 34, 78, 222, 191, 215, 177, 169, 73, 72, 44, 33],
    "Hagelloch": [4, 8, 50, 102, 22, 2, 0],
}
EXACT_DAYS = [1, 1, 0, 2, 5, 3, 3, 3, 6, 2, 5, 9, 13, 12, 13, 11, 12, 6, 6, 6, 3, 1]

Lines = Iterator[tuple[str, str]]  # What was measured, and the result.


class Model(NamedTuple):
    """The arguments of a fit."""

    data: object
    prior: gw.priors.Prior | None
    varying: Varying = CONSTANT


def fitted(model: Model, seed: int = 1) -> Timed[Summary]:
    """Return the summary of a warm fit on one core, with the fit's CPU time."""
    fit = partial(gw.fit, model.data, model.prior, varying=model.varying, cores=1, progressbar=False)
    fit(draws=4, tune=0, chains=1)  # Loads the kernels.
    seconds, result = timed_when_compiled(fit, random_seed=seed)
    return Timed(seconds, gw.summarize(result))


def median_and_range(seconds: Sequence[float]) -> str:
    return f"{np.median(seconds):.1f} s ({min(seconds):.1f} to {max(seconds):.1f})"


def worst_verdict(summaries: list[Summary]) -> str:
    converged = all(summary.converged for summary in summaries)
    ess = min(summary.diagnostics.min_ess for summary in summaries)
    remarks = ["converged" if converged else "NOT converged", f"ESS {ess:,.0f}"]
    if any(caution.kind == "cut_too_low" for summary in summaries for caution in summary.warnings):
        remarks.append("cut at k")
    return ", ".join(remarks)


def command_seconds(cache: str, *options: str) -> float:
    """Return the time on the clock of a fit of wave 2 from the shell, with Numba's and PyTensor's caches there."""
    caches = {"NUMBA_CACHE_DIR": cache, "PYTENSOR_FLAGS": f"base_compiledir={cache}"}
    words = [Path(sys.executable).with_name("gwbayes"), "fit", "sardinia-wave-2", "--seed", "1", *options]
    start = time.perf_counter()
    subprocess.run(words, env=os.environ | caches, check=True, capture_output=True)
    return time.perf_counter() - start


def first(folder: Path) -> Lines:
    """Time whole processes: the first with empty caches, and then a warm one."""
    for name, options in {"default": [], "negative binomial": ["--prior", "negative-binomial"]}.items():
        cold = []
        warm = []
        for _ in range(5):
            with tempfile.TemporaryDirectory() as cache:
                cold.append(command_seconds(cache, *options))
                warm.append(command_seconds(cache, *options))
        yield f"The first {name} fit", median_and_range(cold)
        yield f"A warm {name} fit", median_and_range(warm)


def real_models(folder: Path) -> dict[str, Model]:
    published = json.loads((folder / "published.json").read_text())
    countries = covid_countries(published)
    sizes = np.array(published["plague-chains"]["data"]["sizes"])
    plague = gw.ChainSizes(sizes, finished=sizes < 5000, min_size=2)
    models = {
        "Wave 2, DP": Model(WAVE_2, DP),
        "Countries, negative binomial": Model(countries, NB),
        "Countries, learned DP": Model(countries, gw.priors.LearnedDP()),
        "Plague, negative binomial": Model(plague, NB),
        "Plague, DP": Model(plague, DP),
    }
    for name, totals in TOTALS.items():
        for base in "poisson", "geometric":
            models[f"{name}, DP on a {base} base"] = Model(totals, gw.priors.DirichletProcess.agnostic(base))
    return models


def real(folder: Path) -> Lines:
    """Time named priors on real data."""
    for name, model in real_models(folder).items():
        runs = [fitted(model, seed) for seed in SEEDS]
        times = median_and_range([run.seconds for run in runs])
        yield name, f"{times}; {worst_verdict([run.result for run in runs])}"


def regions(folder: Path) -> Lines:
    """Time `fit_many` on the Italian regions. The DP takes minutes, and has one seed."""
    data = italy.read_generations(folder / italy.FILE_NAME)
    for name, prior, seeds in [("negative binomial", NB, SEEDS), ("DP", DP, SEEDS[:1])]:
        gw.fit(data["Molise"], prior, varying=CONSTANT, draws=4, progressbar=False)  # Loads the kernels.
        fit_all = partial(gw.fit_many, data, prior, varying=CONSTANT, progressbar=False)
        runs = [timed_when_compiled(fit_all, random_seed=seed) for seed in seeds]
        times = median_and_range([run.seconds for run in runs])
        converged = min(run.result["converged"].sum() for run in runs)
        yield f"The regions, {name}", f"{times}; {converged} of {len(data)} converged"


def effective_draws_a_second(seed: int, **options: object) -> float:
    """Measure a fit of wave 2 under the paper's DP and its cut."""
    prior = gw.priors.DirichletProcess(k=PAPERS_K)
    fit = gw.fit(WAVE_2, prior, cores=1, store_counts=False, progressbar=False, random_seed=seed, **options)
    mixing = worst_mixing(fit.posterior["pi"].values, EXACT_PI[: PAPERS_K + 1])
    return mixing.ess / fit.posterior.attrs["sampling_time"]


def paper(folder: Path) -> Lines:
    """Set our sampler beside the paper's, both through `gw.fit`, in rounds that take turns."""
    effective_draws_a_second(0, draws=10, method="accept-reject")  # Loads the kernels.
    rounds = []
    for seed in range(3):
        ours = effective_draws_a_second(seed, draws=20_000)
        theirs = effective_draws_a_second(seed, draws=200_000, method="accept-reject")
        rounds.append({"ours": ours, "theirs": theirs, "ratio": ours / theirs})
    rates = pd.DataFrame(rounds)
    ratios = f"by round, {rates['ratio'].min():,.0f} to {rates['ratio'].max():,.0f} times"
    yield "Wave 2, against accept-reject", f"{beside(rates['ours'].mean(), rates['theirs'].mean())}; {ratios}"


def beside(ours: float, theirs: float) -> str:
    return f"{ours:,.0f} effective draws a second against {theirs:,.1f}, or {ours / theirs:,.1f} times"


def sardegna(folder: Path, start: str, end: str) -> gw.Incidence:
    return gw.read(
        folder / italy.FILE_NAME,
        count=italy.CASES,
        where={italy.REGION: "Sardegna"},
        generation_interval=italy.INTERVAL,
        start=start,
        end=end,
    )


def parametric_models(folder: Path) -> dict[str, Model]:
    groups = {name: gw.GenerationTotals(totals) for name, totals in TOTALS.items()}
    return {
        "Walk": Model(TOTALS["Sardegna"], NB, WALK),
        "Steps": Model(TOTALS["Sardegna"], NB, gw.varying.Steps([3])),
        "Pooled groups": Model(groups, NB, gw.varying.Groups(pooled=True)),
        "Exact days": Model(gw.Incidence(EXACT_DAYS, [0.3, 0.5, 0.2], exact=True), NB, WALK),
        "Daily reports": Model(sardegna(folder, "2020-09-01", "2020-10-30"), NB, WALK),
    }


def nuts(folder: Path) -> Lines:
    models = parametric_models(folder)
    models["DP, walk"] = Model(WAVE_2, gw.priors.DirichletProcess(k=PAPERS_K), WALK)
    yield from against(peers.plain_nuts, "NUTS", models)


def nutpie(folder: Path) -> Lines:
    """Measure nutpie on the parametric laws alone, since NUTS does not converge on the totals under a DP."""
    if importlib.util.find_spec("nutpie") is None:
        print("nutpie is not installed, so it is skipped: pip install nutpie.")
        return
    yield from against(peers.nutpie, "nutpie", parametric_models(folder))


def against(peer: Callable[[pm.Model], peers.Speed], label: str, models: dict[str, Model]) -> Lines:
    """Compare effective draws a second, in the quantity that the verdict on convergence finds worst."""
    for name, model in models.items():
        seconds, summary = fitted(model)
        ours = summary.diagnostics.min_ess / seconds
        theirs = peer(gw.build_model(model.data, model.prior, varying=model.varying, store_counts=False))
        yield f"{name}, against {label}", f"{beside(ours, theirs.rate)}; {theirs.remark}"


def r(folder: Path) -> Lines:
    """Set our time beside EpiEstim's, and say how far the two paths are apart after their first two weeks."""
    if shutil.which("Rscript") is None:
        print("R is not installed, so it is skipped. On Debian: apt-get install r-cran-epiestim.")
        return
    data = sardegna(folder, "2020-09-01", "2020-12-29")
    seconds, summary = fitted(Model(data, None, gw.varying.Waves()))
    our_path = np.array([day.median for day in summary.m_t])
    for method in "non_parametric_si", "uncertain_si":
        their_seconds, their_path = peers.epiestim(data, method)
        # EpiEstim dates a week's window by its last day, which is three days after its middle.
        at_the_middles = our_path[:-3][-len(their_path) :]
        gap = np.median(np.abs(their_path - at_the_middles)[14:])
        result = f"{seconds:.1f} s against {their_seconds:.2f} s; m differs by {gap:.2f}"
        yield f"120 days, against EpiEstim's {method}", result


def files(folder: Path) -> Lines:
    with tempfile.TemporaryDirectory() as name:
        path = Path(name, "table.csv")
        for shape in reading.SHAPES:
            shape.write(path, reading.LARGE)
            ours, theirs = reading.beside_pandas(path, shape)
            yield f"A million rows of {shape.name}, against pandas", f"{ours:.2f} s against {theirs:.2f} s"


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
        for what, result in parts[name](arguments.folder):
            print(f"{what:52}{result}", flush=True)


if __name__ == "__main__":
    main()
