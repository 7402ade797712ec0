"""Profile intervals: the values of a parameter at which the likelihood, maximised over the others, is near its top."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize, stats

from gwbayes.data.checks import Floats
from gwbayes.inference.exact.likelihood import Likelihood

_TIE = 1e-6  # Log-likelihoods this close are equal.
_LONGEST_STEP = 3
# A parameter that is stopped outside these counts as 0 or as infinite.
_NEARLY_ZERO = 1e-3
_NEARLY_INFINITE = 1e3


class ProfileInterval(NamedTuple):
    """The estimate of a parameter, or NaN if every value fits equally well, and the ends of its interval."""

    estimate: float
    lower: float
    upper: float


def profile_intervals(
    likelihood: Likelihood, top: Floats, log_likelihood: float, level: float
) -> list[ProfileInterval]:
    """Return the interval of each parameter at a confidence level, given the maximum `top` and its log-likelihood."""
    allowed_fall = stats.chi2.ppf(level, 1) / 2
    profiles = [_Profile(likelihood, top, log_likelihood, axis, allowed_fall) for axis in range(len(top))]
    return [profile.interval() for profile in profiles]


class _RidgePoint(NamedTuple):
    """The best point at one value of a coordinate, and how far its log-likelihood lies below the top."""

    point: Floats
    fall: float


@dataclass(frozen=True, eq=False)
class _Profile:
    """The highest log-likelihood at each value of the coordinate `axis`."""

    likelihood: Likelihood
    top: Floats
    log_likelihood: float
    axis: int
    allowed_fall: float

    def interval(self) -> ProfileInterval:
        least, largest = self.likelihood.bounds[self.axis]
        width = self.likelihood.widths(self.top)[self.axis]
        ends = [self._end(least, -width), self._end(largest, width)]

        level_ends = [end for end in ends if end.fall < _TIE]
        if len(level_ends) == 2:
            estimate = math.nan
        elif level_ends:
            estimate = self._parameter(level_ends[0].point)
        else:
            estimate = self._parameter(self.top)
        lower, upper = sorted(self._parameter(end.point) for end in ends)
        return ProfileInterval(estimate, lower, upper)

    def _end(self, bound: float, step: float) -> _RidgePoint:
        """Walk toward a bound in ever longer steps, until the profile has fallen as far as allowed, or to the bound."""
        inner = _RidgePoint(self.top, fall=0.0)
        while inner.point[self.axis] != bound:
            value = inner.point[self.axis]
            next_value = bound if abs(step) > abs(bound - value) else value + step
            outer = self._at(next_value, inner.point)
            if outer.fall > self.allowed_fall:
                crossing = optimize.brentq(
                    self._excess, value, outer.point[self.axis], args=(inner.point,), xtol=1e-5 * abs(step)
                )
                return self._at(crossing, inner.point)
            inner = outer
            step = float(np.clip(1.7 * step, -_LONGEST_STEP, _LONGEST_STEP))
        return inner

    def _at(self, value: float, near: Floats) -> _RidgePoint:
        """Climb from `near` with the coordinate held at `value`."""
        start = near.copy()
        start[self.axis] = value
        point, log_likelihood = self.likelihood.climb(start, self.axis)
        return _RidgePoint(point, fall=max(self.log_likelihood - log_likelihood, 0.0))

    def _excess(self, value: float, near: Floats) -> float:
        """Return by how much the fall at `value` exceeds the allowed one, in roots, which makes it nearly linear."""
        return math.sqrt(self._at(value, near).fall) - math.sqrt(self.allowed_fall)

    def _parameter(self, point: Floats) -> float:
        """Return the parameter's value at a point, or 0 or infinity if a bound stopped it on its way there.

        m and the dispersion may run to their limits together. Then the one that gets there first stops the other.
        """
        bounds = self.likelihood.bounds
        is_at_bound = np.abs(point[:, np.newaxis] - bounds) < 1e-9
        is_limit = bounds != 0  # The bound 0 is the Poisson law, which is an ordinary point.
        at_limit = (is_at_bound & is_limit).any(axis=1)
        periods = len(self.likelihood.split.periods)
        dispersion_at_limit = at_limit[periods:].any()
        every_m_at_limit = at_limit[:periods].all()
        stopped = at_limit[self.axis] or dispersion_at_limit or every_m_at_limit

        value = float(self.likelihood.values(point)[self.axis])
        if stopped and not _NEARLY_ZERO < value < _NEARLY_INFINITE:
            return 0.0 if value < 1 else math.inf
        return value
