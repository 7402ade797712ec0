"""Priors on the offspring law. Each is a plain value until `build_model` or `fit` turns it into PyMC."""

from gwbayes.models.priors import *  # noqa: F403
from gwbayes.models.priors import __all__ as __all__
