"""Simulation-based calibration (Talts et al. 2018), for the tests and for benchmarks/calibration.py.

Draw the parameters from the prior, and data from the parameters. If the sampler is right, the rank of each true value
among its posterior draws is uniform. A rule that looks at the data alone may set data sets aside without disturbing
that.

A *design* simulates data from a given truth. An *experiment* draws the truth for a design, and says which quantities
are ranked. `calibration_ranks` is the loop that repeats any experiment.
"""

from sbc.by_day import ByDay
from sbc.by_generation import ByGeneration
from sbc.daily_designs import Outbreak, Surveillance
from sbc.generation_designs import Chains, Grouped, Mixed, Totals, Traced, Unmarked
from sbc.missed_designs import Missing
from sbc.ranks import Experiment, calibration_ranks, uniformity_p_value
from sbc.shared_paths import SharedPaths
from sbc.stream_designs import WithDeaths
from sbc.structured import Structured
from sbc.structured_designs import (
    TypedGenerations,
    dated_regression,
    generation_regression,
    traced_regression,
    typed_cases,
)

__all__ = [
    "ByDay",
    "ByGeneration",
    "Chains",
    "Experiment",
    "Grouped",
    "Missing",
    "Mixed",
    "Outbreak",
    "SharedPaths",
    "Structured",
    "Surveillance",
    "Totals",
    "Traced",
    "TypedGenerations",
    "Unmarked",
    "WithDeaths",
    "calibration_ranks",
    "dated_regression",
    "generation_regression",
    "traced_regression",
    "typed_cases",
    "uniformity_p_value",
]
