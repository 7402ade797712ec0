"""How the offspring law changes, over time, between groups or with covariates: one file for each way."""

from gwbayes.models.varying.constant import Constant
from gwbayes.models.varying.crowding import Crowding
from gwbayes.models.varying.custom import Custom
from gwbayes.models.varying.groups import Groups
from gwbayes.models.varying.independent import Independent
from gwbayes.models.varying.regression import Regression
from gwbayes.models.varying.steps import Steps
from gwbayes.models.varying.sum import Sum as Sum  # What + makes.
from gwbayes.models.varying.walk import Walk
from gwbayes.models.varying.waves import Waves

__all__ = ["Constant", "Crowding", "Custom", "Groups", "Independent", "Regression", "Steps", "Walk", "Waves"]
