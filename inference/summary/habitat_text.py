"""Good and bad years, and a ceiling, in words for the terminal and the page."""

from gwbayes.inference.summary.estimate import count, ends
from gwbayes.inference.summary.findings import Findings


def capacity_in_words(summary: Findings, within: str) -> str:
    """Say where growth stops, and if the counts cannot tell. `within` comes before the two ends of the interval."""
    capacity = summary.capacity
    if capacity is None:  # It was left out of the posterior.
        return "Growth has a ceiling."
    if capacity.upper == 0:
        return "There is no capacity: the numbers tend to fall even without crowding."
    text = f"The capacity, at which growth stops, is about {count(capacity.median)} ({within} {ends(capacity, count)})."
    if capacity.lower == 0:
        return f"{text} At 0, the numbers tend to fall even without crowding."
    if not summary.capacity_is_clear:
        return f"{text} These counts hardly tell it."
    return text


def what_is_estimated(summary: Findings) -> str:
    """Say which law m and q describe."""
    step = summary.words.step
    which = f"a typical {step}" if summary.years_differ else f"a {step}"
    if summary.crowded:
        return f"m and q are of {which} as crowded as the last but one. The outlook lets crowding change."
    return f"m is that of {which} now. q and the outlook draw new good and bad {step}s."
