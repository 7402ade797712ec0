"""The table Z, where Z_ij is the number of parents in generation i who have j offspring."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.imputation.problem import Problem, Target


@dataclass(frozen=True, eq=False)
class CountTable:
    """The table Z, split into the rows that the totals settle and those in doubt.

    A row is settled if it has one parent, or one child at most.

    Attributes
    ----------
    settled
        Z with zeros in the doubtful rows.
    doubtful
        The positions of those rows, which `problem` describes.
    known
        The number of traced or settled cases with each number of offspring.
    """

    settled: NDArray[np.int32]
    doubtful: Ints
    known: Ints
    problem: Problem

    @classmethod
    def of(cls, parents: Ints, children: Ints, traced: Ints, reach: Ints, k: int) -> "CountTable":
        """Return the table with a row for each pair of `parents` and `children`, and k + 1 columns."""
        in_doubt = (parents > 1) & (children > 1)
        rows = np.flatnonzero(~in_doubt & (parents > 0))
        settled = np.zeros((len(parents), k + 1), dtype=np.int32)
        settled[rows, 0] = parents[rows] - 1
        settled[rows, children[rows]] += 1
        known = settled.sum(axis=0, dtype=np.int64) + np.pad(traced, (0, k + 1 - len(traced)))
        problem = Problem.of(parents[in_doubt], children[in_doubt], reach)
        return cls(settled, np.flatnonzero(in_doubt), known, problem)

    @classmethod
    def of_statistics(cls, sufficient: SufficientStatistics, k: int) -> "CountTable":
        """Return the table behind the pairs of `sufficient`."""
        reach = sufficient.reach_factors()
        return cls.of(sufficient.parents, sufficient.children, sufficient.traced, reach, k)

    @cached_property
    def log_known(self) -> Floats:
        """The logs of `known`."""
        with np.errstate(divide="ignore"):
            return np.log(self.known)

    @property
    def conjugate(self) -> bool:
        """Whether nothing is in doubt, so that the posterior is Dirichlet."""
        return len(self.doubtful) == 0 and self.problem.selection is None

    def target(self, log_alpha: Floats) -> Target:
        """Return the posterior under Dirichlet(alpha). The known cases enter it as a conjugate update of alpha."""
        return Target(self.problem, np.logaddexp(log_alpha, self.log_known))

    def filled(self, rows: Ints) -> NDArray[np.int32]:
        """Return the whole of Z, given its doubtful rows. Any axis before those is kept."""
        Z = np.tile(self.settled, (*rows.shape[:-2], 1, 1))
        Z[..., self.doubtful, :] = rows
        return Z
