"""Surveillance reports of cases that are themselves hidden."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import linalg, sparse, stats

from gwbayes.data.checks import LARGEST_COUNT, Floats, Ints
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.daily.interval import GenerationInterval
from gwbayes.data.daily.reports import WEEK
from gwbayes.models.distributions.improper import Flat
from gwbayes.models.distributions.operations import Tensor
from gwbayes.models.views.daily.view import DAY, SERIES, DailyView, Expected, times

FIRST_LOG_CASES = 3.0, 4.0  # The mean and sd of their normal prior.
# Log-normal priors: the median, and the sd of the log.
NOISES = {"daily_noise": (0.04, 0.6), "report_noise": (0.15, 0.8)}
WEEKDAY_SD = 0.4
BACKGROUND = 0.02  # Cases a day from nowhere, so that reports may resume after any silence.
MOST_CHANCE = 0.5  # The variance that chance gives the log of a day's cases when they are very few.


def log_variance(expected: Any, m: Any, dispersion: Any, daily_noise: Any) -> Any:
    """Of a day's true cases. Where they are many, the offspring law adds (1 + m / dispersion) / expected."""
    return daily_noise**2 + 1 / (expected / (1 + m / dispersion) + 1 / MOST_CHANCE)


def spread(interval: GenerationInterval) -> float:
    """The squared coefficient of variation, by which a gamma interval ties growth to m."""
    return max((interval.sd / interval.mean) ** 2, 1e-3)


