"""The columns that describe cases or periods: their covariates, or their types."""

from typing import Any

import numpy as np
import pandas as pd

from gwbayes.data.base import counted
from gwbayes.data.covariates.frame import as_covariates, is_categorical
from gwbayes.data.errors import InputError
from gwbayes.data.reading.series.count_columns import named_columns
from gwbayes.data.tables.cells import Flags
from gwbayes.data.tables.marks import parse_answers, parse_unknowns
from gwbayes.data.tables.numbers import is_number, parse_numbers
from gwbayes.data.tables.phrases import Doubt, caution, option, quoted, rows_named, way
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.selection import group_codes, groups
from gwbayes.data.tables.table import Column, Table

UNKNOWN = "unknown"
_FILL = way("to fill such values in", missing_values="fill")
_SKIP = way("to leave such cases out as parents", missing_values="skip")


def claim_traits(reading: Reading) -> None:
    """Find the columns that the options name. They stand in the joined line list, if there is one."""
    for role in "covariates", "types":
        if patterns := getattr(reading.options, role):
            columns = named_columns(reading.line_list or reading.table, patterns, role)
            if reading.line_list is not None:
                reading.joined += [column.name for column in columns]
                continue
            reading.claim(role, *columns)
            if role == "types" and len(columns) > 1:
                reading.claim("count", *columns)


def traits(reading: Reading, table: Table, role: str) -> pd.DataFrame:
    """The columns of a role, by the number of their row in the file. Types are always categories."""
    columns = named_columns(table, getattr(reading.options, role), role)
    values = {
        column.name: _levels(column) if role == "types" else _values(reading, table, column)
        for column in columns
    }
    return as_covariates(pd.DataFrame(values, table.rows))


def _levels(column: Column) -> Any:
    """Letter case makes no difference. Numbers keep their order."""
    labels = np.array(list(groups(column)), dtype=object)[group_codes(column)]
    labels[column.missing] = None
    seen = [label for label in pd.unique(labels) if label is not None]
    return pd.Categorical(labels, sorted(seen, key=int if all(map(str.isdecimal, seen)) else str))


def _values(reading: Reading, table: Table, column: Column) -> Any:
    """1 and 0 for yes and no; numbers, if most are; or else categories."""
    yes, no = (flags[column.codes] for flags in column.parse(parse_answers))
    unknown = column.parse(parse_unknowns)[column.codes]
    if yes.any() and no.any() and (yes | no | unknown).all():
        return np.where(unknown, np.nan, yes)
    if not column.mostly(is_number):
        return _levels(column)
    parsed = column.parse(parse_numbers, reading.options.decimal, table.separator)
    values = parsed.values[column.codes]
    column.refuse(
        np.isnan(values) & ~unknown, ", which is not a number as the others are. Correct it, or empty it."
    )
    if table.separator not in (",", None):
        marks = way("if the point is the decimal mark", decimal="."), way("if the comma is", decimal=",")
        column.refuse(parsed.doubtful[column.codes], ", which may have decimals or thousands.", *marks)
    return values


def settled(
    reading: Reading, frame: pd.DataFrame, skips: bool, series: bool = False
) -> tuple[pd.DataFrame, Flags]:
    """The table after the option `missing_values`, and which of its rows are kept.

    `skips` says whether a row can be left out. In a `series`, a gap is filled with the value before it.
    """
    how, frame = reading.options.missing_values, frame.copy()
    if how == "skip" and not skips:
        raise InputError(f"None of these rows can be left out. Use {option('missing_values', 'fill')}.")
    for name, column in frame.items():
        if not (missing := column.isna()).any():
            continue
        where = f"Column {quoted(str(name))} has no value in {rows_named(frame.index[missing].tolist())}"
        if how is None or missing.all():
            raise Doubt(f"{where}.", *[_SKIP] * skips, _FILL, remedy="Fill it in")
        if how == "fill":
            frame[name], note = _filled(column, series)
            reading.notes.append(note.format(where))
    if not (kept := frame.notna().all(axis=1).to_numpy()).all():
        reading.notes.append(
            f"Not counted as parents, for lack of a covariate: {counted(int((~kept).sum()), 'case')} "
            f"({rows_named(frame.index[~kept].tolist())}). m and q describe the others."
        )
    return as_covariates(frame[kept]), kept


def _filled(column: pd.Series, series: bool) -> tuple[pd.Series, str]:
    """The column without gaps, and a note with a place for where they were."""
    if series:
        return column.ffill().bfill(), "{}, so the value before was taken."
    if is_categorical(column):
        levels = column if UNKNOWN in column.cat.categories else column.cat.add_categories(UNKNOWN)
        return levels.fillna(UNKNOWN), f"{{}}. Those cases have the level {UNKNOWN!r}."
    median = column.quantile(0.5, interpolation="lower")
    note = f"{{}}. Those cases were given its median, {median:g}, which may weaken its effect."
    return column.fillna(median), caution(note)
