"""The parameters of a learned Dirichlet process, as one vector: theta = (log a, log base mean, log rate_cv).

The base is a negative binomial, and rate_cv = 1 / sqrt(its dispersion).
"""

from collections.abc import Mapping

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.inference.mcmc.sampler import Values
from gwbayes.models.distributions.parameter_priors import LOG_MEAN_SD, RATE_CV_MEAN
from gwbayes.models.priors.learned_dp import LearnedDP

THETA_NAMES = ("a", "base_mean", "rate_cv")
THETA_SIZE = len(THETA_NAMES)


def hyperprior_of(prior: LearnedDP) -> Floats:
    """Return the parameters of the prior on theta, as `log_collapsed` takes them."""
    return np.array([prior.a_shape, prior.a_rate, LOG_MEAN_SD, RATE_CV_MEAN])


def starting_theta(rng: np.random.Generator, prior: LearnedDP) -> Floats:
    """Draw a theta to start from, so that chains start far apart."""
    centre = np.array([np.log(prior.a_shape / prior.a_rate), 0, 0])
    return centre + rng.uniform([-4, -1, -1], [2, 1, 1])


def take_theta(theta: Floats, given: Mapping[str, Floats]) -> None:
    """Put into theta the initial values that a user gave."""
    for i, name in enumerate(THETA_NAMES):
        if name in given:
            theta[i] = np.log(given[name])


def theta_values(theta: Floats) -> Values:
    """Return the posterior's variables, given theta on the first axis."""
    a, mean, rate_cv = np.exp(theta)
    return {"a": a, "base_mean": mean, "rate_cv": rate_cv, "base_dispersion": rate_cv**-2}
