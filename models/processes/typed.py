"""The branching process with types, which learns how the children of each type are divided among the types."""

from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from gwbayes.data.checks import Floats
from gwbayes.models.axes import TYPE
from gwbayes.models.processes.branching import Branching

MIXING = "mixing"
CHILD_TYPE = "child_type"


@dataclass(frozen=True)
class TypedBranching(Branching):
    """Row i of `mixing` holds the chance that a child of a case of type i is of each type. Its prior is flat."""

    types: int

    def variables(self) -> dict[str, TensorVariable]:
        dims = TYPE, CHILD_TYPE
        if self.types == 1:
            mixing = pm.Deterministic(MIXING, pt.ones((1, 1), "float64"), dims=dims)
        else:
            mixing = pm.Dirichlet(MIXING, np.ones((self.types, self.types)), dims=dims)
        return {MIXING: mixing}

    def draw_variables(self, rng: np.random.Generator, draws: int) -> dict[str, Floats]:
        return {MIXING: rng.dirichlet(np.ones(self.types), (draws, self.types))}
