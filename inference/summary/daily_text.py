"""The parts of a summary that are about cases by day."""

import math

from gwbayes.data.base import counted
from gwbayes.data.daily.reports import WEEK
from gwbayes.inference.forecast.week_ahead import LEVEL, DailyAnswers
from gwbayes.inference.summary.estimate import Estimate, chance, count, ends, interval_name
from gwbayes.inference.summary.text_blocks import Table

_MOST_DAYS_SHOWN = 6
_LEAST_WEEKLY_GAP = 5  # Days of a path that would be this far apart are shown whole weeks apart.
_STEADY = 365  # A doubling or halving time past this is not worth stating.


def pace(rate: float) -> str:
    """Write a growth rate as a doubling or halving time."""
    if abs(rate) * _STEADY < math.log(2):
        return "about steady"
    days = math.log(2) / abs(rate)
    direction = "doubling" if rate > 0 else "halving"
    decimals = 1 if days < 10 else 0
    return f"{direction} every {days:.{decimals}f} days"


def daily_change(rate: float) -> str:
    """Write a growth rate as the change from one day to the next, as in "+20% a day"."""
    change = math.expm1(rate)
    decimals = 1 if abs(change) < 0.095 else 0
    return f"{change:+.{decimals}%} a day"


def finding_lines(daily: DailyAnswers, interval: float, with_imports: bool) -> list[str]:
    """Say what the present pace is, what is not in the data yet, and whether the outbreak is over."""
    rate = daily.growth_rate
    level = interval_name(interval)
    cases_are = "Without imports, cases would be" if with_imports else "Cases are"
    lines = [
        f"{cases_are} {pace(rate.median)}, at {daily_change(rate.median)} ({level}: {ends(rate, pace)})."
    ]
    if daily.little_known_from is not None:
        lines.append(little_known(daily))
    week = daily.last_week
    if week is not None:
        lines.append(
            f"Nowcast of the last week: {count(week.median)} ({level}: {ends(week, count)}), "
            f"with {daily.last_week_seen:,} seen so far."
        )
    lines += reporting_lines(daily)
    if daily.p_over is not None:
        case = "case, seen or unseen" if daily.missed_cases else "case"
        lines.append(f"P(no further {case}): {chance(daily.p_over)}. {wait_until_over(daily)}")
    return lines


def reporting_lines(daily: DailyAnswers) -> list[str]:
    """Say whether reporting has changed, and how many cases had no date."""
    lines = []
    if daily.reporting_change is not None:
        lines.append(daily.reporting_change.describe())
    if daily.undated:
        lines.append(
            f"The counts include {counted(daily.undated, 'case')} with only a date of report, placed by the delay."
        )
    return lines


def little_known(daily: DailyAnswers) -> str:
    """Say from which day on m rests on the days before. There must be such a day."""
    what = "infections" if daily.delay else "cases"
    return f"m is little known from {daily.little_known_from} on: most {what} since then are not in the data yet."


def wait_until_over(daily: DailyAnswers) -> str:
    """Say when the chance of no further case is high enough to call the outbreak over."""
    if not daily.days_until_over:
        return f"It is above {LEVEL:.0%} already."
    case = "seen case" if daily.missed_cases else "case"
    return f"It passes {LEVEL:.0%} after {counted(daily.days_until_over, 'more day')} without a {case}."


def path_rows(daily: DailyAnswers, m_t: list[Estimate]) -> Table:
    """Return a table of the median m on a few days, which are a whole number of weeks apart if the days are many."""
    last = len(m_t) - 1
    gap = math.ceil(last / _MOST_DAYS_SHOWN)
    if gap >= _LEAST_WEEKLY_GAP:
        gap = WEEK * math.ceil(gap / WEEK)
    shown = range(last % gap, last + 1, gap)
    days = [daily.days[day] for day in shown]
    medians = [f"{m_t[day].median:.2f}" for day in shown]
    return [["path", *days], ["median m", *medians]]


def what_is_forecast(daily: DailyAnswers) -> str:
    """Name what the forecast counts."""
    if not daily.exact:
        return "reports"
    return "seen cases" if daily.missed_cases else "cases"


def forecast_rows(daily: DailyAnswers, interval: float) -> Table:
    """Return a table with a row for each day ahead, and one for their total."""
    days = len(daily.forecast)
    labels = [*daily.days[-days:], f"next {days} days"]
    sizes = [*daily.forecast, daily.next_week]
    rows = [[f"forecast of {what_is_forecast(daily)}", "median", interval_name(interval)]]
    for label, size in zip(labels, sizes, strict=True):
        rows.append([label, count(size.median), ends(size, count)])
    return rows
