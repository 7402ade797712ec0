"""The exact law of m = sum_j j pi_j when pi is Dirichlet."""

import math

import numpy as np

from gwbayes.data.checks import Floats

_LOG_NEGLIGIBLE = -32.0


def mean_cdf(alpha: Floats, t: float) -> float:
    """P(m <= t) under Dirichlet(alpha).

    m <= t exactly when sum_j (j - t) g_j <= 0 for independent g_j ~ Gamma(alpha_j). Gil-Pelaez's formula
    turns that into one integral of a characteristic function, taken here by the trapezoid rule in log u.
    """
    if math.isnan(t):
        return math.nan
    gaps = np.arange(len(alpha)) - t
    relevant = (alpha > 1e-18 * min(1.0, alpha.sum())) & (gaps != 0)
    alpha, gaps = alpha[relevant], gaps[relevant]
    if not (gaps > 0).any():
        return 1.0
    if not (gaps < 0).any() or _log_chernoff(alpha, -gaps) < _LOG_NEGLIGIBLE:
        return 0.0
    if _log_chernoff(alpha, gaps) < _LOG_NEGLIGIBLE:
        return 1.0

    def polar(x: Floats) -> tuple[Floats, Floats]:
        scaled = np.outer(np.exp(x), gaps)
        return -0.5 * np.log1p(scaled**2) @ alpha, np.arctan(scaled) @ alpha

    start = -28 - math.log(max(np.abs(gaps) @ alpha, np.abs(gaps).max()))
    x = np.arange(start, 25 - math.log(max(np.abs(gaps).min(), 1e-100)), 0.2)
    log_modulus, phase = polar(x)
    matters = np.count_nonzero(log_modulus > _LOG_NEGLIGIBLE) + 1
    refinement = math.ceil(np.abs(np.diff(phase[:matters])).max() + 1e-9)
    step = 0.2 / refinement
    if refinement > 1:
        log_modulus, phase = polar(start + step * np.arange(matters * refinement))
    terms = np.exp(log_modulus) * np.sin(phase)
    beyond = terms[-1] / math.expm1(min(step * alpha.sum(), 700))  # Out there the terms fall geometrically.
    return float(np.clip(0.5 - step * (terms.sum() + beyond) / math.pi, 0, 1))


def _log_chernoff(alpha: Floats, gaps: Floats) -> float:
    """The log of a bound on P(sum_j gaps_j g_j >= 0)."""
    tilts = 0.9 * 0.7 ** np.arange(50) / gaps.max()
    return float((-np.log1p(-np.outer(tilts, gaps)) @ alpha).min())
