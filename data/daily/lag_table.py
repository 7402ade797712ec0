"""The chance of each whole number of days, for a waiting time whose mean and sd may be uncertain."""

from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from gwbayes.data.checks import Floats
from gwbayes.data.daily.waiting_times import ARRAYS, FAMILIES

LONGEST_LAG = 2_000
Range = tuple[float, float]  # The 5% and 95% points of a log-normal prior. They are equal for a known number.

_TAIL = 1e-5  # Left out.
_STEP, _NODES_A_SIDE = 0.6, 6


class LagTable(NamedTuple):
    """Laws at the nodes of a grid, whose mixture with Gaussian weights is smooth in the whitened variables z.

    z is standard normal a priori, and has an entry for each of the mean and the sd that is uncertain. A known law has
    one node, and no z.

    Attributes
    ----------
    chances
        A row for each node, from lag 0.
    slopes, offsets
        The log weights are ``slopes @ z + offsets``, up to a constant.
    moments
        For each node, E[X] and E[X^2] of the waiting time.
    """

    chances: Floats
    slopes: Floats
    offsets: Floats
    moments: Floats

    @classmethod
    def known(cls, chances: Floats) -> "LagTable":
        """The table of these chances from lag 0."""
        lags = np.arange(len(chances))
        return cls(
            chances[None], np.zeros((1, 0)), np.zeros(1), np.array([[chances @ lags, chances @ lags**2]])
        )

    def weights(self, z: Any, xp: Any = np) -> Any:
        """The weight of each node, on the last axis. `xp` is NumPy or PyTensor."""
        logs = z @ self.slopes.T + self.offsets
        weights = xp.exp(logs - logs.max(axis=-1, keepdims=True))
        return weights / weights.sum(axis=-1, keepdims=True)

    def mean_and_sd(self, z: Any, xp: Any = np) -> dict[str, Any]:
        """The moments of the waiting time at z."""
        mean, square = (self.weights(z, xp) @ column for column in self.moments.T)
        return {"mean": mean, "sd": xp.sqrt(square - mean**2)}


@lru_cache(maxsize=32)
def lag_table(family: str, mean: Range, sd: Range, correlation: float, first_lag: int) -> LagTable:
    """A wait between two whole days is shared between them in proportion, and none is below `first_lag`.

    That chance is E[max(0, 1 - |X - lag|)], which is a second difference of E[max(0, X - lag)].
    """
    logs = np.log([mean, sd])
    spreads = (logs[:, 1] - logs[:, 0]) / (2 * special.ndtri(0.95))
    tied = correlation * spreads.all()
    root = (spreads[:, None] * [[1, 0], [tied, np.sqrt(1 - tied**2)]])[:, spreads > 0]
    nodes = np.array([*product(_STEP * np.arange(-_NODES_A_SIDE, _NODES_A_SIDE + 1), repeat=root.shape[1])])
    means, sds = (np.array([mean[0], sd[0]]) * np.exp(logs.mean(axis=1) - logs[:, 0] + nodes @ root.T)).T
    # Mixing neighbours raises both moments, so each node is lowered by as much.
    blur = np.exp((_STEP * spreads) ** 2)
    variances = np.maximum(sds**2 / blur[1] ** 2 - means**2 * (blur[0] - 1), sds**2 / 10)
    means, law = means[:, None] / np.sqrt(blur[0]), FAMILIES[family]
    widths, squares = law.width(np.sqrt(variances[:, None]) / means), (nodes**2).sum(axis=1)
    longer = (
        special.softmax(-squares / 2)
        @ law.tail(np.arange(1, LONGEST_LAG + 2) / means, widths, True, ARRAYS)[0]
    )
    beyond = law.excess(np.arange(np.count_nonzero(longer > _TAIL) + 3.0), means, widths)
    chances = np.diff((1 + np.diff(beyond)) * (np.arange(beyond.shape[1] - 1) >= first_lag), prepend=0).clip(
        min=0
    )
    chances[:, -1] += chances.sum(axis=1) < 0.5  # A far node may lie past the last lag.
    moments = np.column_stack([means, variances + means[:, 0] ** 2])
    return LagTable(
        chances / chances.sum(axis=1, keepdims=True), nodes / _STEP**2, -squares / (2 * _STEP**2), moments
    )
