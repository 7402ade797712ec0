"""The state of a surrogate chain, and the draws that are kept of it."""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled, spliced

# The columns of a table of `nodes`: the moments of a node's law, and the log of the factors of the surrogate posterior
# that hold its level.
MEAN, VARIANCE, LOG_FACTOR = range(3)
NODE_COLUMNS = 3


class Point(NamedTuple):
    """What the moves change: the shape, the shares of cases seen, the sd of each term, and the predictor's vector.

    The rate of any unknown imports follows the shares.
    """

    shape: Floats
    shares: Floats
    sds: Floats
    vector: Floats


class TrueSizes(NamedTuple):
    """The true cases of each total that missed some, and the true imports among them."""

    cases: Ints
    imports: Ints


class State(NamedTuple):
    """A point, and what the exact test found out about it.

    Attributes
    ----------
    nodes
        A row for each node, with the columns `MEAN`, `VARIANCE` and `LOG_FACTOR`.
    log_likelihood
        The exact log-likelihood of the data that have a surrogate, or its estimate. It is NaN if it has to be found
        again. From -inf, the next transition is accepted wherever it ends.
    """

    point: Point
    true_sizes: TrueSizes
    nodes: Floats
    log_likelihood: float


class Draws(NamedTuple):
    """The points and the true sizes of some states, with a row for each."""

    shapes: Floats
    shares: Floats
    sds: Floats
    vectors: Floats
    true_cases: Ints
    true_imports: Ints

    @classmethod
    def of(cls, state: State, number: int) -> "Draws":
        """Return `number` draws that all equal `state`."""
        parts = [*state.point, *state.true_sizes]
        return cls._make(part[None].repeat(number, axis=0) for part in parts)


@spliced
def write_draw(draws: Draws, draw: int, state: State) -> None:
    """Write `state` into one row of `draws`."""
    _write_row(draws.shapes, draw, state.point.shape)
    _write_row(draws.shares, draw, state.point.shares)
    _write_row(draws.sds, draw, state.point.sds)
    _write_row(draws.vectors, draw, state.point.vector)
    _write_row(draws.true_cases, draw, state.true_sizes.cases)
    _write_row(draws.true_imports, draw, state.true_sizes.imports)


@compiled
def _write_row(table: np.ndarray, row: int, values: np.ndarray) -> None:
    """Fill one row of a table, in a loop, which compiles sooner than an assignment."""
    for column in range(len(values)):
        table[row, column] = values[column]
