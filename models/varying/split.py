"""The evidence, divided among the periods or groups that each have a law of their own."""

from dataclasses import dataclass, field
from functools import singledispatch

import numpy as np

from gwbayes.data.base import Data
from gwbayes.data.checks import Ints
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.errors import InputError
from gwbayes.data.evidence import Evidence
from gwbayes.data.mixed import GroupedData, MixedData
from gwbayes.data.offspring import OffspringCounts
from gwbayes.data.totals import GenerationTotals


@dataclass(frozen=True, eq=False)
class Split:
    """The evidence of each period, and the period of each pair, day and hidden generation of the whole."""

    periods: tuple[Evidence, ...]
    of_pair: Ints
    of_day: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    of_hidden: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))

    @classmethod
    def of_parts(cls, parts: list[Evidence]) -> "Split":
        """A period for each part."""
        pairs = [len(part.parents) for part in parts]
        days = [sum(one.days for one in part.other if isinstance(one, Incidence)) for part in parts]
        hidden = [sum(len(totals) - 1 for _, totals, _ in part.series) for part in parts]
        return cls(
            tuple(parts), *(np.repeat(np.arange(len(parts)), sizes) for sizes in (pairs, days, hidden))
        )

    def merged(self, into: Ints, whole: Evidence) -> "Split":
        """With period t as a part of period ``into[t]``. `whole` is the evidence that was split."""
        of_pair, periods = into[self.of_pair], []
        for period in range(into.max() + 1):
            parts = [self.periods[t] for t in np.flatnonzero(into == period)]
            traced = [Evidence(part.traced, missed=part.missed) for part in parts]
            periods.append(Evidence.joined([*traced, whole.only_pairs(of_pair == period)]))
        return Split(tuple(periods), of_pair, into[self.of_day], into[self.of_hidden])

    @property
    def rows(self) -> Ints:
        """For each pair of the whole evidence, its position among the pairs of all periods in their order."""
        return np.argsort(np.argsort(self.of_pair, kind="stable"))


@singledispatch
def in_time(data: Data) -> Split:
    """A period for each parent generation. A kind of data that has a time registers how."""
    raise InputError(
        f"The {data.describe()} have no time, so m cannot change over it. Give generation totals or offspring by "
        "generation; or split the data, and fit {'before': ..., 'after': ...} with gw.varying.Groups()."
    )


@in_time.register
def _(data: GenerationTotals) -> Split:
    """Several outbreaks share the law of each generation, counted from their own first."""
    of_pair = np.concatenate([np.arange(len(sizes) - 1) for sizes in data.outbreaks])
    if data.misses:
        return Split((Evidence(),) * (of_pair.max() + 1), of_pair[:0], of_hidden=of_pair)
    order = np.argsort(of_pair, kind="stable")
    return Split(
        tuple(map(data.evidence.only_pairs, np.split(order, np.bincount(of_pair).cumsum()[:-1]))), of_pair
    )


@in_time.register
def _(data: OffspringCounts) -> Split:
    if not data.by_generation:
        return in_time.dispatch(object)(data)
    return Split.of_parts([Evidence(np.trim_zeros(row, "b")).thinned(data.share) for row in data.Z])


@in_time.register
def _(data: Incidence) -> Split:
    """A period for each day. Their view sees them all at once, so none has evidence of its own."""
    return Split((Evidence(),) * data.days, np.zeros(0, dtype=np.int64), np.arange(data.days))


@in_time.register
def _(data: MixedData) -> Split:
    if any(isinstance(one, Incidence) for one in data.evidence.other):
        raise InputError(
            "Daily counts can share a constant m with other data, but not a path. Use gw.varying.Constant(), or "
            "fit each series on its own."
        )
    splits = [in_time(part) for part in data.parts]
    times = range(max(len(split.periods) for split in splits))
    periods = (
        Evidence.joined([split.periods[t] for split in splits if t < len(split.periods)]) for t in times
    )
    of_pair, of_hidden = (
        np.concatenate([getattr(one, name) for one in splits]) for name in ("of_pair", "of_hidden")
    )
    return Split(tuple(periods), of_pair, of_hidden=of_hidden)


@in_time.register
def _(data: GroupedData) -> Split:
    raise InputError(
        "One fit lets m change over time or between groups, and not both. For a path in each group, "
        "use gw.fit_many(groups, varying=...)."
    )
