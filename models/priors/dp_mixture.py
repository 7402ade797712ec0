"""A Dirichlet process mixture of Poissons: the extension that Cannas, Guindani and Piras leave open.

v_h ~ Beta(1, a), and weight_h = v_h (1 - v_1) ... (1 - v_(h-1))
rate_h ~ LogNormal(log_median_rate, spread)
pi_j = sum_h weight_h Poisson(j | rate_h)
"""

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import ClassVar, NamedTuple, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats, Ints, positive, whole
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.models.distributions.model_laws import MixtureLaw, ModelLaw
from gwbayes.models.distributions.parameter_priors import LogNormal
from gwbayes.models.laws.ensembles import Ensemble, PoissonMixture
from gwbayes.models.limits import MAX_K
from gwbayes.models.priors.cuts import flexible_cut, reaches_cut
from gwbayes.models.priors.prior import Draws, Prior, Variables
from gwbayes.models.priors.support_check import check_k
from gwbayes.models.sums.given_total import impute

_RATE_EDGES = np.logspace(-3, 3, 37)  # The bins of `rate_density`; the outer two are open-ended.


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
        self._set(a=positive("a", self.a))
        self._set(spread=positive("spread", self.spread))
        self._set(groups=whole("groups", self.groups, 2, 200))
        if self.k is not None:
            self._set(k=whole("k", self.k, 1, MAX_K))

    def law(self) -> ModelLaw:
        k = self._cut
        model = pm.modelcontext(None)
        # `Groups` has the first claim to the word.
        group = "component" if "group" in model.coords else "group"
        model.add_coords(
            {"offspring": range(k + 1), group: range(self.groups), "stick": range(self.groups - 1)}
        )

        sticks = pm.Beta("sticks", 1.0, self.a, dims="stick")
        log_left = pt.cumsum(pt.log1p(-sticks))
        left = pt.concatenate([[1.0], pt.exp(log_left)])
        taken = pt.concatenate([sticks, [1.0]])
        weights = pm.Deterministic("weights", left * taken, dims=group)
        rates = pm.LogNormal("rates", self.log_median_rate, self.spread, dims=group)
        pi = pm.Deterministic("pi", MixtureLaw.table(weights, rates, k), dims="offspring")
        return MixtureLaw(pi, k, weights, rates)

    @property
    def _cut(self) -> int:
        """k, or until there are data, the cut that no data would give."""
        return self.k or flexible_cut(SufficientStatistics())

    @property
    def log_median_rate(self) -> float:
        """The mean of the log rates."""
        return _calibration(self.a, self.spread, self.groups).log_median_rate

    @property
    def period_mean_prior(self) -> LogNormal:
        # It has the median of m and the sd of log m that this prior has.
        sd_of_log_m = _calibration(self.a, self.spread, self.groups).sd_of_log_m
        return LogNormal(median=1.0, width=sd_of_log_m)

    def resolve(self, data: Data) -> Self:
        k = self.k or flexible_cut(data.sufficient)
        check_k(data, k)
        return replace(self, k=k)

    def laws(self, posterior: Draws) -> Ensemble:
        return PoissonMixture(posterior["weights"], posterior["rates"])

    def draw(self, rng: np.random.Generator, draws: int) -> PoissonMixture:
        return _draw(rng, draws, self.a, self.log_median_rate, self.spread, self.groups)

    def draw_parameters(self, rng: np.random.Generator, draws: int) -> dict[str, Floats]:
        return self.draw(rng, draws).shifted_variables()

    def cut_warning(self, sufficient: SufficientStatistics, posterior: Draws) -> str | None:
        k = self.k or flexible_cut(sufficient)
        k_or_more = self.laws(posterior).tail(k - 1)
        if reaches_cut(sufficient, k_or_more, k):
            return f"The cut at k={k} matters: the totals may hold a case with more offspring than that. Raise k."
        if posterior["weights"][:, -1].mean() > 0.01:
            return f"The last of the {self.groups} sticks holds over 1% of cases. Raise groups."
        return None

    def implied(self, laws: Ensemble) -> dict[str, Floats]:
        below_k = np.exp(laws.log_pmf(np.arange(self._cut)))
        k_or_more = np.maximum(1 - below_k.sum(axis=1), 0)
        pi = np.column_stack([below_k, k_or_more])
        return {"pi": pi} | super().implied(laws)

    def derived(
        self, sufficient: SufficientStatistics, posterior: Draws, rng: np.random.Generator
    ) -> Variables:
        variables = _rate_density(posterior["weights"], posterior["rates"])
        if not sufficient.hides_counts:
            variables |= _occupancy(rng, sufficient, posterior)
        return variables


