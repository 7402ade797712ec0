"""From the rows of a file to a table of columns."""

from collections.abc import Collection

import numpy as np

from gwbayes.data.errors import InputError
from gwbayes.data.reading.files.delimited import Record
from gwbayes.data.reading.files.header_row import filled_cells, find_start, is_label, is_value
from gwbayes.data.reading.files.margins import drop_blanks, drop_subheaders
from gwbayes.data.reading.files.sheets import Cell
from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import clean, identifier
from gwbayes.data.tables.options import Options
from gwbayes.data.tables.phrases import option, quoted, rows_named
from gwbayes.data.tables.table import Column, Table, unnamed

_MOST_PADDING = 10**7  # Cells that may be added to short rows, beyond twenty for each that is there.


def lay_out(
    records: list[Record],
    separator: str | None,
    options: Options,
    notes: list[str],
    merged: Collection[Cell] = (),
) -> Table:
    """Make a table of `records`, leaving out titles, empty rows and repeated headers.

    `merged` holds the cells of a workbook that have their value from above.
    """
    records = drop_blanks(records, notes)
    if not records:
        raise InputError("The file is empty.")
    if options.header_row is None and _is_sideways(records):
        return _turned(records, separator)

    first, has_header = find_start(records, separator, options)
    if first:
        above = rows_named([record.row for record in records[:first]])
        notes.append(f"The text above the table ({above}) was left out.")
    if has_header:
        columns = _headed_columns(records[first], records[first + 1 :], separator, notes, merged)
    else:
        columns = _bare_columns(records[first:], separator, merged)
    if not columns:
        raise InputError("The file is empty.")
    return Table(tuple(columns), has_header, separator)


def _headed_columns(
    header: Record, body: list[Record], separator: str | None, notes: list[str], merged: Collection[Cell]
) -> list[Column]:
    names = filled_cells(header)
    body = drop_subheaders(body, header.cells, notes)
    if separator in (" ", "\t") and _has_row_names(names, body):
        names = ["", *names]
    _check_widths(body, len(names))
    columns = _columns(names, body, merged)
    if len(columns) == 1 and columns[0].key not in headers.KNOWN:
        notes.append(f"Row {header.row} ({quoted(names[0])}) was taken as the header.")
    return [column for name, column in zip(names, columns, strict=True) if name or any(column.spellings)]


def _bare_columns(body: list[Record], separator: str | None, merged: Collection[Cell]) -> list[Column]:
    """Return the columns of a table with no header. An empty one between others is of missing values."""
    width = max(len(record.cells) for record in body)
    columns = _columns([""] * width, body, merged)
    filled = [i for i, column in enumerate(columns) if any(column.spellings)]
    if not filled:
        return []
    is_one_line = separator is not None and len(body) == 1  # Then a first empty cell is a missing value too.
    first = 0 if is_one_line else filled[0]
    return columns[first : filled[-1] + 1]


def _columns(names: list[str], body: list[Record], merged: Collection[Cell]) -> list[Column]:
    width = len(names)
    if width * len(body) > _MOST_PADDING + 20 * sum(len(record.cells) for record in body):
        raise InputError(f"Most rows are far short of {width:,} cells. Check {option('separator')}.")
    rows = np.array([record.row for record in body], dtype=np.int64)
    columns = []
    for i, name in enumerate(names):
        cells = [record.cells[i] if i < len(record.cells) else "" for record in body]
        merged_rows = tuple(cell.row + 1 for cell in merged if cell.column == i)
        columns.append(
            Column.of(identifier(name) or unnamed(i), np.array(cells, dtype=object), rows, merged_rows)
        )
    return columns


def _has_row_names(names: list[str], body: list[Record]) -> bool:
    """Tell whether the rows are numbered in a column that the header leaves out, as by R's write.table."""
    return bool(body) and all(
        len(record.cells) == len(names) + 1 and record.cells[0] == str(number)
        for number, record in enumerate(body, start=1)
    )


def _check_widths(body: list[Record], width: int) -> None:
    """Stop at a number beside the table, which means that a cell was split in two. Remarks may stand there."""
    for record in body:
        for cell in record.cells[width:]:
            if is_value(clean(cell)):
                raise InputError(
                    f"Row {record.row} has more cells than the header: {quoted(cell)} is in no column. Put "
                    f"quotes around a value that holds the separator, or set {option('separator')} or "
                    f"{option('header_row')}."
                )


def _is_sideways(records: list[Record]) -> bool:
    """Tell whether the headers run down the first column, as in 'generation,0,1,2' over 'cases,1,2,4'."""
    if len(records) > 3:
        return False
    rows = [filled_cells(record) for record in records]
    if not all(len(cells) > 2 and is_label(cells[0]) and is_value(cells[1]) for cells in rows):
        return False
    return len(rows) == 1 or headers.term(rows[-1][0]) in headers.KNOWN - headers.OUTBREAK


def _turned(records: list[Record], separator: str | None) -> Table:
    rows = [filled_cells(record) for record in records]
    length = max(map(len, rows)) - 1
    row_numbers = np.full(length, records[-1].row)
    columns = []
    for name, *cells in rows:
        padded = cells + [""] * (length - len(cells))
        columns.append(Column.of(name, np.array(padded, dtype=object), row_numbers))
    return Table(tuple(columns), True, separator)
