"""A Dirichlet process mixture of Poissons: the extension that Cannas, Guindani and Piras leave open."""

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import ClassVar, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats, positive, whole
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.models.distributions.model_laws import MixtureLaw, ModelLaw
from gwbayes.models.distributions.parameter_priors import LogNormal
from gwbayes.models.laws.ensembles import Ensemble, PoissonMixture
from gwbayes.models.limits import MAX_K
from gwbayes.models.priors.cuts import flexible_cut, reaches_cut
from gwbayes.models.priors.prior import Draws, Prior, Variables
from gwbayes.models.priors.tabulated import check_support
from gwbayes.models.sums.given_total import impute

RATE_EDGES = np.logspace(-3, 3, 37)  # The bins of `rate_density`; the outer two are open-ended.


@dataclass(frozen=True)
class DPMixture(Prior):
    """Cases fall into groups, and a case of group h has Poisson(rate_h) offspring.

    The groups' weights are stick-breaking, and their rates log-normal, with the median that makes
    P(m > 1) = 1/2. A mixture of Poissons has a variance of at least m, so it cannot fit more even spread.

    Groups have no fixed labels, so read `pi`, `m`, `q`, `rate_density` (the share of cases for each unit of
    log10 rate) and `n_groups` (the groups that hold an observed parent), and not `weights` or `rates`.

    Parameters
    ----------
    a
        The concentration: the larger, the more groups.
    spread
        The standard deviation of the log rates.
    groups
        The number of sticks.
    k
        The cut of `pi`, chosen from the data by default. m, q and the variance are not cut.
    """

    label: ClassVar[str] = "dp-mixture"
    counts_note: ClassVar[str] = "The mixture sums the counts Z out, so they are not stored."
    dims: ClassVar = Prior.dims | {"sticks": ("stick",), "weights": ("group",), "rates": ("group",)}
    a: float = 2.0
    spread: float = 1.5
    groups: int = 20
    k: int | None = None

    def __post_init__(self) -> None:
        self._set(a=positive("a", self.a), spread=positive("spread", self.spread))
        self._set(groups=whole("groups", self.groups, 2, 200))
        if self.k is not None:
            self._set(k=whole("k", self.k, 1, MAX_K))

    @property
    def log_median_rate(self) -> float:
        """The mean of the log rates."""
        return _log_mean_law(self.a, self.spread, self.groups)[0]

    @property
    def period_mean_prior(self) -> LogNormal:
        """The log-normal law with the median of m and the sd of log m that this prior has."""
        return LogNormal(1.0, _log_mean_law(self.a, self.spread, self.groups)[1])

    def law(self) -> ModelLaw:
        k = self.k or flexible_cut(SufficientStatistics())
        model = pm.modelcontext(None)
        group = (
            "component" if "group" in model.coords else "group"
        )  # `Groups` has the first claim to the word.
        coords = {"offspring": k + 1, group: self.groups, "stick": self.groups - 1}
        model.add_coords({name: range(length) for name, length in coords.items()})
        sticks = pm.Beta("sticks", 1.0, self.a, dims="stick")
        left = pt.concatenate([[1.0], pt.exp(pt.cumsum(pt.log1p(-sticks)))])
        weights = pm.Deterministic("weights", left * pt.concatenate([sticks, [1.0]]), dims=group)
        rates = pm.LogNormal("rates", self.log_median_rate, self.spread, dims=group)

        pi = pm.Deterministic("pi", MixtureLaw.table(weights, rates, k), dims="offspring")
        return MixtureLaw(pi, k, weights, rates)

    def resolve(self, data: Data) -> Self:
        k = self.k or flexible_cut(data.sufficient)
        check_support(data, np.ones(k + 1))
        return replace(self, k=k)

    def laws(self, posterior: Draws) -> Ensemble:
        return PoissonMixture(posterior["weights"], posterior["rates"])

    def draw(self, rng: np.random.Generator, draws: int) -> PoissonMixture:
        return _draw(rng, draws, self.a, self.log_median_rate, self.spread, self.groups)

    def draw_parameters(self, rng: np.random.Generator, draws: int) -> dict[str, Floats]:
        return self.draw(rng, draws).shifted_variables()

    def cut_warning(self, sufficient: SufficientStatistics, posterior: Draws) -> str | None:
        k = self.k or flexible_cut(sufficient)
        if reaches_cut(sufficient, self.laws(posterior).tail(k - 1), k):
            return f"The cut at k={k} matters: the totals may hold a case with more offspring than that. Raise k."
        if posterior["weights"][:, -1].mean() > 0.01:
            return f"The last of the {self.groups} sticks holds over 1% of cases. Raise groups."
        return None

    def implied(self, laws: Ensemble) -> dict[str, Floats]:
        k = self.k or flexible_cut(SufficientStatistics())
        head = np.exp(laws.log_pmf(np.arange(k)))
        return {"pi": np.column_stack([head, np.maximum(1 - head.sum(axis=1), 0)])} | super().implied(laws)

    def derived(
        self, sufficient: SufficientStatistics, posterior: Draws, rng: np.random.Generator
    ) -> Variables:
        weights, rates, pi = posterior["weights"], posterior["rates"], posterior["pi"]
        shares = np.zeros((len(weights), len(RATE_EDGES) - 1))
        bins = np.clip(np.searchsorted(RATE_EDGES, rates) - 1, 0, shares.shape[1] - 1)
        np.add.at(shares, (np.arange(len(weights))[:, None], bins), weights)
        density: Variables = {
            "rate": ((), np.sqrt(RATE_EDGES[1:] * RATE_EDGES[:-1])),
            "rate_density": (("rate",), shares / np.diff(np.log10(RATE_EDGES))),
        }
        if sufficient.missed:  # Then the parents are not all known.
            return density

        n_distinct, n_groups = np.empty(len(pi), dtype=int), np.empty(len(pi), dtype=int)
        parents, children = np.array(sufficient.parents), np.array(sufficient.children)
        Z = np.zeros((len(parents), pi.shape[1]), dtype=np.int64)
        for draw in range(len(pi)):
            impute(rng, np.log(np.maximum(pi[draw], 1e-300)), parents, children, Z)
            counts = Z.sum(axis=0)
            counts[: len(sufficient.traced)] += sufficient.traced
            seen = np.flatnonzero(counts)
            log_odds = np.log(weights[draw] + 1e-300) + seen[:, None] * np.log(rates[draw]) - rates[draw]
            members = rng.multinomial(counts[seen], special.softmax(log_odds, axis=1)).sum(axis=0)
            n_distinct[draw], n_groups[draw] = len(seen), np.count_nonzero(members)
        return density | {"n_groups": ((), n_groups), "n_distinct": ((), n_distinct)}


def stick_weights(sticks: Floats) -> Floats:
    """The weights that sticks on the last axis break off; the last weight is what they leave."""
    ones = np.ones((*sticks.shape[:-1], 1))
    return np.concatenate([sticks, ones], -1) * np.concatenate([ones, np.cumprod(1 - sticks, -1)], -1)


def sticks_of(weights: Floats) -> Floats:
    """The inverse of `stick_weights`."""
    return weights[..., :-1] / np.cumsum(weights[..., ::-1], axis=-1)[..., :0:-1]


def _draw(
    rng: np.random.Generator, draws: int, a: float, centre: float, spread: float, groups: int
) -> PoissonMixture:
    weights = stick_weights(rng.beta(1.0, a, (draws, groups - 1)))
    return PoissonMixture(weights, rng.lognormal(centre, spread, (draws, groups)))


@cache
def _log_mean_law(a: float, spread: float, groups: int) -> tuple[float, float]:
    """The log median rate that makes the median of m 1, and the sd of log m.

    m is proportional to the median rate, so one simulation finds both.
    """
    m = _draw(np.random.default_rng(1), 50_000, a, 0.0, spread, groups).mean
    return -math.log(np.median(m)), float(np.log(m).std())
