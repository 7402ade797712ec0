"""Several series on one axis of time."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, cast

import numpy as np

from gwbayes.data.base import Data, Source, counted
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.errors import InputError
from gwbayes.data.mixed import GroupedData
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.data.tables.headers import TOTAL
from gwbayes.data.tables.phrases import listed
from gwbayes.data.totals import GenerationTotals
from gwbayes.models.split import Split, has_time, in_time

MOST_SERIES = 500
MOST_CELLS = 50_000  # Series times the days or generations from the first to the last.
_LATELY = 14  # Days.
_LIKE_TOTALS = 0.005  # A total may fall short of the sum of its parts by this share.
_LEFT_OUT = 0.1  # And exceed it by this share, whatever it is called.
_TOTALS = TOTAL | {"us", "usa", "national"}
_LIKE_STEPS = 0.05  # The lengths of two series' generations may differ by this share, as months and years do.


@dataclass(frozen=True, eq=False)
class Panel:
    """Where each group lies among the days, or the parent generations, that any of them covers.

    Dates place them, or else the numbers of their rows. Without those, generations count from 0 and days from the last.

    Attributes
    ----------
    starts, stops
        The first time of each group, and the one after its last.
    """

    data: GroupedData
    starts: Ints
    stops: Ints

    @classmethod
    def of(cls, data: GroupedData) -> Self:
        """Place the groups, or refuse those that cannot share a path."""
        _check_kinds(data)
        lengths = np.array([len(in_time(part).periods) for part in data.parts])
        starts = _starts(data, lengths)
        starts -= starts.min()
        panel = cls(data, starts, starts + lengths)
        panel._check_overlap()
        panel._check_size()
        return panel

    @property
    def groups(self) -> int:
        """The number of groups."""
        return len(self.starts)

    @property
    def times(self) -> int:
        """The number of days or parent generations."""
        return int(self.stops.max())

    @property
    def by_day(self) -> bool:
        """Whether a time is a day."""
        return _is_by_day(self.data.parts[0])

    @property
    def generation(self) -> float:
        """The length of a generation in times, on average over the groups."""
        if not self.by_day:
            return 1.0
        return float(np.mean([cast(Incidence, part).generation_interval.mean for part in self.data.parts]))

    def span(self, group: int) -> slice:
        """Return the times of one group."""
        return slice(int(self.starts[group]), int(self.stops[group]))

    def sizes(self, group: int) -> Floats:
        """Return the cases of one group at each of its times. A generation that is hidden has none."""
        part = self.data.parts[group]
        if self.by_day:
            return cast(Incidence, part).daily_counts
        return np.array([period.face_value.total_parents or np.nan for period in in_time(part).periods])

    @property
    def largest(self) -> int:
        """The group with the most cases at the end: in the last two weeks, or in the last parent generation."""
        sizes = []
        for group, part in enumerate(self.data.parts):
            missing = self.times - self.stops[group]
            counts = np.append(self.sizes(group), np.zeros(missing))
            sizes.append((np.nansum(counts[-_LATELY if self.by_day else -1 :]), part.parents))
        return sizes.index(max(sizes))

    @cached_property
    def total_group(self) -> str | None:
        """The group that holds all the others, as a country's row among its regions does; None if none does.

        Some of its parts may be missing. It is then known by its name, or by keeping just above the others' sum.
        """
        counts = np.full((self.groups, self.times), np.nan)
        for group in range(self.groups):
            counts[group, self.span(group)] = self.sizes(group)
        largest = np.nansum(counts, axis=1).argmax()
        own = counts[largest]
        excess = (2 * own - np.nansum(counts, axis=0)) / np.nansum(own)
        name = self.data.names[largest]
        holds_others = self.groups > 2 and -np.nansum(excess.clip(max=0)) < _LIKE_TOTALS
        is_total = holds_others and (np.nansum(excess) < _LEFT_OUT or name.lower() in _TOTALS)
        return name if is_total else None

    @property
    def blank(self) -> Data:
        """A series that covers all the times, and whose counts mean nothing. A path is laid out on it."""
        if self.by_day:
            earliest = cast(Incidence, self.data.parts[self.starts.argmin()])
            return Incidence([1] * self.times, [1.0], exact=True, start=earliest.start)
        labels: dict[int, str] = {}
        for part, start in zip(self.data.parts, self.starts.tolist(), strict=True):
            labels = dict(enumerate(part.source.labels, start)) | labels
        source = Source(labels=tuple(labels[time] for time in sorted(labels)))
        return GenerationTotals([1] * (self.times + 1)).with_source(source)

    def split(self, groups: Ints) -> Split:
        """Return a period for each of these groups at each time. Those outside a group's own times have no data."""
        periods: list[SufficientStatistics] = []
        placed = []
        for group in groups:
            own = in_time(self.data.parts[group])
            periods += [SufficientStatistics()] * self.starts[group]
            first = len(periods)
            periods += own.periods
            periods += [SufficientStatistics()] * (self.times - self.stops[group])
            placed.append(
                replace(
                    own,
                    of_pair=own.of_pair + first,
                    of_day=own.of_day + first,
                    of_hidden=own.of_hidden + first,
                )
            )
        return Split(
            tuple(periods),
            of_pair=np.concatenate([own.of_pair for own in placed]),
            of_day=np.concatenate([own.of_day for own in placed]),
            of_hidden=np.concatenate([own.of_hidden for own in placed]),
        )

    def _check_overlap(self) -> None:
        """Each group must meet one that began before it, or nothing would tell their ratio from a change of m."""
        names = self.data.names
        latest, *others = np.argsort(self.starts, kind="stable")
        for group in others:
            if self.starts[group] >= self.stops[latest]:
                unit = self.data.parts[0].time_unit
                gap = int(self.starts[group] - self.stops[latest]) + 1
                raise InputError(
                    f"The groups {names[latest]!r} and {names[group]!r} have no {unit}s in common: the second begins "
                    f"{counted(gap, unit)} after the first ends. Check their times, or fit each with gw.fit_many."
                )
            if self.stops[group] > self.stops[latest]:
                latest = group

    def _check_size(self) -> None:
        if self.groups * self.times > MOST_CELLS:
            raise InputError(
                f"{self.groups:,} series of {self.times:,} {self.data.parts[0].time_unit}s are past the limit of "
                f"{MOST_CELLS:,} in one fit. Fit a shorter stretch or fewer series, or each with gw.fit_many."
            )


