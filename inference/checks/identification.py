"""Whether chains that were selected by their size can tell m at all."""

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.models.laws.ensembles import GammaPoisson
from gwbayes.models.observation.observation_model import log_likelihood_terms

FACTOR = 5
_DROP = 3.3  # In log-likelihood: the edge of a 99% profile interval.
_DISPERSIONS = np.logspace(-5, 2, 71)


def is_unidentified(sufficient: SufficientStatistics, m: Floats) -> bool:
    """Return whether a negative binomial law with a `FACTOR` times lower mean fits about as well as the draws of `m`.

    Without the chains of one case, lowering m and the dispersion together leaves the larger chains almost as they
    were. The likelihood then has a ridge that runs down to m = 0, and only the prior ends it.
    """
    selected_by_size = sufficient.pair_thresholds.any() or sufficient.unfinished_thresholds.any()
    if not selected_by_size:
        return False
    typical_means = np.quantile(m, [0.1, 0.3, 0.5, 0.7, 0.9])
    lower_mean = np.median(m) / FACTOR
    profile = profile_likelihood(sufficient, np.append(typical_means, lower_mean))
    at_lower_mean = profile[-1]
    return bool(at_lower_mean > profile.max() - _DROP)


def profile_likelihood(sufficient: SufficientStatistics, means: Floats) -> Floats:
    """Return the log-likelihood of the best negative binomial law with each of these means."""
    mean_grid, dispersion_grid = np.meshgrid(means, _DISPERSIONS, indexing="ij")
    laws = GammaPoisson(mean_grid.ravel(), dispersion_grid.ravel())
    with np.errstate(all="ignore"):
        log_likelihood = log_likelihood_terms(laws, sufficient).total
        return np.nanmax(log_likelihood.reshape(mean_grid.shape), axis=1)
