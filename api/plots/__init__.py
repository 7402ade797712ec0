"""Plots of a fit and of the answers drawn from it. Each takes and returns Matplotlib axes."""

from gwbayes.plots.criticality import m, q
from gwbayes.plots.diagnostics import rank, trace
from gwbayes.plots.early import early_detection
from gwbayes.plots.effects_and_types import effects, matrix
from gwbayes.plots.fans import forecast, nowcast, what_if
from gwbayes.plots.forest import forest
from gwbayes.plots.imputed_counts import imputed
from gwbayes.plots.missed_cases import detection_sensitivity, true_cases
from gwbayes.plots.offspring_law import offspring, rates, support_size
from gwbayes.plots.over_time import path
from gwbayes.plots.panels import overview
from gwbayes.plots.predictive_check import predictive
from gwbayes.plots.questions import (
    chain_length,
    control,
    control_effort,
    final_size,
    outbreak_over,
    superspreading,
)

__all__ = [
    "chain_length",
    "control",
    "control_effort",
    "detection_sensitivity",
    "early_detection",
    "effects",
    "final_size",
    "forecast",
    "forest",
    "imputed",
    "m",
    "matrix",
    "nowcast",
    "offspring",
    "outbreak_over",
    "overview",
    "path",
    "predictive",
    "q",
    "rank",
    "rates",
    "superspreading",
    "support_size",
    "trace",
    "true_cases",
    "what_if",
]
