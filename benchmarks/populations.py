"""The bare call on simulated populations: what it chooses, what its ten-year forecasts cover, and what it costs."""

import argparse
import warnings
from collections import Counter
from functools import partial
from typing import NamedTuple

import numpy as np
from measuring import peak_bytes, timed_when_compiled

import gwbayes as gw
from gwbayes.inference.sampling import posterior_of

YEARS_SEEN = 25
YEARS_AHEAD = 10


class Population(NamedTuple):
    """Poisson offspring, whose log m is ``growth * (1 - size / capacity)`` plus a normal amount with this `sd`."""

    first: int
    growth: float
    sd: float
    capacity: float = np.inf

    def counts(self, rng: np.random.Generator, years: int) -> list[int]:
        sizes = [self.first]
        for _ in range(years - 1):
            log_m = self.growth * (1 - sizes[-1] / self.capacity) + self.sd * rng.standard_normal()
            sizes.append(int(rng.poisson(sizes[-1] * np.exp(log_m))))
        return sizes


POPULATIONS = {
    "good and bad years": Population(200, 0.0, 0.2),
    "the same, growing from 30": Population(30, 0.05, 0.15),
    "levelled off near 100": Population(5, 0.5, 0.05, 100),
    "slowly levelling off": Population(10, 0.2, 0.1, 100),
    "always near 100": Population(100, 0.5, 0.15, 100),
}


def forecasts(population: Population, repetitions: int) -> str:
    """Fit each series with the defaults, on one short chain, and score the 90% interval of the tenth year."""
    rng = np.random.default_rng(0)
    chosen: Counter[str] = Counter()
    covered = []
    uppers = []
    while len(covered) < repetitions:
        counts = population.counts(rng, YEARS_SEEN + YEARS_AHEAD)
        if not counts[YEARS_SEEN - 1]:
            continue
        posterior = posterior_of(gw.GenerationTotals(counts[:YEARS_SEEN], population=True), random_seed=rng)
        ahead = gw.forecast(posterior, YEARS_AHEAD, quantiles=[0.05, 0.95], paths=4_000, random_seed=rng)
        lower, upper = ahead["cases"].values[-1]
        covered.append(lower <= counts[-1] <= upper)
        uppers.append(upper)
        chosen[repr(posterior.varying)] += 1
    ends = f"upper end {np.median(uppers):,.0f}, at most {max(uppers):,.0f}"
    return f"covered {np.mean(covered):.0%}; {ends}; {dict(chosen)}"


def costs(prior: gw.priors.Prior, lengths: list[int]) -> None:
    """Print the time and the memory of whole fits, as ratios to those of a constant m."""
    years = gw.varying.Independent()
    models = [gw.varying.Constant(), years, gw.varying.Crowding(), years + gw.varying.Crowding()]
    print(prior)
    for length in lengths:
        counts = Population(20, 0.5, 0.1, 100).counts(np.random.default_rng(0), length)
        found = []
        for varying in models:
            work = partial(gw.fit, counts, prior, varying=varying, cores=1, random_seed=1, progressbar=False)
            found.append((timed_when_compiled(work).seconds, peak_bytes(work)))
            seconds, memory = np.divide(found[-1], found[0])
            print(
                f"{length} years, {varying!r:28} {found[-1][0]:6.2f} s: {seconds:.1f} x time, {memory:.1f} x memory"
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repetitions", type=int, default=100)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", gw.ReliabilityWarning)
    for name, population in POPULATIONS.items() if arguments.repetitions else []:
        print(f"{name}: {forecasts(population, arguments.repetitions)}", flush=True)
    costs(gw.priors.NegativeBinomial(), [YEARS_SEEN, 10 * YEARS_SEEN])
    costs(gw.priors.DirichletProcess(), [YEARS_SEEN])


if __name__ == "__main__":
    main()
