"""Covariates and types as they were read, in columns for a reader to check."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from gwbayes.data.base import Data
from gwbayes.data.covariates.frame import is_categorical
from gwbayes.data.tables.phrases import listed
from gwbayes.data.typed import TypedCases, TypedTotals

Columns = dict[str, Sequence[object] | np.ndarray]  # By their headers.


def structure_tables(data: Data) -> Iterator[Columns]:
    """Yield a table of the types or the covariates of `data`, as columns under their headers, if it has either."""
    if isinstance(data, TypedTotals):
        yield _totals_by_type(data)
    elif isinstance(data, TypedCases):
        yield _transmissions(data)
    elif data.covariates is not None:
        yield _covariates(data.covariates)


def _totals_by_type(data: TypedTotals) -> Columns:
    table: Columns = {
        "generation": range(len(data.counts)),
        "from": data.source.labels,
    }
    for name, counts in zip(data.names, data.counts.T, strict=True):
        table[f"of {name}"] = counts
    return table


def _transmissions(data: TypedCases) -> Columns:
    table: Columns = {"type": data.names, "parents": data.type_parents}
    for name, counts in zip(data.names, data.transmissions.T, strict=True):
        table[f"infected {name}"] = counts
    return table


def _covariates(frame: pd.DataFrame) -> Columns:
    return {
        "covariate": list(frame.columns),
        "values": [_values(column) for _, column in frame.items()],
        "missing": frame.isna().sum().tolist(),
    }


def _values(column: pd.Series) -> str:
    if is_categorical(column):
        return listed(list(column.cat.categories), most=4)
    return f"{column.min():g} to {column.max():g}, mean {column.mean():.3g}"
