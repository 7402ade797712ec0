"""Generations and finished chains, of which only the sum of the offspring was seen."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from gwbayes.models.distributions.model_laws import ModelLaw
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.laws.recorded_chains import RecordedChains
from gwbayes.models.views.replicates import CHAIN_SIZE, Replicated, new_chains, new_children
from gwbayes.models.views.view import Terms, View


class Summed(View):
    """A pair has the likelihood P(its parents have its children). An empty generation is no observation."""

    @property
    def applies(self) -> bool:
        return len(self.evidence.parents) > 0

    def observe(self, law: ModelLaw, store_counts: bool | None) -> None:
        evidence = self.evidence
        pm.modelcontext(None).add_coord("generation", range(len(evidence.parents)))
        if evidence.index_cases.any():
            pm.Potential("chain_ends", pt.sum(evidence.log_constant))
        law.children(pm.Data("parents", evidence.parents, dims="generation"), evidence.children, store_counts)

    def terms(self, laws: Ensemble) -> Terms:
        """A chain that had to reach a size to be seen is given that it did."""
        evidence, seen = self.evidence, self.evidence.parents > 0
        rows = [evidence.parents, evidence.children, evidence.index_cases, evidence.pair_thresholds]
        distinct, first, order = np.unique(
            np.array(rows)[:, seen], axis=1, return_index=True, return_inverse=True
        )
        parents, children, index_cases, thresholds = distinct
        if not seen.any():
            return Terms(np.zeros((len(laws), 0)), parents)
        values = laws.log_children(parents, children) + evidence.log_constant[seen][first]
        for start in np.unique(index_cases[thresholds > 0]):
            chains = index_cases == start
            values[:, chains] -= laws.log_reach(start, thresholds[chains])
        return Terms(values, np.bincount(order.ravel()), order.ravel())

    def replicates(self, rng: np.random.Generator, laws: Ensemble) -> dict[str, Replicated]:
        """A chain's own parents are part of its outcome, so it is drawn whole."""
        evidence, ended = self.evidence, self.evidence.index_cases > 0
        children = new_children(rng, laws, evidence.parents * ~ended)
        found = {"children": Replicated(evidence.children, children)}
        if ended.any():
            found[CHAIN_SIZE] = new_chains(rng, RecordedChains(laws), evidence.only_pairs(ended))
            children[:, ended] = found[CHAIN_SIZE].values - evidence.index_cases[ended]
        return found
