"""PyMC distributions for the offspring probabilities pi."""

from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.logprob.abstract import MeasurableOp
from pymc.logprob.transforms import Transform
from pytensor.graph.traversal import ancestors
from scipy import special

from gwbayes.data.checks import Floats, is_sequence, positive, whole
from gwbayes.data.errors import InputError
from gwbayes.models.compat import PrintedRV, set_default_transform
from gwbayes.models.distributions.claims import claim_weights
from gwbayes.models.distributions.graphs import evaluated, static_shape
from gwbayes.models.distributions.log_dirichlet import SMALLEST_LOG_SHAPE, draw_log_dirichlet
from gwbayes.models.distributions.operations import Tensor
from gwbayes.models.distributions.stretch import KNEE
from gwbayes.models.laws.families import Law, as_law
from gwbayes.models.limits import MAX_K

_LOG_NO_MASS = -1e6  # Stands in for log(0), so that densities stay finite.
_SMALLEST_WEIGHT = np.float64(1e-250)


class DirichletWeightsRV(PrintedRV):
    signature = "(k)->(k)"
    dtype = "float64"

    @staticmethod
    def log_alpha(xp: Any, *parameters: Any) -> Any:
        """The logs of the Dirichlet parameters, from this variable's own. `xp` is NumPy or PyTensor."""
        return parameters[0]

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, *arguments: Any) -> Floats:
        log_alpha, size = cls.log_alpha(np, *arguments[:-1]), arguments[-1]
        shape = log_alpha.shape if size is None else (*size, log_alpha.shape[-1])
        rows = np.broadcast_to(log_alpha, shape).reshape(-1, shape[-1])
        return np.exp([draw_log_dirichlet(rng, np.array(row, dtype=float), 1) for row in rows]).reshape(shape)


class DPWeightsRV(DirichletWeightsRV):
    """DP weights given a and log G0, whose tail may be too thin for anything but logs."""

    signature = "(),(k)->(k)"

    @staticmethod
    def log_alpha(xp: Any, *parameters: Any) -> Any:
        a, log_base = parameters
        return xp.log(a)[..., None] + log_base


class HierarchicalDPWeightsRV(DPWeightsRV):
    """DP weights given a and a variable G0."""

    @staticmethod
    def log_alpha(xp: Any, *parameters: Any) -> Any:
        a, base = parameters
        return xp.log(a)[..., None] + xp.log(xp.maximum(base, _SMALLEST_WEIGHT))


class DirichletWeights(pm.distributions.Continuous):
    """The Dirichlet distribution, for parameters too small for `pm.Dirichlet`.

    `pm.sample` gives it to `ImputationStep` when it feeds only `GaltonWatson`, `pm.Multinomial` and `pm.Categorical`
    likelihoods, and to PyMC's own samplers otherwise. With a `shape` or `dims`, each row is a law of its own.

    Parameters
    ----------
    log_alpha
        The logs of alpha_0, ..., alpha_k. They may depend on other variables.
    """

    rv_op = DirichletWeightsRV()

    @classmethod
    def dist(cls, log_alpha: Tensor, **kwargs: Any) -> Tensor:
        return super().dist([pt.as_tensor(log_alpha, dtype="float64")], **kwargs)

    def support_point(rv: Tensor, size: Tensor, log_alpha: Tensor) -> Tensor:
        return _support_point(rv, log_alpha)

    def logp(value: Tensor, log_alpha: Tensor) -> Tensor:
        return _logp(value, log_alpha)


def _support_point(rv: Tensor, log_alpha: Tensor) -> Tensor:
    weights = pt.exp(log_alpha) + 0.01 * (log_alpha > _LOG_NO_MASS)
    return pt.zeros_like(rv) + weights / weights.sum(axis=-1, keepdims=True)


def _logp(value: Tensor, log_alpha: Tensor) -> Tensor:
    outside = pt.any(value < 0, axis=-1) | (pt.abs(value.sum(axis=-1) - 1) > 1e-8)
    density = pt.switch(outside, -np.inf, _log_density(value, log_alpha))
    return check_parameters(density, log_alpha < np.inf, msg="0 <= alpha < inf")


def default_weights(log_alpha: Floats) -> Floats:
    """Where PyMC starts `DirichletWeights` when it is given no initial value."""
    weights = np.exp(log_alpha) + 0.01 * (log_alpha > _LOG_NO_MASS)
    return weights / weights.sum()


