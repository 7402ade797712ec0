"""A Dirichlet process that learns its concentration and its base."""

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
from gwbayes.models.priors.tabulated import check_support, urn_left_out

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
        self._set(a_shape=positive("a_shape", self.a_shape), a_rate=positive("a_rate", self.a_rate))
        if self.k is not None:
            self._set(k=whole("k", self.k, 1, MAX_K))

    @property
    def cut(self) -> int:
        """k, or a surrogate for it until there are data."""
        return self.k or _K_WITHOUT_DATA

    def law(self) -> ModelLaw:
        pm.modelcontext(None).add_coord("offspring", range(self.cut + 1))
        a = pm.Gamma("a", self.a_shape, self.a_rate)
        base = pm.NegativeBinomial.dist(
            mu=MEAN_PRIOR.variable("base_mean"), alpha=DISPERSION_PRIOR.variable("base_dispersion")
        )
        return WeightsLaw(DPWeights("pi", a, base, self.cut, dims="offspring"), self.cut)

    def resolve(self, data: Data) -> Self:
        resolved = replace(self, k=self.k or flexible_cut(data.sufficient, _K_UNBOUNDED))
        check_support(data, np.ones(resolved.cut + 1))
        return resolved

    def laws(self, posterior: Draws) -> Ensemble:
        return Tabulated(posterior["pi"])

    def implied(self, laws: Ensemble) -> dict[str, Floats]:
        return laws.shifted_variables() | super().implied(laws)

    def draw_parameters(self, rng: np.random.Generator, draws: int) -> dict[str, Floats]:
        values = {
            "a": rng.gamma(self.a_shape, 1 / self.a_rate, draws),
            "base_mean": MEAN_PRIOR.draw(rng, draws),
        } | DISPERSION_PRIOR.values("base_dispersion", DISPERSION_PRIOR.draw(rng, draws))
        log_pi = [draw_log_dirichlet(rng, log_alpha, 1)[0] for log_alpha in self._log_alpha(values)]
        return values | {"pi": np.exp(log_pi)}

    def draw(self, rng: np.random.Generator, draws: int) -> Ensemble:
        return self.laws(self.draw_parameters(rng, draws))

    def p_supercritical(self) -> float:
        """From draws at a low cut, which are quick. Weight past that cut seldom decides whether m is above 1."""
        laws = replace(self, k=min(self.cut, _K_FOR_SIGN)).draw(np.random.default_rng(0), 5_000)
        return float(np.mean(laws.mean > 1))

    def _log_alpha(self, values: Draws) -> Floats:
        bases = _bases(values)
        log_tail = np.log(np.maximum(bases.tail(self.cut - 1), 1e-300))
        return np.log(values["a"])[:, None] + np.column_stack([bases.log_pmf_below(self.cut), log_tail])

    def cut_warning(self, sufficient: SufficientStatistics, posterior: Draws) -> str | None:
        if not set(self.parameters) <= set(posterior):  # `var_names` left them out.
            return None
        return dp_cut_warning(sufficient, posterior["pi"], posterior["a"], _bases(posterior))

    def left_out(self, sufficient: SufficientStatistics, posterior: Draws) -> Floats | None:
        return (
            urn_left_out(self._log_alpha(posterior), sufficient)
            if set(self.parameters) <= set(posterior)
            else None
        )


def _bases(values: Draws) -> GammaPoisson:
    return GammaPoisson(values["base_mean"], values["base_dispersion"])
