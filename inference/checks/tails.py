"""Whether confidence that m is below 1 rests on the thin tail of the prior's laws."""

import numpy as np

from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.checks.identification import profile_likelihood
from gwbayes.inference.exact.grid import draw_from_grid
from gwbayes.models.laws.ensembles import Ensemble, GammaPoisson
from gwbayes.models.observation.observation_model import log_likelihood_terms
from gwbayes.models.priors import NegativeBinomial

_CONFIDENT = 0.05
_LEAST, _FACTOR = 0.03, 3  # P(m > 1) matters once it is this large, and this much larger.
_RULED_OUT, _AS_WELL = 6.0, 2.0  # In log-likelihood.
_DRAWS, _COMPARED = 4_000, 50


def heavier_tail(sufficient: SufficientStatistics, laws: Ensemble) -> float | None:
    """P(m > 1) under `NegativeBinomial`, if that fits as well as the posterior's `laws` and is far less sure.

    A few large clusters can carry most of the transmission and yet be absent from a small sample. Only a prior that
    has such laws leaves room for them.
    """
    chance = float(np.mean(laws.supercritical))
    if not sufficient.reduced or chance >= _CONFIDENT:
        return None
    at_one, at_best = profile_likelihood(sufficient, np.array([1.0, np.median(laws.mean)]))
    if not at_one > at_best - _RULED_OUT:
        return None
    if (
        drawn := draw_from_grid(np.random.default_rng(0), NegativeBinomial(), sufficient, (1, _DRAWS))
    ) is None:
        return None
    rivals = GammaPoisson(drawn[0]["m"].ravel(), drawn[0]["dispersion"].ravel())
    rival = float(np.mean(rivals.supercritical))
    # Past a half, the data themselves point to growth, and it is the prior's weight that decides and not its tail.
    if not max(_LEAST, _FACTOR * chance) <= rival < 0.5:
        return None

    def fit(some: Ensemble) -> float:
        spread = np.linspace(0, len(some) - 1, _COMPARED).astype(int)
        return float(np.mean(log_likelihood_terms(some.take(spread), sufficient).total))

    return rival if fit(rivals) > fit(laws) - _AS_WELL else None
