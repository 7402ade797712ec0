"""The effects of a regression, as ratios."""

from dataclasses import dataclass

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.summary.estimate import Estimate
from gwbayes.models.laws.ensembles import Ensemble, Tabulated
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
    """Return the effect of each term; None unless the fit is a regression."""
    varying = posterior.varying.part(BoundRegression)
    if varying is None:
        return None
    design = varying.design
    effects = {}
    for term, draws, binary in zip(design.terms, posterior.draws[EFFECT].T, design.binary, strict=True):
        effects[term] = Effect(
            ratio=Estimate.of(np.exp(draws.clip(-100, 100)), interval),
            mean_ratio=_mean_ratio(posterior.reference, draws, interval),
            p_above_one=float(np.mean(draws > 0)),
            binary=bool(binary),
        )
    return effects


def _mean_ratio(reference: Ensemble, effect: Floats, interval: float) -> Estimate | None:
    """Return the factor by which the effect multiplies the m of a tilted law; None for a parametric law."""
    if not isinstance(reference, Tabulated):
        return None
    return Estimate.of(reference.shifted(effect).mean / np.maximum(reference.mean, 1e-100), interval)
