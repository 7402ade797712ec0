"""The finding in full, in the words of someone who is no statistician: key figures, paragraphs, the prior's say."""

from typing import NamedTuple

from gwbayes.data.base import counted
from gwbayes.inference.forecast.week_ahead import DailyAnswers
from gwbayes.inference.summary.daily_text import (
    daily_change,
    little_known,
    pace,
    reporting_lines,
    wait_until_over,
)
from gwbayes.inference.summary.effects_text import who_sustains
from gwbayes.inference.summary.estimate import count, ends
from gwbayes.inference.summary.findings import Findings
from gwbayes.inference.summary.verdicts import Extinction
from gwbayes.reporting.opening import chance_of_no_further_case
from gwbayes.reporting.plain import percent, written_m

_WHOLE_PERIOD = "Over the period of these data"
_M_IS_R = "This is the reproduction number R, which gwbayes calls m."


class KeyFigure(NamedTuple):
    """A number in large type, and what it is."""

    value: str
    meaning: str


def key_figures(summary: Findings) -> list[KeyFigure]:
    """Return two or three numbers: m, the chance of growth, and what comes of it."""
    if summary.census:
        return _figures_of_population(summary)
    m = written_m(summary.m)
    if summary.m_is_floor:
        return [KeyFigure(m.mean, "recorded links for each case: the reproduction number R is at least that")]
    now = " now" if summary.m_t else ""
    name = ": the reproduction number R" if summary.m_is_r else ""
    figures = [
        KeyFigure(m.mean, f"new cases for each case{now}, on average{name} ({m.plausibly})"),
        KeyFigure(
            percent(summary.p_supercritical),
            f"chance that this average is above 1, so that {above_one(summary)}",
        ),
        *_figures_of_imports(summary),
    ]
    if summary.going and summary.p_present_extinct is not None:
        cases = "cases, seen and unseen," if summary.true_present else counted(summary.present or 0, "case")
        meaning = f"chance that the spread from the latest {cases} ends by itself"
        figures.append(KeyFigure(percent(summary.p_present_extinct), meaning))
    if summary.daily:
        figures.append(_figure_of_days_ahead(summary.daily))
    return figures


def above_one(summary: Findings) -> str:
    """Say what an m above 1 means."""
    return summary.words.sustains_claim if summary.imports else "cases tend to grow"


def _figures_of_imports(summary: Findings) -> list[KeyFigure]:
    """Return the share that came from outside; or its interval, if the data cannot tell more."""
    imports = summary.imports
    if imports is None:
        return []
    meaning = f"of the {summary.words.member}s came from outside"
    share = imports.share
    if imports.marked:
        return [KeyFigure(percent(share.median), meaning)]
    if imports.data_can_tell:
        return [KeyFigure(percent(share.median), f"{meaning} (plausibly {ends(share, percent)})")]
    return [KeyFigure(ends(share, percent), f"{meaning}: these data cannot tell more")]


def _figures_of_population(summary: Findings) -> list[KeyFigure]:
    m = written_m(summary.m)
    now = " now" if summary.m_t else ""
    step = f"in a typical {summary.census}" if summary.years_differ else f"a {summary.census}"
    figures = [
        KeyFigure(m.mean, f"growth factor {step}{now} ({m.plausibly})"),
        KeyFigure(
            percent(summary.p_supercritical),
            f"chance that it is above 1, so that {summary.words.growth_claim}",
        ),
        *_figures_of_imports(summary),
    ]
    if capacity := summary.capacity:
        figures.append(KeyFigure(count(capacity.median), f"capacity (plausibly {ends(capacity, count)})"))
    if summary.answers.extinct_by:
        longest_span, chance = list(summary.answers.extinct_by.items())[-1]
        figures.append(
            KeyFigure(percent(chance.mean), f"chance that the population dies out within {longest_span}")
        )
    return figures


def _figure_of_days_ahead(daily: DailyAnswers) -> KeyFigure:
    if daily.p_over is not None:
        return KeyFigure(percent(daily.p_over), "chance that there will be no further case")
    week = daily.next_week
    cases = "cases" if daily.last_week else "cases reported"
    return KeyFigure(count(week.median), f"{cases} in the next 7 days (plausibly {ends(week, count)})")


