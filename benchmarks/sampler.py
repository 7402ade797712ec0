"""The imputation sampler beside its peers, and how its cost grows.

Run ``python benchmarks/sampler.py [--cap SECONDS] [PART ...]``.
"""

import argparse
import logging
import shutil
import subprocess
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import peers
from measuring import timed
from numba.core import event
from wave_2 import EXACT_PI, PAPERS_K, WAVE_2, worst_mixing

import gwbayes as gw
from gwbayes.data.checks import Ints

DP = gw.priors.DirichletProcess()
CRITICAL = gw.laws.Finite([0.4, 0.3, 0.2, 0.1])
TRIVIAL = "import pymc as pm\nwith pm.Model():\n    pm.Normal('x')\n    pm.sample(1000, chains=4)"

# A child of this process would report this process's peak memory if that were the larger.
LAUNCHER = """import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


class ProcessCost(NamedTuple):
    """The time of a whole process on the clock, and its peak memory."""

    seconds: float
    megabytes: float


def show(title: str, rows: list[dict[str, object]], ratio_of: str) -> None:
    """Print a table, with the ratio of one column to its first row."""
    table = pd.DataFrame(rows)
    table["ratio"] = table[ratio_of] / table[ratio_of].iloc[0]
    print(f"\n{title}\n{table.to_string(index=False, float_format=_rounded)}", flush=True)


def _rounded(number: float) -> str:
    return f"{number:,.4g}" if number < 1e3 else f"{number:,.0f}"


def timed_fit(totals: Sequence, prior: gw.priors.Prior = DP, **options: int) -> dict[str, float]:
    constant = gw.varying.Constant()
    seconds, fit = timed(
        gw.fit, totals, prior, varying=constant, random_seed=1, cores=1, progressbar=False, **options
    )
    worst = gw.summarize(fit).diagnostics
    return {"seconds": seconds, "R-hat": worst.max_rhat, "ESS": worst.min_ess}


def series(size: int, generations: int, seed: int) -> Ints:
    return gw.simulate(CRITICAL, generations, ancestors=size, random_seed=seed).totals


def against_peers(cap: float) -> None:
    # The paper's k favours the peers: the cut that we choose by default is larger.
    prior = gw.priors.DirichletProcess(k=PAPERS_K)
    samplers = [peers.ours, peers.accept_reject, peers.jags, peers.nuts]
    if shutil.which("jags") is None:
        print("JAGS is not installed, so it is skipped. On Debian: apt-get install jags.")
        samplers.remove(peers.jags)

    # They take turns, chain by chain, so that a machine whose speed drifts favours none.
    runs = {sampler.__name__: sampler(WAVE_2, prior, cap) for sampler in samplers}
    chains = {name: [] for name in runs}
    for _ in range(peers.CHAINS):
        for name, run in runs.items():
            chains[name].append(next(run))
    rows = [{"sampler": name} | judge_chains(own) for name, own in chains.items()]
    show("Sardinia wave 2 under the DP", rows, ratio_of="seconds per effective draw")


def judge_chains(chains: list[peers.Chain]) -> dict[str, float]:
    """Judge chains of wave 2 against its exact posterior, with each cut to the length of the shortest."""
    exact = EXACT_PI[: PAPERS_K + 1]
    kept = min(len(chain.pi) for chain in chains)
    pi = np.stack([chain.pi[:kept] for chain in chains])
    seconds = sum(chain.seconds[kept - 1] for chain in chains)
    mixing = worst_mixing(pi, exact)
    return {
        "seconds": seconds,
        "draws": kept * len(chains),
        "R-hat": mixing.rhat,
        "ESS": mixing.ess,
        "error in pi": np.abs(pi.mean(axis=(0, 1)) - exact).max(),
        "seconds per effective draw": seconds / mixing.ess,
    }


def scaling() -> None:
    rows = []
    for size in 10**3, 10**5, 10**7:
        runs = pd.DataFrame([timed_fit(series(size, 10, seed)) for seed in range(2)])
        cost = (runs["seconds"] / runs["ESS"]).mean()
        rows.append({"parents": size, "R-hat": runs["R-hat"].max(), "ms per effective draw": 1e3 * cost})
    show("Size of a generation", rows, ratio_of="ms per effective draw")

    rows = [{"generations": n} | timed_fit(series(1000, n, 0)) for n in (10, 100)]
    show("Number of generations, of about 1,000 parents", rows, ratio_of="seconds")

    outbreaks = short_outbreaks(1000)
    pairs = [pair for totals in outbreaks for pair in pairwise(totals)]
    distinct = sorted(set(pairs))
    rows = [
        {"data": f"{len(distinct)} distinct pairs"} | timed_fit(distinct),
        {"data": f"{len(outbreaks):,} chains, {len(pairs):,} pairs"} | timed_fit(outbreaks),
    ]
    show("Many short outbreaks", rows, ratio_of="seconds")


def short_outbreaks(number: int) -> list[Ints]:
    """Simulate subcritical outbreaks, each up to its first empty generation."""
    rng = np.random.default_rng(0)
    outbreaks = []
    for _ in range(number):
        totals = gw.simulate(gw.laws.Poisson(0.8), 10, random_seed=rng).totals
        outbreaks.append(totals[: np.count_nonzero(totals) + 1])
    return outbreaks


def cost_of_process(arguments: list[str]) -> ProcessCost:
    launched = subprocess.run(
        [sys.executable, "-c", LAUNCHER, *arguments], capture_output=True, text=True, check=True
    )
    seconds, kilobytes = map(float, launched.stdout.split())
    return ProcessCost(seconds, kilobytes / 1024)


def processes() -> None:
    program = Path(sys.executable).with_name("gwbayes")
    fit = [str(program), "fit", "--prior", "dp", "--varying", "constant"]
    commands = {
        "one normal in PyMC": [sys.executable, "-c", TRIVIAL],
        "gwbayes fit": [*fit, "sardinia-wave-2"],
    }
    costs = {name: [] for name in commands}
    for _ in range(6):
        for name, arguments in commands.items():
            costs[name].append(cost_of_process(arguments))
    warm = {name: ProcessCost(*np.median(runs[1:], axis=0)) for name, runs in costs.items()}
    rows = [{"process": name, "seconds": cost.seconds} for name, cost in warm.items()]
    show("A whole process, warm (median of 5)", rows, ratio_of="seconds")

    large_totals = ",".join(map(str, series(10**5, 10, 0)))
    large = cost_of_process([*fit, large_totals, "--seed", "1"])
    rows = [
        {"data": "wave 2", "MB": warm["gwbayes fit"].megabytes},
        {"data": "10^5 parents", "MB": large.megabytes},
    ]
    show("Peak memory", rows, ratio_of="MB")

    with event.install_recorder("numba:compile") as recorder:
        timed_fit([[3, 30, 41, 7], [2, 5]], gw.priors.Dirichlet.flat(20))
    kernels = len(recorder.buffer) // 2  # Each has an event at its start, and one at its end.
    print(f"\nKernels compiled by a second fit on other data: {kernels}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="any of processes, scaling, peers; by default all")
    parser.add_argument("--cap", type=float, default=60, help="seconds for each peer")
    arguments = parser.parse_args()
    parts = {"processes": processes, "scaling": scaling, "peers": partial(against_peers, arguments.cap)}
    warnings.simplefilter("ignore")
    timed_fit([1, 2, 4, 3], draws=50)  # Loads the kernels.
    logging.getLogger("pymc").setLevel(logging.ERROR)
    for name in arguments.parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()
