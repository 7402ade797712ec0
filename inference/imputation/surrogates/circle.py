"""A surrogate for the likelihood of small generations.

P(n parents have s children) is a coefficient of G^n, and so a mean over a circle. All pairs share the nodes and the
squares of G there, and every loop runs over the nodes, so that the processor takes several at once.

A *row* holds a complex number for each node. The rows lie in few arrays and go by number, since Numba would count
references to each array and each view in the innermost loop of the sampler.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import inlined

MOST_CHILDREN = 511
PARENTS, REPEATS, FLOOR = range(3)  # The columns of `CirclePairs.pairs`.
_REAL, _IMAGINARY = range(2)  # The parts of a row.

# The radius to the power of the nodes. It scales down the wrapped mass, and scales up rounding.
_DAMPING = 1e-5
_LEAST_CHANCE = 1e-11  # Far above the rounding before that. It is added, so that no pair seems impossible.
_LANES = 4
_SPARE_ROWS = 2


class CirclePairs(NamedTuple):
    """Some pairs, and the nodes z of the upper half of a circle.

    Attributes
    ----------
    pairs
        For each distinct pair: its `PARENTS`, its `REPEATS`, and the `FLOOR` of its chance.
    powers
        The row z^j, for each j up to the most children.
    rows
        For each pair, the row z^-children over the number of nodes. Then room for G, G^2, G^4, ...,
        and for two products.
    """

    pairs: Floats
    powers: Floats
    rows: Floats

    @classmethod
    def of(cls, parents: Ints, children: Ints) -> "CirclePairs":
        """Lay the circle for these pairs."""
        (parents, children), repeats = np.unique(np.stack([parents, children]), axis=1, return_counts=True)
        most_children = children.max(initial=0)
        nodes = _LANES * (most_children // (2 * _LANES) + 1)
        log_z = (math.log(_DAMPING) / 2 + 1j * math.pi * (np.arange(nodes) + 0.5)) / nodes
        powers = np.exp(np.outer(np.arange(most_children + 1), log_z))
        inverse_powers = np.exp(-np.outer(children, log_z))
        floors = _LEAST_CHANCE * np.abs(inverse_powers[:, 0])
        squares = int(parents.max(initial=0)).bit_length()
        room = np.empty((squares + _SPARE_ROWS, 2, nodes))
        return cls(
            pairs=np.column_stack([parents, repeats, floors]),
            powers=_as_rows(powers),
            rows=np.concatenate([_as_rows(inverse_powers) / nodes, room]),
        )

    @property
    def cost(self) -> float:
        """The work in one evaluation, in the units of `likelihood_cost`."""
        if not len(self.pairs):
            return 0.0
        products = sum(int(parents).bit_count() for parents in self.pairs[:, PARENTS])
        passes = 4 + len(self.rows) + products
        return passes * (0.007 + 0.0002 * self.rows.shape[2])


def _as_rows(values: NDArray[np.complex128]) -> Floats:
    return np.stack([values.real, values.imag], axis=1)


@inlined
def circle_log_likelihood(circle: CirclePairs, pi: Floats, atoms: Ints) -> float:
    """Return the log-likelihood of the pairs under these atoms of pi. It is close unless a chance is near its floor."""
    pairs, powers, rows = circle
    row_of_G = len(pairs)
    first_spare = len(rows) - _SPARE_ROWS

    for t in range(rows.shape[2]):
        rows[row_of_G, _REAL, t] = 0.0
        rows[row_of_G, _IMAGINARY, t] = 0.0
    for j in atoms:
        if j < len(powers):
            weight = pi[j]
            for t in range(rows.shape[2]):
                rows[row_of_G, _REAL, t] += weight * powers[j, _REAL, t]
                rows[row_of_G, _IMAGINARY, t] += weight * powers[j, _IMAGINARY, t]
    for square in range(row_of_G + 1, first_spare):
        _multiply(rows, square - 1, square - 1, square)

    total = 0.0
    product = 1.0  # One log serves many chances.
    for i in range(len(pairs)):
        # z^-children is multiplied by G^(2^bit) for each bit of the parents. The last product needs only its sum.
        parents = int(pairs[i, PARENTS])
        so_far = i
        bit = 0
        while parents >> (bit + 1):
            if parents >> bit & 1:
                spare = first_spare + 1 if so_far == first_spare else first_spare
                _multiply(rows, so_far, row_of_G + bit, spare)
                so_far = spare
            bit += 1
        coefficient = _real_dot(rows, so_far, row_of_G + bit)
        chance = min(max(coefficient, 0.0) + pairs[i, FLOOR], 1.0)
        if pairs[i, REPEATS] > 1 or product < 1e-250:
            total += pairs[i, REPEATS] * np.log(chance)
        else:
            product *= chance
    return total + np.log(product)


@inlined
def _multiply(rows: Floats, one: int, other: int, result: int) -> None:
    """Set the row `result` to the product of two others."""
    first = rows[one]
    second = rows[other]
    product = rows[result]
    for t in range(rows.shape[2]):
        real = first[_REAL, t] * second[_REAL, t] - first[_IMAGINARY, t] * second[_IMAGINARY, t]
        imaginary = first[_REAL, t] * second[_IMAGINARY, t] + first[_IMAGINARY, t] * second[_REAL, t]
        product[_REAL, t] = real
        product[_IMAGINARY, t] = imaginary


@inlined
def _real_dot(rows: Floats, one: int, other: int) -> float:
    """Return the real part of the sum of the products of two rows. Four sums run side by side, for speed."""
    first = rows[one]
    second = rows[other]
    real_even = 0.0
    real_odd = 0.0
    imaginary_even = 0.0
    imaginary_odd = 0.0
    for half in range(rows.shape[2] // 2):
        t = 2 * half
        real_even += first[_REAL, t] * second[_REAL, t]
        real_odd += first[_REAL, t + 1] * second[_REAL, t + 1]
        imaginary_even += first[_IMAGINARY, t] * second[_IMAGINARY, t]
        imaginary_odd += first[_IMAGINARY, t + 1] * second[_IMAGINARY, t + 1]
    return real_even + real_odd - imaginary_even - imaginary_odd
