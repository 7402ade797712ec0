"""The sampler beside its peers, and how its cost scales. Every figure is a ratio within this run.

Run ``python benchmarks/sampler.py [--cap SECONDS] [PART ...]``.
"""

import argparse
import json
import logging
import shutil
import subprocess
import sys
import time
import warnings
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import peers
from numba.core import event

import gwbayes as gw
from gwbayes.data.checks import Floats
from gwbayes.inference.checks.mixing import rhat_and_ess
from gwbayes.models.laws.ensembles import Tabulated

EXACT = json.loads((Path(__file__).parents[1] / "tests/reference/exact_posteriors.json").read_text())
WAVE_2 = EXACT["sardinia-2-dp"]["totals"]
REAL = {
    "SARS, Canada": [3, 5, 21, 40, 40, 23, 9, 2, 4, 10, 30, 50, 10, 3],
    "Sardegna": [5, 34, 78, 222, 191, 215, 177, 169, 73, 72, 44, 33],
    "Hagelloch": [4, 8, 50, 102, 22, 2, 0],
}
DP = gw.priors.DirichletProcess()
CRITICAL = gw.laws.Finite([0.4, 0.3, 0.2, 0.1])
TRIVIAL = "import pymc as pm\nwith pm.Model():\n    pm.Normal('x')\n    pm.sample(1000, chains=4)"

