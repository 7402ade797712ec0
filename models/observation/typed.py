"""The types of the children: seen for each parent, or only in the totals of each generation."""

from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray

from gwbayes.data.base import Data
from gwbayes.data.checks import Ints
from gwbayes.data.typed import TypedCases, TypedTotals
from gwbayes.models.axes import TYPE
from gwbayes.models.distributions.improper import FlatCount
from gwbayes.models.distributions.model_laws import ModelLaw
from gwbayes.models.laws.multitype import Multitype
from gwbayes.models.observation.replicates import Replicated
from gwbayes.models.processes.branching import PLAIN
from gwbayes.models.processes.process import Array, Variables
from gwbayes.models.processes.typed import CHILD_TYPE, MIXING

GENERATION = "generation"
TRANSMISSIONS = "transmissions"
FREE = "free_transmissions"
CHILD_TYPES = "child_types"
TYPE_CHILDREN = "type_children"
DIMS = {
    TRANSMISSIONS: (GENERATION, TYPE, CHILD_TYPE),
    FREE: (GENERATION, TYPE, CHILD_TYPE),
    CHILD_TYPES: (TYPE, CHILD_TYPE),
    TYPE_CHILDREN: (GENERATION, CHILD_TYPE),
}


@dataclass(frozen=True)
class ChildTypes:
    """Given their number, the children of each type of traced parent are multinomial."""

    data: TypedCases
    mixing: Array

    def observe(self, law: ModelLaw, store_counts: bool | None) -> None:
        table = self.data.transmissions
        pm.Multinomial(CHILD_TYPES, table.sum(axis=1), self.mixing, observed=table, dims=DIMS[CHILD_TYPES])

    def replicates(self, rng: np.random.Generator, types: Multitype) -> dict[str, Replicated]:
        """Draw new types for the children."""
        table = self.data.transmissions
        return {CHILD_TYPES: Replicated(table, rng.multinomial(table.sum(axis=1), types.mixing))}


@dataclass(frozen=True)
class TotalsByType:
    """`transmissions` is hidden: the children of each type that the parents of each type had, in each generation.

    The row of a generation's commonest type is what the others leave of the totals, so any of those can move alone.
    """

    data: TypedTotals
    mixing: Array

    def observe(self, law: ModelLaw, store_counts: bool | None) -> None:
        parents = self.data.counts[:-1]
        children = self.data.counts[1:, None]
        is_free = free_rows(self.data)[..., None]
        pm.modelcontext(None).add_coord(GENERATION, range(len(parents)))
        start = even_transmissions(np.random.default_rng(0), self.data) * is_free
        free = FlatCount(FREE, 0, children * is_free, initval=start, dims=DIMS[FREE])
        rest = (children - free.sum(axis=1, keepdims=True)) * _is_commonest(self.data)[..., None]
        table = pt.maximum(pm.Deterministic(TRANSMISSIONS, free + rest, dims=DIMS[TRANSMISSIONS]), 0)
        sums = table.sum(axis=2)
        of_numbers = PLAIN.log_density(law, parents, sums, {})
        of_types = pm.logp(pm.Multinomial.dist(sums, self.mixing), table, warn_rvs=False)
        pm.Potential("typed_totals", pt.switch(pt.all(rest >= 0), (of_numbers + of_types).sum(), -np.inf))

    def replicates(self, rng: np.random.Generator, types: Multitype) -> dict[str, Replicated]:
        """Draw each generation anew, from the observed one before it."""
        draws = np.arange(len(types))
        generations = []
        for parents in self.data.counts[:-1].astype(float):
            generations.append(PLAIN.step(rng, types, np.tile(parents, (len(types), 1)), draws, {}))
        children = np.stack(generations, axis=1).astype(np.int64)
        return {TYPE_CHILDREN: Replicated(self.data.counts[1:], children)}


def typed_model(data: Data, variables: Variables) -> ChildTypes | TotalsByType | None:
    """Return the observation of the children's types, or None if the data have no types."""
    if isinstance(data, TypedCases):
        return ChildTypes(data, variables[MIXING])
    if isinstance(data, TypedTotals):
        return TotalsByType(data, variables[MIXING])
    return None


def _is_commonest(data: TypedTotals) -> NDArray[np.bool_]:
    return np.arange(len(data.names)) == data.counts[:-1].argmax(axis=1)[:, None]


def free_rows(data: TypedTotals) -> NDArray[np.bool_]:
    """Return for each generation and type of parent whether the model has its transmissions as a free variable."""
    return (data.counts[:-1] > 0) & ~_is_commonest(data)


def even_transmissions(rng: np.random.Generator, data: TypedTotals) -> Ints:
    """Draw a table in which all parents of a generation have as nearly as possible the same number of children."""
    rows = []
    for parents, children in zip(data.counts[:-1], data.counts[1:], strict=True):
        ends = children.sum() * np.append(0, parents.cumsum()) // max(parents.sum(), 1)
        left = children
        for total in np.diff(ends):
            rows.append(rng.multivariate_hypergeometric(left, total))
            left = left - rows[-1]
    return np.reshape(rows, (-1, len(data.names), len(data.names)))
