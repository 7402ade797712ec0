"""Streams that come from sources of their own."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from gwbayes.cli.reading import load_source
from gwbayes.cli.sources import Request, extra_request
from gwbayes.data.base import Data
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.errors import InputError
from gwbayes.data.streams.stream import Stream
from gwbayes.data.tables.phrases import placed

_EXAMPLE = "'deaths=deaths.csv --delay 21,9'"


class StreamRequest(NamedTuple):
    """A value of --with-stream: the name of a stream, and what to read for it."""

    name: str
    request: Request

    @classmethod
    def of(cls, text: str) -> "StreamRequest":
        """Read a value as it was typed."""
        name, equals, source = text.partition("=")
        if not (name and equals and source) or " -" in name:
            raise InputError(
                f"--with-stream takes NAME=SOURCE and its options, as in {_EXAMPLE}, but got {text!r}."
            )
        request = extra_request(source, "--with-stream")
        if "delay" not in request.options:
            raise InputError(f"The stream {name!r} has no delay from infection. Give one, as in {_EXAMPLE}.")
        return cls(name, request)

    def ending_with(self, first: Request) -> "StreamRequest":
        """Return this stream with the end of the `first` series, unless it has its own or is a typed list."""
        source, options = self.request
        if not self.request.is_read or options.keys() & {"end", "as_of"}:
            return self
        inherited = {name: first.options[name] for name in ("end", "as_of") if name in first.options}
        if "as_of" in inherited and "reported" not in options:
            # Without dates of report, what was known on a day is taken to be the counts up to it.
            as_of = inherited.pop("as_of")
            inherited.setdefault("end", as_of)
        return self._replace(request=Request(source, options | inherited))


def names_of(wanted: Sequence[StreamRequest]) -> tuple[str, ...]:
    """Return the names of these streams."""
    return tuple(stream.name for stream in wanted)


def with_streams(data: Data, wanted: Sequence[StreamRequest]) -> Data:
    """Return the data with these streams beside any that they have."""
    if not wanted:
        return data
    if not isinstance(data, Incidence):
        raise InputError("--with-stream needs one series by day. Give --generation-interval, and one SOURCE.")
    streams = {name: one.stream for name, one in data.streams.items()}
    notes = list(data.source.notes)
    for name, (source, options) in wanted:
        if name in streams:
            raise InputError(f"Two streams are called {name!r}. Rename one.")
        place = f"In the stream {name!r}: "
        by_day = {"generation_interval": data.generation_interval} | options
        try:
            series = load_source(source, by_day, names_of(wanted), own=name)
        except InputError as error:
            raise InputError(f"{place}{error}") from None
        streams[name] = _as_stream(name, series)
        notes += [placed(place, note) for note in series.source.notes]

    joined = Incidence.from_arguments(data.arguments() | {"streams": streams})
    if data.covariates is not None and (joined.start, joined.days) != (data.start, data.days):
        raise InputError("The streams cover days that have no covariates. Read them with --start and --end.")
    all_notes = tuple(dict.fromkeys([*notes, *joined.source.notes]))
    return joined.with_source(replace(data.source, notes=all_notes, labels=joined.source.labels))


def _as_stream(name: str, series: Data) -> Stream:
    if not isinstance(series, Incidence) or not _is_plain(series):
        raise InputError(
            f"The stream {name!r} must be plain counts by day or week, with no imports, completeness, detection or "
            "streams of its own."
        )
    return Stream(
        series.counts, series.delay, start=series.start, period=series.period, accumulate=series.accumulate
    )


def _is_plain(series: Incidence) -> bool:
    return series.completeness.whole and not (series.imports.any() or series.misses or series.streams)
