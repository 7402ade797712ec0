"""The further columns of a table of counts that are streams."""

import re

from gwbayes.data.calendar.clock import Clock
from gwbayes.data.calendar.periods import Periods, counted_periods
from gwbayes.data.errors import InputError
from gwbayes.data.streams.stream import Stream
from gwbayes.data.tables.phrases import option, placed, quoted, within
from gwbayes.data.tables.reading_state import Reading

_OF_FIRST_SERIES = "count", "imports", "completeness"


def streams_beside(first: Periods, rows: Reading, clock: Clock, notes: list[str]) -> dict[str, Stream]:
    """Read each stream from the `rows` that gave the `first` series, and add what is new to its `notes`."""
    delays = rows.options.stream_delays
    streams = {}
    for column, (name, delay) in zip(rows.columns("streams"), delays.items(), strict=True):
        if column.name in rows.roles["count"]:
            raise InputError(
                f"{option('count')} and {option('streams')} both name {quoted(column.name)}. Change one."
            )
        reading = rows.copy()
        reading.roles = {role: names for role, names in rows.roles.items() if role not in _OF_FIRST_SERIES}
        reading.claim("count", column)
        place = f"In the stream {quoted(column.name)}: "
        try:
            periods = counted_periods(reading, clock)
            days_later = int(periods.ticks[0] - first.ticks[0]) * (clock.days or 1)
            stream = Stream(
                periods.cases,
                delay,
                start=clock.label(periods.ticks[0]) if clock.unit == "date" else days_later,
                period=periods.step * (clock.days or 1),
                accumulate=periods.accumulate,
            )
        except InputError as error:
            raise within(place, error) from None
        notes += [placed(place, note) for note in reading.notes if note not in notes]
        streams[_as_name(name)] = stream
    return streams


def _as_name(header: str) -> str:
    """Return a header without the marks that the name of a stream cannot have."""
    return re.sub(r"[^\w +.-]", "", header).strip(" +.-")
