"""Telling the header of a table from the titles above it and the data below."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from gwbayes.data.calendar.dates import is_date
from gwbayes.data.errors import InputError
from gwbayes.data.reading.files.delimited import Record
from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import clean, identifier, is_missing
from gwbayes.data.tables.numbers import is_number
from gwbayes.data.tables.options import Options
from gwbayes.data.tables.phrases import option

_SEARCHED_ROWS = 60
_NEARLY_A_NUMBER = re.compile(
    r"((about|approx|around|circa|ca|over|under|at least)\W+|[~<>=] ?)\d.*|\d+\W*\w?|#.*[!?]|-?inf(inity)?|=.+",
    re.I,
)


class Start(NamedTuple):
    """The position of a table's first row among the records, and whether that row is a header."""

    position: int
    has_header: bool


def find_start(records: list[Record], separator: str | None, options: Options) -> Start:
    """Find where the table starts, unless the option `header_row` says so."""
    if options.header_row is not None:
        return _given_start(records, options.header_row)
    top = [filled_cells(record) for record in records[:_SEARCHED_ROWS]]
    if separator == " " and _is_prose_over_one_row(top):
        return Start(len(top) - 1, has_header=False)
    return _likeliest_start(top, options)


def filled_cells(record: Record) -> list[str]:
    """Return the clean cells of a row, up to the last that holds anything."""
    cells = [clean(cell) for cell in record.cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_value(cell: str) -> bool:
    """Tell whether a cell is a number or a date."""
    return is_number(cell) or is_date(cell)


def is_label(cell: str) -> bool:
    """Tell whether a cell is text that could head a column."""
    return not (is_value(cell) or is_missing(cell) or _NEARLY_A_NUMBER.fullmatch(cell))


def _given_start(records: list[Record], header_row: int) -> Start:
    if header_row == 0:
        return Start(0, has_header=False)
    for position, record in enumerate(records):
        if record.row == header_row and filled_cells(record):
            return Start(position, has_header=True)
    raise InputError(f"Row {header_row} is empty, so it cannot be the header. Check {option('header_row')}.")


def _is_prose_over_one_row(top: list[list[str]]) -> bool:
    """Tell whether titles stand over one row of numbers. Spaces cut a title into cells too, but not into as many."""
    *above, last = top
    prose = all(cells and is_label(cells[0]) and len(cells) != len(last) for cells in above)
    return prose and all(map(is_number, last))


def _likeliest_start(top: list[list[str]], options: Options) -> Start:
    sizes = [sum(map(bool, cells)) for cells in top]
    rows_of_size = Counter(sizes)
    usual = max(rows_of_size, key=lambda size: (rows_of_size[size], size))
    data_rows = [i for i, cells in enumerate(top) if sizes[i] >= min(usual, 2) and _starts_data(cells)]
    above_data = range(data_rows[0] if data_rows else len(top))
    known = _known_terms(options)
    scores = {i: len(known.intersection(map(headers.term, top[i]))) for i in above_data if _is_header(top[i])}

    # A title is shorter than the table, and a header is not, though it may leave a column unnamed.
    candidates = [i for i in scores if len(top[i]) >= usual or (sizes[i] > 1 and scores[i])]
    if not candidates:
        others = [i for i in above_data if i not in scores] + data_rows
        return Start(others[0] if others else 0, has_header=False)
    candidates = _wide_enough(top, candidates)
    if usual == 1 and not any(scores[i] for i in candidates):
        return Start(candidates[-1], has_header=True)
    best = max(candidates, key=lambda i: (scores[i], sizes[i] >= usual, len(set(top[i]))))
    return Start(best, has_header=True)


def _wide_enough(top: list[list[str]], candidates: list[int]) -> list[int]:
    """Prefer the rows that span the values, which a line with the names of a table's two axes does not.

    A header may lack one cell, that over the names of the rows.
    """
    last_value = 0
    for cells in top[candidates[0] :]:
        places = [place for place, cell in enumerate(cells) if is_value(cell)]
        last_value = max([last_value, *places])
    return [i for i in candidates if len(top[i]) >= last_value] or candidates


def _known_terms(options: Options) -> frozenset[str]:
    asked = [
        options.date,
        options.case,
        options.infector,
        options.offspring,
        options.size,
        *(options.count or ()),
    ]
    return headers.KNOWN | {headers.term(name) for name in asked if name}


def _starts_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return bool(filled) and is_value(filled[0]) and not _is_header(cells)


def _is_header(cells: Sequence[str]) -> bool:
    """Tell whether a row is all labels, or labels and then the dates or the numbers 0, 1, ... of a wide table."""
    filled = [identifier(cell) for cell in cells if cell]
    if len(filled) > 3 and headers.fold(filled[-1]) in headers.TOTAL:
        filled.pop()
    values = [cell for cell in filled if not is_label(cell)]
    if len(values) < 2:
        return bool(filled) and not values
    if filled[-len(values) :] != values:
        return False
    if all(map(is_date, values)):
        return len(values) > 3
    values[-1] = values[-1].strip("+>=")  # The last class may be open.
    labelled = not cells[0] or headers.mentions(cells[0], headers.DATE)
    labelled = labelled or headers.term(cells[0]) in headers.TIME | headers.OUTBREAK
    rising = all(map(str.isdecimal, values)) and values == sorted(set(values), key=int)
    return labelled and rising and values[0] in ("0", "1", "00", "01")
