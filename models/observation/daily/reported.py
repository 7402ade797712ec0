"""Surveillance reports of cases that are themselves hidden."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import stats

from gwbayes.data.checks import LARGEST_COUNT, Floats, Ints
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.daily.lags import Lags
from gwbayes.data.daily.reports import WEEK
from gwbayes.models.distributions.graphs import times
from gwbayes.models.distributions.improper import Flat
from gwbayes.models.distributions.operations import Tensor
from gwbayes.models.distributions.parameter_priors import LogNormal
from gwbayes.models.observation.daily.chain import Chain
from gwbayes.models.observation.daily.daily_model import DAY, SERIES, DailyModel, Expected
from gwbayes.models.observation.daily.lagged import convolved, earlier_cases, steady_rate

FIRST_LOG_CASES = 3.0, 4.0  # The mean and sd of their normal prior.
NOISES = {"daily_noise": LogNormal(median=0.04, width=0.6), "report_noise": LogNormal(median=0.15, width=0.8)}
BACKGROUND = 0.02  # Cases a day from nowhere, so that reports may resume after any silence.
MOST_CHANCE = 0.5  # The variance that chance gives the log of a day's cases when they are very few.
# Reports cannot tell uneven spread from their own noise. So the true cases of any law but the Poisson vary as under
# this dispersion, `report_noise` takes up the rest, and the law's own dispersion keeps its prior.
NOISE_DISPERSION = 1.0


def log_variance(expected: Any, m: Any, dispersion: Any, daily_noise: Any) -> Any:
    """Of a day's true cases. Where they are many, the offspring law adds (1 + m / dispersion) / expected."""
    return daily_noise**2 + 1 / (expected / (1 + m / dispersion) + 1 / MOST_CHANCE)


def draw_cases(
    rng: np.random.Generator, children: Floats, share: Any, m: Floats, dispersion: Floats, daily_noise: Any
) -> Floats:
    """One day of the renewal process: the cases that will be reported, if so many such `children` are expected."""
    expected = np.minimum(children + BACKGROUND, LARGEST_COUNT)
    held = np.where(np.isinf(dispersion), np.inf, NOISE_DISPERSION)
    variance = log_variance(expected / share, m, held, daily_noise)
    return expected * np.exp(np.sqrt(variance) * rng.standard_normal(len(expected)) - variance / 2)


def history(xp: Any, data: Incidence, law: Lags, m: Any, log_cases: Any, variables: Mapping[str, Any]) -> Any:
    """The cases of the days before one series, as far back as `law` reaches, given its m and its log cases."""
    rate = steady_rate(xp, data.generation_interval.chances(variables, xp), m[..., 0])
    return earlier_cases(xp, log_cases[..., 0], rate, law.table.chances.shape[1] - 1)


def passed_on(
    xp: Any, data: Incidence, law: Lags, m: Any, log_cases: Any, variables: Mapping[str, Any], added: Any = 0
) -> Any:
    """For each day of one series: its cases and those before, with any `added`, times the chance of their lag."""
    cases = xp.concatenate(
        [history(xp, data, law, m, log_cases, variables), xp.exp(log_cases) + added], axis=-1
    )
    return convolved(xp, cases, law.chances(variables, xp), law.table.chances.shape[1])


