"""The summary of cases by day, in the words of someone who is no statistician."""

from gwbayes.inference.forecast.outlook import LEVEL, DailyAnswers
from gwbayes.inference.summary import daily_text as text
from gwbayes.inference.summary.summary import Summary
from gwbayes.reporting import wording

# The least P(m > 1) for each headline.
_HEADLINES = [
    (0.95, "Cases are very likely growing"),
    (0.80, "Cases are probably growing"),
    (0.20, "These data do not settle whether cases are growing or falling"),
    (0.05, "Cases are probably falling"),
    (0.00, "Cases are very likely falling"),
]


def _daily(summary: Summary) -> DailyAnswers:
    assert summary.daily
    return summary.daily


def headline(summary: Summary) -> str:
    """The finding in one line."""
    if not summary.converged or summary.overturned:
        return wording.headline(summary)
    if (_daily(summary).p_over or 0) > LEVEL:
        return "This outbreak is very likely over"
    if summary.changed_at or not summary.m_t:
        return wording.headline(summary)
    finding = next(words for least, words in _HEADLINES if summary.p_supercritical >= least)
    return finding + wording.turn_ahead(summary)


def key_figures(summary: Summary) -> list[tuple[str, str]]:
    """Three numbers, each with what it is."""
    daily, week = _daily(summary), _daily(summary).next_week
    if daily.p_over is not None:
        third = wording.percent(daily.p_over), "chance that there will be no further case"
    else:
        ends = f"{text.count(week.lower)} to {text.count(week.upper)}"
        third = (
            text.count(week.median),
            f"cases {'' if daily.last_week else 'reported '}in the next 7 days (plausibly {ends})",
        )
    return [*wording.key_figures(summary), third]


def finding(summary: Summary) -> list[str]:
    """The finding with its uncertainty, in a few paragraphs."""
    daily, (mean, lower, upper) = _daily(summary), wording.mean_offspring(summary)
    rate, period = daily.growth_rate, f"On {daily.today}" if summary.m_t else "Over the period of these data"
    paragraphs = [
        f"{period}, each case led on average to {mean} new cases. This is the reproduction number R, which gwbayes "
        f"calls m. Given the data and the assumptions below, there is a {100 * summary.interval:g}% chance that it "
        f"lies between {lower} and {upper}; that is what “plausibly” means on this page. Above 1, cases tend to grow.",
        f"At that m, cases change by {text.daily_change(rate.median)}, so that they are {text.pace(rate.median)}. "
        f"Plausibly they are anywhere from {text.pace(rate.lower)} to {text.pace(rate.upper)}.",
    ]
    if week := daily.last_week:
        paragraphs.append(
            f"Reports are still coming in. The last week has {daily.last_week_seen:,} cases so far, and will come to "
            f"about {text.count(week.median)} (plausibly {text.count(week.lower)} to {text.count(week.upper)}). The "
            f"estimates allow for that. {''.join(text.little_known(daily)) * (not daily.delay)}"
        )
    if daily.p_over is not None:
        paragraphs.append(
            f"The chance of no further case is {wording.percent(daily.p_over)}. {text.wait(daily)}"
        )
    return paragraphs


def forecast(summary: Summary) -> list[list[str]]:
    """The header and the rows of the week ahead."""
    _, *rows = text.forecast_rows(_daily(summary), summary.interval)
    return [["Day", "Middle estimate", "Plausible range"], *rows]
