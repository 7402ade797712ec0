"""From whatever a user gives as data to a data class."""

from collections.abc import Mapping
from numbers import Number
from os import PathLike
from typing import Any

import pandas as pd

from gwbayes.data.base import Data
from gwbayes.data.errors import InputError
from gwbayes.data.mixed import GroupedData, MixedData
from gwbayes.data.reading import read
from gwbayes.data.tables import headers
from gwbayes.data.tables.labels import as_series, labels_of, telling_column
from gwbayes.data.totals import GenerationTotals


def as_data(data: Any) -> Data:
    """Take a data object as it is, a list of them as mixed data, a dict as groups, and counts as generation totals.

    A DataFrame or a Series whose labels speak of something else, such as dates or offspring, goes through
    `read`.
    """
    if isinstance(data, Data):
        return data
    if isinstance(data, str | PathLike):
        raise InputError(f"{str(data)!r} is a name, not data. Load it with gw.read(...) or gw.example(...).")
    if telling_column(data) is not None or _is_traced(as_series(data)):
        return read(data)
    if hasattr(data, "posterior"):
        raise InputError("This is a fit, not data. Give the counts that it was fitted to.")
    if isinstance(data, list | tuple) and any(isinstance(part, Data) for part in data):
        return MixedData(*data)
    if isinstance(data, Mapping) and not any(isinstance(part, Number) for part in data.values()):
        return GroupedData({name: _as_group(name, part) for name, part in data.items()})
    return GenerationTotals(data)


def _as_group(name: Any, data: Any) -> Data:
    if isinstance(data, Exception):
        raise InputError(f"Group {name!r} could not be read: {data} Mend it, or leave it out.")
    try:
        return as_data(data)
    except InputError as error:
        raise InputError(f"In group {name!r}: {error}") from None


def _is_traced(values: Any) -> bool:
    if not isinstance(values, pd.Series):
        return False
    named = headers.term(str(values.name)) in headers.CHAIN_SIZE | {"offspring"}
    labels = labels_of(values)
    sizes = labels == "chains" and values.name in (None, "count", "size")
    return labels in ("sizes", "offspring") or sizes or (named and labels != "times")
