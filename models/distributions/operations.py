"""The compiled kernels as PyTensor operations, so that a model's graph can use them."""

import re
from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np
import pytensor.tensor as pt
from numpy.typing import ArrayLike, NDArray
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.tensor import TensorLike, TensorVariable

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.errors import InputError
from gwbayes.models.compat import DifferentiableOp
from gwbayes.models.laws import support
from gwbayes.models.laws.ensembles import Ensemble, GammaPoisson, Tabulated
from gwbayes.models.laws.extinction import finite_extinction, mixed_poisson_extinction
from gwbayes.models.laws.multitype import Multitype, spectral_radius
from gwbayes.models.sums.marginal import pair_log_likelihoods
from gwbayes.models.sums.reach import log_reach
from gwbayes.models.sums.seen import Offspring, seen_terms


class _KernelOp(DifferentiableOp):
    """An operation with one float output, which the method `compute` of a subclass gives from arrays.

    Attributes
    ----------
    gufunc_signature
        The axes of the inputs and of the output, as for a generalized NumPy ufunc, with one letter for each.
    dtypes
        The type to which each input is cast.
    """

    __props__ = ()
    gufunc_signature: ClassVar[str]
    dtypes: ClassVar[tuple[str, ...]]
    compute: Callable[..., ArrayLike]

    @classmethod
    def of(cls, *inputs: TensorLike) -> TensorVariable:
        """Apply the operation, looping over any leading axes."""
        tensors = [pt.as_tensor(value) for value in inputs]
        *input_ndims, _ = cls._core_ndims()
        if any(tensor.ndim > ndim for tensor, ndim in zip(tensors, input_ndims, strict=True)):
            return pt.vectorize(cls(), cls.gufunc_signature)(*tensors)
        return cls()(*tensors)

    @classmethod
    def _core_ndims(cls) -> list[int]:
        """Return the number of axes that the signature gives each input, and last the output."""
        cores = re.findall(r"\(.*?\)", cls.gufunc_signature)
        return [len(re.findall(r"\w", core)) for core in cores]

    def make_node(self, *inputs: TensorLike) -> Apply:
        tensors = [
            pt.cast(pt.as_tensor(value), dtype) for value, dtype in zip(inputs, self.dtypes, strict=True)
        ]
        *_, output_ndim = self._core_ndims()
        output = pt.tensor(dtype="float64", shape=(None,) * output_ndim)
        return Apply(self, tensors, [output])

    def perform(self, node: Apply, inputs: Sequence[NDArray], outputs: list[list[NDArray | None]]) -> None:
        arrays = [np.array(value, order="C") for value in inputs]
        outputs[0][0] = np.asarray(self.compute(*arrays), dtype=float)

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[dtype == "float64"] for dtype in self.dtypes]

    def pullback(
        self,
        inputs: Sequence[TensorVariable],
        outputs: Sequence[TensorVariable],
        cotangents: Sequence[TensorVariable],
    ) -> list[TensorVariable]:
        gradients = []
        for position, variable in enumerate(inputs):
            if variable.dtype == "float64":
                gradients.append(grad_not_implemented(self, position, variable))
            else:
                gradients.append(DisconnectedType()())
        return gradients

    def __str__(self) -> str:
        return f"gwbayes.{type(self).__name__}"


class Extinction(_KernelOp):
    """The extinction probability q of the law pi."""

    gufunc_signature = "(k)->()"
    dtypes = ("float64",)

    def compute(self, pi: Floats) -> float:
        return finite_extinction(pi)


class SupportSize(_KernelOp):
    """The support size of the law pi."""

    gufunc_signature = "(k)->()"
    dtypes = ("float64",)

    def compute(self, pi: Floats) -> Ints:
        return support.support_size(pi)


class MixedPoissonExtinction(_KernelOp):
    """The extinction probability q of a mixture of negative binomials that share a dispersion."""

    gufunc_signature = "(h),(h),()->()"
    dtypes = ("float64",) * 3

    def compute(self, weights: Floats, means: Floats, dispersion: Floats) -> float:
        return mixed_poisson_extinction(weights, means, float(dispersion))


class SpectralRadius(_KernelOp):
    """The largest eigenvalue of a non-negative matrix."""

    gufunc_signature = "(t,u)->()"
    dtypes = ("float64",)

    def compute(self, matrix: Floats) -> Floats:
        return spectral_radius(matrix)


