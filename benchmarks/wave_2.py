"""Sardinia's second wave, its exact posterior under the paper's DP, and how draws of pi are judged against that."""

import json
from pathlib import Path
from typing import NamedTuple

import arviz as az
import numpy as np
import xarray as xr

from gwbayes.data.checks import Floats
from gwbayes.models.laws.ensembles import Tabulated

_REFERENCE = Path(__file__).parents[1] / "tests/reference/exact_posteriors.json"
_EXACT = json.loads(_REFERENCE.read_text())["sardinia-2-dp"]
WAVE_2 = _EXACT["totals"]
EXACT_PI = np.array(_EXACT["pi_mean"])
PAPERS_K = 10
LEAST_JUDGED = 0.01  # A weight that is smaller than this is not judged.


class Mixing(NamedTuple):
    """The largest R-hat and the smallest bulk ESS of some quantities."""

    rhat: float
    ess: float


def worst_mixing(pi: Floats, mean_pi: Floats) -> Mixing:
    """Judge draws of pi, by chain and draw, on m, q, the variance and each weight whose mean is large enough."""
    chains, draws, weights = pi.shape
    laws = Tabulated(pi.reshape(-1, weights))
    judged_weights = laws.pi[:, mean_pi > LEAST_JUDGED]
    quantities = np.column_stack([laws.mean, laws.extinction(), laws.variance, judged_weights])
    dataset = xr.Dataset({"value": (("chain", "draw", "quantity"), quantities.reshape(chains, draws, -1))})
    return Mixing(float(az.rhat(dataset)["value"].max()), float(az.ess(dataset)["value"].min()))
