"""The posterior of a law with one or two parameters: a grid proposes, and the exact density decides."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.exact.grid_proposal import draw_points
from gwbayes.inference.mcmc.interrupts import check_interrupt
from gwbayes.models.distributions.parameter_priors import ParameterPrior
from gwbayes.models.observation.observation_model import log_likelihood_terms
from gwbayes.models.priors.parametric import ParametricPrior

# At this log dispersion a law is Poisson to any data. Beyond it, `_LUMP` units hold the rest of a vague prior.
_LOG_POISSON, _LUMP = 24.0, 4.0
_LOG_RANGES = np.array([[-20.0, 22.0], [-16.0, _LOG_POISSON + _LUMP]])  # Of m and of the dispersion.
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
    """The variables and the log density of each draw; None if the grid misses the posterior or resolves it poorly."""
    density, values = _Density(prior, sufficient), dict[str, Floats]()
    if (drawn := draw_points(rng, density, density.box, shape, _LOG_POISSON + _LUMP)) is None:
        return None
    points = drawn[0].reshape(len(drawn[0]), -1)
    for name, draws in density.parameters(points).items():
        values |= density.priors[name].values(name, draws.reshape(shape))
    return values, density.of_logs(points, drawn[1].ravel()).reshape(shape)
