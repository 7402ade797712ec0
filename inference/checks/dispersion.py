"""A predictive check of whether the data are more uneven than the prior can explain."""

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.evidence import Evidence
from gwbayes.models.estimators import Prior
from gwbayes.models.laws.ensembles import Ensemble

_REPLICATES = 500
_MOST_UNITS = 200
_LEAST_ALIVE = 0.25


def dispersion_p_value(evidence: Evidence, prior: Prior, posterior: Ensemble) -> float | None:
    """The chance that replicated data have as large a variance-to-mean ratio; None if there is too little data.

    It is the smaller of the prior and the posterior predictive chance. A DP's posterior copies traced cases,
    so only its prior can be caught out; a parametric prior is vague about m, so only its posterior can.
    Chain sizes take no part.
    """
    rng = np.random.default_rng(0)
    generations = np.flatnonzero((evidence.index_cases == 0) & (evidence.parents > 0))[:_MOST_UNITS]
    traced = evidence.traced
    if traced.sum() > _MOST_UNITS:
        traced = rng.multinomial(_MOST_UNITS, traced / traced.sum())
    offspring = np.repeat(np.arange(len(traced)), traced)
    parents = np.concatenate([np.ones_like(offspring), evidence.parents[generations]])
    children = np.concatenate([offspring, evidence.children[generations]])
    if len(parents) < 3 or not children.any():
        return None
    observed = _dispersion_index(parents, children[:, None])
    chances = []
    for laws in prior.draw(rng, _REPLICATES), posterior.take(rng.integers(len(posterior), size=_REPLICATES)):
        if laws is not None:
            replicates = laws.draw_children(rng, np.repeat(parents[:, None], _REPLICATES, axis=1))
            # A vague prior gives mostly data with no children at all, which say nothing about their unevenness.
            if replicates.any(axis=0).mean() > _LEAST_ALIVE:
                chances.append(
                    np.mean(_dispersion_index(parents, replicates.astype(float)) >= observed - 1e-9)
                )
    return float(min(chances)) if chances else None


def _dispersion_index(parents: Ints, children: Ints | Floats) -> Floats:
    """Pearson's statistic under Poisson offspring, per degree of freedom, for each column of `children`."""
    expected = np.outer(parents, children.sum(axis=0) / parents.sum())
    return ((children - expected) ** 2 / np.maximum(expected, 1e-300)).sum(axis=0) / (len(parents) - 1)
