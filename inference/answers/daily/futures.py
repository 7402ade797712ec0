"""Simulated days to come, and the exact chance that the cases stop."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count, islice
from typing import Any

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.daily.lags import Lags
from gwbayes.data.daily.reports import WEEK
from gwbayes.inference.answers.futures import CEILING, thinned
from gwbayes.inference.answers.survival import any_offspring
from gwbayes.inference.posterior import Posterior
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.laws.mixtures import GammaPoissonMixture
from gwbayes.models.observation.daily.chain import Chain, links_of
from gwbayes.models.observation.daily.reported import draw_cases, passed_on

_EXACT_COUNT = 1e10  # Past this, a Poisson count is taken to be its mean.
_MOST_CELLS = 30_000_000  # Paths times lags.


@dataclass(frozen=True, eq=False)
class Present:
    """Where each draw leaves the outbreak.

    Attributes
    ----------
    pressure
        That of the cases so far on each day to come, with shape (draws, lags).
    dated, pending
        Of reports: the cases by their date in the data; and those of the infections so far, on each date to come.
    step_sd, persistence
        Of log m, from one day to the next.
    own
        The draws of the observation model's own variables.
    shares
        Of the cases that are seen.
    ahead
        From a number of days to what covariates add to log m, as `Varying.ahead` gives it.
    """

    data: Incidence
    laws: Ensemble
    dispersion: Floats
    pressure: Floats
    dated: Floats
    pending: Floats
    step_sd: Floats
    persistence: float
    own: dict[str, Floats]
    shares: Floats
    ahead: Callable[[int], Floats | None]

    @classmethod
    def of(cls, posterior: Posterior, rng: np.random.Generator) -> "Present":
        """Of a fit of one series."""
        data, observation, varying = posterior.incidence, posterior.daily, posterior.varying
        assert data is not None
        assert observation is not None
        interval, (m, dispersion, own) = data.generation_interval, posterior.daily_draws()
        lags = len(interval.probabilities)
        rates = observation.rates(rng, m, dispersion, own)[:, -lags:]
        pressure, dated = interval.pressure(rates, lags, own)[:, -lags:], np.zeros((len(m), 0))
        if not data.exact:
            none = np.full((len(m), len(data.delay.probabilities)), -np.inf)
            dated = passed_on(np, data, data.delay, m, np.hstack([own["log_cases"], none]), own)
        sd, persistence = varying.drift(rng, posterior.reference, posterior.draws)
        shares = np.broadcast_to(observation.day_shares(own)[:, -1], len(m))
        dated, pending = np.split(dated, [data.days], axis=1)
        persistence **= 1 / interval.mean
        if isinstance(
            laws := posterior.laws, GammaPoissonMixture
        ):  # New cases get a gamma rate of its variance.
            dispersion = laws.mean**2 / np.maximum(laws.variance - laws.mean, 1e-100)
        ahead = partial(varying.ahead, posterior.draws)
        return cls(data, laws, dispersion, pressure, dated, pending, sd, persistence, own, shares, ahead)

    def _chances(self, law: Lags, which: Any = slice(None)) -> Floats:
        """A row for each lag from the first, and a column for each of these draws."""
        chances = law.chances(self.own)[..., law.first_lag :]
        return chances[which].T if law.uncertain else chances[:, None]

    def days_ahead(
        self, days: int, paths: int, rng: np.random.Generator
    ) -> Iterator[tuple[Floats, Floats, Floats]]:
        """For each of so many days from now: each path's count, its mean given the hidden cases, and the true cases."""
        paths = min(paths, _MOST_CELLS // (self.pressure.shape[1] + self.pending.shape[1]))
        which = (np.arange(paths) * len(self.laws)) // paths
        cases = self._renewal(self.future_m(days, which, rng), which, rng)
        counts = islice((self._seen if self.data.exact else self._reported)(cases, which, rng), days)
        return ((np.minimum(seen, CEILING), np.minimum(mean, CEILING), true) for seen, mean, true in counts)

    def future_m(self, days: int, which: Ints, rng: np.random.Generator) -> Iterator[Floats]:
        """m on each day to come, for these draws. Covariates are known for so many `days`, and then stay."""
        known = np.zeros((1, len(self.laws))) if (shifts := self.ahead(days)) is None else shifts
        log_m = (np.log(self.laws.mean) - known[0])[which]
        for day in count(1):
            log_m = self.persistence * log_m + self.step_sd[which] * rng.standard_normal(len(which))
            yield np.exp((log_m + known[min(day, len(known) - 1), which]).clip(-30, 30))

    def _renewal(
        self, path: Iterator[Floats], which: Ints, rng: np.random.Generator
    ) -> Iterator[tuple[Floats, Floats]]:
        """The true cases of each day to come, and their mean. Exact cases each have a gamma rate."""
        chances, shares = self._chances(self.data.generation_interval, which), self.shares[which]
        pressure = self.pressure[which].T.copy()
        dispersion = np.minimum(self.dispersion[which], 1e12)
        for m in path:
            children = np.minimum(m * pressure[0], CEILING)
            if self.data.exact:
                cases = poisson(children, rng)
                rates = rng.gamma(cases * dispersion) / dispersion
            else:
                noise = self.own["daily_noise"][which]
                rates = cases = draw_cases(rng, children * shares, shares, m, dispersion, noise) / shares
            pressure[:-1], pressure[-1] = pressure[1:], 0
            pressure += chances * np.minimum(rates, CEILING)
            yield np.minimum(cases, CEILING), children

    def _seen(
        self, days: Iterator[Any], which: Ints, rng: np.random.Generator
    ) -> Iterator[tuple[Floats, ...]]:
        shares = self.shares[which]
        return ((thinned(cases, shares, rng), children * shares, cases) for cases, children in days)

    def _dated(self, days: Iterator[Any], which: Ints) -> Iterator[tuple[Floats, Floats]]:
        """The true cases of each day to come, and the cases that will be reported with its date."""
        chances, pending = self._chances(self.data.delay, which), self.pending[which].T.copy()
        for cases, _ in days:
            pending += chances * (cases * self.shares[which])
            yield cases, pending[0].copy()
            pending[:-1], pending[-1] = pending[1:], 0

    def _reported(
        self, days: Iterator[Any], which: Ints, rng: np.random.Generator
    ) -> Iterator[tuple[Floats, ...]]:
        """Through the observation chain, a week at a time. The cases of a weekday without reports wait for the next."""
        data, closed, today = self.data, self.data.reports.closed, self.data.days
        memory = WEEK + sum(link.memory for link in links_of(data))
        recent, waiting = self.dated[which, -memory:].T, today
        days = self._dated(days, which)
        while waiting > data.reports.last[-1] + 1 and (waiting - 1) % WEEK in closed:
            waiting -= 1
        while True:
            true, dated = np.array([*islice(days, WEEK)]).transpose(1, 0, 2)
            recent, week = np.vstack([recent[-memory:], dated]), today + np.arange(WEEK)
            is_open = ~np.isin(week % WEEK, closed)
            start, last = today + WEEK - len(recent), week[is_open]
            first = np.append(waiting, last[:-1] + 1)
            chain = Chain.of(
                [(data, np.arange(start, today + WEEK))], first - start, last - start, so_far=False
            )
            effects = {effect.name: self.own[effect.name][which, 0].T for effect in chain.effects}
            size = (last - first + 1)[:, None] / self.own["report_noise"][which] ** 2
            counts, means = np.zeros((2, *true.shape))
            means[is_open] = chain.means(recent, effects)
            counts[is_open] = poisson(rng.gamma(size) * means[is_open] / size, rng)
            yield from zip(counts, means, true, strict=True)
            today, waiting = today + WEEK, last[-1] + 1

    def p_no_case_after(self, days: int) -> Floats:
        """The chance of no case after day 0, ..., `days` from now, if the present law holds. Draws come last.

        A case's line goes on past a day h ahead if one of its children's does, and each child comes a lag later.
        """
        chances, m = self._chances(self.data.generation_interval), self.laws.mean
        going_on = np.ones((len(chances), len(m)))  # For children who come 1, 2, ... days after the case.
        found = []
        for _ in range(days + 1):
            found.append(np.exp(-m * (self.pressure.T * going_on).sum(axis=0)))
            own = any_offspring(self.laws, (chances * going_on).sum(axis=0).clip(max=1))[0]
            going_on = np.vstack([own, going_on[:-1]])
        return np.array(found)


def poisson(mean: Floats, rng: np.random.Generator) -> Floats:
    """Poisson counts, for means of any size."""
    return np.where(mean > _EXACT_COUNT, np.round(mean), rng.poisson(np.minimum(mean, _EXACT_COUNT)))
