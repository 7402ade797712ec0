"""Simulated days to come, and the exact chance that the cases stop."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice, repeat
from typing import Any, NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.daily.lags import Lags
from gwbayes.data.daily.reports import WEEK
from gwbayes.inference.forecast.generations import CEILING, thinned
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.questions.survival import any_offspring
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.laws.mixtures import GammaPoissonMixture
from gwbayes.models.observation.daily.chain import Chain, links_of
from gwbayes.models.observation.daily.reported import draw_cases, passed_on

_EXACT_COUNT = 1e10  # Past this, a Poisson count is taken to be its mean.
_MOST_CELLS = 30_000_000  # Paths times lags.


class Day(NamedTuple):
    """A day to come, on each path: its m, its true cases, their mean, and their summed rates."""

    m: Floats
    cases: Floats
    mean: Floats
    rates: Floats


@dataclass(frozen=True, eq=False)
class Present:
    """Where each draw leaves the outbreak.

    Attributes
    ----------
    rates, cases
        The summed rates and the number of the true cases of the latest days, with a column for each lag.
    pressure
        That of the cases so far on each day to come, with shape (draws, lags).
    dated, pending
        Of reports: the cases by their date in the data; and those of the infections so far, on each date to come.
    own
        The draws of the observation model's own variables.
    shares
        Of the cases that are seen.
    ahead
        From a number of days to what covariates add to log m, as `Varying.ahead` gives it.
    onward
        From a generator and the draw of each path to what chance adds to log m, as `Varying.onward` gives it.
    """

    data: Incidence
    laws: Ensemble
    dispersion: Floats
    rates: Floats
    cases: Floats
    pressure: Floats
    dated: Floats
    pending: Floats
    own: dict[str, Floats]
    shares: Floats
    ahead: Callable[[int], Floats | None]
    onward: Callable[[np.random.Generator, Ints], Iterator[Floats]]

    @classmethod
    def of(cls, posterior: Posterior, rng: np.random.Generator, hold: bool = False) -> "Present":
        """Read a fit of one series. With `hold`, chance does not move m any more."""
        data, observation, varying, laws = (
            posterior.incidence,
            posterior.daily,
            posterior.varying,
            posterior.laws,
        )
        assert data is not None
        assert observation is not None
        interval, (m, dispersion, own) = data.generation_interval, posterior.daily_draws()
        lags = len(interval.probabilities)
        rates = observation.rates(rng, m, dispersion, own)[:, -lags:]
        pressure, dated = interval.pressure(rates, lags, own)[:, -lags:], np.zeros((len(m), 0))
        if not data.exact:
            none = np.full((len(m), len(data.delay.probabilities)), -np.inf)
            dated = passed_on(np, data, data.delay, m, np.hstack([own["log_cases"], none]), own)
        if isinstance(laws, GammaPoissonMixture):  # New cases get a gamma rate of its variance.
            dispersion = laws.mean**2 / np.maximum(laws.variance - laws.mean, 1e-100)

        def onward(rng: np.random.Generator, which: Ints) -> Iterator[Floats]:
            if hold:
                return repeat(np.zeros(len(which)))
            return varying.onward(rng, posterior.reference, posterior.draws, which)

        return cls(
            data,
            laws,
            dispersion,
            rates,
            np.broadcast_to(own.get("true_cases", data.counts)[..., -lags:], rates.shape)
            if data.exact
            else np.ceil(rates),
            pressure,
            dated[:, : data.days],
            dated[:, data.days :],
            own,
            np.broadcast_to(observation.day_shares(own)[:, -1], len(m)),
            partial(varying.ahead, posterior.draws),
            onward,
        )

    def chances(self, law: Lags, which: Any = slice(None)) -> Floats:
        """A row for each lag from the first, and a column for each of these draws."""
        chances = law.chances(self.own)[..., law.first_lag :]
        return chances[which].T if law.uncertain else chances[:, None]

    def draws_for(self, paths: int) -> Ints:
        """The draw of each of so many paths, or of as many as fit in memory."""
        paths = min(paths, _MOST_CELLS // (self.pressure.shape[1] + self.pending.shape[1]))
        return (np.arange(paths) * len(self.laws)) // paths

    def days_ahead(self, days: int, paths: int, rng: np.random.Generator) -> Iterator[tuple[Floats, ...]]:
        """For each of so many days from now: each path's count, its mean given the hidden cases, and the true cases."""
        which = self.draws_for(paths)
        return islice(self.counted(self.renewal(days, which, rng), which, rng), days)

    def counted(
        self, days: Iterator[Day], which: Ints, rng: np.random.Generator
    ) -> Iterator[tuple[Floats, ...]]:
        """What `days_ahead` gives, for these true cases. Reports read them a whole week at a time."""
        counts = (self._seen if self.data.exact else self._reported)(days, which, rng)
        return ((np.minimum(seen, CEILING), np.minimum(mean, CEILING), true) for seen, mean, true in counts)

    def known_shifts(self, days: int) -> Floats:
        """Return what covariates add to the present log m, today and on each of so many days. Draws come last."""
        shifts = self.ahead(days)
        return np.zeros((1, len(self.laws))) if shifts is None else shifts - shifts[0]

    def _future_m(self, days: int, which: Ints, rng: np.random.Generator) -> Iterator[Floats]:
        known = self.known_shifts(days)
        log_m = np.log(self.laws.mean[which])
        for day, moved in enumerate(self.onward(rng, which), 1):
            yield np.exp((log_m + moved + known[min(day, len(known) - 1), which]).clip(-30, 30))

    def renewal(self, days: int, which: Ints, rng: np.random.Generator) -> Iterator[Day]:
        """The days to come, without end. Covariates are followed for so many `days`."""
        chances, shares = self.chances(self.data.generation_interval, which), self.shares[which]
        pressure, dispersion = self.pressure[which].T.copy(), np.minimum(self.dispersion[which], 1e12)
        for m in self._future_m(days, which, rng):
            children = np.minimum(m * pressure[0], CEILING)
            if self.data.exact:
                cases = poisson(children, rng)
                rates = rng.gamma(cases * dispersion) / dispersion
            else:
                noise = self.own["daily_noise"][which]
                rates = cases = draw_cases(rng, children * shares, shares, m, dispersion, noise) / shares
            pressure[:-1], pressure[-1] = pressure[1:], 0
            pressure += chances * np.minimum(rates, CEILING)
            yield Day(m, np.minimum(cases, CEILING), children, np.minimum(rates, CEILING))

    @property
    def waiting(self) -> int:
        """The first day whose cases will come with a later report: today, unless the last days never have one."""
        day, reports = self.data.days, self.data.reports
        while day > reports.last[-1] + 1 and (day - 1) % WEEK in reports.closed:
            day -= 1
        return day

    def _seen(
        self, days: Iterator[Day], which: Ints, rng: np.random.Generator
    ) -> Iterator[tuple[Floats, ...]]:
        shares = self.shares[which]
        return ((thinned(cases, shares, rng), children * shares, cases) for _, cases, children, _ in days)

    def _dated(self, days: Iterator[Day], which: Ints) -> Iterator[tuple[Floats, Floats]]:
        """The true cases of each day to come, and the cases that will be reported with its date."""
        chances, pending = self.chances(self.data.delay, which), self.pending[which].T.copy()
        for _, cases, *_ in days:
            pending += chances * (cases * self.shares[which])
            yield cases, pending[0].copy()
            pending[:-1], pending[-1] = pending[1:], 0

    def _reported(
        self, days: Iterator[Day], which: Ints, rng: np.random.Generator
    ) -> Iterator[tuple[Floats, ...]]:
        """Through the observation chain, a week at a time. The cases of a weekday without reports wait for the next."""
        data, closed, today = self.data, self.data.reports.closed, self.data.days
        memory = WEEK + sum(link.memory for link in links_of(data))
        recent, waiting, arriving = self.dated[which, -memory:].T, self.waiting, self._dated(days, which)
        while True:
            true, dated = np.array([*islice(arriving, WEEK)]).transpose(1, 0, 2)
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

    def p_ever_extinct(self, q: Floats) -> Floats:
        """The chance that the cases ever stop, if the present law holds, whose extinction probability is `q`."""
        return np.exp(-self.laws.mean * (1 - q) * self.pressure.sum(axis=1))

    def p_no_case_after(self, days: int) -> Floats:
        """The chance of no case after day 0, ..., `days` from now, if the present law holds. Draws come last.

        A case's line goes on past a day h ahead if one of its children's does, and each child comes a lag later.
        """
        chances, m = self.chances(self.data.generation_interval), self.laws.mean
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
