"""From the scores of single data sets to averages with Monte Carlo standard errors."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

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
# These describe the estimates of m, which are the scores of "m_mean".
_OF_THE_ESTIMATES = "m_sd", "m_rmse"


class Average(NamedTuple):
    """The value of a metric over `n` data sets, with its Monte Carlo standard error."""

    metric: str
    value: float
    se: float
    n: int


def averages(scores: Sequence[Mapping[str, float]], true_m: float) -> Iterator[Average]:
    """Yield the average of each metric that some data set has a score for.

    `correct` is always there, so that an estimator that refused every data set still has a row.
    """
    for metric in METRICS:
        score = "m_mean" if metric in _OF_THE_ESTIMATES else metric
        values = np.array([one[score] for one in scores if score in one])
        if len(values):
            yield _average(metric, values, true_m)
        elif metric == "correct":
            yield Average(metric, math.nan, math.nan, 0)


def _average(metric: str, values: Floats, true_m: float) -> Average:
    n = len(values)
    if metric == "m_sd":
        bessel = n / (n - 1) if n > 1 else math.nan
        return _root_mean(metric, (values - values.mean()) ** 2 * bessel)
    if metric == "m_rmse":
        return _root_mean(metric, (values - true_m) ** 2)
    return _mean(metric, values)


def _mean(metric: str, values: Floats) -> Average:
    n = len(values)
    se = float(values.std(ddof=1)) / math.sqrt(n) if n > 1 else math.nan
    return Average(metric, float(values.mean()), se, n)


def _root_mean(metric: str, squares: Floats) -> Average:
    """Return the root of a mean square.

    Its standard error is by the delta method. Unlike the usual formula for an sd, that assumes no normal estimates.
    """
    mean_square = _mean(metric, squares)
    if mean_square.value == 0:
        return mean_square
    root = math.sqrt(mean_square.value)
    return Average(metric, root, mean_square.se / (2 * root), mean_square.n)
