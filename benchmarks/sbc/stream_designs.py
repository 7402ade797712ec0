"""The design of cases with deaths beside them."""

from dataclasses import dataclass

import numpy as np

import gwbayes as gw
from gwbayes.data.checks import Floats
from gwbayes.data.daily.thin_reports import too_few
from gwbayes.models.laws.ensembles import GammaPoisson
from gwbayes.models.observation.daily.streamed import StreamedDays
from sbc.daily_designs import Surveillance
from sbc.simulated import Simulated

TO_DEATH = gw.Delay(mean=7, sd=3)
_LARGEST_REPORT = 1e7


@dataclass(frozen=True)
class WithDeaths(Surveillance):
    """Daily reports of deaths from the first day on, and of cases from the day `cases_from` on."""

    days: int = 35
    cases_from: int = 10

    def draw_parameters(self, rng: np.random.Generator) -> dict[str, float]:
        """Draw none yet: the observation model draws them all, with the reports."""
        return {}

    def __call__(
        self, m: Floats, dispersion: float, parameters: dict[str, float], rng: np.random.Generator
    ) -> Simulated:
        blank = self._with_deaths(np.ones(self.days - self.cases_from), np.ones(self.days))
        laws = [GammaPoisson(np.array([day]), np.array([dispersion])) for day in m]
        hidden = StreamedDays(blank.sufficient, {}, {}).draw_hidden(rng, laws)
        observation = StreamedDays(blank.sufficient, {}, hidden)
        reports = observation.series_replicates(rng, laws)
        cases = reports["reports"].values[0]
        deaths = reports["reports_deaths"].values[0]
        if max(cases.max(), deaths.max()) > _LARGEST_REPORT:
            raise gw.InputError("The reports are too large.")
        data = self._with_deaths(cases, deaths)
        if data.reports.notes or data.streams["deaths"].reports.notes or too_few(data):
            raise gw.InputError("The reports are not all plain.")
        return Simulated(data, {name: hidden[name][0] for name in observation.parameters})

    def _with_deaths(self, cases: np.ndarray, deaths: np.ndarray) -> gw.Incidence:
        stream = gw.Stream(deaths, TO_DEATH, start=-self.cases_from)
        return gw.Incidence(cases, self.interval, delay=self.delay, streams={"deaths": stream})
