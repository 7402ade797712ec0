"""Pairs of events, each known to a day or to a window of days, from which a delay is estimated."""

from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gwbayes.data.base import counted
from gwbayes.data.calendar.dates import iso
from gwbayes.data.calendar.events import Events, are_weeks_apart, read_events
from gwbayes.data.calendar.weeks import year_and_week
from gwbayes.data.checks import Floats, Ints, as_counts, is_sequence
from gwbayes.data.daily.dating import as_date
from gwbayes.data.daily.reports import WEEK
from gwbayes.data.errors import InputError
from gwbayes.data.inputs import DateLike, Values, as_column, from_polars
from gwbayes.data.tables.phrases import option, rows_named

_FEWEST_PAIRS = 3
_MANY_PAIRS = 10
_MOST_STRAY = 0.1  # The largest share of the pairs that may be typing errors.
_YEAR = 365.25
_MIXED_UNITS = "Some of first, second and as_of are dates, and some are numbers. Give all in the same way."


class DelayPairs(NamedTuple):
    """The distinct pairs, in days from the start of the first event's window.

    Attributes
    ----------
    width
        The length of that window.
    start, stop
        The window of the second event.
    horizon
        By when the second event had to come to be seen; infinite if any would have been.
    repeats
        How often each pair was seen.
    """

    width: Floats
    start: Floats
    stop: Floats
    horizon: Floats
    repeats: Ints


class ReadPairs(NamedTuple):
    """What was made of the arguments of `fit_delay`.

    Attributes
    ----------
    pairs
        The pairs as they were given.
    if_truncated
        The same pairs, had the record ended on the day of the `last` second event.
    cautions
        What was left out or assumed.
    """

    pairs: DelayPairs
    if_truncated: DelayPairs
    last: str | int
    cautions: list[str]


class _Rows(NamedTuple):
    """The two events of each row, and how often that pair was seen."""

    first: Events
    second: Events
    repeats: Ints

    def named(self, chosen: NDArray[np.bool_]) -> str:
        """Name the chosen rows as their user numbers them."""
        return rows_named(self.first.rows[chosen])


def read_pairs(
    first: Values, second: Values, as_of: DateLike | float | None = None, counts: Values | None = None
) -> ReadPairs:
    """Check the arguments of `fit_delay`. A window holds both its first and its last day."""
    rows, cautions = _read_rows(first, second, counts)
    end = _last_day_seen(as_of, rows.first.unit)
    kept, left_out = _usable(rows, end)
    usable = int(rows.repeats[kept].sum())
    if usable < _FEWEST_PAIRS:
        by = "" if as_of is None else f" had been seen by {as_of}, and"
        raise InputError(f"Only {counted(usable, 'pair')}{by} can be used. It takes {_FEWEST_PAIRS}.")
    cautions += left_out + _check_stray(rows, kept)

    last = int(rows.second.last[kept].max())
    return ReadPairs(
        pairs=_distinct(rows, kept, end),
        if_truncated=_distinct(rows, kept, last),
        last=_as_given(last, rows.first.unit),
        cautions=cautions,
    )


def _read_rows(first: Values, second: Values, counts: Values | None) -> tuple[_Rows, list[str]]:
    """Return the rows, and a caution if dates were taken for weeks."""
    sooner, sooner_has_windows = _read_windows(first, "first")
    later, later_has_windows = _read_windows(second, "second")
    if counts is None:
        repeats = np.ones(len(sooner.first), np.int64)
    else:
        repeats = as_counts(counts, lambda i: f"The count of pair {i}")

    if not len(sooner.first) == len(later.first) == len(repeats):
        sizes = f"{len(sooner.first):,} in first and {len(later.first):,} in second"
        if counts is not None:
            sizes += f", and {len(repeats):,} counts"
        raise InputError(f"There must be as many entries in each, but there are {sizes}.")
    if {sooner.unit, later.unit} == {"day", "week"}:
        raise InputError(
            f"One of {sooner.name!r} and {later.name!r} numbers weeks, and the other days. Give both in the same way."
        )
    if sooner.unit != later.unit:
        raise InputError(_MIXED_UNITS)

    # Two weeks may be all there are, if both events of many pairs keep to them.
    all_days = np.union1d(sooner.distinct_days, later.distinct_days)
    both_weekly = are_weeks_apart(all_days, fewest=2 if len(repeats) >= _MANY_PAIRS else 3)
    cautions: list[str] = []
    if not sooner_has_windows:
        sooner = _as_weeks_if_weekly(sooner, both_weekly, cautions)
    if not later_has_windows:
        later = _as_weeks_if_weekly(later, both_weekly, cautions)
    return _Rows(sooner, later, repeats), cautions


