"""Score forms of the walk by their one-step forecasts, on the Italian stretches that the backtest does not use.

Usage: python benchmarks/walk_form.py FILE

Each form is filtered exactly, on a grid of log m, the negative binomial's rate_cv and the sd of a step.
"""

import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from regions import CHOSEN_ON, read_regions
from scipy import special, stats

WIDTH = 0.0125
LOG_M, RATE_CV, SD = (
    np.arange(-3, 2.5, WIDTH),
    np.geomspace(0.1, 25, 14)[:, None],
    np.geomspace(0.015, 1.2, 10),
)
FORMS = {
    "normal": (stats.norm, 1.0),
    "Student t(4)": (stats.t(4), 1.0),
    "drawn toward m = 1": (stats.norm, 0.8),
}
SCALES = 0.1, 0.25, 0.5  # Of the half-normal prior on the sd.


def transitions(steps: stats.rv_continuous, kept: float) -> np.ndarray:
    gaps = LOG_M - kept * LOG_M[:, None]
    return np.array([steps.cdf((gaps + WIDTH / 2) / sd) - steps.cdf((gaps - WIDTH / 2) / sd) for sd in SD])


def main() -> None:
    rng, rows = np.random.default_rng(0), []
    series = [data.totals for start in CHOSEN_ON for data in read_regions(Path(sys.argv[1]), start).values()]
    for form, shape in FORMS.items():
        moves = transitions(*shape)
        for totals in series:
            belief = np.tile(stats.norm.pdf(LOG_M) * RATE_CV * np.exp(-RATE_CV / 2), (len(SD), 1, 1))
            for generation, (n, s) in enumerate(pairwise(totals)):
                size = n / RATE_CV**2
                p = size / (size + n * np.exp(LOG_M))
                at, below = stats.nbinom.pmf(s, size, p), special.betainc(size, s, p)
                for scale in SCALES if generation >= 3 else ():
                    weights = np.tensordot(SD * stats.halfnorm.pdf(SD, scale=scale), belief, 1)
                    chance, lower = (np.sum(weights * x) / weights.sum() for x in (at, below))
                    pit = lower + rng.random() * chance
                    rows.append((form, scale, np.log(chance + 1e-30), 0.25 < pit < 0.75, 0.05 < pit < 0.95))
                belief = belief * at
                belief = np.where(belief > 1e-60 * belief.sum(), belief / belief.sum(), 0) @ moves
    scores = pd.DataFrame(rows, columns=["steps", "scale", "log score", "PIT 50%", "PIT 90%"])
    print(scores.groupby(["steps", "scale"], sort=False).mean().round(3))


if __name__ == "__main__":
    main()
