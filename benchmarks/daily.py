"""The speed and memory of a fit by day. Usage: python benchmarks/daily.py"""

import resource
import time
import warnings
from typing import Any

import numpy as np

import gwbayes as gw

INTERVAL = gw.GenerationInterval(mean=4.7, sd=2.9)
WEEKDAYS = np.array([0.7, 1.0, 1.15, 1.15, 1.1, 1.05, 0.85])


def waves(days: int, typical: float) -> gw.Incidence:
    """Reports that rise and fall sevenfold every 150 days, with weekday effects and noise."""
    rng, t = np.random.default_rng(0), np.arange(days)
    mean = typical * np.exp(np.sin(2 * np.pi * t / 150)) * WEEKDAYS[t % 7]
    return gw.Incidence(rng.poisson(mean * rng.gamma(40, 1 / 40, days)), INTERVAL)


def timed(data: Any, prior: Any = None, seed: int = 1) -> tuple[float, Any]:
    start = time.perf_counter()
    fit = gw.fit(data, prior, random_seed=seed, progressbar=False)
    return time.perf_counter() - start, fit


def speed() -> None:
    wave_2 = gw.example("sardinia-wave-2")
    paper = gw.priors.DirichletProcess()
    for data, prior in (wave_2, paper), (waves(30, 10), None):  # So that loading the kernels is not timed.
        gw.fit(data, prior, draws=10, tune=10, progressbar=False)
    base = np.median([timed(wave_2, paper, seed)[0] for seed in range(5)])
    seconds = {}
    print(f"Wave 2: {base:.2f} s")
    for days, typical in [*((120, size) for size in (0.5, 3, 30, 1e3, 1e6)), (1_200, 1e3)]:
        seconds[days, typical], fit = timed(waves(days, typical))
        worst = gw.summarize(fit).diagnostics
        print(
            f"{days:5} days of about {typical:g}: {seconds[days, typical] / base:5.1f} times wave 2, "
            f"R-hat {worst.max_rhat:.3f}, ESS {worst.min_ess:.0f}",
            flush=True,
        )
    print(f"1,200 days against 120: {seconds[1_200, 1e3] / seconds[120, 1e3]:.1f}")
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB")


if __name__ == "__main__":
    warnings.simplefilter("ignore", gw.ReliabilityWarning)
    speed()
