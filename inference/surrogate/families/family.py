"""What the surrogate engine asks of a family of laws.

Both protocols are met by named tuples, whose methods Numba compiles into the kernels for each such class.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.inference.mcmc.predictor import CompiledPredictor
from gwbayes.inference.surrogate.periods import Guesses, PairChoice, Pairs, Periods
from gwbayes.inference.surrogate.state import Point
from gwbayes.models.compiled import method
from gwbayes.models.sums.seen import Offspring

PRECISION, PULL = range(2)  # The columns of `Law.quadratics`.


class Law(Protocol):
    """One shape, made ready to be evaluated at any level.

    Attributes
    ----------
    quadratics
        A row for each node, whose log-likelihood is about ``pull * level - precision * level**2 / 2``.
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

    def fill_nodes(self, periods: Periods, levels: Floats, start: int, stop: int, nodes: Floats) -> None:
        """Fill the rows ``start:stop`` of a table of `nodes`, as in `State`. The factor of node 0 is its prior."""

    def log_large_surrogate(self, large: Pairs, levels: Floats) -> float:
        """Return the surrogate log-likelihood of the large pairs."""

    def log_large_exact(self, large: Pairs, levels: Floats, floor: float) -> float:
        """Return the exact log-likelihood of the large pairs. If that is below `floor`, -inf may stand for it."""

    def offspring(self, level: float) -> Offspring:
        """Return the law at one level."""


class Family(Protocol):
    """A prior on the shape, which is a flat vector that only its family can read."""

    def law(self, shape: Floats, periods: Periods, guesses: Guesses) -> Law:
        """Return the `Law` of a shape, with each node's likelihood expanded around its guess."""

    def propose(
        self, rng: np.random.Generator, shape: Floats, shares: Floats, mode: int
    ) -> tuple[Floats, float]:
        """Return another shape, and the log Metropolis-Hastings ratio under the prior."""

    def begin(self, rng: np.random.Generator, shape: Floats, levels: Floats, mode: int) -> float:
        """Before a transition, redraw what no law depends on. Return what every level must gain to keep its law."""

    def augment(
        self, rng: np.random.Generator, point: Point, periods: Periods, predictor: CompiledPredictor
    ) -> bool:
        """Make any Gibbs move that needs every case to have been seen, in place. Return whether there is one."""


# The methods, as a kernel calls them.
fill_nodes_of = method("fill_nodes")
log_large_surrogate_of = method("log_large_surrogate")
log_large_exact_of = method("log_large_exact")
offspring_of = method("offspring")
law_of = method("law")
propose_of = method("propose")
begin_of = method("begin")
augment_of = method("augment")


class Setup(NamedTuple):
    """What a chain needs of a prior.

    Attributes
    ----------
    family, shape, level
        What the chain starts with.
    values
        From the shapes and the reference levels of some draws to the variables of the reference law.
    shape_moves, predictor_moves
        The moves on each in a sweep, if every case was seen.
    thinned_moves
        The moves on the shape in a sweep, if cases were missed.
    choices
        Which pairs get a surrogate. Tuning goes on to the next choice while transitions have to be very short.
    watched
        From a shape to those of its entries by which tuning judges the mixing.
    atoms
        About how many atoms its laws use; 0 if they have a closed form.
    second_mode
        The share of the moves whose `mode` is 1 and not 0.
    start_from
        Writes the initial values that a user gave to a constant law into a shape, and returns the level.
    """

    family: Family
    shape: Floats
    level: float
    values: Callable[[Floats, Floats], dict[str, np.ndarray]]
    shape_moves: float
    predictor_moves: float
    thinned_moves: float
    choices: list[PairChoice]
    watched: Callable[[Floats], Floats]
    atoms: int = 0
    second_mode: float = 0.0
    start_from: Callable[[Floats, Mapping[str, Floats]], float] | None = None


# From the class of a prior to what sets up its chain, given (generator, prior, data, their periods, a guess at m).
FAMILIES: dict[type, Callable[..., Setup]] = {}
