"""From a DataFrame or a Series to a table."""

from typing import Any

import numpy as np
import pandas as pd

from gwbayes.data.errors import InputError
from gwbayes.data.tables.cells import as_text
from gwbayes.data.tables.labels import as_series, frequency_error, labels_of
from gwbayes.data.tables.options import Options
from gwbayes.data.tables.table import Column, Table, unnamed


def as_frame(source: pd.DataFrame | pd.Series, options: Options) -> pd.DataFrame:
    """What ``value_counts`` or ``groupby`` made gets its labels as a column, and its counts a header."""
    series = as_series(source)
    labels = labels_of(series, ordered=options.shape == "counts")
    if labels == "doubt" and not options.given:
        raise frequency_error(series, labels, "one number for each generation, chain or case")
    tallied = labels in ("sizes", "offspring") and series.index.is_unique
    if isinstance(source, pd.DataFrame):
        if labels == "doubt" and source.shape[1] == 1:
            return source.rename_axis(source.index.names[0] or "label")
        if labels is None or source.columns[-1] not in ((0, "size") if tallied else (0,)):
            return source
    elif labels is None:
        return source.to_frame()
    name = "count" if series.name in (None, 0) or (tallied and series.name != "proportion") else series.name
    return series.rename_axis(series.index.name or "label").to_frame(name)


def frame_table(frame: pd.DataFrame, by_position: bool = False) -> Table:
    """Rows are known by the index if it is of whole numbers, and else, or if asked, by their position from 0."""
    numbered = pd.api.types.is_integer_dtype(frame.index) and not by_position
    rows = frame.index.to_numpy(dtype=np.int64) if numbered else np.arange(len(frame))
    indexed = not numbered or frame.index.name is not None
    has_header = indexed or list(frame.columns) != list(range(frame.shape[1]))
    contents = [(as_text(label) if has_header else "", cells) for label, cells in frame.items()]
    if not contents:
        raise InputError("The DataFrame has no columns.")
    if indexed:
        levels = enumerate(map(frame.index.get_level_values, range(frame.index.nlevels)))
        contents += [
            (as_text(one.name) or "index" + f" {i + 1}" * (i > 0), one)
            for i, one in levels
            if one.name not in frame
        ]
    columns = [
        Column.of(name or unnamed(i), _hashable(cells), rows) for i, (name, cells) in enumerate(contents)
    ]
    weeks = getattr(frame.index, "freq", None) if isinstance(frame.index, pd.DatetimeIndex) else None
    anchored = isinstance(weeks, pd.offsets.Week) and weeks.weekday is not None
    table = Table(
        tuple(columns), has_header, ending=(as_text(frame.index.name) or "index") if anchored else None
    )
    return table.take(~frame.isna().all(axis=1).to_numpy()) if numbered and len(columns) > 1 else table


def _hashable(cells: Any) -> Any:
    return cells.map(as_text) if cells.dtype == object else cells
