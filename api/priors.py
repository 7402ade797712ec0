"""Priors on the offspring law. Each is a plain value until `build_model` or `fit` turns it into PyMC."""

from gwbayes.models.estimators import *  # noqa: F403
from gwbayes.models.estimators import __all__ as __all__
