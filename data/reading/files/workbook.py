"""From an xlsx workbook to rows of cells."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from gwbayes.data.errors import InputError
from gwbayes.data.reading.files.delimited import Record
from gwbayes.data.reading.phrases import listed, option, quoted
from gwbayes.data.reading.values.cells import as_text
from gwbayes.data.reading.values.dates import is_date
from gwbayes.data.reading.values.numbers import is_number

_DAMAGED = "This is not an xlsx workbook, or it is damaged. Unpack it, or save it again as xlsx or CSV."


def unpacked_size(content: bytes) -> int:
    """The bytes that the workbook holds. `zipfile` never unpacks more than is declared."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise InputError(_DAMAGED) from None


def sheet_records(content: bytes, sheet: str | None, notes: list[str]) -> list[Record]:
    """The records of the sheet that is named, or of the only one with a table. Formulas give their values."""
    import openpyxl  # Slow to load, and most files are text.

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles and extensions, not values.
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            chosen = _choose(book.worksheets, sheet)
            if len(book.worksheets) > 1:
                notes.append(f"The sheet {quoted(chosen.title)} was read.")
            return list(_records(chosen))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise.
        raise InputError(_DAMAGED) from error


def _choose(sheets: list[Any], name: str | None) -> Any:
    if name is None:
        filled = [sheet for sheet in sheets if any(record.cells for record in _records(sheet))]
        found = [sheet for sheet in filled if any(map(_is_tabular, _records(sheet)))] or filled or sheets[:1]
        fault, candidates = "Several sheets hold data", found
    else:
        found = [sheet for sheet in sheets if as_text(sheet.title).casefold() == as_text(name).casefold()]
        fault, candidates = f"There is no sheet {quoted(name)}", sheets
    if len(found) != 1:
        titles = listed([sheet.title for sheet in candidates])
        raise InputError(f"{fault}. Choose from {titles} with {option('sheet')}.")
    return found[0]


def _is_tabular(record: Record) -> bool:
    """Whether a row is more than a line of prose, as on a cover sheet."""
    cells = [cell for cell in record.cells if cell]
    return len(cells) > 1 or any(is_number(cell) or is_date(cell) for cell in cells)


def _records(sheet: Any) -> Iterator[Record]:
    sheet.reset_dimensions()  # Some programs declare a wrong size, which would cut the table short.
    for row, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        cells = tuple(map(as_text, values))
        yield Record(row, cells if any(cells) else ())