class ReportedDays(DailyModel):
    """The true cases are log-normal around the renewal equation, and the reports negative binomial around them.

    Before the first row, cases grew steadily at the rate of the first m. `log_cases` is of the share of the
    true cases that is reported, so that share only tells how much of their noise is chance. It is by the day of
    infection: the delay leads from there to the dates in the data, and the chain from those to the reports.
    """

    noun, observed_name = "Reported local cases", "reports"

    @property
    def uncertain(self) -> list[Lags]:
        """The interval and the delay, as far as they are uncertain. `route_of` lets all series have the same only."""
        return [law for law in (self.parts[0].generation_interval, self.parts[0].delay) if law.uncertain]

    @property
    def parameters(self) -> tuple[str, ...]:
        return *NOISES, *(f"{law.prefix}_{name}" for law in self.uncertain for name in law.uncertain)

    @property
    def dims(self) -> dict[str, tuple[str, ...]]:
        dims: dict[str, tuple[str, ...]] = dict.fromkeys(["log_cases", *["true_cases"] * self.misses], (DAY,))
        dims |= {effect.name: (SERIES, effect.dimension) for effect in self.chain.effects}
        return dims | {law.whitened: (f"{law.prefix}_range",) for law in self.uncertain}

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
        sizes |= {f"{law.prefix}_range": range(len(law.uncertain)) for law in self.uncertain}
        pm.modelcontext(None).add_coords({SERIES: range(len(self.parts))} | sizes)
        daily, noise = (prior.variable(name) for name, prior in NOISES.items())
        effects = {
            name: (pm.ZeroSumNormal if zero_sum else pm.Normal)(
                name, sigma=sd, dims=(SERIES, dimension)
            ).ravel()
            for name, dimension, _, sd, zero_sum in self.chain.effects
        }
        x = Flat("log_cases", dims=DAY, initval=self.rough_log_cases())
        lags = {law.whitened: pm.Normal(law.whitened, dims=self.dims[law.whitened]) for law in self.uncertain}
        share = self.share_by_day()
        for name, value in self.implied(pt, lags | {"log_cases": x}, share).items():
            pm.Deterministic(name, value, dims=self.dims.get(name))
        pressures = [
            passed_on(pt, data, data.generation_interval, m[span], x[span], lags, data.infected_imports)
            for data, span in self.spans
        ]
        expected = m * pt.concatenate(pressures) + BACKGROUND
        variance = log_variance(
            expected / share, m, np.inf if dispersion is None else NOISE_DISPERSION, daily
        )
        first = np.isin(np.arange(self.days), [span.start for _, span in self.spans])
        centre = pt.switch(first, FIRST_LOG_CASES[0], pt.log(expected) - variance / 2)
        sd = pt.switch(first, FIRST_LOG_CASES[1], pt.sqrt(variance))
        pm.Potential("renewal", pm.logp(pm.Normal.dist(centre, sd), x, warn_rvs=False).sum())
        start, last, counts = self.reports
        mean = self.chain.means(self.dated(pt, m, lags | {"log_cases": x}), effects, pt, times)
        pm.NegativeBinomial(self.observed_name, mu=mean, alpha=(last - start + 1) / noise**2, observed=counts)

    def dated(self, xp: Any, m: Any, variables: Mapping[str, Any]) -> Any:
        """The local cases of each day by their date in the data, of a model's variables or of their draws."""
        x = variables["log_cases"]
        each = [
            passed_on(xp, data, data.delay, m[..., span], x[..., span], variables)
            for data, span in self.spans
        ]
        return xp.concatenate(each, axis=-1)

    def implied(self, xp: Any, variables: Mapping[str, Any], shares: Any) -> dict[str, Any]:
        """The variables that follow from the free ones: the true cases if some are missed, and uncertain moments."""
        found = {name: x for law in self.uncertain for name, x in law.implied(variables, xp).items()}
        if self.misses:
            found["true_cases"] = (xp.exp(variables["log_cases"]) + self.joined("infected_imports")) / shares
        return found

    def rough_log_cases(self) -> Floats:
        """A start for `log_cases`: the reports, smoothed over about a week and moved back by the mean delay."""
        each = []
        for data in self.parts:
            smooth = np.convolve(np.pad(data.daily_local, 3, "reflect"), np.ones(WEEK) / WEEK, "valid")
            each.append(smooth[(np.arange(data.days) + round(data.delay.mean)).clip(max=data.days - 1)])
        return np.log(0.1 + np.concatenate(each))

    def terms_given(self, m: Floats, dispersion: Floats, draws: Mapping[str, Floats]) -> Floats:
        _, counts, mean, size = self.expected(m, dispersion, draws)
        return stats.nbinom.logpmf(counts, size, size / (size + mean))

    def expected(self, m: Floats, dispersion: Floats, draws: Mapping[str, Floats]) -> Expected:
        first, last, counts = self.reports
        mean = self.chain.means_given(self.dated(np, m, draws), draws)
        return Expected(last, counts, mean, (last - first + 1) / draws["report_noise"][:, None] ** 2)

    def rates(
        self, rng: np.random.Generator, m: Floats, dispersion: Floats, draws: Mapping[str, Floats]
    ) -> Floats:
        """The cases of each day. The chance in their rates is a part of `log_variance`."""
        return (np.exp(draws["log_cases"]) + self.joined("infected_imports")) / self.day_shares(draws)

    def draw_hidden(
        self, rng: np.random.Generator, m: Floats, dispersion: Floats, draws: Mapping[str, Floats]
    ) -> dict[str, Any]:
        drawn = {name: prior.draw(rng, len(m)) for name, prior in NOISES.items()}
        drawn |= {name: draws[name] for name in NOISES if name in draws}
        for name, _, size, sd, zero_sum in self.chain.effects:
            effect = rng.normal(0, sd, (len(m), len(self.parts), size))
            drawn[name] = effect - zero_sum * effect.mean(axis=-1, keepdims=True)
        drawn |= {law.whitened: rng.standard_normal((len(m), len(law.uncertain))) for law in self.uncertain}
        shares, x = np.broadcast_to(self.day_shares(draws), m.shape), np.empty(m.shape)
        for data, span in self.spans:
            interval, imports = data.generation_interval, data.infected_imports
            x[:, span.start], chances = rng.normal(*FIRST_LOG_CASES, len(m)), interval.chances(drawn)
            recent = history(np, data, interval, m[:, span], x[:, span], drawn)
            for day in range(span.start + 1, span.stop):
                recent = np.column_stack(
                    [recent[:, 1:], np.exp(x[:, day - 1]) + imports[day - 1 - span.start]]
                )
                children = m[:, day] * (recent * chances[..., :0:-1]).sum(axis=1)
                law = m[:, day], dispersion, drawn["daily_noise"]
                x[:, day] = np.log(draw_cases(rng, children, shares[:, day], *law))
        drawn["log_cases"] = x
        return drawn | self.implied(np, drawn, shares)
