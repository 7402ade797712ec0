"""The posterior of `ReportedDays`. After the predictor, `u` holds the log cases of each day and the links' effects."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.latent_gaussian.scales import DAILY_NOISE, DISPERSION, REPORT_NOISE, SDS, Variances
from gwbayes.inference.latent_gaussian.target import Rows, Target
from gwbayes.inference.mcmc.predictor import Sparse, add_row, row_times
from gwbayes.models.compiled import compiled
from gwbayes.models.observation.daily.reported import (
    BACKGROUND,
    FIRST_LOG_CASES,
    MOST_CHANCE,
    NOISES,
    ReportedDays,
    log_variance,
    spread,
)
from gwbayes.models.record import Record

_SLIGHT = 0.002  # The approximation moves this share of a day's pressure from long lags to a shorter one.
_PASSED_ON = 0.3
_SHARE_MOVES = 4


class Series(NamedTuple):
    """The renewal processes as the kernels take them. `starts` ends with the number of days."""

    starts: Ints
    intervals: Floats
    means: Floats
    spreads: Floats
    imports: Floats
    shares: Floats


class Reported(NamedTuple):
    """The processes, the observation chain as `Chain.flattened` gives it, and the count and the days of each report."""

    series: Series
    design: Sparse
    matrix: Sparse
    effect_sds: Floats
    counts: Floats
    lengths: Floats


@compiled
def expectations(series: Series, log_m: Floats, cases: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """For each day: m; the children expected; those of the cases before the first row; and their slope in its log m."""
    m, parents = np.exp(log_m), cases + series.imports
    children, earlier, slopes = np.zeros(len(m)), np.zeros(len(m)), np.zeros(len(m))
    for i, chances in enumerate(series.intervals):
        start, stop = series.starts[i], series.starts[i + 1]
        power = np.exp(series.spreads[i] * log_m[start])
        decay, tail, slope = np.exp((1 - power) / (series.means[i] * series.spreads[i])), 0.0, 0.0
        for day in range(len(chances) - 2, 0, -1):
            tail = decay * (chances[day + 1] + tail)
            slope = decay * slope - tail
            if start + day < stop:
                earlier[start + day] = tail * cases[start] * m[start + day]
                slopes[start + day] = slope * cases[start] * m[start + day] * power / series.means[i]
        for lag in range(1, min(len(chances), stop - start)):
            later, sooner = children[start + lag : stop], parents[start : stop - lag]
            for day in range(len(later)):
                later[day] += chances[lag] * sooner[day]
    return m, m * children + earlier, earlier, slopes


@compiled
def _log_renewal(
    series: Series,
    log_m: Floats,
    x: Floats,
    cases: Floats,
    scales: Floats,
    valued: bool,
    by_log_m: Floats,
    by_x: Floats,
) -> float:
    """The log density of the log cases `x` given m. It adds to both gradients."""
    days, (m, children, earlier, slopes) = len(cases), expectations(series, log_m, cases)
    total, pressure_gradient = 0.0, np.zeros(days)
    daily, unevenness = np.exp(2 * scales[DAILY_NOISE]), np.exp(-scales[DISPERSION])
    for i, chances in enumerate(series.intervals):
        start, stop = series.starts[i], series.starts[i + 1]
        total -= 0.5 * ((x[start] - FIRST_LOG_CASES[0]) / FIRST_LOG_CASES[1]) ** 2
        by_x[start] -= (x[start] - FIRST_LOG_CASES[0]) / FIRST_LOG_CASES[1] ** 2
        for t in range(start + 1, stop):
            expected, burst = children[t] + BACKGROUND, 1 + m[t] * unevenness
            chance = 1 / (expected / (series.shares[i] * burst) + 1 / MOST_CHANCE)
            variance = daily + chance
            pull = (np.log(expected) - variance / 2 - x[t]) / variance
            total -= 0.5 * (pull**2 * variance + np.log(variance)) if valued else 0.0
            by_variance = 0.5 * (pull + pull**2 - 1 / variance) * chance**2 / (series.shares[i] * burst)
            by_expected = -pull / expected - by_variance
            by_x[t] += pull
            by_log_m[t] += by_expected * children[t] + by_variance * expected * (1 - 1 / burst)
            by_log_m[start] += by_expected * slopes[t]
            by_x[start] += by_expected * earlier[t]
            pressure_gradient[t] = by_expected * m[t]
        by_parents = np.zeros(stop - start)
        for lag in range(1, min(len(chances), stop - start)):
            later = pressure_gradient[start + lag : stop]
            for day in range(len(later)):
                by_parents[day] += chances[lag] * later[day]
        for day in range(stop - start):
            by_x[start + day] += by_parents[day] * cases[start + day]
    return total


@compiled
def _log_reports(
    data: Reported, cases: Floats, effects: Floats, noise: float, valued: bool, by_own: Floats
) -> float:
    """The log density of the effects, and of the reports given the cases. It adds to the gradient in both.

    It runs forward through the observation chain for the means, and then backward for the gradient.
    """
    _, design, matrix, sds, counts, lengths = data
    days, inner, total = len(cases), len(design.ends) - 1, 0.0
    flow, factors, by_flow, by_effects = np.empty(inner), np.empty(inner), np.zeros(inner), by_own[days:]
    for j, effect in enumerate(effects):
        total, by_effects[j] = total - 0.5 * (effect / sds[j]) ** 2, by_effects[j] - effect / sds[j] ** 2
    for i in range(inner):
        factors[i] = np.exp(row_times(design, i, effects))
        flow[i] = factors[i] * (cases[i] if i < days else row_times(matrix, i - days, flow))
    precision = noise**-2.0
    usual = math.lgamma(precision)
    for report, count in enumerate(counts):
        mean, size = row_times(matrix, inner - days + report, flow), precision * lengths[report]
        if valued:
            total += math.lgamma(count + size) - (usual if size == precision else math.lgamma(size))
            total -= size * np.log1p(mean / size) + (count * np.log1p(size / mean) if count else 0.0)
        add_row(matrix, inner - days + report, size * (count / mean - 1) / (size + mean), by_flow)
    for i in range(inner - 1, -1, -1):
        add_row(design, i, by_flow[i] * flow[i], by_effects)
        if i < days:
            by_own[i] += by_flow[i] * flow[i]
        else:
            add_row(matrix, i - days, by_flow[i] * factors[i], by_flow)
    return total


@compiled
def log_likelihood(
    data: Reported, log_m: Floats, own: Floats, scales: Floats, valued: bool, by_log_m: Floats, by_own: Floats
) -> float:
    """The log density of the cases, the effects and the reports, as `moves.log_likelihood` describes it."""
    x = own[: len(log_m)]
    cases = np.exp(x)
    total = _log_renewal(data.series, log_m, x, cases, scales, valued, by_log_m, by_own)
    return total + _log_reports(data, cases, own[len(x) :], np.exp(scales[REPORT_NOISE]), valued, by_own)


class ReportedTarget(Target):
    """An effect that sums to 0 is free in `u`, and its mean is taken off."""

    def __init__(self, record: Record, observation: ReportedDays) -> None:
        super().__init__(record, observation, list(NOISES.values()))
        intervals = [data.generation_interval for data in observation.parts]
        first, last, counts = observation.reports
        means, spreads = np.array([(one.mean, spread(one)) for one in intervals]).T.copy()
        series = Series(
            observation.starts,
            observation.intervals,
            means,
            spreads,
            observation.joined("daily_imports"),
            self.shares[self.places],
        )
        self.days, self.lags, self.chain = observation.days, observation.lag_matrix(), observation.chain
        self.sizes = [effect.size * len(observation.parts) for effect in self.chain.effects]
        sds = np.repeat([effect.sd for effect in self.chain.effects], self.sizes).astype(float)
        design, matrix = map(Sparse.of, self.chain.flattened())
        self.data = Reported(series, design, matrix, sds, counts.astype(float), (last - first + 1).astype(float))
        ends = [np.repeat(observation.starts[1:] - 0.75, effect.size) for effect in self.chain.effects]
        self.last_days, self.sweep_cost = np.concatenate([np.arange(self.days), *ends]), 200 + 6 * self.days
        # A day's own noise is passed on to its children, so it counts for more than a report's.
        levels = observation.rough_log_cases()
        typical = levels[levels >= min(levels.max(), 0)].mean()
        noises = [
            (DISPERSION, -1, _PASSED_ON - typical + math.log(self.shares.mean())),
            (DAILY_NOISE, 2, _PASSED_ON),
            (REPORT_NOISE, 2, 0.0),
        ]
        self.noises = np.array([noise for noise in noises if noise[0] in self.free])

    def _at_shares(self, shares: Floats) -> Reported:
        return self.data._replace(series=self.data.series._replace(shares=shares[self.places]))

    def start(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        u, scales = super().start(rng)
        self.data = self._at_shares(self.shares)
        return np.concatenate([u, self.observation.rough_log_cases(), np.zeros(sum(self.sizes))]), scales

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
            free = own[start : (start := start + size)].reshape(-1, effect.size)
            found[effect.name] = free - free.sum(axis=1, keepdims=True) * (effect.zero_sum / effect.size)
        return found

    def data_rows(self, log_m: Floats, own: Floats) -> Rows:
        x, effects, width = own[: self.days], own[self.days :], self.days + len(own)
        renewal = self._renewal_rows(log_m, x)
        variances = Variances.of(len(effects), fixed=self.data.effect_sds**2)
        renewal.jacobian.resize(self.days, width)
        means, jacobian = self.chain.linearised(
            np.exp(x), {k: v.ravel() for k, v in self._effects(own).items()}
        )
        reports = Rows(
            sparse.hstack(
                [
                    sparse.csr_array((len(means), self.days)),
                    _shortened(sparse.diags(1 / means) @ jacobian, self.days),
                ]
            ),
            1 - self.data.counts / means,
            Variances.of(len(means), fixed=1 / means, weight=1 / self.data.lengths, scale=REPORT_NOISE),
        )
        return Rows.stacked(
            renewal, Rows(sparse.eye(len(effects), width, 2 * self.days), effects, variances), reports
        )

    def _renewal_rows(self, log_m: Floats, x: Floats) -> Rows:
        series, days = self.data.series, np.arange(self.days)
        m, children, earlier, slopes = expectations(series, log_m, np.exp(x))
        expected, firsts = children + BACKGROUND, np.repeat(series.starts[:-1], np.diff(series.starts))
        shares = sparse.diags(m / expected) @ self.lags @ sparse.diags(np.exp(x))
        shares += sparse.csr_array((earlier / expected, (days, firsts)), shape=shares.shape)
        by_log_m = sparse.csr_array(
            sparse.diags(children / expected)
            + sparse.csr_array((slopes / expected, (days, firsts)), shape=shares.shape)
        )
        by_log_m.data[abs(by_log_m.data) < _SLIGHT] = 0
        jacobian = sparse.csr_array(
            sparse.hstack([-by_log_m, sparse.identity(self.days) - _shortened(shares, self.days)])
        )
        jacobian.eliminate_zeros()
        later, true = days != firsts, expected / np.repeat(series.shares, np.diff(series.starts))
        variances = Variances.of(
            self.days,
            fixed=~later * FIRST_LOG_CASES[1] ** 2,
            weight=later,
            least_precision=1 / MOST_CHANCE,
            cases=np.where(later, true, np.inf),
            m=m,
        )
        centre = np.log(expected) - log_variance(true, m, 1.0, 0.0) / 2
        return Rows(jacobian, x - np.where(later, centre, FIRST_LOG_CASES[0]), variances)

    def values(self, rng: np.random.Generator, u: Floats, scales: Floats) -> dict[str, Any]:
        own, noises = u[self.size :], dict(zip(NOISES, np.exp(scales[DAILY_NOISE:SDS]), strict=True))
        return super().values(rng, u, scales) | {"log_cases": own[: self.days]} | self._effects(own) | noises

    def implied(self, draws: dict[str, Any]) -> dict[str, Any]:
        return self.observation.true_cases(np.exp(draws["log_cases"]), self.observation.day_shares(draws))


def _shortened(shares: Any, days: int) -> sparse.csr_array:
    """Move each row's first entries among the `days`, as far as they are slight, to the next, to narrow the band."""
    rows = sparse.csr_array(sparse.csr_array(shares)[:, :days])
    rows.eliminate_zeros()
    rows.sum_duplicates()
    lengths, running = np.diff(rows.indptr), np.cumsum(rows.data)
    within = running - np.repeat(np.append(0, running)[rows.indptr[:-1]], lengths)
    rows.data = np.where(within < _SLIGHT, 0, np.where(within - rows.data < _SLIGHT, within, rows.data))
    rows.eliminate_zeros()
    return sparse.csr_array(sparse.hstack([rows, sparse.csr_array(shares)[:, days:]]))
