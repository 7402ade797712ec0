"""One further stream: another observation chain on the same infections."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.streams.placed import PlacedStream
from gwbayes.models.distributions.improper import Flat
from gwbayes.models.observation.daily.chain import Chain, Weekday, links_of
from gwbayes.models.observation.daily.daily_model import Expected
from gwbayes.models.observation.daily.drift import DRIFT, DRIFT_SD, DRIFT_SD_PRIOR, WEEKS_AGO, Drift
from gwbayes.models.observation.daily.link import Effect, Link
from gwbayes.models.observation.daily.reported import NOISES, before_the_data
from gwbayes.models.processes.lags import passed_on
from gwbayes.models.processes.process import Array, Variables

NOISE = "report_noise"
SCALES = {NOISE: NOISES[NOISE], DRIFT_SD: DRIFT_SD_PRIOR}
RATIO = "ratio"
LOG_RATIO = "log_ratio"


class Ratio(Link):
    """On the last day, an infection is so many times as likely to reach this stream as to reach the first series."""

    effect = Effect(LOG_RATIO, "level", size=1, sd=4.0)

    def design(self, days: Ints) -> Floats:
        return np.ones((len(days), 1))


@links_of.register
def _links_of_stream(stream: PlacedStream) -> list[Link]:
    return [Weekday(stream.has_weekdays), Drift(stream.days), Ratio()]


@dataclass(frozen=True, eq=False)
class StreamReports:
    """The reports of a stream are negative binomial, around the infections passed through its delay and its chain.

    Its variables are named as those of the first series, with the stream's name behind: `report_noise_deaths`. Its
    `own` variables are the same without that name.
    """

    data: Incidence
    stream: PlacedStream

    def named(self, name: str) -> str:
        """Return the name that one of its own variables has in the model."""
        return f"{name}_{self.stream.name}"

    def in_model(self, own: Variables) -> dict[str, Array]:
        """Return its own variables under the names that they have in the model."""
        return {self.named(name): value for name, value in own.items()}

    def own(self, variables: Variables) -> dict[str, Array]:
        """Return its own among the variables of the model."""
        return {name: variables[self.named(name)] for name in (*SCALES, *self._own_dims)}

    @property
    def observed_name(self) -> str:
        """The variable of its reports."""
        return self.named("reports")

    @cached_property
    def chain(self) -> Chain:
        """The map from the infections, by their date in this stream, to the mean of each report."""
        reports = self.stream.reports
        days = np.arange(self.stream.days)
        return Chain.linking([links_of(self.stream)], [days], reports.first, reports.last)

    @property
    def parameters(self) -> tuple[str, ...]:
        """Its scalar variables in the model."""
        delay = self.stream.delay
        moments = [f"{delay.prefix}_{name}" for name in delay.uncertain]
        return tuple(map(self.named, [RATIO, *SCALES, *moments]))

    @property
    def dims(self) -> dict[str, tuple[str, ...]]:
        """Its other variables in the model, with their dimensions."""
        return {self.named(name): dims for name, dims in self._own_dims.items()}

    @property
    def _own_dims(self) -> dict[str, tuple[str, ...]]:
        dims: dict[str, tuple[str, ...]] = {
            Weekday.effect.name: (Weekday.effect.dimension,),
            DRIFT: (WEEKS_AGO,),
            LOG_RATIO: (),
        }
        if self.stream.delay.uncertain:
            dims[self.stream.delay.whitened] = (self.named("delay_range"),)
        return dims

    def dated(self, xp: ModuleType, m: Array, variables: Variables, ahead: int = 0) -> Array:
        """Return the infections so far by their date in this stream, up to so many days `ahead` of the last.

        They are on the scale of the first series, and hold the imported cases too.
        """
        delay = self.stream.delay
        log_cases = variables["log_cases"]
        earlier = before_the_data(xp, self.data, delay, m, log_cases, variables)
        infections = xp.exp(log_cases) + self.data.infected_imports
        if ahead:
            infections = np.pad(infections, ((0, 0), (0, ahead)))
        return passed_on(xp, earlier, infections, delay, self.own(variables))

    def implied(self, xp: ModuleType, own: Variables) -> dict[str, Array]:
        """Return the variables of the model that follow from its own free ones."""
        found = {RATIO: xp.exp(own[LOG_RATIO])}
        if self.stream.delay.uncertain:
            found |= self.stream.delay.implied(own, xp)
        return self.in_model(found)

    def variables(self) -> dict[str, TensorVariable]:
        """Add its free variables to the current `pm.Model`, which has the dimensions of the effects already."""
        own = {name: prior.variable(self.named(name)) for name, prior in SCALES.items()}
        weekday = Weekday.effect
        own[weekday.name] = pm.ZeroSumNormal(self.named(weekday.name), weekday.sd, dims=weekday.dimension)
        own[LOG_RATIO] = pm.Normal(self.named(LOG_RATIO), 0, Ratio.effect.sd, initval=self.rough_log_ratio())
        own[DRIFT] = Flat(self.named(DRIFT), dims=self._own_dims[DRIFT])
        pm.Potential(self.named("drifting"), Drift(self.stream.days).log_prior(own[DRIFT], own[DRIFT_SD]))
        delay = self.stream.delay
        if delay.uncertain:
            (dimension,) = self._own_dims[delay.whitened]
            pm.modelcontext(None).add_coord(dimension, range(len(delay.uncertain)))
            own[delay.whitened] = pm.Normal(self.named(delay.whitened), dims=dimension)
        return self.in_model(own)

    def observe(self, m: TensorVariable, variables: Variables) -> None:
        """Add its reports to the current `pm.Model`."""
        own = self.own(variables)
        reports = self.stream.reports
        mean = self.chain.mean_graph(self.dated(pt, m, variables), own)
        size = reports.days / own[NOISE] ** 2
        pm.NegativeBinomial(self.observed_name, mu=mean, alpha=size, observed=reports.counts)

    def expected(self, m: Floats, variables: Mapping[str, Floats]) -> Expected:
        """Return the law of each report, given each draw."""
        own = self.own(variables)
        reports = self.stream.reports
        mean = self.chain.mean_draws(self.dated(np, m, variables), own)
        return Expected(reports.last, reports.counts, mean, reports.days / own[NOISE][:, None] ** 2)

    def draw(self, rng: np.random.Generator, draws: int) -> dict[str, Floats]:
        """Draw its variables from their prior."""
        own = {name: prior.draw(rng, draws) for name, prior in SCALES.items()}
        weekdays = rng.normal(0, Weekday.effect.sd, (draws, Weekday.effect.size))
        own[Weekday.effect.name] = weekdays - weekdays.mean(axis=1, keepdims=True)
        own[LOG_RATIO] = rng.normal(0, Ratio.effect.sd, draws)
        own[DRIFT] = Drift(self.stream.days).draw(rng, own[DRIFT_SD])
        own[self.stream.delay.whitened] = rng.standard_normal((draws, len(self.stream.delay.uncertain)))
        return self.in_model({name: own[name] for name in (*SCALES, *self._own_dims)})

    def rough_infections(self) -> Floats:
        """Return its reports a day, moved back by the mean delay; NaN where it has none."""
        reports = self.stream.reports
        ends = np.column_stack([reports.first, reports.last]).ravel()
        reported_on = np.arange(self.stream.days) + round(self.stream.delay.mean)
        return np.interp(reported_on, ends, np.repeat(reports.counts / reports.days, 2), np.nan, np.nan)

    def rough_log_ratio(self) -> float:
        """Return a start for the log of the ratio: that of the reports a day, where both series have some."""
        first = self.data.reports
        reports = self.stream.reports
        lag = self.stream.delay.mean - self.data.delay.mean
        shared = (reports.last - lag >= first.first[0]) & (reports.first - lag <= first.last[-1])
        if not shared.any():
            shared[:] = True
        beside = np.interp(reports.last[shared] - lag, np.arange(self.data.days), self.data.daily_local)
        return float(np.log((reports.counts[shared].sum() + 0.5) / (beside @ reports.days[shared] + 0.5)))