class TypeExtinction(_KernelOp):
    """The extinction probability q of each type. `pi` is empty if the laws are negative binomial."""

    gufunc_signature = "(t),(t),(t,k),(t,u)->(t)"
    dtypes = ("float64",) * 4

    def compute(self, m: Floats, variance: Floats, pi: Floats, mixing: Floats) -> Floats:
        laws: Ensemble
        if pi.size:
            laws = Tabulated(pi)
        else:
            with np.errstate(divide="ignore"):
                dispersion = m**2 / np.maximum(variance - m, 0)
            laws = GammaPoisson(m, dispersion)
        law_of_each_type = tuple(laws.take([i]) for i in range(len(m)))
        process = Multitype(law_of_each_type, mixing[None], m)
        return process.extinction()[0]


class LogReach(_KernelOp):
    """The factors of unfinished and selected chains, from pi and `SufficientStatistics.reach_factors`."""

    gufunc_signature = "(k),(r,c)->()"
    dtypes = ("float64", "int64")

    def compute(self, pi: Floats, factors: Ints) -> float:
        return log_reach(pi, factors)


class SeenLogLikelihood(_KernelOp):
    """The `seen_terms` of data that miss cases. `pi` is empty if the law is negative binomial."""

    gufunc_signature = "(),(),(k),(),(),(r,c)->(r)"
    dtypes = ("float64", "float64", "float64", "float64", "int64", "int64")

    def compute(
        self, m: Floats, variance: Floats, pi: Floats, share: Floats, kind: Ints, rows: Ints
    ) -> Floats:
        with np.errstate(divide="ignore"):
            law = Offspring(float(m), float(variance), np.log(pi))
        return seen_terms(law, float(share), int(kind), rows, False)


class PairLogLikelihood(_KernelOp):
    """log P(children | parents, pi) for each pair."""

    gufunc_signature = "(k),(g),(g)->(g)"
    dtypes = ("float64", "int64", "int64")

    def compute(self, pi: Floats, parents: Ints, children: Ints) -> Floats:
        return pair_log_likelihoods(pi, parents, children)

    def infer_shape(self, *arguments: Sequence[TensorVariable]) -> list[TensorVariable]:
        # The shapes of the inputs are the last argument, whatever the version of PyTensor.
        _pi_shape, parents_shape, _children_shape = arguments[-1]
        return [parents_shape]

    def pullback(
        self,
        inputs: Sequence[TensorVariable],
        outputs: Sequence[TensorVariable],
        cotangents: Sequence[TensorVariable],
    ) -> list[TensorVariable]:
        jacobian = _PairJacobian()(*inputs, outputs[0])
        gradient = pt.dot(cotangents[0], jacobian)
        return [gradient, DisconnectedType()(), DisconnectedType()()]


class _PairJacobian(_KernelOp):
    """The Jacobian of `PairLogLikelihood`.

    For n parents with s children, d log P(n, s) / d pi_j = n P(n - 1, s - j) / P(n, s).
    """

    gufunc_signature = "(k),(g),(g),(g)->(g,k)"
    dtypes = ("float64", "int64", "int64", "float64")

    def compute(self, pi: Floats, parents: Ints, children: Ints, log_likelihood: Floats) -> Floats:
        jacobian = np.zeros((len(parents), len(pi)))
        possible = (parents > 0) & np.isfinite(log_likelihood)
        has_enough_children = children[:, None] >= np.arange(len(pi))
        pair, j = np.nonzero(possible[:, None] & has_enough_children)
        log_others = pair_log_likelihoods(pi, parents[pair] - 1, children[pair] - j)
        log_ratio = log_others - log_likelihood[pair]
        jacobian[pair, j] = parents[pair] * np.exp(np.minimum(log_ratio, 600))
        return jacobian


def extinction_probability(pi: TensorLike) -> TensorVariable:
    """Return q as a PyTensor variable, for laws on the last axis of `pi`. Use it in a `pm.Deterministic`."""
    _refuse_fits(pi, "law.extinction_probability() or gw.summarize(fit).q")
    return Extinction.of(pt.as_tensor(pi))


def support_size(pi: TensorLike) -> TensorVariable:
    """Return the support size as a PyTensor variable, for laws on the last axis of `pi`.

    It is the number of distinct offspring values among 100 new individuals, as in `fit`. Use it in a
    `pm.Deterministic`.
    """
    _refuse_fits(pi, "gw.summarize(fit).support_size")
    return SupportSize.of(pt.as_tensor(pi)).astype("int64")


def _refuse_fits(pi: object, instead: str) -> None:
    if hasattr(pi, "posterior") or hasattr(pi, "extinction_probability"):
        raise InputError(f"This function builds PyMC models. For a number, use {instead}.")
