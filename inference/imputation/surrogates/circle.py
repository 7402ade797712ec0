"""A surrogate for the likelihood of small generations.

P(n parents have s children) is a coefficient of G^n, and so a mean over a circle. All pairs share the nodes and the
squares of G there, and every loop runs over the nodes, so that the processor takes several at once.
"""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import inlined

MOST_CHILDREN = 511
_DAMPING = (
    1e-5  # The radius to the power of the nodes. It scales down the wrapped mass, and scales up rounding.
)
_FLOOR = 1e-11  # Far above the rounding before that. It is added, so that no pair seems impossible.
_LANES = 4


class CirclePairs(NamedTuple):
    """Pairs, and the nodes z of the upper half circle. A complex row is its real parts and then its imaginary ones.

    Attributes
    ----------
    pairs
        For each distinct one: its parents, how often it comes, and the floor of its chance.
    powers
        z^j, for each j up to the most children.
    rows
        For each pair, z^-children over the number of nodes. Then room for G, G^2, G^4, ..., and for two products.
    """

    pairs: Floats
    powers: Floats
    rows: Floats

    @classmethod
    def of(cls, parents: Ints, children: Ints) -> "CirclePairs":
        """Lay the circle for these pairs."""
        (parents, children), repeats = np.unique(np.stack([parents, children]), axis=1, return_counts=True)
        most = children.max(initial=0)
        nodes = _LANES * (most // (2 * _LANES) + 1)
        log_z = (math.log(_DAMPING) / 2 + 1j * math.pi * (np.arange(nodes) + 0.5)) / nodes
        powers, pickers = np.exp(np.outer(np.arange(most + 1), log_z)), np.exp(-np.outer(children, log_z))
        room = np.empty((int(parents.max(initial=0)).bit_length() + 2, 2, nodes))
        return cls(
            np.column_stack([parents, repeats, _FLOOR * np.abs(pickers[:, 0])]),
            np.stack([powers.real, powers.imag], axis=1),
            np.concatenate([np.stack([pickers.real, pickers.imag], axis=1) / nodes, room]),
        )

    @property
    def cost(self) -> float:
        """The work in one evaluation, in the units of `likelihood_cost`."""
        passes = 4 + len(self.rows) + sum(int(n).bit_count() for n in self.pairs[:, 0])
        return passes * (0.007 + 0.0002 * self.rows.shape[2]) if len(self.pairs) else 0.0


@inlined
def circle_log_likelihood(circle: CirclePairs, pi: Floats, atoms: Ints) -> float:
    """The log-likelihood of the pairs under these atoms of pi. It is close unless a pair's chance is near its floor."""
    pairs, powers, rows = circle
    first, spare = (
        len(pairs),
        len(rows) - 2,
    )  # Rows go by number, as Numba would count references to each view.
    for t in range(rows.shape[2]):
        rows[first, 0, t] = rows[first, 1, t] = 0.0
    for j in atoms:
        if j < len(powers):
            weight = pi[j]
            for t in range(rows.shape[2]):
                rows[first, 0, t] += weight * powers[j, 0, t]
                rows[first, 1, t] += weight * powers[j, 1, t]
    for square in range(first + 1, spare):
        _multiply(rows, square - 1, square - 1, square)
    total, product = 0.0, 1.0
    for i in range(len(pairs)):
        parents, repeats, floor = int(pairs[i, 0]), pairs[i, 1], pairs[i, 2]
        factor, bit = i, 0
        while parents >> (bit + 1):
            if parents >> bit & 1:
                free = spare + (factor == spare)
                _multiply(rows, factor, first + bit, free)
                factor = free
            bit += 1
        chance = min(max(_real_dot(rows, factor, first + bit), 0.0) + floor, 1.0)
        if repeats > 1 or product < 1e-250:
            total += repeats * np.log(chance)
        else:
            product *= chance
    return total + np.log(product)


@inlined
def _multiply(rows: Floats, one: int, other: int, result: int) -> None:
    first, second, product = rows[one], rows[other], rows[result]
    for t in range(rows.shape[2]):
        a, b, c, d = first[0, t], first[1, t], second[0, t], second[1, t]
        product[0, t], product[1, t] = a * c - b * d, a * d + b * c


@inlined
def _real_dot(rows: Floats, one: int, other: int) -> float:
    first, second = rows[one], rows[other]
    a = b = c = d = 0.0
    for half in range(rows.shape[2] // 2):
        t = 2 * half
        a, b = a + first[0, t] * second[0, t], b + first[0, t + 1] * second[0, t + 1]
        c, d = c + first[1, t] * second[1, t], d + first[1, t + 1] * second[1, t + 1]
    return a + b - c - d
