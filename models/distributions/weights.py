"""PyMC distributions for the offspring probabilities pi."""

from functools import partial
from types import ModuleType

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorLike, TensorVariable

from gwbayes.data.checks import Floats, is_sequence, positive, whole
from gwbayes.data.errors import InputError
from gwbayes.models.compat import PrintedRV, set_default_transform
from gwbayes.models.distributions.claims import claim_weights
from gwbayes.models.distributions.dirichlet_density import (
    LOG_NO_MASS,
    SMALLEST_WEIGHT,
    log_dirichlet_density,
    log_sum_exp,
)
from gwbayes.models.distributions.graphs import evaluated, is_random, static_shape
from gwbayes.models.distributions.log_dirichlet import draw_log_dirichlet
from gwbayes.models.distributions.stretch import Stretch
from gwbayes.models.laws.families import Law, as_law
from gwbayes.models.limits import MAX_K

_START_BOOST = 0.01  # Added to each alpha_j at a chain's start, so that no possible weight starts near 0.
_TAIL_TERMS = 400  # The terms past k that stand for a thin tail of the base.
_THIN_TAIL = 1e-7


class DirichletWeightsRV(PrintedRV):
    """Dirichlet weights, given log alpha. A subclass has other parameters, and says how they give log alpha."""

    signature = "(k)->(k)"
    dtype = "float64"

    @staticmethod
    def log_alpha(xp: ModuleType, *parameters: TensorLike) -> TensorLike:
        """Return the logs of the Dirichlet parameters, from this variable's own. `xp` is NumPy or PyTensor."""
        (log_alpha,) = parameters
        return log_alpha

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, *parameters_and_size: TensorLike) -> Floats:
        *parameters, size = parameters_and_size
        log_alpha = cls.log_alpha(np, *parameters)
        length = log_alpha.shape[-1]
        shape = log_alpha.shape if size is None else (*size, length)
        rows = np.broadcast_to(log_alpha, shape).reshape(-1, length)
        log_pi = [draw_log_dirichlet(rng, np.array(row, dtype=float), 1) for row in rows]
        return np.exp(log_pi).reshape(shape)


class DPWeightsRV(DirichletWeightsRV):
    """DP weights, given a and log G0, whose tail may be too thin for anything but logs."""

    signature = "(),(k)->(k)"

    @staticmethod
    def log_alpha(xp: ModuleType, *parameters: TensorLike) -> TensorLike:
        a, log_base = parameters
        return xp.log(a)[..., None] + log_base


class HierarchicalDPWeightsRV(DPWeightsRV):
    """DP weights, given a and a variable G0."""

    @staticmethod
    def log_alpha(xp: ModuleType, *parameters: TensorLike) -> TensorLike:
        a, base = parameters
        return xp.log(a)[..., None] + xp.log(xp.maximum(base, SMALLEST_WEIGHT))


for _kind in DirichletWeightsRV, DPWeightsRV, HierarchicalDPWeightsRV:
    set_default_transform(_kind, Stretch(_kind.log_alpha))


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
    def dist(cls, log_alpha: TensorLike, **kwargs: object) -> TensorVariable:
        return super().dist([pt.as_tensor(log_alpha, dtype="float64")], **kwargs)

    def support_point(rv: TensorVariable, size: TensorVariable, log_alpha: TensorVariable) -> TensorVariable:
        return _support_point(rv, log_alpha)

    def logp(value: TensorVariable, log_alpha: TensorVariable) -> TensorVariable:
        return _logp(value, log_alpha)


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
    def dist(  # type: ignore[override]
        cls, a: TensorLike, base: Law | TensorLike, k: int | None = None, **kwargs: object
    ) -> TensorVariable:
        a = _concentration(a)
        if isinstance(base, Law):
            log_base = as_law("base", base).cut(whole("k", k, 1, MAX_K))
        elif _is_discrete_distribution(base):
            log_base = _cut_distribution(base, whole("k", k, 1, MAX_K))
        else:
            weights = _base_weights(base, k)
            if isinstance(weights, TensorVariable):
                claim_weights(weights)
                return _HierarchicalDPWeights.dist(a, weights, **kwargs)
            with np.errstate(divide="ignore"):
                log_base = np.log(weights)
        return super(DirichletWeights, cls).dist([a, pt.as_tensor(log_base, dtype="float64")], **kwargs)

    def support_point(
        rv: TensorVariable, size: TensorVariable, *parameters: TensorVariable
    ) -> TensorVariable:  # type: ignore[override]
        return _support_point(rv, DPWeightsRV.log_alpha(pt, *parameters))

    def logp(value: TensorVariable, *parameters: TensorVariable) -> TensorVariable:  # type: ignore[override]
        return _logp(value, DPWeightsRV.log_alpha(pt, *parameters))


