"""PyMC distributions for the offspring probabilities pi."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.logprob.transforms import Transform

from gwbayes.data.checks import Floats, positive, whole
from gwbayes.data.errors import InputError
from gwbayes.models.compat import PrintedRV, set_default_transform
from gwbayes.models.distributions.log_dirichlet import SMALLEST_LOG_SHAPE, draw_log_dirichlet
from gwbayes.models.distributions.operations import Tensor
from gwbayes.models.distributions.stretch import KNEE
from gwbayes.models.laws.families import Law
from gwbayes.models.limits import MAX_K

_LOG_NO_MASS = -1e6  # Stands in for log(0), so that densities stay finite.
_SMALLEST_WEIGHT = 1e-250


class DirichletWeightsRV(PrintedRV):
    name = "gwbayes_dirichlet_weights"
    signature = "(k)->(k)"
    dtype = "float64"

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, log_alpha: Floats, size: Any) -> Floats:
        shape = log_alpha.shape if size is None else (*size, log_alpha.shape[-1])
        rows = np.broadcast_to(log_alpha, shape).reshape(-1, shape[-1])
        return np.exp([draw_log_dirichlet(rng, np.array(row, dtype=float), 1) for row in rows]).reshape(shape)


class DirichletWeights(pm.distributions.Continuous):
    """The Dirichlet distribution, for parameters too small for `pm.Dirichlet`.

    `pm.sample` gives it to `ImputationStep` when it feeds only `GaltonWatson` and `pm.Multinomial`
    likelihoods, and to PyMC's own samplers otherwise.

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
        weights = pt.exp(log_alpha) + 0.01 * (log_alpha > _LOG_NO_MASS)
        return pt.zeros_like(rv) + weights / weights.sum(axis=-1, keepdims=True)

    def logp(value: Tensor, log_alpha: Tensor) -> Tensor:
        outside = pt.any(value < 0, axis=-1) | (pt.abs(value.sum(axis=-1) - 1) > 1e-8)
        density = pt.switch(outside, -np.inf, _log_density(value, log_alpha))
        return check_parameters(density, log_alpha < np.inf, msg="alpha < inf")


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
        The concentration: a number or a variable.
    base
        G0: a law from `gw.laws`, or a PyMC distribution on 0, 1, ... such as ``pm.Poisson.dist(rate)``,
        whose parameters may be variables.
    k
        The cut.
    """

    rv_op = DirichletWeights.rv_op

    @classmethod
    def dist(cls, a: Tensor, base: Law | Tensor, k: int, **kwargs: Any) -> Tensor:  # type: ignore[override]
        k = whole("k", k, 1, MAX_K)
        log_a = pt.log(a) if isinstance(a, pt.TensorVariable) else np.log(positive("a", a))
        if isinstance(base, Law):
            return super().dist(log_a + base.cut(k), **kwargs)
        if not (isinstance(base, pt.TensorVariable) and base.ndim == 0 and base.dtype.startswith("int")):
            raise InputError(
                "base must be a law from gw.laws, or a scalar discrete pm.Distribution.dist(...)."
            )
        log_pmf = pm.logp(base, np.arange(k + 400), warn_rvs=False)
        return super().dist(log_a + pt.concatenate([log_pmf[:k], _log_tail(log_pmf, k)[None]]), **kwargs)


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

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        root = pt.exp(0.5 * pt.maximum(inputs[-1], SMALLEST_LOG_SHAPE))
        log_pi = pt.log(pt.maximum(value, _SMALLEST_WEIGHT))
        depth = pt.maximum(-KNEE - log_pi, 0)
        x = pt.switch(value > 0, 2 * depth * root / (root + pt.sqrt(root**2 + 2 * depth)), 1.0)
        return pt.maximum(log_pi, -KNEE) - x

    def _log_weights(self, value: Tensor, log_alpha: Tensor) -> Tensor:
        x = pt.maximum(-KNEE - value, 0)
        return value - 0.5 * x**2 * pt.exp(-pt.maximum(log_alpha, SMALLEST_LOG_SHAPE))

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.special.softmax(self._log_weights(value, inputs[-1]), axis=-1)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        # The density of pi and the Jacobian each hold a term -log pi_j, which may be 10^200. So write their
        # sum, in which it cancels, and take away the density as `logp` computes it.
        log_alpha = pt.maximum(inputs[-1], _LOG_NO_MASS)
        alpha, x = pt.exp(log_alpha), pt.maximum(-KNEE - value, 0)
        log_total = _log_sum_exp(self._log_weights(value, log_alpha))
        log_slopes = pt.switch(x > 0, pt.log(pt.maximum(alpha + x, 1e-100)) - log_alpha, 0)
        terms = alpha * (value - log_total[..., None]) - 0.5 * x**2 + log_slopes
        free_density = (
            _log_normalizer(log_alpha) + terms.sum(axis=-1) - 0.5 * (log_total**2 + np.log(2 * np.pi))
        )
        return free_density - _log_density(self.backward(value, *inputs), log_alpha)


set_default_transform(DirichletWeightsRV, Stretch())
