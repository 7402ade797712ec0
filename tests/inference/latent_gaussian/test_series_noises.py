"""The moves on the noises of several series, against their posterior on a grid."""

import numpy as np
import pytest
from scipy import stats

from gwbayes.inference.latent_gaussian.series_noises import SeriesReports, move_noises

COUNTS = [np.array([90.0, 230, 40, 170]), np.array([3.0, 0]), np.array([1010.0, 985, 1040])]
MEANS = [120.0, 2.0, 1000.0]
DAYS = [7.0, 1.0, 1.0]


def exact_means():
    """Those of the log of report_noise, and of the log noise of each series."""
    grid = np.linspace(-8, 3, 500)
    around_typical = stats.norm.pdf(grid, grid[:, None], 0.8)
    joint = []
    for counts, mean, days in zip(COUNTS, MEANS, DAYS, strict=True):
        size = days * np.exp(-2 * grid)
        joint.append(
            around_typical * stats.nbinom.pmf(counts[:, None], size, size / (size + mean)).prod(axis=0)
        )
    typical = stats.norm.pdf(grid, np.log(0.15), 0.8) * np.prod([own.sum(axis=1) for own in joint], axis=0)
    typical /= typical.sum()
    return [typical @ grid, *(typical @ (own @ grid / own.sum(axis=1)) for own in joint)]


def test_the_moves_have_the_posterior_of_the_noises_given_the_means():
    lengths = list(map(len, COUNTS))
    firsts = np.cumsum([0, *lengths])
    reports = SeriesReports(
        firsts, np.concatenate(COUNTS), np.repeat(DAYS, lengths), np.repeat(MEANS, lengths)
    )
    rng = np.random.default_rng(0)
    log_noise = -2.0
    log_factors = np.zeros(3)
    draws = []
    for _ in range(10_000):
        log_noise = move_noises(rng, reports, log_noise, log_factors)
        draws.append([log_noise, *(log_noise + log_factors)])
    for column, exact in zip(np.transpose(draws), exact_means(), strict=True):
        batches = column.reshape(50, -1).mean(axis=1)
        assert column.mean() == pytest.approx(exact, abs=4 * stats.sem(batches))
