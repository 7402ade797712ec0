"""A Dirichlet process that learns its concentration and its base.

a ~ Gamma(a_shape, a_rate)
G0 = NegativeBinomial(base_mean, base_dispersion), with the default priors on both
G ~ DP(a, G0)
"""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
import pymc as pm

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats, positive, whole
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.models.distributions.log_dirichlet import draw_log_dirichlet
from gwbayes.models.distributions.model_laws import ModelLaw, WeightsLaw
from gwbayes.models.distributions.parameter_priors import DISPERSION_PRIOR, MEAN_PRIOR
from gwbayes.models.distributions.weights import DPWeights
from gwbayes.models.laws.ensembles import Ensemble, GammaPoisson, Tabulated
from gwbayes.models.limits import MAX_K
from gwbayes.models.priors.cuts import dp_cut_warning, flexible_cut
from gwbayes.models.priors.prior import Draws, Prior
from gwbayes.models.priors.support_check import check_k
from gwbayes.models.priors.tabulated import urn_left_out

_K_WITHOUT_DATA = 100
_K_FOR_SIGN = 200
_K_UNBOUNDED = 1_000  # If the data leave the tail to the prior, a lower cut takes much of the variance.


@dataclass(frozen=True)
class LearnedDP(Prior):
    """G ~ DP(a, NegativeBinomial(base_mean, base_dispersion)), with all three learned.

    It is the default law. Where the data look negative binomial, a grows and G shrinks to its base. Where they do not,
    a falls and G follows the data. The base's mean and dispersion have the default priors of `NegativeBinomial`.

    Parameters
    ----------
    a_shape, a_rate
        a ~ Gamma(a_shape, a_rate). The default has mean 50.
    k
        The cut. By default it is chosen from the data, and `fit` raises it until it does not change the answer.
    """

    label: ClassVar[str] = "learned-dp"
    parameters: ClassVar[tuple[str, ...]] = ("a", "base_mean", "base_dispersion")
    a_shape: float = 1.0
    a_rate: float = 0.02
    k: int | None = None

    def __post_init__(self) -> None:
        self._set(a_shape=positive("a_shape", self.a_shape))
        self._set(a_rate=positive("a_rate", self.a_rate))
        if self.k is not None:
            self._set(k=whole("k", self.k, 1, MAX_K))

    def law(self) -> ModelLaw:
        k = self.cut
        pm.modelcontext(None).add_coord("offspring", range(k + 1))

        a = pm.Gamma("a", self.a_shape, self.a_rate)
        base_mean = MEAN_PRIOR.variable("base_mean")
        base_dispersion = DISPERSION_PRIOR.variable("base_dispersion")
        base = pm.NegativeBinomial.dist(mu=base_mean, alpha=base_dispersion)
        pi = DPWeights("pi", a, base, k, dims="offspring")
        return WeightsLaw(pi, k)

    @property
    def cut(self) -> int:
        """k, or a stand-in for it until there are data."""
        return self.k or _K_WITHOUT_DATA

    def resolve(self, data: Data) -> Self:
        k = self.k or flexible_cut(data.sufficient, _K_UNBOUNDED)
        check_k(data, k)
        return replace(self, k=k)

    def laws(self, posterior: Draws) -> Ensemble:
        return Tabulated(posterior["pi"])

    def implied(self, laws: Ensemble) -> dict[str, Floats]:
        return laws.shifted_variables() | super().implied(laws)

    def draw_parameters(self, rng: np.random.Generator, draws: int) -> dict[str, Floats]:
        a = rng.gamma(self.a_shape, 1 / self.a_rate, draws)
        base_mean = MEAN_PRIOR.draw(rng, draws)
        base_dispersion = DISPERSION_PRIOR.draw(rng, draws)
        values = {"a": a, "base_mean": base_mean}
        values |= DISPERSION_PRIOR.values("base_dispersion", base_dispersion)
        log_pi = [draw_log_dirichlet(rng, log_alpha, 1)[0] for log_alpha in self._log_alpha(values)]
        return values | {"pi": np.exp(log_pi)}

    def draw(self, rng: np.random.Generator, draws: int) -> Ensemble:
        return self.laws(self.draw_parameters(rng, draws))

    def p_supercritical(self) -> float:
        # Draws at a low cut are quick, and weight past that cut seldom decides whether m is above 1.
        low_cut = replace(self, k=min(self.cut, _K_FOR_SIGN))
        laws = low_cut.draw(np.random.default_rng(0), 5_000)
        return float(np.mean(laws.mean > 1))

    def cut_warning(self, sufficient: SufficientStatistics, posterior: Draws) -> str | None:
        if not self._has_parameters(posterior):
            return None
        return dp_cut_warning(sufficient, posterior["pi"], posterior["a"], _bases(posterior))

    def left_out(self, sufficient: SufficientStatistics, posterior: Draws) -> Floats | None:
        if not self._has_parameters(posterior):
            return None
        return urn_left_out(self._log_alpha(posterior), sufficient)

    def _has_parameters(self, posterior: Draws) -> bool:
        """Return whether the posterior holds a and the base, which `var_names` may have left out."""
        return all(name in posterior for name in self.parameters)

    def _log_alpha(self, values: Draws) -> Floats:
        """Return log(a G0(j)) for each draw, where the last j stands for k or more."""
        bases = _bases(values)
        k_or_more = np.maximum(bases.tail(self.cut - 1), 1e-300)
        log_bases = np.column_stack([bases.log_pmf_below(self.cut), np.log(k_or_more)])
        return np.log(values["a"])[:, None] + log_bases


def _bases(values: Draws) -> GammaPoisson:
    return GammaPoisson(values["base_mean"], values["base_dispersion"])
