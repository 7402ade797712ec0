"""The prior of log m at each node of a path. Node 0 is the reference law."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled
from gwbayes.models.estimators.parts.parameter_priors import ParameterPrior
from gwbayes.models.varying.path_prior import INDEPENDENT, WALK, PathPrior

_REACH, _CELL = 7.0, 0.002
_LEAST_CURVATURE = 0.3


class Table(NamedTuple):
    """The log density of a number's log, at centre + scale sinh(x) for evenly spaced x. So any prior is compiled."""

    centre: float
    scale: float
    heights: Floats

    @classmethod
    def of(cls, prior: ParameterPrior) -> "Table":
        """The table of `prior`."""
        low, centre, high = np.log(
            np.quantile(prior.draw(np.random.default_rng(0), 2_000), [0.16, 0.5, 0.84])
        )
        centre, scale = (centre, max(high - low, 1e-9) / 2) if high - low < 6 else (0.0, 1.0)
        logs = centre + scale * np.sinh(np.arange(-_REACH, _REACH, _CELL))
        with np.errstate(all="ignore"):
            heights = prior.log_density(logs.clip(-60, 60))
        return cls(
            float(centre), float(scale), np.where(np.isfinite(heights) & (abs(logs) < 60), heights, -np.inf)
        )

    def likely(self, value: float) -> float:
        """`value`, or the centre if the prior all but rules that out."""
        return value if look_up(self, value)[0] > self.heights.max() - 30 else self.centre


@compiled
def look_up(table: Table, value: float) -> tuple[float, float]:
    """The log density, and its slope."""
    score = (value - table.centre) / table.scale
    place = (math.asinh(score) + _REACH) / _CELL
    if not 0 <= place < len(table.heights) - 1:
        return -np.inf, 0.0
    left, right = table.heights[int(place)], table.heights[int(place) + 1]
    if min(left, right) == -np.inf:
        return -np.inf, 0.0
    slope = (right - left) / (_CELL * table.scale * np.sqrt(1 + score**2))
    return left + (right - left) * (place - int(place)), slope


class Levels(NamedTuple):
    """Each node is normal around its parent, or if that is -1, has the prior of m.

    Attributes
    ----------
    of_period, of_day
        The node of each period, and of each day.
    """

    parent: Ints
    of_period: Ints
    of_day: Ints
    table: Table

    @classmethod
    def of(cls, path: PathPrior | None, period_of_day: Ints, mean: ParameterPrior) -> "Levels":
        """Without a path there is one node."""
        of_period = np.arange(period_of_day.max() + 1) + (path is not None and not path.pinned)
        parent = np.full(of_period[-1] + 1, -1)
        if path is not None and path.kind != INDEPENDENT:
            parent[1:] = np.arange(len(parent) - 1) if path.kind == WALK else 0
        return cls(parent, of_period, of_period[period_of_day], Table.of(mean))

    @property
    def last_day(self) -> Floats:
        """The last day that uses each node, after which it is best eliminated."""
        last = np.full(len(self.parent), -1.0)
        np.maximum.at(last, self.of_day, np.arange(len(self.of_day)))
        return np.where(last < 0, np.inf, last)

    def rows(self, levels: Floats, width: int) -> tuple[sparse.csr_array, Floats, Floats]:
        """The guide's rows at `levels`: J, the residuals, and the variances, which are 0 where they are the sd's."""
        nodes, tied = np.arange(len(self.parent)), self.parent >= 0
        entries = np.append(np.ones(len(nodes)), -np.ones(tied.sum()))
        places = np.append(nodes, nodes[tied]), np.append(nodes, self.parent[tied])
        residuals, variances, width_of_look = (
            levels - levels[self.parent],
            np.zeros(len(nodes)),
            0.2 * self.table.scale,
        )
        for node in nodes[~tied]:
            below, slope, above = (
                look_up(self.table, levels[node] + i * width_of_look)[1] for i in (-1, 0, 1)
            )
            variances[node] = 1 / max(
                (below - above) / (2 * width_of_look), _LEAST_CURVATURE / self.table.scale**2
            )
            residuals[node] = -slope * variances[node]
        return sparse.csr_array((entries, places), shape=(len(nodes), width)), residuals, variances


@compiled
def log_prior(levels: Levels, u: Floats, sd: float, gradient: Floats) -> float:
    """Of the nodes, which come first in `u`. It adds to `gradient`."""
    total, log_sd = 0.0, np.log(sd)
    for node, parent in enumerate(levels.parent):
        if parent < 0:
            height, slope = look_up(levels.table, u[node])
        else:
            slope = (u[parent] - u[node]) / sd**2
            height = -0.5 * (slope * sd) ** 2 - log_sd
            gradient[parent] -= slope
        total += height
        gradient[node] += slope
    return total
