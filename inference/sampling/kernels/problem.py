"""The data as the kernels see it."""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled, inlined
from gwbayes.models.sums.marginal import log_likelihood
from gwbayes.models.sums.reach import exact_log_reach


class Problem(NamedTuple):
    """The pairs whose complete counts are in doubt.

    Attributes
    ----------
    parents, children
        One entry for each row of Z.
    distinct_parents, distinct_children, repeats
        The same pairs without duplicates, cheapest first, for the marginal likelihood.
    reach
        The factors of unfinished and selected chains, as in `Evidence.reach_factors`.
    """

    parents: Ints
    children: Ints
    distinct_parents: Ints
    distinct_children: Ints
    repeats: Ints
    reach: Ints

    @classmethod
    def of(cls, parents: Ints, children: Ints, reach: Ints | None = None) -> "Problem":
        """Group the duplicates, and give every array the one layout that the kernels are compiled for."""
        (distinct_parents, distinct_children), repeats = np.unique(
            np.stack([parents, children]), axis=1, return_counts=True
        )
        reach = np.zeros((0, 3), dtype=np.int64) if reach is None else reach
        arrays = parents, children, distinct_parents, distinct_children, repeats, reach
        return cls(*(np.array(array, dtype=np.int64, order="C") for array in arrays))


@inlined
def selection_log_likelihood(problem: Problem, log_pi: Floats) -> float:
    """The part of the log-likelihood that no imputation makes conjugate."""
    return exact_log_reach(log_pi, problem.reach) if len(problem.reach) else 0.0


@compiled
def marginal_log_likelihood(problem: Problem, log_pi: Floats, floor: float) -> float:
    """The log-likelihood with Z summed out, or -inf once it is known to lie below `floor`."""
    selection = selection_log_likelihood(problem, log_pi)
    if selection == -np.inf:
        return selection
    terms = np.empty(len(problem.repeats))
    parents, children = problem.distinct_parents, problem.distinct_children
    return selection + log_likelihood(log_pi, parents, children, problem.repeats, floor - selection, terms)
