"""Cases whose offspring were each counted."""

from dataclasses import dataclass

import numpy as np

from gwbayes.data.checks import Ints
from gwbayes.models.distributions.model_laws import ModelLaw
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.observation.observation_model import ObservationModel, Terms
from gwbayes.models.observation.replicates import CASE_OFFSPRING, TRACED_CASE, Replicated, new_cases


class Traced(ObservationModel):
    """A case with j offspring has the likelihood pi_j."""

    @property
    def applies(self) -> bool:
        return bool(self.sufficient.traced.any())

    def observe(self, law: ModelLaw, store_counts: bool | None) -> None:
        law.traced("traced", self.sufficient.traced)

    def terms(self, laws: Ensemble) -> Terms:
        offspring = np.flatnonzero(self.sufficient.traced)
        return Terms(laws.log_pmf(offspring), self.sufficient.traced[offspring])

    def replicates(self, rng: np.random.Generator, laws: Ensemble) -> dict[str, Replicated]:
        return {CASE_OFFSPRING: new_cases(rng, laws, self.sufficient.traced)}


@dataclass(frozen=True)
class EachCase:
    """The same likelihood in one variable, where each case has a law of its own."""

    offspring: Ints

    def observe(self, law: ModelLaw, store_counts: bool | None) -> None:
        law.cases(CASE_OFFSPRING, self.offspring, TRACED_CASE)
