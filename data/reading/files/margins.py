"""Rows in and around a table that are not data: blanks, comments, units, totals and footnotes."""

import re

import numpy as np

from gwbayes.data.calendar.dates import is_date
from gwbayes.data.reading.files.delimited import Record
from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import clean
from gwbayes.data.tables.phrases import quoted, rows_named
from gwbayes.data.tables.table import Column, Table

_SUMMARIES = headers.TOTAL | headers.AVERAGE
_COMMENT = re.compile(r"#+( |$)")
_UNIT = re.compile(r"[(\[]\D*[)\]]|[dmy]+[-/.][dmy]+[-/.][dmy]+|units?|days?|persons|people|:?-{3,}:?", re.I)
_SUM = re.compile(r"=(SUM|SUBTOTAL)\(.*:", re.IGNORECASE)
_FOOTNOTE = re.compile(r"(\*|\w+: ).*|([^\W\d]+,? ){3}.*")
_EMPTY_VALUE = ("",)  # A lone "" is how programs write an empty value in a single column.


def drop_blanks(records: list[Record], notes: list[str]) -> list[Record]:
    """Leave out empty rows and comments."""
    kept = []
    comments = []
    for record in records:
        if _is_comment(record.cells):
            comments.append(record.row)
        elif "".join(record.cells).strip() or record.cells == _EMPTY_VALUE:
            kept.append(record)
    if comments:
        notes.append(f"Comments ({rows_named(comments)}) were left out.")
    has_several_columns = any(any(record.cells[1:]) for record in kept[-3:])
    if has_several_columns:
        return [record for record in kept if record.cells != _EMPTY_VALUE]
    _note_gaps(kept, comments, notes)
    return kept


def _is_comment(cells: tuple[str, ...]) -> bool:
    return bool(cells and _COMMENT.match(cells[0]) and not any(cells[1:]))


def _note_gaps(records: list[Record], comments: list[int], notes: list[str]) -> None:
    """Note the empty rows of a single column, each of which might have been meant as a value."""
    rows = np.array([record.row for record in records[1:]])
    before_a_gap = rows[:-1][np.diff(rows) > 1]
    gaps = np.setdiff1d(before_a_gap + 1, comments)
    if len(gaps):
        notes.append(f"Empty rows among the values (from {rows_named(gaps)}) were left out, not taken as 0.")


def drop_subheaders(body: list[Record], header: tuple[str, ...], notes: list[str]) -> list[Record]:
    """Leave out a row of units under the header, and the repeats of the header in joined files."""
    if body and _is_units(body[0].cells):
        notes.append(f"Row {body[0].row} holds units, and was left out.")
        body = body[1:]
    if repeats := [record.row for record in body if record.cells == header]:
        notes.append(f"Repeats of the header ({rows_named(repeats)}) were left out.")
        body = [record for record in body if record.cells != header]
    return body


def _is_units(row: tuple[str, ...]) -> bool:
    cells = [cell for cell in map(clean, row) if cell]
    if len(row) > 1 and set(cells) == {"-"}:
        return True
    return any(map(_UNIT.fullmatch, cells)) and not re.search(r"\d", "".join(cells))


def trim_footer(table: Table, skip_footer: int | None, notes: list[str]) -> Table:
    """Leave out the last `skip_footer` rows, or else a totals row and the footnotes under it."""
    if skip_footer is not None:
        kept = max(len(table) - skip_footer, 0)
        if skip_footer:
            notes.append(f"The footer ({rows_named(table.rows[kept:])}) was left out.")
        return table.take(slice(kept))
    while len(table) > 1 and (kind := _last_row_kind(table)):
        notes.append(f"Row {table.rows[-1]} is {kind}, and was left out.")
        table = table.take(slice(-1))
    return table


def _last_row_kind(table: Table) -> str | None:
    """Say what the last row is, if it is no data."""
    last = [column.text(-1) for column in table.columns]
    if not any(map(is_date, last)):
        for column in table.columns:
            if _ends_in_a_summary(column):
                return f"a totals row ({quoted(column.text(-1))})"
    filled = [text for text in last if text]
    if filled and all(_SUM.match(text) and text in table.formulas for text in filled):
        return "a totals row (a formula)"
    if len(last) > 1 and not any(last[1:]) and _FOOTNOTE.fullmatch(last[0]):
        return "a footnote"
    return None


def _ends_in_a_summary(column: Column) -> bool:
    text = column.text(-1)
    says_so = headers.fold(text) in _SUMMARIES or re.match(r"totals?\b", text, re.IGNORECASE)
    return bool(says_so and column.key not in headers.REMARK and column.multiplicity[-1] == 1)
