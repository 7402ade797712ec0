"""Sums over the sizes at which a chain could end, for a law whose P(size = n) is smooth in n.

Far from where a sum starts, a polynomial through 12 sizes stands for each ever longer run of them. So a million sizes
take a few hundred terms.
"""

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from gwbayes.data.checks import Floats, Ints

LOST = 1e-6  # A chance below this share of the chance of any child has lost its digits as a complement.
_NODES, _SHORTEST_RUN = 12, 48


class Endings(NamedTuple):
    """Sizes and weights that stand for all from the index cases + 1 on, as far as any matter to a small chance.

    Those before ``cuts[i]`` stand for the sizes below the i-th that was asked for.
    """

    sizes: Ints
    weights: Floats
    cuts: Ints

    @classmethod
    def of(cls, index_cases: int, sizes: Ints) -> "Endings":
        """For the chances of reaching these sizes."""
        edges, places = np.unique(
            np.append(np.maximum(sizes, index_cases + 1), index_cases + 1), return_inverse=True
        )
        ends = [*edges.tolist(), 8 * int(edges[-1]) + 400]
        parts = [_stretch(index_cases, start, stop) for start, stop in pairwise(ends)]
        cuts = np.cumsum([0, *(len(nodes) for nodes, _ in parts)])[places[:-1]]
        nodes, weights = map(np.concatenate, zip(*parts, strict=True))
        return cls(nodes, weights * index_cases / nodes, cuts)


@lru_cache(maxsize=1024)
def _stretch(index_cases: int, start: int, stop: int) -> tuple[Ints, Floats]:
    """A run is no longer than the way from `start`, nor than a peak of sizes from so many index cases is wide."""
    nodes, weights, first = [], [], start
    while first < stop:
        children = first - index_cases
        width = int(min(first - start, 1.5 * max(children / math.sqrt(index_cases), math.sqrt(children))))
        last = min(first + max(width, _SHORTEST_RUN), stop)
        if min(width, last - first) < _SHORTEST_RUN:
            own = np.arange(last - first), np.ones(last - first)
        else:
            own = _run(last - first)
        nodes.append(first + own[0])
        weights.append(own[1])
        first = last
    return np.concatenate(nodes), np.concatenate(weights)


def _run(length: int) -> tuple[Ints, Floats]:
    """The whole numbers nearest to Gauss's nodes, with weights that sum a polynomial over range(length) exactly."""
    nodes = np.floor((legendre.leggauss(_NODES)[0] + 1) * length / 2).astype(np.int64)
    # Euler and Maclaurin's series for the midpoint rule, which ends for a polynomial.
    series = 1, -1 / 24, 7 / 5760, -31 / 967_680, 127 / 154_828_800, -73 / 3_503_554_560
    integrals = legendre.legint(np.eye(_NODES))
    sums = sum(
        factor
        * (2 / length) ** (2 * i - 1)
        * np.diff(legendre.legval([-1, 1], legendre.legder(integrals, 2 * i)))[:, 0]
        for i, factor in enumerate(series)
    )
    return nodes, np.linalg.solve(legendre.legvander((2 * nodes + 1) / length - 1, _NODES - 1).T, sums)
