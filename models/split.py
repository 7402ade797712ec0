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


def _none() -> Ints:
    return np.zeros(0, dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Split:
    """The data of each period, and the period of each step of the whole.

    Attributes
    ----------
    of_pair, of_day
        The period of each pair of parents and children, and of each day.
    of_hidden
        The period of each parent generation that is no pair: its size or its children are hidden, or its process
        is not the plain one.
    """

    periods: tuple[SufficientStatistics, ...]
    of_pair: Ints = field(default_factory=_none)
    of_day: Ints = field(default_factory=_none)
    of_hidden: Ints = field(default_factory=_none)

    @classmethod
    def of_parts(cls, parts: list[SufficientStatistics]) -> "Split":
        """Return a period for each part."""
        periods = np.arange(len(parts))
        return cls(
            tuple(parts),
            of_pair=periods.repeat([len(part.parents) for part in parts]),
            of_day=periods.repeat([_days(part) for part in parts]),
            of_hidden=periods.repeat([_generations_apart(part) for part in parts]),
        )

    def merged(self, into: Ints, whole: SufficientStatistics) -> "Split":
        """Return the split in which period t is a part of period ``into[t]``. `whole` is what was split."""
        of_pair = into[self.of_pair]
        periods = []
        for period in range(into.max() + 1):
            parts = [self.periods[t] for t in np.flatnonzero(into == period)]
            traced = [SufficientStatistics(part.traced, missed=part.missed) for part in parts]
            periods.append(SufficientStatistics.joined([*traced, whole.only_pairs(of_pair == period)]))
        return Split(tuple(periods), of_pair, into[self.of_day], into[self.of_hidden])

    @property
    def rows(self) -> Ints:
        """For each pair of the whole data, its position among the pairs of all periods in their order."""
        return np.argsort(np.argsort(self.of_pair, kind="stable"))


def _days(part: SufficientStatistics) -> int:
    return sum(data.days for data in part.other if isinstance(data, Incidence))


def _generations_apart(part: SufficientStatistics) -> int:
    """Return the number of parent generations that are no pairs."""
    outbreaks = [totals for _, totals, _ in part.series]
    outbreaks += part.with_imports
    for data in part.other:
        outbreaks += getattr(data, "outbreaks", [])
    return sum(len(totals) - 1 for totals in outbreaks)


@singledispatch
def in_time(data: Data) -> Split:
    """Return a period for each parent generation or day. A kind of data that has a time registers how."""
    raise NotImplementedError


@singledispatch
def has_time(data: Data) -> bool:
    """Return whether `in_time` can split the data."""
    return in_time.dispatch(type(data)) is not in_time.dispatch(object)


def from_second_day(data: Data) -> Split:
    """Return a period for each day but the first, which has no children and so shares the m of the second."""
    days = in_time(data)
    return Split(days.periods[1:], of_day=np.maximum(days.of_day - 1, 0))


@in_time.register
def _totals_in_time(data: GenerationTotals) -> Split:
    """Several outbreaks share the law of each generation, counted from their own first."""
    generations = np.concatenate([np.arange(len(sizes) - 1) for sizes in data.outbreaks])
    if not data.sufficient.reduced:
        return Split((SufficientStatistics(),) * (generations.max() + 1), of_hidden=generations)
    order = np.argsort(generations, kind="stable")
    by_generation = np.split(order, np.bincount(generations).cumsum()[:-1])
    return Split(tuple(map(data.sufficient.only_pairs, by_generation)), of_pair=generations)


@in_time.register
def _counts_in_time(data: OffspringCounts) -> Split:
    return Split.of_parts(
        [SufficientStatistics(np.trim_zeros(row, "b")).thinned(data.share) for row in data.Z]
    )


@has_time.register
def _counts_have_time(data: OffspringCounts) -> bool:
    return data.by_generation


@in_time.register
def _days_in_time(data: Incidence) -> Split:
    """Their observation model sees all the days at once, so none has data of its own."""
    return Split((SufficientStatistics(),) * data.days, of_day=np.arange(data.days))


@in_time.register
def _parts_in_time(data: MixedData) -> Split:
    splits = [in_time(part) for part in data.parts]
    periods = []
    for t in range(max(len(split.periods) for split in splits)):
        periods.append(
            SufficientStatistics.joined([split.periods[t] for split in splits if t < len(split.periods)])
        )
    return Split(
        tuple(periods),
        of_pair=np.concatenate([split.of_pair for split in splits]),
        of_hidden=np.concatenate([split.of_hidden for split in splits]),
    )


@has_time.register
def _parts_have_time(data: MixedData) -> bool:
    return all(map(has_time, data.parts))
