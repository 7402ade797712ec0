"""Reading a graph: its fixed values, and the weights that an offspring law comes from."""

from types import UnionType

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray
from pymc.logprob.abstract import MeasurableOp
from pytensor.compile import SharedVariable, ViewOp
from pytensor.compile.builders import OpFromGraph
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import graph_inputs, walk
from pytensor.tensor import TensorVariable
from pytensor.tensor.basic import Alloc
from pytensor.tensor.elemwise import DimShuffle
from pytensor.tensor.random.basic import BetaRV
from pytensor.tensor.shape import Reshape, SpecifyShape
from pytensor.tensor.subtensor import AdvancedSubtensor, Subtensor
from scipy import sparse

from gwbayes.data.checks import Floats
from gwbayes.models.distributions.tiny_beta import TinyBeta

# Each of these only rearranges the entries of its first input.
_INDEXING = AdvancedSubtensor, Alloc, DimShuffle, Reshape, SpecifyShape, Subtensor, ViewOp
_TRIALS = 100


class StickBreaking(OpFromGraph):
    """The weights that some sticks give: the operation of `stick_breaking`."""


def is_made_by(variable: TensorVariable, operation: type | UnionType | tuple[type, ...]) -> bool:
    """Return whether a variable is the result of an operation of this class."""
    return variable.owner is not None and isinstance(variable.owner.op, operation)


def is_random(variable: TensorVariable) -> bool:
    """Return whether a variable is itself drawn from a distribution."""
    return is_made_by(variable, MeasurableOp)


def is_stock_dirichlet(variable: TensorVariable) -> bool:
    """Return whether a variable is a `pm.Dirichlet`."""
    return is_made_by(variable, pm.Dirichlet.rv_type)


def is_stock_sticks(variable: TensorVariable) -> bool:
    """Return whether a variable is a `pm.StickBreakingWeights`."""
    return is_made_by(variable, pm.StickBreakingWeights.rv_type)


def is_beta(variable: TensorVariable) -> bool:
    """Return whether a variable is a `pm.Beta`."""
    return is_made_by(variable, BetaRV | TinyBeta.rv_type)


def is_broken(variable: TensorVariable) -> bool:
    """Return whether a variable is the result of `stick_breaking`."""
    return is_made_by(variable, StickBreaking)


def indexed_source(law: TensorVariable) -> TensorVariable:
    """Return the variable that `law` is taken from by indexing, reshaping and broadcasting alone."""
    while is_made_by(law, _INDEXING):
        law = law.owner.inputs[0]
    return law


def weights_behind(law: TensorVariable) -> TensorVariable:
    """Return the indexed source of `law`; or if `stick_breaking` made that, the indexed source of its sticks."""
    source = indexed_source(law)
    if is_broken(source):
        sticks = source.owner.inputs[0]
        return indexed_source(sticks)
    return source


def random_sources(variable: TensorVariable) -> list[TensorVariable]:
    """Return the random variables from which `variable` is computed directly."""

    def inputs_to_follow(ancestor: TensorVariable) -> list[TensorVariable]:
        if ancestor.owner is None or is_random(ancestor):
            return []
        return ancestor.owner.inputs

    return [ancestor for ancestor in walk([variable], inputs_to_follow) if is_random(ancestor)]


def is_whole(law: TensorVariable, vector: TensorVariable) -> bool:
    """Return whether `law` is `vector`, or the weights of those sticks, but for axes that broadcasting put in front."""
    while is_made_by(law, DimShuffle | ViewOp) and not law.type.broadcastable[-1]:
        law = law.owner.inputs[0]
    if is_broken(law) and is_beta(vector):
        law = law.owner.inputs[0]
    return law is vector and vector.ndim == 1


def evaluated(variable: TensorVariable) -> NDArray:
    """Return the value of a variable that depends on nothing random."""
    if isinstance(variable, Constant):
        return variable.data
    if isinstance(variable, SharedVariable):
        return variable.get_value()
    return variable.eval(mode="FAST_COMPILE")


def trial_values(variable: TensorVariable) -> Floats:
    """Return values that a variable can take, drawn from its prior. There are none if it cannot be drawn."""
    if not all(isinstance(root, Constant | SharedVariable) for root in graph_inputs([variable])):
        return np.zeros(0)
    if not random_sources(variable):
        return np.ravel(evaluated(variable))
    try:
        with np.errstate(all="ignore"):
            draws = pm.draw(variable, _TRIALS, random_seed=0, mode="FAST_COMPILE")
    except (NotImplementedError, ValueError):
        # The prior is improper, or too wide for what is drawn after it.
        return np.zeros(0)
    return np.ravel(draws)


def static_shape(variable: TensorVariable) -> tuple[int, ...]:
    """Return the shape that a variable has now, without drawing it."""
    if None not in variable.type.shape:
        return variable.type.shape
    (shape,) = pm.pytensorf.constant_fold([variable.shape], raise_not_constant=False)
    lengths = evaluated(pt.as_tensor(shape))
    return tuple(int(length) for length in lengths)


def times(matrix: Floats | sparse.sparray, vector: TensorVariable) -> TensorVariable:
    """Multiply a sparse matrix by a variable, by indexing, which every backend of PyTensor can do."""
    rows = sparse.csr_array(matrix)
    lengths = np.diff(rows.indptr)
    width = max(lengths.max(), 1)
    filled = np.arange(width) < lengths[:, None]

    columns = np.zeros(filled.shape, dtype=np.int64)
    columns[filled] = rows.indices
    entries = np.zeros(filled.shape)
    entries[filled] = rows.data
    return (vector[columns] * entries).sum(axis=1)
