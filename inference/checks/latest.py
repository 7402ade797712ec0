"""Whether the latest reports are plausible, given the earlier ones.

The weeks before a cut give m (Cori et al. 2013), the weekday effects and the noise. With those the renewal equation
predicts the reports after the cut, and they are set against quasi-Poisson limits, as in Farrington et al. (1996).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.daily.reports import WEEK

_BASELINE_WEEKS = 5
# The sd of a week's change in log m is taken from the baseline, within these limits.
_LEAST_DRIFT = 0.04
_MOST_DRIFT = 0.15
_SURPRISING = 0.002  # The p-value that puts the last reports in doubt.
_ODD = 0.02  # The p-value that then puts those just before them in doubt too.
_LOOK_BACK = 3  # So many reports at a time.
_MATERIAL = 0.07  # The least difference in log m that is worth a warning.
_LEAST_ZEROS = 3  # Fewer zeros after the last report are not tested.


class Latest(NamedTuple):
    """The first of the days that break with the rest; and m just before it, and from it on."""

    first: int
    m_before: float
    m_during: float


class _Reports(NamedTuple):
    """The local cases from each `first` day to each `last`, and the infection pressure on those days."""

    first: Ints
    last: Ints
    counts: Ints
    pressure: Floats

    def between(self, start: int, stop: int) -> "_Reports":
        """Return the reports at the positions from `start` to before `stop`."""
        return _Reports._make(field[start:stop] for field in self)

    def m(self, start: int, stop: int) -> float:
        """Return m over the reports that end from day `start` to before day `stop`."""
        chosen = (start <= self.last) & (self.last < stop)
        return float(self.counts[chosen].sum() / max(self.pressure[chosen].sum(), 0.5))


class _Counts(NamedTuple):
    """The local cases from each `first` day to each `last`, and the share of them that is in the data yet."""

    first: Ints
    last: Ints
    counts: Ints
    shares: Floats


def doubtful_latest(data: Incidence, m: float) -> Latest | None:
    """Return the latest days, if they break with the rest, and the fitted present `m` is not what both parts give."""
    reports = _reports(data)
    cut = _first_doubtful_report(reports, data.days)
    if cut is None:
        return None
    first = int(reports.first[cut])
    window = WEEK * math.ceil(data.generation_interval.mean / WEEK)
    m_before = reports.m(reports.last[cut - 1] + 1 - window, first)
    m_last_week = reports.m(data.days - WEEK, data.days)
    ratios_to_fit = (np.array([m_before, m_last_week]) + 0.01) / (m + 0.01)
    if np.abs(np.log(ratios_to_fit)).max() < _MATERIAL:
        return None
    return Latest(first, m_before, m_during=reports.m(first, data.days))


def _first_doubtful_report(reports: _Reports, days: int) -> int | None:
    """Return the position of the first report that breaks with those before it; None if the latest are plausible."""
    end = len(reports.counts)
    cuts = np.flatnonzero(reports.last >= days - WEEK).tolist()
    first_of_last_zeros = len(np.trim_zeros(reports.counts, "b"))
    if first_of_last_zeros < end:
        cuts.append(first_of_last_zeros)
    if not cuts:
        return None
    p_value, cut = _most_surprising(reports, cuts, end)
    if p_value > _SURPRISING:
        return None
    # Reports thin out gradually, and a catch-up follows low days, so the break may have begun a little earlier.
    while reports.first[cut] > days - WEEK and cut > _LOOK_BACK:
        p_value, earlier = _most_surprising(reports, list(range(cut - _LOOK_BACK, cut)), cut)
        if p_value > _ODD:
            break
        cut = earlier
    return cut


def _most_surprising(reports: _Reports, cuts: list[int], end: int) -> tuple[float, int]:
    """Return the least p-value of the reports from any of `cuts` up to `end`, and the cut that has it."""
    return min((_p_value(reports, cut, end), cut) for cut in cuts)


def _reports(data: Incidence) -> _Reports:
    """Return the reports with the infection pressure on each.

    The first days are left out, until most of the generation interval lies within the series.
    """
    first, last, counts, shares = _counts(data)
    cases_a_day = counts / shares / (last - first + 1)
    edges = np.column_stack([first, last]).ravel()
    local = np.interp(np.arange(data.days), edges, np.repeat(cases_a_day, 2))
    cases_and_ones = np.stack([local + data.daily_imports, np.ones(data.days)])
    daily_pressure, covered = data.generation_interval.pressure(cases_and_ones)
    pressure_before = np.append(0, np.cumsum(daily_pressure / np.maximum(covered, 0.5)))
    pressure = (pressure_before[last + 1] - pressure_before[first]) * shares + 0.01
    kept = covered[first] > 0.5
    return _Reports(first[kept], last[kept], counts[kept], pressure[kept])


def _counts(data: Incidence) -> _Counts:
    """Return the reports in the likelihood, and any zeros after them, which it leaves out if they follow busy days."""
    days = np.arange(data.days)
    if data.exact:
        return _Counts(days, days, data.counts - data.imports, np.ones(data.days))
    first, last, counts, closed_weekdays, _ = data.reports
    is_open = ~np.isin(days % WEEK, closed_weekdays)
    is_empty = (data.daily_counts == 0) & (data.daily_completeness == 1)
    zero_days = days[(days > last[-1]) & is_open & is_empty]
    if len(zero_days) < _LEAST_ZEROS:
        return _Counts(first, last, counts, data.report_shares)
    return _Counts(
        first=np.append(first, zero_days),
        last=np.append(last, zero_days),
        counts=np.append(counts, np.zeros_like(zero_days)),
        shares=np.append(data.report_shares, np.ones(len(zero_days))),
    )


def _p_value(reports: _Reports, cut: int, end: int) -> float:
    """Return the two-sided p-value of the total of the reports from `cut` up to `end`, under a negative binomial.

    It is 1 if less than a week comes before them.
    """
    if cut < 2 or reports.last[cut - 1] - reports.last[0] < WEEK - 1:
        return 1.0
    baseline_begins = reports.last[cut - 1] - _BASELINE_WEEKS * WEEK + 1
    start = min(int(np.searchsorted(reports.last, baseline_begins)), cut - 2)
    mean, variance = _predicted(reports.between(start, end), known=cut - start)
    size = mean**2 / (variance - mean)
    seen = reports.counts[cut:end].sum()
    at_most = special.betainc(size, seen + 1, size / (size + mean))
    at_least = special.betainc(seen, size, mean / (size + mean)) if seen else 1
    return float(2 * min(at_most, at_least))


def _predicted(reports: _Reports, known: int) -> tuple[float, float]:
    """Return the mean and variance of the total of the reports after the first `known`, if m stays as it last was."""
    counts = reports.counts[:known]
    days_ago = reports.last[known - 1] - reports.last[:known]
    _, weeks_ago = np.unique(days_ago // WEEK, return_inverse=True)
    weeks = weeks_ago.max() + 1

    exposure = reports.pressure
    freedom = known - weeks
    by_weekday = freedom > 2 * WEEK
    if by_weekday:
        exposure = exposure * _weekday_effects(reports, weeks_ago)
        freedom -= WEEK - 1

    weekly_m = _ratios(counts, exposure[:known], weeks_ago)
    weekly_cases = np.bincount(weeks_ago, counts).astype(float) + 0.5
    fitted = weekly_m[weeks_ago] * exposure[:known]
    pearson = np.sum((counts - fitted) ** 2 / (fitted + 0.5))
    overdispersion = max(pearson / max(freedom, 1), 1)

    mean = weekly_m[0] * exposure[known:].sum()
    noise = mean * overdispersion
    if by_weekday:
        noise *= 1 + 1 / weeks  # The weekday effects are estimates too.
    doubt_in_log_m = overdispersion / weekly_cases[0] + _drift(weekly_m, weekly_cases, overdispersion)
    return mean, noise + mean**2 * doubt_in_log_m


def _weekday_effects(reports: _Reports, weeks_ago: Ints) -> Floats:
    """Return the effect of each report's weekday, as the baseline gives it. `weeks_ago` is for the baseline alone."""
    baseline = reports.between(0, len(weeks_ago))
    weekly_m = _ratios(baseline.counts, baseline.pressure, weeks_ago)
    fitted = baseline.pressure * weekly_m[weeks_ago]
    effects = _ratios(baseline.counts, fitted, baseline.last % WEEK, least_groups=WEEK)
    return effects[reports.last % WEEK]


def _ratios(counts: Ints, expected: Floats, group: Ints, least_groups: int = 0) -> Floats:
    """Return the total of `counts` over that of `expected` in each group, with half a case added to both."""
    return (np.bincount(group, counts, least_groups) + 0.5) / (
        np.bincount(group, expected, least_groups) + 0.5
    )


def _drift(weekly_m: Floats, weekly_cases: Floats, overdispersion: float) -> float:
    """Return the variance of a week's change in log m, less what noise alone adds to it."""
    if len(weekly_m) < 2:
        return _MOST_DRIFT**2
    from_noise = overdispersion * (1 / weekly_cases[1:] + 1 / weekly_cases[:-1])
    excess = np.diff(np.log(weekly_m)) ** 2 - from_noise
    variance = np.average(excess, weights=1 / (from_noise + 0.01))
    return float(np.clip(variance, _LEAST_DRIFT**2, _MOST_DRIFT**2))
