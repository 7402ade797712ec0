"""What missed cases cost: a fit at a detection of 0.2 beside the fully seen one, and what ignoring them does to m.

Usage: python benchmarks/missed.py [time] [ignored] [--outbreaks N]
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from measuring import Timed, timed

import gwbayes as gw
from gwbayes.inference.summary.summary import Summary

SHARE = 0.2
GENERATIONS = 10
SIZES = [10, 100, 1_000, 10_000, 100_000]
LAW = gw.laws.NegativeBinomial(1.05, 2.0)
PRIORS = {
    "Poisson": gw.priors.Poisson(),
    "negative binomial": gw.priors.NegativeBinomial(),
    "DP": gw.priors.DirichletProcess(),
    "flat Dirichlet": gw.priors.Dirichlet.flat(6),
    "learned DP": gw.priors.LearnedDP(),
    "DP mixture": gw.priors.DPMixture(),
}


def outbreak(size: int, rng: np.random.Generator) -> tuple[gw.GenerationTotals, gw.GenerationTotals]:
    """Simulate an outbreak that stays within a factor of 4 of `size`. Return all of it, and what was seen."""
    while True:
        true = gw.simulate(LAW, GENERATIONS, size, rng).totals
        seen = rng.binomial(true, SHARE)
        if seen[0] and size / 4 < true.min() and true.max() < 4 * size:
            return gw.GenerationTotals(true), gw.GenerationTotals(seen, detection=SHARE)


def converged_fit(data: gw.GenerationTotals, prior: gw.priors.Prior, seed: int) -> Timed[Summary]:
    """Time a fit. One that does not converge is tried again at 3 times the effort, and both are counted."""
    options = {"varying": gw.varying.Constant(), "cores": 1, "random_seed": seed, "progressbar": False}
    seconds = 0.0
    for effort in 1, 3:
        run = timed(gw.fit, data, prior, effort=effort, **options)
        seconds += run.seconds
        summary = gw.summarize(run.result)
        if summary.converged:
            break
    return Timed(seconds, summary)


def compare_times(prior: gw.priors.Prior, size: int, seed: int) -> dict[str, float]:
    """Return the seconds of one outbreak's fit when all of it is seen, and when cases are missed."""
    all_cases, seen_cases = outbreak(size, np.random.default_rng([size, seed]))
    whole = converged_fit(all_cases, prior, seed)
    missed = converged_fit(seen_cases, prior, seed)
    return {
        "seen": whole.seconds,
        "missed": missed.seconds,
        "ratio": missed.seconds / whole.seconds,
        "ESS": missed.result.diagnostics.min_ess,
        "converged": missed.result.converged,
    }


def times(outbreaks: int, priors: list[str], sizes: list[int]) -> pd.DataFrame:
    rows = []
    for name in priors:
        for data in outbreak(10, np.random.default_rng(0)):
            gw.fit(data, PRIORS[name], draws=20, tune=20, progressbar=False)  # Loads the kernels.
        for size in sizes:
            for seed in range(outbreaks):
                rows.append({"prior": name, "size": size} | compare_times(PRIORS[name], size, seed))
    columns = {
        "seen": "median",
        "missed": "median",
        "ratio": ["median", "max"],
        "ESS": "min",
        "converged": "mean",
    }
    return pd.DataFrame(rows).groupby(["prior", "size"], sort=False).agg(columns)


def ignored() -> pd.DataFrame:
    """Study the same simulated outbreaks at face value, with their share, and with a range around it."""
    columns = {}
    for data in "totals", "traced":
        for told, assumed in {"ignored": 1, "known": 0.3, "20% to 50%": (0.2, 0.5)}.items():
            table = gw.study(
                gw.laws.NegativeBinomial(1.2, 0.5),
                gw.priors.NegativeBinomial(),
                repetitions=200,
                generations=6,
                ancestors=30,
                complete=data == "traced",
                detection=0.3,
                assumed_detection=assumed,
                posterior=True,
                random_seed=1,
                progressbar=False,
            )
            columns[data, told] = table.set_index("metric")["value"]
    return pd.DataFrame(columns)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=["time", "ignored"])
    parser.add_argument("--outbreaks", type=int, default=3, help="of each size")
    parser.add_argument("--only", choices=PRIORS, help="one prior")
    parser.add_argument("--sizes", type=int, nargs="+", default=SIZES)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    if "time" in arguments.parts:
        priors = [arguments.only] if arguments.only else list(PRIORS)
        print(times(arguments.outbreaks, priors, arguments.sizes).round(2).to_string(), flush=True)
    if "ignored" in arguments.parts:
        print(ignored().round(3).to_string())


if __name__ == "__main__":
    main()
