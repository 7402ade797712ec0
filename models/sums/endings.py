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
_NODES = 12
_SHORTEST_RUN = 48

# The coefficients of Euler and Maclaurin's series for the midpoint rule, which ends for a polynomial.
_EULER_MACLAURIN = 1, -1 / 24, 7 / 5760, -31 / 967_680, 127 / 154_828_800, -73 / 3_503_554_560


class Endings(NamedTuple):
    """Sizes and weights that stand for all sizes from the index cases + 1 on, as far as any matter to a small chance.

    The entries before ``cuts[i]`` stand for the sizes below the i-th that was asked for. The weights include the factor
    index cases / size of Dwass's identity.
    """

    sizes: Ints
    weights: Floats
    cuts: Ints

    @classmethod
    def of(cls, index_cases: int, sizes: Ints) -> "Endings":
        """Return the endings that give the chances of reaching these sizes."""
        first = index_cases + 1
        asked = np.maximum(sizes, first)
        edges = np.union1d(asked, [first]).tolist()
        far_end = 8 * edges[-1] + 400
        stretches = [_stretch(index_cases, start, stop) for start, stop in pairwise([*edges, far_end])]
        nodes_before_edge = np.cumsum([0, *(len(stretch.nodes) for stretch in stretches)])
        whole = _joined(stretches)
        return cls(
            sizes=whole.nodes,
            weights=whole.weights * index_cases / whole.nodes,
            cuts=nodes_before_edge[np.searchsorted(edges, asked)],
        )


class _Rule(NamedTuple):
    """A weighted sum at a few whole numbers, which stands for the sum over a range of them."""

    nodes: Ints
    weights: Floats


def _joined(rules: list[_Rule]) -> _Rule:
    nodes = np.concatenate([rule.nodes for rule in rules])
    weights = np.concatenate([rule.weights for rule in rules])
    return _Rule(nodes, weights)


@lru_cache(maxsize=1024)
def _stretch(index_cases: int, start: int, stop: int) -> _Rule:
    """Return the rule for range(start, stop), which is made of runs.

    A run is no longer than the way from `start`, nor than a peak of sizes from so many index cases is wide.
    """
    runs = []
    first = start
    while first < stop:
        children = first - index_cases
        peak_width = 1.5 * max(children / math.sqrt(index_cases), math.sqrt(children))
        longest = int(min(first - start, peak_width))
        length = min(max(longest, _SHORTEST_RUN), stop - first)
        if min(longest, length) < _SHORTEST_RUN:
            run = _Rule(np.arange(length), np.ones(length))
        else:
            run = _polynomial_rule(length)
        runs.append(_Rule(first + run.nodes, run.weights))
        first += length
    return _joined(runs)


def _polynomial_rule(length: int) -> _Rule:
    """Return the whole numbers nearest Gauss's nodes, with weights that sum a polynomial over range(length) exactly."""
    gauss_nodes, _ = legendre.leggauss(_NODES)
    nodes = np.floor((gauss_nodes + 1) * length / 2).astype(np.int64)

    integrals = legendre.legint(np.eye(_NODES))
    sums = np.zeros(_NODES)  # Of each Legendre polynomial over the range.
    for i, coefficient in enumerate(_EULER_MACLAURIN):
        at_start, at_stop = legendre.legval([-1, 1], legendre.legder(integrals, 2 * i)).T
        sums += coefficient * (2 / length) ** (2 * i - 1) * (at_stop - at_start)

    at_nodes = legendre.legvander((2 * nodes + 1) / length - 1, _NODES - 1)
    weights = np.linalg.solve(at_nodes.T, sums).astype(float)
    return _Rule(nodes, weights)
