"""Finding the header and the data among the rows of a file."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from operator import itemgetter

import numpy as np

from gwbayes.data.calendar.dates import is_date
from gwbayes.data.errors import InputError
from gwbayes.data.reading.files.delimited import Record
from gwbayes.data.reading.files.margins import drop_blanks, drop_subheaders
from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import clean, identifier, is_missing
from gwbayes.data.tables.headers import fold
from gwbayes.data.tables.numbers import is_number
from gwbayes.data.tables.options import Options
from gwbayes.data.tables.phrases import option, quoted, rows_named
from gwbayes.data.tables.table import Column, Table, unnamed

SEARCHED_ROWS = 60
_NEARLY_A_NUMBER = re.compile(
    r"((about|approx|around|circa|ca|over|under|at least)\W+|[~<>=] ?)\d.*|\d+\W*\w?|#.*[!?]|-?inf(inity)?|=.+",
    re.I,
)


def lay_out(
    records: list[Record],
    separator: str | None,
    options: Options,
    notes: list[str],
    merged: Collection[tuple[int, int]] = (),
) -> Table:
    """Make a table of `records`, leaving out titles, empty rows and repeated headers.

    `merged` has the row and the column of each cell of a workbook that has its value from above.
    """
    records = drop_blanks(records, notes)
    if not records:
        raise InputError("The file is empty.")
    if options.header_row is None and _is_sideways(records):
        return _turned(records, separator)

    top = [_filled(record) for record in records[:SEARCHED_ROWS]]
    if options.header_row is not None:
        first, has_header = _given_header(records, options.header_row), options.header_row > 0
    elif separator == " " and _is_prose_over_one_row(top):
        first, has_header = len(top) - 1, False
    else:
        first, has_header = _find_header(top, options)
    if first:
        above = rows_named([row for row, _ in records[:first]])
        notes.append(f"The text above the table ({above}) was left out.")

    header = _filled(records[first]) if has_header else []
    body = records[first + has_header :]
    if has_header:
        body = drop_subheaders(body, records[first][1], notes)
        if separator in (" ", "\t") and _has_row_names(header, body):
            header = ["", *header]
    cells = [cells for _, cells in body]
    widths = Counter(map(len, cells))
    width = len(header) or max(widths, default=0)
    if has_header and max(widths, default=0) > width:
        _check_widths(body, width)
    if width * len(body) > 10**7 + 20 * sum(size * rows for size, rows in widths.items()):
        raise InputError(f"Most rows are far short of {width:,} cells. Check {option('separator')}.")
    if set(widths) != {width}:
        cells = [row if len(row) == width else (row + ("",) * width)[:width] for row in cells]

    rows = np.array([row for row, _ in body], dtype=np.int64)
    columns = [
        Column.of(
            identifier(name) or unnamed(i),
            np.fromiter(map(itemgetter(i), cells), dtype=object, count=len(cells)),
            rows,
            tuple(row for row, column in merged if column == i),
        )
        for i, name in enumerate(header or [""] * width)
    ]
    used = [i for i, column in enumerate(columns) if any(column.spellings) or (header and header[i])]
    if not used:
        raise InputError("The file is empty.")
    if not has_header:  # An empty column between others, or at the start of a line, is a missing value.
        used = list(range(0 if separator and len(body) == 1 else used[0], used[-1] + 1))
    elif width == 1 and columns[0].key not in headers.KNOWN:
        notes.append(f"Row {records[first][0]} ({quoted(header[0])}) was taken as the header.")
    return Table(tuple(columns[i] for i in used), has_header, separator)


def _filled(record: Record) -> list[str]:
    """The clean cells, up to the last that holds anything."""
    cells = [clean(cell) for cell in record[1]]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def _is_label(cell: str) -> bool:
    return not (_is_value(cell) or is_missing(cell) or _NEARLY_A_NUMBER.fullmatch(cell))


def _is_header(cells: Sequence[str]) -> bool:
    """Whether a row is all labels, or labels and then the dates or the numbers 0, 1, ... of a wide table."""
    filled = [identifier(cell) for cell in cells if cell]
    if len(filled) > 3 and fold(filled[-1]) in headers.TOTAL:
        filled.pop()
    values = [cell for cell in filled if not _is_label(cell)]
    if len(values) < 2:
        return bool(filled) and not values
    if filled[-len(values) :] != values:
        return False
    if all(map(is_date, values)):
        return len(values) > 3
    labelled = not cells[0] or headers.term(cells[0]) in headers.TIME | headers.OUTBREAK
    rising = all(map(str.isdecimal, values)) and values == sorted(set(values), key=int)
    return labelled and rising and values[0] in "01"


def _find_header(top: list[list[str]], options: Options) -> tuple[int, bool]:
    """The position of the table's first row, and whether that row is a header."""
    sizes = [sum(map(bool, cells)) for cells in top]
    usual = max(Counter(sizes).items(), key=lambda item: item[::-1])[0]
    data = next(
        (i for i, cells in enumerate(top) if sizes[i] >= min(usual, 2) and _starts_data(cells)), len(top)
    )
    asked = [options.date, options.case, options.infector, options.offspring, options.size]
    known = headers.KNOWN | {headers.term(name) for name in [*asked, *(options.count or ())] if name}
    scores = {
        i: len({headers.term(cell) for cell in top[i]} & known) for i in range(data) if _is_header(top[i])
    }

    # A title is shorter than the table, and a header is not, though it may leave a column unnamed.
    candidates = [i for i in scores if len(top[i]) >= usual or (sizes[i] > 1 and scores[i])]
    if not candidates:
        return next((i for i in range(data) if i not in scores), data % len(top)), False
    if usual == 1 and not any(scores.values()):
        return candidates[-1], True
    return max(candidates, key=lambda i: (scores[i], sizes[i] >= usual, len(set(top[i])))), True


