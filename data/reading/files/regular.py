"""A long text whose rows all have the same cells, cut into columns by pandas. Any other is left to `layout`."""

import io
import re
from typing import Any

import numpy as np
import pandas as pd

from gwbayes.data.checks import Ints
from gwbayes.data.errors import InputError
from gwbayes.data.reading.files.delimited import records_of
from gwbayes.data.reading.files.layout import SEARCHED_ROWS, lay_out
from gwbayes.data.tables.cells import clean
from gwbayes.data.tables.headers import term
from gwbayes.data.tables.numerals import EMPTY, Numerals
from gwbayes.data.tables.options import Options
from gwbayes.data.tables.table import Column, Table, unnamed

_HEAD_LINES = 200


def regular_table(text: str, separator: str, options: Options, notes: list[str]) -> Table | None:
    """What `lay_out` would make of `text`; None if it is short, or a row under the header needs a closer look."""
    *lines, _ = text[: 1 << 20].split("\n", _HEAD_LINES)
    if len(lines) < _HEAD_LINES or separator == " " or not separator.isascii():
        return None
    try:
        records, head_notes = records_of("\n".join(lines), separator), list[str]()
        head = lay_out(records, separator, options, head_notes)
    except InputError:
        return None
    if len(head) < SEARCHED_ROWS or (
        separator == "\t" and head.has_header and head.columns[0].name == unnamed(0)
    ):
        return None
    first = int(head.rows[0])
    body = text[sum(map(len, lines[: first - 1])) + first - 1 :].rstrip("\n")
    rows, edge = np.arange(first, first + body.count("\n") + 1), re.escape(separator) + '\n"'
    if "\0" in body or "\n#" in body or ('"' in body and re.search(f'[^{edge}]"[^{edge}]', body)):
        return None
    texts = [i for i, top in enumerate(head.columns) if not "".join(top.spellings).isdecimal()]
    if len(texts) < len(head.columns) and re.search(f"[{edge}] *[-+0][0-9]", "\n" + body):
        texts = list(range(len(head.columns)))  # As a number, 007 would be the same id as 7.
    try:
        frame = _cells(body, separator, texts)
        if others := [i for i, cells in frame.items() if i not in texts and cells.dtype != "Int64"]:
            frame = _cells(body, separator, texts + others)
    except ValueError:
        return None
    if frame.shape != (len(rows), len(head.columns)):
        return None
    columns = [_column(top.name, frame[i], rows) for i, top in enumerate(head.columns)]
    above = {clean(cells[0]) for row, cells in records if cells and row < first}
    if isinstance(columns[0].values, np.ndarray) and above.intersection(columns[0].values):
        return None  # A repeated header.
    if np.all([column.missing for column in columns], axis=0).any():
        return None
    notes += head_notes
    return Table(tuple(columns), head.has_header, separator)


def _cells(body: str, separator: str, texts: list[Any]) -> pd.DataFrame:
    """The columns at the positions `texts` stay text. Only an empty cell is missing."""
    return pd.read_csv(
        io.BytesIO(body.encode()),
        sep=separator,
        header=None,
        dtype=dict.fromkeys(texts, object),
        dtype_backend="numpy_nullable",
        keep_default_na=False,
        na_values=[""],
        skipinitialspace=True,
        low_memory=False,
    )


def _column(name: str, cells: pd.Series, rows: Ints) -> Column:
    if cells.dtype != "Int64":
        return Column.of(name, cells.to_numpy(object, na_value=""), rows)
    codes, distinct = pd.factorize(cells.to_numpy(np.int64, na_value=EMPTY))
    return Column(name, term(name), Numerals(distinct), codes, rows)
