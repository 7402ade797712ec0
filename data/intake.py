"""From whatever a user gives as data to a data class."""

from collections.abc import Hashable, Iterable, Mapping, Sized
from numbers import Number
from os import PathLike
from typing import TypeGuard

import numpy as np
import pandas as pd

from gwbayes.data.base import Data
from gwbayes.data.checks import is_sequence
from gwbayes.data.errors import InputError
from gwbayes.data.inputs import from_polars
from gwbayes.data.mixed import GroupedData, MixedData
from gwbayes.data.reading import read
from gwbayes.data.streams.mistaken import refuse_listed_streams, refuse_named_streams
from gwbayes.data.tables import headers
from gwbayes.data.tables.labels import describes_tracing, telling_column
from gwbayes.data.totals import GenerationTotals


def as_data(data: object) -> Data:
    """Take a data object as it is, a list of them as mixed data, a dict as groups, and counts as generation totals.

    A DataFrame or a Series whose labels speak of something else, such as dates or offspring, goes through
    `read`.
    """
    if isinstance(data, Data):
        return data
    if isinstance(data, str | PathLike):
        raise InputError(f"{str(data)!r} is a name, not data. Load it with gw.read(...) or gw.example(...).")

    data = from_polars(data)
    if isinstance(data, Mapping) and _has_column_of_times(data):
        data = pd.DataFrame(data)
    if _has_telling_labels(data):
        return read(data)
    if hasattr(data, "posterior"):
        raise InputError("This is a fit, not data. Give the counts that it was fitted to.")
    if isinstance(data, list | tuple):
        refuse_listed_streams(data)
    if isinstance(data, list | tuple) and any(isinstance(part, Data) for part in data):
        return MixedData(*data)
    if isinstance(data, Mapping) and not any(isinstance(part, Number) for part in data.values()):
        refuse_named_streams(data)
        return GroupedData({name: _as_group(name, part) for name, part in data.items()})
    if not isinstance(data, Iterable):
        raise InputError(f"Expected a list of counts, such as [1, 2, 2, 3], but got {data!r:.60}.")
    return GenerationTotals(data)


def _has_telling_labels(data: object) -> TypeGuard[pd.DataFrame | pd.Series]:
    return isinstance(data, pd.DataFrame | pd.Series) and bool(
        telling_column(data) or describes_tracing(data)
    )


def _as_group(name: Hashable, data: object) -> Data:
    if isinstance(data, Exception):
        raise InputError(f"Group {name!r} could not be read: {data}")
    try:
        return _arriving(data) or as_data(data)
    except InputError as error:
        raise InputError(f"In group {name!r}: {error}") from None


def _arriving(counts: object) -> GenerationTotals | None:
    """Return plain totals that are 0 at first with their first cases as imports; None for any other data."""
    if not isinstance(counts, list | tuple | np.ndarray | pd.Series) or _has_telling_labels(counts):
        return None
    is_in_order = not isinstance(counts, pd.Series) or counts.index.is_monotonic_increasing
    if not is_in_order or not all(isinstance(n, Number) for n in counts):
        return None
    totals = np.array(counts)
    first = np.argmax(totals > 0) if len(totals) else 0
    if first == 0 or totals[:first].any():
        return None
    imports = np.where(np.arange(len(totals)) == first, totals, 0)
    return GenerationTotals(counts, imports=imports)


def _has_column_of_times(given: Mapping) -> bool:
    """Return whether a dict holds the columns of one table, such as "week" and "cases", and not groups."""
    if not all(isinstance(part, Sized) and is_sequence(part) for part in given.values()):
        return False
    if len({len(part) for part in given.values()}) > 1:
        return False
    # These headers cannot name a group, as "day" beside "night" may.
    return any(headers.term(str(name)) in ("date", "week", "generation") for name in given)
