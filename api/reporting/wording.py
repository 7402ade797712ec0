"""A summary in the words of someone who is no statistician."""

import datetime
import math

from gwbayes.data.base import counted
from gwbayes.inference.summary.daily_text import count
from gwbayes.inference.summary.effects_text import who_sustains
from gwbayes.inference.summary.estimate import Estimate, number
from gwbayes.inference.summary.group_summary import GroupSummary
from gwbayes.inference.summary.summary import Summary

_PROBABLY = 0.8
_UNSETTLED = "No reliable finding: the calculation did not settle"
# The least P(m > 1) for each headline.
_HEADLINES = [
    (0.95, "Transmission was very likely strong enough for cases to grow"),
    (0.80, "Transmission was probably strong enough for cases to grow"),
    (0.20, "These data do not settle whether cases tend to grow or to fall"),
    (0.05, "Transmission was probably too weak to keep going"),
    (0.00, "Transmission was very likely too weak to keep going"),
]


def percent(chance: float) -> str:
    """A chance, without a certainty that draws cannot give."""
    return "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else f"{chance:.0%}"


def rounded(size: float) -> str:
    """A number of cases, to the two digits that a forecast can bear."""
    return count(float(f"{size:.2g}"))


def span(size: Estimate) -> str:
    """The interval of a number of cases."""
    return f"{rounded(size.lower)} to {rounded(size.upper)}"


def day_in_words(label: str) -> str:
    """'25 April 2021' for a date, and any other label as it is."""
    try:
        day = datetime.datetime.strptime(label, "%Y-%m-%d")
    except ValueError:
        return label
    return f"{day.day} {day:%B %Y}"


def headline(summary: Summary) -> str:
    """The finding in one line."""
    if not summary.converged:
        return _UNSETTLED
    if summary.overturned:
        return summary.overturned
    if (summary.p_over or 0) > 0.95 and summary.going:
        return "This outbreak has very likely died out, unseen cases included"
    if summary.present == 0 and not summary.going:
        return "The last generation had no cases: this outbreak has died out"
    if summary.changed_at is not None:
        return "Transmission seems to have changed, so one average for the whole period misleads"
    finding = next(text for least, text in _HEADLINES if summary.p_supercritical >= least)
    return finding.replace(" was ", " is now ") + turn_ahead(summary) if summary.m_t else finding


def turn_ahead(summary: Summary) -> str:
    """Return the end of a headline, if a change that is known to come will probably overturn its beginning."""
    if (change := summary.change_ahead) is None:
        return ""
    if summary.p_supercritical < _PROBABLY <= change.p_supercritical:
        return ", but a change that is due will probably bring growth"
    if change.p_supercritical < 1 - _PROBABLY <= summary.p_supercritical:
        return ", but a change that is due will probably bring a fall"
    return ""


def change_ahead(summary: Summary) -> str | None:
    """Say what is known to change and when, and what that does to m."""
    if (change := summary.change_ahead) is None:
        return None
    name = "R" if summary.m_is_r else "the growth factor"
    return (
        f"In the data, {change.what}. That takes {name} to about {change.m.median:.2f} {change.when} (plausibly "
        f"{change.m.lower:.2f} to {change.m.upper:.2f}). The forecast allows for it."
    )


def group_headline(summary: GroupSummary) -> str:
    """The finding on several groups in one line."""
    if not summary.converged:
        return _UNSETTLED
    ranked = sorted(summary.m, key=lambda name: summary.m[name].median)
    if len(ranked) > 2:
        growing = sum(chance >= 0.95 for chance in summary.p_supercritical.values())
        return f"Cases were very likely growing in {growing} of {len(ranked)} groups"
    if (chance := max(summary.ratios[0].p_exceeds, 1 - summary.ratios[0].p_exceeds)) < 0.8:
        return f"These data do not settle whether transmission differs between {' and '.join(summary.m)}"
    sure = "very likely" if chance >= 0.95 else "probably"
    return f"Transmission was {sure} higher in {ranked[1]} than in {ranked[0]}"


def group_ranking(summary: GroupSummary) -> list[list[str]]:
    """The header, and the groups by their chance of growing."""
    ranked = sorted(
        summary.m, key=lambda name: (-round(summary.p_supercritical[name], 2), -summary.m[name].median)
    )
    rows = [
        [str(i), name, percent(summary.p_supercritical[name]), f"{summary.m[name].median:.2f}"]
        for i, name in enumerate(ranked, 1)
    ]
    return [["", "Group", "Chance of growing", "New cases for each case (R)"], *rows]


