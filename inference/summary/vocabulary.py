"""The words that differ by the kind of data: cases by generation, cases by day, or the censuses of a population."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from gwbayes.inference.summary.verdicts import Extinction, Growth


@dataclass(frozen=True)
class Vocabulary:
    """What a summary and a report call things, for one kind of data.

    Attributes
    ----------
    member, step
        What is counted, and the time from one count to the next.
    what_changes
        The subject of a sentence on a change in m.
    growth_claim, sustains_claim
        What P(m > 1) is the chance of: without imports, and with them.
    growth_overall, growth_now
        The headline for each verdict on growth: with one m for the whole period, and with one that changes.
    ended
        The headline for each verdict that the process has ended.
    trend, empty_but_open, sustains
        The two halves of the headline where imports go on: what the counts are doing, or that the last is 0; and for
        each verdict on m, whether they would last without the imports.
    title
        That of a report whose data have no name.
    """

    member: str
    step: str
    what_changes: str
    growth_claim: str
    growth_overall: Mapping[Growth, str]
    growth_now: Mapping[Growth, str]
    ended: Mapping[Extinction, str]
    trend: Mapping[Growth, str]
    empty_but_open: str
    sustains: Mapping[Growth, str]
    sustains_claim: str
    title: str


def _on_transmission(verb: str) -> dict[Growth, str]:
    return {
        Growth.VERY_LIKELY: f"Transmission {verb} very likely strong enough for cases to grow",
        Growth.PROBABLY: f"Transmission {verb} probably strong enough for cases to grow",
        Growth.UNSETTLED: "These data do not settle whether cases tend to grow or to fall",
        Growth.PROBABLY_NOT: f"Transmission {verb} probably too weak to keep going",
        Growth.VERY_LIKELY_NOT: f"Transmission {verb} very likely too weak to keep going",
    }


def _on_trend(subject: str, verb: str, falling: str) -> dict[Growth, str]:
    return {
        Growth.VERY_LIKELY: f"{subject} {verb} very likely growing",
        Growth.PROBABLY: f"{subject} {verb} probably growing",
        Growth.UNSETTLED: f"{subject} {verb} not clearly growing or {falling}",
        Growth.PROBABLY_NOT: f"{subject} {verb} probably {falling}",
        Growth.VERY_LIKELY_NOT: f"{subject} {verb} very likely {falling}",
    }


def _on_sustaining(subject: str, imports: str) -> dict[Growth, str]:
    alone = f"sustain itself without {imports}"
    return {
        Growth.VERY_LIKELY: f"{subject} could very likely {alone}",
        Growth.PROBABLY: f"{subject} could probably {alone}",
        Growth.UNSETTLED: f"these data do not settle whether {subject} could {alone}",
        Growth.PROBABLY_NOT: f"{subject} probably could not {alone}",
        Growth.VERY_LIKELY_NOT: f"{subject} very likely could not {alone}",
    }


OUTBREAK = Vocabulary(
    member="case",
    step="generation",
    what_changes="Transmission",
    growth_claim="cases tend to grow",
    growth_overall=_on_transmission("was"),
    growth_now=_on_transmission("is now"),
    ended={
        Extinction.DIED_OUT: "The last generation had no cases: this outbreak has died out",
        Extinction.VERY_LIKELY_OVER: "This outbreak has very likely died out, unseen cases included",
    },
    trend=_on_trend("Cases", "are", "falling"),
    empty_but_open="The last generation had no cases, but more can come from outside",
    sustains=_on_sustaining("local spread", "imports"),
    sustains_claim="local spread could sustain itself",
    title="Outbreak report",
)

_BY_DAY = replace(
    OUTBREAK,
    step="day",
    empty_but_open="The last week had no cases, but more can come from outside",
    growth_claim="cases are growing",
    growth_now={
        Growth.VERY_LIKELY: "Cases are very likely growing",
        Growth.PROBABLY: "Cases are probably growing",
        Growth.UNSETTLED: "These data do not settle whether cases are growing or falling",
        Growth.PROBABLY_NOT: "Cases are probably falling",
        Growth.VERY_LIKELY_NOT: "Cases are very likely falling",
    },
    ended={**OUTBREAK.ended, Extinction.VERY_LIKELY_OVER: "This outbreak is very likely over"},
)

_ON_POPULATION = {
    Growth.VERY_LIKELY: "The population very likely tends to grow",
    Growth.PROBABLY: "The population probably tends to grow",
    Growth.UNSETTLED: "These counts do not settle whether the population tends to grow or to decline",
    Growth.PROBABLY_NOT: "The population probably tends to decline",
    Growth.VERY_LIKELY_NOT: "The population very likely tends to decline",
}

_POPULATION = Vocabulary(
    member="individual",
    step="census",
    what_changes="Growth",
    growth_claim="the population tends to grow",
    growth_overall=_ON_POPULATION,
    growth_now=_ON_POPULATION,
    ended={
        Extinction.DIED_OUT: "The last count was 0: this population has died out",
        Extinction.VERY_LIKELY_OVER: "This population has very likely died out, unseen individuals included",
    },
    trend=_on_trend("The population", "is", "declining"),
    empty_but_open="The last count was 0, but others can arrive",
    sustains=_on_sustaining("the population", "arrivals"),
    sustains_claim="the population could sustain itself",
    title="Population report",
)


def vocabulary_of(census: str | None, by_day: bool = False, with_imports: bool = False) -> Vocabulary:
    """Return the words for one kind of data. `census` is as in `Source`."""
    words = OUTBREAK
    if by_day:
        words = _BY_DAY
    elif census:
        words = replace(_POPULATION, step=census)
    return replace(words, growth_claim=words.sustains_claim) if with_imports else words
