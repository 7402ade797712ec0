"""Parents and their children, where nothing says that one pair follows from another."""

from functools import cached_property
from typing import Self

from gwbayes.data.base import Data, counted
from gwbayes.data.checks import Ints, as_counts
from gwbayes.data.inputs import Arguments, Values
from gwbayes.data.sufficient import SufficientStatistics


class Pairs(Data):
    """``parents[i]`` cases had ``children[i]`` offspring between them. There is no last generation."""

    kind = "pairs"
    sizes: Ints
    offspring: Ints

    def __init__(self, parents: Values, children: Values) -> None:
        self._set(sizes=as_counts(parents, lambda i: f"parents[{i}]"))
        self._set(offspring=as_counts(children, lambda i: f"children[{i}]"))

    @cached_property
    def sufficient(self) -> SufficientStatistics:
        return SufficientStatistics.of_generations(self.sizes, self.offspring)

    def arguments(self) -> Arguments:
        return {"pairs": [self.sizes.tolist(), self.offspring.tolist()]}

    @classmethod
    def from_arguments(cls, arguments: Arguments) -> Self:
        parents, children = arguments["pairs"]
        return cls(parents, children)

    def describe(self) -> str:
        return f"{counted(len(self.sizes), 'pair')} of parents and children"
