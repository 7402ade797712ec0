"""The Dirichlet process prior of Cannas, Guindani and Piras."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from scipy import optimize

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats, positive, whole
from gwbayes.data.errors import InputError
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.models.distributions.operations import Tensor
from gwbayes.models.distributions.weights import DPWeights
from gwbayes.models.laws.families import Finite, Geometric, Law, NegativeBinomial, Poisson, as_law
from gwbayes.models.limits import MAX_K
from gwbayes.models.priors.cuts import base_cut, dp_cut, dp_cut_warning
from gwbayes.models.priors.dirichlet import Dirichlet
from gwbayes.models.priors.prior import Draws, Prior
from gwbayes.models.priors.tabulated import ConjugatePrior, check_support

_MEDIAN_ONE = {"poisson": Poisson(0.6954), "geometric": Geometric(0.2928)}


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
        self._set(a=positive("a", self.a), base=as_law("base", self.base))
        if self.k is not None:
            self._set(k=whole("k", self.k, 1, MAX_K))

    @classmethod
    def agnostic(cls, base: str = "poisson", a: float | None = None, k: int | None = None) -> Self:
        """One of the paper's agnostic choices. Only the discrete one has P(m > 1) = 1/2; see `calibrated`.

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
            return cls(alpha.sum(), Finite(alpha / alpha.sum()), k)
        if not isinstance(base, str) or base not in _MEDIAN_ONE:
            raise InputError(f"base must be 'poisson', 'geometric' or 'discrete', but is {base!r}.")
        return cls(1.0 if a is None else a, _MEDIAN_ONE[base], k)

    @classmethod
    def calibrated(cls, base: str | Law = "poisson", a: float = 1.0, k: int | None = None) -> Self:
        """The DP whose base has the mean that makes P(m > 1) exactly 1/2.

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

        def at(log_mean: float) -> Any:
            mean = math.exp(log_mean)
            return cls(
                a, Geometric(1 / (1 + mean)) if isinstance(law, Geometric) else replace(law, mean=mean), k
            )

        if at(5.0).p_supercritical() <= 0.5:
            raise InputError(f"No mean of {law!r} gives P(m > 1) = 1/2 at a={a} and k={k}. Raise a or k.")
        return at(
            optimize.brentq(lambda log_mean: at(log_mean).p_supercritical() - 0.5, -1.0, 5.0, xtol=1e-10)
        )

    def resolve(self, data: Data) -> Self:
        resolved = self if self.k is not None else replace(self, k=dp_cut(self.a, self.base, data.sufficient))
        check_support(data, np.isfinite(resolved.log_alpha()).astype(float))
        return resolved

    @cached_property
    def _log_base(self) -> Floats:
        return self.base.cut(base_cut(self.base) if self.k is None else self.k)

    def log_alpha(self) -> Floats:
        return math.log(self.a) + self._log_base

    def weights(self) -> Tensor:
        return DPWeights("pi", self.a, self.base, k=len(self._log_base) - 1, dims="offspring")

    def posterior_mean(self, data: Data) -> float | None:
        if self.k is not None or isinstance(self.base, Finite) or not data.sufficient.plain:
            return super().posterior_mean(data)
        return (self.a * self.base.m + data.children) / (self.a + data.parents)

    def cut_warning(self, sufficient: SufficientStatistics, posterior: Draws) -> str | None:
        return dp_cut_warning(sufficient, posterior["pi"], np.array([self.a]), self.base.ensemble)

    @classmethod
    def makers(cls) -> dict[str, Callable[..., Prior]]:
        return {"dp": cls, "dp-calibrated": cls.calibrated}