def _as_weeks_if_weekly(events: Events, both_weekly: bool, cautions: list[str]) -> Events:
    """Return days that all fall on one weekday as weeks, and add a caution that says so."""
    days = events.distinct_days
    if not (len(days) and events.single_days and (both_weekly or are_weeks_apart(days, fewest=4))):
        return events
    weeks = events.as_weeks()
    start = int(weeks.distinct_days[0])
    example = f"{_as_given(start, events.unit)} to {_as_given(start + WEEK - 1, events.unit)}"
    cautions.append(
        f"All the days in {events.name!r} fall on one weekday, so each was taken as a week, such as {example}. If "
        "they are exact, or the weeks are others, give them as (earliest, latest)."
    )
    return weeks


def _read_windows(given: Values, keyword: str) -> tuple[Events, bool]:
    """Return the window of each event, and whether the user gave both its ends."""
    ends = _as_ends(given, keyword)
    if len(ends) not in (1, 2) or len(ends[0]) != len(ends[-1]) or ends[0].empty:
        raise InputError(f"{keyword} must have a date for each pair, or an earliest and a latest one.")
    if len(ends) == 1:
        return read_events(ends[0], keyword), False

    # The ends are read together, so that both settle whether the day or the month comes first.
    earliest, latest = ends
    pairs = len(earliest)
    labels = earliest.index if earliest.index.dtype.kind in "iu" else pd.RangeIndex(pairs)
    names = dict.fromkeys(end.name for end in ends if isinstance(end.name, str))
    both = pd.concat([earliest.set_axis(labels), latest.set_axis(labels)])
    events = read_events(both.rename(" or ".join(names) or None), keyword)

    last = events.last[pairs:]
    first = np.where(np.isnan(last), np.nan, events.first[:pairs])
    backward = last < first
    if backward.any():
        i = int(backward.argmax())
        raise InputError(
            f"The window of {keyword} ends before it begins in {rows_named(labels[backward].tolist())}: the first "
            f"runs from {earliest.iloc[i]} to {latest.iloc[i]}. Give (earliest, latest)."
        )
    return events._replace(first=first, last=last, rows=events.rows[:pairs]), True


def _as_ends(given: Values, keyword: str) -> list[pd.Series]:
    """Return one column of times, or the two of the earliest and the latest."""
    given = from_polars(given)
    if not is_sequence(given):
        raise InputError(
            f"{keyword} must be a list of dates, or two lists (earliest, latest), but is {given!r:.60}."
        )
    if isinstance(given, tuple) and len(given) == 2 and all(is_sequence(end) for end in given):
        return [as_column(end) for end in given]
    if getattr(given, "ndim", 1) == 2:
        return [column for _, column in pd.DataFrame(given).items()]

    column = as_column(given)
    if column.dtype != object or not any(is_sequence(entry) for entry in column):
        return [column]
    windows = [tuple(entry) if is_sequence(entry) else (entry, entry) for entry in column]
    return [end.rename(column.name) for _, end in pd.DataFrame(windows, column.index).items()]


def _last_day_seen(as_of: DateLike | float | None, unit: str) -> float:
    if as_of is None:
        return np.inf
    if isinstance(as_of, Real) == (unit == "date"):
        raise InputError(_MIXED_UNITS)
    if isinstance(as_of, Real):
        return WEEK * float(as_of) + WEEK - 1 if unit == "week" else float(as_of)
    if isinstance(as_of, str) and year_and_week(as_of, bare=False):
        return read_events(pd.Series([as_of]), "as_of").last[0]
    return pd.Timestamp(as_date("as_of", as_of)).toordinal()


def _as_given(day: int, unit: str) -> str | int:
    """Return a day as the user would write it."""
    if unit == "date":
        return iso(day)
    return day // WEEK if unit == "week" else day


