"""Grids of numbers: a table Z[i, j], or the totals of several outbreaks side by side."""

import re
from dataclasses import replace
from itertools import dropwhile

import numpy as np

from gwbayes.data.base import Data, counted
from gwbayes.data.calendar.clock import ordinals, time_column
from gwbayes.data.calendar.seasons import is_season
from gwbayes.data.errors import InputError
from gwbayes.data.offspring import OffspringCounts, unequal_generations
from gwbayes.data.reading.files.wide import stack
from gwbayes.data.reading.series.count_columns import find_counts
from gwbayes.data.reading.series.counts import read_counts
from gwbayes.data.tables import headers
from gwbayes.data.tables.numbers import is_number, parse_numbers
from gwbayes.data.tables.phrases import Doubt, option, way
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column, Table

_NUMBERED_HEADER = re.compile(r"([a-z_]*?)_?(\d{1,5})(?:_offspring)?")
_LABELS = headers.TIME | headers.OUTBREAK | headers.TOTAL | {"i", "column_1", "index"}


def grid_shape(reading: Reading) -> str | None:
    """The shape of a table whose columns have numbers for headers, or no headers; None for any other."""
    table = reading.table
    if table.has_header:
        if not (numbered := _numbered_columns(reading)):
            return None
        columns, stem = list(numbered.values()), _stem(next(iter(numbered.values())))
        if stem in headers.CASES | headers.OUTBREAK or table.among(headers.DATE):
            return "outbreak-columns" if stem in headers.OUTBREAK else None
        if table.among(headers.GENERATION | {"i"}) and 0 in numbered:
            return "z-table"
        if stem in headers.TIME or table.among(headers.OUTBREAK) or (stem == "z" and len(table) == 1):
            return "outbreak-rows"
    else:
        columns = _values(reading)
        if len(table) == 1 and len(columns) > 1:
            return "outbreak-rows"
        if len(reading.numeric()) < 2:
            return None
    Z = _loosely(columns)
    if _adds_up(Z) or (_starts_with_header(table, Z) and _adds_up(Z[1:])):
        return "z-table"
    shapes = {"outbreak-rows": "if each row is an outbreak", "outbreak-columns": "if each column is one"}
    ways = [way(purpose, shape=shape) for shape, purpose in shapes.items()]
    first, second = columns[0].name, columns[1].name
    ways.append(way("if the first column numbers the generations", generation=first, count=second))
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
    if generation := reading.column("generation", headers.GENERATION | {"i"}):
        reading.keep(np.argsort(ordinals(generation), kind="stable"))
    numbered = _numbered_columns(reading) or dict(enumerate(_values(reading)))
    if not numbered:
        raise InputError("A table Z needs a column of counts for each number of offspring, but has none.")
    Z = np.zeros((len(reading.table), max(numbered) + 1), dtype=np.int64)
    for j, column in numbered.items():
        column.refuse(column.missing & (column.texts != "") & (column.texts != "-"), ". Give a count, or 0.")
        Z[:, j] = np.nan_to_num(reading.numbers(column))
    rows = reading.table.rows
    if _starts_with_header(reading.table, Z) and len(Z) > 1 and len(unequal_generations(Z)):
        reading.notes.append(f"Row {rows[0]} was taken as the header: 0, 1, ... offspring.")
        Z, rows = Z[1:], rows[1:]
    if len(unequal := unequal_generations(Z, not reading.options.share.whole)):
        i = unequal[0]
        raise InputError(
            f"The cases of row {rows[i]} have {Z[i] @ np.arange(Z.shape[1]):,} offspring, but row "
            f"{rows[i + 1]} holds {counted(Z[i + 1].sum(), 'case')}. Each row of a table Z holds the "
            f"offspring of the row before. Correct one, or choose another {option('shape')}."
        )
    if any(column.missing.any() for column in numbered.values()):
        reading.notes.append("Empty cells of the table were taken as 0.")
    reading.claim("count", *numbered.values())
    reading.notes.append("This is a table Z: each row a generation, each column a number of offspring.")
    return OffspringCounts(Z, detection=reading.options.share)


