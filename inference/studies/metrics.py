"""From the scores of single data sets to averages with Monte Carlo standard errors."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from gwbayes.data.checks import Floats

METRICS = (
    "correct",
    "called_supercritical",
    "m_mean",
    "m_sd",
    "m_rmse",
    "brier",
    "m_coverage",
    "m_width",
    "q_coverage",
    "q_width",
    "pi_error",
    "support_size_correct",
)


def averages(scores: Sequence[Mapping[str, float]], true_m: float) -> Iterator[tuple[str, float, float, int]]:
    """(metric, value, standard error, data sets) for each metric that some data set has.

    `correct` is always there, so that an estimator that refused every data set still has a row.
    """
    for metric in METRICS:
        source = "m_mean" if metric in ("m_sd", "m_rmse") else metric
        values = np.array([one[source] for one in scores if source in one])
        n = len(values)
        if n == 0:
            if metric == "correct":
                yield metric, math.nan, math.nan, 0
        elif metric == "m_sd":
            squares = (values - values.mean()) ** 2 * (n / (n - 1) if n > 1 else math.nan)
            yield metric, *_root_mean(squares), n
        elif metric == "m_rmse":
            yield metric, *_root_mean((values - true_m) ** 2), n
        else:
            yield metric, *_mean(values), n


def _mean(values: Floats) -> tuple[float, float]:
    error = float(values.std(ddof=1)) / math.sqrt(len(values)) if len(values) > 1 else math.nan
    return float(values.mean()), error


def _root_mean(squares: Floats) -> tuple[float, float]:
    """By the delta method, which unlike the usual formula for an sd does not assume normal estimates."""
    mean, error = _mean(squares)
    return math.sqrt(mean), error / (2 * math.sqrt(mean)) if mean else error
