"""The likelihood of a parametric law as a function of a few numbers, and its highest points."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize

from gwbayes.data.checks import Floats
from gwbayes.data.errors import InputError
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.models.laws.ensembles import GammaPoisson
from gwbayes.models.observation.daily.daily_model import DailyModel, daily_model
from gwbayes.models.observation.observation_model import log_likelihood_terms
from gwbayes.models.varying.split import Split

_LOG_MEANS, _SPREADS = (-14.0, 20.0), (0.0, 22.0)  # The ends stand for 0 and for infinity.
_IMPOSSIBLE = -1e30
_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class Likelihood:
    """A point holds the log m of each period, and then, if `dispersion` is None, log(1 + 1 / dispersion).

    That last is 0 for the Poisson, which is thereby an ordinary point on the edge.
    """

    sufficient: SufficientStatistics
    split: Split
    dispersion: float | None

    def __post_init__(self) -> None:
        if self.sufficient.shares:
            raise InputError("A range of detection is a prior. Give one share, or use gw.fit.")
        if self.sufficient.series:
            raise InputError("Totals that miss cases have no likelihood in closed form. Use gw.fit.")

    @cached_property
    def bounds(self) -> Floats:
        """The least and the largest value of each coordinate, in a row."""
        return np.array([_LOG_MEANS] * len(self.split.periods) + [_SPREADS] * (self.dispersion is None))

    @cached_property
    def _daily(self) -> DailyModel | None:
        return daily_model(self.sufficient)

    def values(self, points: Floats) -> Floats:
        """The m of each period, and then any free dispersion."""
        periods = len(self.split.periods)
        with np.errstate(divide="ignore"):
            return np.concatenate(
                [np.exp(points[..., :periods]), 1 / np.expm1(points[..., periods:])], axis=-1
            )

    def __call__(self, points: Floats) -> Floats:
        """The log-likelihood at each row."""
        values, total = self.values(points), np.zeros(len(points))
        dispersion = values[:, -1] if self.dispersion is None else np.full(len(points), self.dispersion)
        with np.errstate(all="ignore"):
            for m, sufficient in zip(values.T, self.split.periods, strict=False):
                total += log_likelihood_terms(GammaPoisson(m, dispersion), sufficient).total
            if self._daily:
                total += self._daily.closed_terms(values[:, self.split.of_day], dispersion).sum(axis=1)
        return np.where(total > _IMPOSSIBLE, total, _IMPOSSIBLE)

    def top(self) -> tuple[Floats, float]:
        """The maximum and its log-likelihood, by climbs from a few dispersions."""
        starts = [[0.0], [0.7], [3.5]] if self.dispersion is None else [[]]
        climbs = []
        for start in starts:
            point = np.array([0.0] * len(self.split.periods) + start)
            for i in range(len(self.split.periods)):
                line = np.tile(point, (69, 1))
                line[:, i] = np.linspace(*_LOG_MEANS, len(line))
                point = line[self(line).argmax()]
            climbs.append(self.climb(self.climb(point)[0]))
        return max(climbs, key=lambda climb: climb[1])

    def climb(self, start: Floats, held: int | None = None) -> tuple[Floats, float]:
        """The highest point near `start`, where the coordinate `held` does not move."""
        free = np.arange(len(start)) != held
        if not free.any():
            return start, float(self(start[np.newaxis])[0])
        steps = np.eye(len(start))[free]
        scale = self.widths(start)[free]

        def depth(whitened: Floats) -> tuple[float, Floats]:
            point = start + (whitened * scale) @ steps
            ahead, behind = (np.clip(point + step * steps, *self.bounds.T) for step in (_STEP, -_STEP))
            log_densities = self(np.vstack([point, ahead, behind]))
            slopes = np.subtract(*np.split(log_densities[1:], 2)) / (ahead - behind).sum(axis=1)
            return -log_densities[0], -slopes * scale

        limits = (self.bounds[free] - start[free, np.newaxis]) / scale[:, np.newaxis]
        options = {"ftol": 1e-14, "gtol": 1e-7, "maxiter": 300}
        found = optimize.minimize(depth, np.zeros(len(scale)), jac=True, bounds=limits, options=options)
        return np.clip(start + (found.x * scale) @ steps, *self.bounds.T), float(-found.fun)

    def widths(self, point: Floats) -> Floats:
        """About how far each coordinate moves before the log-likelihood falls by a half; 1 at most."""
        centre = np.clip(point, self.bounds[:, 0] + 1e-3, self.bounds[:, 1] - 1e-3)
        steps = 1e-3 * np.eye(len(point))
        log_densities = self(np.clip(np.vstack([centre, centre + steps, centre - steps]), *self.bounds.T))
        return (
            np.clip((2 * log_densities[0] - np.add(*np.split(log_densities[1:], 2))) / 1e-6, 1, 1e12) ** -0.5
        )
