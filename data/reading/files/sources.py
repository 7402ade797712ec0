"""From a path, a stream or a DataFrame to a table."""

import os
import sys
from pathlib import Path
from typing import Any

import pandas as pd

from gwbayes.data.errors import InputError
from gwbayes.data.reading.files.delimited import records_of, tidy
from gwbayes.data.reading.files.encoding import decode
from gwbayes.data.reading.files.layout import lay_out
from gwbayes.data.reading.files.margins import trim_footer
from gwbayes.data.reading.files.packed import unpack
from gwbayes.data.reading.files.regular import regular_table
from gwbayes.data.reading.files.wide import stack_dates
from gwbayes.data.reading.files.workbook import WORKBOOKS, sheet_table
from gwbayes.data.tables.frames import as_frame, frame_table
from gwbayes.data.tables.options import Options, Readable
from gwbayes.data.tables.phrases import option
from gwbayes.data.tables.table import Table

LARGEST_FILE = 200 * 2**20

_OTHER_FORMATS = {
    b"%PDF": "a PDF",
    b"PAR1": "a Parquet file",
}


def name_of(source: Readable) -> str:
    """What to call `source` in a summary: never more of a path than its last part."""
    if isinstance(source, pd.DataFrame | pd.Series):
        return type(source).__name__
    path = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    if path in ("-", "<stdin>"):
        return "standard input"
    return Path(path).name if isinstance(path, str | os.PathLike) else "open file"


def load_table(source: Readable, options: Options, notes: list[str]) -> Table:
    """The header and the data rows of `source`. What was left out or assumed is added to `notes`."""
    if isinstance(source, pd.DataFrame | pd.Series):
        _refuse(options, "a DataFrame", "encoding", "separator", "sheet", "header_row")
        table = frame_table(as_frame(source, options))
    else:
        table = _file_table(_content(source), options, notes)
    table = trim_footer(table, options.skip_footer, notes)
    if not len(table):
        raise InputError(f"There are no rows of data in {name_of(source)}.")
    return stack_dates(table, notes)


def _file_table(content: bytes | str, options: Options, notes: list[str]) -> Table:
    if isinstance(content, bytes):
        content, size = unpack(content, LARGEST_FILE)
        _check_size(size, "Unpacked, the file")
        if content.startswith(WORKBOOKS):
            _refuse(options, "a workbook", "encoding", "separator")
            return sheet_table(content, options, notes)
    _refuse(options, "a text file", "sheet")
    if isinstance(content, bytes):
        if content.startswith(b"\x89HDF"):
            raise InputError(
                "The file is NetCDF, not a table. Open a saved fit with gwbayes show, or gw.load."
            )
        for mark, kind in _OTHER_FORMATS.items():
            if content.startswith(mark):
                raise InputError(f"The file is {kind}. Save it as CSV or xlsx.")
        content = decode(content, options.encoding, notes)
    text, separator = tidy(content, options.separator)
    return regular_table(text, separator, options, notes) or lay_out(
        records_of(text, separator), separator, options, notes
    )


def _content(source: Any) -> bytes | str:
    if isinstance(source, str) and source == "-":
        source = getattr(sys.stdin, "buffer", sys.stdin)
    try:
        if isinstance(source, str | os.PathLike):
            path = Path(os.path.expanduser(source))
            _check_size(path.stat().st_size, "The file")
            with path.open("rb") as file:
                return _content(file)
        if not hasattr(source, "read"):
            raise InputError(
                f"read takes a path, an open file or a DataFrame, not {type(source).__name__}. "
                "Give a list of counts to GenerationTotals."
            )
        content = source.read(LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"Cannot read {str(source)!r:.200}: {error.strerror or error}.") from None
    except UnicodeError:
        raise InputError("The file was opened in the wrong encoding. Open it with 'rb'.") from None
    _check_size(len(content), "The input")
    return content


def _check_size(size: int, subject: str) -> None:
    if size > LARGEST_FILE:
        raise InputError(
            f"{subject} is past the limit of {LARGEST_FILE >> 20} MB. "
            "Keep only the rows and columns that you need, or pass a DataFrame."
        )


def _refuse(options: Options, kind: str, *keywords: str) -> None:
    for keyword in keywords:
        if keyword in options.given:
            raise InputError(f"{option(keyword)} does not apply to {kind}. Leave it out.")
