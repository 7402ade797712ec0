"""The posterior of a law with one or two parameters: a grid proposes, and the exact density decides."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.mcmc.interrupts import check_interrupt
from gwbayes.models.estimators.parts.parameter_priors import ParameterPrior
from gwbayes.models.estimators.parts.parametric import ParametricPrior
from gwbayes.models.observation.observation_model import log_likelihood_terms

# At this log dispersion a law is Poisson to any data. Beyond it, `_LUMP` units hold the rest of a vague prior.
_LOG_POISSON, _LUMP = 24.0, 4.0
_LOG_RANGES = np.array([[-20.0, 22.0], [-16.0, _LOG_POISSON + _LUMP]])  # Of m and of the dispersion.
_SEARCH_POINTS, _POINTS = 22, (256, 52)  # Along an axis: while the posterior is sought, and with 1 or 2 axes.
_DEPTH = 16.0  # The grid covers the points within this many nats of the mode.
_EDGE_MASS = 1e-4  # With more in its outermost cells, the grid does not hold the posterior.
_BURN_IN, _LEAST_ACCEPTANCE = 10, 0.5
_MOST_CELLS = 2_000_000  # Points times terms in memory at once.


@dataclass(frozen=True)
class _Density:
    """The posterior of z and the log dispersion, where log m = log(children / parents) + width sinh(z).

    The width is the sd of log m under a Poisson law. Even steps in z resolve that and any larger sd alike.
    """

    prior: ParametricPrior
    sufficient: SufficientStatistics

    @cached_property
    def priors(self) -> dict[str, ParameterPrior]:
        free = self.prior.dispersion_prior
        return {"m": self.prior.mean_prior} | ({"dispersion": free} if free else {})

    @cached_property
    def _frame(self) -> tuple[float, float]:
        children, parents = self.sufficient.total_children + 1, self.sufficient.total_parents + 1
        return math.log(children / parents), children**-0.5 if self.sufficient.plain else 0.2

    @property
    def box(self) -> Floats:
        """The lowest and the highest value of each coordinate."""
        centre, width = self._frame
        return np.array([np.arcsinh((_LOG_RANGES[0] - centre) / width), _LOG_RANGES[1]])[: len(self.priors)].T

    def parameters(self, points: Floats) -> dict[str, Floats]:
        centre, width = self._frame
        logs = [centre + width * np.sinh(points[0]), *np.minimum(points[1:], _LOG_POISSON)]
        return dict(zip(self.priors, np.exp(logs), strict=True))

    @cached_property
    def _log_lump(self) -> float:
        return float(np.log(self.priors["dispersion"].above(math.exp(_LOG_POISSON)) / _LUMP))

    def _log_prior(self, points: Floats, values: dict[str, Floats]) -> Floats:
        density = self.priors["m"].log_density(np.log(values["m"])) + np.log(np.cosh(points[0]))
        if "dispersion" not in values:
            return density
        below = self.priors["dispersion"].log_density(points[1])
        return density + np.where(points[1] < _LOG_POISSON, below, self._log_lump)

    def of_logs(self, points: Floats, density: Floats) -> Floats:
        """Turn the `density` at `points` into that of the parameters' logs, which is the PyMC model's."""
        values = self.parameters(points)
        log_prior = sum(prior.log_density(np.log(values[name])) for name, prior in self.priors.items())
        return density - self._log_prior(points, values) + log_prior

    def __call__(self, points: Floats) -> Floats:
        sufficient, values = self.sufficient, self.parameters(points)
        terms = len(sufficient.parents) + len(sufficient.traced) + 500 * sufficient.selected
        laws, batch, likelihood = self.prior.laws(values), 1 + _MOST_CELLS // (terms + 1), []
        with np.errstate(all="ignore"):
            for start in range(0, len(laws), batch):
                check_interrupt()
                likelihood.append(
                    log_likelihood_terms(laws.take(slice(start, start + batch)), sufficient).total
                )
            density = np.concatenate(likelihood) + self._log_prior(points, values)
        return np.where(np.isfinite(density), density, -np.inf)


def draw_from_grid(
    rng: np.random.Generator, prior: ParametricPrior, sufficient: SufficientStatistics, shape: tuple[int, int]
) -> tuple[dict[str, Floats], Floats] | None:
    """The variables and the log density of each draw; None if the grid misses the posterior or resolves it poorly.

    Each chain is an independence Metropolis sampler, so the grid's coarseness costs a few refusals and no accuracy.
    """
    density = _Density(prior, sufficient)
    for refinement in (1, 4):
        box = _narrowed(density, refinement * _SEARCH_POINTS)
        size = refinement * _POINTS[len(density.priors) - 1]
        if box is not None and (drawn := _draw(rng, density, box, size, shape)):
            return drawn
    return None


def _draw(
    rng: np.random.Generator, density: _Density, box: Floats, size: int, shape: tuple[int, int]
) -> tuple[dict[str, Floats], Floats] | None:
    (centres, steps), (chains, draws) = _cells(box, size), shape
    log_densities = density(centres).reshape((size,) * len(centres))
    weights = np.exp(log_densities - log_densities.max())
    inner = slice(1, -1), slice(1, None if box[1, -1] == _LOG_POISSON + _LUMP else -1)
    if not weights[inner[: len(centres)]].sum() > (1 - _EDGE_MASS) * weights.sum():
        return None
    # A cell may hold mass though its centre has none, as at the end of a prior's support.
    weights = (
        weights + np.where(log_densities > -np.inf, 0.05, 1) * ndimage.maximum_filter(weights, 3)
    ).ravel()
    cells = rng.choice(len(weights), chains * (_BURN_IN + draws), p=weights / weights.sum())
    points = centres[:, cells] + steps[:, None] * (rng.random((len(centres), len(cells))) - 0.5)
    exact = density(points)
    kept = _metropolis(rng, exact - np.log(weights[cells]), _BURN_IN + draws).reshape(chains, -1)
    if np.mean(np.diff(kept) > 0) < _LEAST_ACCEPTANCE:
        return None
    kept = kept[:, _BURN_IN:]
    values: dict[str, Floats] = {}
    for name, drawn in density.parameters(points).items():
        values |= density.priors[name].values(name, drawn[kept])
    return values, density.of_logs(points[:, kept.ravel()], exact[kept.ravel()]).reshape(shape)


def _cells(box: Floats, size: int) -> tuple[Floats, Floats]:
    """The centres of `size` cells along each axis, and their widths."""
    steps = (box[1] - box[0]) / size
    axes = box[0][:, None] + steps[:, None] * (np.arange(size) + 0.5)
    return np.stack([axis.ravel() for axis in np.meshgrid(*axes, indexing="ij")]), steps


def _narrowed(density: _Density, size: int) -> Floats | None:
    """Shrink the box around the mode until that gains little."""
    box = density.box
    while True:
        centres, steps = _cells(box, size)
        log_densities = density(centres)
        if not (inside := centres[:, log_densities > log_densities.max() - _DEPTH]).size:
            return None
        narrower = np.clip([inside.min(axis=1) - 1.5 * steps, inside.max(axis=1) + 1.5 * steps], *box)
        if (np.diff(narrower, axis=0) > 0.7 * np.diff(box, axis=0)).all() or steps.min() < 1e-9:
            return narrower
        box = narrower


def _metropolis(rng: np.random.Generator, log_ratios: Floats, length: int) -> Ints:
    """The proposal that is held after each is offered. A new chain begins every `length`."""
    offers, ratios = (log_ratios + rng.standard_exponential(len(log_ratios))).tolist(), log_ratios.tolist()
    kept = [0]
    for i in range(1, len(offers)):
        kept.append(i if i % length == 0 or offers[i] > ratios[kept[-1]] else kept[-1])
    return np.array(kept)
