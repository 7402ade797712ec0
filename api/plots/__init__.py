"""Plots of a fit and of the answers drawn from it. Each takes and returns Matplotlib axes."""

from gwbayes.plots.checks import predictive
from gwbayes.plots.criticality import m, q
from gwbayes.plots.early import early_detection
from gwbayes.plots.imputation import imputed
from gwbayes.plots.offspring_law import offspring, rates, support_size
from gwbayes.plots.panels import overview

__all__ = [
    "early_detection",
    "imputed",
    "m",
    "offspring",
    "overview",
    "predictive",
    "q",
    "rates",
    "support_size",
]
