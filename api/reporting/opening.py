"""The first screen of a report: what someone who must decide needs, in a few plain sentences."""

from typing import NamedTuple

from gwbayes.data.base import Source
from gwbayes.inference.forecast.week_ahead import DailyAnswers
from gwbayes.inference.summary.daily_text import pace
from gwbayes.inference.summary.findings import Findings
from gwbayes.inference.summary.habitat_text import capacity_in_words
from gwbayes.inference.summary.imports_text import from_outside
from gwbayes.reporting.plain import about, day_in_words, percent, rounded, written_m

NO_FORESIGHT = "A new measure, a new variant or a holiday is not foreseen."
TESTING = "More or less testing looks like more or less spread."


class Ahead(NamedTuple):
    """What comes next, under its own title."""

    title: str
    text: str


class Opening(NamedTuple):
    """The first screen of the page about one law.

    Attributes
    ----------
    dated, sure
        How far the data go, and how sure the headline is.
    due
        What is known to change, and what that does to m; None if nothing is.
    risks
        What could make any such answer wrong. The summary's own doubts come before it.
    """

    dated: str
    sure: str
    due: str | None
    ahead: Ahead
    risks: str


def opening(summary: Findings, source: Source) -> Opening:
    """Word the first screen of the page about one law."""
    return Opening(
        dated=_dated(summary, source),
        sure=_how_sure(summary),
        due=_due_to_change(summary),
        ahead=_week_ahead(summary.daily) if summary.daily else _step_ahead(summary),
        risks=" ".join([_risks(summary), *_on_imports(summary)]),
    )


def _dated(summary: Findings, source: Source) -> str:
    if summary.daily:
        return f"Data up to {day_in_words(summary.daily.today)}."
    if not source.labels:
        return "The data have no dates."
    last = day_in_words(source.labels[-1])
    if source.years:
        return f"Data up to the {summary.words.step} {last}."
    return f"Data up to the {summary.words.step} from {last}."


def _how_sure(summary: Findings) -> str:
    if summary.m_is_floor:
        floor = written_m(summary.m).mean
        return f"The recorded links show only that R is at least about {floor} new cases for each case."
    claim = summary.words.growth_claim
    if summary.crowded:
        claim += " at about its present size"
    chance = percent(summary.p_supercritical)
    if summary.in_doubt:
        sentences = [f"But for the doubt below, the chance that {claim} would be {chance}."]
    else:
        sentences = [f"The chance that {claim} is {chance}."]
    if summary.crowded:
        sentences.insert(0, capacity_in_words(summary, "plausibly"))
    if summary.daily and not summary.imports:
        sentences.append(f"At the middle estimate they are {pace(summary.daily.growth_rate.median)}.")
    if summary.m_is_r:
        m = written_m(summary.m)
        sentences.append(
            f"The reproduction number R is about {m.mean} new cases for each case, and {m.plausibly}."
        )
    if summary.imports:
        sentences.append(from_outside(summary, summary.imports, "plausibly"))
    return " ".join(sentences)


def _due_to_change(summary: Findings) -> str | None:
    change = summary.change_ahead
    if change is None:
        return None
    name = "R" if summary.m_is_r else "the growth factor"
    return (
        f"In the data, {change.what}. That takes {name} to about {change.m.median:.2f} {change.when} (plausibly "
        f"{change.m.lower:.2f} to {change.m.upper:.2f}). The forecast allows for it."
    )


def _step_ahead(summary: Findings) -> Ahead:
    """Say how large the next generation will be; or if there are no present cases, what becomes of a new one."""
    words = summary.words
    size = summary.answers.next_generation
    if summary.m_is_floor and not size:
        return Ahead("What comes next", "That cannot be told without the dates of the cases.")
    if not (summary.has_future and size):
        chance = percent(summary.q.mean)
        return Ahead(f"A new {words.member}", f"The chance that its line ends by itself is {chance}.")
    members = f"true {words.member}s" if summary.missed_cases else f"{words.member}s"
    return Ahead(f"The next {words.step}", about(size, members))


def _week_ahead(daily: DailyAnswers) -> Ahead:
    cases = "cases" if daily.exact or daily.last_week else "reported cases"
    sentences = [about(daily.next_week, cases)]
    if daily.last_week:
        sentences.append(f"The last 7 days will come to about {rounded(daily.last_week.median)}.")
    elif daily.last_week_count is not None:
        sentences.append(f"The last 7 days had {daily.last_week_count:,}.")
    if daily.p_over is not None:
        sentences.append(chance_of_no_further_case(daily.p_over))
    return Ahead("The next 7 days", " ".join(sentences))


def chance_of_no_further_case(p_over: float) -> str:
    """Say how likely it is that the outbreak is over."""
    return f"The chance of no further case is {percent(p_over)}."


def _on_imports(summary: Findings) -> list[str]:
    if summary.closed:
        return [f"It assumes no {summary.words.member}s from outside."]
    if summary.imports:
        return ["Imports are taken to go on, and a sudden change in them is not foreseen."]
    return []


def _risks(summary: Findings) -> str:
    if summary.daily:
        risks = f"A change in the last week or two does not show in the counts yet. {NO_FORESIGHT}"
        if summary.streams:
            return f"{risks} A change in reporting that all the counts share looks like a change in spread."
        return risks if summary.daily.exact else f"{risks} {TESTING}"
    if summary.census and summary.years_differ:
        return "Catastrophes, changes of the habitat and errors of counting are left out."
    if summary.census:
        return "Bad years that strike all alike, and errors of counting, are left out."
    if summary.missed_cases:
        return f"A share of cases seen that is not as stated would shift the answer. {NO_FORESIGHT}"
    return f"Missed or late reports would shift the answer. {NO_FORESIGHT}"
