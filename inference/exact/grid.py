"""The posterior of a law with one or two parameters: a grid proposes, and the exact density decides."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.exact.grid_proposal import draw_points
from gwbayes.inference.mcmc.interrupts import check_interrupt
from gwbayes.models.distributions.parameter_priors import ParameterPrior
from gwbayes.models.observation.observation_model import log_likelihood_terms
from gwbayes.models.priors.parametric import ParametricPrior

_LOG_POISSON = 24.0  # At this log dispersion a law is Poisson to any data.
_LUMP = 4.0  # Beyond it, so many units of the grid hold all the rest of a vague prior.
_WALL = _LOG_POISSON + _LUMP
_LOG_M_RANGE = (-20.0, 22.0)
_LOG_DISPERSION_RANGE = (-16.0, _WALL)
_MOST_CELLS = 2_000_000  # Points times terms in memory at once.
_SELECTION_TERMS = 500  # About how many terms the chance of reaching a size takes.

_Z, _LOG_DISPERSION = range(2)  # The rows of an array of points.


class GridDraws(NamedTuple):
    """The prior's variables, and the log density of their logs as the PyMC model has it, by chain and draw."""

    values: dict[str, Floats]
    log_density: Floats


def draw_from_grid(
    rng: np.random.Generator, prior: ParametricPrior, sufficient: SufficientStatistics, shape: tuple[int, int]
) -> GridDraws | None:
    """Return (chains, draws) draws from the posterior; None if the grid misses it or resolves it poorly."""
    density = _Density(prior, sufficient)
    drawn = draw_points(rng, density, density.box, shape, _WALL)
    if drawn is None:
        return None
    points = drawn.coordinates.reshape(len(density.priors), -1)
    values: dict[str, Floats] = {}
    for name, draws in density.parameters(points).items():
        values |= density.priors[name].values(name, draws.reshape(shape))
    log_density = density.of_logs(points, drawn.log_density.ravel())
    return GridDraws(values, log_density.reshape(shape))


@dataclass(frozen=True)
class _Density:
    """The log posterior of z and any log dispersion, where log m = centre + width sinh(z).

    The width is about the sd of log m under a Poisson law. Even steps in z resolve that and any larger sd alike.
    """

    prior: ParametricPrior
    sufficient: SufficientStatistics

    def __call__(self, points: Floats) -> Floats:
        parameters = self.parameters(points)
        with np.errstate(all="ignore"):
            log_density = self._log_likelihood(parameters) + self._log_prior(points, parameters)
        return np.where(np.isfinite(log_density), log_density, -np.inf)

    @cached_property
    def priors(self) -> dict[str, ParameterPrior]:
        """The prior of each free parameter."""
        priors = {"m": self.prior.mean_prior}
        if self.prior.dispersion_prior:
            priors["dispersion"] = self.prior.dispersion_prior
        return priors

    @cached_property
    def _centre(self) -> float:
        return math.log((self.sufficient.total_children + 1) / (self.sufficient.total_parents + 1))

    @cached_property
    def _width(self) -> float:
        return (self.sufficient.total_children + 1) ** -0.5 if self.sufficient.plain else 0.2

    @property
    def box(self) -> Floats:
        """A row of the lowest and a row of the highest value of each coordinate."""
        ranges = [np.arcsinh((np.array(_LOG_M_RANGE) - self._centre) / self._width)]
        if "dispersion" in self.priors:
            ranges.append(np.array(_LOG_DISPERSION_RANGE))
        return np.column_stack(ranges)

    def parameters(self, points: Floats) -> dict[str, Floats]:
        """Return the free parameters at these points."""
        parameters = {"m": np.exp(self._centre + self._width * np.sinh(points[_Z]))}
        if "dispersion" in self.priors:
            parameters["dispersion"] = np.exp(np.minimum(points[_LOG_DISPERSION], _LOG_POISSON))
        return parameters

    def of_logs(self, points: Floats, log_density: Floats) -> Floats:
        """Turn the `log_density` at `points` into that of the parameters' logs, which is the PyMC model's."""
        parameters = self.parameters(points)
        log_likelihood = log_density - self._log_prior(points, parameters)
        log_priors = [prior.log_density(np.log(parameters[name])) for name, prior in self.priors.items()]
        return log_likelihood + sum(log_priors)

    def _log_likelihood(self, parameters: dict[str, Floats]) -> Floats:
        sufficient = self.sufficient
        terms = len(sufficient.parents) + len(sufficient.traced)
        if sufficient.selected:
            terms += _SELECTION_TERMS
        batch_size = 1 + _MOST_CELLS // (terms + 1)
        laws = self.prior.laws(parameters)
        totals = []
        for start in range(0, len(laws), batch_size):
            check_interrupt()
            batch = laws.take(slice(start, start + batch_size))
            totals.append(log_likelihood_terms(batch, sufficient).total)
        return np.concatenate(totals)

    def _log_prior(self, points: Floats, parameters: dict[str, Floats]) -> Floats:
        log_jacobian = np.log(np.cosh(points[_Z]))
        of_z = self.priors["m"].log_density(np.log(parameters["m"])) + log_jacobian
        if "dispersion" not in self.priors:
            return of_z
        log_dispersion = points[_LOG_DISPERSION]
        below_lump = self.priors["dispersion"].log_density(log_dispersion)
        return of_z + np.where(log_dispersion < _LOG_POISSON, below_lump, self._log_lump_density)

    @cached_property
    def _log_lump_density(self) -> float:
        mass = self.priors["dispersion"].above(math.exp(_LOG_POISSON))
        return float(np.log(mass / _LUMP))
