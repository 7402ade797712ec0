"""Sticks written by hand beside `gw.DPWeights`, under a default `pm.sample` on Sardinia's second wave.

Run ``python benchmarks/sticks.py``. Time is CPU time on one core, and counts tuning and PyMC's own work.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
import pymc as pm
from measuring import timed
from pytensor.tensor import TensorVariable
from scipy import stats
from wave_2 import EXACT_PI, WAVE_2, worst_mixing

import gwbayes as gw

K = 20
RATE = 0.6954
SEEDS = range(101, 106)


def dp_weights() -> TensorVariable:
    return gw.DPWeights("pi", 1, gw.laws.Poisson(RATE), K)


def dp_sticks() -> TensorVariable:
    base = stats.poisson(RATE)
    sticks = pm.Beta("v", base.pmf(range(K)), base.sf(range(K)))
    return pm.Deterministic("pi", gw.stick_breaking(sticks))


def stock_sticks() -> TensorVariable:
    return pm.StickBreakingWeights("pi", 1, K)


def draw_pi(law: Callable[[], TensorVariable], seed: int) -> np.ndarray:
    with pm.Model():
        gw.GaltonWatson("children", law(), WAVE_2[:-1], observed=WAVE_2[1:])
        idata = pm.sample(chains=4, cores=1, random_seed=seed, quiet=True, compute_convergence_checks=False)
    return idata.posterior["pi"].values


def measure(law: Callable[[], TensorVariable], seed: int) -> dict[str, object]:
    """Return the worst R-hat and ESS of one run, its largest error in E[pi], and what it cost."""
    seconds, pi = timed(draw_pi, law, seed)
    means = pi.mean(axis=(0, 1))
    mixing = worst_mixing(pi, means)
    if law is stock_sticks:  # This is another prior, whose exact posterior is not at hand.
        error = np.nan
    else:
        error = np.abs(means[: len(EXACT_PI)] - EXACT_PI).max()
    return {
        "law": law.__name__,
        "seconds": seconds,
        "R-hat": mixing.rhat,
        "ESS": mixing.ess,
        "error in pi": error,
        "ESS a second": mixing.ess / seconds,
    }


def main() -> None:
    laws = dp_weights, dp_sticks, stock_sticks
    for law in laws:
        draw_pi(law, seed=0)  # Compiles.
    # They take turns, so that a machine whose speed drifts favours none.
    runs = pd.DataFrame([measure(law, seed) for seed in SEEDS for law in laws])
    table = runs.groupby("law", sort=False).agg(
        {"seconds": "median", "R-hat": "max", "ESS": "min", "error in pi": "max", "ESS a second": "median"}
    )
    table["against dp_weights"] = table["ESS a second"] / table.loc["dp_weights", "ESS a second"]
    print(f"PyMC {pm.__version__}\n{table.round(3).to_string()}")


if __name__ == "__main__":
    main()