class ReportedDays(DailyView):
    """The true cases are log-normal around the renewal equation, and the reports negative binomial around them.

    Before the first row, cases grew steadily at the rate of the first m. `log_cases` is of the share of the
    true cases that is reported, so that share only tells how much of their noise is chance.
    """

    parameters, noun, observed_name = tuple(NOISES), "Reported local cases", "reports"
    hidden = "log_cases", "weekday_effect"

    @staticmethod
    def takes(data: Incidence) -> bool:
        return not data.exact

    @property
    def reports(self) -> tuple[Ints, Ints, Ints]:
        """The first and last of all the days that each report covers, and its count."""
        each = [
            (data.reports.first + span.start, data.reports.last + span.start) for data, span in self.spans
        ]
        first, last = np.concatenate(each, axis=1)
        return first, last, np.concatenate([data.reports.counts for data in self.parts])

    @property
    def weekdays(self) -> Ints:
        """The place of each day among the weekdays of all series, each counted from its first row."""
        return np.concatenate([WEEK * i + np.arange(data.days) % WEEK for i, data in enumerate(self.parts)])

    @property
    def has_weekdays(self) -> Floats:
        """1 for each day of a series that is reported by day."""
        return np.concatenate([np.full(data.days, float(data.has_weekdays)) for data in self.parts])

    def cover_matrix(self) -> sparse.csr_array:
        """1 at (report, day) for each day that a report covers."""
        first, last, _ = self.reports
        days = np.concatenate([np.arange(a, b + 1) for a, b in zip(first, last, strict=True)])
        ends = np.append(0, np.cumsum(last - first + 1))
        return sparse.csr_array((np.ones(len(days)), days, ends), shape=(len(first), self.days))

    def observe_days(self, m: Tensor, dispersion: Tensor | None) -> None:
        pm.modelcontext(None).add_coords({SERIES: range(len(self.parts)), "weekday": range(WEEK)})
        daily, noise = (pm.LogNormal(name, np.log(median), sd) for name, (median, sd) in NOISES.items())
        weekday = pm.ZeroSumNormal("weekday_effect", WEEKDAY_SD, dims=(SERIES, "weekday"))
        x = Flat("log_cases", dims=DAY, initval=self.rough_log_cases())
        pressure = times(self.lag_matrix(), pt.exp(x) + self.joined("daily_imports"))
        earlier = pt.concatenate(
            [_earlier(pt, data, m[span.start], x[span.start]) for data, span in self.spans]
        )
        expected = m * (pressure + earlier) + BACKGROUND
        share = self.share_by_day() if self.misses else 1.0
        if self.misses:
            pm.Deterministic("true_cases", (pt.exp(x) + self.joined("daily_imports")) / share, dims=DAY)
        variance = log_variance(expected / share, m, np.inf if dispersion is None else dispersion, daily)
        first = np.isin(np.arange(self.days), [span.start for _, span in self.spans])
        centre = pt.switch(first, FIRST_LOG_CASES[0], pt.log(expected) - variance / 2)
        sd = pt.switch(first, FIRST_LOG_CASES[1], pt.sqrt(variance))
        pm.Potential("renewal", pm.logp(pm.Normal.dist(centre, sd), x, warn_rvs=False).sum())
        start, last, counts = self.reports
        mean = times(self.cover_matrix(), pt.exp(x + weekday.ravel()[self.weekdays] * self.has_weekdays))
        pm.NegativeBinomial(self.observed_name, mu=mean, alpha=(last - start + 1) / noise**2, observed=counts)

    def rough_log_cases(self) -> Floats:
        """A start for `log_cases`: the reports, smoothed over about a week."""
        padded = (np.pad(data.daily_local, 3, "reflect") for data in self.parts)
        return np.log(0.1 + np.concatenate([np.convolve(x, np.ones(WEEK) / WEEK, "valid") for x in padded]))

    def terms_given(self, m: Floats, dispersion: Floats, draws: Mapping[str, Floats]) -> Floats:
        _, counts, mean, size = self.expected(m, dispersion, draws)
        return stats.nbinom.logpmf(counts, size, size / (size + mean))

    def expected(self, m: Floats, dispersion: Floats, draws: Mapping[str, Floats]) -> Expected:
        first, last, counts = self.reports
        weekday = draws["weekday_effect"].reshape(len(m), -1)[:, self.weekdays]
        mean = np.exp(draws["log_cases"] + weekday * self.has_weekdays) @ self.cover_matrix().T
        return Expected(last, counts, mean, (last - first + 1) / draws["report_noise"][:, None] ** 2)

    def rates(
        self, rng: np.random.Generator, m: Floats, dispersion: Floats, draws: Mapping[str, Floats]
    ) -> Floats:
        """Their chance part is in `log_variance`."""
        return (np.exp(draws["log_cases"]) + self.joined("daily_imports")) / self.day_shares(draws)

    def draw_hidden(
        self, rng: np.random.Generator, m: Floats, dispersion: Floats, draws: Mapping[str, Floats]
    ) -> dict[str, Any]:
        drawn = {name: rng.lognormal(np.log(median), sd, len(m)) for name, (median, sd) in NOISES.items()}
        weekday = rng.normal(0, WEEKDAY_SD, (len(m), len(self.parts), WEEK))
        shares, lags = np.broadcast_to(self.day_shares(draws), m.shape), self.lag_matrix()
        imports, x, cases = self.joined("daily_imports"), np.empty(m.shape), np.zeros(m.shape)
        for data, span in self.spans:
            x[:, span.start] = rng.normal(*FIRST_LOG_CASES, len(m))
            earlier = _earlier(np, data, m[:, span.start, None], x[:, span.start, None])
            for day in range(span.start + 1, span.stop):
                cases[:, day - 1] = np.exp(x[:, day - 1]) + imports[day - 1]
                pressure = (lags[[day]] @ cases.T)[0] + earlier[:, day - span.start]
                expected = np.minimum(m[:, day] * pressure + BACKGROUND, LARGEST_COUNT)
                variance = log_variance(
                    expected / shares[:, day], m[:, day], dispersion, drawn["daily_noise"]
                )
                x[:, day] = rng.normal(np.log(expected) - variance / 2, np.sqrt(variance))
        drawn |= {"log_cases": x, "weekday_effect": weekday - weekday.mean(axis=-1, keepdims=True)}
        return drawn | ({"true_cases": (np.exp(x) + imports) / shares} if self.misses else {})


def _earlier(xp: Any, data: Incidence, m: Any, log_cases: Any) -> Any:
    """The pressure on each day from the cases before the first. `xp` is NumPy or PyTensor."""
    interval = data.generation_interval
    rate = (m ** spread(interval) - 1) / (interval.mean * spread(interval))
    lags = len(interval.probabilities)
    chances = linalg.hankel(interval.probabilities, np.zeros(min(lags, data.days)))  # By (age - 1, day).
    pressure = (xp.exp(log_cases - rate * np.arange(1.0, lags + 1))[..., None] * chances).sum(axis=-2)
    return pressure[..., np.minimum(np.arange(data.days), lags - 1)] * (np.arange(data.days) < lags)
