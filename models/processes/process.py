"""What the branching and the renewal process share: the variables that a process may learn."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, TypeAlias

import numpy as np
from pytensor.tensor import TensorVariable

from gwbayes.data.checks import Floats

if TYPE_CHECKING:  # `gw.simulate` does not load PyMC.
    from gwbayes.models.distributions.parameter_priors import ParameterPrior

# A step is written once, in arithmetic that serves both the variables of a PyMC model and their draws.
Array: TypeAlias = TensorVariable | Floats
Variables: TypeAlias = Mapping[str, Array]

CEILING = 1e100  # A simulated path that gets here stays here. Its square is still a float.


@dataclass(frozen=True)
class Process(ABC):
    """How the cases so far lead to the next ones, given the offspring law.

    Attributes
    ----------
    priors
        The prior of each positive number that the process learns, by the name that it has in the posterior.
    """

    priors: ClassVar[Mapping[str, "ParameterPrior"]] = {}

    @property
    @abstractmethod
    def plain(self) -> bool:
        """Whether every case reproduces by the law alone, as the engines and the generating functions assume."""

    def variables(self) -> dict[str, TensorVariable]:
        """Add what the process learns to the current `pm.Model`."""
        return {name: prior.variable(name) for name, prior in self.priors.items()}

    def draw_variables(self, rng: np.random.Generator, draws: int) -> dict[str, Floats]:
        """Draw `variables` from their prior."""
        return {name: prior.draw(rng, draws) for name, prior in self.priors.items()}


def taken(variables: Mapping[str, Floats], positions: np.ndarray | slice) -> dict[str, Floats]:
    """Return the draws at these positions, of each variable."""
    return {name: draws[positions] for name, draws in variables.items()}