def check_same_days(data: GroupedData) -> None:
    """Refuse series by day that have no dates, and that cannot be taken to cover the same days."""
    _check_kinds(data)
    are_dated = any(part.source.dates is not None for part in data.parts)
    if not _is_by_day(data.parts[0]) or are_dated or _are_numbered(data):
        return
    days = [cast(Incidence, part).days for part in data.parts]
    if min(days) < max(days):
        raise InputError(
            f"The group {data.names[np.argmin(days)]!r} has {min(days)} days and {data.names[np.argmax(days)]!r} has "
            f"{max(days)}, but no dates say which days those are. Give each its dates or its start, or give all the "
            "same days, with 0 or NaN where one has no case or no report."
        )


def _are_numbered(data: GroupedData) -> bool:
    return all(part.source.first_number is not None for part in data.parts)


def _is_by_day(data: Data) -> bool:
    return data.time_unit == "day"


def _check_kinds(data: GroupedData) -> None:
    if len(data.parts) > MOST_SERIES:
        raise InputError(
            f"There are {len(data.parts):,} series, past the limit of {MOST_SERIES} in one fit. Merge the smallest, "
            "or fit each with gw.fit_many."
        )
    for name, part in zip(data.names, data.parts, strict=True):
        if not has_time(part):
            raise InputError(
                f"The {part.describe()} of group {name!r} have no time, so m cannot change over it. Give generation "
                "totals or cases by day, or use gw.varying.Groups() alone."
            )
        if (
            bool(part.sufficient.other) != _is_by_day(data.parts[0])
            or part.time_unit != data.parts[0].time_unit
        ):
            raise InputError(
                f"The group {data.names[0]!r} has {data.parts[0].describe()}, and {name!r} has {part.describe()}. To "
                "share a path, each must be one series by day, or all must be by generation."
            )


def _starts(data: GroupedData, lengths: Ints) -> Ints:
    """Return the first time of each group, from any origin."""
    dates = {name: part.source.dates for name, part in zip(data.names, data.parts, strict=True)}
    dated = {name: own.astype(np.int64) for name, own in dates.items() if own is not None}
    if not dated:
        if _is_by_day(data.parts[0]) and not _are_numbered(data):
            return -lengths
        numbers = np.array([part.source.first_number or 0 for part in data.parts])
        return np.round(numbers - numbers.min()).astype(np.int64)
    if undated := [name for name in dates if name not in dated]:
        raise InputError(
            f"The group {next(iter(dated))!r} has dates, but there are none for {listed(undated, most=5)}. To share a "
            "path, give dates to all or to none."
        )
    steps = {name: np.diff(own).mean() for name, own in dated.items()}
    shortest = min(steps, key=lambda name: steps[name])
    longest = max(steps, key=lambda name: steps[name])
    if steps[longest] > steps[shortest] * (1 + _LIKE_STEPS):
        raise InputError(
            f"A generation has {steps[shortest]:.3g} days in group {shortest!r}, and {steps[longest]:.3g} in "
            f"{longest!r}. To share a path give all the same, or fit by day, where each has its own interval."
        )
    firsts = np.array([own[0] for own in dated.values()])
    return np.round((firsts - firsts.min()) / np.mean(list(steps.values()))).astype(np.int64)
