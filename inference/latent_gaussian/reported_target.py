"""The posterior of `ReportedDays` as the engine takes it, with its Gaussian approximation."""

from typing import Any

import numpy as np
from scipy import sparse

from gwbayes.data.checks import Floats
from gwbayes.inference.latent_gaussian.lagged import LagTables, mixed
from gwbayes.inference.latent_gaussian.reported_density import Reported, Series, log_likelihood, passed_on
from gwbayes.inference.latent_gaussian.scales import DAILY_NOISE, REPORT_NOISE, Variances
from gwbayes.inference.latent_gaussian.target import Rows, Target
from gwbayes.inference.mcmc.predictor import Sparse
from gwbayes.models.observation.daily.lagged import lag_matrix
from gwbayes.models.observation.daily.reported import (
    BACKGROUND,
    FIRST_LOG_CASES,
    MOST_CHANCE,
    NOISE_DISPERSION,
    NOISES,
    ReportedDays,
    log_variance,
)
from gwbayes.models.record import Record

_SLIGHT = 0.01  # The approximation moves this share of a day's pressure from long lags to a shorter one.
_NOISE_PLACES = {"daily_noise": DAILY_NOISE, "report_noise": REPORT_NOISE}
_SHARE_MOVES = 4
_NUDGE = 1e-5  # For the few slopes of the approximation that are found by a difference.


