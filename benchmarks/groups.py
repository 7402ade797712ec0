"""The two-group analyses of Blumberg, Funk and Pulliam (2014), and what pooling does for the Italian regions.

Usage: python benchmarks/groups.py FOLDER

FOLDER holds published.json and italy_regions_daily.csv.
"""

import json
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from regions import HELD_OUT, read_regions
from scipy import special

import gwbayes as gw
from gwbayes.inference.posterior import Posterior

PRIOR, QUIET = gw.priors.NegativeBinomial(), {"random_seed": 1, "progressbar": False}
ANALYSES = "measles-usa-canada", "smallpox-generations", "mpox-generations", "mers-early-late"
SEEN = 4  # The generations from which the next is forecast.


def two_groups(record: dict[str, Any]) -> dict[str, Any]:
    """The data of one published analysis."""
    groups = {}
    for name, rows in record["data"].items():
        if isinstance(rows, list):
            groups[name] = gw.GenerationTotals([pair for times, *pair in rows for _ in range(times)])
        elif isinstance(rows, dict):
            sizes = np.repeat(list(map(int, rows)), list(rows.values()))
            groups[name] = gw.ChainSizes(sizes, index_cases=2 if name.endswith("two_first_cases") else 1)
    if "usa" in groups:
        groups["usa"] = gw.MixedData(groups["usa"], groups.pop("usa_two_first_cases"))
    return groups


def best_log_likelihood(fit: Any) -> float:
    """Over the draws, so a little under the maximum."""
    return float(fit.log_likelihood["children"].values.sum(axis=-1).max())


def published(folder: Path) -> pd.DataFrame:
    rows = {}
    for name in ANALYSES:
        record = json.loads((folder / "published.json").read_text())[name]
        groups, theirs = two_groups(record), record["checked"]
        fits = {
            "one m": gw.fit(groups, PRIOR, **QUIET),
            "own m": gw.fit(groups, PRIOR, varying=gw.varying.Groups(), **QUIET),
        }
        summary, table = gw.summarize(fits["own m"]), gw.compare(fits)
        apart = sum(best_log_likelihood(gw.fit(data, PRIOR, **QUIET)) for data in groups.values())
        rows[name] = {
            "their m": theirs["shared_k"]["m"],
            "our m": [f"{m.median:.2f} ({m.lower:.2f} to {m.upper:.2f})" for m in summary.m.values()],
            "dispersion": [theirs["shared_k"]["k"], round(summary.parameters["dispersion"].median, 3)],
            "log-likelihoods": [
                round(theirs[model]["loglik"], 2) for model in ("pooled", "shared_k", "separate")
            ],
            "ours": [round(x, 2) for x in (*map(best_log_likelihood, fits.values()), apart)],
            "P(first is larger)": summary.ratios[0].p_exceeds,
            "elpd gain": f"{table['elpd']['own m'] - table['elpd']['one m']:.1f} ({table['dse'].max():.1f})",
            "unreliable": table["unreliable"].max(),
        }
    return pd.DataFrame(rows)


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
    for analysis, column in published(Path(sys.argv[1])).items():
        print(analysis, column.to_dict())
    print(pooling(Path(sys.argv[1]) / "italy_regions_daily.csv"))
