"""An independence proposal for theta (Tierney 1994), fitted to the tuning draws."""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.inference.imputation.theta import THETA_SIZE
from gwbayes.models.compiled import compiled
from gwbayes.models.distributions.log_dirichlet import draw_log_gamma

_FREEDOM = 6.0


class FittedProposal(NamedTuple):
    """A Student's t that is near the posterior of theta: its centre, and a lower triangular root of its scale."""

    centre: Floats
    root: Floats

    @classmethod
    def of(cls, thetas: Floats) -> "FittedProposal":
        """Return a proposal wider than these draws, as a chain sticks in the tails; the more so if they are few."""
        covariance = np.cov(thetas.T) + 4 / len(thetas) * np.eye(THETA_SIZE)
        root = 1.25 * np.linalg.cholesky(covariance)
        return cls(thetas.mean(axis=0), root.astype(float, order="C"))


@compiled
def log_fitted(fitted: FittedProposal, theta: Floats) -> float:
    """Return the log density of the fitted proposal at `theta`, up to a constant."""
    whitened = np.empty(THETA_SIZE)
    square = 0.0
    for i in range(THETA_SIZE):
        whitened[i] = theta[i] - fitted.centre[i]
        for j in range(i):
            whitened[i] -= fitted.root[i, j] * whitened[j]
        whitened[i] /= fitted.root[i, i]
        square += whitened[i] ** 2
    return -0.5 * (_FREEDOM + THETA_SIZE) * np.log1p(square / _FREEDOM)


@compiled
def draw_fitted(rng: np.random.Generator, fitted: FittedProposal) -> Floats:
    """Draw a theta from the fitted proposal."""
    gamma = np.exp(draw_log_gamma(rng, np.log(0.5 * _FREEDOM)))
    stretch = np.sqrt(0.5 * _FREEDOM / gamma)
    theta = fitted.centre.copy()
    for j in range(THETA_SIZE):
        whitened = stretch * rng.standard_normal()
        for i in range(j, THETA_SIZE):
            theta[i] += fitted.root[i, j] * whitened
    return theta
