"""What pooling does for the Italian regions.

Usage: python benchmarks/groups.py italy_regions_daily.csv
"""

import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from italy import GENERATION_TIME, HELD_OUT, read_generations
from scipy import special

import gwbayes as gw
from gwbayes.inference.narrowing import of_group
from gwbayes.inference.posterior import Posterior

SEEN = 4  # The generations from which the next is forecast.
SMALLEST = 7


def scores(file: Path, start: str, pooled: bool) -> Iterator[dict[str, object]]:
    """Yield for each region the log predictive density of its next generation, and the width of m's 90% interval."""
    regions = read_generations(file, start, days=GENERATION_TIME * (SEEN + 1))
    seen = {name: data.totals[:SEEN] for name, data in regions.items()}
    smallest = sorted(seen, key=lambda name: seen[name].sum())[:SMALLEST]
    prior = gw.priors.NegativeBinomial()
    fit = gw.fit(seen, prior, varying=gw.varying.Groups(pooled), random_seed=1, progressbar=False)
    posterior = Posterior.of(fit)

    for name, data in regions.items():
        laws = of_group(posterior, name).laws
        log_densities = laws.log_children(data.totals[-2:-1], data.totals[-1:])
        lower, upper = np.quantile(laws.mean, [0.05, 0.95])
        yield {
            "regions": f"{SMALLEST} smallest" if name in smallest else "others",
            "pooled": pooled,
            "log score": special.logsumexp(log_densities) - np.log(len(laws)),
            "width": upper - lower,
        }


def main() -> None:
    warnings.simplefilter("ignore", gw.ReliabilityWarning)
    rows = []
    for start in HELD_OUT:
        for pooled in False, True:
            rows += scores(Path(sys.argv[1]), start, pooled)
    table = pd.DataFrame(rows)

    for regions, own in table.groupby("regions"):
        log_scores = own["log score"].to_numpy()
        gains = log_scores[own["pooled"]] - log_scores[~own["pooled"]]
        print(f"{regions}: gain {gains.mean():.3f} (se {gains.std() / np.sqrt(len(gains)):.3f})")
    print(table.groupby(["regions", "pooled"]).mean().round(3))


if __name__ == "__main__":
    main()
