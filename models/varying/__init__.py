"""How the offspring law changes, over time or between groups: one file for each way."""

from gwbayes.models.varying.constant import Constant
from gwbayes.models.varying.custom import Custom
from gwbayes.models.varying.groups import Groups
from gwbayes.models.varying.steps import Steps
from gwbayes.models.varying.walk import Walk

__all__ = ["Constant", "Custom", "Groups", "Steps", "Walk"]
