"""Wide tables, stacked into long ones."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gwbayes.data.calendar.dates import is_date
from gwbayes.data.tables.cells import Texts
from gwbayes.data.tables.table import Column, Table


def stack(table: Table, wide: Sequence[Column], key: str, labels: Sequence[str]) -> Table:
    """Make a row for each cell of the `wide` columns, with its value under "count" and its label under `key`."""
    index = np.tile(np.arange(len(table)), len(wide))
    rows = table.rows[index]

    def for_each_cell(of_columns: Sequence[str]) -> Texts:
        return np.repeat(np.array(of_columns, dtype=object), len(table))

    others = [column.take(index) for column in table.columns if column not in wide]
    label = Column.of(key, for_each_cell(labels), rows)
    count = Column.of("count", np.concatenate([column.texts for column in wide]), rows)
    count = replace(count, origins=for_each_cell([column.name for column in wide]))
    return replace(table, columns=(*others, label, count), has_header=True)


def stack_dates(table: Table, notes: list[str]) -> Table:
    """Stack a table that has a column for each date, and return any other as it is.

    If the rows have dates of their own, each column holds what had been reported by its date.
    """
    dated = [column for column in table.columns if is_date(column.name)]
    if len(dated) < 2:
        return table
    key = "reported" if _has_dated_rows(table, dated) else "date"
    notes.append(f"The file has a column for each date. They were stacked as {key!r} and 'count'.")
    return stack(table, dated, key, [column.name for column in dated])


def _has_dated_rows(table: Table, dated: list[Column]) -> bool:
    others = [column for column in table.columns if column not in dated]
    return any(column.mostly(is_date) and column.varies and not column.repeats for column in others)
