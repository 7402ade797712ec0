"""Grids of numbers: a table Z[i, j], or the totals of several outbreaks side by side."""

import re
from dataclasses import replace
from itertools import dropwhile

import numpy as np

from gwbayes.data.base import Data, counted
from gwbayes.data.calendar.clock import ordinals, time_column
from gwbayes.data.calendar.seasons import is_season
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.errors import InputError
from gwbayes.data.offspring import OffspringCounts, unequal_generations
from gwbayes.data.reading.files.wide import stack
from gwbayes.data.reading.series.count_columns import find_counts
from gwbayes.data.reading.series.counts import read_counts
from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import Flags
from gwbayes.data.tables.numbers import is_number, parse_numbers
from gwbayes.data.tables.phrases import Doubt, option, way
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column, Table

_NUMBERED_HEADER = re.compile(r"(?P<stem>[a-z_]*?)_?(?P<number>\d{1,5})(?:_offspring)?")
_LABELS = headers.TIME | headers.OUTBREAK | headers.TOTAL | {"i", "column_1", "index"}
_ROW_OF_Z = headers.GENERATION | {"i"}


def grid_shape(reading: Reading) -> str | None:
    """Name the shape of a table whose columns have numbers for headers, or no headers. Return None for any other."""
    if reading.table.has_header:
        return _shape_under_numbers(reading)
    columns = _value_columns(reading)
    if len(reading.table) == 1 and len(columns) > 1:
        return "outbreak-rows"
    if len(reading.numeric()) < 2:
        return None
    return _z_table_or_doubt(reading.table, columns)


def _shape_under_numbers(reading: Reading) -> str | None:
    table = reading.table
    numbered = _numbered_columns(reading)
    if not numbered:
        return None
    columns = list(numbered.values())
    stem = _stem(columns[0])
    if stem in headers.OUTBREAK:
        return "outbreak-columns"
    if stem in headers.CASES or table.among(headers.DATE):
        return None
    if table.among(_ROW_OF_Z) and 0 in numbered:
        return "z-table"
    if stem in headers.TIME or table.among(headers.OUTBREAK) or (stem == "z" and len(table) == 1):
        return "outbreak-rows"
    return _z_table_or_doubt(table, columns)


def _z_table_or_doubt(table: Table, columns: list[Column]) -> str:
    Z = _loosely(columns)
    if _adds_up(Z) or (_starts_with_header(table, Z) and _adds_up(Z[1:])):
        return "z-table"
    first = columns[0].name
    second = columns[1].name
    ways = [
        way("if each row is an outbreak", shape="outbreak-rows"),
        way("if each column is one", shape="outbreak-columns"),
        way("if the first column numbers the generations", generation=first, count=second),
    ]
    if len(columns) == 2:
        ways.append(way("for a frequency table of offspring", offspring=first, count=second))
        ways.append(way("for who infected whom", infector=first, case=second))
    raise Doubt(
        f"Rows {table.rows[0]} to {table.rows[-1]} are a grid of numbers that could mean several things. They are "
        "no table Z, whose rows would add up.",
        *ways,
    )


def read_z_table(reading: Reading) -> OffspringCounts:
    """Read a row for each generation and a column for each number of offspring."""
    if generation := reading.column("generation", _ROW_OF_Z):
        reading.keep(np.argsort(ordinals(generation), kind="stable"))
    numbered = _columns_by_number(reading)
    if not numbered:
        raise InputError("A table Z needs a column of counts for each number of offspring, but has none.")
    Z = np.zeros((len(reading.table), max(numbered) + 1), dtype=np.int64)
    for j, column in numbered.items():
        is_blank = (column.texts == "") | (column.texts == "-")
        column.refuse(column.missing & ~is_blank, ". Give a count, or 0.")
        Z[:, j] = np.nan_to_num(reading.numbers(column))
    rows = reading.table.rows
    if _starts_with_header(reading.table, Z) and len(Z) > 1 and not _adds_up(Z):
        reading.notes.append(f"Row {rows[0]} was taken as the header: 0, 1, ... offspring.")
        Z = Z[1:]
        rows = rows[1:]
    _check_rows_add_up(reading, Z, rows)
    if any(column.missing.any() for column in numbered.values()):
        reading.notes.append("Empty cells of the table were taken as 0.")
    reading.claim("count", *numbered.values())
    reading.notes.append("This is a table Z: each row a generation, each column a number of offspring.")
    return OffspringCounts(Z, detection=reading.options.share)


def _check_rows_add_up(reading: Reading, Z: Ints, rows: Ints) -> None:
    unequal = unequal_generations(Z, not reading.options.share.whole)
    if len(unequal):
        i = unequal[0]
        offspring = Z[i] @ np.arange(Z.shape[1])
        raise InputError(
            f"The cases of row {rows[i]} have {offspring:,} offspring, but row "
            f"{rows[i + 1]} holds {counted(Z[i + 1].sum(), 'case')}. Each row of a table Z holds the "
            f"offspring of the row before. Correct one, or choose another {option('shape')}."
        )


