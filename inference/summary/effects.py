"""The effects of a regression, as ratios."""

from dataclasses import dataclass

import numpy as np

from gwbayes.inference.posterior import Posterior
from gwbayes.inference.summary.estimate import Estimate
from gwbayes.models.laws.ensembles import Tabulated
from gwbayes.models.varying.regression import EFFECT, BoundRegression


@dataclass(frozen=True)
class Effect:
    """What goes with one unit more of a term, in the column's own units.

    Attributes
    ----------
    ratio
        exp(effect). It is the ratio of m; or for a Dirichlet or DP law, that of the odds of each further offspring.
    mean_ratio
        For such a law, the ratio of m between a shift of the effect and one of 0. Otherwise None.
    p_above_one
        The chance that both are above 1.
    binary
        Whether the term is only 0 or 1.
    """

    ratio: Estimate
    mean_ratio: Estimate | None
    p_above_one: float
    binary: bool


def effects_of(posterior: Posterior, interval: float) -> dict[str, Effect] | None:
    """By term; None unless the fit is a regression."""
    if not isinstance(varying := posterior.varying, BoundRegression):
        return None
    reference, design, found = posterior.reference, varying.design, {}
    for term, effect, binary in zip(design.terms, posterior.draws[EFFECT].T, design.binary, strict=True):
        means = None
        if isinstance(reference, Tabulated):
            means = Estimate.of(reference.shifted(effect).mean / np.maximum(reference.mean, 1e-100), interval)
        ratio = Estimate.of(np.exp(effect.clip(-100, 100)), interval)
        found[term] = Effect(ratio, means, float(np.mean(effect > 0)), bool(binary))
    return found
