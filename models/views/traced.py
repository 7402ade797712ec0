"""Cases whose offspring were each counted."""

import numpy as np

from gwbayes.models.distributions.model_laws import ModelLaw
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.views.replicates import CASE_OFFSPRING, Replicated, new_cases
from gwbayes.models.views.view import Terms, View


class Traced(View):
    """A case with j offspring has the likelihood pi_j."""

    @property
    def applies(self) -> bool:
        return bool(self.evidence.traced.any())

    def observe(self, law: ModelLaw, store_counts: bool | None) -> None:
        law.traced("traced", self.evidence.traced)

    def terms(self, laws: Ensemble) -> Terms:
        offspring = np.flatnonzero(self.evidence.traced)
        return Terms(laws.log_pmf(offspring), self.evidence.traced[offspring])

    def replicates(self, rng: np.random.Generator, laws: Ensemble) -> dict[str, Replicated]:
        return {CASE_OFFSPRING: new_cases(rng, laws, self.evidence.traced)}
