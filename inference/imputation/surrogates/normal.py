"""A surrogate for the likelihood of large generations."""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import inlined

_MOST_SKEWED = 24  # Pairs. Each costs a logarithm in every move.
_LOWEST = -0.9


class NormalPairs(NamedTuple):
    """Pairs whose children are taken as Normal(parents m, parents variance), but for the skew of the most extreme.

    Attributes
    ----------
    pairs, parents
        How many there are of each.
    mean, scatter
        The children per parent, and the sum of (children - parents mean)^2 / parents.
    skewed
        Rows (parents, children, ratio) of the pairs whose law also has the offspring's third moment and lattice.
    """

    pairs: float
    parents: float
    mean: float
    scatter: float
    skewed: Floats

    @classmethod
    def of(cls, parents: Ints, children: Ints) -> "NormalPairs":
        """Summarise these pairs."""
        mean = children.sum() / max(parents.sum(), 1)
        squares = (children - parents * mean) ** 2 / parents
        skewed = np.column_stack([parents, children, children / parents])
        skewed = skewed[np.argsort(-(squares**3) / parents)[:_MOST_SKEWED]]
        return cls(float(len(parents)), float(parents.sum()), float(mean), float(squares.sum()), skewed)


@inlined
def normal_log_likelihood(normal: NormalPairs, pi: Floats, atoms: Ints) -> float:
    """The log-likelihood of the pairs under these atoms of pi, but for a constant. Its cost does not grow with them."""
    excess = square = cube = heaviest = 0.0
    period = 0
    rare = 0.05 / normal.parents  # Such an atom is in no sum, whatever it does to the moments.
    for j in atoms:
        if pi[j] > rare:
            gap = j - normal.mean
            excess, square, cube = excess + gap * pi[j], square + gap**2 * pi[j], cube + gap**3 * pi[j]
            if j * j * pi[j] > heaviest:
                period, heaviest = j, j * j * pi[j]
    # The addend keeps a pair's density near 1 at most, as its probability is.
    variance = max(square - excess**2, 0.0) + normal.pairs / (2 * math.pi * normal.parents)
    total = -0.5 * normal.pairs * np.log(variance)
    total -= 0.5 * (normal.scatter + normal.parents * excess**2) / variance
    precision = 1 / variance
    lump = (cube - 3 * excess * square + 2 * excess**3) * precision**2
    for i in range(len(normal.skewed)):
        deviation = normal.skewed[i, 2] - normal.mean - excess
        total += _log_skew(normal.skewed[i, 0] * deviation**2 * precision, deviation * lump)
    return total + _log_lattice(pi, atoms, rare, period, normal.skewed) if period > 2 else total


@inlined
def _log_skew(square: float, surplus: float) -> float:
    """The log density of a shifted Poisson number of equal lumps, less that of the normal, by the saddlepoint.

    The sum is sqrt(`square`) sds from its mean, and has 1 + `surplus` times the usual number of lumps.
    """
    if abs(surplus) < 1e-3:
        return (square / 6 - 0.5) * surplus
    x = max(surplus, _LOWEST)
    log_ratio = np.log(1 + x)
    return square * (0.5 - ((1 + x) * log_ratio - x) / (x * x)) - 0.5 * log_ratio


@inlined
def _log_lattice(pi: Floats, atoms: Ints, rare: float, period: int, pairs: Floats) -> float:
    """What the pairs gain or lose by their remainders, if nearly all children come `period` at a time.

    The other atoms make up a remainder, whose law is taken as a normal that is wrapped around the period.
    """
    mean = square = total = 0.0
    for j in atoms:
        if pi[j] > rare:
            remainder = j - period * math.floor(j / period + 0.5)
            mean, square = mean + remainder * pi[j], square + remainder**2 * pi[j]
    angle = 2 * math.pi / period
    for i in range(len(pairs)):
        variance = pairs[i, 0] * (square - mean * mean) + 0.16
        blur = 0.5 * variance * angle**2
        if blur > 4:
            continue
        gap = pairs[i, 1] - pairs[i, 0] * mean
        gap = abs(gap - period * math.floor(gap / period + 0.5))
        if blur > 1:
            total += np.log(1 + 2 * np.exp(-blur) * math.cos(angle * gap))
        else:
            other = np.exp(-0.5 * period * (period - 2 * gap) / variance)
            total += np.log(period * (1 + other) / np.sqrt(2 * math.pi * variance)) - 0.5 * gap**2 / variance
    return total
