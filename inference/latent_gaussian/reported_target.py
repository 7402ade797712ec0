"""The posterior of `ReportedDays` as the engine takes it, with its Gaussian approximation."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from gwbayes.data.checks import Floats
from gwbayes.inference.latent_gaussian.density import log_density
from gwbayes.inference.latent_gaussian.lagged import LagTables
from gwbayes.inference.latent_gaussian.laplace import GaussianRows, Variances
from gwbayes.inference.latent_gaussian.renewal import Renewal, own_entries
from gwbayes.inference.latent_gaussian.renewal_rows import LinearisedRenewal, shortened
from gwbayes.inference.latent_gaussian.reported_likelihood import ReportedLikelihood, Reports
from gwbayes.inference.latent_gaussian.scales import DAILY_NOISE, REPORT_NOISE, UNIT
from gwbayes.inference.latent_gaussian.target import Target
from gwbayes.inference.mcmc.predictor import Sparse
from gwbayes.models.observation.daily.reported import ReportedDays
from gwbayes.models.observation.missed.shares import share_draws
from gwbayes.models.processes.renewal import NOISE_DISPERSION
from gwbayes.models.record import Record

_NOISE_PLACES = {"daily_noise": DAILY_NOISE, "report_noise": REPORT_NOISE}
_SHARE_MOVES = 4  # For each uncertain share, in a sweep.
_LEAST_SHARE = 1e-9


class ReportedTarget(Target):
    """The posterior of surveillance reports.

    An effect that sums to 0 is free in the latent vector, and has its mean taken off.
    """

    observation: ReportedDays
    likelihood: ReportedLikelihood
    learns_dispersion = False

    def __init__(self, record: Record, observation: ReportedDays) -> None:
        noises = {place: observation.noises[name] for name, place in _NOISE_PLACES.items()}
        super().__init__(record, observation, noises)
        parts = observation.parts
        self._days = observation.days
        self._chain = observation.chain
        self._effect_sizes = [effect.size * len(parts) for effect in self._chain.effects]
        z_entries = sum(len(law.uncertain) for law in observation.uncertain)

        intervals = [data.generation_interval for data in parts]
        delays = [data.delay for data in parts]
        renewal = Renewal(
            starts=observation.starts,
            intervals=LagTables.of(intervals),
            delays=LagTables.of(delays),
            imports=observation.joined("infected_imports"),
            shares=self.shares[self.share_places],
        )
        effect_sds = np.repeat([effect.sd for effect in self._chain.effects], self._effect_sizes)
        reports = self._reports()
        self.likelihood = ReportedLikelihood(
            renewal,
            reports,
            sds=np.append(effect_sds, np.ones(z_entries)),
            factor_places=np.full(len(reports.counts), UNIT),
        )

        effect_days = [(stage.design != 0).toarray().argmax(axis=0) for stage in self._chain.stages]
        self.first_days = np.concatenate(
            [np.arange(self._days), np.concatenate(effect_days) - 0.25, np.full(z_entries, -np.inf)]
        )
        longest_lag = max(law.mean + 3 * law.sd for law in [*intervals, *delays])
        self.sweep_cost = 200 + max(6, 0.45 * longest_lag) * self._days

    def _reports(self) -> Reports:
        first, last, counts = self.observation.reports
        design, matrix = self._chain.flattened()
        lengths = last - first + 1
        return Reports(Sparse.of(design), Sparse.of(matrix), counts.astype(float), lengths.astype(float))

    def held_dispersion(self) -> float:
        return NOISE_DISPERSION if self.prior.dispersion_prior else self.prior.fixed_dispersion

    def _likelihood_at(self, shares: Floats) -> ReportedLikelihood:
        renewal = self.likelihood.renewal._replace(shares=shares[self.share_places])
        return self.likelihood._replace(renewal=renewal)

    def start(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        vector, scales = super().start(rng)
        self.likelihood = self._likelihood_at(self.shares)
        latent = np.concatenate(
            [vector, self.observation.rough_log_cases(), np.zeros(len(self.likelihood.sds))]
        )
        return latent, scales

    def refresh(self, rng: np.random.Generator, latent: Floats, scales: Floats) -> Floats | None:
        """Offer each uncertain share some draws from its prior. It only enters the noise of the true cases."""
        if not len(self.betas):
            return None
        density, _ = log_density(self.compiled, latent, scales, True)
        for place, (a, b) in enumerate(self.betas):
            for _move in range(_SHARE_MOVES):
                shares = self.shares.copy()
                shares[place] = max(rng.beta(a, b), _LEAST_SHARE)
                likelihood = self._likelihood_at(shares)
                new_density, _ = log_density(self.compiled_with(likelihood), latent, scales, True)
                if new_density - density > -rng.standard_exponential():
                    self.shares = shares
                    self.likelihood = likelihood
                    density = new_density
        return scales

    def _named_effects(self, entries: Floats) -> dict[str, Floats]:
        """Return each effect by series, from the entries of all the effects on the last axis."""
        named = {}
        start = 0
        for effect, size in zip(self._chain.effects, self._effect_sizes, strict=True):
            values = entries[..., start : start + size].reshape(*entries.shape[:-1], -1, effect.size)
            if effect.zero_sum:
                values = values - values.mean(axis=-1, keepdims=True)
            named[effect.name] = values
            start += size
        return named

    def likelihood_rows(self, log_m: Floats, own: Floats) -> GaussianRows:
        process = LinearisedRenewal(self.likelihood.renewal, log_m, own, self.held_dispersion())
        return self.rows_of(process, own)

    def rows_of(self, process: LinearisedRenewal, own: Floats) -> GaussianRows:
        """Return the `likelihood_rows` of the process at a point."""
        normal_rows = self._normal_rows(own)
        effect_jacobian = normal_rows.jacobian[: sum(self._effect_sizes)]
        report_rows = self._report_rows(process, own, effect_jacobian)
        return GaussianRows.stacked(process.rows(), normal_rows, report_rows)

    def _normal_rows(self, own: Floats) -> GaussianRows:
        """Return the rows of the normal priors, which all the own entries after the log cases have."""
        sds = self.likelihood.sds
        jacobian = sparse.csr_array(sparse.eye(len(sds), self._days + len(own), k=2 * self._days))
        return GaussianRows(jacobian, own[self._days :], Variances.of(len(sds), fixed=sds**2))

    def _report_rows(
        self, process: LinearisedRenewal, own: Floats, effect_jacobian: sparse.csr_array
    ) -> GaussianRows:
        """Return Fisher scoring's row for the log mean of each report."""
        reports = self.likelihood.reports
        effects = self._named_effects(own_entries(self.likelihood.renewal, own).effects)
        flat_effects = {name: values.ravel() for name, values in effects.items()}
        means, chain_jacobian = self._chain.linearised(process.flow.dated, flat_effects)
        input_jacobian = sparse.vstack([process.log_dated_jacobian(), effect_jacobian])
        jacobian = shortened(sparse.diags(1 / means) @ chain_jacobian @ input_jacobian, self._days)
        of_days = jacobian[:, self._days : 2 * self._days]
        variances = Variances.of(
            len(means),
            fixed=1 / means,
            weight=1 / reports.lengths,
            scale_place=REPORT_NOISE,
            factor_place=self.likelihood.factor_places,
            bias=process.convexity(jacobian),
            effective_cases=of_days @ process.effective_cases,
        )
        return GaussianRows(jacobian, 1 - reports.counts / means, variances)

    def values(self, rng: np.random.Generator, latent: Floats, scales: Floats) -> dict[str, np.ndarray]:
        values = super().values(rng, latent, scales)
        own = latent[..., self.first_own :]
        entries = own_entries(self.likelihood.renewal, own.T)  # Any draws are now on the last axis.
        values["log_cases"] = entries.log_cases.T
        values |= self._named_effects(entries.effects.T)
        data = self.observation.parts[0]
        for law, z in (data.generation_interval, entries.z_interval), (data.delay, entries.z_delay):
            if law.uncertain:
                values[law.whitened] = z.T
        for name, place in _NOISE_PLACES.items():
            values[name] = np.exp(scales[..., place])
        return values

    def implied(self, draws: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        observation = replace(self.observation, shares=share_draws(self.observation.sufficient, draws))
        return observation.implied(np, draws, observation.day_shares())
