"""The findings on imports in words, for the terminal and the page alike."""

from gwbayes.inference.summary.estimate import ends, percent
from gwbayes.inference.summary.findings import Findings
from gwbayes.inference.summary.imports import Imports


def two_questions(summary: Findings, imports: Imports) -> str:
    """Tell apart what cases are doing, and whether local spread could sustain itself."""
    words = summary.words
    is_empty = summary.present == 0 and not summary.going
    if summary.daily:
        is_empty = summary.daily.last_week_count == 0 and summary.daily.next_week.median == 0
    doing = words.empty_but_open if is_empty else words.trend[imports.trend]
    return f"{doing}; {words.sustains[summary.growth]}"


def from_outside(summary: Findings, imports: Imports, interval_name: str) -> str:
    """Say what share of the cases came from outside, or that the data cannot tell it."""
    members = f"{summary.words.member}s"
    share = imports.share
    if imports.marked:
        return f"Of the {members}, {percent(share.median)} are marked as coming from outside."
    interval = f"{interval_name} {ends(share, percent)}"
    if imports.data_can_tell:
        return f"About {percent(share.median)} of the {members} came from outside ({interval})."
    return (
        f"These data cannot tell what share of the {members} came from outside ({interval}): more imports "
        "with a lower m fit them about as well as fewer with a higher one."
    )


def assumed_away(summary: Findings) -> str:
    """Say that the fit lets nobody come from outside."""
    return f"No {summary.words.member} is taken to come from outside"
