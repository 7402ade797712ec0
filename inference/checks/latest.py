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

_WEEKS = 5  # Of a baseline.
_DRIFT = 0.04, 0.15  # The sd of a week's change in log m is taken from the baseline, within these limits.
_SURPRISING, _ODD = (
    0.002,
    0.02,
)  # P-values: of the last reports, and of those before once the last are in doubt.
_MATERIAL = 0.07  # The least difference in log m that is worth a warning.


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

    def m(self, start: int, stop: int) -> float:
        """Over the reports that end from day `start` to before day `stop`."""
        chosen = (start <= self.last) & (self.last < stop)
        return float(self.counts[chosen].sum() / max(self.pressure[chosen].sum(), 0.5))


def doubtful_latest(data: Incidence, m: float) -> Latest | None:
    """The latest days, if they break with the rest, and the fitted present `m` is not what both parts give."""
    reports = _reports(data)
    end, silent = len(reports.counts), len(np.trim_zeros(reports.counts, "b"))
    cuts = [*np.flatnonzero(reports.last >= data.days - WEEK), *[silent] * (silent < end)]
    p_value, cut = min(((_p_value(reports, cut, end), int(cut)) for cut in cuts), default=(1, 0))
    if p_value > _SURPRISING:
        return None
    # Reports thin out gradually, and a catch-up follows low days, so the break may have begun a little earlier.
    while reports.first[cut] > data.days - WEEK and cut > 3:
        p_value, earlier = min((_p_value(reports, earlier, cut), earlier) for earlier in range(cut - 3, cut))
        if p_value > _ODD:
            break
        cut = earlier
    first, window = int(reports.first[cut]), WEEK * math.ceil(data.generation_interval.mean / WEEK)
    before = reports.m(reports.last[cut - 1] + 1 - window, first)
    last_week = reports.m(data.days - WEEK, data.days)
    if np.abs(np.log((np.array([before, last_week]) + 0.01) / (m + 0.01))).max() < _MATERIAL:
        return None
    return Latest(first, before, reports.m(first, data.days))


def _reports(data: Incidence) -> _Reports:
    """The reports in the likelihood, and any zeros after them, which it leaves out if they follow busy days.

    The first days are left out, until most of the generation interval lies within the series.
    """
    days = np.arange(data.days)
    if data.exact:
        first, last, counts, shares = days, days, data.counts - data.imports, np.ones(data.days)
    else:
        first, last, counts, closed, _ = data.reports
        zeros = days[(days > last[-1]) & (data.daily_counts == 0) & ~np.isin(days % WEEK, closed)]
        zeros = zeros[data.daily_completeness[zeros] == 1]
        zeros = zeros if len(zeros) > 2 else zeros[:0]
        first, last, counts = np.append(first, zeros), np.append(last, zeros), np.append(counts, 0 * zeros)
        shares = np.append(data.report_shares, np.ones(len(zeros)))
    local = np.interp(
        days, np.column_stack([first, last]).ravel(), np.repeat(counts / shares / (last - first + 1), 2)
    )
    pressure, covered = data.generation_interval.pressure(
        np.stack([local + data.daily_imports, np.ones(data.days)])
    )
    so_far, kept = np.append(0, np.cumsum(pressure / np.maximum(covered, 0.5))), covered[first] > 0.5
    return _Reports(
        first[kept], last[kept], counts[kept], ((so_far[last + 1] - so_far[first]) * shares)[kept] + 0.01
    )


def _p_value(reports: _Reports, cut: int, end: int) -> float:
    """Two-sided, of the total of the reports from `cut` up to `end`; 1 if less than a week comes before them."""
    if cut < 2 or reports.last[cut - 1] - reports.last[0] < WEEK - 1:
        return 1.0
    start = min(int(np.searchsorted(reports.last, reports.last[cut - 1] - _WEEKS * WEEK + 1)), cut - 2)
    mean, variance = _predicted(_Reports._make(part[start:end] for part in reports), cut - start)
    size, seen = mean**2 / (variance - mean), reports.counts[cut:end].sum()  # Of a negative binomial law.
    below = special.betainc(size, seen + 1, size / (size + mean))
    return float(2 * min(below, special.betainc(seen, size, mean / (size + mean)) if seen else 1))


def _predicted(reports: _Reports, known: int) -> tuple[float, float]:
    """The mean and the variance of the total of the reports after the first `known`, if m stays as it last was."""
    last, counts, exposure = reports.last, reports.counts[:known], reports.pressure
    weeks = np.unique((last[known - 1] - last[:known]) // WEEK, return_inverse=True)[1]  # Counted backwards.

    def ratios(kinds: Ints, fitted: Floats, size: int = 0) -> Floats:
        return (np.bincount(kinds, counts, size) + 0.5) / (np.bincount(kinds, fitted, size) + 0.5)

    freedom = known - weeks.max() - 1
    if by_weekday := freedom > 2 * WEEK:
        weekdays = ratios(
            last[:known] % WEEK, exposure[:known] * ratios(weeks, exposure[:known])[weeks], WEEK
        )
        exposure, freedom = exposure * weekdays[last % WEEK], freedom - (WEEK - 1)
    m, cases = ratios(weeks, exposure[:known]), np.bincount(weeks, counts) + 0.5
    fitted, mean = m[weeks] * exposure[:known], m[0] * exposure[known:].sum()
    dispersion = max(np.sum((counts - fitted) ** 2 / (fitted + 0.5)) / max(freedom, 1), 1)
    chance = dispersion * (1 / cases[1:] + 1 / cases[:-1])  # What noise alone adds to a change in log m.
    drift = np.average(np.diff(np.log(m)) ** 2 - chance, weights=1 / (chance + 0.01)) if len(m) > 1 else 1.0
    doubt_in_m = dispersion / cases[0] + np.clip(drift, *np.square(_DRIFT))
    return mean, mean * dispersion * (1 + by_weekday / len(m)) + mean**2 * doubt_in_m
