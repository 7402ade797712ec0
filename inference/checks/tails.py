"""Whether confidence that m is below 1 rests on the thin tail of the prior's laws."""

import numpy as np

from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.checks.identification import profile_likelihood
from gwbayes.inference.exact.grid import draw_from_grid
from gwbayes.models.laws.ensembles import Ensemble, GammaPoisson
from gwbayes.models.observation.observation_model import log_likelihood_terms
from gwbayes.models.priors import NegativeBinomial

_CONFIDENT = 0.05  # A fit is confident of a fall if its P(m > 1) is below this.
# The rival's P(m > 1) matters once it is this large, and this many times the fit's own.
_LEAST_RIVAL = 0.03
_RIVAL_FACTOR = 3
# Differences in log-likelihood.
_RULED_OUT = 6.0
_AS_WELL = 2.0
_RIVAL_DRAWS = 4_000
_COMPARED_DRAWS = 50


def heavier_tail(sufficient: SufficientStatistics, laws: Ensemble) -> float | None:
    """Return P(m > 1) under `NegativeBinomial`, if that fits as well as the posterior's `laws` and is far less sure.

    A few large clusters can carry most of the transmission and yet be absent from a small sample. Only a prior that
    has such laws leaves room for them.
    """
    own_chance = float(np.mean(laws.supercritical))
    if not sufficient.reduced or own_chance >= _CONFIDENT:
        return None
    at_one, at_best = profile_likelihood(sufficient, np.array([1.0, np.median(laws.mean)]))
    growth_is_possible = at_one > at_best - _RULED_OUT
    if not growth_is_possible:
        return None
    rivals = _negative_binomial_posterior(sufficient)
    if rivals is None:
        return None
    rival_chance = float(np.mean(rivals.supercritical))
    # Past a half, the data themselves point to growth, and it is the prior's weight that decides and not its tail.
    if not max(_LEAST_RIVAL, _RIVAL_FACTOR * own_chance) <= rival_chance < 0.5:
        return None
    fits_as_well = (
        _mean_log_likelihood(rivals, sufficient) > _mean_log_likelihood(laws, sufficient) - _AS_WELL
    )
    return rival_chance if fits_as_well else None


def _negative_binomial_posterior(sufficient: SufficientStatistics) -> GammaPoisson | None:
    drawn = draw_from_grid(np.random.default_rng(0), NegativeBinomial(), sufficient, (1, _RIVAL_DRAWS))
    if drawn is None:
        return None
    variables, _ = drawn
    return GammaPoisson(variables["m"].ravel(), variables["dispersion"].ravel())


def _mean_log_likelihood(laws: Ensemble, sufficient: SufficientStatistics) -> float:
    evenly_spaced = np.linspace(0, len(laws) - 1, _COMPARED_DRAWS).astype(int)
    return float(np.mean(log_likelihood_terms(laws.take(evenly_spaced), sufficient).total))
