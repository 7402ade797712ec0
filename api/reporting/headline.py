"""The one line at the top of a report."""

from gwbayes.inference.summary.estimate import count
from gwbayes.inference.summary.findings import Findings, GroupFindings
from gwbayes.inference.summary.imports_text import two_questions
from gwbayes.inference.summary.verdicts import PROBABLY, VERY_LIKELY, Growth, Lead, Turn

_NOT_CONVERGED = "No reliable finding: the calculation did not settle"
_TURNS = {
    Turn.TO_GROWTH: "but a change that is due will probably bring growth",
    Turn.TO_FALL: "but a change that is due will probably bring a fall",
}


def headline(summary: Findings) -> str:
    """Word the finding on one law that comes first."""
    words = summary.words
    match summary.lead:
        case Lead.NOT_CONVERGED:
            return _NOT_CONVERGED
        case Lead.OVERTURNED:
            assert summary.overturned
            return summary.overturned
        case Lead.EXTINCTION:
            return words.ended[summary.extinction]
        case Lead.M_CHANGED:
            return f"{words.what_changes} seems to have changed, so one average for the whole period misleads"
        case Lead.IMPORTS:
            assert summary.imports
            return two_questions(summary, summary.imports)
        case Lead.CAPACITY:
            assert summary.capacity
            return f"Crowding holds this population to about {count(summary.capacity.median)} individuals"
        case Lead.GROWTH:
            return _on_growth(summary)


def _on_growth(summary: Findings) -> str:
    if not summary.m_t:
        return summary.words.growth_overall[summary.growth]
    now = summary.words.growth_now[summary.growth]
    return f"{now}, {_TURNS[summary.turn]}" if summary.turn else now


def group_headline(summary: GroupFindings) -> str:
    """Word the finding on several groups: which of two has the higher m, or how many of more are growing."""
    if not summary.converged:
        return _NOT_CONVERGED
    is_pooled = summary.shares_path and not summary.steady_ratios
    if len(summary.m) != 2 or is_pooled:
        verdicts = [Growth.of(chance) for chance in summary.p_supercritical.values()]
        where = f"in {verdicts.count(Growth.VERY_LIKELY)} of {len(verdicts)} groups"
        if summary.with_imports:
            return f"Local spread could very likely sustain itself without imports {where}"
        tense = "are" if summary.shares_path else "were"
        return f"Cases {tense} very likely growing {where}"
    (pair,) = summary.ratios
    chance = max(pair.p_exceeds, 1 - pair.p_exceeds)
    if chance < PROBABLY:
        return f"These data do not settle whether transmission differs between {pair.group} and {pair.other}"
    lower, higher = sorted(summary.m, key=lambda name: summary.m[name].median)
    how_sure = "very likely" if chance >= VERY_LIKELY else "probably"
    if summary.steady_ratios:
        return f"Transmission is {how_sure} higher in {higher} than in {lower}: about {pair.ratio.median:.2f} times"
    return f"Transmission was {how_sure} higher in {higher} than in {lower}"
