"""What the summary of a series by day adds: its growth, the week ahead, and whether it is over."""

from dataclasses import dataclass

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.daily.interval import NO_DELAY
from gwbayes.data.daily.reports import WEEK
from gwbayes.inference.checks.reporting_change import ReportingChange, reporting_change
from gwbayes.inference.forecast.days import Present
from gwbayes.inference.forecast.trend import chance_of_more
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.questions.ending import first_above
from gwbayes.inference.questions.nowcast import PATHS, eventual_counts
from gwbayes.inference.questions.quiet_days import log_quiet_until
from gwbayes.inference.summary.estimate import Estimate

LEVEL = 0.95
_PATHS = 8_000


@dataclass(frozen=True)
class DailyAnswers:
    """The answers by day. `forecast` and `outbreak_over` say more.

    Attributes
    ----------
    exact, generation_interval
        Whether the counts were taken as all the cases; and the interval in words.
    days
        The date, or else the number, of each day of the data and then of the forecast.
    growth_rate
        Per day, if the present m holds, and without any imports.
    doubling_time, halving_time
        In days, at the median growth rate. The one that does not apply is None.
    forecast, next_week
        The count of each of the next 7 days, and their total.
    p_over, days_until_over
        Of exact counts: the chance of no further case, and the further quiet days that take it above 95%. None
        if imports go on.
    missed_cases
        Whether cases were missed. The forecast is of the seen ones, and `p_over` counts the unseen too.
    delay
        The delay from infection to the date in the data, in words; None if m is by that date.
    little_known_from
        The day from which under half of the infections are in the data yet, so that m rests on the days before.
    last_week, last_week_seen
        If the latest counts are incomplete: what those of the last 7 days will come to, and their total so far.
    last_week_count
        The total of the last 7 days as it stands; None if there are fewer, or if only streams reach so far.
    reporting_change
        If reporting has clearly sped up or slowed: the day `around` which, and the mean delay `before` and `after`.
    undated
        The cases that had only the date of their report, and were placed by that.
    p_rising
        The chance that the next 7 days have more cases than the last 7.
    """

    exact: bool
    generation_interval: str
    days: list[str]
    growth_rate: Estimate
    doubling_time: float | None
    halving_time: float | None
    forecast: list[Estimate]
    next_week: Estimate
    p_over: float | None
    days_until_over: int | None
    missed_cases: bool = False
    delay: str | None = None
    little_known_from: str | None = None
    last_week: Estimate | None = None
    last_week_seen: int | None = None
    last_week_count: int | None = None
    reporting_change: ReportingChange | None = None
    undated: int = 0
    p_rising: float | None = None

    @property
    def today(self) -> str:
        """The last day of the data."""
        return self.days[-len(self.forecast) - 1]


def daily_answers(posterior: Posterior, interval: float) -> DailyAnswers | None:
    """Return None unless the data are one series by day. The same draws always give the same answers."""
    data = posterior.incidence
    if data is None:
        return None
    rng = np.random.default_rng(0)
    present = Present.of(posterior, rng)
    counts = np.array([day.counts for day in present.days_ahead(WEEK, _PATHS, rng)])
    rates = data.generation_interval.growth_rate(posterior.laws.mean, present.observation.variables)
    growth = Estimate.of(rates, interval)
    time = float(np.log(2) / max(abs(growth.median), 1e-12))
    p_over, days_until_over = _ending(posterior, data)
    last_week, last_week_seen = _last_week(posterior, data, interval, rng)
    recent = last_week.median if last_week else WEEK * np.nan_to_num(data.daily_counts[-WEEK:]).mean()
    ends_before_streams = bool(data.streams) and np.isnan(data.daily_counts[-1])
    if ends_before_streams:
        recent = float(np.median(_eventual_week(posterior, data, rng)))
    is_week_seen = data.days >= WEEK and not ends_before_streams
    return DailyAnswers(
        exact=data.exact,
        generation_interval=data.generation_interval.describe(),
        days=[data.day_label(day) for day in range(data.days + WEEK)],
        growth_rate=growth,
        doubling_time=time if growth.median > 0 else None,
        halving_time=None if growth.median > 0 else time,
        forecast=[Estimate.of(day, interval) for day in counts],
        next_week=Estimate.of(counts.sum(axis=0), interval),
        p_over=p_over,
        days_until_over=days_until_over,
        missed_cases=data.misses,
        delay=None if data.delay == NO_DELAY else data.delay.describe(),
        little_known_from=None if data.little_known_from is None else data.day_label(data.little_known_from),
        last_week=last_week,
        last_week_seen=last_week_seen,
        last_week_count=round(np.nansum(data.daily_counts[-WEEK:])) if is_week_seen else None,
        reporting_change=reporting_change(data),
        undated=data.completeness.undated,
        p_rising=chance_of_more(counts.sum(axis=0), recent),
    )


def _ending(posterior: Posterior, data: Incidence) -> tuple[float | None, int | None]:
    """Return the chance that exact counts are over, and the quiet days that take it above `LEVEL`."""
    if not data.exact or _imports_may_come(posterior):
        return None, None
    log_quiet, log_over = log_quiet_until(posterior, data)
    chances = np.exp(log_over - log_quiet).mean(axis=1)
    return float(chances[0]), first_above(chances, LEVEL)


def _imports_may_come(posterior: Posterior) -> bool:
    """Return whether there are imports, and they have not very likely ceased for the next four weeks."""
    rate = posterior.import_rate
    return rate is not None and bool(np.exp(-4 * WEEK * rate).mean() < LEVEL)


def _last_week(
    posterior: Posterior, data: Incidence, interval: float, rng: np.random.Generator
) -> tuple[Estimate | None, int | None]:
    """Return what the incomplete counts of the last week will come to, and their total so far."""
    if data.completeness.whole:
        return None, None
    totals = _eventual_week(posterior, data, rng)
    return Estimate.of(totals, interval), int(np.nansum(data.counts[_rows_of_last_week(data)]))


def _eventual_week(posterior: Posterior, data: Incidence, rng: np.random.Generator) -> Floats:
    """Return draws of the last week's total, with what has not been reported of it."""
    return eventual_counts(posterior, data, PATHS, rng)[:, _rows_of_last_week(data)].sum(axis=1)


def _rows_of_last_week(data: Incidence) -> slice:
    return slice(-max(WEEK // data.period, 1), None)
