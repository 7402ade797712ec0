"""The autocorrelation time by which a chain tunes itself. The verdict on convergence does not rest on it."""

import numpy as np
from scipy import stats

from gwbayes.data.checks import Floats

_UNCORRELATED = 0.03


def longest_autocorrelation_time(series: Floats) -> float:
    """Return the longest autocorrelation time of the ranks of any column, each summed up to its first uncorrelated lag.

    Constant columns are passed over, and so are infinite ones, such as a Poisson's dispersion.
    """
    varies = series.max(axis=0) > series.min(axis=0) + 1e-12
    draws = len(series)
    ranks = stats.rankdata(series[:, varies], axis=0) - (draws + 1) / 2
    power = np.abs(np.fft.rfft(ranks, 2 * draws, axis=0)) ** 2
    covariance = np.fft.irfft(power, axis=0)[:draws]
    correlation = covariance[1:] / covariance[0]
    counted = np.logical_and.accumulate(correlation > _UNCORRELATED, axis=0)
    sums = (correlation * counted).sum(axis=0)
    return float(1 + 2 * sums.max(initial=0))