def key_figures(summary: Summary) -> list[tuple[str, str]]:
    """Two or three numbers, each with what it is."""
    mean, lower, upper = mean_offspring(summary)
    now = " now" if summary.m_t else ""
    name = ": the reproduction number R" if summary.m_is_r else ""
    figures = [
        (
            mean,
            f"new cases for each case{now}, on average{name} (plausibly {lower} to {upper})",
        ),
        (percent(summary.p_supercritical), "chance that this average is above 1, so that cases tend to grow"),
    ]
    if summary.going and summary.p_present_extinct is not None:
        cases = "cases, seen and unseen," if summary.true_present else counted(summary.present or 0, "case")
        figures.append(
            (
                percent(summary.p_present_extinct),
                f"chance that the spread from the latest {cases} ends by itself",
            )
        )
    return figures


def finding(summary: Summary) -> list[str]:
    """The finding with its uncertainty, in a few paragraphs."""
    mean, lower, upper = mean_offspring(summary)
    q = summary.q
    ends = percent(q.lower), percent(q.upper)
    spread = "" if ends[0] == ends[1] else f" (plausibly {ends[0]} to {ends[1]})"
    period = (
        "In the latest generation whose offspring were seen"
        if summary.m_t
        else "Over the period of these data"
    )
    named = "This number is called m."
    if summary.m_is_r:
        named = "This is the reproduction number R, which gwbayes calls m."
    paragraphs = [
        f"{period}, each case was followed on average by {mean} new cases in the next "
        f"generation. {named} Given the data and the assumptions below, there is a "
        f"{100 * summary.interval:g}% chance that it lies between {lower} and {upper}; that is what "
        "“plausibly” means on this page. Above 1, cases tend to grow. Below 1, every chain of cases ends.",
        f"The chance that the chain started by one new case ends by itself, called q, is {percent(q.mean)}{spread}.",
    ]
    if summary.types:
        paragraphs.append(
            "With several types of case, m is the factor by which cases grow once the mix of types has settled. "
            + who_sustains(summary)
        )
    if summary.m_t:
        paragraphs.append(
            f"m was allowed to change, and was about {summary.m_t[0].median:.2g} at first. q, and the chance that the "
            "spread ends by itself, assume that transmission stays from now on as it is at present."
        )
    elif summary.present == 0 and not summary.going:
        paragraphs.append(
            "Over the whole of an outbreak that rose and then ended, m always comes out close to 1 or below "
            "it. To learn how fast it spread at first, analyse the early generations alone."
        )
    return paragraphs


def answers(summary: Summary) -> list[list[str]]:
    """The header and the rows of the main answers for an outbreak team."""
    found, rows = summary.answers, [["Question", "Answer", "Plausible range"]]

    def add(question: str, share: Estimate | None) -> None:
        if share is not None:
            ends = dict.fromkeys([percent(share.lower), percent(share.upper)])
            rows.append([question, percent(share.mean), " to ".join(ends)])

    if summary.going and (cases := found.next_generation):
        span = f"{cases.lower:,.0f} to {cases.upper:,.0f}"
        rows.append(
            [
                f"How many {'true ' * summary.missed_cases}cases will the next generation have (middle estimate)?",
                f"{cases.median:,.0f}",
                span,
            ]
        )
        add(f"How likely is the spread to end within {found.horizon} generations?", found.extinct_within)
    add(f"How likely is one new case's chain to last over {found.horizon} generations?", found.chain_outlasts)
    add(f"What share of cases causes {found.share:.0%} of the spread?", found.cases_behind)
    add("What share of cases infects no one?", found.infect_no_one)
    question = (
        f"How much transmission must be prevented, to be {1 - found.level:.0%} sure that cases stop growing?"
    )
    return [
        *rows,
        [question, f"{math.ceil(100 * found.control_effort)}%" if found.control_effort else "none", ""],
    ]


def prior_weight(summary: Summary) -> str:
    """How much of the answer was assumed."""
    before, weight = summary.prior_p_supercritical, summary.prior_weight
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


def mean_offspring(summary: Summary) -> list[str]:
    """The mean of m and the ends of its interval."""
    m = summary.m
    spread = min(3 * (m.upper - m.lower), 10 * m.mean or math.inf)  # A digit less than the table gives.
    return [number(value, min(spread, 99.0)) for value in (m.mean, m.lower, m.upper)]
