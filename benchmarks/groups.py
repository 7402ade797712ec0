"""What pooling does for the Italian regions.

Usage: python benchmarks/groups.py italy_regions_daily.csv
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from regions import HELD_OUT, read_regions
from scipy import special

import gwbayes as gw
from gwbayes.inference.posterior import Posterior

PRIOR, QUIET = gw.priors.NegativeBinomial(), {"random_seed": 1, "progressbar": False}
SEEN = 4  # The generations from which the next is forecast.


def pooling(file: Path) -> pd.DataFrame:
    """Each region's next generation, from its first few: the log predictive density, and the interval of m."""
    rows = []
    for start in HELD_OUT:
        regions = read_regions(file, start, 5 * (SEEN + 1))
        seen = {name: data.totals[:SEEN] for name, data in regions.items()}
        smallest = sorted(seen, key=lambda name: seen[name].sum())[:7]
        for pooled in False, True:
            fit = Posterior.of(gw.fit(seen, PRIOR, varying=gw.varying.Groups(pooled), **QUIET))
            for name, data in regions.items():
                laws = fit.of_group(name).laws
                score = special.logsumexp(laws.log_children(data.totals[-2:-1], data.totals[-1:])) - np.log(
                    len(laws)
                )
                width = np.ptp(np.quantile(laws.mean, [0.05, 0.95]))
                rows.append(("7 smallest" if name in smallest else "others", pooled, score, width))
    table = pd.DataFrame(rows, columns=["regions", "pooled", "log score", "width"]).groupby(
        ["regions", "pooled"]
    )
    gains = {
        size: np.subtract(*(table.get_group((size, p))["log score"].values for p in (True, False)))
        for size, _ in table.groups
    }
    print(
        {
            size: f"gain {gain.mean():.3f} (se {gain.std() / np.sqrt(len(gain)):.3f})"
            for size, gain in gains.items()
        }
    )
    return table.mean().round(3)


if __name__ == "__main__":
    warnings.simplefilter("ignore", gw.ReliabilityWarning)
    print(pooling(Path(sys.argv[1])))
