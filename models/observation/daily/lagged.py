"""Cases passed on through a law of lags: to their children by the interval, and to their dates by the delay.

Before the first day, cases are taken to have grown steadily at the rate of the first m. Days are on the last axis, and
`xp` is NumPy or PyTensor.
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from gwbayes.data.checks import Floats

LEAST_SPREAD = 1e-3


def steady_rate(xp: Any, interval: Any, m: Any) -> Any:
    """The growth rate under a gamma interval with the mean and sd of these chances (Wallinga and Lipsitch 2007)."""
    lags = np.arange(interval.shape[-1]) if xp is np else xp.arange(interval.shape[-1])
    mean = (interval * lags).sum(axis=-1)
    spread = xp.maximum((interval * lags**2).sum(axis=-1) / mean**2 - 1, LEAST_SPREAD)
    return (m**spread - 1) / (mean * spread)


def earlier_cases(xp: Any, log_first: Any, rate: Any, days: int) -> Any:
    """The cases of so many days before the first."""
    return xp.exp(log_first[..., None] - rate[..., None] * np.arange(days, 0, -1.0))


def convolved(xp: Any, history: Any, chances: Any, lags: int) -> Any:
    """For each day of `history` that has all its lags before it, the sum of cases times the chance of their lag."""
    if xp is np:
        return np.einsum("...tl,...l->...t", sliding_window_view(history, lags, axis=-1), chances[..., ::-1])
    return history[xp.arange(lags - 1, history.shape[0])[:, None] - np.arange(lags)] @ chances


def lag_matrix(chances: Floats, days: Any) -> sparse.csr_array:
    """The chance that a case of day s is passed on to day t, at (t, s). Each series has its row of `chances`."""
    blocks = [
        sparse.diags(list(row[:size]), -np.arange(len(row[:size])), shape=(size, size))
        for row, size in zip(chances, days, strict=True)
    ]
    matrix = sparse.csr_array(sparse.block_diag(blocks))
    matrix.eliminate_zeros()
    return matrix