class _HierarchicalDPWeights(pm.distributions.Continuous):
    """What `DPWeights` become when their base is a variable of weights."""

    rv_op = HierarchicalDPWeightsRV()

    @classmethod
    def dist(cls, a: TensorVariable, base: TensorVariable, **kwargs: object) -> TensorVariable:
        return super().dist([a, base.astype("float64")], **kwargs)

    def support_point(
        rv: TensorVariable, size: TensorVariable, *parameters: TensorVariable
    ) -> TensorVariable:
        return _support_point(rv, HierarchicalDPWeightsRV.log_alpha(pt, *parameters))

    def logp(value: TensorVariable, a: TensorVariable, base: TensorVariable) -> TensorVariable:
        density = _logp(value, HierarchicalDPWeightsRV.log_alpha(pt, a, base))
        adds_up = pt.abs(base.sum(axis=-1) - 1) < 1e-6
        return check_parameters(density, base >= 0, adds_up, msg="base >= 0, sum(base) = 1")


def _logp(pi: TensorVariable, log_alpha: TensorVariable) -> TensorVariable:
    off_the_simplex = pt.any(pi < 0, axis=-1) | (pt.abs(pi.sum(axis=-1) - 1) > 1e-8)
    density = pt.switch(off_the_simplex, -np.inf, log_dirichlet_density(pi, log_alpha))
    return check_parameters(density, log_alpha < np.inf, msg="0 <= alpha < inf")


def _support_point(rv: TensorVariable, log_alpha: TensorVariable) -> TensorVariable:
    weights = pt.exp(log_alpha) + _START_BOOST * (log_alpha > LOG_NO_MASS)
    return pt.zeros_like(rv) + weights / weights.sum(axis=-1, keepdims=True)


def default_weights(log_alpha: Floats) -> Floats:
    """Return the weights at which PyMC starts `DirichletWeights` when it is given no initial value."""
    weights = np.exp(log_alpha) + _START_BOOST * (log_alpha > LOG_NO_MASS)
    return weights / weights.sum()


def _concentration(a: TensorLike) -> TensorVariable:
    """Return a as a variable, with one entry for each law. Plain numbers must be positive."""
    if not isinstance(a, TensorVariable):
        check_each = np.vectorize(partial(positive, "a"), otypes=[float])
        a = pt.as_tensor(check_each(np.asarray(a, dtype=object)))
    if a.ndim > 1 and a.type.broadcastable[-1]:  # A column, made to broadcast against the base.
        a = a[..., 0]
    return a.astype("float64")


def _is_discrete_distribution(base: TensorLike) -> bool:
    return isinstance(base, TensorVariable) and base.ndim == 0 and base.dtype.startswith("int")


def _cut_distribution(base: TensorVariable, k: int) -> TensorVariable:
    """Return the log probabilities of 0, ..., k - 1, and of k or more, under a PyMC distribution.

    The last is found by subtraction while that keeps its digits, and by summing the tail when it is thin.
    """
    log_pmf = pm.logp(base, np.arange(k + _TAIL_TERMS), warn_rvs=False)
    rest = 1 - pt.exp(log_pmf[:k]).sum()
    by_subtraction = pt.log(pt.maximum(rest, _THIN_TAIL))
    by_summing = log_sum_exp(pt.maximum(log_pmf[k:], 2 * LOG_NO_MASS))
    log_tail = pt.switch(rest > _THIN_TAIL, by_subtraction, by_summing)
    return pt.concatenate([log_pmf[:k], log_tail[None]])


def _base_weights(base: TensorLike, k: int | None) -> TensorVariable | Floats:
    """Check a base of weights, as far as its values are known. It stays a variable if it is one."""
    length = _length_of(base)
    k = whole("k", length - 1 if k is None else k, 1, MAX_K)
    if length != k + 1:
        raise InputError(
            f"With k={k}, base needs {k} + 1 weights, but it has {length}. Give k={length - 1}, or another base."
        )
    if not isinstance(base, TensorVariable):
        weights = np.asarray(base, dtype=float)
        _check_probabilities(weights)
        return weights
    if not any(is_random(ancestor) for ancestor in ancestors([base])):
        _check_probabilities(np.asarray(evaluated(base), dtype=float))
    return base


def _length_of(base: TensorLike) -> int:
    """Return the number of weights in a base, and refuse one that is no vector of numbers."""
    if isinstance(base, TensorVariable):
        if base.ndim:
            return static_shape(base)[-1]
    elif is_sequence(base) and np.asarray(base).dtype.kind in "iuf":
        return np.shape(base)[-1]
    raise InputError(
        "base must be a law from gw.laws, a scalar discrete pm.Distribution.dist(...), or a vector of weights, but "
        f"is {base!r:.60}."
    )


def _check_probabilities(weights: Floats) -> None:
    if not (weights >= 0).all():
        raise InputError(f"The weights of base cannot be negative or missing, but one is {weights.min():g}.")
    totals = np.ravel(weights.sum(axis=-1))
    worst = totals[np.abs(totals - 1).argmax()]
    if abs(worst - 1) > 1e-6:
        raise InputError(f"The weights of base add up to {worst:g}. Divide them by their sum.")
