"""Designs of cases by day. Exact counts are simulated case by case, and share no code with the model."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

import gwbayes as gw
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.thin_reports import too_few
from gwbayes.data.detection import Detection, Share
from gwbayes.models.laws.ensembles import GammaPoisson
from gwbayes.models.observation.daily import reported
from gwbayes.models.observation.daily.daily_model import DailyLaws
from gwbayes.models.observation.missed.shares import share_draws
from sbc.simulated import Simulated

INTERVAL = gw.GenerationInterval([0.2, 0.4, 0.3, 0.1])
LARGEST_COUNT = 10**9  # A true or a forecast count is cut here.

_IMPORT_DAY = 3
_SEEN_FROM_OUTSIDE = [0, 0, 0, _IMPORT_DAY]  # The days of three ancestors and an import.
_FROM_OUTSIDE = -1
_LARGEST_RATE = 1e4
_LARGEST_REPORT = 1e7


def _draw_share(detection: Detection, rng: np.random.Generator) -> dict[str, float]:
    """Draw the share of cases that are seen, as a parameter, unless it is known."""
    share = Share.of(detection)
    if share.known:
        return {}
    return {"detection": rng.beta(*share.beta)}


@dataclass
class _LineList:
    """The day and the infector of each case, and whether it was seen."""

    days: list[int] = field(default_factory=list)
    infectors: list[int] = field(default_factory=list)
    seen: list[bool] = field(default_factory=list)

    def add(self, days: ArrayLike, infector: int, seen: ArrayLike) -> None:
        """Add cases that have one infector."""
        days = np.asarray(days)
        self.days += days.tolist()
        self.infectors += [infector] * len(days)
        self.seen += np.broadcast_to(seen, days.shape).tolist()


@dataclass(frozen=True)
class Outbreak:
    """Three ancestors and a later import that were seen, with all their descendants.

    An outbreak in which more than `most` cases are seen is set aside.
    """

    interval: ClassVar[gw.GenerationInterval] = INTERVAL
    ahead: ClassVar[int] = 0

    days: int = 12
    traced: bool = False
    most: int = 150
    detection: Detection = 1.0

    def draw_parameters(self, rng: np.random.Generator) -> dict[str, float]:
        """Draw the observation's own parameters from their prior."""
        return _draw_share(self.detection, rng)

    def __call__(
        self, m: Floats, dispersion: float, parameters: dict[str, float], rng: np.random.Generator
    ) -> Simulated:
        chance = parameters.get("detection", Share.of(self.detection).low)
        cases = self._spread(m, dispersion, chance, rng)
        if self.traced:
            return Simulated(gw.DatedCases(cases.days, cases.infectors, self.interval, end=self.days - 1))

        counts = self._by_day(np.compress(cases.seen, cases.days))
        imports = self._by_day(_SEEN_FROM_OUTSIDE)
        data = gw.Incidence(counts, self.interval, imports, exact=True, detection=self.detection)
        if data.misses:
            return Simulated(data, true_cases=self._by_day(cases.days))
        return Simulated(data)

    def _by_day(self, days: ArrayLike) -> Ints:
        return np.bincount(days, minlength=self.days)

    def _spread(self, m: Floats, dispersion: float, chance: float, rng: np.random.Generator) -> _LineList:
        """Simulate every case, each of which is seen with this chance."""
        cases = _LineList()
        cases.add(_SEEN_FROM_OUTSIDE, _FROM_OUTSIDE, seen=True)
        if chance < 1:
            # The prior of those missed is negative binomial, of the size of those seen, plus one on the first day.
            missed = rng.negative_binomial([4, 1], chance)
            cases.add(np.repeat([0, _IMPORT_DAY], missed), _FROM_OUTSIDE, seen=False)

        for case, day in enumerate(cases.days):  # The list grows as it is walked.
            days = self._days_of_children(day, m, dispersion, rng)
            if chance < 1:
                cases.add(days, case, seen=rng.random(len(days)) < chance)
            else:
                cases.add(days, case, seen=True)
            if sum(cases.seen) > self.most:
                raise gw.InputError("The outbreak is too large.")
        return cases

    def _days_of_children(self, day: int, m: Floats, dispersion: float, rng: np.random.Generator) -> Ints:
        """Draw the day of each child of a case, up to the last day of `m`."""
        if dispersion == np.inf:
            infectiousness = 1.0
        else:
            infectiousness = rng.gamma(dispersion) / dispersion
        weights = self.interval.probabilities
        later_days = np.arange(day + 1, min(day + 1 + len(weights), len(m)))
        rates = infectiousness * m[later_days] * weights[: len(later_days)]
        children = rng.poisson(np.minimum(rates, _LARGEST_RATE))
        return np.repeat(later_days, children)


@dataclass(frozen=True)
class Surveillance:
    """Reports of every `period` days. A series in which any would be taken as missing or a backlog is set aside.

    It goes on for `ahead` more days, which the fit does not see, and whose total its forecast is judged on.
    """

    days: int = 21
    period: int = 1
    detection: Detection = 1.0
    interval: gw.GenerationInterval = INTERVAL
    delay: gw.Delay | None = None
    completeness: object = None
    ahead: int = 0

    def draw_parameters(self, rng: np.random.Generator) -> dict[str, float]:
        """Draw the observation's own parameters from their prior."""
        noises = {name: prior.draw(rng, 1)[0] for name, prior in reported.NOISES.items()}
        return noises | _draw_share(self.detection, rng)

    def __call__(
        self, m: Floats, dispersion: float, parameters: dict[str, float], rng: np.random.Generator
    ) -> Simulated:
        counts, truth = self._draw_reports(m, dispersion, parameters, rng)
        seen, later = np.split(counts, [self.days // self.period])
        data = self._incidence(seen)
        if data.reports.notes or seen.max() > _LARGEST_REPORT or too_few(data):
            raise gw.InputError("The reports are not all plain.")
        if self.ahead:
            truth["next report"] = later[0]
            truth["total ahead"] = later.sum()
        return Simulated(data, truth)

    def _draw_reports(
        self, m: Floats, dispersion: float, parameters: dict[str, float], rng: np.random.Generator
    ) -> tuple[Ints, dict[str, float]]:
        """Draw the reports from the model's own simulator, and return them with all of its parameters."""
        blank = self._incidence([1] * (len(m) // self.period))
        # The simulator works on many draws at once, which are on the first axis.
        laws = [GammaPoisson(np.array([day]), np.array([dispersion])) for day in m]
        given = {name: np.array([value]) for name, value in parameters.items()}
        shares = share_draws(blank.sufficient, given)
        hidden = reported.ReportedDays(blank.sufficient, shares, given).draw_hidden(rng, laws)
        observation = reported.ReportedDays(blank.sufficient, shares, hidden)
        expected = observation.expected(DailyLaws.of(laws))
        counts = expected.replicates(rng)[0].clip(max=LARGEST_COUNT)
        return counts, {name: hidden[name][0] for name in observation.parameters}

    def _incidence(self, counts: ArrayLike) -> gw.Incidence:
        return gw.Incidence(
            counts,
            self.interval,
            period=self.period,
            detection=self.detection,
            delay=self.delay,
            completeness=self.completeness,
        )