def _rate_density(weights: Floats, rates: Floats) -> Variables:
    """Return the share of cases for each unit of log10 rate, in each draw and bin, and the bins' centres."""
    draws = len(weights)
    bins = len(_RATE_EDGES) - 1
    bin_of_group = np.clip(np.searchsorted(_RATE_EDGES, rates) - 1, 0, bins - 1)
    shares = np.zeros((draws, bins))
    np.add.at(shares, (np.arange(draws)[:, None], bin_of_group), weights)

    centres = np.sqrt(_RATE_EDGES[1:] * _RATE_EDGES[:-1])
    widths = np.diff(np.log10(_RATE_EDGES))
    return {"rate": ((), centres), "rate_density": (("rate",), shares / widths)}


def _occupancy(rng: np.random.Generator, sufficient: SufficientStatistics, posterior: Draws) -> Variables:
    """Impute the parents of each draw, and count their groups and their distinct numbers of offspring."""
    pi = posterior["pi"]
    n_groups = np.empty(len(pi), dtype=int)
    n_distinct = np.empty(len(pi), dtype=int)
    parents = np.array(sufficient.parents)
    children = np.array(sufficient.children)
    Z = np.zeros((len(parents), pi.shape[1]), dtype=np.int64)
    for draw in range(len(pi)):
        log_pi = np.log(np.maximum(pi[draw], 1e-300))
        impute(rng, log_pi, parents, children, Z)
        counts = Z.sum(axis=0)
        counts[: len(sufficient.traced)] += sufficient.traced
        members = _draw_members(rng, counts, posterior["weights"][draw], posterior["rates"][draw])
        n_groups[draw] = np.count_nonzero(members)
        n_distinct[draw] = np.count_nonzero(counts)
    return {"n_groups": ((), n_groups), "n_distinct": ((), n_distinct)}


def _draw_members(rng: np.random.Generator, counts: Ints, weights: Floats, rates: Floats) -> Ints:
    """Draw the number of parents in each group, given that ``counts[j]`` parents had j offspring."""
    offspring = np.flatnonzero(counts)
    log_odds = np.log(weights + 1e-300) + offspring[:, None] * np.log(rates) - rates
    chances = special.softmax(log_odds, axis=1)
    return rng.multinomial(counts[offspring], chances).sum(axis=0)


def stick_weights(sticks: Floats) -> Floats:
    """Return the weights that sticks on the last axis break off. The last weight is what they leave."""
    ones = np.ones((*sticks.shape[:-1], 1))
    left = np.concatenate([ones, np.cumprod(1 - sticks, axis=-1)], axis=-1)
    taken = np.concatenate([sticks, ones], axis=-1)
    return taken * left


def sticks_of(weights: Floats) -> Floats:
    """Return the sticks from which `stick_weights` makes these weights."""
    left = np.cumsum(weights[..., ::-1], axis=-1)[..., ::-1]
    return weights[..., :-1] / left[..., :-1]


def _draw(
    rng: np.random.Generator, draws: int, a: float, log_median_rate: float, spread: float, groups: int
) -> PoissonMixture:
    sticks = rng.beta(1.0, a, (draws, groups - 1))
    rates = rng.lognormal(log_median_rate, spread, (draws, groups))
    return PoissonMixture(stick_weights(sticks), rates)


class _Calibration(NamedTuple):
    log_median_rate: float
    sd_of_log_m: float


@cache
def _calibration(a: float, spread: float, groups: int) -> _Calibration:
    """Find the log median rate that makes the median of m 1, and the sd of log m.

    m is proportional to the median rate, so one simulation finds both.
    """
    m = _draw(np.random.default_rng(1), 50_000, a, 0.0, spread, groups).mean
    return _Calibration(log_median_rate=-math.log(np.median(m)), sd_of_log_m=float(np.log(m).std()))
