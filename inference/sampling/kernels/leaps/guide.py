"""The law from which a leap draws a theta that is not nearby."""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.models.compiled import compiled
from gwbayes.models.distributions.log_dirichlet import draw_log_gamma

_FREEDOM = 6.0


class Guide(NamedTuple):
    """A Student's t that is near the posterior of theta: its centre, and a lower triangular root of its scale."""

    centre: Floats
    root: Floats

    @classmethod
    def of(cls, thetas: Floats) -> "Guide":
        """Wider than these draws, as the states that hold a chain lie in their tails; the more so if they are few."""
        root = 1.25 * np.linalg.cholesky(np.cov(thetas.T) + 4 / len(thetas) * np.eye(3))
        return cls(thetas.mean(axis=0), root.astype(float, order="C"))


@compiled
def log_guide(guide: Guide, theta: Floats) -> float:
    """Its log density, but for a constant."""
    scores, square = np.empty(3), 0.0
    for i in range(3):
        scores[i] = theta[i] - guide.centre[i]
        for j in range(i):
            scores[i] -= guide.root[i, j] * scores[j]
        scores[i] /= guide.root[i, i]
        square += scores[i] ** 2
    return -0.5 * (_FREEDOM + 3) * np.log1p(square / _FREEDOM)


@compiled
def draw_guide(rng: np.random.Generator, guide: Guide) -> Floats:
    """One theta."""
    stretch = np.sqrt(0.5 * _FREEDOM / np.exp(draw_log_gamma(rng, np.log(0.5 * _FREEDOM))))
    theta = guide.centre.copy()
    for j in range(3):
        score = stretch * rng.standard_normal()
        for i in range(j, 3):
            theta[i] += guide.root[i, j] * score
    return theta
