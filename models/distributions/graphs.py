"""Reading a graph: its fixed values, and the weights that an offspring law comes from."""

import copy
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.compile import SharedVariable, ViewOp
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import walk
from pytensor.tensor.basic import Alloc
from pytensor.tensor.elemwise import DimShuffle
from pytensor.tensor.random.op import RandomVariable
from pytensor.tensor.shape import Reshape, SpecifyShape
from pytensor.tensor.subtensor import AdvancedSubtensor, Subtensor
from scipy import sparse

from gwbayes.models.distributions.operations import Tensor

# Each of these only rearranges the entries of its first input.
_INDEXING = AdvancedSubtensor, Alloc, DimShuffle, Reshape, SpecifyShape, Subtensor, ViewOp


def indexed_source(law: Tensor) -> Tensor:
    """The variable that `law` is taken from by indexing, reshaping and broadcasting alone."""
    while law.owner and isinstance(law.owner.op, _INDEXING):
        law = law.owner.inputs[0]
    return law


def is_whole(law: Tensor, vector: Tensor) -> bool:
    """Whether `law` is `vector`, but for axes that broadcasting has put in front."""
    while law.owner and isinstance(law.owner.op, DimShuffle | ViewOp) and not law.type.broadcastable[-1]:
        law = law.owner.inputs[0]
    return law is vector and vector.ndim == 1


def evaluated(variable: Tensor) -> Any:
    """The value of a variable that depends on nothing random."""
    if isinstance(variable, Constant):
        return variable.data
    return (
        variable.get_value() if isinstance(variable, SharedVariable) else variable.eval(mode="FAST_COMPILE")
    )


def static_shape(variable: Tensor) -> tuple[int, ...]:
    """The shape that a variable has now, found without drawing it."""
    if None not in variable.type.shape:
        return variable.type.shape
    (shape,) = pm.pytensorf.constant_fold([variable.shape], raise_not_constant=False)
    return tuple(map(int, evaluated(pt.as_tensor(shape))))


def is_stock_dirichlet(variable: Tensor) -> bool:
    """Whether it is a `pm.Dirichlet`."""
    return variable.owner is not None and isinstance(variable.owner.op, pm.Dirichlet.rv_type)


def claim_dirichlets(law: Tensor) -> None:
    """Mark each `pm.Dirichlet` from which `law` is computed, with whether `law` is simply taken from it.

    PyMC shows a step only the variable when it asks whether the step is apt, so without the mark our step would have to
    take every Dirichlet of every model. The mark is on the operation, which outlasts a copy of the model.
    """

    def inputs(variable: Tensor) -> list[Tensor]:
        return (
            variable.owner.inputs
            if variable.owner and not isinstance(variable.owner.op, RandomVariable)
            else []
        )

    for variable in filter(is_stock_dirichlet, walk([law], inputs)):
        taken = claim_on(variable) is not False and variable is indexed_source(law)
        variable.owner.op = copy.copy(variable.owner.op)
        variable.owner.op.gwbayes_claim = taken


def claim_on(variable: Tensor) -> bool | None:
    """True if offspring laws are only taken from this `pm.Dirichlet`, False if one is computed from it, else None."""
    return getattr(variable.owner.op, "gwbayes_claim", None)


def times(matrix: Any, vector: Tensor) -> Tensor:
    """A sparse matrix times a variable, by indexing, which every backend of PyTensor can do."""
    rows = sparse.csr_array(matrix)
    lengths = np.diff(rows.indptr)
    filled = np.arange(max(lengths.max(), 1)) < lengths[:, None]
    columns, values = np.zeros(filled.shape, dtype=np.int64), np.zeros(filled.shape)
    columns[filled], values[filled] = rows.indices, rows.data
    return (vector[columns] * values).sum(axis=1)
