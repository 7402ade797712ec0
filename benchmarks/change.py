"""How often a constant fit warns that m has changed, and what the check costs.

Usage: python benchmarks/change.py [--outbreaks N]
"""

import argparse
import itertools
import warnings
from functools import partial

import numpy as np
import pandas as pd
from measuring import least_seconds

import gwbayes as gw
from gwbayes.inference.checks.change import find_change

DISPERSIONS = 0.1, 0.3, 1.0, 10.0, np.inf
STEADY_MEANS = 0.9, 1.1, 1.5
ANCESTORS_AND_GENERATIONS = (1, 10), (10, 6), (10, 12), (100, 12), (1000, 20)
FALL = [1.5] * 6 + [0.75] * 6
SARDEGNA = [5, 34, 78, 222, 191, 215, 177, 169, 73, 72, 44, 33]


def draw_children(parents: int, m: float, dispersion: float, rng: np.random.Generator) -> int:
    """Draw the total of negative binomial offspring, as a Poisson number around the parents' summed rates."""
    if dispersion == np.inf:
        return rng.poisson(m * parents)
    summed_rates = rng.gamma(parents * dispersion) / dispersion
    return rng.poisson(m * summed_rates)


def outbreak(
    means: list[float], dispersion: float, ancestors: int, rng: np.random.Generator
) -> gw.GenerationTotals:
    """Simulate totals with three parent generations or more, under these m. An extinct series ends with its 0."""
    while True:
        totals = [ancestors]
        for m in means:
            if totals[-1] == 0:
                break
            totals.append(draw_children(totals[-1], m, dispersion, rng))
        if len(totals) > 3:
            return gw.GenerationTotals(totals)


def share_warned(
    means: list[float], dispersion: float, ancestors: int, outbreaks: int, seed: int = 0
) -> float:
    """Return the share of simulated outbreaks in which the check finds a change."""
    rng = np.random.default_rng(seed)
    simulated = [outbreak(means, dispersion, ancestors, rng) for _ in range(outbreaks)]
    return np.mean([find_change(data) is not None for data in simulated])


def false_alarms(outbreaks: int) -> pd.Series:
    """Return the share warned for each design with a steady m."""
    designs = itertools.product(DISPERSIONS, STEADY_MEANS, ANCESTORS_AND_GENERATIONS)
    shares = {}
    for seed, (dispersion, m, (ancestors, generations)) in enumerate(designs):
        share = share_warned([m] * generations, dispersion, ancestors, outbreaks, seed)
        shares[dispersion, m, ancestors, generations] = share
    return pd.Series(shares).rename_axis(["dispersion", "m", "ancestors", "generations"])


def show_cost() -> None:
    data = gw.GenerationTotals(SARDEGNA)
    quickest_fit = partial(gw.fit, data, gw.priors.NegativeBinomial(), varying=gw.varying.Constant())
    check = least_seconds(partial(find_change, data), repeats=20)
    fit = least_seconds(quickest_fit, repeats=20)
    print(f"\nThe check takes {check:.3f} s, and a negative binomial fit, the quickest kind, {fit:.3f} s.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--outbreaks", type=int, default=300)
    outbreaks = parser.parse_args().outbreaks
    warnings.simplefilter("ignore")

    steady = false_alarms(outbreaks)
    table = steady.groupby("dispersion").agg(["mean", "max"])
    table["a fall from 1.5 to 0.75"] = [
        share_warned(FALL, dispersion, 10, outbreaks) for dispersion in DISPERSIONS
    ]
    print(f"The share warned, over {len(steady) // len(DISPERSIONS)} steady designs\n{table.round(3)}")
    print(f"\nThe worst:\n{steady.nlargest(4)}")
    show_cost()


if __name__ == "__main__":
    main()
