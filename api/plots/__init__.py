"""Plots of a fit and of the answers drawn from it. Each takes and returns Matplotlib axes."""

from gwbayes.plots.criticality import m, q
from gwbayes.plots.diagnostics import rank, trace
from gwbayes.plots.early_estimates import early_detection
from gwbayes.plots.ending import control, control_effort, outbreak_over
from gwbayes.plots.forecasts import forecast, nowcast, reporting_delay, what_if
from gwbayes.plots.forest import effects, forest
from gwbayes.plots.imputed_counts import imputed
from gwbayes.plots.missed_cases import detection_sensitivity, true_cases
from gwbayes.plots.next_generation import matrix
from gwbayes.plots.offspring_law import offspring, rates, support_size
from gwbayes.plots.over_time import path
from gwbayes.plots.panels import overview
from gwbayes.plots.predictive_check import predictive
from gwbayes.plots.spread import chain_length, final_size, superspreading
from gwbayes.plots.stream_ratios import streams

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
    "reporting_delay",
    "streams",
    "superspreading",
    "support_size",
    "trace",
    "true_cases",
    "what_if",
]
