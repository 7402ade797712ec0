"""Covariates and types as they were read, in columns for a reader to check."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from gwbayes.data.base import Data
from gwbayes.data.covariates.frame import is_categorical
from gwbayes.data.tables.phrases import listed
from gwbayes.data.typed import TypedCases, TypedTotals


def structure_tables(data: Data) -> Iterator[dict[str, Any]]:
    """None for data that have neither."""
    if isinstance(data, TypedTotals):
        columns = {f"of {name}": counts for name, counts in zip(data.names, data.counts.T, strict=True)}
        yield {"generation": range(len(data.counts)), "from": data.source.labels} | columns
    elif isinstance(data, TypedCases):
        columns = {
            f"infected {name}": counts for name, counts in zip(data.names, data.transmissions.T, strict=True)
        }
        yield {"type": data.names, "parents": data.type_parents} | columns
    elif data.covariates is not None:
        frame = data.covariates
        values = [_values(column) for _, column in frame.items()]
        yield {"covariate": list(frame.columns), "values": values, "missing": frame.isna().sum().tolist()}


def _values(column: pd.Series) -> str:
    if is_categorical(column):
        return listed(list(column.cat.categories), most=4)
    return f"{column.min():g} to {column.max():g}, mean {column.mean():.3g}"
