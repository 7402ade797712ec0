"""Cases passed on through a law of lags: to their children by the interval, and to their dates by the delay.

It is one convolution in three forms: `passed_on` for all the days of a series at once, `lag_matrix` where the lags are
known, and `Pipeline` for one day after another. Days are on the last axis, and `xp` is NumPy or PyTensor.
"""

from dataclasses import dataclass
from types import ModuleType

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.lags import Lags
from gwbayes.models.processes.process import Array, Variables

LEAST_SPREAD = 1e-3


def steady_rate(xp: ModuleType, interval: Array, m: Array) -> Array:
    """Return the growth rate under a gamma interval with these chances' mean and sd (Wallinga and Lipsitch 2007)."""
    lags = xp.arange(interval.shape[-1])
    mean = (interval * lags).sum(axis=-1)
    second_moment = (interval * lags**2).sum(axis=-1)
    spread = xp.maximum(second_moment / mean**2 - 1, LEAST_SPREAD)
    return (m**spread - 1) / (mean * spread)


def earlier_cases(xp: ModuleType, log_first: Array, rate: Array, law: Lags) -> Array:
    """Return the cases of the days before the first, as far back as `law` reaches, if they grew at a steady `rate`."""
    days_before = np.arange(law.table.chances.shape[1] - 1, 0, -1.0)
    return xp.exp(log_first[..., None] - rate[..., None] * days_before)


def passed_on(xp: ModuleType, earlier: Array, cases: Array, law: Lags, variables: Variables) -> Array:
    """Return for each day of `cases` the sum of those so far, the `earlier` too, each times the chance of its lag."""
    history = xp.concatenate([earlier, cases], axis=-1)
    chances = law.chances(variables, xp)
    lags = law.table.chances.shape[1]
    if xp is np:
        windows = sliding_window_view(history, lags, axis=-1)
        return np.einsum("...tl,...l->...t", windows, chances[..., ::-1])
    days = xp.arange(lags - 1, history.shape[0])
    return history[days[:, None] - np.arange(lags)] @ chances


def lag_matrix(chances: Floats, days: Ints) -> sparse.csr_array:
    """Return the chance that a case of day s is passed on to day t, at (t, s). Each series has its row of `chances`."""
    blocks = []
    for row, size in zip(chances, days, strict=True):
        within = row[:size]
        blocks.append(sparse.diags(list(within), -np.arange(len(within)), shape=(size, size)))
    matrix = sparse.csr_array(sparse.block_diag(blocks))
    matrix.eliminate_zeros()
    return matrix


@dataclass(eq=False)
class Pipeline:
    """What the days so far have passed on to each day to come. Both arrays have a row for each lag, from the first.

    Attributes
    ----------
    chances
        The law of the lags, with a column for each path, or one for all.
    due
        What each day to come has received so far, on each path.
    """

    chances: Floats
    due: Floats

    @classmethod
    def empty(cls, chances: Floats, paths: int) -> "Pipeline":
        """Return a pipeline that no case has entered."""
        return cls(chances, np.zeros((len(chances), paths)))

    def add(self, cases: Floats) -> None:
        """Pass on the cases of the present day. They may have a row for each lag, if only some act at that lag."""
        self.due += self.chances * cases

    def pop(self) -> Floats:
        """Return what is due next, and move on by a day."""
        arrived = self.due[0].copy()
        self.due[:-1] = self.due[1:]
        self.due[-1] = 0
        return arrived


def chances_by_path(law: Lags, variables: Variables, which: Ints | slice = slice(None)) -> Floats:
    """Return the `chances` of a `Pipeline` for these draws of a model's variables."""
    chances = law.chances(variables)[..., law.first_lag :]
    if law.uncertain:
        return chances[which].T
    return chances[:, None]
