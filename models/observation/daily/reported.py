"""Surveillance reports of cases that are themselves hidden."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import linalg, stats

from gwbayes.data.checks import LARGEST_COUNT, Floats, Ints
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.daily.interval import GenerationInterval
from gwbayes.data.daily.reports import WEEK
from gwbayes.models.distributions.graphs import times
from gwbayes.models.distributions.improper import Flat
from gwbayes.models.distributions.operations import Tensor
from gwbayes.models.observation.daily.chain import Chain
from gwbayes.models.observation.daily.daily_model import DAY, SERIES, DailyModel, Expected

FIRST_LOG_CASES = 3.0, 4.0  # The mean and sd of their normal prior.
# Log-normal priors: the median, and the sd of the log.
NOISES = {"daily_noise": (0.04, 0.6), "report_noise": (0.15, 0.8)}
BACKGROUND = 0.02  # Cases a day from nowhere, so that reports may resume after any silence.
MOST_CHANCE = 0.5  # The variance that chance gives the log of a day's cases when they are very few.


def log_variance(expected: Any, m: Any, dispersion: Any, daily_noise: Any) -> Any:
    """Of a day's true cases. Where they are many, the offspring law adds (1 + m / dispersion) / expected."""
    return daily_noise**2 + 1 / (expected / (1 + m / dispersion) + 1 / MOST_CHANCE)


def draw_cases(
    rng: np.random.Generator, children: Floats, share: Any, m: Floats, dispersion: Floats, daily_noise: Any
) -> Floats:
    """One day of the renewal process: the cases that will be reported, if so many such `children` are expected."""
    expected = np.minimum(children + BACKGROUND, LARGEST_COUNT)
    variance = log_variance(expected / share, m, dispersion, daily_noise)
    return expected * np.exp(np.sqrt(variance) * rng.standard_normal(len(expected)) - variance / 2)


def spread(interval: GenerationInterval) -> float:
    """The squared coefficient of variation, by which a gamma interval ties growth to m."""
    return max((interval.sd / interval.mean) ** 2, 1e-3)


