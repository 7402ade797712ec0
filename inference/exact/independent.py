"""Posteriors that can be drawn from directly, so that nothing has to be tuned."""

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.exact.grid import draw_from_grid
from gwbayes.inference.mcmc.running import Run
from gwbayes.inference.mcmc.sampler import Arrays
from gwbayes.models.distributions.log_dirichlet import draw_log_dirichlet
from gwbayes.models.priors.parametric import ParametricPrior
from gwbayes.models.priors.prior import Prior
from gwbayes.models.priors.tabulated import ConjugatePrior

Shape = tuple[int, int]  # (chains, draws)


def closed_form(
    rng: np.random.Generator, prior: Prior, sufficient: SufficientStatistics, shape: Shape
) -> Run:
    """Return independent draws: of Dirichlet weights given traced cases, or else of m under Heyde's prior."""
    if isinstance(prior, ConjugatePrior):
        return _dirichlet_draws(rng, prior, sufficient, shape)
    return _heyde_draws(rng, sufficient, shape)


def from_grid(
    rng: np.random.Generator, prior: Prior, sufficient: SufficientStatistics, shape: Shape
) -> Run | None:
    """Return nearly independent draws of a parametric law; None if no grid resolves the posterior."""
    assert isinstance(prior, ParametricPrior)
    drawn = draw_from_grid(rng, prior, sufficient, shape)
    if drawn is None:
        return None
    return Run(drawn.values, _statistics(drawn.log_density))


def _dirichlet_draws(
    rng: np.random.Generator, prior: ConjugatePrior, sufficient: SufficientStatistics, shape: Shape
) -> Run:
    """Draw pi ~ Dirichlet(alpha + the traced counts)."""
    chains, draws = shape
    seen = np.flatnonzero(sufficient.traced)
    log_alpha = prior.log_alpha().copy()
    log_alpha[seen] = np.logaddexp(log_alpha[seen], np.log(sufficient.traced[seen]))
    pi = np.exp(draw_log_dirichlet(rng, log_alpha, chains * draws))
    statistics = {"sweeps": np.zeros(shape, dtype=int), "n_distinct": np.full(shape, len(seen))}
    return Run({"pi": pi.reshape(chains, draws, -1)}, statistics)


def _heyde_draws(rng: np.random.Generator, sufficient: SufficientStatistics, shape: Shape) -> Run:
    """Draw m ~ Gamma(children, rate=parents)."""
    children = sufficient.total_children
    parents = sufficient.total_parents
    m = rng.gamma(children, 1 / parents, shape)
    return Run({"m": m}, _statistics(children * np.log(m) - parents * m))


def _statistics(log_density: Floats) -> Arrays:
    """Return those statistics of NUTS that have a meaning for draws without a momentum."""
    return {"lp": log_density, "diverging": np.zeros(log_density.shape, dtype=bool)}
