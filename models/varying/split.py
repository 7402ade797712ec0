"""The data, divided among the periods or groups that each have a law of their own."""

from dataclasses import dataclass, field
from functools import singledispatch

import numpy as np

from gwbayes.data.base import Data
from gwbayes.data.checks import Ints
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.mixed import MixedData
from gwbayes.data.offspring import OffspringCounts
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.data.totals import GenerationTotals


@dataclass(frozen=True, eq=False)
class Split:
    """The data of each period, and the period of each pair, day and hidden generation of the whole."""

    periods: tuple[SufficientStatistics, ...]
    of_pair: Ints
    of_day: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    of_hidden: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))

    @classmethod
    def of_parts(cls, parts: list[SufficientStatistics]) -> "Split":
        """A period for each part."""
        pairs = [len(part.parents) for part in parts]
        days = [sum(one.days for one in part.other if isinstance(one, Incidence)) for part in parts]
        hidden = [sum(len(totals) - 1 for _, totals, _ in part.series) for part in parts]
        return cls(
            tuple(parts), *(np.repeat(np.arange(len(parts)), sizes) for sizes in (pairs, days, hidden))
        )

    def merged(self, into: Ints, whole: SufficientStatistics) -> "Split":
        """With period t as a part of period ``into[t]``. `whole` is what was split."""
        of_pair, periods = into[self.of_pair], []
        for period in range(into.max() + 1):
            parts = [self.periods[t] for t in np.flatnonzero(into == period)]
            traced = [SufficientStatistics(part.traced, missed=part.missed) for part in parts]
            periods.append(SufficientStatistics.joined([*traced, whole.only_pairs(of_pair == period)]))
        return Split(tuple(periods), of_pair, into[self.of_day], into[self.of_hidden])

    @property
    def rows(self) -> Ints:
        """For each pair of the whole data, its position among the pairs of all periods in their order."""
        return np.argsort(np.argsort(self.of_pair, kind="stable"))


@singledispatch
def in_time(data: Data) -> Split:
    """A period for each parent generation. A kind of data that has a time registers how."""
    raise NotImplementedError


def has_time(data: Data) -> bool:
    """Whether `in_time` can split the data."""
    if isinstance(data, MixedData):
        return all(map(has_time, data.parts))
    return in_time.dispatch(type(data)) is not in_time.dispatch(object) and getattr(
        data, "by_generation", True
    )


def from_second_day(data: Data) -> Split:
    """Return a period for each day but the first, which has no children and so shares the m of the second."""
    days = in_time(data)
    return Split(days.periods[1:], days.of_pair, np.maximum(days.of_day - 1, 0))


@in_time.register
def _(data: GenerationTotals) -> Split:
    """Several outbreaks share the law of each generation, counted from their own first."""
    of_pair = np.concatenate([np.arange(len(sizes) - 1) for sizes in data.outbreaks])
    if data.misses:
        return Split((SufficientStatistics(),) * (of_pair.max() + 1), of_pair[:0], of_hidden=of_pair)
    order = np.argsort(of_pair, kind="stable")
    return Split(
        tuple(map(data.sufficient.only_pairs, np.split(order, np.bincount(of_pair).cumsum()[:-1]))), of_pair
    )


@in_time.register
def _(data: OffspringCounts) -> Split:
    return Split.of_parts(
        [SufficientStatistics(np.trim_zeros(row, "b")).thinned(data.share) for row in data.Z]
    )


@in_time.register
def _(data: Incidence) -> Split:
    """A period for each day. Their observation model sees them all at once, so none has data of its own."""
    return Split((SufficientStatistics(),) * data.days, np.zeros(0, dtype=np.int64), np.arange(data.days))


@in_time.register
def _(data: MixedData) -> Split:
    splits = [in_time(part) for part in data.parts]
    times = range(max(len(split.periods) for split in splits))
    periods = (
        SufficientStatistics.joined([split.periods[t] for split in splits if t < len(split.periods)])
        for t in times
    )
    of_pair, of_hidden = (
        np.concatenate([getattr(one, name) for one in splits]) for name in ("of_pair", "of_hidden")
    )
    return Split(tuple(periods), of_pair, of_hidden=of_hidden)
