"""Offspring laws in a random environment: each period shifts the law by its own Normal(0, sd) amount.

Growth is decided by E[log m_t], and not by E[m_t] (Smith and Wilkinson 1969).
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from gwbayes.data.checks import Floats
from gwbayes.models.laws.ensembles import Ensemble

# The Gauss-Hermite rule for the mean of a function of a standard normal.
NODES, _RAW_WEIGHTS = special.roots_hermitenorm(9)
WEIGHTS = _RAW_WEIGHTS / _RAW_WEIGHTS.sum()

_PAIRS = 3  # Of antithetic paths of the environment, for each law.
_BURN_IN = 6
_STEPS = 12
_ROUNDS = 8  # Of the search for the chance in a steady environment.
_LEAST_CHANCE = 1e-4  # Below it, 1 - G(1 - u) loses digits, and is as good as quadratic.
_TINY = 1e-300


class Survival(NamedTuple):
    """The chance that one individual's line dies out, and by (path, law) that it lasts, given the periods to come."""

    q: Floats
    given_periods: Floats

    def all_end(self, individuals: np.ndarray) -> Floats:
        """Return the chance that so many die out. They share their periods, so it is more than q to that power."""
        return ((1 - self.given_periods) ** individuals).mean(axis=0)


def typical_log_m(laws: Ensemble, sd: Floats) -> Floats:
    """Return E[log m_t] for each law."""
    if not sd.any():
        return _log_m(laws)
    return WEIGHTS @ np.array([_log_m(laws.shifted(sd * node)) for node in NODES])


def survival(laws: Ensemble, sd: Floats, kept: float = 1.0) -> Survival:
    """Return the chances of a line, if each birth is `kept` with that chance. The same laws give the same answer.

    Given the periods to come, a line lasts with the chance u = 1 - G_t(1 - kept u'), where u' is that of a line which
    starts a period later. This recursion is run from about its stationary law. There the log of u has no drift, so
    the mean *drag* log(kept m_t u' / u) equals E[log(kept m_t)], which takes most of the Monte Carlo error out of q.
    """
    growth = typical_log_m(laws, sd) + np.log(max(kept, _TINY))
    growing = np.flatnonzero(growth > 0)
    q = np.ones(len(laws))
    given_periods = np.zeros((2 * _PAIRS * _STEPS, len(laws)))
    if len(growing):
        lasts, drag = _stationary(laws.take(growing), sd[growing], growth[growing], kept)
        corrected = lasts.mean(axis=0) * growth[growing] / np.maximum(drag, _TINY)
        ends = 1 - lasts.mean(axis=0)
        q[growing] = ends / (ends + corrected)
        given_periods[:, growing] = lasts
    return Survival(q, given_periods)


def _stationary(laws: Ensemble, sd: Floats, growth: Floats, kept: float) -> tuple[Floats, Floats]:
    """Return draws of u by (path, law), and the mean drag of each law."""
    rng = np.random.default_rng(0)
    paths = _diffusion_draws(rng, laws, sd, growth, kept)
    kept_draws = []
    total_drag = np.zeros(len(laws))
    for step in range(-_BURN_IN, _STEPS):
        half = sd * rng.standard_normal((_PAIRS, len(laws)))
        for path, shift in enumerate([*half, *-half]):
            later = paths[path].copy()
            paths[path], drag = _one_period_earlier(laws.shifted(shift), kept * later)
            if step >= 0:
                kept_draws.append(later)
                total_drag += drag
    return np.array(kept_draws), total_drag / len(kept_draws)


def _diffusion_draws(
    rng: np.random.Generator, laws: Ensemble, sd: Floats, growth: Floats, kept: float
) -> Floats:
    """Draw u from its gamma law near m = 1. That is right where the recursion would be slowest to forget its start."""
    steady = np.full(len(laws), 0.1)
    for _ in range(_ROUNDS):
        _, drag = _one_period_earlier(laws, kept * steady)
        steady = np.minimum(steady * growth / np.maximum(drag, 1e-100), 1 - 1e-12)
    sd_of_log_m = (_log_m(laws.shifted(sd)) - _log_m(laws.shifted(-sd))) / 2
    shape = 2 * growth / np.maximum(sd_of_log_m**2, 1e-12)
    gammas = rng.gamma(shape, size=(2 * _PAIRS, len(laws))) / shape
    return np.maximum(-np.expm1(gammas * np.log1p(-steady)), 1e-200)


def _one_period_earlier(laws: Ensemble, through_one_child: Floats) -> tuple[Floats, Floats]:
    """Return the chance that a line lasts, given that of lasting through each child; and the drag."""
    m = np.maximum(laws.mean, _TINY)
    chance = np.maximum(through_one_child, _LEAST_CHANCE)
    lasts = np.maximum(1 - laws.pgf(1 - chance), _TINY)
    drag = np.maximum(np.log(m * chance / lasts), 0) * through_one_child / chance
    return np.minimum(m * through_one_child * np.exp(-drag), 1), drag


def _log_m(laws: Ensemble) -> Floats:
    return np.log(np.maximum(laws.mean, _TINY))
