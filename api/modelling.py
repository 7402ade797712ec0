"""The PyMC parts. They load together, so that whoever can build a model also has its step registered."""

from gwbayes.inference.building import build_model
from gwbayes.inference.steps import AcceptRejectStep, ImputationStep
from gwbayes.models.distributions.galton_watson import GaltonWatson, ImputedCounts
from gwbayes.models.distributions.operations import extinction_probability, support_size
from gwbayes.models.distributions.sticks import stick_breaking
from gwbayes.models.distributions.weights import DirichletWeights, DPWeights

__all__ = [
    "AcceptRejectStep",
    "DPWeights",
    "DirichletWeights",
    "GaltonWatson",
    "ImputationStep",
    "ImputedCounts",
    "build_model",
    "extinction_probability",
    "stick_breaking",
    "support_size",
]
