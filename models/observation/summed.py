"""Generations and finished chains, of which only the sum of the offspring was seen."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from gwbayes.models.distributions.model_laws import ModelLaw
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.observation.observation_model import ObservationModel, Terms
from gwbayes.models.observation.recorded_chains import RecordedChains
from gwbayes.models.observation.replicates import CHAIN_SIZE, Replicated, new_chains, new_children
from gwbayes.models.processes.branching import PLAIN


class Summed(ObservationModel):
    """A pair has the likelihood P(its parents have its children). An empty generation is no observation."""

    @property
    def applies(self) -> bool:
        return len(self.sufficient.parents) > 0

    def observe(self, law: ModelLaw, store_counts: bool | None) -> None:
        sufficient = self.sufficient
        pm.modelcontext(None).add_coord("generation", range(len(sufficient.parents)))
        if sufficient.index_cases.any():
            pm.Potential("chain_ends", pt.sum(sufficient.log_constant))
        parents = pm.Data("parents", sufficient.parents, dims="generation")
        PLAIN.observe(law, parents, sufficient.children, {}, store_counts)

    def terms(self, laws: Ensemble) -> Terms:
        """A chain that had to reach a size to be seen is given that it did."""
        sufficient = self.sufficient
        seen = sufficient.parents > 0
        rows = np.array(
            [sufficient.parents, sufficient.children, sufficient.index_cases, sufficient.pair_thresholds]
        )
        distinct, first, order = np.unique(rows[:, seen], axis=1, return_index=True, return_inverse=True)
        parents, children, index_cases, thresholds = distinct
        if not seen.any():
            return Terms(np.zeros((len(laws), 0)), parents)
        values = laws.log_children(parents, children) + sufficient.log_constant[seen][first]
        for start in np.unique(index_cases[thresholds > 0]):
            chains = index_cases == start
            values[:, chains] -= laws.log_reach(start, thresholds[chains])
        return Terms(values, np.bincount(order.ravel()), order.ravel())

    def replicates(self, rng: np.random.Generator, laws: Ensemble) -> dict[str, Replicated]:
        """A chain's own parents are part of its outcome, so it is drawn whole."""
        sufficient = self.sufficient
        ended = sufficient.index_cases > 0
        children = new_children(rng, laws, sufficient.parents * ~ended)
        found = {"children": Replicated(sufficient.children, children)}
        if ended.any():
            found[CHAIN_SIZE] = new_chains(rng, RecordedChains(laws), sufficient.only_pairs(ended))
            children[:, ended] = found[CHAIN_SIZE].values - sufficient.index_cases[ended]
        return found
