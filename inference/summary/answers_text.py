"""The main answers in words. Which of them are stated is decided here, for the terminal and the page alike."""

import math
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from gwbayes.inference.summary.estimate import Estimate, chance, count, ends, interval_name, percent
from gwbayes.inference.summary.findings import Findings
from gwbayes.inference.summary.text_blocks import Table


class Scale(Enum):
    """What sort of number an answer is."""

    COUNT = auto()
    CHANCE = auto()
    SHARE = auto()


class StatedAnswer(NamedTuple):
    """An answer with its `label` for the analyst, and the `question` that a page asks."""

    label: str
    question: str
    estimate: Estimate
    scale: Scale

    @property
    def centre(self) -> float:
        """The number that stands for the answer: the median of a count, and otherwise the mean."""
        return self.estimate.median if self.scale is Scale.COUNT else self.estimate.mean


class StatedEffort(NamedTuple):
    """The share of transmission to prevent, in words, with its label and its question."""

    label: str
    question: str
    answer: str


_WRITERS = {Scale.COUNT: count, Scale.CHANCE: chance, Scale.SHARE: percent}


def outbreak_answers(summary: Findings) -> Iterator[StatedAnswer]:
    """Yield the answers for an outbreak team that these data can give."""
    answers = summary.answers
    generations = f"{answers.horizon} generations"
    if summary.has_future and answers.next_generation:
        cases = "true cases" if summary.missed_cases else "cases"
        yield StatedAnswer(
            f"{cases} in the next generation",
            f"How many {cases} will the next generation have (middle estimate)?",
            answers.next_generation,
            Scale.COUNT,
        )
    if summary.going and answers.extinct_within:
        yield StatedAnswer(
            f"P(extinct within {generations})",
            f"How likely is the spread to end within {generations}?",
            answers.extinct_within,
            Scale.CHANCE,
        )
    if summary.m_is_floor:
        return
    if answers.chain_outlasts:
        yield StatedAnswer(
            f"P(a new case's chain outlasts {generations})",
            f"How likely is one new case's chain to last over {generations}?",
            answers.chain_outlasts,
            Scale.CHANCE,
        )
    if answers.cases_behind:
        yield StatedAnswer(
            f"cases behind {answers.share:.0%} of transmission",
            f"What share of cases causes {answers.share:.0%} of the spread?",
            answers.cases_behind,
            Scale.SHARE,
        )
    if answers.infect_no_one:
        yield StatedAnswer(
            "cases who infect no one",
            "What share of cases infects no one?",
            answers.infect_no_one,
            Scale.SHARE,
        )


def extinction_answers(summary: Findings) -> Iterator[StatedAnswer]:
    """Yield the chance that a population is gone within each span."""
    for span, estimate in summary.answers.extinct_by.items():
        yield StatedAnswer(f"P(extinct within {span})", span, estimate, Scale.CHANCE)


def control_effort(summary: Findings) -> StatedEffort:
    """Return the share of transmission to prevent, rounded up so that it is enough."""
    effort = summary.answers.control_effort
    level = summary.answers.level
    aim = "local spread cannot sustain itself" if summary.imports else "cases stop growing"
    answer = f"{math.ceil(100 * effort)}%" if effort else "none"
    return StatedEffort(
        label=f"transmission to prevent for P(m > 1) <= {level:g}",
        question=f"How much transmission must be prevented, to be {1 - level:.0%} sure that {aim}?",
        answer="not known" if summary.m_is_floor else answer,
    )


def answer_rows(summary: Findings) -> Table:
    """Return the table of the main answers, for the analyst."""
    rows = [["", "estimate", interval_name(summary.interval)]]
    if summary.census:
        next_size = summary.answers.next_generation
        if next_size:
            rows.append(
                [f"individuals one {summary.census} on", count(next_size.median), ends(next_size, count)]
            )
        rows.extend(map(_row, extinction_answers(summary)))
    else:
        rows.extend(map(_row, outbreak_answers(summary)))
        effort = control_effort(summary)
        rows.append([effort.label, effort.answer, ""])
    return rows


def _row(answer: StatedAnswer) -> list[str]:
    write = _WRITERS[answer.scale]
    return [answer.label, write(answer.centre), ends(answer.estimate, write)]