def read_outbreak_rows(reading: Reading) -> Data:
    """Read a row of generation totals for each outbreak."""
    table = reading.table
    label = reading.column("outbreak", headers.OUTBREAK)
    numbered = dict(sorted(_columns_by_number(reading).items()))
    wide = list(numbered.values())
    if all(column.missing.all() for column in wide):
        raise InputError(
            f"There are no columns of counts. Check {option('shape')} and {option('separator')}."
        )
    if len(table) == 1:
        reading.check_last_is_no_total(wide[-1], _loosely(wide)[0])
    elif label is None:
        label = Column.of(
            "outbreak", np.array([f"row {row}" for row in table.rows], dtype=object), table.rows
        )
    labels = [label] if label else []
    unit = "generation"
    if table.has_header and _stem(wide[0]) in headers.TIME:
        unit = _stem(wide[0])
    long = stack(replace(table, columns=(*wide, *labels)), wide, unit, list(map(str, numbered)))
    if len(table) > 1:
        long = long.take(_before_padding(wide, axis=0))
    reading.notes.append("Each row was read as the totals of one outbreak.")
    reading.claim("count", *wide)
    return _read_stacked(reading, long, [column.name for column in labels])


def read_outbreak_columns(reading: Reading) -> Data:
    """Read a column of generation totals, or of dated counts, for each outbreak."""
    times = []
    if time := time_column(reading):
        beside = [column for column in reading.free if column.key in ("year", "month") or is_season(column)]
        reading.claim("year", *beside)
        times = [time, *beside]
    wide = find_counts(reading) if reading.has("count") else reading.numeric()
    if all(column.missing.all() for column in wide):
        raise InputError(f"There are no columns of counts. Name them with {option('count')}.")
    table = replace(reading.table, columns=(*wide, *times))
    long = stack(table, wide, "outbreak", [column.name for column in wide])
    reading.claim("count", *wide)
    return _read_stacked(reading, long.take(_before_padding(wide, axis=1)), ["outbreak"])


def _read_stacked(reading: Reading, long: Table, outbreak: list[str]) -> Data:
    roles = {role: found for role, found in reading.roles.items() if role in ("date", "generation")}
    stacked = replace(reading, table=long, roles=roles | {"count": ["count"], "outbreak": outbreak})
    totals = read_counts(stacked)
    reading.labels = stacked.labels
    reading.first_number = stacked.first_number
    return totals


def _before_padding(wide: list[Column], axis: int) -> Flags:
    """Flag the stacked cells up to the last value of each outbreak; the shorter ones end in blanks."""
    filled = np.array([~column.missing for column in wide])
    backwards = np.logical_or.accumulate(np.flip(filled, axis), axis)
    return np.flip(backwards, axis).ravel()


def _columns_by_number(reading: Reading) -> dict[int, Column]:
    """Return the columns of the grid under the numbers in their headers, or else under their positions."""
    return _numbered_columns(reading) or dict(enumerate(_value_columns(reading)))


def _value_columns(reading: Reading) -> list[Column]:
    """Return the free columns, less the labels in front of the numbers."""
    if len(reading.table) == 1 and not reading.table.has_header:
        return reading.free
    numeric = reading.numeric()
    return list(dropwhile(lambda column: column not in numeric and not column.missing.all(), reading.free))


def _stem(column: Column) -> str:
    match = _NUMBERED_HEADER.fullmatch(column.key)
    return match["stem"] if match else ""


def _numbered_columns(reading: Reading) -> dict[int, Column]:
    """Return the columns headed 0, 1, 2 or Z0, Z1, Z2, under their numbers, if the rest are only labels."""
    numbered: dict[int, Column] = {}
    for column in reading.free:
        if column.key in _LABELS:
            continue
        match = _NUMBERED_HEADER.fullmatch(column.key)
        if match is None:
            if column.mostly(is_number):
                return {}
        elif int(match["number"]) in numbered:
            return {}
        else:
            numbered[int(match["number"])] = column
    stems = {_stem(column) for column in numbered.values()}
    if len(numbered) < 2 or len(stems) > 1 or stems == {"column"}:
        return {}
    return numbered


def _loosely(columns: list[Column]) -> Floats:
    values = [column.parse(parse_numbers, None, None).values[column.codes] for column in columns]
    return np.nan_to_num(np.column_stack(values))


def _adds_up(Z: np.ndarray) -> bool:
    return len(Z) > 1 and not len(unequal_generations(Z))


def _starts_with_header(table: Table, Z: np.ndarray) -> bool:
    return not table.has_header and Z[0].tolist() == list(range(Z.shape[1]))
