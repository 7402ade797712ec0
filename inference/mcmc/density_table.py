"""Any prior on a positive number, tabulated so that a kernel can evaluate it."""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.models.compiled import compiled
from gwbayes.models.distributions.parameter_priors import ParameterPrior

_REACH, _CELL = 7.0, 0.002


class DensityTable(NamedTuple):
    """The log density of a number's log, at centre + scale sinh(x) for evenly spaced x. So any prior is compiled."""

    centre: float
    scale: float
    log_densities: Floats

    @classmethod
    def of(cls, prior: ParameterPrior) -> "DensityTable":
        """Tabulate the density of the log of a number that has `prior`."""
        low, centre, high = np.log(
            np.quantile(prior.draw(np.random.default_rng(0), 2_000), [0.16, 0.5, 0.84])
        )
        centre, scale = (centre, max(high - low, 1e-9) / 2) if high - low < 6 else (0.0, 1.0)
        logs = centre + scale * np.sinh(np.arange(-_REACH, _REACH, _CELL))
        with np.errstate(all="ignore"):
            log_densities = prior.log_density(logs.clip(-60, 60))
        return cls(
            float(centre),
            float(scale),
            np.where(np.isfinite(log_densities) & (abs(logs) < 60), log_densities, -np.inf),
        )

    def likely(self, value: float) -> float:
        """`value`, or the centre if the prior all but rules that out."""
        return value if look_up(self, value)[0] > self.log_densities.max() - 30 else self.centre


@compiled
def look_up(table: DensityTable, value: float) -> tuple[float, float]:
    """The tabulated log density at `value`, by linear interpolation; and its slope."""
    whitened = (value - table.centre) / table.scale
    place = (math.asinh(whitened) + _REACH) / _CELL
    if not 0 <= place < len(table.log_densities) - 1:
        return -np.inf, 0.0
    left, right = table.log_densities[int(place)], table.log_densities[int(place) + 1]
    if min(left, right) == -np.inf:
        return -np.inf, 0.0
    slope = (right - left) / (_CELL * table.scale * np.sqrt(1 + whitened**2))
    return left + (right - left) * (place - int(place)), slope
