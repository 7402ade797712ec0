"""The likelihood of a parametric law as a function of a few numbers, and its highest points."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import optimize

from gwbayes.data.checks import Floats
from gwbayes.data.errors import InputError
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.models.laws.ensembles import GammaPoisson
from gwbayes.models.observation.daily.daily_model import DailyModel, daily_model
from gwbayes.models.observation.observation_model import log_likelihood_terms
from gwbayes.models.split import Split

# The ends of these ranges stand for 0 and for infinity.
_LOG_M_RANGE = (-14.0, 20.0)
_SPREAD_RANGE = (0.0, 22.0)

_STARTING_SPREADS = (0.0, 0.7, 3.5)
_SCANNED_POINTS = 69  # Of each log m, before a climb.
_IMPOSSIBLE = -1e30
_SLOPE_STEP = 1e-5
_CURVATURE_STEP = 1e-3
_CLIMB_OPTIONS = {"ftol": 1e-14, "gtol": 1e-7, "maxiter": 300}


class Summit(NamedTuple):
    """The end of a climb."""

    point: Floats
    log_likelihood: float


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The log-likelihood of a negative binomial law, with an m for each period of `split`.

    A point holds the log m of each period. If `dispersion` is None it then holds the *spread*, log(1 + 1 / dispersion).
    That is 0 for the Poisson, which is thereby an ordinary point on the edge.
    """

    sufficient: SufficientStatistics
    split: Split
    dispersion: float | None

    def __post_init__(self) -> None:
        if self.sufficient.shares:
            raise InputError("A range of detection is a prior. Give one share, or use gw.fit.")
        if self.sufficient.series:
            raise InputError("Totals that miss cases have no likelihood in closed form. Use gw.fit.")
        if self.sufficient.with_imports:
            raise InputError("Maximum likelihood takes no unknown imports. Mark them, or use gw.fit.")

    @cached_property
    def bounds(self) -> Floats:
        """A row for each coordinate, with its least and its largest value."""
        ranges = [_LOG_M_RANGE] * len(self.split.periods)
        if self.dispersion is None:
            ranges.append(_SPREAD_RANGE)
        return np.array(ranges)

    @cached_property
    def _daily(self) -> DailyModel | None:
        return daily_model(self.sufficient)

    def values(self, points: Floats) -> Floats:
        """Return the m of each period and then any free dispersion, for points on the last axis."""
        periods = len(self.split.periods)
        m = np.exp(points[..., :periods])
        with np.errstate(divide="ignore"):
            dispersion = 1 / np.expm1(points[..., periods:])
        return np.concatenate([m, dispersion], axis=-1)

    def __call__(self, points: Floats) -> Floats:
        """Return the log-likelihood at each row."""
        values = self.values(points)
        if self.dispersion is None:
            dispersion = values[:, -1]
        else:
            dispersion = np.full(len(points), self.dispersion)
        total = np.zeros(len(points))
        with np.errstate(all="ignore"):
            for period, sufficient in enumerate(self.split.periods):
                total += log_likelihood_terms(GammaPoisson(values[:, period], dispersion), sufficient).total
            if self._daily:
                total += self._daily.closed_terms(values[:, self.split.of_day], dispersion).sum(axis=1)
        return np.where(total > _IMPOSSIBLE, total, _IMPOSSIBLE)

    def top(self) -> Summit:
        """Return the maximum, as the best of the climbs from a few dispersions."""
        origin = np.zeros(len(self.split.periods))
        starts = [origin]
        if self.dispersion is None:
            starts = [np.append(origin, spread) for spread in _STARTING_SPREADS]
        summits = []
        for start in starts:
            near_top = self.climb(self._scanned(start))
            summits.append(self.climb(near_top.point))  # Again, with the widths that hold there.
        return max(summits, key=lambda summit: summit.log_likelihood)

    def _scanned(self, point: Floats) -> Floats:
        """Move each log m in turn to the best of many values across its range."""
        for period in range(len(self.split.periods)):
            line = np.tile(point, (_SCANNED_POINTS, 1))
            line[:, period] = np.linspace(*_LOG_M_RANGE, _SCANNED_POINTS)
            point = line[self(line).argmax()]
        return point

    def climb(self, start: Floats, held: int | None = None) -> Summit:
        """Return the highest point near `start`, where the coordinate `held` does not move."""
        free = np.arange(len(start)) != held
        if not free.any():
            return Summit(start, float(self(start[np.newaxis])[0]))
        directions = np.eye(len(start))[free]
        widths = self.widths(start)[free]

        def point_at(whitened: Floats) -> Floats:
            return start + (whitened * widths) @ directions

        def loss_and_gradient(whitened: Floats) -> tuple[float, Floats]:
            point = point_at(whitened)
            ahead = self._clipped(point + _SLOPE_STEP * directions)
            behind = self._clipped(point - _SLOPE_STEP * directions)
            at_point, at_ahead, at_behind = self._around(point, ahead, behind)
            slopes = (at_ahead - at_behind) / (ahead - behind).sum(axis=1)
            return -at_point, -slopes * widths

        limits = (self.bounds[free] - start[free, np.newaxis]) / widths[:, np.newaxis]
        found = optimize.minimize(
            loss_and_gradient, np.zeros(len(widths)), jac=True, bounds=limits, options=_CLIMB_OPTIONS
        )
        return Summit(self._clipped(point_at(found.x)), float(-found.fun))

    def widths(self, point: Floats) -> Floats:
        """Return about how far each coordinate moves before the log-likelihood falls by a half; 1 at most."""
        low, high = self.bounds.T
        centre = np.clip(point, low + _CURVATURE_STEP, high - _CURVATURE_STEP)
        steps = _CURVATURE_STEP * np.eye(len(point))
        at_centre, at_ahead, at_behind = self._around(
            centre, self._clipped(centre + steps), self._clipped(centre - steps)
        )
        curvature = (2 * at_centre - (at_ahead + at_behind)) / _CURVATURE_STEP**2
        return np.clip(curvature, 1, 1e12) ** -0.5

    def _around(self, point: Floats, ahead: Floats, behind: Floats) -> tuple[float, Floats, Floats]:
        """Return the log-likelihood at a point and at two sets of its neighbours, from one evaluation."""
        found = self(np.vstack([point, ahead, behind]))
        at_ahead, at_behind = np.split(found[1:], 2)
        return found[0], at_ahead, at_behind

    def _clipped(self, points: Floats) -> Floats:
        low, high = self.bounds.T
        return np.clip(points, low, high)
