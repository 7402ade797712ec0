"""Simulated days to come, and the exact chance that the cases stop."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.daily.reports import WEEK
from gwbayes.inference.answers.futures import CEILING, thinned
from gwbayes.inference.answers.survival import any_offspring
from gwbayes.inference.posterior import Posterior
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.views.daily.reported import BACKGROUND, log_variance

_EXACT_COUNT = 1e10  # Past this, a Poisson count is taken to be its mean.
_MOST_CELLS = 30_000_000  # Paths times lags.


@dataclass(frozen=True, eq=False)
class Present:
    """Where each draw leaves the outbreak.

    Attributes
    ----------
    pressure
        That of the cases so far on each day to come, with shape (draws, lags).
    step_sd, persistence
        Of log m, from one day to the next.
    own
        The draws of the view's own variables.
    shares
        Of the cases that are seen.
    """

    data: Incidence
    laws: Ensemble
    dispersion: Floats
    pressure: Floats
    step_sd: Floats
    persistence: float
    own: dict[str, Floats]
    shares: Floats

    @classmethod
    def of(cls, posterior: Posterior, rng: np.random.Generator) -> "Present":
        """Of a fit of one series."""
        data, view, varying = posterior.incidence, posterior.daily, posterior.varying
        assert data is not None
        assert view is not None
        interval, (m, dispersion, own) = data.generation_interval, posterior.daily_draws()
        lags = len(interval.probabilities)
        pressure = interval.pressure(view.rates(rng, m, dispersion, own)[:, -lags:], lags)[:, -lags:]
        sd, persistence = varying.drift(rng, posterior.reference, posterior.draws)
        shares = np.broadcast_to(view.day_shares(own)[:, -1], len(m))
        return cls(
            data, posterior.laws, dispersion, pressure, sd, persistence ** (1 / interval.mean), own, shares
        )

    def days_ahead(self, paths: int, rng: np.random.Generator) -> Iterator[tuple[Floats, Floats, Floats]]:
        """For day 1, 2, ... from now: each path's count, its mean given the m and the pressure, and the true cases."""
        chances = self.data.generation_interval.probabilities
        paths = min(paths, _MOST_CELLS // len(chances))
        which = (np.arange(paths) * len(self.laws)) // paths
        pressure, log_m = self.pressure[which].T.copy(), np.log(self.laws.mean[which])
        day = (_Cases if self.data.exact else _Reports)(self, which)
        while True:
            log_m = self.persistence * log_m + self.step_sd[which] * rng.standard_normal(paths)
            m = np.exp(log_m.clip(-30, 30))
            count, mean, cases, rates = day.next(m, np.minimum(m * pressure[0], CEILING), rng)
            pressure[:-1], pressure[-1] = pressure[1:], 0
            pressure += chances[:, None] * np.minimum(rates, CEILING)
            yield np.minimum(count, CEILING), np.minimum(mean, CEILING), np.minimum(cases, CEILING)

    def p_no_case_after(self, days: int) -> Floats:
        """The chance of no case after day 0, ..., `days` from now, if the present law holds. Draws come last.

        A case's line goes on past a day h ahead if one of its children's does, and each child comes a lag later.
        """
        chances, m = self.data.generation_interval.probabilities, self.laws.mean
        going_on = np.ones((len(chances), len(m)))  # For children who come 1, 2, ... days after the case.
        found = []
        for _ in range(days + 1):
            found.append(np.exp(-m * (self.pressure.T * going_on).sum(axis=0)))
            own = any_offspring(self.laws, (chances @ going_on).clip(max=1))[0]
            going_on = np.vstack([own, going_on[:-1]])
        return np.array(found)


class _Cases:
    """Exact counts: Poisson cases, each with a gamma rate."""

    def __init__(self, present: Present, which: np.ndarray) -> None:
        self.dispersion, self.shares = np.minimum(present.dispersion[which], 1e12), present.shares[which]
        self.misses = present.data.misses

    def next(self, m: Floats, children: Floats, rng: np.random.Generator) -> tuple[Floats, ...]:
        cases = _poisson(children, rng)
        seen = thinned(cases, self.shares, rng) if self.misses else cases
        return seen, children * self.shares, cases, rng.gamma(cases * self.dispersion) / self.dispersion


class _Reports:
    """Reports, as in `ReportedDays`. The cases of a weekday without reports wait for the next day with one."""

    def __init__(self, present: Present, which: np.ndarray) -> None:
        data, own = present.data, present.own
        self.day, self.closed, self.dispersion = data.days, data.reports.closed, present.dispersion[which]
        self.daily_noise, self.size = own["daily_noise"][which], own["report_noise"][which] ** -2
        self.factors = np.exp(own["weekday_effect"].reshape(-1, WEEK)[which].T * data.has_weekdays)
        self.waiting, self.days_waiting = np.zeros(len(which)), 0
        self.shares = present.shares[which]
        for day in range(data.days - 1, data.reports.last[-1], -1):
            if day % WEEK not in self.closed:
                break
            self._wait(np.exp(own["log_cases"][which, day]), day)

    def _wait(self, cases: Floats, day: int) -> None:
        self.waiting, self.days_waiting = (
            self.waiting + cases * self.factors[day % WEEK],
            self.days_waiting + 1,
        )

    def next(self, m: Floats, children: Floats, rng: np.random.Generator) -> tuple[Floats, ...]:
        expected, none = children + BACKGROUND / self.shares, np.zeros(len(m))
        variance = log_variance(expected, m, self.dispersion, self.daily_noise)
        cases = expected * np.exp(np.sqrt(variance) * rng.standard_normal(len(m)) - variance / 2)
        self._wait(cases * self.shares, self.day)
        self.day += 1
        if (self.day - 1) % WEEK in self.closed:
            return none, none, cases, cases
        mean, size = self.waiting, self.size * self.days_waiting
        self.waiting, self.days_waiting = none, 0
        return _poisson(rng.gamma(size) * mean / size, rng), mean, cases, cases


def _poisson(mean: Floats, rng: np.random.Generator) -> Floats:
    return np.where(mean > _EXACT_COUNT, np.round(mean), rng.poisson(np.minimum(mean, _EXACT_COUNT)))