class ReportedTarget(Target):
    """An effect that sums to 0 is free in `u`, and its mean is taken off."""

    learns_dispersion = False

    def __init__(self, record: Record, observation: ReportedDays) -> None:
        noises = {place: NOISES[name] for name, place in _NOISE_PLACES.items()}
        super().__init__(record, observation, noises)
        parts, (first, last, counts) = observation.parts, observation.reports
        series = Series(
            observation.starts,
            LagTables.of([data.generation_interval for data in parts]),
            LagTables.of([data.delay for data in parts]),
            observation.joined("infected_imports"),
            self.shares[self.places],
        )
        self.days, self.chain = observation.days, observation.chain
        self.firsts = np.repeat(series.starts[:-1], np.diff(series.starts))
        self.sizes = [effect.size * len(parts) for effect in self.chain.effects]
        self.ranges = sum(len(law.uncertain) for law in observation.uncertain)
        sds = np.append(
            np.repeat([effect.sd for effect in self.chain.effects], self.sizes), np.ones(self.ranges)
        )
        design, matrix = map(Sparse.of, self.chain.flattened())
        self.data = Reported(
            series, design, matrix, sds, counts.astype(float), (last - first + 1).astype(float)
        )
        starts = np.concatenate([(stage.design != 0).toarray().argmax(axis=0) for stage in self.chain.stages])
        self.first_days = np.concatenate([np.arange(self.days), starts - 0.25, [-np.inf] * self.ranges])
        reach = max(law.mean + 3 * law.sd for data in parts for law in (data.generation_interval, data.delay))
        self.sweep_cost = 200 + max(6, 0.45 * reach) * self.days

    def held_dispersion(self) -> float:
        return NOISE_DISPERSION if self.prior.dispersion_prior else self.prior.fixed_dispersion

    def _at_shares(self, shares: Floats) -> Reported:
        return self.data._replace(series=self.data.series._replace(shares=shares[self.places]))

    def start(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        u, scales = super().start(rng)
        self.data = self._at_shares(self.shares)
        return np.concatenate([u, self.observation.rough_log_cases(), np.zeros(len(self.data.sds))]), scales

    def refresh(self, rng: np.random.Generator, u: Floats, scales: Floats) -> Floats | None:
        """Offer each uncertain share a draw from its prior. It only enters the noise of the true cases."""
        if not len(self.betas):
            return None
        point = self.log_m(u), u[self.size :], scales, True, np.zeros(self.days), np.zeros(len(u))
        current = log_likelihood(self.data, *point)
        for place in np.arange(len(self.betas)).repeat(_SHARE_MOVES):
            shares = self.shares.copy()
            shares[place] = max(rng.beta(*self.betas[place]), 1e-9)
            if (
                proposed := log_likelihood(data := self._at_shares(shares), *point)
            ) - current > -rng.standard_exponential():
                self.shares, self.data, current = shares, data, proposed
        return scales

    def _effects(self, own: Floats) -> dict[str, Floats]:
        found, start = {}, self.days
        for effect, size in zip(self.chain.effects, self.sizes, strict=True):
            free = own[..., start : (start := start + size)].reshape(*own.shape[:-1], -1, effect.size)
            found[effect.name] = free - free.sum(axis=-1, keepdims=True) * (effect.zero_sum / effect.size)
        return found

    def _whitened(self, own: Floats) -> dict[str, Floats]:
        start = own.shape[-1] - self.ranges
        return {
            law.whitened: own[..., start : (start := start + len(law.uncertain))]
            for law in self.observation.uncertain
        }

    def _log_slopes(
        self, which: int, log_m: Floats, own: Floats, least: Any
    ) -> tuple[Floats, sparse.csr_array]:
        """One result of `passed_on`, plus `least`; and the Jacobian of its log in log m and `own`."""
        series, cases, days = self.data.series, np.exp(own[: self.days]), np.arange(self.days)
        found = passed_on(series, log_m, own)[which]
        law = (self.observation.parts[0].generation_interval, self.observation.parts[0].delay)[which]
        z = self._whitened(own).get(law.whitened, np.zeros(0))
        lags = lag_matrix(mixed((series.intervals, series.delays)[which], z)[0], np.diff(series.starts))
        earlier = (found - lags @ (cases + (which == 0) * series.imports)).clip(min=0)

        def slope(*point: Floats) -> Floats:
            return (passed_on(series, *point)[which] - found) / _NUDGE

        def on_first_days(values: Floats) -> sparse.csr_array:
            return sparse.csr_array((values, (days, self.firsts)), shape=lags.shape)

        by_log_m = slope(log_m + _NUDGE, own)
        by_z = [
            slope(log_m, own + _NUDGE * (np.arange(len(own), 0, -1) == j)) for j in range(self.ranges, 0, -1)
        ]
        columns = [
            on_first_days(by_log_m * (abs(by_log_m) > _SLIGHT * (found + least))),
            lags @ sparse.diags(cases) + on_first_days(earlier),
            sparse.csr_array((self.days, sum(self.sizes))),
            sparse.csr_array(np.reshape(by_z, (-1, self.days)).T),
        ]
        return found + least, sparse.csr_array(sparse.diags(1 / (found + least)) @ sparse.hstack(columns))

    def data_rows(self, log_m: Floats, own: Floats) -> Rows:
        normals, width = len(own) - self.days, self.days + len(own)
        priors = sparse.csr_array(sparse.eye(normals, width, 2 * self.days))
        dated, slopes = self._log_slopes(1, log_m, own, 0.0)
        means, jacobian = self.chain.linearised(dated, {k: v.ravel() for k, v in self._effects(own).items()})
        jacobian = sparse.diags(1 / means) @ jacobian @ sparse.vstack([slopes, priors[: sum(self.sizes)]])
        return Rows.stacked(
            self._renewal_rows(log_m, own),
            Rows(priors, own[self.days :], Variances.of(normals, fixed=self.data.sds**2)),
            Rows(
                _shortened(jacobian, self.days),
                1 - self.data.counts / means,
                Variances.of(len(means), fixed=1 / means, weight=1 / self.data.lengths, scale=REPORT_NOISE),
            ),
        )

    def _renewal_rows(self, log_m: Floats, own: Floats) -> Rows:
        series, m, x, width = self.data.series, np.exp(log_m), own[: self.days], self.days + len(own)
        pressure, slopes = self._log_slopes(0, log_m, own, BACKGROUND / m)
        expected, later = m * pressure, np.arange(self.days) != self.firsts
        slopes = _shortened(slopes, self.days) + sparse.diags(1 - BACKGROUND / expected, shape=slopes.shape)
        jacobian = sparse.csr_array(
            sparse.eye(self.days, width, self.days) - sparse.diags(later * 1.0) @ slopes
        )
        jacobian.eliminate_zeros()
        true = expected / np.repeat(series.shares, np.diff(series.starts))
        variances = Variances.of(
            self.days,
            fixed=~later * FIRST_LOG_CASES[1] ** 2,
            weight=later,
            least_precision=1 / MOST_CHANCE,
            cases=np.where(later, true, np.inf),
            m=m,
        )
        centre = np.log(expected) - log_variance(true, m, self.held_dispersion(), 0.0) / 2
        return Rows(jacobian, x - np.where(later, centre, FIRST_LOG_CASES[0]), variances)

    def values(self, rng: np.random.Generator, u: Floats, scales: Floats) -> dict[str, Any]:
        own = u[..., self.size :]
        noises = {name: np.exp(scales[..., place]) for name, place in _NOISE_PLACES.items()}
        hidden = {"log_cases": own[..., : self.days]} | self._effects(own) | self._whitened(own)
        return super().values(rng, u, scales) | hidden | noises

    def implied(self, draws: dict[str, Any]) -> dict[str, Any]:
        return self.observation.implied(np, draws, self.observation.day_shares(draws))


def _shortened(slopes: Any, days: int) -> sparse.csr_array:
    """Move each row's first slopes in the log cases, as far as they are slight, to the next, to narrow the band."""
    slopes = sparse.csr_array(slopes)
    rows = sparse.csr_array(slopes[:, days : 2 * days])
    rows.eliminate_zeros()
    rows.sum_duplicates()
    lengths, running = np.diff(rows.indptr), np.cumsum(rows.data)
    within = running - np.repeat(np.append(0, running)[rows.indptr[:-1]], lengths)
    rows.data = np.where(within < _SLIGHT, 0, np.where(within - rows.data < _SLIGHT, within, rows.data))
    joined = sparse.csr_array(sparse.hstack([slopes[:, :days], rows, slopes[:, 2 * days :]]))
    joined.eliminate_zeros()
    return joined
