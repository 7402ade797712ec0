"""The types of the children: seen for each parent, or only in the totals of each generation."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from gwbayes.data.checks import Ints
from gwbayes.data.typed import Typed, TypedCases, TypedTotals
from gwbayes.models.distributions.improper import FlatCount
from gwbayes.models.distributions.model_laws import ModelLaw
from gwbayes.models.distributions.operations import Tensor
from gwbayes.models.laws.multitype import Multitype
from gwbayes.models.observation.replicates import Replicated

TYPE, CHILD_TYPE, GENERATION = "type", "child_type", "generation"
MIXING, TRANSMISSIONS, FREE = "mixing", "transmissions", "free_transmissions"
CHILD_TYPES, TYPE_CHILDREN = "child_types", "type_children"
DIMS = {
    MIXING: (TYPE, CHILD_TYPE),
    TRANSMISSIONS: (GENERATION, TYPE, CHILD_TYPE),
    FREE: (GENERATION, TYPE, CHILD_TYPE),
    CHILD_TYPES: (TYPE, CHILD_TYPE),
    TYPE_CHILDREN: (GENERATION, CHILD_TYPE),
}


def mixing_variable(types: int) -> Tensor:
    """Add `mixing` to the current `pm.Model`."""
    if types == 1:
        return pm.Deterministic(MIXING, pt.ones((1, 1), "float64"), dims=DIMS[MIXING])
    return pm.Dirichlet(MIXING, np.ones((types, types)), dims=DIMS[MIXING])


def observe_child_types(data: TypedCases, mixing: Tensor) -> None:
    """Given their number, the children of each type of parent are multinomial."""
    table = data.transmissions
    pm.Multinomial(CHILD_TYPES, table.sum(axis=1), mixing, observed=table, dims=DIMS[CHILD_TYPES])


def observe_totals(data: TypedTotals, laws: ModelLaw, mixing: Tensor) -> None:
    """`transmissions` is hidden: the children of each type that the parents of each type had, in each generation.

    The row of a generation's commonest type is what the others leave of the totals, so any of those can move alone.
    """
    parents, children, free = data.counts[:-1], data.counts[1:, None], free_rows(data)[..., None]
    pm.modelcontext(None).add_coord(GENERATION, range(len(parents)))
    start = even_transmissions(np.random.default_rng(0), data) * free
    rows = FlatCount(FREE, 0, children * free, initval=start, dims=DIMS[FREE])
    rest = (children - rows.sum(axis=1, keepdims=True)) * _is_commonest(data)[..., None]
    table = pt.maximum(pm.Deterministic(TRANSMISSIONS, rows + rest, dims=DIMS[TRANSMISSIONS]), 0)
    sums = table.sum(axis=2)
    terms = laws.log_children(parents, sums) + pm.logp(
        pm.Multinomial.dist(sums, mixing), table, warn_rvs=False
    )
    pm.Potential("typed_totals", pt.switch(pt.all(rest >= 0), terms.sum(), -np.inf))


def _is_commonest(data: TypedTotals) -> np.ndarray:
    return np.arange(len(data.names)) == data.counts[:-1].argmax(axis=1)[:, None]


def free_rows(data: TypedTotals) -> np.ndarray:
    """For each generation and type of parent, whether the model has its transmissions as a free variable."""
    return (data.counts[:-1] > 0) & ~_is_commonest(data)


def even_transmissions(rng: np.random.Generator, data: TypedTotals) -> Ints:
    """A table in which all parents of a generation have as nearly as possible the same number of children."""
    tables = []
    for parents, children in zip(data.counts[:-1], data.counts[1:], strict=True):
        sums, left = (
            np.diff(children.sum() * np.append(0, parents.cumsum()) // max(parents.sum(), 1)),
            children,
        )
        for total in sums:
            tables.append(rng.multivariate_hypergeometric(left, total))
            left = left - tables[-1]
    return np.reshape(tables, (-1, len(data.names), len(data.names)))


def type_replicates(rng: np.random.Generator, data: Typed, process: Multitype) -> dict[str, Replicated]:
    """New types for the children of traced cases; or each generation anew, from the observed one before it."""
    if isinstance(data, TypedCases):
        return {
            CHILD_TYPES: Replicated(
                data.transmissions, rng.multinomial(data.transmissions.sum(1), process.mixing)
            )
        }
    assert isinstance(data, TypedTotals)
    draws = len(process.mixing)
    each = [process.draw_transmissions(rng, np.tile(row, (draws, 1))).sum(axis=1) for row in data.counts[:-1]]
    return {TYPE_CHILDREN: Replicated(data.counts[1:], np.stack(each, axis=1))}
