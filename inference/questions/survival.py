"""Generating functions near s = 1, where 1 - G(s) would lose its digits."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.laws.multitype import Multitype

_SMALL = 1e-5


def mean_pairs(laws: Ensemble) -> Floats:
    """Return G''(1) / 2: the mean number of pairs among the offspring of a case."""
    m = laws.mean
    return np.maximum(laws.variance + m * (m - 1), 0) / 2


def any_offspring(laws: Ensemble, chance: Floats) -> tuple[Floats, Floats]:
    """Return the chances that some and that none of a case's offspring do what each does with this `chance`.

    They are 1 - G(1 - chance) and G(1 - chance). Where the first is tiny it comes from G's Taylor series, so
    it keeps its digits, and can be multiplied by a generation of 10^15.
    """
    none = np.clip(laws.pgf(1 - chance), 0, 1)
    some = 1 - none
    small = np.flatnonzero(chance < _SMALL)
    if small.size:
        few = laws.take(small)
        first = few.mean * chance[small]
        second = mean_pairs(few) * chance[small] ** 2
        some[small] = np.where(second <= _SMALL * first, first - second, some[small])
    return some, none


def log_extinct_by(laws: Ensemble) -> Iterator[Floats]:
    """Yield log P(Z_t = 0 | Z_0 = 1) for t = 0, 1, ...: the iterates of G from 0."""
    alive = np.ones(len(laws))
    logs = np.full(len(laws), -np.inf)
    while True:
        yield logs
        alive, dead = any_offspring(laws, alive)
        with np.errstate(divide="ignore"):
            logs = np.maximum(logs, np.where(alive < 0.5, np.log1p(-alive), np.log(dead)))


def log_extinct_by_type(types: Multitype) -> Iterator[Floats]:
    """Yield `log_extinct_by` with a column for each type of the first case. One type keeps all its digits."""
    if len(types.laws) == 1:
        return (logs[:, None] for logs in log_extinct_by(types.laws[0]))
    return (special.xlogy(1, chances) for chances in types.extinct_by())


def all_of(log_chance: Floats, cases: int | Ints) -> Floats:
    """Return the chance that each of `cases` does what one does with this log chance. It is 1 if there are none."""
    return np.exp(cases * np.where(cases, log_chance, 0))
