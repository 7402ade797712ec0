"""The posterior of one number, in brief; and how numbers are written."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gwbayes.data.checks import Floats


@dataclass(frozen=True)
class Estimate:
    """A posterior mean, sd and median, with the ends of an equal-tailed interval."""

    mean: float
    sd: float
    median: float
    lower: float
    upper: float

    @classmethod
    def of(cls, draws: Floats, interval: float) -> "Estimate":
        """Summarise draws. The quantiles are values that were drawn, so those of a count are whole."""
        levels = [0.5, (1 - interval) / 2, (1 + interval) / 2]
        median, lower, upper = np.quantile(draws, levels, method="inverted_cdf")
        return cls(float(np.mean(draws)), float(np.std(draws)), float(median), float(lower), float(upper))


def chance(value: float) -> str:
    """Write a probability, without claiming a certainty that draws cannot give."""
    if value < 0.001:
        return "< 0.001"
    if value > 0.999:
        return "> 0.999"
    return f"{value:.3f}"


def percent(share: float) -> str:
    """Write a share, with a decimal if it is small."""
    if share < 0.005:
        return "< 1%"
    if share > 0.995:
        return "> 99%"
    decimals = 1 if share < 0.095 else 0
    return f"{share:.{decimals}%}"


def count(size: float) -> str:
    """Write a number of cases."""
    return f"{size:,.0f}" if size < 1e12 else f"{size:.3g}"


def number(value: float, spread: float) -> str:
    """Write `value` to the digits that its uncertainty `spread` supports."""
    if abs(value) >= 1e6:
        return f"{value:.2g}"
    decimals = 2 - math.floor(math.log10(spread)) if spread > 0 else 3
    decimals = min(max(decimals, 0), 6)
    return f"{value:.{decimals}f}"


def digits_for(estimate: Estimate) -> Callable[[float], str]:
    """Return a function that writes numbers to the digits that this estimate supports."""
    width = estimate.upper - estimate.lower
    spread = min(width / 3, abs(estimate.median) or math.inf)
    return lambda value: number(value, spread)


def ends(estimate: Estimate, write: Callable[[float], str]) -> str:
    """Write the interval of an estimate, as in "3 to 8"."""
    return f"{write(estimate.lower)} to {write(estimate.upper)}"


def distinct_ends(estimate: Estimate, write: Callable[[float], str]) -> str:
    """Write the interval of an estimate; or one end alone, if both read the same."""
    if write(estimate.lower) == write(estimate.upper):
        return write(estimate.lower)
    return ends(estimate, write)


def median_and_ends(estimate: Estimate) -> list[str]:
    """Write the median and the interval, as two cells of a table."""
    write = digits_for(estimate)
    return [write(estimate.median), ends(estimate, write)]


def interval_name(interval: float) -> str:
    """Name an interval by its probability, as in "90% interval"."""
    return f"{100 * interval:g}% interval"
