"""The posterior of several series of reports, each with a factor of its own on the noise."""

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.latent_gaussian.renewal import forward, own_entries
from gwbayes.inference.latent_gaussian.reported_target import ReportedTarget
from gwbayes.inference.latent_gaussian.scales import CHANCE, REPORT_NOISE
from gwbayes.inference.latent_gaussian.series_noises import SeriesReports, move_noises
from gwbayes.models.observation.daily.reported import (
    CHANCE_FACTOR,
    NOISE_FACTOR,
    NOISE_FACTOR_PRIOR,
    ReportedDays,
)
from gwbayes.models.record import Record


class JointReportedTarget(ReportedTarget):
    """The factors are the last of the scales. They are too many for the engine's proposals, so `refresh` moves them."""

    least_sweeps = 2  # Its scales are many, and with one sweep some of them would have to run on.

    def __init__(self, record: Record, observation: ReportedDays) -> None:
        super().__init__(record, observation)
        self.learn_scale(CHANCE, observation.noises[CHANCE_FACTOR])
        self._series = len(observation.parts)
        self._first_factor = len(self.scale_prior.centres)
        self.scale_prior = self.scale_prior.extended([NOISE_FACTOR_PRIOR] * self._series)
        series_of_report = observation.series_of_report
        self.likelihood = self.likelihood._replace(factor_places=self._first_factor + series_of_report)
        self._first_reports = np.searchsorted(series_of_report, np.arange(self._series + 1))

    @property
    def proposed_scales(self) -> Ints:
        free = self.scale_prior.free
        return free[(free < self._first_factor) & (free != REPORT_NOISE)]

    @property
    def has_own_state(self) -> bool:
        return True

    def start(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        latent, scales = super().start(rng)
        return latent, np.append(scales, np.zeros(self._series))

    def refresh(self, rng: np.random.Generator, latent: Floats, scales: Floats) -> Floats:
        super().refresh(rng, latent, scales)
        _, _, counts, lengths = self.likelihood.reports
        reports = SeriesReports(self._first_reports, counts, lengths, self._means(latent))
        scales = scales.copy()
        scales[REPORT_NOISE] = move_noises(rng, reports, scales[REPORT_NOISE], scales[self._first_factor :])
        return scales

    def _means(self, latent: Floats) -> Floats:
        """Return the mean of each report."""
        own = latent[self.first_own :]
        renewal = self.likelihood.renewal
        dated = forward(renewal, self.log_m(latent), own).dated
        effects = self._named_effects(own_entries(renewal, own).effects[None])
        return self._chain.mean_draws(dated[None], effects)[0]

    def values(self, rng: np.random.Generator, latent: Floats, scales: Floats) -> dict[str, np.ndarray]:
        values = super().values(rng, latent, scales[: self._first_factor])
        values[CHANCE_FACTOR] = np.exp(scales[CHANCE])
        return values | {NOISE_FACTOR: np.exp(scales[self._first_factor :])}
