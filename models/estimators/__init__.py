"""One file for each estimator: its prior, as a frozen value, and the PyMC model that it builds."""

from gwbayes.models.estimators.dirichlet import Dirichlet
from gwbayes.models.estimators.dirichlet_process import DirichletProcess
from gwbayes.models.estimators.dp_mixture import DPMixture
from gwbayes.models.estimators.geometric import Geometric
from gwbayes.models.estimators.heyde import Heyde
from gwbayes.models.estimators.learned_dp import LearnedDP
from gwbayes.models.estimators.negative_binomial import NegativeBinomial
from gwbayes.models.estimators.poisson import Poisson
from gwbayes.models.estimators.prior import Prior

__all__ = [
    "DPMixture",
    "Dirichlet",
    "DirichletProcess",
    "Geometric",
    "Heyde",
    "LearnedDP",
    "NegativeBinomial",
    "Poisson",
    "Prior",
]
