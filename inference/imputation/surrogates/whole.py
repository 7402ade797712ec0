"""A cheap surrogate for the marginal likelihood, made of the form that suits each pair."""

from typing import NamedTuple

from gwbayes.data.checks import Ints
from gwbayes.inference.imputation.atom_proposals import AtomWeights
from gwbayes.inference.imputation.problem import Problem, selection_log_likelihood
from gwbayes.inference.imputation.surrogates.circle import (
    MOST_CHILDREN,
    CirclePairs,
    circle_log_likelihood,
)
from gwbayes.inference.imputation.surrogates.normal import NormalPairs, normal_log_likelihood
from gwbayes.models.compiled import inlined

# From here on, a sum is normal enough for a surrogate.
LARGE_PARENTS = 50
LARGE_CHILDREN = 20


class Surrogate(NamedTuple):
    """The small pairs and the large ones. Unfinished and selected chains keep their exact factors."""

    small: CirclePairs
    large: NormalPairs

    @classmethod
    def of(cls, problem: Problem) -> "Surrogate":
        """Sort the pairs into small and large."""
        parents = problem.parents
        children = problem.children
        far_from_normal = (parents < LARGE_PARENTS) | (children < LARGE_CHILDREN)
        small = far_from_normal & (children <= MOST_CHILDREN)
        nearly_small = ~small & (children <= children[small].max(initial=0))
        if nearly_small.sum() <= small.sum():  # They need no more nodes, and the normal suits them least.
            small |= nearly_small
        return cls(
            small=CirclePairs.of(parents[small], children[small]),
            large=NormalPairs.of(parents[~small], children[~small]),
        )


@inlined
def surrogate_log_likelihood(
    selection: Ints | None, surrogate: Surrogate, weights: AtomWeights, atoms: Ints, floor: float
) -> float:
    """Return the surrogate up to a constant, or any value below `floor` if it lies there.

    The pairs see only `atoms`.
    """
    small, large = surrogate
    log_pi, pi = weights
    total = selection_log_likelihood(selection, log_pi)
    if large.pairs:
        total += normal_log_likelihood(large, pi, atoms)
    if len(small.pairs) and total > floor:
        total += circle_log_likelihood(small, pi, atoms)
    return total
