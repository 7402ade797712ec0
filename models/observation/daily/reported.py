"""Surveillance reports of cases that are themselves hidden."""

from functools import cached_property
from types import ModuleType
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.daily.lags import Lags
from gwbayes.data.daily.reports import WEEK
from gwbayes.models.distributions.improper import Flat
from gwbayes.models.distributions.parameter_priors import LogNormal
from gwbayes.models.observation.daily.chain import Chain
from gwbayes.models.observation.daily.daily_model import DAY, SERIES, DailyLaws, DailyModel, Expected
from gwbayes.models.observation.daily.link import Effect
from gwbayes.models.processes.import_path import RATE_PATH
from gwbayes.models.processes.lags import Pipeline, chances_by_path, earlier_cases, passed_on, steady_rate
from gwbayes.models.processes.process import Array, Variables
from gwbayes.models.processes.renewal import NOISE_DISPERSION, Arrivals, SmoothCases

FIRST_LOG_CASES = 3.0, 4.0  # The mean and sd of their normal prior.
NOISES = {"daily_noise": LogNormal(median=0.04, width=0.6), "report_noise": LogNormal(median=0.15, width=0.8)}
# Among several series, each has a factor on `report_noise`, so that an erratic one does not blur the others.
NOISE_FACTOR = "noise_factor"
NOISE_FACTOR_PRIOR = LogNormal(median=1.0, width=0.8)
# Beside unknown imports, m shows in how long the chance rises and falls of the cases last. Their size must not tell it,
# as superspreading and unreported cases change that too. So a factor on the variance of chance is then learned.
CHANCE_FACTOR = "chance_factor"
CHANCE_PRIOR = LogNormal(median=1.0, width=1.5)
# Among several series, their small and large counts tell it from the other noises. It takes many to move it.
JOINT_CHANCE_PRIOR = LogNormal(median=1.0, width=0.4)
FIRST_SHARE_BEND = (
    0.1  # Below about this, the local share of the first day's cases bends, so as to stay above 0.
)


class CoveredDays(NamedTuple):
    """The first and the last of all the days that each report covers, and its count."""

    first: Ints
    last: Ints
    counts: Ints

    @property
    def days(self) -> Ints:
        """How many days each report covers."""
        return self.last - self.first + 1


def before_the_data(
    xp: ModuleType, data: Incidence, law: Lags, m: Array, log_cases: Array, variables: Variables
) -> Array:
    """Return the cases of the days before one series, as far back as `law` reaches, given its m and its log cases.

    Beside unknown imports, those cases need account for only the local share of the first day's.
    """
    first_m = m[..., 0]
    if data.unknown_imports:
        local = 1 - variables[RATE_PATH][..., 0] * xp.exp(-log_cases[..., 0])
        first_m = first_m / (FIRST_SHARE_BEND / 2 * xp.exp(xp.arcsinh(local / FIRST_SHARE_BEND)))
    rate = steady_rate(xp, data.generation_interval.chances(variables, xp), first_m)
    return earlier_cases(xp, log_cases[..., 0], rate, law)


def by_date(xp: ModuleType, data: Incidence, m: Array, log_cases: Array, variables: Variables) -> Array:
    """Return the local cases of one series by their date in the data, given their logs by the day of infection."""
    earlier = before_the_data(xp, data, data.delay, m, log_cases, variables)
    return passed_on(xp, earlier, xp.exp(log_cases), data.delay, variables)


def _variable_of(effect: Effect, dims: tuple[str, ...]) -> TensorVariable:
    if np.isinf(effect.sd):
        return Flat(effect.name, dims=dims)
    distribution = pm.ZeroSumNormal if effect.zero_sum else pm.Normal
    return distribution(effect.name, sigma=effect.sd, dims=dims)


