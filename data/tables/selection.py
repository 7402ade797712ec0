"""Choosing and grouping rows by their values."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from gwbayes.data.checks import Ints
from gwbayes.data.errors import InputError
from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import Flags, Texts, as_text, identifier
from gwbayes.data.tables.phrases import listed, option, quoted
from gwbayes.data.tables.table import Column, Table


class Condition(NamedTuple):
    """A value of a column, whose rows are to be kept or else left out."""

    column: str
    value: str
    keeps: bool = True

    @classmethod
    def of(cls, text: str) -> "Condition":
        """Read COLUMN=VALUE or COLUMN!=VALUE."""
        before, equals, value = text.partition("=")
        column = before.removesuffix("!")
        if not (column and equals):
            raise InputError(f"{option('where')} takes COLUMN=VALUE or COLUMN!=VALUE, but got {text!r}.")
        return cls(column, as_text(value), keeps=column == before)

    def __str__(self) -> str:
        sign = "=" if self.keeps else "!="
        return f"{self.column}{sign}{self.value}"


def as_typed(conditions: Sequence[Condition]) -> str | list[str]:
    """Write conditions as the value of `where`."""
    texts = list(map(str, conditions))
    return texts[0] if len(texts) == 1 else texts


def select(table: Table, where: Sequence[Condition], notes: list[str]) -> Table:
    """Keep the rows that have, in every column named, one of the values asked of it and none that is left out."""
    if not where:
        return table
    wanted: dict[Column, list[str]] = {}
    unwanted: dict[Column, list[str]] = {}
    for condition in where:
        by_column = wanted if condition.keeps else unwanted
        by_column.setdefault(table.named(condition.column, "where"), []).append(condition.value)

    every_row = np.ones(len(table), dtype=bool)
    kept = every_row
    terms = []
    for column, values in wanted.items():
        kept = np.any([_rows_with(column, value, kept) for value in values], axis=0)
        terms.append(f"{quoted(column.name)} is {' or '.join(map(quoted, values))}")
    for column, values in unwanted.items():
        kept = kept & ~np.any([_rows_with(column, value, every_row) for value in values], axis=0)
        terms.append(f"{quoted(column.name)} is not {' or '.join(map(quoted, values))}")
    if not kept.any():
        raise InputError(f"There is no row where {' and '.join(terms)}. Check {option('where')}.")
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
