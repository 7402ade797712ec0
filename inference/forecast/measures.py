"""Measures against an outbreak. What one does is an assumption of its user, and is not estimated."""

import datetime
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, probability, whole
from gwbayes.data.daily.dating import as_date
from gwbayes.data.daily.interval import Delay


class Kinds(NamedTuple):
    """The kinds of case that measures make: the share of each, and what it keeps of its transmission at each lag."""

    shares: Floats
    kept: Floats


@dataclass(frozen=True)
class Measure:
    """A measure that acts on a `share` of the cases or transmissions, from the day or generation `start`."""

    share: float
    _: KW_ONLY
    start: int | str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "share", probability(f"The share of {type(self).__name__}", self.share))
        if isinstance(self.start, str | datetime.date | np.datetime64):
            object.__setattr__(self, "start", as_date("start", self.start))
        elif self.start is not None:
            object.__setattr__(self, "start", whole("start", self.start, 0))

    def kinds(self, lags: int) -> Kinds:
        """Return the kinds of case that this measure makes, once it is in force."""
        raise NotImplementedError


@dataclass(frozen=True)
class Reduce(Measure):
    """Each transmission is stopped with the same chance, as by masks or fewer contacts.

    Parameters
    ----------
    share
        That chance, from 0 to 1. It is on top of whatever is in force already.
    start
        The first day or generation whose new cases it acts on: a date, or a number, where 1 is the next. By default the
        next.

    Examples
    --------
    >>> gw.what_if(fit, {"masks": gw.measures.Reduce(0.3, start="2021-05-01")})
    """

    def kinds(self, lags: int) -> Kinds:
        return Kinds(np.ones(1), np.full((1, lags), 1 - self.share))


@dataclass(frozen=True)
class Isolate(Measure):
    """A share of the cases infect nobody later than some days after their own infection.

    It needs a fit by day, whose generation interval tells how much of their transmission is left by then.

    Parameters
    ----------
    share
        The share of the cases, from 0 to 1. They are picked at random, those who are infectious already included.
    after
        The days from infection to isolation: a whole number, or a `Delay` that each case draws from. Ranges in a
        `Delay` are taken at their middle.
    start
        As for `Reduce`.

    Examples
    --------
    >>> gw.what_if(fit, {"isolation": gw.measures.Isolate(0.6, after=gw.Delay(mean=4, sd=2))})
    """

    after: float | Delay

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.after, Delay):
            object.__setattr__(self, "after", whole("after", self.after, 0))

    def kinds(self, lags: int) -> Kinds:
        """There is a kind for each last lag at which a case infects."""
        shares = np.zeros(lags + 1)
        if isinstance(self.after, Delay):
            days = np.arange(len(self.after.probabilities))
            np.add.at(shares, days.clip(max=lags), self.share * self.after.probabilities)
        else:
            shares[min(int(self.after), lags)] = self.share
        shares[lags] += 1 - self.share
        last_lags = np.flatnonzero(shares > 0)
        kept = np.arange(1, lags + 1) <= last_lags[:, None]
        return Kinds(shares[last_lags] / shares.sum(), kept.astype(float))
