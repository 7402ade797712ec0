"""A cheap stand-in for the marginal likelihood, made of the form that suits each pair."""

from typing import NamedTuple

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.sampling.kernels.circle import MOST_CHILDREN, CirclePairs, circle_log_likelihood
from gwbayes.inference.sampling.kernels.normal import NormalPairs, normal_log_likelihood
from gwbayes.inference.sampling.kernels.problem import Problem, marginal_log_likelihood
from gwbayes.models.compiled import inlined

LARGE_PARENTS, LARGE_CHILDREN = 50, 20  # From here on, a pair's sum is normal enough to guide an excursion.


class StandIn(NamedTuple):
    """The small pairs, the large ones, and whatever else keeps its exact likelihood."""

    small: CirclePairs
    large: NormalPairs
    rest: Problem

    @classmethod
    def of(cls, problem: Problem) -> "StandIn":
        """As cheap as it can be."""
        n, s = problem.parents, problem.children
        large = (n >= LARGE_PARENTS) & (s >= LARGE_CHILDREN)
        near = large & (s <= s[~large & (s <= MOST_CHILDREN)].max(initial=0))
        if near.sum() <= (~large).sum():  # They need no more nodes, and the normal suits them least.
            large &= ~near
        small, rest = ~large & (s <= MOST_CHILDREN), ~large & (s > MOST_CHILDREN)
        return cls(
            CirclePairs.of(n[small], s[small]),
            NormalPairs.of(n[large], s[large]),
            Problem.of(n[rest], s[rest], problem.reach),
        )

    @classmethod
    def exact(cls, problem: Problem) -> "StandIn":
        """The likelihood itself."""
        none = problem.parents[:0]
        return cls(CirclePairs.of(none, none), NormalPairs.of(none, none), problem)


@inlined
def stand_in_log_likelihood(
    stand_in: StandIn, log_pi: Floats, pi: Floats, atoms: Ints, floor: float
) -> float:
    """But for a constant, or any value below `floor` if it lies there. The cheap forms see only `atoms`."""
    small, large, rest = stand_in
    total = normal_log_likelihood(large, pi, atoms) if large.pairs else 0.0
    if len(small.parents) and (total > floor or len(rest.reach)):
        total += circle_log_likelihood(small, pi, atoms)
    if len(rest.repeats) or len(rest.reach):
        total += marginal_log_likelihood(rest, log_pi, floor - total)
    return total
