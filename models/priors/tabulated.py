"""What the priors on a table pi_0, ..., pi_k have in common."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
import pymc as pm
from pytensor.tensor import TensorVariable

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.models.distributions.log_dirichlet import draw_log_dirichlet
from gwbayes.models.distributions.model_laws import ModelLaw, WeightsLaw
from gwbayes.models.laws.ensembles import Ensemble, Tabulated
from gwbayes.models.laws.mean_law import mean_cdf
from gwbayes.models.priors.prior import Draws, Prior


@dataclass(frozen=True)
class ConjugatePrior(Prior):
    """A prior under which pi is Dirichlet with fixed parameters."""

    @abstractmethod
    def log_alpha(self) -> Floats:
        """Return the logs of the Dirichlet parameters."""

    @abstractmethod
    def _add_pi(self) -> TensorVariable:
        """Add pi to the current model, on the dimension "offspring"."""

    def law(self) -> ModelLaw:
        k = len(self.log_alpha()) - 1
        pm.modelcontext(None).add_coord("offspring", range(k + 1))
        return WeightsLaw(self._add_pi(), k)

    def laws(self, posterior: Draws) -> Ensemble:
        return Tabulated(posterior["pi"])

    def implied(self, laws: Ensemble) -> dict[str, Floats]:
        return laws.shifted_variables() | super().implied(laws)

    def draw(self, rng: np.random.Generator, draws: int) -> Ensemble:
        log_pi = draw_log_dirichlet(rng, self.log_alpha(), draws)
        return Tabulated(np.exp(log_pi))

    def p_supercritical(self) -> float:
        alpha = np.exp(self.log_alpha())
        return 1 - mean_cdf(alpha, 1.0)

    def posterior_mean(self, data: Data) -> float | None:
        if not data.sufficient.plain:
            return None
        alpha = np.exp(self.resolve(data).log_alpha())
        prior_parents = alpha.sum()
        prior_children = alpha @ np.arange(len(alpha))
        return float((prior_children + data.children) / (prior_parents + data.parents))

    def weight(self, sufficient: SufficientStatistics, posterior: Ensemble) -> float:
        prior_parents = np.exp(self.log_alpha()).sum()
        seen = sufficient.face_value
        in_unfinished_chains = seen.unfinished[:, 1].sum()
        return float(prior_parents / (prior_parents + seen.total_parents + in_unfinished_chains))

    def left_out(self, sufficient: SufficientStatistics, posterior: Draws) -> Floats | None:
        return urn_left_out(self.log_alpha()[np.newaxis], sufficient)

    def base_pmf(self, k: int) -> Floats:
        alpha = np.exp(self.log_alpha())
        padded = np.pad(alpha / alpha.sum(), (0, k + 1))
        return padded[: k + 1]


def urn_left_out(log_alpha: Floats, sufficient: SufficientStatistics) -> Floats | None:
    """Return log (alpha_j + N_j - 1) / (a + N - 1) for each row of `log_alpha`, or None unless the data are complete.

    That is the exact chance that a case has j offspring, given all the other cases.
    """
    if not sufficient.complete:
        return None
    others = np.maximum(sufficient.traced - 1, 0)
    with np.errstate(divide="ignore"):
        log_urn = np.logaddexp(log_alpha[:, : len(others)], np.log(others))
    a = np.exp(log_alpha).sum(axis=1, keepdims=True)
    return log_urn - np.log(a + sufficient.total_parents - 1)


def least_k(sufficient: SufficientStatistics) -> int:
    """Return the smallest k that can produce the data."""
    parents = np.maximum(sufficient.parents, 1)
    averages_rounded_up = (sufficient.children + parents - 1) // parents
    most_traced = len(sufficient.traced) - 1
    return max(most_traced, int(averages_rounded_up.max(initial=0)))


def largest_possible(sufficient: SufficientStatistics) -> int:
    """Return the most offspring that the likelihood can tell from any larger number."""
    most_traced = len(sufficient.traced) - 1
    most_children = sufficient.children.max(initial=0)
    largest_reached = sufficient.reach_factors()[:, 1].max(initial=0)
    return int(max(most_traced, most_children, largest_reached))
