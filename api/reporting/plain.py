"""Numbers and dates as someone who is no statistician reads them."""

import datetime
import math
from typing import NamedTuple

from gwbayes.inference.summary.estimate import Estimate, count, ends, number


class WrittenMean(NamedTuple):
    """A mean and the ends of its interval, as text."""

    mean: str
    lower: str
    upper: str

    @property
    def plausibly(self) -> str:
        """The interval, as in "plausibly 1.1 to 1.5"."""
        return f"plausibly {self.lower} to {self.upper}"


def percent(chance: float) -> str:
    """Write a chance, without a certainty that draws cannot give."""
    if chance < 0.01:
        return "under 1%"
    if chance > 0.99:
        return "over 99%"
    return f"{chance:.0%}"


def rounded(size: float) -> str:
    """Write a number of cases to the two digits that a forecast can bear."""
    return count(float(f"{size:.2g}"))


def about(size: Estimate, noun: str) -> str:
    """Write the sentence that gives a number to come, as in "About 20 cases, and plausibly 12 to 31."."""
    return f"About {rounded(size.median)} {noun}, and plausibly {ends(size, rounded)}."


def written_m(m: Estimate) -> WrittenMean:
    """Write the mean of m and its interval, with a digit less than the table of the estimates gives."""
    width = m.upper - m.lower
    spread = min(3 * width, 10 * m.mean or math.inf, 99.0)
    return WrittenMean(number(m.mean, spread), number(m.lower, spread), number(m.upper, spread))


def day_in_words(label: str) -> str:
    """Write a date as in "25 April 2021", and any other label as it is."""
    try:
        day = datetime.datetime.strptime(label, "%Y-%m-%d")
    except ValueError:
        return label
    return f"{day.day} {day:%B %Y}"
