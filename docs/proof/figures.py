"""The records of the published analyses, and their figures and ours in one flat form."""

import json
import math
from pathlib import Path

import analyses

from gwbayes.inference.maximum_likelihood import LikelihoodFit

_REMARKS = "note", "interval"


def records(folder):
    """Each analysis by its name, with sizes and days as numbers."""

    def numbered(entries):
        return {int(key) if key.isdigit() else key: value for key, value in entries.items()}

    found = json.loads((Path(folder) / "published.json").read_text(), object_hook=numbered)
    del found["_notes"]
    for record in found.values():
        if "file" in record["data"]:
            record["data"]["file"] = Path(folder) / record["data"]["file"]
    return found


def analysis(name):
    return getattr(analyses, name.replace("-", "_"))


def flat(results, path=()):
    """From the path of each figure to a number, or to a list for groups or the ends of an interval."""
    if isinstance(results, LikelihoodFit) or (
        isinstance(results, list) and isinstance(results[0], LikelihoodFit)
    ):
        results = _as_published(results if isinstance(results, list) else [results])
    if not isinstance(results, dict):
        return {path: results}
    parts = [flat(value, (*path, key)) for key, value in results.items() if key not in _REMARKS]
    return {key: value for part in parts for key, value in part.items()}


def _as_published(fits):
    found = {}
    for name, start in ("m", "m"), ("k", "dispersion"):
        rows = [row for fit in fits for label, row in fit.table.iterrows() if label.startswith(start)]
        estimates = [row["estimate"] for row in rows]
        ends = [[row["lower"], None if row["upper"] == math.inf else row["upper"]] for row in rows]
        if len(rows) == 1:
            estimates, ends = estimates[0], ends[0]
        if rows:
            found |= {name: estimates, f"{name}_95": ends}
    return found | {"loglik": sum(fit.log_likelihood for fit in fits)}


def digits(value):
    """The most decimals that a recorded figure has."""
    if isinstance(value, list):
        return max(map(digits, value))
    return len(repr(value).partition(".")[2])
