"""Moves on `report_noise` and on each series' factor. They leave the law of those, given the reports' means, invariant.

`report_noise` moves once with the factors held, and once with each series' own noise held. The first serves where the
reports tell little of their noise, and the second where they tell much (Yu and Meng 2011).
"""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.latent_gaussian.reported_likelihood import log_report
from gwbayes.models.compiled import compiled
from gwbayes.models.observation.daily.reported import NOISE_FACTOR_PRIOR, NOISES

# The normal priors of the logs.
_CENTRE = math.log(NOISES["report_noise"].median)
_SD = NOISES["report_noise"].width
_FACTOR_SD = NOISE_FACTOR_PRIOR.width

_MOVES = 3  # Of each kind.
_COMMON_STEP = 0.3


class SeriesReports(NamedTuple):
    """The count, the days and the mean of each report. `firsts` has each series' first, and ends with their number."""

    firsts: Ints
    counts: Floats
    lengths: Floats
    means: Floats


@compiled
def move_noises(
    rng: np.random.Generator, reports: SeriesReports, log_noise: float, log_factors: Floats
) -> float:
    """Move the log factors in place, and return the new log of `report_noise`."""
    likelihoods = _log_likelihoods(reports, log_noise + log_factors)
    for _ in range(_MOVES):
        _move_factors(rng, reports, log_noise, log_factors, likelihoods)

        proposal = log_noise + _COMMON_STEP * rng.standard_normal()
        new_likelihoods = _log_likelihoods(reports, proposal + log_factors)
        log_ratio = new_likelihoods.sum() - likelihoods.sum()
        log_ratio += ((log_noise - _CENTRE) ** 2 - (proposal - _CENTRE) ** 2) / (2 * _SD**2)
        if log_ratio > -rng.standard_exponential():
            log_noise = proposal
            likelihoods = new_likelihoods

        change = _draw_typical(rng, log_noise + log_factors) - log_noise
        log_noise += change
        log_factors -= change
    return log_noise


@compiled
def _move_factors(
    rng: np.random.Generator,
    reports: SeriesReports,
    log_noise: float,
    log_factors: Floats,
    likelihoods: Floats,
) -> None:
    """Make a Metropolis move on each factor. Those and the log `likelihoods` of the series change in place."""
    proposals = log_factors.copy()
    for series in range(len(proposals)):
        precision = reports.firsts[series + 1] - reports.firsts[series] + _FACTOR_SD**-2
        proposals[series] += 2.4 * rng.standard_normal() / math.sqrt(precision)
    new_likelihoods = _log_likelihoods(reports, log_noise + proposals)
    for series, proposal in enumerate(proposals):
        log_ratio = new_likelihoods[series] - likelihoods[series]
        log_ratio += (log_factors[series] ** 2 - proposal**2) / (2 * _FACTOR_SD**2)
        if log_ratio > -rng.standard_exponential():
            log_factors[series] = proposal
            likelihoods[series] = new_likelihoods[series]


@compiled
def _draw_typical(rng: np.random.Generator, log_noises: Floats) -> float:
    """Draw the log of `report_noise` from its normal law, given the log noise of each series."""
    precision = _SD**-2 + len(log_noises) / _FACTOR_SD**2
    mean = (_CENTRE / _SD**2 + log_noises.sum() / _FACTOR_SD**2) / precision
    return mean + rng.standard_normal() / math.sqrt(precision)


@compiled
def _log_likelihoods(reports: SeriesReports, log_noises: Floats) -> Floats:
    """Return that of each series at its own log noise, up to a constant."""
    totals = np.zeros(len(log_noises))
    for series, log_noise in enumerate(log_noises):
        daily_size = math.exp(-2 * log_noise)
        for report in range(reports.firsts[series], reports.firsts[series + 1]):
            size = daily_size * reports.lengths[report]
            log_chance = log_report(reports.counts[report], reports.means[report], size) - math.lgamma(size)
            totals[series] += log_chance
    return totals
