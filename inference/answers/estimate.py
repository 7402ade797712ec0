"""The posterior of one number, in brief."""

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