class ReportedDays(DailyModel):
    """The true cases are log-normal around the renewal equation, and the reports negative binomial around them.

    Before the first row, cases grew steadily at the rate of the first m. `log_cases` is of the share of the
    true cases that is reported, so that share only tells how much of their noise is chance.
    """

    parameters, noun, observed_name = tuple(NOISES), "Reported local cases", "reports"

    @property
    def dims(self) -> dict[str, tuple[str, ...]]:
        effects = {effect.name: (SERIES, effect.dimension) for effect in self.chain.effects}
        return {**dict.fromkeys(["log_cases", *["true_cases"] * self.misses], (DAY,)), **effects}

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

    @cached_property
    def chain(self) -> Chain:
        """From the cases of all the days to the mean of each report."""
        return Chain.of([(data, np.arange(data.days)) for data in self.parts], *self.reports[:2])

    def observe_days(self, m: Tensor, dispersion: Tensor | None) -> None:
        sizes = {effect.dimension: range(effect.size) for effect in self.chain.effects}
        pm.modelcontext(None).add_coords({SERIES: range(len(self.parts))} | sizes)
        daily, noise = (pm.LogNormal(name, np.log(median), sd) for name, (median, sd) in NOISES.items())
        effects = {
            name: (pm.ZeroSumNormal if zero_sum else pm.Normal)(
                name, sigma=sd, dims=(SERIES, dimension)
            ).ravel()
            for name, dimension, _, sd, zero_sum in self.chain.effects
        }
        x = Flat("log_cases", dims=DAY, initval=self.rough_log_cases())
        pressure = times(self.lag_matrix(), pt.exp(x) + self.joined("daily_imports"))
        earlier = pt.concatenate(
            [_earlier(pt, data, m[span.start], x[span.start]) for data, span in self.spans]
        )
        expected = m * (pressure + earlier) + BACKGROUND
        share = self.share_by_day()
        for name, true in self.true_cases(pt.exp(x), share).items():
            pm.Deterministic(name, true, dims=DAY)
        variance = log_variance(expected / share, m, np.inf if dispersion is None else dispersion, daily)
        first = np.isin(np.arange(self.days), [span.start for _, span in self.spans])
        centre = pt.switch(first, FIRST_LOG_CASES[0], pt.log(expected) - variance / 2)
        sd = pt.switch(first, FIRST_LOG_CASES[1], pt.sqrt(variance))
        pm.Potential("renewal", pm.logp(pm.Normal.dist(centre, sd), x, warn_rvs=False).sum())
        start, last, counts = self.reports
        mean = self.chain.means(pt.exp(x), effects, pt, times)
        pm.NegativeBinomial(self.observed_name, mu=mean, alpha=(last - start + 1) / noise**2, observed=counts)

    def true_cases(self, cases: Any, shares: Any) -> dict[str, Any]:
        """The variable of that name, given the local cases that will be reported. It has none if all will be."""
        return {"true_cases": (cases + self.joined("daily_imports")) / shares} if self.misses else {}

    def rough_log_cases(self) -> Floats:
        """A start for `log_cases`: the reports, smoothed over about a week."""
        padded = (np.pad(data.daily_local, 3, "reflect") for data in self.parts)
        return np.log(0.1 + np.concatenate([np.convolve(x, np.ones(WEEK) / WEEK, "valid") for x in padded]))

    def terms_given(self, m: Floats, dispersion: Floats, draws: Mapping[str, Floats]) -> Floats:
        _, counts, mean, size = self.expected(m, dispersion, draws)
        return stats.nbinom.logpmf(counts, size, size / (size + mean))

    def expected(self, m: Floats, dispersion: Floats, draws: Mapping[str, Floats]) -> Expected:
        first, last, counts = self.reports
        effects = {effect.name: draws[effect.name].reshape(len(m), -1).T for effect in self.chain.effects}
        mean = self.chain.means(np.exp(draws["log_cases"].T), effects).T
        return Expected(last, counts, mean, (last - first + 1) / draws["report_noise"][:, None] ** 2)

    def rates(
        self, rng: np.random.Generator, m: Floats, dispersion: Floats, draws: Mapping[str, Floats]
    ) -> Floats:
        """The cases of each day. The chance in their rates is a part of `log_variance`."""
        return (np.exp(draws["log_cases"]) + self.joined("daily_imports")) / self.day_shares(draws)

    def draw_hidden(
        self, rng: np.random.Generator, m: Floats, dispersion: Floats, draws: Mapping[str, Floats]
    ) -> dict[str, Any]:
        drawn = {name: rng.lognormal(np.log(median), sd, len(m)) for name, (median, sd) in NOISES.items()}
        drawn |= {name: draws[name] for name in NOISES if name in draws}
        for name, _, size, sd, zero_sum in self.chain.effects:
            effect = rng.normal(0, sd, (len(m), len(self.parts), size))
            drawn[name] = effect - zero_sum * effect.mean(axis=-1, keepdims=True)
        shares, lags = np.broadcast_to(self.day_shares(draws), m.shape), self.lag_matrix()
        imports, x, cases = self.joined("daily_imports"), np.empty(m.shape), np.zeros(m.shape)
        for data, span in self.spans:
            x[:, span.start] = rng.normal(*FIRST_LOG_CASES, len(m))
            earlier = _earlier(np, data, m[:, span.start, None], x[:, span.start, None])
            for day in range(span.start + 1, span.stop):
                cases[:, day - 1] = np.exp(x[:, day - 1]) + imports[day - 1]
                pressure = (lags[[day]] @ cases.T)[0] + earlier[:, day - span.start]
                law = m[:, day], dispersion, drawn["daily_noise"]
                x[:, day] = np.log(draw_cases(rng, m[:, day] * pressure, shares[:, day], *law))
        return drawn | {"log_cases": x} | self.true_cases(np.exp(x), shares)


def _earlier(xp: Any, data: Incidence, m: Any, log_cases: Any) -> Any:
    """The pressure on each day from the cases before the first. `xp` is NumPy or PyTensor."""
    interval = data.generation_interval
    rate = (m ** spread(interval) - 1) / (interval.mean * spread(interval))
    lags = len(interval.probabilities)
    chances = linalg.hankel(interval.probabilities, np.zeros(min(lags, data.days)))  # By (age - 1, day).
    pressure = (xp.exp(log_cases - rate * np.arange(1.0, lags + 1))[..., None] * chances).sum(axis=-2)
    return pressure[..., np.minimum(np.arange(data.days), lags - 1)] * (np.arange(data.days) < lags)
