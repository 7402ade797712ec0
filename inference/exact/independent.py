"""Posteriors that can be drawn from directly, so that nothing has to be tuned."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.data.evidence import Evidence
from gwbayes.inference.exact.grid import draw_from_grid
from gwbayes.inference.sampling.registry import Registry
from gwbayes.inference.sampling.running import Arrays, Run
from gwbayes.models.distributions.log_dirichlet import draw_log_dirichlet
from gwbayes.models.estimators.heyde import Heyde
from gwbayes.models.estimators.parts.parametric import ParametricPrior
from gwbayes.models.estimators.parts.tabulated import ConjugatePrior

Shape = tuple[int, int]  # (chains, draws)

# From (generator, prior, evidence, shape) to the draws, or to None if these data need a Markov chain.
DIRECT = Registry[Callable[[np.random.Generator, Any, Evidence, Shape], Run | None]]()


@DIRECT.register(ConjugatePrior)
def _dirichlet(
    rng: np.random.Generator, prior: ConjugatePrior, evidence: Evidence, shape: Shape
) -> Run | None:
    if not evidence.complete:
        return None
    log_alpha, seen = prior.log_alpha().copy(), np.flatnonzero(evidence.traced)
    log_alpha[seen] = np.logaddexp(log_alpha[seen], np.log(evidence.traced[seen]))
    pi = np.exp(draw_log_dirichlet(rng, log_alpha, shape[0] * shape[1])).reshape(*shape, -1)
    return Run({"pi": pi}, {"sweeps": np.zeros(shape, dtype=int), "n_distinct": np.full(shape, len(seen))})


@DIRECT.register(Heyde)
def _gamma(rng: np.random.Generator, prior: Heyde, evidence: Evidence, shape: Shape) -> Run:
    children, parents = evidence.total_children, evidence.total_parents
    m = rng.gamma(children, 1 / parents, shape)
    return Run({"m": m}, _statistics(children * np.log(m) - parents * m))


@DIRECT.register(ParametricPrior)
def _grid(rng: np.random.Generator, prior: ParametricPrior, evidence: Evidence, shape: Shape) -> Run | None:
    if (drawn := draw_from_grid(rng, prior, evidence, shape)) is None:
        return None
    values, log_density = drawn
    return Run(values, _statistics(log_density))


def _statistics(log_density: Floats) -> Arrays:
    """What NUTS would report of these draws, as far as it has a meaning. With no momentum, the energy is -lp."""
    return {"lp": log_density, "energy": -log_density, "diverging": np.zeros(log_density.shape, dtype=bool)}
