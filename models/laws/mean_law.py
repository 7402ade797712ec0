"""The exact law of m = sum_j j pi_j when pi is Dirichlet."""

import math

import numpy as np

from gwbayes.data.checks import Floats

_LOG_NEGLIGIBLE = -32.0
_COARSE_STEP = 0.2  # In log u.


def mean_cdf(alpha: Floats, t: float) -> float:
    """Return P(m <= t) under Dirichlet(alpha).

    m <= t exactly when sum_j (j - t) g_j <= 0 for independent g_j ~ Gamma(alpha_j). Gil-Pelaez's formula
    turns that into one integral of a characteristic function, taken here by the trapezoid rule in log u.
    """
    if math.isnan(t):
        return math.nan
    gaps = np.arange(len(alpha)) - t
    relevant = (alpha > 1e-18 * min(1.0, alpha.sum())) & (gaps != 0)
    alpha = alpha[relevant]
    gaps = gaps[relevant]
    if not (gaps > 0).any():
        return 1.0
    if not (gaps < 0).any() or _log_chernoff(alpha, -gaps) < _LOG_NEGLIGIBLE:
        return 0.0
    if _log_chernoff(alpha, gaps) < _LOG_NEGLIGIBLE:
        return 1.0
    return _gil_pelaez(alpha, gaps)


def _gil_pelaez(alpha: Floats, gaps: Floats) -> float:
    """Return P(sum_j gaps_j g_j <= 0), on a grid so fine that the phase turns by about a radian a step at most."""
    sizes = np.abs(gaps)
    start = -28 - math.log(max(sizes @ alpha, sizes.max()))
    stop = 25 - math.log(max(sizes.min(), 1e-100))
    log_modulus, phase = _characteristic(alpha, gaps, np.arange(start, stop, _COARSE_STEP))

    points_that_matter = np.count_nonzero(log_modulus > _LOG_NEGLIGIBLE) + 1
    largest_turn = np.abs(np.diff(phase[:points_that_matter])).max()
    refinement = math.ceil(largest_turn + 1e-9)
    step = _COARSE_STEP / refinement
    if refinement > 1:
        log_u = start + step * np.arange(points_that_matter * refinement)
        log_modulus, phase = _characteristic(alpha, gaps, log_u)

    terms = np.exp(log_modulus) * np.sin(phase)
    beyond = terms[-1] / math.expm1(min(step * alpha.sum(), 700))  # Out there the terms fall geometrically.
    integral = step * (terms.sum() + beyond)
    return float(np.clip(0.5 - integral / math.pi, 0, 1))


def _characteristic(alpha: Floats, gaps: Floats, log_u: Floats) -> tuple[Floats, Floats]:
    """Return the log modulus and the phase of the characteristic function of sum_j gaps_j g_j, at each u."""
    scaled = np.outer(np.exp(log_u), gaps)
    log_modulus = -0.5 * np.log1p(scaled**2) @ alpha
    phase = np.arctan(scaled) @ alpha
    return log_modulus, phase


def _log_chernoff(alpha: Floats, gaps: Floats) -> float:
    """Return the log of a bound on P(sum_j gaps_j g_j >= 0)."""
    tilts = 0.9 * 0.7 ** np.arange(50) / gaps.max()
    log_bounds = -np.log1p(-np.outer(tilts, gaps)) @ alpha
    return float(log_bounds.min())