def read_outbreak_rows(reading: Reading) -> Data:
    """Read a row of generation totals for each outbreak."""
    label = reading.column("outbreak", headers.OUTBREAK)
    numbered = _numbered_columns(reading) or dict(enumerate(_values(reading)))
    if all(column.missing.all() for column in numbered.values()):
        raise InputError(
            f"There are no columns of counts. Check {option('shape')} and {option('separator')}."
        )
    table, wide = reading.table, [numbered[number] for number in sorted(numbered)]
    if len(table) == 1:
        reading.check_last_is_no_total(wide[-1], _loosely(wide)[0])
    elif label is None:
        label = Column.of(
            "outbreak", np.array([f"row {row}" for row in table.rows], dtype=object), table.rows
        )
    unit = _stem(wide[0]) if table.has_header and _stem(wide[0]) in headers.TIME else "generation"
    table = replace(table, columns=(*wide, label) if label else tuple(wide))
    long = stack(table, wide, unit, [str(number) for number in sorted(numbered)])
    reading.notes.append("Each row was read as the totals of one outbreak.")
    if len(table) > 1:
        long = long.take(_before_padding(wide, axis=0))
    reading.claim("count", *wide)
    return _read_stacked(reading, long, label.name if label else None)


def read_outbreak_columns(reading: Reading) -> Data:
    """Read a column of generation totals, or of dated counts, for each outbreak."""
    time = time_column(reading)
    beside = [c for c in reading.free if time and (c.key in ("year", "month") or is_season(c))]
    reading.claim("year", *beside)
    wide = find_counts(reading) if reading.roles.get("count") else reading.numeric()
    if all(column.missing.all() for column in wide):
        raise InputError(f"There are no columns of counts. Name them with {option('count')}.")
    table = replace(reading.table, columns=(*wide, time, *beside) if time else tuple(wide))
    long = stack(table, wide, "outbreak", [column.name for column in wide])
    reading.claim("count", *wide)
    return _read_stacked(reading, long.take(_before_padding(wide, axis=1)), "outbreak")


def _read_stacked(reading: Reading, long: Table, outbreak: str | None) -> Data:
    roles = {role: found for role, found in reading.roles.items() if role in {"date", "generation"}}
    roles |= {"count": ["count"], "outbreak": [outbreak] if outbreak else []}
    stacked = replace(reading, table=long, roles=roles)
    totals = read_counts(stacked)
    reading.labels = stacked.labels
    return totals


def _before_padding(wide: list[Column], axis: int) -> np.ndarray:
    """Flag the stacked cells up to the last value of each outbreak; the shorter ones end in blanks."""
    filled = np.array([~column.missing for column in wide])
    return np.flip(np.logical_or.accumulate(np.flip(filled, axis), axis), axis).ravel()


def _values(reading: Reading) -> list[Column]:
    """The free columns, less the labels in front of the numbers."""
    if len(reading.table) == 1 and not reading.table.has_header:
        return reading.free
    numeric = reading.numeric()
    return list(dropwhile(lambda column: column not in numeric and not column.missing.all(), reading.free))


def _stem(column: Column) -> str:
    match = _NUMBERED_HEADER.fullmatch(column.key)
    return match[1] if match else ""


def _numbered_columns(reading: Reading) -> dict[int, Column]:
    """The columns headed 0, 1, 2 or Z0, Z1, Z2, under their numbers, if the rest are only labels."""
    columns = [column for column in reading.free if column.key not in _LABELS]
    matches = {column: _NUMBERED_HEADER.fullmatch(column.key) for column in columns}
    numbered = {int(match[2]): column for column, match in matches.items() if match}
    stems = {_stem(column) for column in numbered.values()}
    regular = len(stems) == 1 and stems != {"column"} and len(numbered) == sum(map(bool, matches.values()))
    other_numbers = any(not match and column.mostly(is_number) for column, match in matches.items())
    return numbered if regular and len(numbered) > 1 and not other_numbers else {}


def _loosely(columns: list[Column]) -> np.ndarray:
    values = [column.parse(parse_numbers, None, None).values[column.codes] for column in columns]
    return np.nan_to_num(np.column_stack(values))


def _adds_up(Z: np.ndarray) -> bool:
    return len(Z) > 1 and not len(unequal_generations(Z))


def _starts_with_header(table: Table, Z: np.ndarray) -> bool:
    return not table.has_header and Z[0].tolist() == list(range(Z.shape[1]))