def _is_prose_over_one_row(top: list[list[str]]) -> bool:
    """Spaces cut a title into cells too, but not into as many as the numbers under it."""
    *above, last = top
    prose = all(cells and _is_label(cells[0]) and len(cells) != len(last) for cells in above)
    return prose and all(map(is_number, last))


def _starts_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return bool(filled) and _is_value(filled[0]) and not _is_header(cells)


def _given_header(records: list[Record], header_row: int) -> int:
    if header_row == 0:
        return 0
    for i, record in enumerate(records):
        if record[0] == header_row and _filled(record):
            return i
    raise InputError(f"Row {header_row} is empty, so it cannot be the header. Check {option('header_row')}.")


def _has_row_names(header: list[str], body: list[Record]) -> bool:
    """R's write.table numbers the rows in a column that the header leaves out."""
    numbered = (len(cells) == len(header) + 1 and cells[0] == str(i + 1) for i, (_, cells) in enumerate(body))
    return bool(body) and all(numbered)


def _check_widths(body: list[Record], width: int) -> None:
    """Remarks may stand beside the table, but a number there means that a cell was split in two."""
    for row, cells in body:
        if len(cells) > width and (extra := [cell for cell in cells[width:] if _is_value(clean(cell))]):
            raise InputError(
                f"Row {row} has more cells than the header: {quoted(extra[0])} is in no column. Put "
                f"quotes around a value that holds the separator, or set {option('separator')} or "
                f"{option('header_row')}."
            )


def _is_sideways(records: list[Record]) -> bool:
    """Whether the headers run down the first column, as in 'generation,0,1,2' over 'cases,1,2,4'."""
    if len(records) > 3:
        return False
    rows = [_filled(record) for record in records]
    if not all(len(cells) > 2 and _is_label(cells[0]) and _is_value(cells[1]) for cells in rows):
        return False
    return headers.term(rows[-1][0]) in headers.KNOWN - headers.OUTBREAK or len(rows) == 1


def _turned(records: list[Record], separator: str | None) -> Table:
    rows = [_filled(record) for record in records]
    length = max(map(len, rows)) - 1
    numbers = np.full(length, records[-1][0])
    padded = [np.array(cells + [""] * (length + 1 - len(cells)), dtype=object) for cells in rows]
    return Table(tuple(Column.of(cells[0], cells[1:], numbers) for cells in padded), True, separator)
