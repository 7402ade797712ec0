"""Imported cases: a column that counts them, or one that marks their rows."""

import numpy as np

from gwbayes.data.errors import InputError
from gwbayes.data.tables import headers
from gwbayes.data.tables.headers import mentions
from gwbayes.data.tables.marks import gives_origin, parse_answers, parse_origins
from gwbayes.data.tables.numbers import is_number
from gwbayes.data.tables.phrases import Doubt, option, quoted, way
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column, names, tell_apart

_NO_ROUTE = headers.TOTAL | headers.CUMULATIVE | headers.NEW | headers.NOT_CASES | {"confirmed"}


def _is_plain_mark(column: Column) -> bool:
    """Whether every row says plainly if it is of imported cases."""
    if gives_origin(column):
        return bool(np.logical_or(*column.parse(parse_origins))[column.codes].all())
    if column.key not in headers.IMPORTED:
        return False
    yes, no = column.parse(parse_answers)
    return bool((yes | no | ((column.spellings == "") & ~no.any()))[column.codes].all())


def import_mark(reading: Reading) -> Column | None:
    """The column of a line list that marks the imported cases."""
    return reading.column("imports") or reading.only(
        "imports", list(filter(_is_plain_mark, reading.free))[:1]
    )


def find_imports(reading: Reading, time: Column | None) -> Column | None:
    """The imports beside counts. Whoever names the counts has chosen, and gets a caution for what is left."""
    if named := reading.column("imports"):
        return named
    if marks := [
        one for one in reading.free if one.varies and _is_plain_mark(one) and marks_rows(reading, one, time)
    ]:
        return reading.only("imports", marks[:1])
    numeric = reading.numeric()
    if reading.options.count is not None or len(numeric) < 2:
        return None
    beside_local = any(column.key in headers.LOCAL for column in numeric)
    keys = headers.IMPORTED | headers.TRAVEL if beside_local else headers.IMPORTED
    found = [column for column in numeric if column.key in keys]
    return reading.only(
        "imports", [one for one in found if beside_local or np.nansum(reading.loosely([one]))]
    )


def marks_rows(reading: Reading, column: Column, time: Column | None) -> bool:
    """Whether the imported cases have rows of their own, which `column` marks."""
    if not column.mostly(is_number):
        return gives_origin(column) or bool(column.parse(parse_answers)[0].any())
    plain = reading.options.repeated is None and not reading.roles.get("outbreak") and column.distinct == 2
    return plain and time is not None and time.repeats and tell_apart([time, column])


def is_other_route(column: Column, imports: Column) -> bool:
    """Whether two headers are parts of one whole, as cases_household and cases_travel are."""
    ours, theirs = headers.words(column.name), headers.words(imports.name)
    return len(ours) == len(theirs) > 1 and ours[0] == theirs[0] and _NO_ROUTE.isdisjoint(ours[1:])


def includes_imports(reading: Reading, counts: list[Column], imports: Column) -> bool:
    """Whether the imported cases are already among the counts."""
    included = reading.options.imports_included
    if imports.name in reading.roles["count"]:
        if included is False:
            raise InputError(
                f"{quoted(imports.name)} is one of the counts. Drop {option('imports_included')}."
            )
        included = True
    elif included is None:
        if all(mentions(c.name, headers.LOCAL | {"secondary"}) or is_other_route(c, imports) for c in counts):
            included = False
        elif (len(counts) == 1 and mentions(counts[0].name, headers.TOTAL)) or "which" in headers.words(
            imports.name
        ):
            included = True
        elif (reading.loosely([imports]) > reading.loosely(counts)).any():
            included = False
        else:
            raise Doubt(
                f"The counts in {names(counts)} may or may not include the imported cases in {quoted(imports.name)}.",
                way("if they do", imports=imports.name, imports_included=True),
                way("if they do not", imports=imports.name, imports_included=False),
            )
    how = "are part of the counts" if included else "were added to the counts"
    reading.notes.append(
        f"The imported cases in {quoted(imports.name)} {how}: parents, but nobody's children."
    )
    return included
