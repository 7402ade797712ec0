"""Posteriors that can be drawn from directly, so that nothing has to be tuned."""

from typing import Any

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.exact.grid import draw_from_grid
from gwbayes.inference.mcmc.running import Arrays, Run
from gwbayes.models.distributions.log_dirichlet import draw_log_dirichlet
from gwbayes.models.priors.tabulated import ConjugatePrior

Shape = tuple[int, int]  # (chains, draws)


def closed_form(rng: np.random.Generator, prior: Any, sufficient: SufficientStatistics, shape: Shape) -> Run:
    """Independent draws: of Dirichlet weights given traced cases, or else of m under Heyde's prior."""
    if not isinstance(prior, ConjugatePrior):
        children, parents = sufficient.total_children, sufficient.total_parents
        m = rng.gamma(children, 1 / parents, shape)
        return Run({"m": m}, _statistics(children * np.log(m) - parents * m))
    log_alpha, seen = prior.log_alpha().copy(), np.flatnonzero(sufficient.traced)
    log_alpha[seen] = np.logaddexp(log_alpha[seen], np.log(sufficient.traced[seen]))
    pi = np.exp(draw_log_dirichlet(rng, log_alpha, shape[0] * shape[1])).reshape(*shape, -1)
    return Run({"pi": pi}, {"sweeps": np.zeros(shape, dtype=int), "n_distinct": np.full(shape, len(seen))})


def from_grid(
    rng: np.random.Generator, prior: Any, sufficient: SufficientStatistics, shape: Shape
) -> Run | None:
    """Nearly independent draws of a parametric law; None if no grid resolves the posterior."""
    drawn = draw_from_grid(rng, prior, sufficient, shape)
    return drawn and Run(drawn[0], _statistics(drawn[1]))


def _statistics(log_density: Floats) -> Arrays:
    """What NUTS would report of these draws, as far as it has a meaning. With no momentum, the energy is -lp."""
    return {"lp": log_density, "energy": -log_density, "diverging": np.zeros(log_density.shape, dtype=bool)}
