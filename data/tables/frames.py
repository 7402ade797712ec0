"""From a DataFrame or a Series to a table."""

import numpy as np
import pandas as pd

from gwbayes.data.errors import InputError
from gwbayes.data.tables.cells import as_text
from gwbayes.data.tables.labels import as_series, frequency_error, labels_of
from gwbayes.data.tables.options import Options
from gwbayes.data.tables.table import Column, Table, unnamed


def as_frame(source: pd.DataFrame | pd.Series, options: Options) -> pd.DataFrame:
    """Return `source` as a DataFrame. What ``value_counts`` or ``groupby`` made gets headers for labels and counts."""
    series: pd.Series = as_series(source)
    labels = labels_of(series, ordered=options.shape == "counts")
    if labels is None:
        return source if isinstance(source, pd.DataFrame) else source.to_frame()
    if labels == "doubt" and not options.given:
        raise frequency_error(series, labels, "one number for each generation, chain or case")

    is_tally = labels in ("sizes", "offspring") and series.index.is_unique
    if isinstance(source, pd.DataFrame):
        if labels == "doubt" and source.shape[1] == 1:
            return source.rename_axis(source.index.names[0] or "label")
        last_header = source.columns[-1]
        lacks_a_header = last_header in (0, "len") or (is_tally and last_header == "size")
        if not lacks_a_header:
            return source

    header = series.name
    if header in (None, 0) or (is_tally and header != "proportion"):
        header = "count"
    return series.rename_axis(series.index.name or "label").to_frame(header)


def frame_table(frame: pd.DataFrame, by_position: bool = False, keep_blank: bool = False) -> Table:
    """Return a DataFrame as a table, with its index as further columns unless that only numbers the rows.

    Rows are known by the index if it is of whole numbers, and else, or if asked, by their position from 0.
    A numbered row with nothing in it is dropped like a blank line, unless `keep_blank`.
    """
    if not len(frame.columns):
        raise InputError("The DataFrame has no columns.")
    numbered = pd.api.types.is_integer_dtype(frame.index) and not by_position
    rows = frame.index.to_numpy(dtype=np.int64) if numbered else np.arange(len(frame))
    keeps_index = not numbered or frame.index.name is not None
    has_header = keeps_index or list(frame.columns) != list(range(frame.shape[1]))

    contents = [(as_text(label) if has_header else "", cells) for label, cells in frame.items()]
    if keeps_index:
        contents += _index_columns(frame)
    columns = []
    for position, (name, cells) in enumerate(contents):
        if cells.dtype == object:
            cells = cells.map(as_text)  # A cell may be a list, which has no hash.
        columns.append(Column.of(name or unnamed(position), cells, rows))

    table = Table(tuple(columns), has_header, ending=_header_of_week_ends(frame.index))
    if numbered and len(columns) > 1 and not keep_blank:
        blank = frame.isna().all(axis=1).to_numpy()
        return table.take(~blank)
    return table


def _index_columns(frame: pd.DataFrame) -> list[tuple[str, pd.Index]]:
    """Return the header and the labels of each level of the index that is not also a column."""
    columns = []
    for position in range(frame.index.nlevels):
        level = frame.index.get_level_values(position)
        if level.name not in frame:
            fallback = f"index {position + 1}" if position else "index"
            columns.append((as_text(level.name) or fallback, level))
    return columns


def _header_of_week_ends(index: pd.Index) -> str | None:
    """Return the header of an index with a weekly frequency of pandas, whose dates are the last days of weeks."""
    if not isinstance(index, pd.DatetimeIndex):
        return None
    if isinstance(index.freq, pd.offsets.Week) and index.freq.weekday is not None:
        return as_text(index.name) or "index"
    return None
