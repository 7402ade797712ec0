"""Whether the offspring law is the same at all times and in all groups. Give one to `fit` as ``varying=``."""

from gwbayes.models.varying import *  # noqa: F403
from gwbayes.models.varying import __all__ as __all__
