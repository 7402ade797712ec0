"""How often a constant fit warns that m has changed, and what the check costs.

Usage: python benchmarks/change.py [--outbreaks N]
"""

import argparse
import itertools
import time
import warnings

import numpy as np
import pandas as pd

import gwbayes as gw
from gwbayes.inference.checks.change import find_change

DISPERSIONS = 0.1, 0.3, 1.0, 10.0, np.inf
DESIGNS = [
    (m, *start) for m in (0.9, 1.1, 1.5) for start in ((1, 10), (10, 6), (10, 12), (100, 12), (1000, 20))
]
SARDEGNA = [5, 34, 78, 222, 191, 215, 177, 169, 73, 72, 44, 33]


def outbreak(
    means: list[float], dispersion: float, ancestors: int, rng: np.random.Generator
) -> gw.GenerationTotals:
    """Totals under these m, which hold three parent generations or more. An extinct series ends with its 0."""
    while True:
        totals = [ancestors]
        for m in means:
            if totals[-1]:
                size = totals[-1] * dispersion
                totals.append(
                    rng.poisson(m * (totals[-1] if size == np.inf else rng.gamma(size) / dispersion))
                )
        if len(totals) > 3:
            return gw.GenerationTotals(totals)


def share_warned(
    means: list[float], dispersion: float, ancestors: int, outbreaks: int, seed: int = 0
) -> float:
    rng = np.random.default_rng(seed)
    return np.mean(
        [find_change(outbreak(means, dispersion, ancestors, rng)) is not None for _ in range(outbreaks)]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--outbreaks", type=int, default=300)
    outbreaks = parser.parse_args().outbreaks
    steady = {
        (dispersion, m, ancestors, steps): share_warned([m] * steps, dispersion, ancestors, outbreaks, seed)
        for seed, (dispersion, (m, ancestors, steps)) in enumerate(itertools.product(DISPERSIONS, DESIGNS))
    }
    shares = pd.Series(steady).rename_axis(["dispersion", "m", "ancestors", "generations"])
    table = shares.groupby("dispersion").agg(["mean", "max"])
    table["a fall from 1.5 to 0.75"] = [
        share_warned([1.5] * 6 + [0.75] * 6, d, 10, outbreaks) for d in DISPERSIONS
    ]
    print(
        f"The share warned, over {len(DESIGNS)} steady designs\n{table.round(3)}\n\nThe worst:\n{shares.nlargest(4)}"
    )

    warnings.simplefilter("ignore")
    data = gw.GenerationTotals(SARDEGNA)
    seconds = []
    for work in (
        lambda: find_change(data),
        lambda: gw.fit(data, gw.priors.NegativeBinomial(), varying=gw.varying.Constant()),
    ):
        work()
        start = time.process_time()
        for _ in range(20):
            work()
        seconds.append(time.process_time() - start)
    print(f"\nThe check takes {seconds[0] / seconds[1]:.1%} of a negative binomial fit, the quickest kind.")


if __name__ == "__main__":
    main()
