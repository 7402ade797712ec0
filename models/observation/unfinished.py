"""Chains that are only known to have reached a size, and the selection of chains by their size."""

import numpy as np
import pymc as pm

from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.models.distributions.model_laws import ModelLaw
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.observation.observation_model import ObservationModel, Terms
from gwbayes.models.observation.recorded_chains import RecordedChains
from gwbayes.models.observation.replicates import CHAIN_SIZE, Replicated, new_chains


class Unfinished(ObservationModel):
    """Such a chain has the likelihood P(reach its size). In a model, one term holds every chain's selection too."""

    @property
    def applies(self) -> bool:
        return self.sufficient.selected

    def observe(self, law: ModelLaw, store_counts: bool | None) -> None:
        pm.Potential("reach", law.log_reach(self.sufficient.reach_factors()))

    def terms(self, laws: Ensemble) -> Terms:
        rows = np.column_stack([self.sufficient.unfinished, self.sufficient.unfinished_thresholds])
        distinct, order = np.unique(rows, axis=0, return_inverse=True)
        values = np.zeros((len(laws), len(distinct)))
        for start in np.unique(distinct[:, 0]):
            chains = distinct[:, 0] == start
            reached, seen = np.split(laws.log_reach(start, distinct[chains, 1:].T.ravel()), 2, axis=1)
            values[:, chains] = reached - seen
        return Terms(values, np.bincount(order.ravel()), order.ravel())

    def replicates(self, rng: np.random.Generator, laws: Ensemble) -> dict[str, Replicated]:
        if not len(self.sufficient.unfinished):
            return {}
        going = SufficientStatistics(
            unfinished=self.sufficient.unfinished, unfinished_thresholds=self.sufficient.unfinished_thresholds
        )
        return {CHAIN_SIZE: new_chains(rng, RecordedChains(laws), going)}
