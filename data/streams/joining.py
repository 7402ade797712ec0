"""Streams are checked against the first series and given their days. That series is widened to hold them all."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gwbayes.data.calendar.series import Timed
from gwbayes.data.daily.cases_by_day import CasesByDay
from gwbayes.data.daily.dating import MOST_DAYS, day_label
from gwbayes.data.daily.reports import FEWEST_REPORTS
from gwbayes.data.errors import InputError
from gwbayes.data.streams.placed import PlacedStream
from gwbayes.data.streams.stream import Stream, first_number

MOST_STREAMS = 6
_EXAMPLE = "streams={'deaths': gw.Stream(deaths, gw.Delay(mean=21, sd=9))}"
_NAME = re.compile(r"\w[\w +.-]*(?<! )")  # It is a part of the names of variables, which NetCDF has to hold.


class Joined(NamedTuple):
    """The streams, and the empty rows that the first series needs before and after its own, to span them all."""

    streams: dict[str, PlacedStream]
    before: int
    after: int
    start: str | None


def has_streams(given: object) -> bool:
    """Return whether a user gave anything but None or an empty dict as `streams`."""
    return bool(given) if isinstance(given, Mapping) else given is not None


def joined(data: CasesByDay, given: object, timed: Timed | None) -> Joined:
    """Check what a user gave as `streams`, and place each beside `data`, whose own times are `timed`."""
    if data.exact:
        raise InputError(
            "Streams go beside surveillance reports, and not beside exact counts. Leave exact out (--exact)."
        )
    beside = [_beside(data, name, stream, timed) for name, stream in _as_streams(given).items()]
    for one in beside:
        _check_reports(data, one)

    first = min(0, *(int(one.reports.first[0]) for one in beside))
    last = max(data.days - 1, *(int(one.reports.last[-1]) for one in beside))
    before = -(first // data.period)
    after = last // data.period + 1 - len(data.counts)
    shift = before * data.period
    days = shift + data.days + after * data.period
    if days > MOST_DAYS:
        raise InputError(f"The streams cover {days:,} days, past the limit of {MOST_DAYS:,}. Fit a part.")
    if after and data.completeness.learned:
        raise InputError(
            f"A stream runs past {data.day_label(data.days - 1)}, the day as of which the counts are known. End it "
            "there."
        )
    start = None if data.start is None else data.day_label(-shift)

    streams = {}
    for one in beside:
        first_day = one.first_day + shift
        own_start = first_day if start is None else day_label(start, first_day)
        stream = one.stream.moved_to(own_start, one.period)
        streams[one.name] = replace(one, stream=stream, first_day=first_day, days=days, start=start)
    return Joined(streams, before, after, start)


def _as_streams(given: object) -> dict[str, Stream]:
    if not isinstance(given, Mapping):
        raise InputError(f"streams must be a dict by name, as in {_EXAMPLE}, but is {given!r:.60}.")
    if len(given) > MOST_STREAMS:
        raise InputError(
            f"There are {len(given)} streams, past the limit of {MOST_STREAMS}. Add up those with the same delay. "
            "Regions and variants are no streams, but groups."
        )
    streams = {}
    for name, stream in given.items():
        if not (isinstance(name, str) and _NAME.fullmatch(name)):
            raise InputError(
                f"A stream cannot be called {name!r}. Use letters, digits, spaces and _ + . - as in 'deaths'."
            )
        streams[name] = _as_stream(name, stream)
    return streams


def _as_stream(name: str, given: object) -> Stream:
    """Return a stream as it is, or from its stored `arguments`."""
    if isinstance(given, PlacedStream):
        return given.stream
    if isinstance(given, Stream):
        return given
    if isinstance(given, Mapping) and {"counts", "delay"} <= set(given):
        return Stream(**given)
    raise InputError(
        f"The stream {name!r} has no delay: it is a {type(given).__name__}, and not a gw.Stream. Give its counts "
        f"with their delay from infection, as in {_EXAMPLE}."
    )


def _beside(data: CasesByDay, name: str, stream: Stream, timed: Timed | None) -> PlacedStream:
    """Place a stream by the days of `data` as they are, which it may reach beyond."""
    first_day = _first_day(data, name, stream, timed)
    if stream.period is None and data.period > 1 and len(stream.counts) != len(data.counts):
        raise InputError(
            f"Each of the counts covers {data.period} days, and the stream {name!r} is a list of another length. "
            "Give it the days that each of its counts covers, as period=."
        )
    stream = stream.moved_to(first_day, stream.period or data.period)
    return PlacedStream(name, stream, first_day, data.days, data.start)


def _first_day(data: CasesByDay, name: str, stream: Stream, timed: Timed | None) -> int:
    remedy = "Give both as Series by date, or give the list its first date as start=."
    if isinstance(stream.start, str):
        if data.start is None:
            raise InputError(f"The stream {name!r} has dates, but the counts have none. {remedy}")
        return int((np.datetime64(stream.start) - np.datetime64(data.start)).astype(int))
    if data.start is not None:
        raise InputError(f"The counts have dates, but the stream {name!r} has none. {remedy}")
    if stream.start is None:
        return 0
    numbered_by = None if timed is None else timed.clock.days or 1
    if stream.numbered_by not in (None, numbered_by):
        raise InputError(
            f"The stream {name!r} and the counts are not numbered alike, so their days cannot be matched. Number "
            "both by day or both by week, or give both dates."
        )
    return stream.start - (0 if timed is None else first_number(timed))


def _check_reports(data: CasesByDay, stream: PlacedStream) -> None:
    reports = stream.reports
    if len(reports.counts) < FEWEST_REPORTS:
        raise InputError(
            f"The stream {stream.name!r} has too few reports: {len(reports.counts)} can be used, and "
            f"{FEWEST_REPORTS} are needed."
        )
    first = int(data.reports.first[0])
    last = int(data.reports.last[-1])
    if reports.first[0] > last or reports.last[-1] < first:
        raise InputError(
            f"The stream {stream.name!r} ({stream.span}) has no days in common with the counts "
            f"({data.day_label(first)} to {data.day_label(last)}), so nothing ties them together. Check the dates."
        )
    days = max(last, reports.last[-1]) - min(first, reports.first[0])
    if days < stream.delay.mean:
        raise InputError(
            f"The data cover {days + 1} days, too few for the stream {stream.name!r} with {stream.delay.describe()}: "
            f"most of its infections came before the first. Give a longer series, and check that the "
            "delay is in days."
        )