def _usable(rows: _Rows, end: float) -> tuple[NDArray[np.bool_], list[str]]:
    """Return which rows were seen by the `end` and can be fitted, and cautions about those that cannot."""
    first, second, repeats = rows
    cautions = []
    seen = (second.first <= end) & (repeats > 0)

    undated = np.isnan(first.first)
    if np.isinf(end):
        undated |= np.isnan(second.first)
    if undated.any():
        cautions.append(
            f"Left out for lacking a date: {rows.named(undated)}. If second events are yet to come, "
            f"the delay is too short unless you give {option('as_of')}."
        )

    negative = seen & (second.last < first.first)
    if negative.any():
        share = repeats[negative].sum() / repeats[seen].sum()
        if share > 0.5:
            raise InputError("In most pairs the second event comes before the first. Swap first and second.")
        cautions.append(
            f"In {share:.1%} of pairs the second event is before the first ({rows.named(negative)}). "
            "These laws have no negative values, so those pairs were left out. The result is the law of the other "
            "intervals, whose mean is longer, and a longer generation interval moves m away from 1."
        )
    return seen & ~negative & ~undated & (first.first <= end), cautions


def _check_stray(rows: _Rows, kept: NDArray[np.bool_]) -> list[str]:
    """Return a caution about a few waits that are far longer than all others. Refuse those that a year explains."""
    first, second, repeats = rows
    shortest_waits = np.where(kept, second.first - first.last, np.nan)
    longest = _longest_ordinary_wait(shortest_waits[kept], repeats[kept])
    stray = shortest_waits > longest
    if not stray.any():
        return []

    i = int(stray.argmax())
    wait = shortest_waits[i]
    fault = (
        f"Row {first.rows[i]} has {_as_given(int(first.last[i]), first.unit)} in {first.name!r} and "
        f"{_as_given(int(second.first[i]), second.unit)} in {second.name!r}, {wait:,.0f} days later, but no other "
        f"pair waits more than {max(longest, 0):,.0f} days"
    )
    if stray.sum() > 1:
        fault += f", except in {rows.named(stray & (np.arange(len(stray)) != i))}"

    years = round(wait / _YEAR)
    if first.unit == "date" and years > 0 and -2 * WEEK <= wait - years * _YEAR <= longest + 2 * WEEK:
        raise InputError(
            f"{fault}. A year seems to be mistyped. Correct it or leave the row out; if it is right, give the days as "
            "numbers."
        )
    return [f"{fault}. So long a wait raises the mean and the sd. Check it."]


def _longest_ordinary_wait(waits: Floats, repeats: Ints) -> float:
    """Return the wait after which only a few come, all more than three times as long; or else the longest."""
    distinct, which = np.unique(waits, return_inverse=True)
    pairs = repeats.sum()
    longer_pairs = pairs - np.bincount(which, repeats).cumsum()
    are_few = (longer_pairs <= max(1, _MOST_STRAY * pairs)) & (pairs - longer_pairs > _FEWEST_PAIRS)
    next_is_far = distinct[1:] > 3 * distinct[:-1].clip(min=0) + 2 * WEEK
    before_a_gap = distinct[:-1][are_few[:-1] & next_is_far]
    return before_a_gap[0] if len(before_a_gap) else distinct[-1]


def _distinct(rows: _Rows, kept: NDArray[np.bool_], end: float) -> DelayPairs:
    """Return the distinct pairs among those that are `kept`, in a record whose last day is `end`."""
    origin = rows.first.first[kept]
    width = np.minimum(rows.first.last[kept], end) + 1 - origin
    start = rows.second.first[kept] - origin
    stop = np.minimum(rows.second.last[kept], end) + 1 - origin
    horizon = end + 1.0 - origin
    # A wait ten times the longest is too rare to matter, and so the old pairs of a long record fall together.
    horizon[horizon > 10 * stop.max() + 30] = np.inf

    repeats = pd.Series(rows.repeats[kept]).groupby([width, start, stop, horizon]).sum()
    width, start, stop, horizon = np.array(repeats.index.to_list(), dtype=float).T
    return DelayPairs(width, start, stop, horizon, repeats.to_numpy())
