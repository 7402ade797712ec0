"""An offspring law inside a PyMC model: what a prior hands to the observation models."""

from gwbayes.models.distributions.model_laws.gamma_poisson_law import GammaPoissonLaw
from gwbayes.models.distributions.model_laws.model_law import ModelLaw, add_variables
from gwbayes.models.distributions.model_laws.weights_law import MixtureLaw, WeightsLaw, keeps_counts

__all__ = ["GammaPoissonLaw", "MixtureLaw", "ModelLaw", "WeightsLaw", "add_variables", "keeps_counts"]
