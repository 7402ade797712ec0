"""The data as the kernels see it."""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled, spliced
from gwbayes.models.sums.marginal import log_likelihood, recurrence_limit
from gwbayes.models.sums.reach import log_reach, reach_cost


class Problem(NamedTuple):
    """The pairs whose complete counts are in doubt.

    Attributes
    ----------
    parents, children
        One entry for each row of Z.
    distinct_parents, distinct_children, repeats
        The same pairs without duplicates, cheapest first, for the marginal likelihood.
    selection
        The factors of unfinished and selected chains, as in `SufficientStatistics.reach_factors`. Without any it is
        None, so that Numba leaves their code out.
    """

    parents: Ints
    children: Ints
    distinct_parents: Ints
    distinct_children: Ints
    repeats: Ints
    selection: Ints | None

    @classmethod
    def of(cls, parents: Ints, children: Ints, reach: Ints | None = None) -> "Problem":
        """Group the duplicates, and give every array the one layout that the kernels are compiled for."""
        (distinct_parents, distinct_children), repeats = np.unique(
            np.stack([parents, children]), axis=1, return_counts=True
        )
        pairs = map(_laid_out, (parents, children, distinct_parents, distinct_children, repeats))
        return cls._make([*pairs, _laid_out(reach) if reach is not None and len(reach) else None])

    @property
    def reach(self) -> Ints:
        """The rows of `selection`, which may be none."""
        return np.zeros((0, 3), dtype=np.int64) if self.selection is None else self.selection


def _laid_out(array: Ints) -> Ints:
    return np.array(array, dtype=np.int64, order="C")


@compiled
def selection_log_likelihood(selection: Ints | None, log_pi: Floats) -> float:
    """The part of the log-likelihood that no imputation makes conjugate."""
    if selection is None:
        return 0.0
    return log_reach(np.exp(log_pi), selection)


@spliced
def marginal_log_likelihood(problem: Problem, log_pi: Floats, floor: float) -> float:
    """The log-likelihood with Z summed out, or -inf once it is known to lie below `floor`."""
    selection = selection_log_likelihood(problem.selection, log_pi)
    if selection == -np.inf:
        return selection
    terms = np.empty(len(problem.repeats))
    parents, children = problem.distinct_parents, problem.distinct_children
    return selection + log_likelihood(log_pi, parents, children, problem.repeats, floor - selection, terms)


def likelihood_cost(problem: Problem, atoms: int) -> float:
    """The work in one marginal likelihood under this many heavy atoms, in units of about a microsecond."""
    n, s = problem.parents, problem.children
    variance = np.mean((s - n * (s.sum() / n.sum())) ** 2 / n) if len(n) else 0.0
    terms = np.minimum(problem.distinct_children, recurrence_limit(variance))
    pairs = 0.0016 * terms @ np.minimum(terms, atoms) + 0.03 * len(terms)
    return float(1 + pairs + reach_cost(atoms, problem.reach))
