"""The chance of each whole number of days, for a waiting time whose mean and sd may be uncertain."""

from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import special

from gwbayes.data.checks import Floats
from gwbayes.data.daily.waiting_times import ARRAYS, FAMILIES, Backend, Family, Numbers

LONGEST_LAG = 2_000

_TAIL = 1e-5  # The chance of the longest waits, which are left out.
_STEP = 0.6  # Between the nodes of the grid, in standard deviations of the prior.
_NODES_A_SIDE = 6


class Range(NamedTuple):
    """The 5% and 95% points of a log-normal prior. They are equal for a known number."""

    low: float
    high: float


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
        """Return the table of a law that is known to have these chances from lag 0."""
        lags = np.arange(len(chances))
        moments = np.array([[chances @ lags, chances @ lags**2]])
        return cls(chances[None], slopes=np.zeros((1, 0)), offsets=np.zeros(1), moments=moments)

    def weights(self, z: Numbers, xp: Backend = np) -> Numbers:
        """Return the weight of each node, on the last axis. `xp` is NumPy or PyTensor."""
        logs = z @ self.slopes.T + self.offsets
        weights = xp.exp(logs - logs.max(axis=-1, keepdims=True))
        return weights / weights.sum(axis=-1, keepdims=True)

    def mean_and_sd(self, z: Numbers, xp: Backend = np) -> dict[str, Numbers]:
        """Return the mean and the sd of the waiting time at z."""
        weights = self.weights(z, xp)
        means, mean_squares = self.moments.T
        mean = weights @ means
        return {"mean": mean, "sd": xp.sqrt(weights @ mean_squares - mean**2)}


@lru_cache(maxsize=32)
def lag_table(family: str, mean: Range, sd: Range, correlation: float, first_lag: int) -> LagTable:
    """Return the table of a waiting time with these priors on its mean and its sd, and no lag below `first_lag`."""
    nodes, means, variances = _grid(mean, sd, correlation)
    squared_distances = (nodes**2).sum(axis=1)
    prior_weights = special.softmax(-squared_distances / 2)
    return LagTable(
        chances=_chances(FAMILIES[family], means, variances, prior_weights, first_lag),
        slopes=nodes / _STEP**2,
        offsets=-squared_distances / (2 * _STEP**2),
        moments=np.column_stack([means, variances + means**2]),
    )


def _grid(mean: Range, sd: Range, correlation: float) -> tuple[Floats, Floats, Floats]:
    """Return the z of each node, and the mean and the variance of its law."""
    log_ends = np.log([mean, sd])
    log_lows, log_highs = log_ends.T
    spreads = (log_highs - log_lows) / (2 * special.ndtri(0.95))
    if not spreads.all():
        correlation = 0.0
    cholesky = spreads[:, None] * [[1, 0], [correlation, np.sqrt(1 - correlation**2)]]
    cholesky = cholesky[:, spreads > 0]

    axis = _STEP * np.arange(-_NODES_A_SIDE, _NODES_A_SIDE + 1)
    nodes = np.array(list(product(axis, repeat=cholesky.shape[1])))
    # Counted from the low ends, so that a known number stays exactly as it was given.
    factors = np.exp(log_ends.mean(axis=1) - log_lows + nodes @ cholesky.T)
    means, sds = (np.array([mean.low, sd.low]) * factors).T

    # Mixing neighbours raises both moments, so each node is lowered by as much.
    mean_blur, sd_blur = np.exp((_STEP * spreads) ** 2)
    variances = np.maximum(sds**2 / sd_blur**2 - means**2 * (mean_blur - 1), sds**2 / 10)
    return nodes, means / np.sqrt(mean_blur), variances


def _chances(law: Family, means: Floats, variances: Floats, prior_weights: Floats, first_lag: int) -> Floats:
    """Return the chance of each lag at each node. A wait between two whole days is shared between them in proportion.

    That chance is E[max(0, 1 - |X - lag|)], which is a second difference of E[max(0, X - lag)].
    """
    means = means[:, None]
    widths = law.width(np.sqrt(variances[:, None]) / means)
    longer = law.tail(np.arange(1, LONGEST_LAG + 2) / means, widths, True, ARRAYS).chance
    longest = np.count_nonzero(prior_weights @ longer > _TAIL) + 1

    excess = law.excess(np.arange(longest + 2.0), means, widths)
    at_most = 1 + np.diff(excess)
    at_most[:, :first_lag] = 0
    chances = np.diff(at_most, prepend=0).clip(min=0)
    chances[:, -1] += chances.sum(axis=1) < 0.5  # A far node may lie past the last lag.
    return chances / chances.sum(axis=1, keepdims=True)
