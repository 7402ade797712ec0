"""From the table that a user gives to `TypedTotals` to its columns of types, in the order of time."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from gwbayes.data.base import Source
from gwbayes.data.calendar.series import NO_ROW, indexed_by_time, time_order
from gwbayes.data.checks import Ints, as_counts, is_sequence
from gwbayes.data.counts import DATED_ROWS, generations_source, rows_within_days
from gwbayes.data.errors import InputError
from gwbayes.data.inputs import Values, from_polars, is_plain
from gwbayes.data.notes import caution
from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import as_text
from gwbayes.data.tables.phrases import listed

_FEWEST_TELLING_CASES = 20  # With fewer, one type may be the sum of the others by chance.


def read_types(given: Values) -> tuple[pd.DataFrame, Source]:
    """Return the checked counts of each type by generation, and the labels and the notes of those."""
    frame = _as_frame(given)
    table = indexed_by_time(frame)
    try:
        rows, source = _generations(table.index)
    except InputError as error:
        if table.shape == frame.shape:
            raise
        times = listed([str(name) for name in table.index.names])
        raise InputError(
            f"{error} The times were taken from {times}: if that is a type, rename it."
        ) from None

    names = [as_text(name) for name in table.columns]
    if len(set(names)) < len(names):
        raise InputError(f"Two types have the same name: {listed(names)}. Rename one.")
    columns = {name: _counts(name, table.iloc[:, i]) for i, name in enumerate(names)}
    counts = pd.DataFrame(columns, table.index).iloc[rows]

    if frame.shape[1] == 1:
        return counts, source
    counts, notes = _without_total(counts)
    return counts, replace(source, notes=(*source.notes, *notes))


def _as_frame(given: Values) -> pd.DataFrame:
    given = from_polars(given)
    if isinstance(given, Mapping):
        given = {name: from_polars(column) for name, column in given.items()}
    try:
        frame = pd.DataFrame(given if isinstance(given, Mapping) or is_sequence(given) else None)
    except ValueError:
        frame = pd.DataFrame()
    if frame.empty:
        raise InputError(
            "Typed totals are a table with a row for each generation and a column for each type, but got "
            f"{given!r:.60}."
        )
    return frame


def _counts(name: str, column: pd.Series) -> Ints:
    if is_plain(column.index) and column.index.name is None:
        return as_counts(column.rename(None), lambda g: f"The count of {name!r} in generation {g}")
    return as_counts(column.rename(None), lambda _: f"The count of {name!r}")


def _generations(index: pd.Index) -> tuple[Ints, Source]:
    """Return the rows in the order of time, and what the calendar said of them."""
    rows = rows_within_days(index)
    if rows is not None:
        return rows, Source(notes=(DATED_ROWS,))
    if index.dtype.kind in "iu" and not is_plain(index) and headers.term(str(index.name)) not in headers.TIME:
        index = index.rename("step")

    timed = time_order(index)
    if timed is None:
        return np.arange(len(index)), Source()
    absent = timed.periods.ticks[timed.rows == NO_ROW]
    if len(absent):
        raise InputError(
            f"The rows are unevenly spaced: none is for {timed.clock.label(absent[0])}. Give each generation one row, "
            "with 0 for no cases."
        )
    return timed.rows, generations_source(timed)


def _without_total(counts: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Leave out a column that is the total of the types, and return a note on any that may be."""
    all_columns = counts.sum(axis=1)
    for name, column in counts.items():
        differs = 2 * column != all_columns
        is_the_sum = not differs.any()
        is_called_total = headers.mentions(name, headers.TOTAL) and set(headers.words(name)) <= (
            headers.TOTAL | headers.COUNT | headers.NEW
        )
        has_general_name = is_called_total or headers.term(name) in headers.CASES

        if is_the_sum and has_general_name:
            return counts.drop(columns=name), [f"The column {name!r} is the sum of the others, and no type."]
        if is_called_total:
            raise _not_a_type(counts, name, int(differs.argmax()))
        if is_the_sum and counts.shape[1] > 2 and len(counts) > 2 and column.sum() >= _FEWEST_TELLING_CASES:
            doubt = f"The type {name!r} is the sum of the others in every row. If it is their total, leave it out."
            return counts, [caution(doubt)]
    return counts, []


def _not_a_type(counts: pd.DataFrame, name: str, row: int) -> InputError:
    if counts.shape[1] == 1:
        return InputError(
            f"The only counts are those of {name!r}, so there are no types. Use gw.GenerationTotals."
        )
    total = counts[name].iloc[row]
    others = counts.iloc[row].sum() - total
    return InputError(
        f"Row {as_text(counts.index[row])} has {total:,} in column {name!r}, but the other columns add up to "
        f"{others:,}. Give any other cases a type of their own and leave {name!r} out; or if it is a type, rename it."
    )
