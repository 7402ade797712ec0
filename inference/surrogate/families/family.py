"""What the surrogate engine asks of a family of laws.

Both protocols are met by named tuples, whose methods Numba compiles into the kernels for each such class.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.inference.mcmc.predictor import CompiledPredictor
from gwbayes.inference.surrogate.periods import Choice, Periods
from gwbayes.models.compiled import compiled, method
from gwbayes.models.sums.seen import Offspring


class Law(Protocol):
    """One shape, made ready to be evaluated at any level.

    Attributes
    ----------
    quadratics
        A row (precision, pull) for each node: its log-likelihood is about pull level - precision level^2 / 2.
    unit
        About the unit of a shift, as in `Term`.
    constant
        The part of the surrogate log-likelihood that is free of the levels.
    """

    @property
    def quadratics(self) -> Floats: ...
    @property
    def unit(self) -> float: ...
    @property
    def constant(self) -> float: ...

    def log_nodes(self, periods: Periods, levels: Floats, start: int, stop: int, nodes: Floats) -> None:
        """Fill these rows of `nodes` with m, the variance, and the log of the surrogate's factors that hold the level.

        For node 0, those factors are its prior.
        """

    def log_large(self, periods: Periods, levels: Floats, exact: bool, floor: float) -> float:
        """The log-likelihood of the large pairs: the exact one, or the surrogate. It may be -inf if below `floor`."""

    def offspring(self, level: float) -> Offspring:
        """The law at one level."""


class Family(Protocol):
    """A prior on the shape, which is a flat vector."""

    def law(self, shape: Floats, periods: Periods, rough: Floats) -> Law:
        """`rough` has a row for each node: a guess at m, its parents and children, and the variance of their noise."""

    def propose(
        self, rng: np.random.Generator, shape: Floats, shares: Floats, mode: int
    ) -> tuple[Floats, float]:
        """Another shape, and the log Metropolis-Hastings ratio under its prior."""

    def begin(self, rng: np.random.Generator, shape: Floats, levels: Floats, mode: int) -> float:
        """Before a transition, redraw what no law depends on. Returns what every level must gain to keep its law."""

    def augment(
        self,
        rng: np.random.Generator,
        shape: Floats,
        periods: Periods,
        predictor: CompiledPredictor,
        vector: Floats,
        sds: Floats,
    ) -> bool:
        """Make any Gibbs move that needs every case to have been seen, and return whether there is one."""


class Setup(NamedTuple):
    """What a chain needs of a prior.

    Attributes
    ----------
    shape, level
        Where the chain starts.
    values
        From the shapes and the reference levels of some draws to the variables of the reference law.
    moves, thinned_moves
        The moves in a sweep: on the shape and on the predictor; and if cases were missed, on the shape.
    small, large
        The choices of `Periods`. Tuning moves on to the next of each while transitions have to be very short.
    atoms
        About how many atoms its laws use; 0 if they have a closed form.
    second_mode
        The share of the moves whose `mode` is 1 and not 0. A transition has one mode throughout.
    start_from
        Writes the initial values that a user gave to a constant law into a shape, and returns the level.
    """

    family: Any
    shape: Floats
    level: float
    values: Callable[[Floats, Floats], dict[str, Any]]
    moves: tuple[float, float]
    thinned_moves: float
    small: list[Choice]
    large: list[Choice]
    atoms: int = 0
    second_mode: float = 0.0
    start_from: Callable[[Floats, Mapping[str, Floats]], float] | None = None


# From the class of a prior to what sets up its chain, given (generator, prior, data, their periods, a guess at m).
FAMILIES: dict[type, Callable[..., Setup]] = {}


log_nodes_of = method("log_nodes")
log_large_of = method("log_large")
offspring_of = method("offspring")
law_of = method("law")
propose_of = method("propose")
begin_of = method("begin")
augment_of = method("augment")


@compiled
def draw_jump(rng: np.random.Generator) -> float:
    """A symmetric jump for the log of a scale, of a random size so that it needs no tuning."""
    return rng.standard_normal() * 3 * np.exp(-3 * rng.random() ** 2)
