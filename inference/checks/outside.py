"""The evidence that cases came from outside, in generation totals that mark none.

Imports hold the totals near a level: they fall back after a high one, and recover after a low one. A closed process
with m near 1 does neither. Both are weighed with negative binomial offspring, under the default priors of a fit. The
sum of the children and the imports is taken as negative binomial too, with the right mean and variance.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from gwbayes.data.checks import Floats
from gwbayes.data.totals import GenerationTotals
from gwbayes.models.distributions.parameter_priors import DISPERSION_PRIOR, LOG_MEAN_SD

_LOG_DISPERSIONS = np.arange(-9.0, 9.1, 1.0)[:, None, None]
_LOG_RATES = np.append(np.arange(-12.0, -3, 1.5), np.arange(-3.0, 1.1, 0.4))  # Over the mean of the totals.
_FINE_RATES = 9  # Around the likeliest of those.
_MOST_PAIRS = 200
_SCORING_STEPS = 5


class _Pairs(NamedTuple):
    """Each generation that has cases, and the total of the next."""

    parents: Floats
    totals: Floats


class _Weighed(NamedTuple):
    """The log evidence, up to a constant, and the likeliest m. Both are by dispersion and rate."""

    log_evidence: Floats
    m: Floats

    @property
    def by_rate(self) -> Floats:
        """The log evidence at each rate."""
        return special.logsumexp(self.log_evidence, axis=0).ravel()


@lru_cache(maxsize=16)
def log_imports_factor(data: GenerationTotals) -> float:
    """Return the log Bayes factor of unknown imports over none, with one constant m.

    The cases that follow an empty generation are left out, since without imports they could not be. The closed
    process is taken given that it lasted, since one that ended at once would not have been studied.
    """
    parents = np.concatenate([sizes[:-1] for sizes in data.outbreaks]).astype(float)
    totals = np.concatenate([sizes[1:] for sizes in data.outbreaks]).astype(float)
    kept = np.flatnonzero((parents > 0) | (totals == 0))[:_MOST_PAIRS]
    pairs = _Pairs(parents[kept], totals[kept])
    mean_rate = np.concatenate(data.outbreaks).mean()

    coarse = _weigh(pairs, mean_rate * np.exp(_LOG_RATES)).by_rate
    best = int((coarse + _LOG_RATES).argmax())
    neighbours = _LOG_RATES[max(best - 1, 0) : best + 2]
    more_rates = np.linspace(neighbours[0], neighbours[-1], _FINE_RATES + 1)[1:-1]
    fine = _weigh(pairs, mean_rate * np.exp(more_rates)).by_rate

    log_rates, order = np.unique(np.append(_LOG_RATES, more_rates), return_index=True)
    log_prior = log_rates - np.exp(log_rates)
    with_imports = special.logsumexp(np.append(coarse, fine)[order] + log_prior, b=np.gradient(log_rates))
    closed = _weigh(pairs, np.full(1, 1e-12))
    without = special.logsumexp(closed.log_evidence - _log_chance_to_last(data, closed.m))
    return float(with_imports - without)


def _log_chance_to_last(data: GenerationTotals, m: Floats) -> Floats:
    """Return, for each dispersion, the log chance that a closed process lasts as long as these totals did."""
    ancestors = sum(int(np.trim_zeros(sizes)[0]) for sizes in data.outbreaks)
    generations = max(len(np.trim_zeros(sizes)) for sizes in data.outbreaks)
    dispersion = np.exp(_LOG_DISPERSIONS)
    log_extinct = np.full(m.shape, -np.inf)
    for _ in range(min(generations - 1, _MOST_PAIRS)):
        log_extinct = -dispersion * np.log1p(-np.expm1(log_extinct) * m / dispersion)
    return np.log(-np.expm1(ancestors * log_extinct))


def _weigh(pairs: _Pairs, rates: Floats) -> _Weighed:
    """Weigh each dispersion with each rate. log m is integrated out by Laplace's method.

    The arrays are by dispersion, rate and pair.
    """
    parents, totals = pairs
    rate = rates[:, None]
    cv2 = np.exp(-_LOG_DISPERSIONS)
    children = np.maximum(totals.sum() - len(totals) * rate, 0.1 * totals.sum() + 0.5)
    log_m = np.log(children / (parents.sum() + 0.5)) + np.zeros_like(cv2)
    for _ in range(_SCORING_STEPS):
        m = np.exp(log_m)
        expected = parents * m
        weights = expected / (expected * (1 + m * cv2) + rate)
        slope = (weights * (totals - expected - rate)).sum(axis=-1, keepdims=True) - log_m / LOG_MEAN_SD**2
        curvature = (weights * expected).sum(axis=-1, keepdims=True) + LOG_MEAN_SD**-2
        log_m = log_m + np.clip(slope / curvature, -1, 1)

    m = np.exp(log_m)
    mean = parents * m + rate
    size = mean**2 / (parents * m**2 * cv2 + 1e-9 * mean**2)
    log_ways = np.where(totals > 0, -special.betaln(size, np.maximum(totals, 1)), 0)
    log_terms = log_ways - totals * np.log1p(size / mean) - size * np.log1p(mean / size)
    log_priors = DISPERSION_PRIOR.log_density(_LOG_DISPERSIONS) - 0.5 * (log_m / LOG_MEAN_SD) ** 2
    at_modes = log_terms.sum(axis=-1, keepdims=True) + log_priors
    return _Weighed(at_modes - 0.5 * np.log(curvature), m)


def log_room_for_none(data: GenerationTotals) -> float:
    """Return about the log of the prior chance that unknown imports are too few to show in the smallest totals."""
    totals = np.concatenate(data.outbreaks)
    return float(np.log((np.quantile(totals, 0.1) + 1) / (2 * totals.mean() + 2)))
