"""Surveillance reports with further streams beside them."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from types import ModuleType

import numpy as np
import pandas as pd
import pymc as pm
from pytensor.tensor import TensorVariable

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.daily.reports import WEEK
from gwbayes.models.distributions.parameter_priors import LogNormal
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.observation.daily.daily_model import DailyLaws
from gwbayes.models.observation.daily.drift import DRIFT, DRIFT_SD, DRIFT_SD_PRIOR, Drift
from gwbayes.models.observation.daily.reported import NOISES, ReportedDays
from gwbayes.models.observation.daily.stream_reports import LOG_RATIO, StreamReports
from gwbayes.models.observation.replicates import Replicated
from gwbayes.models.processes.process import Array, Variables


class StreamedDays(ReportedDays):
    """One series of reports, and its streams. The reporting of each may drift, that of the first series too.

    So none is the truth by decree: the infections follow what the series have in common. `log_cases` is on the scale of
    the first series, as that reports on the last day.
    """

    @property
    def noises(self) -> dict[str, LogNormal]:
        """Delays blend the days, so a large daily noise is never seen. It could only stand in for too wide a delay."""
        return NOISES | {"daily_noise": replace(NOISES["daily_noise"], width=0.3)}

    @staticmethod
    def takes(data: Incidence) -> bool:
        return bool(data.streams)

    @cached_property
    def streams(self) -> dict[str, StreamReports]:
        """The model of each stream, by its name. `route_of` lets there be one first series only."""
        data = self.parts[0]
        return {name: StreamReports(data, stream) for name, stream in data.streams.items()}

    @property
    def drift(self) -> Drift:
        """The link by which any of the series drifts."""
        return Drift(self.days)

    @property
    def parameters(self) -> tuple[str, ...]:
        of_streams = [name for stream in self.streams.values() for name in stream.parameters]
        return *super().parameters, DRIFT_SD, *of_streams

    @property
    def dims(self) -> dict[str, tuple[str, ...]]:
        dims = super().dims
        for stream in self.streams.values():
            dims |= stream.dims
        return dims

    def _own_variables(self) -> dict[str, TensorVariable]:
        variables = super()._own_variables()
        variables[DRIFT_SD] = DRIFT_SD_PRIOR.variable(DRIFT_SD)
        pm.Potential("drifting", self.drift.log_prior(variables[DRIFT], variables[DRIFT_SD]))
        for stream in self.streams.values():
            variables |= stream.variables()
        return variables

    def _observe_reports(self, m: TensorVariable, variables: Variables) -> None:
        super()._observe_reports(m, variables)
        for stream in self.streams.values():
            stream.observe(m, variables)

    def implied(self, xp: ModuleType, variables: Variables, shares: Array) -> dict[str, Array]:
        found = super().implied(xp, variables, shares)
        for stream in self.streams.values():
            found |= stream.implied(xp, stream.own(variables))
        return found

    def first_drift(self, days: Ints) -> Floats:
        """Return the drift of the first series, with a row for each draw and a column for each of `days`."""
        return self.variables[DRIFT][:, 0] @ self.drift.design(days).T

    def log_ratios(self, name: str, days: Ints) -> Floats:
        """Return the log of a stream's ratio to the first series, in the same shape."""
        own = self.streams[name].own(self.variables)
        return own[LOG_RATIO][:, None] + own[DRIFT] @ self.drift.design(days).T - self.first_drift(days)

    def rough_log_cases(self) -> Floats:
        """Where the first series has no reports, the streams stand in for it."""
        data = self.parts[0]
        reported_on = np.arange(data.days) + round(data.delay.mean)
        is_reported = (data.reports.first[0] <= reported_on) & (reported_on <= data.reports.last[-1])
        rough = pd.Series(super().rough_log_cases()).where(is_reported)
        for stream in self.streams.values():
            smooth = pd.Series(stream.rough_infections()).rolling(WEEK, center=True, min_periods=1).mean()
            rough = rough.fillna(np.log(0.1 + smooth) - stream.rough_log_ratio())
        return rough.ffill().bfill().fillna(0).to_numpy()

    def daily_terms(self, laws: DailyLaws) -> Floats:
        """The reports of the first series come first, and then those of each stream."""
        of_streams = [
            stream.expected(laws.m, self.variables).log_chances() for stream in self.streams.values()
        ]
        return np.hstack([super().daily_terms(laws), *of_streams])

    def series_replicates(self, rng: np.random.Generator, laws: Iterable[Ensemble]) -> dict[str, Replicated]:
        replicates = super().series_replicates(rng, laws)
        m = DailyLaws.of(laws).m
        for stream in self.streams.values():
            expected = stream.expected(m, self.variables)
            replicates[stream.observed_name] = Replicated(expected.observed, expected.replicates(rng))
        return replicates

    def _draw_own(self, rng: np.random.Generator, draws: int) -> dict[str, Floats]:
        drawn = super()._draw_own(rng, draws)
        drawn[DRIFT_SD] = DRIFT_SD_PRIOR.draw(rng, draws)
        drawn[DRIFT] = self.drift.draw(rng, drawn[DRIFT_SD])[:, None]
        for stream in self.streams.values():
            drawn |= stream.draw(rng, draws)
        return drawn
