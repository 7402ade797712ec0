"""The Dirichlet process prior of Cannas, Guindani and Piras (their section 3).

    G ~ DP(a, G0)
    pi = (G(0), ..., G(k - 1), G(k or more)) ~ Dirichlet(a G0(0), ..., a G0(k - 1), a G0(k or more))

G is the offspring law, and G0 is `base`. Given complete data on N parents, G is a DP again, with the concentration
a + N. Its base is then the average of G0 and the sample, with the weights a and N.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from pytensor.tensor import TensorVariable
from scipy import optimize

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats, positive, whole
from gwbayes.data.errors import InputError
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.models.distributions.weights import DPWeights
from gwbayes.models.laws.families import Finite, Geometric, Law, NegativeBinomial, Poisson, as_law
from gwbayes.models.limits import MAX_K
from gwbayes.models.priors.cuts import base_cut, dp_cut, dp_cut_warning
from gwbayes.models.priors.dirichlet import Dirichlet
from gwbayes.models.priors.prior import Draws, Prior
from gwbayes.models.priors.support_check import check_support
from gwbayes.models.priors.tabulated import ConjugatePrior

_MEDIAN_ONE = {
    "poisson": Poisson(0.6954),
    "geometric": Geometric(0.2928),
}  # The bases of the paper's Table 1.
_LEAST_LOG_MEAN = -1.0  # `calibrated` looks for the log of the base's mean between these.
_LARGEST_LOG_MEAN = 5.0


@dataclass(frozen=True)
class DirichletProcess(ConjugatePrior):
    """G ~ DP(a, base), by sticks broken in the order 0, 1, ..., k. The defaults are the paper's.

    Parameters
    ----------
    a
        The concentration: the prior counts for as much as this many parents.
    base
        G0, the prior guess at the offspring law.
    k
        The cut: pi_k stands for k or more. By default it is chosen so that it does not change the answer.
        A fit warns when it may have.
    """

    label: ClassVar[str] = "dp"
    a: float = 1.0
    base: Law = _MEDIAN_ONE["poisson"]
    k: int | None = None

    def __post_init__(self) -> None:
        self._set(a=positive("a", self.a))
        self._set(base=as_law("base", self.base))
        if self.k is not None:
            self._set(k=whole("k", self.k, 1, MAX_K))

    def _add_pi(self) -> TensorVariable:
        return DPWeights("pi", a=self.a, base=self.base, k=self._cut, dims="offspring")

    def log_alpha(self) -> Floats:
        return math.log(self.a) + self._log_base

    @cached_property
    def _cut(self) -> int:
        """k, or until there are data, a cut that leaves the base all but whole."""
        return base_cut(self.base) if self.k is None else self.k

    @cached_property
    def _log_base(self) -> Floats:
        return self.base.cut(self._cut)

    @classmethod
    def agnostic(cls, base: str = "poisson", a: float | None = None, k: int | None = None) -> Self:
        """Return one of the paper's agnostic priors. Only the discrete one has P(m > 1) = 1/2; see `calibrated`.

        Parameters
        ----------
        base
            ``"poisson"`` or ``"geometric"``: the law of that family with median 1. ``"discrete"``: the DP that
            equals ``Dirichlet.agnostic(k)``, which needs `k` and sets `a` itself.
        a, k
            As for the class; `a` is 1 by default.
        """
        if base == "discrete":
            if k is None or a is not None:
                raise InputError(
                    "The discrete agnostic base needs k, and sets a itself. Give k and leave a out."
                )
            alpha = np.exp(Dirichlet.agnostic(k).log_alpha())
            total = alpha.sum()
            return cls(a=total, base=Finite(alpha / total), k=k)
        if not isinstance(base, str) or base not in _MEDIAN_ONE:
            raise InputError(f"base must be 'poisson', 'geometric' or 'discrete', but is {base!r}.")
        return cls(1.0 if a is None else a, _MEDIAN_ONE[base], k)

    @classmethod
    def calibrated(
        cls, base: str | Law = "poisson", a: float = 1.0, k: int | None = None
    ) -> "DirichletProcess":
        """Return the DP whose base has the mean that makes P(m > 1) exactly 1/2.

        Parameters
        ----------
        base
            ``"poisson"``, ``"geometric"``, or a Poisson, geometric or negative binomial law, whose family and
            dispersion are kept.
        a, k
            As for the class.
        """
        law = cls.agnostic(base).base if isinstance(base, str) else as_law("base", base)
        if not isinstance(law, Poisson | Geometric | NegativeBinomial):
            raise InputError(
                f"{law!r} has no mean to adjust. Use a Poisson, geometric or negative binomial base."
            )

        def with_log_mean(log_mean: float) -> DirichletProcess:
            mean = math.exp(log_mean)
            if isinstance(law, Geometric):
                return cls(a, Geometric(1 / (1 + mean)), k)
            return cls(a, replace(law, mean=mean), k)

        def excess_over_half(log_mean: float) -> float:
            return with_log_mean(log_mean).p_supercritical() - 0.5

        if excess_over_half(_LARGEST_LOG_MEAN) <= 0:
            raise InputError(f"No mean of {law!r} gives P(m > 1) = 1/2 at a={a} and k={k}. Raise a or k.")
        log_mean = optimize.brentq(excess_over_half, _LEAST_LOG_MEAN, _LARGEST_LOG_MEAN, xtol=1e-10)
        return with_log_mean(log_mean)

    def resolve(self, data: Data) -> Self:
        resolved = self
        if self.k is None:
            resolved = replace(self, k=dp_cut(self.a, self.base, data.sufficient))
        check_support(data, np.isfinite(resolved.log_alpha()))
        return resolved

    def posterior_mean(self, data: Data) -> float | None:
        is_cut = self.k is not None or isinstance(self.base, Finite)
        if is_cut or not data.sufficient.plain:
            return super().posterior_mean(data)
        return float((self.a * self.base.m + data.children) / (self.a + data.parents))

    def cut_warning(self, sufficient: SufficientStatistics, posterior: Draws) -> str | None:
        return dp_cut_warning(sufficient, posterior["pi"], np.array([self.a]), self.base.ensemble)

    @classmethod
    def makers(cls) -> dict[str, Callable[..., Prior]]:
        return {"dp": cls, "dp-calibrated": cls.calibrated}