class DPWeights(DirichletWeights):
    r"""The weights that a Dirichlet process DP(a, G0) puts on 0, ..., k - 1, and on k or more.

    Broken in the order 0, 1, 2, ..., its sticks are independent,

    .. math:: v_j \sim \mathrm{Beta}(a G_0(j), a G_0(> j)), \qquad \pi_j = v_j \prod_{i < j} (1 - v_i),

    and the last takes what is left. That is a Dirichlet with alpha_j = a G0(j), exact below k.

    Parameters
    ----------
    a
        The concentration: a number or a variable, or one for each law of a batch.
    base
        G0: a law from `gw.laws`; a PyMC distribution on 0, 1, ... such as ``pm.Poisson.dist(rate)``, whose parameters
        may be variables; or k + 1 weights that add up to 1. If those are `DPWeights` themselves, this is the
        hierarchical DP (Teh, Jordan, Beal and Blei 2006).
    k
        The cut. A base of weights gives it.

    Examples
    --------
    >>> with pm.Model(coords={"region": ["north", "south"], "offspring": range(9)}):
    ...     G0 = gw.DPWeights("G0", a=5, base=gw.laws.Poisson(1), k=8, dims="offspring")
    ...     pi = gw.DPWeights("pi", a=10, base=G0, k=8, dims=("region", "offspring"))
    ...     gw.GaltonWatson("north", pi[0], parents=north[:-1], observed=north[1:])
    ...     gw.GaltonWatson("south", pi[1], parents=south[:-1], observed=south[1:])
    """

    rv_op = DPWeightsRV()

    @classmethod
    def dist(cls, a: Tensor, base: Law | Tensor, k: int | None = None, **kwargs: Any) -> Tensor:  # type: ignore[override]
        if not isinstance(a, pt.TensorVariable):
            a = pt.as_tensor(
                np.vectorize(partial(positive, "a"), otypes=[float])(np.asarray(a, dtype=object))
            )
        if a.ndim > 1 and a.type.broadcastable[-1]:  # A column, made to broadcast against the base.
            a = a[..., 0]
        a = a.astype("float64")
        if isinstance(base, Law):
            log_base = as_law("base", base).cut(whole("k", k, 1, MAX_K))
        elif isinstance(base, pt.TensorVariable) and base.ndim == 0 and base.dtype.startswith("int"):
            k = whole("k", k, 1, MAX_K)
            log_pmf = pm.logp(base, np.arange(k + 400), warn_rvs=False)
            log_base = pt.concatenate([log_pmf[:k], _log_tail(log_pmf, k)[None]])
        elif isinstance(weights := _base_weights(base, k), pt.TensorVariable):
            claim_weights(weights)
            return _HierarchicalDPWeights.dist(a, weights, **kwargs)
        else:
            log_base = special.xlogy(1, weights)
        return super(DirichletWeights, cls).dist([a, pt.as_tensor(log_base, dtype="float64")], **kwargs)

    def support_point(rv: Tensor, size: Tensor, *parameters: Tensor) -> Tensor:  # type: ignore[override]
        return _support_point(rv, DPWeightsRV.log_alpha(pt, *parameters))

    def logp(value: Tensor, *parameters: Tensor) -> Tensor:  # type: ignore[override]
        return _logp(value, DPWeightsRV.log_alpha(pt, *parameters))


class _HierarchicalDPWeights(pm.distributions.Continuous):
    rv_op = HierarchicalDPWeightsRV()

    @classmethod
    def dist(cls, a: Tensor, base: Tensor, **kwargs: Any) -> Tensor:
        return super().dist([a, base.astype("float64")], **kwargs)

    def support_point(rv: Tensor, size: Tensor, *parameters: Tensor) -> Tensor:
        return _support_point(rv, HierarchicalDPWeightsRV.log_alpha(pt, *parameters))

    def logp(value: Tensor, a: Tensor, base: Tensor) -> Tensor:
        density = _logp(value, HierarchicalDPWeightsRV.log_alpha(pt, a, base))
        valid = base >= 0, pt.abs(base.sum(axis=-1) - 1) < 1e-6
        return check_parameters(density, *valid, msg="base >= 0, sum(base) = 1")


