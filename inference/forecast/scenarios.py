"""Measures that act together, and what comes of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.inference.forecast.measures import Kinds, Measure


@dataclass(frozen=True, eq=False)
class Scenario:
    """Some measures, each with the first day or generation on whose new cases it acts.

    Attributes
    ----------
    imports
        The share of the imports that goes on, from the next day or generation. The measures do not act on them.
    """

    measures: Sequence[Measure] = ()
    starts: Sequence[int] = ()
    imports: float = 1.0

    @property
    def last_start(self) -> int:
        """The day or generation from which nothing changes any more."""
        return max(self.starts, default=1)

    def kinds(self, day: int, lags: int) -> Kinds:
        """Return the kinds of case that the measures make of one day or generation, where 0 is the last one seen."""
        shares = np.ones(1)
        kept = np.ones((1, lags))
        children_come = day + np.arange(1, lags + 1)
        for measure, start in zip(self.measures, self.starts, strict=True):
            own = measure.kinds(lags)
            in_force = np.where(children_come >= start, own.kept, 1)
            shares = np.outer(shares, own.shares).ravel()
            kept = (kept[:, None] * in_force).reshape(-1, lags)
        return Kinds(shares, kept)

    def kept(self, generation: int) -> float:
        """Return the share of the transmissions into a generation that is not stopped."""
        return float(self.kinds(generation - 1, 1).kept.item())


class Outcome(NamedTuple):
    """A scenario's cases by (step, path); and for each draw m and q under it, and the chance of an end."""

    cases: Floats
    m: Floats
    q: Floats
    p_extinct: Floats

    def certain_to_end(self) -> "Outcome":
        """Return the outcome under a ceiling, where no line goes on for ever."""
        return self._replace(p_extinct=np.ones(len(self.m)))
