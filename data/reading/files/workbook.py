"""From a workbook to a table."""

import warnings
from dataclasses import replace

from gwbayes.data.errors import InputError
from gwbayes.data.notes import caution
from gwbayes.data.reading.files.delimited import Record
from gwbayes.data.reading.files.header_row import is_value
from gwbayes.data.reading.files.header_rows import lay_out
from gwbayes.data.reading.files.packed import ZIP
from gwbayes.data.reading.files.sheets import Cell, Marks, Sheet, open_xls, open_xlsx
from gwbayes.data.tables.cells import as_text
from gwbayes.data.tables.options import Options
from gwbayes.data.tables.phrases import listed, option, quoted, rows_named
from gwbayes.data.tables.table import Table

WORKBOOKS = (ZIP, b"\xd0\xcf\x11\xe0")

_DAMAGED = "This is not an Excel workbook, or it is damaged or encrypted. Save it as CSV or xlsx."


def sheet_table(content: bytes, options: Options, notes: list[str]) -> Table:
    """Read the sheet that is named, or the only visible one with a table. Formulas give their stored values."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles and extensions, not values.
            book = open_xlsx(content) if content.startswith(ZIP) else open_xls(content)
            chosen = _only_table(book.sheets) if options.sheet is None else _named(book.sheets, options.sheet)
            rows = list(chosen.rows())
            marks = chosen.marks()
    except (InputError, MemoryError, ImportError):
        raise
    except Exception as error:  # The libraries pass on whatever their parsers raise.
        raise InputError(_DAMAGED) from error

    _note_choice(book.sheets, chosen, notes)
    _write_formulas(rows, marks, notes)
    merged = _fill_merged(rows, marks, notes)
    records = [Record(row, cells if any(cells) else ()) for row, cells in enumerate(rows, start=1)]
    table = lay_out(records, None, options, notes, merged)
    return replace(table, from_1904=book.from_1904, formulas=frozenset(map(as_text, marks.formulas.values())))


def _note_choice(sheets: list[Sheet], chosen: Sheet, notes: list[str]) -> None:
    if len(sheets) > 1:
        kind = "sheet" if chosen.visible else "hidden sheet"
        notes.append(f"The {kind} {quoted(chosen.title)} was read.")
    if hidden := [sheet.title for sheet in sheets if not sheet.visible and sheet is not chosen]:
        notes.append(f"Hidden sheets were left out: {listed(hidden)}.")


def _write_formulas(rows: list[tuple[str, ...]], marks: Marks, notes: list[str]) -> None:
    """Write the formulas that have no stored value into `rows`, so that they are not taken as empty cells."""
    for cell, formula in marks.formulas.items():
        if cell.row < len(rows):
            _put(rows, cell, formula)
    if marks.blank_formulas:
        blank = rows_named([row + 1 for row in marks.blank_formulas])
        notes.append(
            caution(
                f"Cells in {blank} were read as empty, but may be formulas that were never calculated. If so, open "
                "the workbook and save it again."
            )
        )


def _fill_merged(rows: list[tuple[str, ...]], marks: Marks, notes: list[str]) -> set[Cell]:
    """Copy the value of each merged cell down its rows, and return the cells that were filled.

    A cell that is merged sideways is a title or a header, and stays in its first column.
    """
    filled = set()
    for top, last_row in marks.merged:
        value = _get(rows, top)
        if not value:
            continue
        for row in range(top.row + 1, min(last_row + 1, len(rows))):
            if any(rows[row]):  # Otherwise the whole record is merged, and is one record.
                cell = Cell(row, top.column)
                _put(rows, cell, value)
                filled.add(cell)
    if filled:
        covered = rows_named(sorted({cell.row + 1 for cell in filled}))
        notes.append(f"A merged cell gave its value to every row that it covers ({covered}).")
    return filled


def _get(rows: list[tuple[str, ...]], cell: Cell) -> str:
    if cell.row < len(rows) and cell.column < len(rows[cell.row]):
        return rows[cell.row][cell.column]
    return ""


def _put(rows: list[tuple[str, ...]], cell: Cell, text: str) -> None:
    cells = list(rows[cell.row])
    cells += [""] * (cell.column + 1 - len(cells))
    cells[cell.column] = text
    rows[cell.row] = tuple(cells)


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
    if not found:
        found = [sheet for sheet in sheets if any(map(any, sheet.rows()))]
    if not found:
        return sheets[0]
    found = [sheet for sheet in found if sheet.visible] or found
    if len(found) > 1:
        titles = listed([sheet.title for sheet in found])
        raise InputError(
            f"Several sheets hold data. Choose from {titles} with {option('sheet', found[0].title)}."
        )
    return found[0]


def _is_tabular(row: tuple[str, ...]) -> bool:
    """Tell whether a row is more than a line of prose, as on a cover sheet."""
    cells = [cell for cell in row if cell]
    return len(cells) > 1 or any(map(is_value, cells))
