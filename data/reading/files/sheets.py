"""The sheets of an xlsx or xls workbook, in one form."""

import html
import io
import re
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from gwbayes.data.tables.cells import as_text

Rows = Iterator[tuple[str, ...]]

_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_FORMULA = re.compile(
    rb"<(?:\w+:)?c ([^>]*)>\s*<(?:\w+:)?f\b[^>]*?(?:/>|>([^<]*)</[^>]*>)\s*(?:<(?:\w+:)?v\b[^>/]*>([^<]*))?"
)
_ADDRESS = re.compile(rb"\br=[\"']([A-Z]+\d+)")


class Marks(NamedTuple):
    """What the values of a sheet do not show. Rows and columns are counted from 0.

    Attributes
    ----------
    merged
        The column, the first row and the last row of each merged cell.
    formulas
        The formulas that have no stored value, by row and column.
    blank_formulas
        The rows in which an old workbook has an empty text, which is also how it stores such a formula.
    """

    merged: list[tuple[int, int, int]]
    formulas: dict[tuple[int, int], str]
    blank_formulas: list[int]


class Sheet(NamedTuple):
    """A sheet, whose cells are read only on demand."""

    title: str
    visible: bool
    rows: Callable[[], Rows]
    marks: Callable[[], Marks]


def xlsx_sheets(content: bytes) -> tuple[list[Sheet], bool]:
    """The sheets, and whether the workbook counts its days from 1904."""
    import openpyxl  # Slow to load, and most files are text.

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    sheets = [
        Sheet(
            one.title,
            one.sheet_state == "visible",
            partial(_xlsx_rows, one),
            partial(_xlsx_marks, content, one),
        )
        for one in book.worksheets
    ]
    return sheets, book.epoch.year == 1904


def _xlsx_rows(sheet: Any) -> Rows:
    sheet.reset_dimensions()  # Some programs declare a wrong size, which would cut the table short.
    return (tuple(map(as_text, values)) for values in sheet.iter_rows(values_only=True))


def _xlsx_marks(content: bytes, sheet: Any) -> Marks:
    """openpyxl gives neither when it streams values, and is several times slower when it does not."""
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        xml = archive.read(sheet._worksheet_path)
        books = [archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml")]
    ranges = _MERGED.findall(xml, max(xml.rfind(b"sheetData>"), 0))
    merged = [
        (left - 1, top - 1, low - 1) for left, top, _, low in (range_boundaries(r.decode()) for r in ranges)
    ]
    found = _FORMULA.findall(xml) if b"f>" in xml else []
    # XlsxWriter stores 0 for every formula, and asks the program that opens the file to calculate.
    pending = b'fullCalcOnLoad="1"' in b"".join(books) and all(value in (b"", b"0") for *_, value in found)
    formulas = {}
    for attributes, formula, value in found:
        stored = value or b't="str"' in attributes or b"inlineStr" in attributes
        if (not stored or (pending and value)) and (address := _ADDRESS.search(attributes)):
            row, column = coordinate_to_tuple(address[1].decode())
            formulas[row - 1, column - 1] = "=" + (html.unescape(formula.decode()) or "...")
    return Marks(merged, formulas, [])


def xls_sheets(content: bytes) -> tuple[list[Sheet], bool]:
    """As `xlsx_sheets`, for the format of Excel 97 to 2003."""
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE and cell.value >= 1:
            return as_text(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return as_text(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    def rows(sheet: Any) -> Rows:
        return (tuple(map(text, row)) for row in sheet.get_rows())

    def marks(sheet: Any) -> Marks:
        blank = [
            i
            for i, row in enumerate(sheet.get_rows())
            if any(cell.ctype == xlrd.XL_CELL_TEXT and not cell.value for cell in row)
        ]
        return Marks([(left, top, end - 1) for top, end, left, _ in sheet.merged_cells], {}, blank)

    sheets = [
        Sheet(one.name, not one.visibility, partial(rows, one), partial(marks, one)) for one in book.sheets()
    ]
    return sheets, book.datemode == 1
