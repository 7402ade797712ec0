"""Whether the offspring law is the same at all times and in all groups. Give one to `fit` as ``varying=``."""

from gwbayes.models.predictors import *  # noqa: F403
from gwbayes.models.predictors import __all__ as __all__
