"""An independence proposal for theta (Tierney 1994), fitted to the tuning draws."""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.models.compiled import compiled
from gwbayes.models.distributions.log_dirichlet import draw_log_gamma

_FREEDOM = 6.0


class FittedProposal(NamedTuple):
    """A Student's t that is near the posterior of theta: its centre, and a lower triangular root of its scale."""

    centre: Floats
    root: Floats

    @classmethod
    def of(cls, thetas: Floats) -> "FittedProposal":
        """A proposal wider than these draws, as a chain sticks in the tails; the more so if they are few."""
        root = 1.25 * np.linalg.cholesky(np.cov(thetas.T) + 4 / len(thetas) * np.eye(3))
        return cls(thetas.mean(axis=0), root.astype(float, order="C"))


@compiled
def log_fitted(fitted: FittedProposal, theta: Floats) -> float:
    """The log density of the fitted proposal at `theta`, up to a constant."""
    whitened, square = np.empty(3), 0.0
    for i in range(3):
        whitened[i] = theta[i] - fitted.centre[i]
        for j in range(i):
            whitened[i] -= fitted.root[i, j] * whitened[j]
        whitened[i] /= fitted.root[i, i]
        square += whitened[i] ** 2
    return -0.5 * (_FREEDOM + 3) * np.log1p(square / _FREEDOM)


@compiled
def draw_fitted(rng: np.random.Generator, fitted: FittedProposal) -> Floats:
    """A theta from the fitted proposal."""
    stretch = np.sqrt(0.5 * _FREEDOM / np.exp(draw_log_gamma(rng, np.log(0.5 * _FREEDOM))))
    theta = fitted.centre.copy()
    for j in range(3):
        white = stretch * rng.standard_normal()
        for i in range(j, 3):
            theta[i] += fitted.root[i, j] * white
    return theta
