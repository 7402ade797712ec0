"""Generating functions near s = 1, where 1 - G(s) would lose its digits."""

from collections.abc import Iterator

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.laws.ensembles import Ensemble

_SMALL = 1e-5


def mean_pairs(laws: Ensemble) -> Floats:
    """G''(1) / 2: the mean number of pairs among the offspring of a case."""
    m = laws.mean
    return np.maximum(laws.variance + m * (m - 1), 0) / 2


def any_offspring(laws: Ensemble, chance: Floats) -> tuple[Floats, Floats]:
    """The chances that some and that none of a case's offspring do what each does with this `chance`.

    They are 1 - G(1 - chance) and G(1 - chance). Where the first is tiny it comes from G's Taylor series, so
    it keeps its digits, and can be multiplied by a generation of 10^15.
    """
    none = np.clip(laws.pgf(1 - chance), 0, 1)
    some = 1 - none
    if (small := np.flatnonzero(chance < _SMALL)).size:
        few, u = laws.take(small), chance[small]
        first, second = few.mean * u, mean_pairs(few) * u**2
        some[small] = np.where(second <= _SMALL * first, first - second, some[small])
    return some, none


def log_extinct_by(laws: Ensemble) -> Iterator[Floats]:
    """log P(Z_t = 0 | Z_0 = 1) for t = 0, 1, ...: the iterates of G from 0."""
    alive, logs = np.ones(len(laws)), np.full(len(laws), -np.inf)
    while True:
        yield logs
        alive, dead = any_offspring(laws, alive)
        with np.errstate(divide="ignore"):
            logs = np.maximum(logs, np.where(alive < 0.5, np.log1p(-alive), np.log(dead)))


def all_of(log_chance: Floats, cases: int | Ints) -> Floats:
    """The chance that each of `cases` does what one does with this log chance. It is 1 if there are none."""
    return np.exp(cases * np.where(cases, log_chance, 0))
