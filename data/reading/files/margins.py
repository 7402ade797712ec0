"""Rows in and around a table that are not data: blanks, comments, units, totals and footnotes."""

import re

import numpy as np

from gwbayes.data.calendar.dates import is_date
from gwbayes.data.reading.files.delimited import Record
from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import clean
from gwbayes.data.tables.headers import fold
from gwbayes.data.tables.phrases import quoted, rows_named
from gwbayes.data.tables.table import Table

_SUMMARIES = headers.TOTAL | {"mean", "average", "median"}
_COMMENT = re.compile(r"#+( |$)")
_UNIT = re.compile(r"[(\[]\D*[)\]]|[dmy]+[-/.][dmy]+[-/.][dmy]+|units?|days?|persons|people|:?-{3,}:?", re.I)
_SUM = re.compile(r"=(SUM|SUBTOTAL)\(.*:", re.IGNORECASE)
_FOOTNOTE = re.compile(r"(\*|\w+: ).*|([^\W\d]+,? ){3}.*")


def drop_blanks(records: list[Record], notes: list[str]) -> list[Record]:
    """Leave out empty rows and comments. A lone ``""`` is how programs write an empty value, so it stays."""
    kept, comments = [], []
    for record in records:
        row, cells = record
        if cells and cells[0][:1].isalnum():
            kept.append(record)
        elif cells and _COMMENT.match(cells[0]) and not any(cells[1:]):
            comments.append(row)
        elif "".join(cells).strip() or cells == ("",):
            kept.append(record)
    if comments:
        notes.append(f"Comments ({rows_named(comments)}) were left out.")
    if any(any(cells[1:]) for _, cells in kept[-3:]):
        return [record for record in kept if record[1] != ("",)]

    # In a single column, an empty row might have been meant as a value.
    rows = np.array([row for row, _ in kept[1:]])
    if len(gaps := np.setdiff1d(rows[:-1][np.diff(rows) > 1] + 1, comments)):
        notes.append(f"Empty rows among the values (from {rows_named(gaps)}) were left out, not taken as 0.")
    return kept


def drop_subheaders(body: list[Record], header: tuple[str, ...], notes: list[str]) -> list[Record]:
    """Leave out a row of units under the header, and the repeats of the header in joined files."""
    if body and _is_units(body[0][1]):
        notes.append(f"Row {body[0][0]} holds units, and was left out.")
        body = body[1:]
    if repeats := [row for row, cells in body if cells == header]:
        notes.append(f"Repeats of the header ({rows_named(repeats)}) were left out.")
        body = [record for record in body if record[1] != header]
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
    last = [column.values[column.codes[-1]] for column in table.columns]
    for column, text in zip(table.columns, last, strict=True):
        is_total = fold(text) in _SUMMARIES or re.match(r"totals?\b", text, re.IGNORECASE)
        if is_total and column.key not in headers.REMARK and (column.codes == column.codes[-1]).sum() == 1:
            others = table.take([-1]).columns
            if not any(other.mostly(is_date) for other in others):
                return f"a totals row ({quoted(text)})"
    if any(last) and all(_SUM.match(text) and text in table.formulas for text in last if text):
        return "a totals row (a formula)"
    if len(last) > 1 and not any(last[1:]) and _FOOTNOTE.fullmatch(last[0]):
        return "a footnote"
    return None
