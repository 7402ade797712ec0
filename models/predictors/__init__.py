"""How the offspring law changes, over time, between groups or with covariates: one file for each way."""

from gwbayes.models.predictors.constant import Constant
from gwbayes.models.predictors.custom import Custom
from gwbayes.models.predictors.groups import Groups
from gwbayes.models.predictors.steps import Steps
from gwbayes.models.predictors.structured.regression import Regression
from gwbayes.models.predictors.walk import Walk
from gwbayes.models.predictors.waves import Waves

__all__ = ["Constant", "Custom", "Groups", "Regression", "Steps", "Walk", "Waves"]
