"""From a workbook to a table."""

import warnings
from dataclasses import replace

from gwbayes.data.calendar.dates import is_date
from gwbayes.data.errors import InputError
from gwbayes.data.reading.files.layout import lay_out
from gwbayes.data.reading.files.packed import ZIP
from gwbayes.data.reading.files.sheets import Marks, Sheet, xls_sheets, xlsx_sheets
from gwbayes.data.tables.cells import as_text
from gwbayes.data.tables.numbers import is_number
from gwbayes.data.tables.options import Options
from gwbayes.data.tables.phrases import caution, listed, option, quoted, rows_named
from gwbayes.data.tables.table import Table

WORKBOOKS = (ZIP, b"\xd0\xcf\x11\xe0")

_DAMAGED = "This is not an Excel workbook, or it is damaged or encrypted. Save it as CSV or xlsx."


def sheet_table(content: bytes, options: Options, notes: list[str]) -> Table:
    """The sheet that is named, or the only visible one with a table. Formulas give their stored values."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles and extensions, not values.
            sheets, from_1904 = (xlsx_sheets if content.startswith(ZIP) else xls_sheets)(content)
            chosen = _only_table(sheets) if options.sheet is None else _named(sheets, options.sheet)
            rows, marks = list(chosen.rows()), chosen.marks()
    except (InputError, MemoryError, ImportError):
        raise
    except Exception as error:  # The libraries pass on whatever their parsers raise.
        raise InputError(_DAMAGED) from error

    if len(sheets) > 1:
        notes.append(f"The {'' if chosen.visible else 'hidden '}sheet {quoted(chosen.title)} was read.")
    if hidden := [sheet.title for sheet in sheets if not sheet.visible and sheet is not chosen]:
        notes.append(f"Hidden sheets were left out: {listed(hidden)}.")
    if marks.blank_formulas:
        notes.append(
            caution(
                f"Cells in {rows_named([row + 1 for row in marks.blank_formulas])} were read as empty, but may be "
                "formulas that were never calculated. If so, open the workbook and save it again."
            )
        )
    merged = _restore(rows, marks)
    if merged:
        filled = rows_named(sorted({row for row, _ in merged}))
        notes.append(f"A merged cell gave its value to every row that it covers ({filled}).")
    records = [(row, cells if any(cells) else ()) for row, cells in enumerate(rows, start=1)]
    table = lay_out(records, None, options, notes, merged)
    return replace(table, from_1904=from_1904, formulas=frozenset(map(as_text, marks.formulas.values())))


def _restore(rows: list[tuple[str, ...]], marks: Marks) -> set[tuple[int, int]]:
    """Write formulas and merged values into `rows`. Return the row number and column of each of the latter.

    A cell that is merged sideways is a title or a header, and stays in its first column.
    """

    def put(row: int, column: int, text: str) -> None:
        cells = rows[row] + ("",) * (column - len(rows[row]))
        rows[row] = (*cells[:column], text, *cells[column + 1 :])

    for (row, column), formula in marks.formulas.items():
        if row < len(rows):
            put(row, column, formula)
    merged = set()
    for column, top, bottom in marks.merged:
        if top < len(rows) and column < len(rows[top]) and rows[top][column]:
            for row in range(top + 1, min(bottom + 1, len(rows))):
                if any(rows[row]):  # Otherwise the whole record is merged, and is one record.
                    put(row, column, rows[top][column])
                    merged.add((row + 1, column))
    return merged


def _named(sheets: list[Sheet], name: str) -> Sheet:
    found = [sheet for sheet in sheets if as_text(sheet.title).casefold() == as_text(name).casefold()]
    if len(found) != 1:
        titles = listed([sheet.title for sheet in sheets])
        raise InputError(f"There is no sheet {quoted(name)}. Choose from {titles} with {option('sheet')}.")
    return found[0]


def _only_table(sheets: list[Sheet]) -> Sheet:
    if len(sheets) == 1:
        return sheets[0]
    found = [sheet for sheet in sheets if any(map(_is_tabular, sheet.rows()))]
    found = found or [sheet for sheet in sheets if any(map(any, sheet.rows()))] or sheets[:1]
    found = [sheet for sheet in found if sheet.visible] or found
    if len(found) > 1:
        titles = listed([sheet.title for sheet in found])
        raise InputError(
            f"Several sheets hold data. Choose from {titles} with {option('sheet', found[0].title)}."
        )
    return found[0]


def _is_tabular(row: tuple[str, ...]) -> bool:
    """Whether a row is more than a line of prose, as on a cover sheet."""
    cells = [cell for cell in row if cell]
    return len(cells) > 1 or any(is_number(cell) or is_date(cell) for cell in cells)
