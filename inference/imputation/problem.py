"""The data and the posterior as the kernels see them, and the likelihood with Z summed out."""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled, spliced
from gwbayes.models.sums.marginal import log_likelihood, recurrence_limit
from gwbayes.models.sums.reach import log_reach, reach_cost


class Problem(NamedTuple):
    """The data that are not conjugate: pairs whose complete counts are in doubt, and unfinished or selected chains.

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
        distinct, repeats = np.unique(np.stack([parents, children]), axis=1, return_counts=True)
        distinct_parents, distinct_children = distinct
        selection = None
        if reach is not None and len(reach):
            selection = _laid_out(reach)
        return cls(
            _laid_out(parents),
            _laid_out(children),
            _laid_out(distinct_parents),
            _laid_out(distinct_children),
            _laid_out(repeats),
            selection,
        )

    @property
    def reach(self) -> Ints:
        """The rows (index cases, size, power) of `selection`, which may be none."""
        if self.selection is None:
            return np.zeros((0, 3), dtype=np.int64)
        return self.selection


def _laid_out(array: Ints) -> Ints:
    return np.array(array, dtype=np.int64, order="C")


class Target(NamedTuple):
    """The posterior of pi and Z: Dirichlet(alpha) times the likelihood of `problem`. alpha includes the known cases."""

    problem: Problem
    log_alpha: Floats


@compiled
def selection_log_likelihood(selection: Ints | None, log_pi: Floats) -> float:
    """Return the part of the log-likelihood that no imputation makes conjugate."""
    if selection is None:
        return 0.0
    return log_reach(np.exp(log_pi), selection)


@spliced
def marginal_log_likelihood(problem: Problem, log_pi: Floats, floor: float) -> float:
    """Return the log-likelihood with Z summed out, or -inf once it is known to lie below `floor`."""
    of_chains = selection_log_likelihood(problem.selection, log_pi)
    if of_chains == -np.inf:
        return of_chains
    terms = np.empty(len(problem.repeats))
    of_pairs = log_likelihood(
        log_pi, problem.distinct_parents, problem.distinct_children, problem.repeats, floor - of_chains, terms
    )
    return of_chains + of_pairs


def likelihood_cost(problem: Problem, atoms: int) -> float:
    """Return the work in one marginal likelihood under this many heavy atoms, in units of about a microsecond."""
    terms = np.minimum(problem.distinct_children, recurrence_limit(_rough_variance(problem)))
    of_pairs = 0.0016 * terms @ np.minimum(terms, atoms) + 0.03 * len(terms)
    return float(1 + of_pairs + reach_cost(atoms, problem.reach))


def _rough_variance(problem: Problem) -> float:
    """Return the offspring variance that the scatter of the pairs suggests."""
    if not len(problem.parents):
        return 0.0
    m = problem.children.sum() / problem.parents.sum()
    return float(np.mean((problem.children - m * problem.parents) ** 2 / problem.parents))
