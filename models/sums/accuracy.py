"""How a method says whether its answer can be trusted."""

from typing import NamedTuple

import numpy as np

from gwbayes.models.compiled import compiled

TOLERANCE = 2e-9  # The relative error of a resolved chance.


class LogChance(NamedTuple):
    """The log of a chance, if `resolved`. If not, of an upper bound, which is often enough for a Metropolis test."""

    value: float
    resolved: bool


@compiled
def bounded(chance: float, error: float) -> LogChance:
    """Return the log of `chance` if `error` is small beside it, and else the log of an upper bound."""
    if error < TOLERANCE * chance:
        return LogChance(np.log(chance), True)
    return LogChance(np.log(max(chance, 0.0) + error), False)
