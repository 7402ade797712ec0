"""Many offspring laws at once, such as the draws of a posterior.

Every question that gwbayes answers is put to an ensemble, so it is written once for all estimators. A plain
law is an ensemble of one. Arrays have the draws on their first axis.
"""

from gwbayes.models.laws.ensembles.ensemble import Ensemble
from gwbayes.models.laws.ensembles.gamma_poisson import GammaPoisson
from gwbayes.models.laws.ensembles.mixtures import GammaPoissonMixture, PoissonMixture
from gwbayes.models.laws.ensembles.tabulated import Tabulated

__all__ = ["Ensemble", "GammaPoisson", "GammaPoissonMixture", "PoissonMixture", "Tabulated"]