class ReportedDays(DailyModel):
    """The true cases are log-normal around the renewal equation, and the reports negative binomial around them.

    Before the first row, cases grew steadily at the rate of the first m. `log_cases` is of the share of the
    true cases that is reported, so that share only tells how much of their noise is chance. It is by the day of
    infection: the delay leads from there to the dates in the data, and the chain from those to the reports.
    """

    noun = "Reported local cases"
    observed_name = "reports"

    @staticmethod
    def takes(data: Incidence) -> bool:
        return not (data.exact or data.streams)

    @property
    def is_joint(self) -> bool:
        """Whether it has several series. They learn a factor on chance, and each has its own on the noise."""
        return len(self.parts) > 1

    @property
    def uncertain(self) -> list[Lags]:
        """The interval and the delay, as far as they are uncertain. `route_of` lets all series have the same only."""
        return [law for law in (self.parts[0].generation_interval, self.parts[0].delay) if law.uncertain]

    @property
    def noises(self) -> dict[str, LogNormal]:
        """The prior of each noise."""
        if self.imports.any_unknown:
            return NOISES | {CHANCE_FACTOR: CHANCE_PRIOR}
        if self.is_joint:
            return NOISES | {CHANCE_FACTOR: JOINT_CHANCE_PRIOR}
        return NOISES

    @property
    def parameters(self) -> tuple[str, ...]:
        return *self.noises, *(f"{law.prefix}_{name}" for law in self.uncertain for name in law.uncertain)

    @property
    def dims(self) -> dict[str, tuple[str, ...]]:
        dims: dict[str, tuple[str, ...]] = {"log_cases": (DAY,)}
        if self.misses:
            dims["true_cases"] = (DAY,)
        dims |= {effect.name: (SERIES, effect.dimension) for effect in self.chain.effects}
        return dims | {law.whitened: (f"{law.prefix}_range",) for law in self.uncertain}

    @property
    def optional_dims(self) -> dict[str, tuple[str, ...]]:
        dims = super().optional_dims | {CHANCE_FACTOR: ()}
        if self.is_joint:
            dims[NOISE_FACTOR] = (SERIES,)
        return dims

    @property
    def reports(self) -> CoveredDays:
        """The reports of all the series."""
        return CoveredDays(
            first=np.concatenate([data.reports.first + span.start for data, span in self.spans]),
            last=np.concatenate([data.reports.last + span.start for data, span in self.spans]),
            counts=np.concatenate([data.reports.counts for data in self.parts]),
        )

    @property
    def series_of_report(self) -> Ints:
        """The series to which each report belongs."""
        return self.series_of_day[self.reports.last]

    def report_sizes(self, variables: Variables) -> Array:
        """Return the size of each report's negative binomial, of a model's variables or of their draws."""
        noise = variables["report_noise"][..., None]
        if NOISE_FACTOR in variables:
            noise = noise * variables[NOISE_FACTOR][..., self.series_of_report]
        return self.reports.days / noise**2

    @cached_property
    def chain(self) -> Chain:
        """The map from the cases of all the days to the mean of each report."""
        series = [(data, np.arange(data.days)) for data in self.parts]
        return Chain.of(series, self.reports.first, self.reports.last)

    def observe_days(self, m: TensorVariable, dispersion: TensorVariable | None) -> Variables:
        variables = dict(self.variables) | self._own_variables()
        share = self.share_by_day()
        for name, value in self.implied(pt, variables, share).items():
            pm.Deterministic(name, value, dims=self.dims.get(name))
        held = np.inf if dispersion is None else NOISE_DISPERSION
        scatter = SmoothCases(share, held, variables["daily_noise"], variables.get(CHANCE_FACTOR, 1.0))
        pm.Potential("renewal", self._log_renewal(m, scatter, variables))
        self._observe_reports(m, variables)
        return variables

    def _observe_reports(self, m: TensorVariable, variables: Variables) -> None:
        mean = self.chain.mean_graph(self.dated(pt, m, variables), variables)
        size = self.report_sizes(variables)
        pm.NegativeBinomial(self.observed_name, mu=mean, alpha=size, observed=self.reports.counts)

    def _own_variables(self) -> dict[str, TensorVariable]:
        """Add the noises, the effects, the hidden cases and any uncertain lags to the current `pm.Model`."""
        model = pm.modelcontext(None)
        model.add_coord(SERIES, range(len(self.parts)))
        variables = {name: prior.variable(name) for name, prior in self.noises.items()}
        if self.is_joint:
            variables[NOISE_FACTOR] = pm.LogNormal(NOISE_FACTOR, sigma=NOISE_FACTOR_PRIOR.width, dims=SERIES)
        for effect in self.chain.effects:
            model.add_coord(effect.dimension, range(effect.size))
            variables[effect.name] = _variable_of(effect, self.dims[effect.name])
        variables["log_cases"] = Flat("log_cases", dims=DAY, initval=self.rough_log_cases())
        for law in self.uncertain:
            model.add_coord(f"{law.prefix}_range", range(len(law.uncertain)))
            variables[law.whitened] = pm.Normal(law.whitened, dims=self.dims[law.whitened])
        return variables

    def _log_renewal(self, m: TensorVariable, scatter: SmoothCases, variables: Variables) -> TensorVariable:
        """Return the log density of the hidden cases: each day's given those before, and a first day's prior."""
        log_cases = variables["log_cases"]
        mean = self.process.mean(m, self._pressure(pt, m, variables) / scatter.share, variables)
        centre, sd = scatter.log_normal(pt, m, mean + self.imports.unmarked(variables) / scatter.share)
        is_first = np.isin(np.arange(self.days), self.starts)
        centre = pt.switch(is_first, FIRST_LOG_CASES[0], centre)
        sd = pt.switch(is_first, FIRST_LOG_CASES[1], sd)
        return pm.logp(pm.Normal.dist(centre, sd), log_cases, warn_rvs=False).sum()

    def _pressure(self, xp: ModuleType, m: Array, variables: Variables) -> Array:
        """Return the children that the reported cases before each day would have on it, at an m of 1."""
        each = []
        for data, span in self.spans:
            interval = data.generation_interval
            log_cases = variables["log_cases"][..., span]
            earlier = before_the_data(xp, data, interval, m[..., span], log_cases, variables)
            parents = xp.exp(log_cases) + data.infected_imports
            each.append(passed_on(xp, earlier, parents, interval, variables))
        return xp.concatenate(each, axis=-1)

    def unmarked_imports(self, xp: ModuleType, m: Array) -> tuple[Array, Array]:
        outside = self.imports.unmarked(self.variables)
        inside = m * self._pressure(xp, m, self.variables)
        cases = xp.exp(self.variables["log_cases"])
        return cases * outside / (outside + inside), cases

    def dated(self, xp: ModuleType, m: Array, variables: Variables) -> Array:
        """Return the local cases of each day by their date in the data, of a model's variables or of their draws."""
        log_cases = variables["log_cases"]
        each = [by_date(xp, data, m[..., span], log_cases[..., span], variables) for data, span in self.spans]
        return xp.concatenate(each, axis=-1)

    def implied(self, xp: ModuleType, variables: Variables, shares: Array) -> dict[str, Array]:
        """Return the variables that follow from the free ones: uncertain moments, and true cases if some are missed."""
        found = {name: x for law in self.uncertain for name, x in law.implied(variables, xp).items()}
        if self.misses:
            found["true_cases"] = (xp.exp(variables["log_cases"]) + self.joined("infected_imports")) / shares
        return found

    def rough_log_cases(self) -> Floats:
        """Return a start for `log_cases`: the reports, smoothed over about a week and moved back by the mean delay."""
        each = []
        for data in self.parts:
            smooth = np.convolve(np.pad(data.daily_local, 3, "reflect"), np.ones(WEEK) / WEEK, "valid")
            reported_on = np.arange(data.days) + round(data.delay.mean)
            each.append(smooth[reported_on.clip(max=data.days - 1)])
        return np.log(0.1 + np.concatenate(each))

    def expected(self, laws: DailyLaws) -> Expected:
        mean = self.chain.mean_draws(self.dated(np, laws.m, self.variables), self.variables)
        return Expected(self.reports.last, self.reports.counts, mean, self.report_sizes(self.variables))

    def daily_terms(self, laws: DailyLaws) -> Floats:
        return self.expected(laws).log_chances()

    def rates(self, rng: np.random.Generator, laws: DailyLaws) -> Floats:
        """These are the true cases, as the chance in their rates is a part of `SmoothCases`."""
        return (np.exp(self.variables["log_cases"]) + self.joined("infected_imports")) / self.day_shares()

    def draw_days(self, rng: np.random.Generator, laws: DailyLaws) -> dict[str, Floats]:
        """A noise that is among its `variables` is kept."""
        m, dispersion = laws
        drawn = self._draw_own(rng, len(m))
        shares = np.broadcast_to(self.day_shares(), m.shape)
        variables = dict(self.variables) | drawn
        each = []
        for data, span in self.spans:
            chance = drawn.get(CHANCE_FACTOR, 1.0)
            scatter = SmoothCases.of_draws(shares[:, span.start], dispersion, drawn["daily_noise"], chance)
            each.append(self._draw_log_cases(rng, data, m[:, span], scatter, variables))
        drawn["log_cases"] = np.hstack(each)
        return drawn | self.implied(np, drawn, shares)

    def _draw_own(self, rng: np.random.Generator, draws: int) -> dict[str, Floats]:
        """Draw the noises, the effects and any uncertain lags from their priors."""
        drawn = {name: prior.draw(rng, draws) for name, prior in self.noises.items()}
        drawn |= {name: self.variables[name] for name in self.noises if name in self.variables}
        if self.is_joint:
            drawn[NOISE_FACTOR] = NOISE_FACTOR_PRIOR.draw(rng, draws * len(self.parts)).reshape(draws, -1)
        for effect in self.chain.effects:
            values = rng.normal(0, effect.sd, (draws, len(self.parts), effect.size))
            if effect.zero_sum:
                values -= values.mean(axis=-1, keepdims=True)
            drawn[effect.name] = values
        for law in self.uncertain:
            drawn[law.whitened] = rng.standard_normal((draws, len(law.uncertain)))
        return drawn

    def _draw_log_cases(
        self, rng: np.random.Generator, data: Incidence, m: Floats, scatter: SmoothCases, variables: Variables
    ) -> Floats:
        """Draw the first day of one series from its prior, and run the process on from there."""
        interval = data.generation_interval
        log_first = rng.normal(*FIRST_LOG_CASES, (len(m), 1))
        earlier = before_the_data(np, data, interval, m, log_first, variables)
        so_far = np.hstack([earlier, np.exp(log_first) + data.infected_imports[0]])
        pressure = Pipeline.empty(chances_by_path(interval, variables), len(m))
        for reported in so_far.T:
            pressure.pop()
            pressure.add(reported / scatter.share)
        if data.unknown_imports:
            arrivals = [Arrivals(mean=rate / scatter.share) for rate in variables[RATE_PATH].T[1:]]
        else:
            arrivals = [Arrivals(parents=reported / scatter.share) for reported in data.infected_imports[1:]]
        days = self.process.run(rng, pressure, scatter, m.T[1:], variables, arrivals)
        return np.column_stack([log_first, *(np.log(day.cases * scatter.share) for day in days)])
