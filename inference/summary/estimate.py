"""The posterior of one number, in brief; and how numbers are written."""

import math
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
        """From draws. The quantiles are values that were drawn, so those of a count are whole."""
        levels = [0.5, (1 - interval) / 2, (1 + interval) / 2]
        quantiles = np.quantile(draws, levels, method="inverted_cdf")
        return cls(float(np.mean(draws)), float(np.std(draws)), *map(float, quantiles))


def chance(value: float) -> str:
    """A probability, without claiming a certainty that draws cannot give."""
    return "< 0.001" if value < 0.001 else "> 0.999" if value > 0.999 else f"{value:.3f}"


def number(value: float, spread: float) -> str:
    """`value`, to the digits that its uncertainty `spread` supports."""
    if abs(value) >= 1e6:
        return f"{value:.2g}"
    decimals = 2 - math.floor(math.log10(spread)) if spread > 0 else 3
    return f"{value:.{min(max(decimals, 0), 6)}f}"


def percent(share: float) -> str:
    """A share, with a decimal if it is small."""
    return "< 1%" if share < 0.005 else "> 99%" if share > 0.995 else f"{share:.{int(share < 0.095)}%}"


def median_and_ends(estimate: Estimate) -> list[str]:
    """The median, and the interval in words."""
    spread = min((estimate.upper - estimate.lower) / 3, abs(estimate.median) or math.inf)
    median, lower, upper = (number(x, spread) for x in (estimate.median, estimate.lower, estimate.upper))
    return [median, f"{lower} to {upper}"]
