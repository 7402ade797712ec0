"""A normal stand-in for the likelihood of large generations. It only proposes: the exact likelihood decides."""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.sampling.kernels.problem import Problem, marginal_log_likelihood
from gwbayes.models.compiled import inlined


class NormalPairs(NamedTuple):
    """The sufficient statistics of pairs whose children are taken as Normal(parents m, parents variance).

    Attributes
    ----------
    pairs, parents
        How many there are of each.
    mean, scatter
        The children per parent, and the sum of (children - parents mean)^2 / parents.
    """

    pairs: float
    parents: float
    mean: float
    scatter: float

    @classmethod
    def of(cls, parents: Ints, children: Ints) -> "NormalPairs":
        """Summarise these pairs."""
        mean = children.sum() / max(parents.sum(), 1)
        scatter = np.sum((children - parents * mean) ** 2 / parents)
        return cls(float(len(parents)), float(parents.sum()), float(mean), float(scatter))


NO_PAIRS = NormalPairs(0.0, 0.0, 0.0, 0.0)


@inlined
def joint_log_likelihood(
    problem: Problem, normal: NormalPairs, log_pi: Floats, pi: Floats, floor: float
) -> float:
    """`marginal_log_likelihood` of `problem`, plus a term for `normal` whose cost does not grow with its pairs."""
    total = 0.0
    if normal.pairs:
        excess = square = 0.0
        for j in range(len(pi)):
            excess += (j - normal.mean) * pi[j]
            square += (j - normal.mean) ** 2 * pi[j]
        # The addend keeps a pair's density near 1 at most, as its probability is.
        variance = max(square - excess**2, 0.0) + normal.pairs / (2 * math.pi * normal.parents)
        total -= 0.5 * normal.pairs * math.log(variance)
        total -= 0.5 * (normal.scatter + normal.parents * excess**2) / variance
    if len(problem.repeats) or len(problem.reach):
        total += marginal_log_likelihood(problem, log_pi, floor - total)
    return total
