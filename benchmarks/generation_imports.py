"""Unknown imports by generation: when the bare call takes them, and what they cost.

Usage: python benchmarks/generation_imports.py [choice] [cost] [--repetitions N]
"""

import argparse
import warnings
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from measuring import peak_bytes, timed_when_compiled

import gwbayes as gw
from gwbayes.inference.choosing import chosen_imports

LENGTHS = 10, 20, 30, 40, 60
DISPERSIONS = 0.3, 1.0, 100.0
PRIORS = {
    "negative binomial": gw.priors.NegativeBinomial(),
    "Dirichlet": gw.priors.Dirichlet.flat(5),
    "DP": gw.priors.DirichletProcess(),
    "learned DP": gw.priors.LearnedDP(),
}


class Outbreaks(NamedTuple):
    """Outbreaks with negative binomial offspring. Each takes its m, its dispersion and its first size at random."""

    means: Sequence[float]
    ancestors: Sequence[int]
    import_rate: float = 0.0

    def totals(self, rng: np.random.Generator, generations: int) -> list[int]:
        """Draw an outbreak that has no empty generation, and stays under a million cases."""
        while True:
            m = rng.choice(self.means)
            dispersion = rng.choice(DISPERSIONS)
            totals = [int(rng.choice(self.ancestors))]
            while len(totals) < generations and 0 < totals[-1] < 10**6:
                children = rng.gamma(dispersion * totals[-1], m / dispersion)
                totals.append(int(rng.poisson(children + self.import_rate)))
            if 0 < totals[-1] < 10**6:
                return totals


LEVEL = Outbreaks([0.6], [25], import_rate=10)
OUTBREAKS = {
    "closed, m from 0.8 to 1.4": Outbreaks([0.8, 0.9, 1.0, 1.1, 1.2, 1.3, 1.4], [3, 10, 20, 50]),
    "closed, m = 1": Outbreaks([1.0], [3, 10, 20, 50]),
    "m = 0.6, rising to its level": Outbreaks([0.6], [3, 5], import_rate=10),
    "m = 0.6, at its level": LEVEL,
}


def choice(repetitions: int) -> None:
    """Print the share of the outbreaks for which imports are chosen."""
    rng = np.random.default_rng(1)
    print(f"{'generations':30}", *(f"{length:5}" for length in LENGTHS))
    for name, outbreaks in OUTBREAKS.items():
        shares = []
        for length in LENGTHS:
            series = [gw.GenerationTotals(outbreaks.totals(rng, length)) for _ in range(repetitions)]
            chosen = [chosen_imports(data, None, None, "auto")[0] != data for data in series]
            shares.append(f"{np.mean(chosen):5.0%}")
        print(f"{name:30}", *shares, flush=True)


def fit_cost(totals: list[int], imports: str | None, prior: gw.priors.Prior) -> tuple[float, int]:
    """Return the CPU seconds and the peak bytes of a whole fit."""
    data = gw.GenerationTotals(totals, imports)
    work = partial(
        gw.fit, data, prior, varying=gw.varying.Constant(), cores=1, random_seed=1, progressbar=False
    )
    return timed_when_compiled(work).seconds, peak_bytes(work)


def cost() -> None:
    """Print the cost of unknown imports beside that of none, and that of ten times the generations."""
    totals = LEVEL.totals(np.random.default_rng(0), 200)
    for name, prior in PRIORS.items():
        short = fit_cost(totals[:20], "unknown", prior)
        time, memory = np.divide(short, fit_cost(totals[:20], None, prior))
        long_time, long_memory = np.divide(fit_cost(totals, "unknown", prior), short)
        print(
            f"{name:18} {short[0]:5.1f} s, {time:.1f} x the time and {memory:.1f} x the memory of no imports; "
            f"200 generations take {long_time:.1f} x the time and {long_memory:.1f} x the memory of 20",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--repetitions", type=int, default=200)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", gw.ReliabilityWarning)
    parts = {"choice": partial(choice, arguments.repetitions), "cost": cost}
    for name in arguments.parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()
