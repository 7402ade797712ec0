"""The records of the published analyses, and their figures and ours in one flat form."""

import json
import math
from pathlib import Path

import analyses

from gwbayes.inference.maximum_likelihood import LikelihoodFit

_REMARKS = "note", "interval"
# The name of each parameter in the records, and in the table of a maximum likelihood fit.
_PARAMETERS = {"m": "m", "k": "dispersion"}


def records(folder):
    """Return the record of each analysis by its name, with sizes and days as numbers."""
    text = (Path(folder) / "published.json").read_text()
    by_name = json.loads(text, object_hook=_with_numbered_keys)
    del by_name["_notes"]
    for record in by_name.values():
        if "file" in record["data"]:
            record["data"]["file"] = Path(folder) / record["data"]["file"]
    return by_name


def _with_numbered_keys(entries):
    return {int(key) if key.isdigit() else key: value for key, value in entries.items()}


def analysis(name):
    """Return the function that repeats the analysis of this name."""
    return getattr(analyses, name.replace("-", "_"))


def flat(results, path=()):
    """Return nested results as a dict from the path of each figure to its value.

    A value is a number, or a list for groups or for the ends of an interval.
    """
    if isinstance(results, LikelihoodFit):
        results = _as_published([results])
    elif isinstance(results, list) and isinstance(results[0], LikelihoodFit):
        results = _as_published(results)
    if not isinstance(results, dict):
        return {path: results}

    figures = {}
    for key, value in results.items():
        if key not in _REMARKS:
            figures |= flat(value, (*path, key))
    return figures


def _as_published(fits):
    """Return the estimates, intervals and summed log-likelihood of some fits, under the names of the records."""
    figures = {}
    for name, prefix in _PARAMETERS.items():
        rows = [row for fit in fits for label, row in fit.table.iterrows() if label.startswith(prefix)]
        if len(rows) == 1:
            figures[name] = rows[0]["estimate"]
            figures[f"{name}_95"] = _ends(rows[0])
        elif rows:
            figures[name] = [row["estimate"] for row in rows]
            figures[f"{name}_95"] = [_ends(row) for row in rows]
    figures["loglik"] = sum(fit.log_likelihood for fit in fits)
    return figures


def _ends(row):
    """Return the ends of an interval. The records have None for an infinite end."""
    upper = None if row["upper"] == math.inf else row["upper"]
    return [row["lower"], upper]


def digits(value):
    """Return the most decimals that a recorded figure has."""
    if isinstance(value, list):
        return max(map(digits, value))
    _, _, decimals = repr(value).partition(".")
    return len(decimals)
