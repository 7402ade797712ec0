"""What missed cases cost: a fit at a detection of 0.2 beside the fully seen one, and what ignoring them does to m.

Usage: python benchmarks/missed.py [time] [ignored] [--outbreaks N]
"""

import argparse
import time
import warnings

import numpy as np
import pandas as pd

import gwbayes as gw
from gwbayes.inference.summary.summary import Summary

SHARE, GENERATIONS, SIZES = 0.2, 10, [10, 100, 1_000, 10_000, 100_000]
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
    """One that stays within a factor of 4 of `size`: all of it, and what was seen."""
    while True:
        true = gw.simulate(LAW, GENERATIONS, size, rng).totals
        seen = rng.binomial(true, SHARE)
        if seen[0] and size / 4 < true.min() and true.max() < 4 * size:
            return gw.GenerationTotals(true), gw.GenerationTotals(seen, detection=SHARE)


def timed(data: gw.GenerationTotals, prior: gw.priors.Prior, seed: int) -> tuple[float, Summary]:
    """CPU seconds to a converged fit. One that fails is tried again at 3 times the effort, and both are counted."""
    seconds = 0.0
    for effort in 1, 3:
        start = time.process_time()
        fit = gw.fit(
            data,
            prior,
            varying=gw.varying.Constant(),
            effort=effort,
            cores=1,
            random_seed=seed,
            progressbar=False,
        )
        seconds += time.process_time() - start
        if (summary := gw.summarize(fit)).converged:
            break
    return seconds, summary


def times(outbreaks: int, only: str, sizes: list[int]) -> pd.DataFrame:
    rows = []
    for name, prior in PRIORS.items():
        if only not in ("", name):
            continue
        for data in outbreak(10, np.random.default_rng(0)):
            gw.fit(data, prior, draws=20, tune=20, progressbar=False)  # Loads the kernels.
        for size in sizes:
            for seed in range(outbreaks):
                both = outbreak(size, np.random.default_rng([size, seed]))
                (whole, _), (missed, summary) = (timed(data, prior, seed) for data in both)
                row = {"prior": name, "size": size, "seen": whole, "missed": missed, "ratio": missed / whole}
                rows.append(row | {"ESS": summary.diagnostics.min_ess, "converged": summary.converged})
    columns = {
        "seen": "median",
        "missed": "median",
        "ratio": ["median", "max"],
        "ESS": "min",
        "converged": "mean",
    }
    return pd.DataFrame(rows).groupby(["prior", "size"], sort=False).agg(columns)


def ignored() -> pd.DataFrame:
    """The same simulated outbreaks, fitted at face value and with their share."""
    tables = {
        (data, told): gw.study(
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
        ).set_index("metric")["value"]
        for data in ("totals", "traced")
        for told, assumed in {"ignored": 1, "known": 0.3, "20% to 50%": (0.2, 0.5)}.items()
    }
    return pd.DataFrame(tables).T


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=["time", "ignored"])
    parser.add_argument("--outbreaks", type=int, default=3, help="of each size")
    parser.add_argument("--only", default="", choices=PRIORS, help="one prior")
    parser.add_argument("--sizes", type=int, nargs="+", default=SIZES)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    if "time" in arguments.parts:
        print(times(arguments.outbreaks, arguments.only, arguments.sizes).round(2).to_string(), flush=True)
    if "ignored" in arguments.parts:
        print(ignored().T.round(3).to_string())


if __name__ == "__main__":
    main()
