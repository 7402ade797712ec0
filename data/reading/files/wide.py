"""Wide tables, stacked into long ones."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gwbayes.data.calendar.dates import is_date
from gwbayes.data.tables.table import Column, Table


def stack(table: Table, wide: Sequence[Column], key: str, labels: Sequence[str]) -> Table:
    """One row for each cell of the `wide` columns: its value under "count", and its label under `key`."""
    others = [column for column in table.columns if column not in wide]
    index = np.tile(np.arange(len(table)), len(wide))
    rows = table.rows[index]
    stacked = (
        Column.of(key, np.repeat(np.array(labels, dtype=object), len(table)), rows),
        Column.of("count", np.concatenate([column.texts for column in wide]), rows),
    )
    return replace(table, columns=(*(column.take(index) for column in others), *stacked), has_header=True)


def stack_dates(table: Table, notes: list[str]) -> Table:
    """Stack a table that has a column for each date, and return any other as it is."""
    dated = [column for column in table.columns if is_date(column.name)]
    if len(dated) < 2:
        return table
    notes.append("The file has a column for each date. They were stacked as 'date' and 'count'.")
    return stack(table, dated, "date", [column.name for column in dated])
