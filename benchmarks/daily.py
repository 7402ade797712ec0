"""The CPU time and the memory of a fit by day. Usage: python benchmarks/daily.py"""

import resource
import warnings

import numpy as np
from measuring import timed

import gwbayes as gw

INTERVAL = gw.GenerationInterval(mean=4.7, sd=2.9)
WEEKDAYS = np.array([0.7, 1.0, 1.15, 1.15, 1.1, 1.05, 0.85])
DAYS_AND_TYPICAL_COUNTS = (120, 0.5), (120, 3), (120, 30), (120, 1e3), (120, 1e6), (1_200, 1e3)


def waves(days: int, typical: float) -> gw.Incidence:
    """Simulate reports that rise and fall sevenfold every 150 days, with weekday effects and noise."""
    rng = np.random.default_rng(0)
    day = np.arange(days)
    mean = typical * np.exp(np.sin(2 * np.pi * day / 150)) * WEEKDAYS[day % 7]
    noise = rng.gamma(40, 1 / 40, days)
    return gw.Incidence(rng.poisson(mean * noise), INTERVAL)


def main() -> None:
    warnings.simplefilter("ignore", gw.ReliabilityWarning)
    gw.fit(waves(30, 10), draws=10, tune=10, progressbar=False)  # Loads the kernels.
    for days, typical in DAYS_AND_TYPICAL_COUNTS:
        seconds, fit = timed(gw.fit, waves(days, typical), random_seed=1, cores=1, progressbar=False)
        worst = gw.summarize(fit).diagnostics
        mixing = f"R-hat {worst.max_rhat:.3f}, ESS {worst.min_ess:.0f}"
        print(f"{days:5} days of about {typical:g}: {seconds:5.1f} s, {mixing}", flush=True)
    kilobytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"Peak memory: {kilobytes / 1e6:.2f} GB")


if __name__ == "__main__":
    main()