def _base_weights(base: Any, k: int | None) -> Tensor | Floats:
    """Check a base of weights, as far as its values are known. It stays a variable if it is one."""
    variable = isinstance(base, pt.TensorVariable)
    if not (base.ndim if variable else is_sequence(base) and np.asarray(base).dtype.kind in "iuf"):
        raise InputError(
            "base must be a law from gw.laws, a scalar discrete pm.Distribution.dist(...), or a vector of weights, but "
            f"is {base!r:.60}."
        )
    length = static_shape(base)[-1] if variable else np.shape(base)[-1]
    if length != whole("k", length - 1 if k is None else k, 1, MAX_K) + 1:
        raise InputError(
            f"With k={k}, base needs {k} + 1 weights, but it has {length}. Give k={length - 1}, or another base."
        )
    if variable and any(isinstance(x.owner and x.owner.op, MeasurableOp) for x in ancestors([base])):
        return base
    weights = np.asarray(evaluated(base) if variable else base, dtype=float)
    if not (weights >= 0).all():
        raise InputError(f"The weights of base cannot be negative or missing, but one is {weights.min():g}.")
    if (errors := np.abs(weights.sum(axis=-1) - 1)).max() > 1e-6:
        total = np.ravel(weights.sum(axis=-1))[errors.argmax()]
        raise InputError(f"The weights of base add up to {total:g}. Divide them by their sum.")
    return base if variable else weights


def _log_tail(log_pmf: Tensor, k: int) -> Tensor:
    """log P(X >= k): by subtraction while that keeps its digits, and by summing the tail when it is thin."""
    rest = 1 - pt.exp(log_pmf[:k]).sum()
    terms = pt.maximum(log_pmf[k:], 2 * _LOG_NO_MASS)
    return pt.switch(rest > 1e-7, pt.log(pt.maximum(rest, 1e-7)), _log_sum_exp(terms))


def _log_sum_exp(terms: Tensor) -> Tensor:
    top = terms.max(axis=-1)
    return top + pt.log(pt.exp(terms - top[..., None]).sum(axis=-1))


def _log_normalizer(log_alpha: Tensor) -> Tensor:
    alpha = pt.exp(log_alpha)
    return pt.gammaln(alpha.sum(axis=-1)) + (log_alpha - pt.gammaln(alpha + 1)).sum(axis=-1)


def _log_density(pi: Tensor, log_alpha: Tensor) -> Tensor:
    """The Dirichlet density, with weights that underflow held at `_SMALLEST_WEIGHT`."""
    log_alpha = pt.maximum(log_alpha, _LOG_NO_MASS)
    log_pi = pt.log(pt.maximum(pi, _SMALLEST_WEIGHT))
    return _log_normalizer(log_alpha) + ((pt.exp(log_alpha) - 1) * log_pi).sum(axis=-1)


class Stretch(Transform):
    """The coordinates of `stretch.py`: k + 1 unnormalised weights, whose log total is N(0, 1)."""

    name = "stretch"
    ndim_supp = 1

    def __init__(self, kind: type[DirichletWeightsRV] = DirichletWeightsRV) -> None:
        self.kind = kind

    def _log_alpha(self, inputs: tuple[Tensor, ...]) -> Tensor:
        _rng, _size, *parameters = inputs
        return self.kind.log_alpha(pt, *parameters)

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        root = pt.exp(0.5 * pt.maximum(self._log_alpha(inputs), SMALLEST_LOG_SHAPE))
        log_pi = pt.log(pt.maximum(value, _SMALLEST_WEIGHT))
        depth = pt.maximum(-KNEE - log_pi, 0)
        x = pt.switch(value > 0, 2 * depth * root / (root + pt.sqrt(root**2 + 2 * depth)), 1.0)
        return pt.maximum(log_pi, -KNEE) - x

    def _log_weights(self, value: Tensor, log_alpha: Tensor) -> Tensor:
        x = pt.maximum(-KNEE - value, 0)
        return value - 0.5 * x**2 * pt.exp(-pt.maximum(log_alpha, SMALLEST_LOG_SHAPE))

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.special.softmax(self._log_weights(value, self._log_alpha(inputs)), axis=-1)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        # The density of pi and the Jacobian each hold a term -log pi_j, which may be 10^200. So write their
        # sum, in which it cancels, and take away the density as `logp` computes it.
        log_alpha = pt.maximum(self._log_alpha(inputs), _LOG_NO_MASS)
        alpha, x = pt.exp(log_alpha), pt.maximum(-KNEE - value, 0)
        log_total = _log_sum_exp(self._log_weights(value, log_alpha))
        log_slopes = pt.switch(x > 0, pt.log(pt.maximum(alpha + x, 1e-100)) - log_alpha, 0)
        terms = alpha * (value - log_total[..., None]) - 0.5 * x**2 + log_slopes
        free_density = (
            _log_normalizer(log_alpha) + terms.sum(axis=-1) - 0.5 * (log_total**2 + np.log(2 * np.pi))
        )
        return free_density - _log_density(self.backward(value, *inputs), log_alpha)


for _kind in DirichletWeightsRV, DPWeightsRV, HierarchicalDPWeightsRV:
    set_default_transform(_kind, Stretch(_kind))