# A child of this process would report this process's peak memory if that were the larger.
LAUNCHER = """import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


def show(title: str, rows: list[dict[str, Any]]) -> None:
    table = pd.DataFrame(rows).to_string(
        index=False, float_format=lambda x: f"{x:,.4g}" if x < 1e3 else f"{x:,.0f}"
    )
    print(f"\n{title}\n{table}", flush=True)


def worst(pi: Floats, judged: Any) -> tuple[float, float]:
    """The largest R-hat and the smallest ESS over m, q, the variance and the judged pi_j."""
    laws = Tabulated(pi.reshape(-1, pi.shape[-1]))
    quantities = [laws.mean, laws.extinction(), laws.variance, *laws.pi.T[judged]]
    rhats, sizes = zip(*(rhat_and_ess(values.reshape(pi.shape[:2])) for values in quantities), strict=True)
    return np.nanmax(rhats), np.nanmin(sizes)


def timed_fit(totals: Any, prior: Any = DP, **options: Any) -> dict[str, float]:
    start = time.process_time()
    fit = gw.fit(
        totals, prior, varying=gw.varying.Constant(), random_seed=1, cores=1, progressbar=False, **options
    )
    seconds, diagnostics = time.process_time() - start, gw.summarize(fit).diagnostics
    return {"seconds": seconds, "R-hat": diagnostics.max_rhat, "ESS": diagnostics.min_ess}


def series(size: int, generations: int, seed: int) -> Any:
    return gw.simulate(CRITICAL, generations, ancestors=size, random_seed=seed).totals


def against_peers(cap: float) -> None:
    # k = 10 is the paper's, and favours the peers: the cut that we choose by default is larger.
    prior, exact = gw.priors.DirichletProcess(k=10), np.array(EXACT["sardinia-2-dp"]["pi_mean"][:11])
    samplers = [peers.ours, peers.accept_reject, peers.jags, peers.nuts]
    if shutil.which("jags") is None:
        print("JAGS is not installed, so it is skipped. On Debian: apt-get install jags.")
        samplers.remove(peers.jags)
    # They take turns, chain by chain, so that a machine whose speed drifts favours none.
    turns = zip(*(sampler(WAVE_2, prior, cap) for sampler in samplers), strict=True)
    rows = []
    for sampler, chains in zip(samplers, zip(*turns, strict=True), strict=True):
        kept = min(len(draws) for draws, _ in chains)
        pi, seconds = np.stack([draws[:kept] for draws, _ in chains]), sum(t[kept - 1] for _, t in chains)
        rhat, ess = worst(pi, exact > 0.01)
        error = np.abs(pi.mean(axis=(0, 1)) - exact).max()
        measures = {"R-hat": rhat, "ESS": ess, "error in pi": error, "ESS a second": ess / seconds}
        rows.append({"sampler": sampler.__name__, "seconds": seconds, "draws": pi.shape[1] * 4} | measures)
    for row in rows:
        row["ours, times"] = rows[0]["ESS a second"] / row["ESS a second"]
    show("Sardinia wave 2 under the DP", rows)


def scaling(cap: float) -> None:
    rows = []
    for size in (10**3, 10**5, 10**7):
        runs = [timed_fit(series(size, 10, seed)) for seed in range(2)]
        cost = np.mean([run["seconds"] / run["ESS"] for run in runs])
        rows.append(
            {"parents": size, "R-hat": max(run["R-hat"] for run in runs), "ms per effective draw": 1e3 * cost}
        )
    show("Size of a generation", _with_ratio(rows, "ms per effective draw"))
    rows = [{"generations": n} | timed_fit(series(1000, n, 0)) for n in (10, 100)]
    show("Number of generations, of about 1,000 parents", _with_ratio(rows, "seconds"))

    rng = np.random.default_rng(0)
    chains = [gw.simulate(gw.laws.Poisson(0.8), 10, random_seed=rng).totals for _ in range(1000)]
    chains = [totals[: np.count_nonzero(totals) + 1] for totals in chains]
    pairs = sorted({(n, s) for totals in chains for n, s in pairwise(totals)})
    rows = [
        {"data": f"{len(pairs)} distinct pairs"} | timed_fit(pairs),
        {"data": f"1,000 chains, {sum(map(len, chains)) - 1000:,} pairs"} | timed_fit(chains),
    ]
    show("Many short outbreaks", _with_ratio(rows, "seconds"))


def _with_ratio(rows: list[dict[str, Any]], column: str) -> list[dict[str, Any]]:
    return [row | {"ratio": row[column] / rows[0][column]} for row in rows]


def _process(arguments: list[str]) -> tuple[float, float]:
    """The wall time and the peak megabytes of a process."""
    measured = subprocess.run(
        [sys.executable, "-c", LAUNCHER, *arguments], capture_output=True, text=True, check=True
    )
    seconds, kilobytes = map(float, measured.stdout.split())
    return seconds, kilobytes / 1024


def processes(cap: float) -> None:
    command = [
        str(Path(sys.executable).with_name("gwbayes")),
        "fit",
        "--prior",
        "dp",
        "--varying",
        "constant",
    ]
    commands = {
        "one normal in PyMC": [sys.executable, "-c", TRIVIAL],
        "gwbayes fit": [*command, "sardinia-wave-2"],
    }
    runs = np.array([[_process(arguments) for arguments in commands.values()] for _ in range(6)])[1:]
    seconds, megabytes = np.median(runs, axis=0).T
    rows = [{"process": name, "seconds": x} for name, x in zip(commands, seconds, strict=True)]
    show("A whole process, warm (median of 5)", _with_ratio(rows, "seconds"))
    large = _process([*command, ",".join(map(str, series(10**5, 10, 0))), "--seed", "1"])[1]
    rows = [{"data": "wave 2", "MB": megabytes[1]}, {"data": "10^5 parents", "MB": large}]
    show("Peak memory", _with_ratio(rows, "MB"))

    with event.install_recorder("numba:compile") as recorder:
        timed_fit([[3, 30, 41, 7], [2, 5]], gw.priors.Dirichlet.flat(20))
    print(f"\nKernels compiled by a second fit on other data: {len(recorder.buffer) // 2}")


def main() -> None:
    parts = {"processes": processes, "scaling": scaling, "peers": against_peers}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--cap", type=float, default=60, help="seconds for each peer")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    timed_fit([1, 2, 4, 3], draws=50)
    logging.getLogger("pymc").setLevel(logging.ERROR)
    for name in arguments.parts or parts:
        parts[name](arguments.cap)


if __name__ == "__main__":
    main()
