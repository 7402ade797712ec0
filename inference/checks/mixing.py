"""How well Markov chains have mixed, as ArviZ measures it."""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats

LEAST_DRAWS = 4  # In each chain. ArviZ measures nothing with fewer.


class Mixing(NamedTuple):
    """The rank-normalised split R-hat and the bulk ESS of one quantity (Vehtari et al. 2021)."""

    rhat: float
    ess: float


def rhat_and_ess(draws: Floats) -> Mixing:
    """Measure an array with shape (chains, draws). A measure is NaN where the draws cannot give it."""
    import arviz as az

    chains, length = draws.shape
    # ArviZ would log a warning about each of these cases before it returned NaN.
    if length < LEAST_DRAWS or np.isnan(draws).any():
        return Mixing(math.nan, math.nan)
    with np.errstate(all="ignore"):
        ess = float(az.ess(draws, method="bulk"))
        if chains == 1:
            return Mixing(math.nan, ess)
        return Mixing(float(az.rhat(draws, method="rank")), ess)
