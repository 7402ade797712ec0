"""A surrogate for the likelihood of large generations, whose cost does not grow with their size."""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import inlined

_PARENTS, _CHILDREN, _RATIO = range(3)  # The columns of `NormalPairs.skewed`.
_MOST_SKEWED = 24  # Pairs. Each costs a logarithm in every move.
_LEAST_SURPLUS = -0.9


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
        most_skewed = np.argsort(-(squares**3) / parents)[:_MOST_SKEWED]
        return cls(
            pairs=float(len(parents)),
            parents=float(parents.sum()),
            mean=float(mean),
            scatter=float(squares.sum()),
            skewed=np.column_stack([parents, children, children / parents])[most_skewed],
        )


@inlined
def normal_log_likelihood(normal: NormalPairs, pi: Floats, atoms: Ints) -> float:
    """Return the log-likelihood of the pairs under these atoms of pi, up to a constant."""
    rare = 0.05 / normal.parents  # Such an atom is in no sum, whatever it does to the moments.
    excess = 0.0  # This and the next two are the moments of the law about the mean of the data.
    square = 0.0
    cube = 0.0
    period = 0  # The atom with the largest j^2 pi_j.
    largest = 0.0
    for j in atoms:
        if pi[j] > rare:
            gap = j - normal.mean
            excess += gap * pi[j]
            square += gap**2 * pi[j]
            cube += gap**3 * pi[j]
            if j * j * pi[j] > largest:
                period = j
                largest = j * j * pi[j]

    # The addend keeps a pair's density near 1 at most, as its probability is.
    variance = max(square - excess**2, 0.0) + normal.pairs / (2 * math.pi * normal.parents)
    total = -0.5 * normal.pairs * np.log(variance)
    total -= 0.5 * (normal.scatter + normal.parents * excess**2) / variance

    precision = 1 / variance
    third_moment = cube - 3 * excess * square + 2 * excess**3
    surplus_per_child = third_moment * precision**2
    for i in range(len(normal.skewed)):
        deviation = normal.skewed[i, _RATIO] - normal.mean - excess
        sds_squared = normal.skewed[i, _PARENTS] * deviation**2 * precision
        total += _log_skew(sds_squared, deviation * surplus_per_child)
    if period > 2:
        total += _log_lattice(pi, atoms, rare, period, normal.skewed)
    return total


@inlined
def _log_skew(sds_squared: float, surplus: float) -> float:
    """Return the log density of a shifted Poisson number of equal lumps less that of the normal, by the saddlepoint.

    The sum is sqrt(`sds_squared`) sds from its mean, and has 1 + `surplus` times the usual number of lumps.
    """
    if abs(surplus) < 1e-3:
        return (sds_squared / 6 - 0.5) * surplus
    x = max(surplus, _LEAST_SURPLUS)
    log_ratio = np.log(1 + x)
    return sds_squared * (0.5 - ((1 + x) * log_ratio - x) / (x * x)) - 0.5 * log_ratio


@inlined
def _log_lattice(pi: Floats, atoms: Ints, rare: float, period: int, pairs: Floats) -> float:
    """Return what the pairs gain or lose by their remainders, if nearly all children come `period` at a time.

    The other atoms make up a remainder, whose law is taken as a normal that is wrapped around the period. If that is
    wide, one term of its Fourier series serves, and if it is narrow, its two nearest peaks.
    """
    mean = 0.0
    square = 0.0
    for j in atoms:
        if pi[j] > rare:
            remainder = j - period * math.floor(j / period + 0.5)
            mean += remainder * pi[j]
            square += remainder**2 * pi[j]

    angle = 2 * math.pi / period
    total = 0.0
    for i in range(len(pairs)):
        variance = pairs[i, _PARENTS] * (square - mean * mean) + 0.16
        blur = 0.5 * variance * angle**2
        if blur > 4:
            continue
        unexplained = pairs[i, _CHILDREN] - pairs[i, _PARENTS] * mean
        gap = abs(unexplained - period * math.floor(unexplained / period + 0.5))
        if blur > 1:
            total += np.log(1 + 2 * np.exp(-blur) * math.cos(angle * gap))
        else:
            next_peak = np.exp(-0.5 * period * (period - 2 * gap) / variance)
            height = period * (1 + next_peak) / np.sqrt(2 * math.pi * variance)
            total += np.log(height) - 0.5 * gap**2 / variance
    return total
