"""What the priors on a table pi_0, ..., pi_k have in common."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
import pymc as pm

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats
from gwbayes.data.errors import InputError
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.models.distributions.log_dirichlet import draw_log_dirichlet
from gwbayes.models.distributions.model_laws import ModelLaw, WeightsLaw
from gwbayes.models.distributions.operations import Tensor
from gwbayes.models.laws.ensembles import Ensemble, Tabulated
from gwbayes.models.laws.mean_law import mean_cdf
from gwbayes.models.limits import MAX_K
from gwbayes.models.priors.prior import Draws, Prior
from gwbayes.models.sums.marginal import pair_log_likelihoods


@dataclass(frozen=True)
class ConjugatePrior(Prior):
    """A prior under which pi is Dirichlet with fixed parameters."""

    @abstractmethod
    def log_alpha(self) -> Floats:
        """The logs of the Dirichlet parameters."""

    @abstractmethod
    def weights(self) -> Tensor:
        """Add pi to the current model."""

    def law(self) -> ModelLaw:
        k = len(self.log_alpha()) - 1
        pm.modelcontext(None).add_coord("offspring", range(k + 1))
        return WeightsLaw(self.weights(), k)

    def laws(self, posterior: Draws) -> Ensemble:
        return Tabulated(posterior["pi"])

    def implied(self, laws: Ensemble) -> dict[str, Floats]:
        return laws.shifted_variables() | super().implied(laws)

    def draw(self, rng: np.random.Generator, draws: int) -> Ensemble:
        return Tabulated(np.exp(draw_log_dirichlet(rng, self.log_alpha(), draws)))

    def p_supercritical(self) -> float:
        return 1 - mean_cdf(np.exp(self.log_alpha()), 1.0)

    def posterior_mean(self, data: Data) -> float | None:
        if not data.sufficient.plain:
            return None
        alpha = np.exp(self.resolve(data).log_alpha())
        return float((alpha @ np.arange(len(alpha)) + data.children) / (alpha.sum() + data.parents))

    def weight(self, sufficient: SufficientStatistics, posterior: Ensemble) -> float:
        total, sufficient = np.exp(self.log_alpha()).sum(), sufficient.face_value
        return float(total / (total + sufficient.total_parents + sufficient.unfinished[:, 1].sum()))

    def left_out(self, sufficient: SufficientStatistics, posterior: Draws) -> Floats | None:
        return urn_left_out(self.log_alpha()[np.newaxis], sufficient)

    def base_pmf(self, k: int) -> Floats:
        alpha = np.exp(self.log_alpha())
        return np.pad(alpha / alpha.sum(), (0, k + 1))[: k + 1]


def urn_left_out(log_alpha: Floats, sufficient: SufficientStatistics) -> Floats | None:
    """log (alpha_j + N_j - 1) / (a + N - 1), for each row of `log_alpha`: exact for complete data."""
    if not sufficient.complete:
        return None
    others = np.maximum(sufficient.traced - 1, 0)
    with np.errstate(divide="ignore"):
        log_urn = np.logaddexp(log_alpha[:, : len(others)], np.log(others))
    return log_urn - np.log(np.exp(log_alpha).sum(axis=1, keepdims=True) + sufficient.total_parents - 1)


def least_k(sufficient: SufficientStatistics) -> int:
    """The smallest k that can produce the data."""
    needed = -(-sufficient.children // np.maximum(sufficient.parents, 1))
    return max(len(sufficient.traced) - 1, int(needed.max(initial=0)))


def largest_possible(sufficient: SufficientStatistics) -> int:
    """The most offspring that the likelihood can tell from any larger number."""
    reach = sufficient.reach_factors()[:, 1].max(initial=0)
    return int(max(len(sufficient.traced) - 1, sufficient.children.max(initial=0), reach))


def check_support(data: Data, allowed: Floats) -> None:
    """Refuse data that no law on the atoms with ``allowed[j] > 0`` can produce."""
    sufficient, k, needed = data.sufficient, len(allowed) - 1, least_k(data.sufficient)
    traced = sufficient.face_value.traced
    needed = max(needed, len(traced) - 1)
    remedy = f"Use k={needed} or more, or a prior with unbounded support, such as DirichletProcess()."
    if needed > MAX_K:
        remedy = (
            f"That needs k={needed:,}, past the limit of {MAX_K:,}. Use NegativeBinomial(), which has no k."
        )
    if len(traced) - 1 > k:
        raise InputError(f"A case had {len(traced) - 1:,} offspring, but the prior allows k={k}. {remedy}")
    impossible = sufficient.children > k * sufficient.parents
    reason = f"at most k={k} each"
    if not (impossible.any() or allowed.all()):
        reason = f"only {np.flatnonzero(allowed).tolist()!s:.60} each"
        remedy = "Use a base that gives every number of offspring some probability."
        if (
            excluded := np.flatnonzero((sufficient.traced > 0) & (allowed[: len(sufficient.traced)] == 0))
        ).size:
            raise InputError(f"A case had {excluded[0]} offspring, but the prior allows {reason}. {remedy}")
        if sufficient.selected and not allowed[1:].any():
            raise InputError(f"A chain grew, but the prior allows {reason}. {remedy}")
        impossible = np.isinf(
            pair_log_likelihoods(allowed / allowed.sum(), sufficient.parents, sufficient.children)
        )
    if impossible.any():
        i = int(impossible.argmax())
        raise InputError(
            f"{data.place(i)} has {sufficient.parents[i]:,} parents and {sufficient.children[i]:,} children, but the "
            f"prior allows {reason}. {remedy}"
        )
