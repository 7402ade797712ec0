"""From a path, a stream or a DataFrame to a table."""

import os
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd

from gwbayes.data.errors import InputError
from gwbayes.data.inputs import from_polars
from gwbayes.data.reading.files.delimited import split_text
from gwbayes.data.reading.files.encoding import Decoded, decode, guess_note, with_guess
from gwbayes.data.reading.files.header_rows import lay_out
from gwbayes.data.reading.files.margins import trim_footer
from gwbayes.data.reading.files.packed import unpack
from gwbayes.data.reading.files.wide import stack_dates
from gwbayes.data.reading.files.workbook import WORKBOOKS, sheet_table
from gwbayes.data.tables.frames import as_frame, frame_table
from gwbayes.data.tables.options import Options, Readable
from gwbayes.data.tables.table import Table

LARGEST_FILE = 200 * 2**20

_OTHER_FORMATS = {
    b"%PDF": "The file is a PDF. Save it as CSV or xlsx.",
    b"PAR1": "The file is a Parquet file. Save it as CSV or xlsx.",
    b"\x89HDF": "The file is NetCDF, not a table. Open a saved fit with gwbayes show, or gw.load.",
}


def name_of(source: Readable) -> str:
    """Name `source` for a summary, with never more of a path than its last part."""
    source = from_polars(source)
    if isinstance(source, pd.DataFrame | pd.Series):
        return type(source).__name__
    path = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    if not isinstance(path, str | os.PathLike):
        return "open file"
    if path in ("-", "<stdin>"):
        return "standard input"
    return Path(path).name


def load_table(source: Readable, options: Options, notes: list[str]) -> Table:
    """Return the header and the data rows of `source`. What was left out or assumed is added to `notes`."""
    source = from_polars(source)
    if isinstance(source, pd.DataFrame | pd.Series):
        _refuse(options, "a DataFrame", "encoding", "separator", "sheet", "header_row")
        table = frame_table(as_frame(source, options))
    else:
        table = _file_table(_content(source), options, notes)
    table = trim_footer(table, options.skip_footer, notes)
    if not len(table):
        raise with_guess(
            InputError(f"There are no rows of data in {name_of(source)}."), table.guessed_encoding
        )
    return stack_dates(table, notes)


def _file_table(content: bytes | str, options: Options, notes: list[str]) -> Table:
    if isinstance(content, str):
        return _text_table(Decoded(content), options, notes)
    content, size = unpack(content, LARGEST_FILE)
    _check_size(size, "Unpacked, the file")
    if content.startswith(WORKBOOKS):
        _refuse(options, "a workbook", "encoding", "separator")
        return sheet_table(content, options, notes)
    for mark, refusal in _OTHER_FORMATS.items():
        if content.startswith(mark):
            raise InputError(refusal)
    return _text_table(decode(content, options.encoding), options, notes)


def _text_table(decoded: Decoded, options: Options, notes: list[str]) -> Table:
    _refuse(options, "a text file", "sheet")
    if decoded.guess:
        notes.append(guess_note(decoded.guess))
    records, separator = split_text(decoded.text, options.separator)
    table = lay_out(records, separator, options, notes)
    return replace(table, guessed_encoding=decoded.guess)


def _content(source: object) -> bytes | str:
    if isinstance(source, str) and source == "-":
        source = getattr(sys.stdin, "buffer", sys.stdin)
    try:
        if not isinstance(source, str | os.PathLike):
            return _stream_content(source)
        path = Path(os.path.expanduser(source))
        _check_size(path.stat().st_size, "The file")
        with path.open("rb") as file:
            return _stream_content(file)
    except OSError as error:
        raise InputError(f"Cannot read {str(source)!r:.200}: {error.strerror or error}.") from None
    except UnicodeError:
        raise InputError("The file was opened in the wrong encoding. Open it with 'rb'.") from None


def _stream_content(stream: object) -> bytes | str:
    if not hasattr(stream, "read"):
        raise InputError(
            f"read takes a path, an open file or a DataFrame, not {type(stream).__name__}. "
            "Give a list of counts to GenerationTotals."
        )
    content = stream.read(LARGEST_FILE + 1)
    _check_size(len(content), "The input")
    return content


def _check_size(size: int, subject: str) -> None:
    if size > LARGEST_FILE:
        raise InputError(
            f"{subject} is past the limit of {LARGEST_FILE >> 20} MB. "
            "Keep only the rows and columns that you need, or pass a DataFrame."
        )


def _refuse(options: Options, kind: str, *keywords: str) -> None:
    options.refuse(keywords, f"does not apply to {kind}. Leave it out.")
