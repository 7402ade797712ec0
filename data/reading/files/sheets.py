"""The sheets of an xlsx or xls workbook, in one form. The two libraries are slow to load, and most files are text."""

import html
import io
import re
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from gwbayes.data.tables.cells import as_text

if TYPE_CHECKING:
    import xlrd
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet.worksheet import Worksheet

Rows = Iterator[tuple[str, ...]]

_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_FORMULA = re.compile(
    rb"<(?:\w+:)?c ([^>]*)>\s*<(?:\w+:)?f\b[^>]*?(?:/>|>([^<]*)</[^>]*>)\s*(?:<(?:\w+:)?v\b[^>/]*>([^<]*))?"
)
_ADDRESS = re.compile(rb"\br=[\"']([A-Z]+\d+)")
_PADDED_FORMAT = re.compile(r"00+")


class Cell(NamedTuple):
    """The place of a cell, counted from 0."""

    row: int
    column: int


class Merged(NamedTuple):
    """The top left cell of a merged range, and its last row."""

    top: Cell
    last_row: int


class Marks(NamedTuple):
    """What the values of a sheet do not show.

    Attributes
    ----------
    formulas
        The formulas that have no stored value.
    blank_formulas
        The rows, from 0, in which an old workbook has an empty text, which is also how it stores such a formula.
    """

    merged: list[Merged]
    formulas: dict[Cell, str]
    blank_formulas: list[int]


class Sheet(NamedTuple):
    """A sheet, whose cells are read only on demand."""

    title: str
    visible: bool
    rows: Callable[[], Rows]
    marks: Callable[[], Marks]


class Workbook(NamedTuple):
    """The sheets of a workbook, and whether it counts its days from 1904."""

    sheets: list[Sheet]
    from_1904: bool


def open_xlsx(content: bytes) -> Workbook:
    """Open a workbook in the format of Excel since 2007."""
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    sheets = [
        Sheet(
            title=sheet.title,
            visible=sheet.sheet_state == "visible",
            rows=partial(_xlsx_rows, sheet),
            marks=partial(_xlsx_marks, content, sheet),
        )
        for sheet in book.worksheets
    ]
    return Workbook(sheets, from_1904=book.epoch.year == 1904)


def _xlsx_rows(sheet: "Worksheet") -> Rows:
    sheet.reset_dimensions()  # Some programs declare a wrong size, which would cut the table short.
    return (tuple(map(_xlsx_text, cells)) for cells in sheet.iter_rows())


def _xlsx_text(cell: "ReadOnlyCell") -> str:
    """Return the text of a cell. A code such as 06 keeps the zeros that its format shows."""
    if type(cell.value) is int and _PADDED_FORMAT.fullmatch(cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return as_text(cell.value)


def _xlsx_marks(content: bytes, sheet: "Worksheet") -> Marks:
    """Read the marks from the XML. openpyxl gives none when it streams values, and is far slower when it does not."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        xml = archive.read(sheet._worksheet_path)
        settings = b"".join(
            archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml")
        )
    return Marks(_merged_ranges(xml), _formulas_without_value(xml, settings), blank_formulas=[])


def _merged_ranges(xml: bytes) -> list[Merged]:
    from openpyxl.utils.cell import range_boundaries

    after_cells = max(xml.rfind(b"sheetData>"), 0)
    merged = []
    for reference in _MERGED.findall(xml, after_cells):
        left, top, _, bottom = range_boundaries(reference.decode())
        merged.append(Merged(Cell(top - 1, left - 1), last_row=bottom - 1))
    return merged


def _formulas_without_value(xml: bytes, settings: bytes) -> dict[Cell, str]:
    from openpyxl.utils.cell import coordinate_to_tuple

    found = _FORMULA.findall(xml) if b"f>" in xml else []
    # XlsxWriter stores 0 for every formula, and asks the program that opens the file to calculate.
    pending = b'fullCalcOnLoad="1"' in settings and all(value in (b"", b"0") for *_, value in found)
    formulas = {}
    for attributes, formula, value in found:
        is_text = b't="str"' in attributes or b"inlineStr" in attributes
        stored = not pending if value else is_text
        address = _ADDRESS.search(attributes)
        if address and not stored:
            row, column = coordinate_to_tuple(address[1].decode())
            formulas[Cell(row - 1, column - 1)] = "=" + (html.unescape(formula.decode()) or "...")
    return formulas


def open_xls(content: bytes) -> Workbook:
    """Open a workbook in the format of Excel 97 to 2003."""
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    sheets = [
        Sheet(
            title=sheet.name,
            visible=not sheet.visibility,
            rows=partial(_xls_rows, sheet, book.datemode),
            marks=partial(_xls_marks, sheet),
        )
        for sheet in book.sheets()
    ]
    return Workbook(sheets, from_1904=book.datemode == 1)


def _xls_rows(sheet: "xlrd.sheet.Sheet", datemode: int) -> Rows:
    for cells in sheet.get_rows():
        yield tuple(_xls_text(cell, datemode) for cell in cells)


def _xls_text(cell: "xlrd.sheet.Cell", datemode: int) -> str:
    import xlrd

    if cell.ctype == xlrd.XL_CELL_DATE and cell.value >= 1:
        return as_text(xlrd.xldate_as_datetime(cell.value, datemode))
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code[cell.value]
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return as_text(bool(cell.value))
    return as_text(cell.value)


def _xls_marks(sheet: "xlrd.sheet.Sheet") -> Marks:
    import xlrd

    merged = [Merged(Cell(top, left), last_row=end - 1) for top, end, left, _ in sheet.merged_cells]
    blank = [
        row
        for row, cells in enumerate(sheet.get_rows())
        if any(cell.ctype == xlrd.XL_CELL_TEXT and not cell.value for cell in cells)
    ]
    return Marks(merged, formulas={}, blank_formulas=blank)
