"""The priors on the offspring law. Each is a frozen value, in one file with the PyMC model that it builds."""

from gwbayes.models.priors.dirichlet import Dirichlet
from gwbayes.models.priors.dirichlet_process import DirichletProcess
from gwbayes.models.priors.dp_mixture import DPMixture
from gwbayes.models.priors.geometric import Geometric
from gwbayes.models.priors.heyde import Heyde
from gwbayes.models.priors.learned_dp import LearnedDP
from gwbayes.models.priors.negative_binomial import NegativeBinomial
from gwbayes.models.priors.poisson import Poisson
from gwbayes.models.priors.prior import Prior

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
