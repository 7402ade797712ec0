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
    """The rows that have, in every column named, one of the values asked of it."""
    if not where:
        return table
    wanted: dict[Column, list[str]] = {}
    for name, value in where:
        wanted.setdefault(table.named(name, "where"), []).append(value)
    kept = np.ones(len(table), dtype=bool)
    for column, values in wanted.items():
        labels, codes = column.parse(_labels)
        chosen = np.zeros(len(labels), dtype=bool)
        for value in values:
            found = np.array([label == _label(value) for label in labels])
            if not found[codes[column.codes[kept]]].any():
                raise InputError(
                    f"No row{'' if kept.all() else ' that is left'} has {quoted(value)} in column "
                    f"{quoted(column.name)}, which holds {listed(pd.unique(column.texts[kept]), most=25)}. "
                    f"Check {option('where')}{'' if value.isascii() else ' and ' + option('encoding')}."
                )
            chosen |= found
        kept &= chosen[codes[column.codes]]
    terms = [f"{quoted(c.name)} is {' or '.join(map(quoted, values))}" for c, values in wanted.items()]
    notes.append(f"Only the rows where {' and '.join(terms)} were read: {kept.sum():,} of {len(kept):,}.")
    return table.take(kept)


def groups(column: Column) -> dict[str, Ints]:
    """The positions of the rows of each value, in order of appearance. Letter case makes no difference."""
    codes = group_codes(column)
    parts = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return {identifier(column.spellings[column.codes[part[0]]]): part for part in parts}


def group_codes(column: Column) -> Ints:
    """The number of the group of each row, as `groups` orders them."""
    return pd.factorize(column.parse(_labels)[1][column.codes])[0]


def _label(text: str) -> str:
    return identifier(text).casefold()


def _labels(spellings: Texts) -> tuple[Texts, Ints]:
    codes, labels = pd.factorize(np.array([_label(text) for text in spellings], dtype=object))
    return labels, codes


def refuse_subtotals(column: Column | None) -> None:
    """Stop at a row among the data that `column` labels as a total of other rows."""
    if column is not None and column.varies:
        reason = f", so cases would count twice. Remove such rows, or choose others with {option('where')}."
        column.refuse(subtotals(column), reason)


def subtotals(column: Column) -> Flags:
    """The rows that `column` labels as a total."""
    return column.parse(_are_totals)[column.codes]


def _are_totals(spellings: Texts) -> Flags:
    return np.array([text.casefold().replace(" ", "_") in headers.TOTAL for text in spellings])