def paragraphs(summary: Findings) -> list[str]:
    """Return the finding on an outbreak with its uncertainty, in a few paragraphs."""
    if summary.daily:
        return _paragraphs_by_day(summary, summary.daily)
    return _paragraphs_by_generation(summary)


def _what_plausibly_means(summary: Findings) -> str:
    m = written_m(summary.m)
    return (
        f"Given the data and the assumptions below, there is a {100 * summary.interval:g}% chance that it lies "
        f"between {m.lower} and {m.upper}; that is what “plausibly” means on this page. "
        f"Above 1, {above_one(summary)}."
    )


def _paragraphs_by_generation(summary: Findings) -> list[str]:
    if summary.m_is_floor:
        return [
            f"Each case is recorded to have infected {written_m(summary.m).mean} others, on average. Any case whose "
            "infector is unknown may have been infected by one of them too. All the links together are fewer than the "
            "cases even while an outbreak grows, so only the dates of the cases can tell whether it does."
        ]
    period = "In the latest generation whose offspring were seen" if summary.m_t else _WHOLE_PERIOD
    name = _M_IS_R if summary.m_is_r else "This number is called m."
    q = percent(summary.q.mean)
    if percent(summary.q.lower) != percent(summary.q.upper):
        q += f" (plausibly {ends(summary.q, percent)})"
    found = [
        f"{period}, each case was followed on average by {written_m(summary.m).mean} new cases in the next "
        f"generation. {name} {_what_plausibly_means(summary)} Below 1, every chain of cases ends.",
        f"The chance that the chain started by one new case ends by itself, called q, is {q}.",
    ]
    if summary.types:
        found.append(
            "With several types of case, m is the factor by which cases grow once the mix of types has settled. "
            + who_sustains(summary.types)
        )
    if summary.imports:
        found.append("Imports start new chains, so cases go on for as long as they do, whatever m is.")
    elif summary.m_t:
        found.append(
            f"m was allowed to change, and was about {summary.m_t[0].median:.2g} at first. q, and the chance that the "
            "spread ends by itself, assume that transmission stays from now on as it is at present."
        )
    elif summary.extinction is Extinction.DIED_OUT:
        found.append(
            "Over the whole of an outbreak that rose and then ended, m always comes out close to 1 or below "
            "it. To learn how fast it spread at first, analyse the early generations alone."
        )
    return found


def _paragraphs_by_day(summary: Findings, daily: DailyAnswers) -> list[str]:
    period = f"On {daily.today}" if summary.m_t else _WHOLE_PERIOD
    rate = daily.growth_rate
    cases = "At that m and without imports, cases would" if summary.imports else "At that m, cases"
    found = [
        f"{period}, each case led on average to {written_m(summary.m).mean} new cases. {_M_IS_R} "
        f"{_what_plausibly_means(summary)}",
        f"{cases} change by {daily_change(rate.median)}, so that they are {pace(rate.median)}. "
        f"Plausibly they are anywhere from {ends(rate, pace)}.",
    ]
    week = daily.last_week
    if week:
        filling = (
            f"Reports are still coming in. The last week has {daily.last_week_seen:,} cases so far, and will come to "
            f"about {count(week.median)} (plausibly {ends(week, count)}). The estimates allow for that."
        )
        # With a delay, the page says this in a caveat of its own.
        if daily.little_known_from is not None and not daily.delay:
            filling += f" {little_known(daily)}"
        found.append(filling)
    found += reporting_lines(daily)
    if daily.p_over is not None:
        found.append(f"{chance_of_no_further_case(daily.p_over)} {wait_until_over(daily)}")
    return found


def weight_of_prior(summary: Findings) -> str:
    """Say how much of the answer was assumed."""
    weight = summary.prior_weight
    before = summary.prior_p_supercritical
    if weight is None:
        return (
            "The fit comes from a model of the analyst's own, so the weight of its prior is not known here."
        )
    if before is None:
        return "This prior has no weight in the estimate of m, and gives no chance of growth before the data."
    return (
        f"The prior has {percent(weight)} of the weight in the estimate of m, and the data have the rest. Before "
        f"the data, it put the chance that m is above 1 at {percent(before)}. With the data, that chance is "
        f"{percent(summary.p_supercritical)}."
    )
