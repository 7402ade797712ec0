"""Reading a graph: its fixed values, and the weights that an offspring law comes from."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.abstract import MeasurableOp
from pytensor.compile import SharedVariable, ViewOp
from pytensor.compile.builders import OpFromGraph
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import graph_inputs, walk
from pytensor.tensor.basic import Alloc
from pytensor.tensor.elemwise import DimShuffle
from pytensor.tensor.random.basic import BetaRV
from pytensor.tensor.shape import Reshape, SpecifyShape
from pytensor.tensor.subtensor import AdvancedSubtensor, Subtensor
from scipy import sparse

from gwbayes.data.checks import Floats
from gwbayes.models.distributions.operations import Tensor
from gwbayes.models.distributions.tiny_beta import TinyBeta

# Each of these only rearranges the entries of its first input.
_INDEXING = AdvancedSubtensor, Alloc, DimShuffle, Reshape, SpecifyShape, Subtensor, ViewOp
_TRIALS = 100


class StickBreaking(OpFromGraph):
    """The weights that some sticks give: the operation of `stick_breaking`."""


def indexed_source(law: Tensor) -> Tensor:
    """The variable that `law` is taken from by indexing, reshaping and broadcasting alone."""
    while law.owner and isinstance(law.owner.op, _INDEXING):
        law = law.owner.inputs[0]
    return law


def is_broken(variable: Tensor) -> bool:
    """Whether it is the result of `stick_breaking`."""
    return variable.owner is not None and isinstance(variable.owner.op, StickBreaking)


def weights_behind(law: Tensor) -> Tensor:
    """The indexed source of `law`; or if `stick_breaking` made that, the indexed source of its sticks."""
    source = indexed_source(law)
    return indexed_source(source.owner.inputs[0]) if is_broken(source) else source


def random_sources(variable: Tensor) -> list[Tensor]:
    """The random variables from which `variable` is computed directly."""

    def is_random(one: Tensor) -> bool:
        return one.owner is not None and isinstance(one.owner.op, MeasurableOp)

    def inputs(one: Tensor) -> list[Tensor]:
        return [] if one.owner is None or is_random(one) else one.owner.inputs

    return list(filter(is_random, walk([variable], inputs)))


def is_whole(law: Tensor, vector: Tensor) -> bool:
    """Whether `law` is `vector`, or the weights of those sticks, but for axes that broadcasting has put in front."""
    while law.owner and isinstance(law.owner.op, DimShuffle | ViewOp) and not law.type.broadcastable[-1]:
        law = law.owner.inputs[0]
    if is_broken(law) and is_beta(vector):
        law = law.owner.inputs[0]
    return law is vector and vector.ndim == 1


def evaluated(variable: Tensor) -> Any:
    """The value of a variable that depends on nothing random."""
    if isinstance(variable, Constant):
        return variable.data
    return (
        variable.get_value() if isinstance(variable, SharedVariable) else variable.eval(mode="FAST_COMPILE")
    )


def trial_values(variable: Tensor) -> Floats:
    """Values that a variable can take, drawn from its prior; none if it cannot be drawn."""
    if not all(isinstance(one, Constant | SharedVariable) for one in graph_inputs([variable])):
        return np.zeros(0)
    if not random_sources(variable):
        return np.ravel(evaluated(variable))
    try:
        with np.errstate(all="ignore"):
            return np.ravel(pm.draw(variable, _TRIALS, random_seed=0, mode="FAST_COMPILE"))
    except (
        NotImplementedError,
        ValueError,
    ):  # An improper prior, or one too wide for what is drawn after it.
        return np.zeros(0)


def static_shape(variable: Tensor) -> tuple[int, ...]:
    """The shape that a variable has now, found without drawing it."""
    if None not in variable.type.shape:
        return variable.type.shape
    (shape,) = pm.pytensorf.constant_fold([variable.shape], raise_not_constant=False)
    return tuple(map(int, evaluated(pt.as_tensor(shape))))


def is_stock_dirichlet(variable: Tensor) -> bool:
    """Whether it is a `pm.Dirichlet`."""
    return variable.owner is not None and isinstance(variable.owner.op, pm.Dirichlet.rv_type)


def is_stock_sticks(variable: Tensor) -> bool:
    """Whether it is a `pm.StickBreakingWeights`."""
    return variable.owner is not None and isinstance(variable.owner.op, pm.StickBreakingWeights.rv_type)


def is_beta(variable: Tensor) -> bool:
    """Whether it is a `pm.Beta`."""
    return variable.owner is not None and isinstance(variable.owner.op, BetaRV | TinyBeta.rv_type)


def times(matrix: Any, vector: Tensor) -> Tensor:
    """A sparse matrix times a variable, by indexing, which every backend of PyTensor can do."""
    rows = sparse.csr_array(matrix)
    lengths = np.diff(rows.indptr)
    filled = np.arange(max(lengths.max(), 1)) < lengths[:, None]
    columns, values = np.zeros(filled.shape, dtype=np.int64), np.zeros(filled.shape)
    columns[filled], values[filled] = rows.indices, rows.data
    return (vector[columns] * values).sum(axis=1)
