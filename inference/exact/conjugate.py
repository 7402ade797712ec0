"""The posterior for complete data, in closed form."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, stats
from scipy.stats.distributions import rv_frozen

from gwbayes.data.checks import Floats, Ints, probability, whole
from gwbayes.data.errors import InputError
from gwbayes.data.intake import as_data
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.data.typed import Typed
from gwbayes.models.builder import as_prior
from gwbayes.models.distributions.log_dirichlet import draw_log_dirichlet
from gwbayes.models.laws.mean_law import mean_cdf
from gwbayes.models.priors import DirichletProcess, Prior
from gwbayes.models.priors.tabulated import ConjugatePrior
from gwbayes.models.processes.simulation import Seed

_STICK_LEFT = 1e-12
_LARGEST_A = 1e4  # The number of sticks grows in proportion to a.


@dataclass(frozen=True, eq=False)
class ConjugatePosterior:
    """pi ~ Dirichlet(alpha), and the law of m that follows from it."""

    alpha: Floats

    @property
    def pi_mean(self) -> Floats:
        """The mean of each pi_j."""
        return self.alpha / self.alpha.sum()

    @property
    def pi_variance(self) -> Floats:
        """The variance of each pi_j."""
        return self.pi_mean * (1 - self.pi_mean) / (self.alpha.sum() + 1)

    @property
    def m_mean(self) -> float:
        """The mean of m."""
        return float(self.pi_mean @ np.arange(len(self.alpha)))

    @property
    def m_variance(self) -> float:
        """The variance of m, which is that of the law E[pi] over sum(alpha) + 1."""
        deviations = np.arange(len(self.alpha)) - self.m_mean
        return float(self.pi_mean @ deviations**2 / (self.alpha.sum() + 1))

    @property
    def p_supercritical(self) -> float:
        """The exact chance that m > 1."""
        return 1 - mean_cdf(self.alpha, 1.0)

    def m_cdf(self, t: ArrayLike) -> float | Floats:
        """Return the exact P(m <= t), for one t or an array of them."""
        cdf = np.vectorize(lambda x: mean_cdf(self.alpha, x), otypes=[float])
        return cdf(t)[()]

    def m_quantile(self, level: float) -> float:
        """Return the exact quantile of m."""
        level = probability("level", level, ends=False)
        return optimize.brentq(lambda t: mean_cdf(self.alpha, t) - level, -1e-9, len(self.alpha))

    def normal_approximation(self) -> rv_frozen:
        """Return the normal law with the mean and variance of m, as a SciPy distribution."""
        return stats.norm(self.m_mean, math.sqrt(self.m_variance))

    def beta_approximation(self) -> rv_frozen:
        """Return the paper's beta law for m, as a SciPy distribution.

        It holds pi_1, ..., pi_(k-1) at their means and lets only pi_0 and pi_k trade, so it is too narrow
        unless those two have nearly all the mass.
        """
        k = len(self.alpha) - 1
        held = self.pi_mean[1:-1]
        least_m = held @ np.arange(1, k)
        traded_mass = 1 - held.sum()
        return stats.beta(self.alpha[k], self.alpha[0], loc=least_m, scale=k * traded_mass)

    def draw(self, draws: int = 1000, random_seed: Seed = None) -> Floats:
        """Return independent draws of pi, with shape (draws, k + 1)."""
        rng = np.random.default_rng(random_seed)
        draws = whole("draws", draws, 1)
        with np.errstate(divide="ignore"):
            log_alpha = np.log(self.alpha)
        return np.exp(draw_log_dirichlet(rng, log_alpha, draws))


def _traced_counts(data: object) -> Ints:
    """Return how many cases had each number of offspring, for complete data or None. Refuse any other data."""
    if data is None:
        return SufficientStatistics().traced
    data = as_data(data)
    if isinstance(data, Typed):
        raise InputError("Typed data have a law for each type, and no closed form. Use gw.fit.")
    sufficient = data.sufficient
    if not sufficient.complete:
        raise InputError(
            "The posterior is conjugate only for complete data (OffspringCounts). For totals, use "
            "gw.posterior_mean for E[m], and gw.fit for the rest."
        )
    return sufficient.traced


def conjugate_posterior(data: object, prior: Prior | None = None) -> ConjugatePosterior:
    """Return the exact posterior of a Dirichlet or DP prior given complete data; with ``data=None``, the prior."""
    traced = _traced_counts(data)
    prior = as_prior(prior)
    if not isinstance(prior, ConjugatePrior):
        raise InputError(f"{prior!r} is not conjugate. Use a Dirichlet or a DirichletProcess, or gw.fit.")
    if data is not None:
        prior = prior.resolve(as_data(data))
    alpha = np.exp(prior.log_alpha())
    return ConjugatePosterior(alpha + np.pad(traced, (0, len(alpha) - len(traced))))


def sethuraman_draws(
    data: object, prior: DirichletProcess | None = None, draws: int = 1000, random_seed: Seed = None
) -> Floats:
    """Draw the offspring law from the untruncated DP posterior, given complete data or None.

    The posterior is a Dirichlet mixture of the observed values and a fresh DP(a, G0). That DP is drawn by
    Sethuraman's sticks, each with a random atom, until under 1e-12 of its mass is left. `k` plays no part.

    Returns
    -------
    ndarray
        pi, with one row for each draw, and a column for each number of offspring up to the largest drawn.
    """
    traced = _traced_counts(data)
    process = as_prior(prior)
    draws = whole("draws", draws, 1)
    if not isinstance(process, DirichletProcess):
        raise InputError(
            f"Sethuraman's sticks need a DirichletProcess, not {process!r}. Use conjugate_posterior."
        )
    if process.a > _LARGEST_A:
        raise InputError(f"a={process.a:g} needs too many sticks. Use conjugate_posterior(...).draw().")

    rng = np.random.default_rng(random_seed)
    seen = traced > 0
    shares = rng.dirichlet(np.append(traced[seen], process.a), draws)
    pi = np.zeros((draws, len(traced)))
    pi[:, seen] = shares[:, :-1]
    left = shares[:, -1]

    one_parent = np.ones((draws, 1), dtype=np.int64)
    while left.max() > _STICK_LEFT:
        atoms = process.base.ensemble.draw_children(rng, one_parent)[:, 0]
        missing_columns = atoms.max() + 1 - pi.shape[1]
        if missing_columns > 0:
            pi = np.pad(pi, ((0, 0), (0, missing_columns)))
        stick = left * rng.beta(1.0, process.a, draws)
        pi[np.arange(draws), atoms] += stick
        left = left - stick
    return pi
