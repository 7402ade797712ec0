"""The first screen of a report: what someone who must decide needs, in a few plain sentences."""

from typing import NamedTuple

from gwbayes.inference.posterior import Posterior
from gwbayes.inference.summary import daily_text as text
from gwbayes.inference.summary.summary import Summary
from gwbayes.reporting import wording

_NO_FORESIGHT = "A new measure, a new variant or a holiday is not foreseen."


class Opening(NamedTuple):
    """How far the data go, how sure the headline is, what comes next under its own title, and the usual risks."""

    dated: str
    sure: str
    ahead_title: str
    ahead: str
    risks: str


def opening(posterior: Posterior, summary: Summary) -> Opening:
    """For the fit of one law. The summary's own doubts come before its `risks`."""
    if summary.daily:
        return _by_day(summary)
    source, unit = posterior.source, summary.census or "generation"
    dated = "The data have no dates."
    if source.labels:
        dated = f"Data up to the {unit} {'' if source.years else 'from '}{wording.day_in_words(source.labels[-1])}."
    subject = "the population tends" if summary.census else "cases tend"
    sure = _chance(summary, f"{subject} to grow") + _reproduction_number(summary)
    if summary.going and (size := summary.answers.next_generation):
        title, member = f"The next {unit}", f"{'true ' * summary.missed_cases}{source.member}s"
        ahead = f"About {wording.rounded(size.median)} {member}, and plausibly {wording.span(size)}."
    else:
        title = f"A new {source.member}"
        ahead = f"The chance that its line ends by itself is {wording.percent(summary.q.mean)}."
    if summary.census:
        return Opening(
            dated,
            sure,
            title,
            ahead,
            "Bad years that strike all alike, and errors of counting, are left out.",
        )
    counted = (
        "A share of cases seen that is not as stated"
        if summary.missed_cases
        else "Cases that were missed or are not yet reported"
    )
    return Opening(dated, sure, title, ahead, f"{counted} would shift the answer. {_NO_FORESIGHT}")


def _chance(summary: Summary, claim: str) -> str:
    doubted = summary.overturned or summary.changed_at or not summary.converged
    start = "But for the doubt below, the chance" if doubted else "The chance"
    return (
        f"{start} that {claim} {'would be' if doubted else 'is'} {wording.percent(summary.p_supercritical)}."
    )


def _reproduction_number(summary: Summary) -> str:
    if not summary.m_is_r:
        return ""
    mean, lower, upper = wording.mean_offspring(summary)
    return f" The reproduction number R is about {mean} new cases for each case, and plausibly {lower} to {upper}."


def _by_day(summary: Summary) -> Opening:
    daily = summary.daily
    assert daily
    pace = f"At the middle estimate they are {text.pace(daily.growth_rate.median)}."
    sure = f"{_chance(summary, 'cases are growing')} {pace}{_reproduction_number(summary)}"
    week, kind = daily.next_week, "cases" if daily.exact or daily.last_week else "reported cases"
    ahead = f"About {wording.rounded(week.median)} {kind}, and plausibly {wording.span(week)}."
    if daily.last_week:
        ahead += f" The last 7 days will come to about {wording.rounded(daily.last_week.median)}."
    elif daily.last_week_count is not None:
        ahead += f" The last 7 days had {daily.last_week_count:,}."
    if daily.p_over is not None:
        ahead += f" The chance of no further case is {wording.percent(daily.p_over)}."
    risks = ["A change in the last week or two does not show in the counts yet.", _NO_FORESIGHT]
    if not daily.exact:
        risks.append("More or less testing looks like more or less spread.")
    return Opening(
        f"Data up to {wording.day_in_words(daily.today)}.", sure, "The next 7 days", ahead, " ".join(risks)
    )
