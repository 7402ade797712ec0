"""Rank-normalised split R-hat and bulk ESS (Vehtari et al. 2021).

They are ArviZ's numbers. A fit judges dozens of quantities, and ArviZ would take longer over that than the sampling.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from gwbayes.data.checks import Floats


def rhat_and_ess(draws: Floats) -> tuple[float, float]:
    """Of an array with shape (chains, draws). Each is NaN where there are too few to tell."""
    half = draws.shape[1] // 2
    if half < 2 or np.isnan(draws).any():
        return np.nan, np.nan
    split = np.concatenate([draws[:, :half], draws[:, -half:]]).astype(float)
    scores = _normal_scores(split)
    with np.errstate(all="ignore"):
        rhat = max(_rhat(scores), _rhat(_normal_scores(np.abs(split - np.median(split)))))
        return rhat if len(draws) > 1 else np.nan, _ess(scores) if np.ptp(scores) else float(split.size)


@lru_cache(maxsize=4)
def _score_of_half_rank(size: int) -> Floats:
    return special.ndtri((np.arange(2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4))


def _normal_scores(values: Floats) -> Floats:
    """Ties share their mean rank."""
    _, places, ties = np.unique(values, return_inverse=True, return_counts=True)
    return _score_of_half_rank(values.size)[2 * ties.cumsum() - ties + 1][places].reshape(values.shape)


def _rhat(chains: Floats) -> float:
    within, between = chains.var(axis=1, ddof=1).mean(), chains.mean(axis=1).var(ddof=1)
    return float(np.sqrt(1 - 1 / chains.shape[1] + between / within))


def _ess(chains: Floats) -> float:
    """By Geyer's initial monotone sequence of the sums of successive autocorrelations."""
    draws, means = chains.shape[1], chains.mean(axis=1)
    power = np.abs(np.fft.rfft(chains - means[:, None], 2 * draws)) ** 2
    covariance = np.fft.irfft(power.mean(axis=0))[:draws] / draws
    correlation = 1 - (covariance[0] * draws / (draws - 1) - covariance) / (covariance[0] + means.var(ddof=1))
    correlation[0] = 1
    pairs = correlation[: 2 * max((draws - 1) // 2, 1)].reshape(-1, 2).sum(axis=1)
    last = np.append(pairs[:-1] <= 0, True).argmax()
    rest = correlation[2 * last] if pairs[last] >= 0 else max(correlation[2 * last], 0)
    time = 2 * np.minimum.accumulate(pairs[:last]).sum() - 1 + rest
    return float(chains.size / max(time, 1 / np.log10(chains.size)))
