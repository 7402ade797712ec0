"""Sticks written by hand beside `gw.DPWeights`, under a default `pm.sample` on Sardinia's second wave.

Run ``python benchmarks/sticks.py``. Time is CPU time on one core, and counts tuning and PyMC's own work.
"""

import time
from collections.abc import Callable

import numpy as np
import pandas as pd
import pymc as pm
from pytensor.tensor import TensorVariable
from sampler import EXACT, WAVE_2, worst
from scipy import stats

import gwbayes as gw

K = 20
RATE = 0.6954
SEEDS = range(101, 106)
EXACT_PI = np.array(EXACT["sardinia-2-dp"]["pi_mean"])


def dp_weights() -> TensorVariable:
    return gw.DPWeights("pi", 1, gw.laws.Poisson(RATE), K)


def dp_sticks() -> TensorVariable:
    base = stats.poisson(RATE)
    return pm.Deterministic("pi", gw.stick_breaking(pm.Beta("v", base.pmf(range(K)), base.sf(range(K)))))


def stock_sticks() -> TensorVariable:
    return pm.StickBreakingWeights("pi", 1, K)


def measure(law: Callable[[], TensorVariable], seed: int) -> dict[str, float]:
    """The worst R-hat and ESS of m, q, the variance and the weights above 0.01, and what they cost."""
    started = time.process_time()
    with pm.Model():
        gw.GaltonWatson("children", law(), WAVE_2[:-1], observed=WAVE_2[1:])
        idata = pm.sample(chains=4, cores=1, random_seed=seed, quiet=True, compute_convergence_checks=False)
    seconds = time.process_time() - started
    pi = idata.posterior["pi"].values
    means = pi.mean(axis=(0, 1))
    rhat, ess = worst(pi, means > 0.01)
    error = np.nan if law is stock_sticks else np.abs(means[: len(EXACT_PI)] - EXACT_PI).max()
    return {"R-hat": rhat, "ESS": ess, "error in pi": error, "ESS a second": ess / seconds}


def main() -> None:
    laws = dp_weights, dp_sticks, stock_sticks
    for law in laws:
        measure(law, seed=0)  # Compiles.
    # They take turns, so that a machine whose speed drifts favours none.
    runs = pd.DataFrame([{"law": law.__name__} | measure(law, seed) for seed in SEEDS for law in laws])
    table = runs.groupby("law", sort=False).agg(
        {"R-hat": "max", "ESS": "min", "error in pi": "max", "ESS a second": "median"}
    )
    table["against dp_weights"] = table["ESS a second"] / table.loc["dp_weights", "ESS a second"]
    print(f"PyMC {pm.__version__}\n{table.round(3).to_string()}")


if __name__ == "__main__":
    main()
