"""The compiled kernels as PyTensor operations, so that a model's graph can use them."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph.basic import Apply

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.errors import InputError
from gwbayes.models.compat import DifferentiableOp
from gwbayes.models.laws import support
from gwbayes.models.laws.ensembles import GammaPoisson, Tabulated
from gwbayes.models.laws.extinction import finite_extinction, mixed_poisson_extinction
from gwbayes.models.laws.multitype import Multitype, spectral_radius
from gwbayes.models.sums.marginal import pair_log_likelihoods
from gwbayes.models.sums.reach import log_reach
from gwbayes.models.sums.seen import Offspring, seen_terms

Tensor = Any  # A PyTensor variable, or anything that converts to one.


class _Kernel(DifferentiableOp):
    """An operation with one float output, which `compute` gives from arrays."""

    __props__ = ()
    gufunc_signature: ClassVar[str]
    dtypes: ClassVar[tuple[str, ...]]

    def compute(self, *inputs: Any) -> Any:
        raise NotImplementedError

    @classmethod
    def of(cls, *inputs: Tensor) -> Tensor:
        """Apply the operation, looping over any leading axes."""
        return (
            pt.vectorize(cls(), cls.gufunc_signature)(*map(pt.as_tensor, inputs))
            if cls._batched(inputs)
            else cls()(*inputs)
        )

    @classmethod
    def _batched(cls, inputs: Sequence[Tensor]) -> bool:
        cores = cls.gufunc_signature.split("->")[0].split("),")
        return any(
            pt.as_tensor(x).ndim > sum(map(str.isalpha, core)) for x, core in zip(inputs, cores, strict=True)
        )

    def make_node(self, *inputs: Tensor) -> Apply:
        tensors = [pt.cast(pt.as_tensor(x), dtype) for x, dtype in zip(inputs, self.dtypes, strict=True)]
        ndim = sum(letter.isalpha() for letter in self.gufunc_signature.split("->")[1])
        return Apply(self, tensors, [pt.tensor(dtype="float64", shape=(None,) * ndim)])

    def perform(self, node: Apply, inputs: Sequence[Any], outputs: list[list[Any]]) -> None:
        outputs[0][0] = np.asarray(self.compute(*(np.array(x, order="C") for x in inputs)), dtype=float)

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[dtype == "float64"] for dtype in self.dtypes]

    def pullback(
        self, inputs: Sequence[Tensor], outputs: Sequence[Tensor], cotangents: Sequence[Tensor]
    ) -> Any:
        return [
            grad_not_implemented(self, i, x) if x.dtype == "float64" else DisconnectedType()()
            for i, x in enumerate(inputs)
        ]

    def __str__(self) -> str:
        return f"gwbayes.{type(self).__name__}"


class Extinction(_Kernel):
    """q, from pi."""

    gufunc_signature, dtypes = "(k)->()", ("float64",)

    def compute(self, pi: Floats) -> float:
        return finite_extinction(pi)


class SupportSize(_Kernel):
    """`support_size`, from pi."""

    gufunc_signature, dtypes = "(k)->()", ("float64",)

    def compute(self, pi: Floats) -> Ints:
        return support.support_size(pi)


class MixedPoissonExtinction(_Kernel):
    """q, from the weights, the means and the dispersion of a mixture of negative binomials."""

    gufunc_signature, dtypes = "(h),(h),()->()", ("float64",) * 3

    def compute(self, weights: Floats, means: Floats, dispersion: Floats) -> float:
        return mixed_poisson_extinction(weights, means, float(dispersion))


class SpectralRadius(_Kernel):
    """The largest eigenvalue of a non-negative matrix."""

    gufunc_signature, dtypes = "(t,u)->()", ("float64",)

    def compute(self, matrix: Floats) -> Floats:
        return spectral_radius(matrix)


class TypeExtinction(_Kernel):
    """q of each type, from its m, its variance and its pi (empty for a negative binomial), and from the mixing."""

    gufunc_signature, dtypes = "(t),(t),(t,k),(t,u)->(t)", ("float64",) * 4

    def compute(self, m: Floats, variance: Floats, pi: Floats, mixing: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            each = Tabulated(pi) if pi.size else GammaPoisson(m, m**2 / np.maximum(variance - m, 0))
        return Multitype(tuple(each.take([i]) for i in range(len(m))), mixing[None], m).extinction()[0]


class LogReach(_Kernel):
    """The factors of unfinished and selected chains, from pi and `SufficientStatistics.reach_factors`."""

    gufunc_signature, dtypes = "(k),(r,c)->()", ("float64", "int64")

    def compute(self, pi: Floats, factors: Ints) -> float:
        return log_reach(pi, factors)


class SeenLogLikelihood(_Kernel):
    """`seen_terms`, from m, the variance, pi (empty for a negative binomial), the share, the kind and the rows."""

    gufunc_signature, dtypes = "(),(),(k),(),(),(r,c)->(r)", (*["float64"] * 4, "int64", "int64")

    def compute(
        self, m: Floats, variance: Floats, pi: Floats, share: Floats, kind: Ints, rows: Ints
    ) -> Floats:
        with np.errstate(divide="ignore"):
            law = Offspring(float(m), float(variance), np.log(pi))
        return seen_terms(law, float(share), int(kind), rows, False)


class PairLogLikelihood(_Kernel):
    """log P(children | parents, pi) for each pair."""

    gufunc_signature, dtypes = "(k),(g),(g)->(g)", ("float64", "int64", "int64")

    def compute(self, pi: Floats, parents: Ints, children: Ints) -> Floats:
        return pair_log_likelihoods(pi, parents, children)

    def infer_shape(self, *arguments: Any) -> list[Any]:
        return [arguments[-1][1]]

    def pullback(
        self, inputs: Sequence[Tensor], outputs: Sequence[Tensor], cotangents: Sequence[Tensor]
    ) -> Any:
        gradient = pt.dot(cotangents[0], _PairJacobian()(*inputs, outputs[0]))
        return [gradient, DisconnectedType()(), DisconnectedType()()]


class _PairJacobian(_Kernel):
    """d log P(n, s) / d pi_j = n P(n - 1, s - j) / P(n, s)."""

    gufunc_signature, dtypes = "(k),(g),(g),(g)->(g,k)", ("float64", "int64", "int64", "float64")

    def compute(self, pi: Floats, parents: Ints, children: Ints, log_likelihood: Floats) -> Floats:
        jacobian = np.zeros((len(parents), len(pi)))
        possible = (parents > 0) & np.isfinite(log_likelihood)
        pair, j = np.nonzero(possible[:, None] & (children[:, None] >= np.arange(len(pi))))
        log_ratio = pair_log_likelihoods(pi, parents[pair] - 1, children[pair] - j) - log_likelihood[pair]
        jacobian[pair, j] = parents[pair] * np.exp(np.minimum(log_ratio, 600))
        return jacobian


def extinction_probability(pi: Tensor) -> Tensor:
    """q as a PyTensor variable, for laws on the last axis of `pi`. Use it in a `pm.Deterministic`."""
    _refuse_fits(pi, "law.extinction_probability() or gw.summarize(fit).q")
    return Extinction.of(pt.as_tensor(pi))


def support_size(pi: Tensor) -> Tensor:
    """The support size as a PyTensor variable, for laws on the last axis of `pi`. Use it in a `pm.Deterministic`.

    It is the number of distinct offspring values among 100 new individuals, as in `fit`.
    """
    _refuse_fits(pi, "gw.summarize(fit).support_size")
    return SupportSize.of(pt.as_tensor(pi)).astype("int64")


def _refuse_fits(pi: Any, instead: str) -> None:
    if hasattr(pi, "posterior") or hasattr(pi, "extinction_probability"):
        raise InputError(f"This function builds PyMC models. For a number, use {instead}.")
