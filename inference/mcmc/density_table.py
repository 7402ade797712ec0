"""Any prior on a positive number, tabulated so that a kernel can evaluate it."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.models.compiled import compiled
from gwbayes.models.distributions.parameter_priors import ParameterPrior

# The table's x runs from -_REACH to _REACH, in steps of _CELL.
_REACH = 7.0
_CELL = 0.002
_LARGEST_LOG = 60
_VAGUE = (
    6  # A prior whose central 68% span more than this, in logs, says nothing of where to centre the table.
)


class DensityTable(NamedTuple):
    """The log density of a number's log, at centre + scale sinh(x) for evenly spaced x."""

    centre: float
    scale: float
    log_densities: Floats

    @classmethod
    def of(cls, prior: ParameterPrior) -> "DensityTable":
        """Tabulate the density of the log of a number that has `prior`."""
        return cls.of_function(prior.log_density, *_centre_and_scale(prior))

    @classmethod
    def of_function(
        cls, log_density: Callable[[Floats], Floats], centre: float, scale: float
    ) -> "DensityTable":
        """Tabulate a log density, most finely within `scale` of `centre`."""
        logs = centre + scale * np.sinh(np.arange(-_REACH, _REACH, _CELL))
        with np.errstate(all="ignore"):
            log_densities = log_density(logs.clip(-_LARGEST_LOG, _LARGEST_LOG))
        usable = np.isfinite(log_densities) & (abs(logs) < _LARGEST_LOG)
        return cls(centre, scale, np.where(usable, log_densities, -np.inf))

    def likely(self, value: float) -> float:
        """Return `value`, or the centre if the prior all but rules that out."""
        log_density, _ = look_up(self, value)
        return value if log_density > self.log_densities.max() - 30 else self.centre


def _centre_and_scale(prior: ParameterPrior) -> tuple[float, float]:
    """Return about the median and the sd of the log of a number that has `prior`."""
    draws = prior.draw(np.random.default_rng(0), 2_000)
    low, median, high = np.log(np.quantile(draws, [0.16, 0.5, 0.84]))
    if high - low < _VAGUE:
        return float(median), float(max(high - low, 1e-9) / 2)
    return 0.0, 1.0


@compiled
def look_up(table: DensityTable, value: float) -> tuple[float, float]:
    """Return the tabulated log density at `value`, by linear interpolation, and its slope."""
    whitened = (value - table.centre) / table.scale
    place = (math.asinh(whitened) + _REACH) / _CELL
    if not 0 <= place < len(table.log_densities) - 1:
        return -np.inf, 0.0
    cell = int(place)
    left = table.log_densities[cell]
    right = table.log_densities[cell + 1]
    if min(left, right) == -np.inf:
        return -np.inf, 0.0
    slope = (right - left) / (_CELL * table.scale * np.sqrt(1 + whitened**2))
    return left + (right - left) * (place - cell), slope
