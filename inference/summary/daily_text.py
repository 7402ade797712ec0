"""The parts of a summary that are about cases by day."""

import math

from gwbayes.data.base import counted
from gwbayes.inference.forecast.outlook import LEVEL, DailyAnswers
from gwbayes.inference.summary.estimate import Estimate

_MOST_DAYS_SHOWN = 6
_STEADY = 365  # A doubling or halving time past this is not worth stating.


def pace(rate: float) -> str:
    """A growth rate as a doubling or halving time."""
    if abs(rate) * _STEADY < math.log(2):
        return "about steady"
    days = math.log(2) / abs(rate)
    return f"{'doubling' if rate > 0 else 'halving'} every {days:.{int(days < 10)}f} days"


def daily_change(rate: float) -> str:
    """A growth rate as the change from one day to the next, as in "+20% a day"."""
    change = math.expm1(rate)
    return f"{change:+.{int(abs(change) < 0.095)}%} a day"


def growth(daily: DailyAnswers, interval: float) -> str:
    """The present pace, with its interval."""
    rate = daily.growth_rate
    ends = f"{100 * interval:g}% interval: {pace(rate.lower)} to {pace(rate.upper)}"
    return f"Cases are {pace(rate.median)}, at {daily_change(rate.median)} ({ends})."


def little_known(daily: DailyAnswers) -> list[str]:
    """From which day on m rests on the days before, if there is such a day."""
    if daily.little_known_from is None:
        return []
    what = "infections" if daily.delay else "cases"
    return [
        f"m is little known from {daily.little_known_from} on: most {what} since then are not in the data yet."
    ]


def nowcast(daily: DailyAnswers, interval: float) -> list[str]:
    """What the last week will come to, if it is incomplete."""
    if (week := daily.last_week) is None:
        return []
    ends = f"{100 * interval:g}% interval: {count(week.lower)} to {count(week.upper)}"
    return [
        f"Nowcast of the last week: {count(week.median)} ({ends}), with {daily.last_week_seen:,} seen so far."
    ]


def wait(daily: DailyAnswers) -> str:
    """When the outbreak can be called over."""
    if not daily.days_until_over:
        return f"It is above {LEVEL:.0%} already."
    case = "seen case" if daily.missed_cases else "case"
    return f"It passes {LEVEL:.0%} after {counted(daily.days_until_over, 'more day')} without a {case}."


def path(daily: DailyAnswers, m_t: list[Estimate]) -> list[list[str]]:
    """The header and a row: the median m on a few days, a whole number of weeks apart if they are many."""
    step = math.ceil((len(m_t) - 1) / _MOST_DAYS_SHOWN)
    shown = range(len(m_t) - 1, -1, -(step if step < 5 else 7 * math.ceil(step / 7)))[::-1]
    return [["path", *(daily.days[t] for t in shown)], ["median m", *(f"{m_t[t].median:.2f}" for t in shown)]]


def count(size: float) -> str:
    """A number of cases."""
    return f"{size:,.0f}" if size < 1e12 else f"{size:.3g}"


def forecast_rows(daily: DailyAnswers, interval: float) -> list[list[str]]:
    """The header, a row for each day ahead, and their total."""
    days = len(daily.forecast)
    rows = zip([*daily.days[-days:], f"next {days} days"], [*daily.forecast, daily.next_week], strict=True)
    header = [
        f"forecast of {'seen ' * daily.missed_cases + 'cases' if daily.exact else 'reports'}",
        "median",
        f"{100 * interval:g}% interval",
    ]
    return [header, *([day, count(x.median), f"{count(x.lower)} to {count(x.upper)}"] for day, x in rows)]
