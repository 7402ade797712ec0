"""The posterior of `ReportedDays`. `u` holds the nodes, the log cases of each day, and the weekday effects."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.reports import WEEK
from gwbayes.inference.sampling.daily.levels import Levels, log_prior
from gwbayes.inference.sampling.daily.scales import DISPERSION, SD, Variances
from gwbayes.inference.sampling.daily.target import Rows, Target
from gwbayes.models.compiled import compiled
from gwbayes.models.record import Record
from gwbayes.models.views.daily import reported
from gwbayes.models.views.daily.reported import FIRST_LOG_CASES, NOISES, ReportedDays, log_variance

DAILY_NOISE, REPORT_NOISE = 2, 3
_SLIGHT = 0.002  # The guide moves this share of a day's pressure from its longest lags to a shorter one.
_PASSED_ON = 0.3
_SHARE_MOVES = 4


class Series(NamedTuple):
    """The data as the kernels see them. `starts` ends with the number of days."""

    starts: Ints
    intervals: Floats
    means: Floats
    spreads: Floats
    imports: Floats
    weekdays: Ints
    has_weekdays: Floats
    first: Ints
    last: Ints
    counts: Floats
    background: float
    most_chance: float
    weekday_sd: float
    shares: Floats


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
    series: Series, levels: Levels, u: Floats, cases: Floats, scales: Floats, gradient: Floats
) -> float:
    """The density of the true cases given m. It adds to `gradient`."""
    nodes, days = len(levels.parent), len(cases)
    x, x_gradient = u[nodes : nodes + days], gradient[nodes : nodes + days]
    m, children, earlier, slopes = expectations(series, u[levels.of_day], cases)
    total, pressure_gradient = 0.0, np.zeros(days)
    daily, unevenness = np.exp(2 * scales[DAILY_NOISE]), np.exp(-scales[DISPERSION])
    for i, chances in enumerate(series.intervals):
        start, stop = series.starts[i], series.starts[i + 1]
        total -= 0.5 * ((x[start] - FIRST_LOG_CASES[0]) / FIRST_LOG_CASES[1]) ** 2
        x_gradient[start] -= (x[start] - FIRST_LOG_CASES[0]) / FIRST_LOG_CASES[1] ** 2
        for t in range(start + 1, stop):
            expected, burst = children[t] + series.background, 1 + m[t] * unevenness
            chance = 1 / (expected / (series.shares[i] * burst) + 1 / series.most_chance)
            variance = daily + chance
            pull = (np.log(expected) - variance / 2 - x[t]) / variance
            total -= 0.5 * (pull**2 * variance + np.log(variance))
            by_variance = 0.5 * (pull + pull**2 - 1 / variance) * chance**2 / (series.shares[i] * burst)
            by_expected = -pull / expected - by_variance
            x_gradient[t] += pull
            gradient[levels.of_day[t]] += by_expected * children[t] + by_variance * expected * (1 - 1 / burst)
            gradient[levels.of_day[start]] += by_expected * slopes[t]
            x_gradient[start] += by_expected * earlier[t]
            pressure_gradient[t] = by_expected * m[t]
        by_parents = np.zeros(stop - start)
        for lag in range(1, min(len(chances), stop - start)):
            later = pressure_gradient[start + lag : stop]
            for day in range(len(later)):
                by_parents[day] += chances[lag] * later[day]
        for day in range(stop - start):
            x_gradient[start + day] += by_parents[day] * cases[start + day]
    return total


@compiled
def _log_reports(
    series: Series, nodes: int, u: Floats, cases: Floats, scales: Floats, gradient: Floats
) -> float:
    """The weekday effects, and the reports given the true cases. It adds to `gradient`."""
    free, free_gradient = u[nodes + len(cases) :], gradient[nodes + len(cases) :]
    factors, by_effect, total = np.empty(len(free)), np.zeros(len(free)), 0.0
    for j in range(len(free)):
        factors[j] = np.exp(free[j] - free[j - j % WEEK : j - j % WEEK + WEEK].mean())
        total -= 0.5 * (free[j] / series.weekday_sd) ** 2
    seen, precision = cases.copy(), np.exp(-2 * scales[REPORT_NOISE])
    usual = math.lgamma(precision)
    for report, count in enumerate(series.counts):
        first, stop, mean = series.first[report], series.last[report] + 1, 0.0
        for t in range(first, stop):
            seen[t] *= factors[series.weekdays[t]] if series.has_weekdays[t] else 1.0
            mean += seen[t]
        size = precision * (stop - first)
        total += math.lgamma(count + size) - (usual if stop - first == 1 else math.lgamma(size))
        total -= size * np.log1p(mean / size) + (count * np.log1p(size / mean) if count else 0.0)
        slope = size * (count / mean - 1) / (size + mean)
        for t in range(first, stop):
            gradient[nodes + t] += slope * seen[t]
            by_effect[series.weekdays[t]] += slope * seen[t] * series.has_weekdays[t]
    for j in range(len(free)):
        week = by_effect[j - j % WEEK : j - j % WEEK + WEEK]
        free_gradient[j] += by_effect[j] - week.mean() - free[j] / series.weekday_sd**2
    return total


@compiled
def log_density(series: Series, levels: Levels, u: Floats, scales: Floats) -> tuple[float, Floats]:
    """And its gradient in `u`."""
    nodes, gradient = len(levels.parent), np.zeros(len(u))
    cases = np.exp(u[nodes : nodes + series.starts[-1]])
    total = log_prior(levels, u, np.exp(scales[SD]), gradient)
    total += _log_renewal(series, levels, u, cases, scales, gradient)
    return total + _log_reports(series, nodes, u, cases, scales, gradient), gradient


class ReportedTarget(Target):
    """The seven weekday effects of a series are free in `u`, and their mean is taken off."""

    def __init__(self, record: Record, view: ReportedDays) -> None:
        super().__init__(record, view, list(NOISES.values()))
        intervals, (first, last, counts) = [data.generation_interval for data in view.parts], view.reports
        starts = view.starts
        self.data = Series(
            starts,
            view.intervals,
            np.array([interval.mean for interval in intervals]),
            np.array([reported.spread(interval) for interval in intervals]),
            view.joined("daily_imports"),
            view.weekdays,
            view.has_weekdays,
            first,
            last,
            counts.astype(float),
            reported.BACKGROUND,
            reported.MOST_CHANCE,
            reported.WEEKDAY_SD,
            self.shares[self.places],
        )
        self.days, self.lags, self.cover = view.days, view.lag_matrix(), view.cover_matrix()
        turns = [self.levels.last_day + 0.5, np.arange(self.days), np.repeat(starts[1:] - 0.25, WEEK)]
        self.order = np.argsort(np.concatenate(turns), kind="stable")
        self.sweep_cost = 200 + 6 * self.days
        # A day's own noise is passed on to its children, so it counts for more than a report's.
        levels = view.rough_log_cases()
        typical = levels[levels >= min(levels.max(), 0)].mean()
        noises = [
            (DISPERSION, -1, _PASSED_ON - typical + math.log(self.shares.mean())),
            (DAILY_NOISE, 2, _PASSED_ON),
            (REPORT_NOISE, 2, 0.0),
        ]
        self.noises = np.array([noise for noise in noises if noise[0] in self.free])

    def start(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        levels, scales = super().start(rng)
        self.data = self.data._replace(shares=self.shares[self.places])
        noises = [math.log(median) + sd * rng.uniform(-0.5, 1) for median, sd in NOISES.values()]
        weekdays = np.zeros(WEEK * len(self.view.parts))
        return np.concatenate([levels, self.view.rough_log_cases(), weekdays]), np.append(scales, noises)

    def refresh(self, rng: np.random.Generator, u: Floats, scales: Floats) -> Floats | None:
        """Offer each uncertain share a draw from its prior. It only enters the noise of the true cases."""
        if not len(self.betas):
            return None
        height = log_density(self.data, self.levels, u, scales)[0]
        for place in np.arange(len(self.betas)).repeat(_SHARE_MOVES):
            shares = self.shares.copy()
            shares[place] = max(rng.beta(*self.betas[place]), 1e-9)
            data = self.data._replace(shares=shares[self.places])
            if (
                proposed := log_density(data, self.levels, u, scales)[0]
            ) - height > -rng.standard_exponential():
                self.shares, self.data, height = shares, data, proposed
        return scales

    def _effects(self, u: Floats) -> Floats:
        free = u[self.nodes + self.days :].reshape(-1, WEEK)
        return free - free.sum(axis=1, keepdims=True) / WEEK

    def data_rows(self, u: Floats) -> Rows:
        x, free = np.split(u[self.nodes :], [self.days])
        renewal = self._renewal_rows(u, x)
        renewal.jacobian.resize(self.days, len(u))
        own = Variances.of(len(free), fixed=self.data.weekday_sd**2)
        weekdays = Rows(sparse.eye(len(free), len(u), len(u) - len(free)), free, own)
        return Rows.stacked(renewal, weekdays, self._report_rows(u, x))

    def _renewal_rows(self, u: Floats, x: Floats) -> Rows:
        series, of_day, days = self.data, self.levels.of_day, np.arange(self.days)
        m, children, earlier, slopes = expectations(series, u[of_day], np.exp(x))
        expected, firsts = children + series.background, np.repeat(series.starts[:-1], np.diff(series.starts))
        shares = sparse.diags(m / expected) @ self.lags @ sparse.diags(np.exp(x))
        shares += sparse.csr_array((earlier / expected, (days, firsts)), shape=shares.shape)
        by_level = sparse.csr_array(
            (
                np.append(children, slopes) / np.tile(expected, 2),
                (np.tile(days, 2), np.append(of_day, of_day[firsts])),
            ),
            shape=(self.days, self.nodes),
        )
        by_level.data[abs(by_level.data) < _SLIGHT] = 0
        jacobian = sparse.csr_array(
            sparse.hstack([-by_level, sparse.identity(self.days) - _shortened(shares)])
        )
        jacobian.eliminate_zeros()

        later, true = days != firsts, expected / np.repeat(series.shares, np.diff(series.starts))
        variances = Variances.of(
            self.days,
            fixed=~later * FIRST_LOG_CASES[1] ** 2,
            weight=later,
            scale=DAILY_NOISE,
            least_precision=1 / series.most_chance,
            cases=np.where(later, true, np.inf),
            m=m,
        )
        centre = np.log(expected) - log_variance(true, m, 1.0, 0.0) / 2
        return Rows(jacobian, x - np.where(days == firsts, FIRST_LOG_CASES[0], centre), variances)

    def _report_rows(self, u: Floats, x: Floats) -> Rows:
        series, weeks = self.data, len(self.view.parts)
        seen = np.exp(x + self._effects(u).ravel()[series.weekdays] * series.has_weekdays)
        means, lengths = self.cover @ seen, series.last - series.first + 1.0
        shares = sparse.diags(1 / means) @ self.cover @ sparse.diags(seen)
        on_weekday = sparse.csr_array(
            (series.has_weekdays, (np.arange(self.days), series.weekdays)), shape=(self.days, WEEK * weeks)
        )
        centred = sparse.kron(sparse.identity(weeks), np.eye(WEEK) - 1 / WEEK)
        blocks = [sparse.csr_array((len(means), self.nodes)), shares, shares @ on_weekday @ centred]
        return Rows(
            sparse.hstack(blocks),
            1 - series.counts / means,
            Variances.of(len(means), fixed=1 / means, weight=1 / lengths, scale=REPORT_NOISE),
        )

    def values(self, rng: np.random.Generator, u: Floats, scales: Floats) -> dict[str, Any]:
        own = {"log_cases": u[self.nodes : self.nodes + self.days], "weekday_effect": self._effects(u)}
        if self.view.misses:
            shares = np.repeat(self.data.shares, np.diff(self.data.starts))
            own["true_cases"] = (np.exp(own["log_cases"]) + self.data.imports) / shares
        return (
            super().values(rng, u, scales)
            | own
            | dict(zip(NOISES, np.exp(scales[DAILY_NOISE:]), strict=True))
        )


def _shortened(shares: Any) -> sparse.csr_array:
    """Move the first entries of each row, as far as they are slight, to the next. The band is then narrow."""
    rows = sparse.csr_array(shares)
    rows.eliminate_zeros()
    rows.sum_duplicates()
    lengths, running = np.diff(rows.indptr), np.cumsum(rows.data)
    within = running - np.repeat(np.append(0, running)[rows.indptr[:-1]], lengths)
    rows.data = np.where(within < _SLIGHT, 0, np.where(within - rows.data < _SLIGHT, within, rows.data))
    return rows
