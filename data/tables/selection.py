"""Choosing and grouping rows by their values."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gwbayes.data.checks import Ints
from gwbayes.data.errors import InputError
from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import Flags, Texts, identifier
from gwbayes.data.tables.phrases import listed, option, quoted
from gwbayes.data.tables.table import Column, Table


def select(table: Table, where: Sequence[tuple[str, str]], notes: list[str]) -> Table:
    """Keep the rows that have, in every column named, one of the values asked of it."""
    if not where:
        return table
    wanted: dict[Column, list[str]] = {}
    for name, value in where:
        wanted.setdefault(table.named(name, "where"), []).append(value)
    kept = np.ones(len(table), dtype=bool)
    terms = []
    for column, values in wanted.items():
        kept = np.any([_rows_with(column, value, kept) for value in values], axis=0)
        terms.append(f"{quoted(column.name)} is {' or '.join(map(quoted, values))}")
    notes.append(f"Only the rows where {' and '.join(terms)} were read: {kept.sum():,} of {len(kept):,}.")
    return table.take(kept)


def _rows_with(column: Column, value: str, among: Flags) -> Flags:
    """Flag the rows `among` those left that have `value`. There must be some."""
    matches = column.parse(_labels) == _label(value)
    found = among & matches[column.codes]
    if found.any():
        return found
    no_row = "No row" if among.all() else "No row that is left"
    to_check = option("where")
    if not value.isascii():
        to_check += f" and {option('encoding')}"
    raise InputError(
        f"{no_row} has {quoted(value)} in column {quoted(column.name)}, which holds "
        f"{listed(pd.unique(column.texts[among]), most=25)}. Check {to_check}."
    )


def groups(column: Column) -> dict[str, Ints]:
    """Return the positions of the rows of each value, in order of appearance. Letter case makes no difference."""
    codes = group_codes(column)
    by_group = np.argsort(codes, kind="stable")
    ends = np.cumsum(np.bincount(codes))
    return {identifier(column.text(part[0])): part for part in np.split(by_group, ends[:-1])}


def group_codes(column: Column) -> Ints:
    """Return the number of the group of each row, as `groups` orders them."""
    codes, _ = pd.factorize(column.by_row(_labels))
    return codes


def _label(text: str) -> str:
    return identifier(text).casefold()


def _labels(spellings: Texts) -> Texts:
    return np.array([_label(text) for text in spellings], dtype=object)


def refuse_subtotals(column: Column | None) -> None:
    """Stop at a row among the data that `column` labels as a total of other rows."""
    if column is not None and column.varies:
        reason = f", so cases would count twice. Remove such rows, or choose others with {option('where')}."
        column.refuse(subtotals(column), reason)


def subtotals(column: Column) -> Flags:
    """Flag the rows that `column` labels as a total."""
    return column.by_row(_are_totals)


def _are_totals(spellings: Texts) -> Flags:
    return np.array([text.casefold().replace(" ", "_") in headers.TOTAL for text in spellings])
