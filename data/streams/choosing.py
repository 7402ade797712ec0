"""The stream that a user names."""

from gwbayes.data.base import Data
from gwbayes.data.daily.cases_by_day import CasesByDay
from gwbayes.data.errors import InputError
from gwbayes.data.streams.placed import PlacedStream
from gwbayes.data.tables.phrases import choose_from, option


def stream_named(data: Data | None, name: object) -> PlacedStream | None:
    """Return the stream of this name; or None for None, which stands for the first series."""
    if name is None:
        return None
    if not (isinstance(data, CasesByDay) and data.streams):
        raise InputError(
            f"There is no stream {name!r}, as these data have none. Leave {option('stream')} out, or fit an Incidence "
            f"with {option('streams')}."
        )
    if not isinstance(name, str) or name not in data.streams:
        raise InputError(
            f"There is no stream {name!r}. {choose_from(name, data.streams)} For the first series, leave "
            f"{option('stream')} out."
        )
    return data.streams[name]
