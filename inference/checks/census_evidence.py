"""The evidence that a population is crowded, or that its growth has drifted, beside its good and bad years.

Between two counts, the log of the size grows by about a normal amount (Dennis and Taper 1994). Each year adds

    level - crowding * Z        to the mean, and        sd^2 + offspring variance / Z        to the variance.

A Kalman filter sums out the level, which is constant or walks. The rest is summed on a grid, under the fit's priors.
"""

from functools import singledispatch
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats
from gwbayes.data.totals import GenerationTotals
from gwbayes.models.distributions.parameter_priors import LOG_MEAN_SD
from gwbayes.models.varying import independent, walk
from gwbayes.models.varying.crowding import sizes_of

_FEWEST_CHANGES = 4
_WANDERINGS = 2_000


def _half_normal_grid(edges: Floats) -> tuple[Floats, Floats]:
    """Return the middle of each cell, and its log weight under the standard half-normal law."""
    return (edges[1:] + edges[:-1]) / 2, np.log(np.diff(stats.halfnorm.cdf(edges)))


_SDS, _LOG_SD_WEIGHTS = _half_normal_grid(np.append(0, np.geomspace(0.01, 4, 20)))
_CROWDINGS, _LOG_CROWDING_WEIGHTS = _half_normal_grid(np.linspace(0, 2, 81) ** 2)
# Equally likely. The least is that of the long-lived, and the largest that of very uneven breeding.
_OFFSPRING_VARIANCES = np.geomspace(0.1, 12.8, 8)


class _Changes(NamedTuple):
    """From each complete count to the next: the log growth, and over its parent years the sums of 1, Z and 1 / Z."""

    growth: Floats
    years: Floats
    sizes: Floats
    inverse_sizes: Floats


def log_crowding_factor(data: Data) -> float | None:
    """Return the log Bayes factor of adding `Crowding` to `Independent`; None if the counts are too few to tell."""
    changes = _changes_in(data)
    if changes is None:
        return None
    crowded = _log_evidence(changes, _CROWDINGS / sizes_of(data).max(), np.zeros(1))
    return float(special.logsumexp(crowded + _LOG_CROWDING_WEIGHTS) - _log_plain_evidence(changes))


def log_drift_factor(data: Data) -> float | None:
    """Return the same for adding a `Walk`."""
    changes = _changes_in(data)
    if changes is None:
        return None
    drifting = _log_evidence(changes, np.zeros(1), _SDS * walk.SD_SCALE)
    return float(special.logsumexp(drifting + _LOG_SD_WEIGHTS) - _log_plain_evidence(changes))


def crowding_p_value(data: Data) -> float:
    """Return the chance that a population with no ceiling slows with its size as clearly as this one does.

    A random walk often seems to: its highest counts are, by that fact, followed by falls. This is the parametric
    bootstrap of Dennis and Taper, on the correlation of the growth with the size from which it started.
    """
    changes = _changes_in(data)
    assert changes is not None
    years = changes.years
    trend = changes.growth.sum() / years.sum()
    sd = np.std((changes.growth - trend * years) / np.sqrt(years), ddof=1)
    noise = np.random.default_rng(0).standard_normal((_WANDERINGS, len(years)))
    wanderings = trend * years + sd * np.sqrt(years) * noise
    return float(np.mean(_slowing(wanderings, years) <= _slowing(changes.growth, years)))


def _slowing(growth: Floats, years: Floats) -> Floats:
    """Return the correlation of the yearly growth with the size before it. The changes are on the last axis."""
    log_sizes = growth.cumsum(axis=-1) - growth
    sizes = special.softmax(log_sizes, axis=-1)
    return np.mean(_standardised(sizes) * _standardised(growth / years), axis=-1)


def _standardised(values: Floats) -> Floats:
    centred = values - values.mean(axis=-1, keepdims=True)
    return centred / (centred.std(axis=-1, keepdims=True) + 1e-300)


@singledispatch
def _changes_in(data: Data) -> _Changes | None:
    """Return the changes of a single series of totals while it had anyone left, if there are enough of them."""
    return None


@_changes_in.register
def _in_totals(data: GenerationTotals) -> _Changes | None:
    if len(data.outbreaks) > 1 or data.sufficient.with_imports:  # Unknown imports hide the growth.
        return None
    sizes = sizes_of(data)
    counted = np.flatnonzero(data.completeness[0] == 1)
    rows = []
    for start, stop in pairwise(counted):
        parents = sizes[start:stop]
        if parents.all():
            born = sizes[start + 1 : stop + 1] - data.imports[0][start + 1 : stop + 1] / data.share.typical
            growth = np.log(np.maximum(born, 0.5) / parents).sum()
            rows.append((growth, stop - start, parents.sum(), (1 / parents).sum()))
    if len(rows) < _FEWEST_CHANGES:
        return None
    return _Changes(*np.array(rows).T)


def _log_plain_evidence(changes: _Changes) -> float:
    return _log_evidence(changes, np.zeros(1), np.zeros(1)).item()


def _log_evidence(changes: _Changes, crowding: Floats, walk_sd: Floats) -> Floats:
    """Return the log evidence, up to a constant, at each value of `crowding` or of `walk_sd`."""
    # The axes are the sd of the years, the offspring variance, and those values.
    of_years = (independent.SD_SCALE * _SDS[:, None, None]) ** 2
    of_individuals = _OFFSPRING_VARIANCES[:, None]
    level = np.zeros(1)
    level_variance = np.full(1, LOG_MEAN_SD**2)
    log_evidence = _LOG_SD_WEIGHTS[:, None, None]
    for growth, years, sizes, inverse_sizes in zip(*changes, strict=True):
        surprise = growth + crowding * sizes - years * level
        variance = years**2 * level_variance + years * of_years + inverse_sizes * of_individuals
        log_evidence = log_evidence - 0.5 * (np.log(variance) + surprise**2 / variance)
        gain = years * level_variance / variance
        level = level + gain * surprise
        level_variance = level_variance * (1 - gain * years) + years * walk_sd**2
    return special.logsumexp(log_evidence, axis=(0, 1))
