"""Imported cases: a column that counts them, or one that marks their rows."""

import numpy as np

from gwbayes.data.errors import InputError
from gwbayes.data.importation import both_marked_and_unknown
from gwbayes.data.tables import headers
from gwbayes.data.tables.marks import are_answered, gives_origin, parse_answers, parse_origins
from gwbayes.data.tables.numbers import is_number
from gwbayes.data.tables.phrases import Doubt, option, quoted, way
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column, names, tell_apart

_NO_ROUTE = headers.TOTAL | headers.CUMULATIVE | headers.NEW | headers.NOT_CASES | {"confirmed"}


def _is_plain_mark(column: Column) -> bool:
    """Tell whether every row says plainly if it is of imported cases."""
    if gives_origin(column):
        return bool(column.parse(parse_origins).either[column.codes].all())
    return column.key in headers.IMPORTED and bool(column.by_row(are_answered).all())


def _found(reading: Reading, columns: list[Column]) -> Column | None:
    """Take the one column that marks imports without having been named, if there is any."""
    if columns and reading.options.imports_unknown:
        raise both_marked_and_unknown(f"the column {quoted(columns[0].name)} marks them")
    return reading.only("imports", columns)


def import_mark(reading: Reading) -> Column | None:
    """Find the column of a line list that marks the imported cases."""
    if named := reading.column("imports"):
        return named
    marks = list(filter(_is_plain_mark, reading.free))
    return _found(reading, marks[:1])


def find_imports(reading: Reading, time: Column | None) -> Column | None:
    """Find the imports beside counts. Whoever names the counts has chosen, and gets a caution for what is left."""
    if named := reading.column("imports"):
        return named
    for column in reading.free:
        if column.varies and _is_plain_mark(column) and marks_rows(reading, column, time):
            return _found(reading, [column])
    numeric = reading.numeric()
    if reading.options.count is not None or len(numeric) < 2:
        return None
    if any(column.key in headers.LOCAL for column in numeric):
        found = [column for column in numeric if column.key in headers.IMPORTED | headers.TRAVEL]
    else:
        found = [
            column
            for column in numeric
            if column.key in headers.IMPORTED and np.nansum(reading.loosely([column]))
        ]
    return _found(reading, found)


def marks_rows(reading: Reading, column: Column, time: Column | None) -> bool:
    """Tell whether the imported cases have rows of their own, which `column` marks."""
    if not column.mostly(is_number):
        return gives_origin(column) or bool(column.parse(parse_answers).yes.any())
    if time is None or reading.options.repeated is not None or reading.has("outbreak"):
        return False
    return column.distinct == 2 and time.repeats and tell_apart([time, column])


def is_other_route(column: Column, imports: Column) -> bool:
    """Tell whether two headers are parts of one whole, as cases_household and cases_travel are."""
    whole, *route = headers.words(column.name)
    whole_of_imports, *route_of_imports = headers.words(imports.name)
    alike = whole == whole_of_imports and len(route) == len(route_of_imports)
    return alike and bool(route) and _NO_ROUTE.isdisjoint(route)


def includes_imports(reading: Reading, counts: list[Column], imports: Column) -> bool:
    """Tell whether the imported cases are already among the counts, and note it."""
    included = reading.options.imports_included
    if imports.name in reading.roles["count"]:
        if included is False:
            raise InputError(
                f"{quoted(imports.name)} is one of the counts. Drop {option('imports_included')}."
            )
        included = True
    elif included is None:
        included = _evidently_included(reading, counts, imports)
    how = "are part of the counts" if included else "were added to the counts"
    reading.notes.append(
        f"The imported cases in {quoted(imports.name)} {how}: parents, but nobody's children."
    )
    return included


def _evidently_included(reading: Reading, counts: list[Column], imports: Column) -> bool:
    if all(
        column.mentions(headers.LOCAL | {"secondary"}) or is_other_route(column, imports) for column in counts
    ):
        return False
    is_total = len(counts) == 1 and counts[0].mentions(headers.TOTAL)
    if is_total or imports.mentions({"which"}):
        return True
    if (reading.loosely([imports]) > reading.loosely(counts)).any():
        return False
    raise Doubt(
        f"The counts in {names(counts)} may or may not include the imported cases in {quoted(imports.name)}.",
        way("if they do", imports=imports.name, imports_included=True),
        way("if they do not", imports=imports.name, imports_included=False),
    )
