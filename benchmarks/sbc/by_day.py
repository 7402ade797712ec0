"""The experiment on cases by day."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

import gwbayes as gw
from gwbayes.data.base import Data
from gwbayes.data.checks import Floats
from gwbayes.data.mixed import GroupedData
from gwbayes.inference.forecast.days import Present
from gwbayes.inference.posterior import Posterior
from gwbayes.models.varying.base import Varying
from sbc.daily_designs import LARGEST_COUNT, Outbreak, Surveillance
from sbc.ranks import Repetition
from sbc.simulated import size_quantities

_GROUPS = 3


class _Transmission(NamedTuple):
    """A draw from the prior: m on each day, series after series, the dispersion and the predictor's parameters."""

    m: Floats
    dispersion: float
    parameters: dict[str, float]


@dataclass(frozen=True)
class ByDay:
    """Rank the first and the last m, every parameter, the hidden sizes, and the reports that are still to come."""

    tune: ClassVar[int] = 130
    thinning: ClassVar[int] = 4

    prior: gw.priors.Prior
    design: Outbreak | Surveillance
    varying: Varying

    def simulate(self, rng: np.random.Generator) -> Repetition:
        transmission = self._draw_transmission(rng)
        parameters = self.design.draw_parameters(rng)
        series = []
        for m in np.split(transmission.m, self._number_of_series):
            series.append(self.design(m, transmission.dispersion, parameters, rng))

        truth = {
            "first m": transmission.m[0],
            "m": transmission.m[-1 - self.design.ahead],
            "dispersion": transmission.dispersion,
        }
        truth |= parameters
        truth |= size_quantities(np.concatenate([one.true_cases for one in series]))
        truth |= series[0].parameters
        truth |= transmission.parameters
        return Repetition(self._joined([one.data for one in series]), self.varying, truth)

    def drawn(
        self, repetition: Repetition, posterior: Posterior, kept: slice, rng: np.random.Generator
    ) -> dict[str, Floats]:
        _, days = posterior.model.daily()
        drawn = {"first m": days.m[:, 0], "m": days.m[:, -1]}
        # The designs fix the marked imports, so their rate has no true value.
        drawn |= {name: x for name, x in posterior.parameters.items() if not name.startswith("import")}
        if "all cases" in repetition.truth:
            drawn |= size_quantities(posterior.model.true_cases)
        if self.design.ahead:
            drawn |= self._forecast(posterior, rng)
        return {name: values[kept] for name, values in drawn.items()}

    @property
    def _number_of_series(self) -> int:
        return _GROUPS if isinstance(self.varying, gw.varying.Groups) else 1

    def _joined(self, series: list[Data]) -> Data:
        if len(series) == 1:
            return series[0]
        return GroupedData(dict(enumerate(series)))

    def _draw_transmission(self, rng: np.random.Generator) -> _Transmission:
        days = self.design.days + self.design.ahead
        blank_series = gw.Incidence([1] * days, self.design.interval)
        blank = self._joined([blank_series] * self._number_of_series)
        varying = self.varying.resolve(blank)
        period_of_day = varying.split(blank).of_day

        reference = self.prior.draw(rng, 1)
        change = varying.draw(rng, self.prior, reference, period_of_day.max() + 1)
        return _Transmission(
            m=reference.mean[0] * np.exp(change["shift"][0, period_of_day]),
            dispersion=float(reference.dispersion[0]),
            parameters={name: change[name][0] for name in varying.parameters},
        )

    def _forecast(self, posterior: Posterior, rng: np.random.Generator) -> dict[str, Floats]:
        """Draw the next report and the total of the days ahead, once for each posterior draw."""
        days = Present.of(posterior, rng).days_ahead(self.design.ahead, len(posterior.m), rng)
        counts = np.array([day.counts for day in days]).clip(max=LARGEST_COUNT)
        return {"next report": counts[0], "total ahead": counts.sum(axis=0)}
