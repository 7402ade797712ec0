"""The step methods, which join the chains to PyMC. Importing this package lets `pm.sample` choose them."""

from pymc.step_methods import STEP_METHODS

from gwbayes.inference.steps.estimator_step import EstimatorStep
from gwbayes.inference.steps.imputation_step import AcceptRejectStep, ImputationStep
from gwbayes.inference.steps.unseen_step import UnseenStep

# Of two that are equally apt, the first is chosen. Ours are apt only for our variables, and for those we marked.
STEP_METHODS[:0] = [EstimatorStep, ImputationStep, UnseenStep]

__all__ = ["AcceptRejectStep", "EstimatorStep", "ImputationStep"]
