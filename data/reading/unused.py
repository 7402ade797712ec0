"""What became of each column, and a caution for those left unused that might change the answer."""

from dataclasses import replace

import numpy as np

from gwbayes.data.calendar.clock import date_columns
from gwbayes.data.calendar.report_dates import unused_dates
from gwbayes.data.calendar.running import is_headed_rolling, is_running_total
from gwbayes.data.checks import Floats
from gwbayes.data.notes import caution
from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import Flags
from gwbayes.data.tables.marks import gives_origin
from gwbayes.data.tables.numbers import is_number
from gwbayes.data.tables.phrases import listed, option, placed, quoted
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column

_TIME_LABELS = (headers.TIME | {"season"}) - {"onset"}
_ID_LABELS = (headers.CASE | headers.INFECTEE) - headers.CASE_OR_COUNT - headers.CASES
_LABELS = _TIME_LABELS | _ID_LABELS | headers.OUTBREAK | headers.INFECTOR | headers.MAYBE_INFECTOR
_COUNTED = headers.CASES | headers.IMPORTED | headers.TRAVEL | headers.LOCAL | {"deaths"}
_DURATIONS = headers.DAY | headers.WEEK | {"generation", "generations", "duration"}
_MOST_NAMED = 12


def account_for_columns(reading: Reading, noun: str, takes_imports: bool) -> None:
    """Note the role of each column, and name every column of numbers that has none."""
    if len(reading.table.columns) > 1 and (reading.table.has_header or reading.free):
        reading.notes.append(f"The table was read as {noun}: {_roles(reading)}. {_not_used(reading)}".strip())
    reading.notes += _cautions(reading, takes_imports)
    if takes_imports and (text := unused_dates(reading)):
        reading.notes.append(caution(text))
    if reading.line_list is not None:
        joined = replace(reading, table=reading.line_list, roles={"joined": reading.joined})
        notes = [_not_used(joined), *_cautions(joined, takes_imports=False)]
        reading.notes += [placed("In the line list: ", note) for note in notes if note]


def _roles(reading: Reading) -> str:
    described = []
    for role, found in reading.roles.items():
        if role == "count" and reading.has("groups"):
            continue  # It is one of those, and the note is then the same for every group.
        if found:
            described.append(f"{role} from {', '.join(map(repr, found[:8]))}")
    return "; ".join(described)


def _not_used(reading: Reading) -> str:
    """Name the unused columns. Of many, those of numbers come first, and none of them is left out."""
    unused = reading.free
    if not unused:
        return ""
    numeric = reading.numeric()
    if len(unused) > _MOST_NAMED:
        unused.sort(key=lambda column: column not in numeric)
    return f"Not used: {listed([column.name for column in unused], max(_MOST_NAMED, len(numeric)))}."


def _cautions(reading: Reading, takes_imports: bool) -> list[str]:
    # Beside the covariates or the types of traced cases, other numbers describe those cases too.
    if not takes_imports and (reading.has("covariates") or reading.has("types")):
        return []
    numeric = [column for column in reading.numeric() if _may_matter(reading, column)]
    of_imports = []
    if takes_imports and not reading.has("imports"):
        of_imports = [column for column in reading.free if _may_tell_imports(column, column in numeric)]
    found = [
        f"The column {quoted(column.name)} was not used, so no case was taken as imported. If some "
        f"were, m is too high: give {option('imports')} a column that counts or marks them."
        for column in of_imports
    ]
    if others := [column.name for column in numeric if column not in of_imports]:
        noun = "column" if len(others) == 1 else "columns"
        found.append(
            f"The numbers in {noun} {listed(others, len(others))} were not used. Check that they are not cases that "
            "belong in the answer."
        )
    return list(map(caution, found))


def _may_tell_imports(column: Column, may_count: bool) -> bool:
    if gives_origin(column):
        return True
    may_mark = column.varies and not column.mostly(is_number)
    return column.mentions(headers.IMPORTED | headers.TRAVEL) and (may_count or may_mark)


def _may_matter(reading: Reading, column: Column) -> bool:
    """Tell whether numbers may be cases. Ids, row numbers, times, measurements and sums of what was used are none."""
    if column.key in _LABELS or not reading.may_count(column) or column in date_columns(reading):
        return False
    if any(column in reading.table.called(name) for name in reading.elsewhere):
        return False
    if column.has_codes or (column.key in headers.CASE_OR_COUNT and not column.repeats):
        return False
    if not np.nansum(np.abs(reading.loosely([column]))) or is_headed_rolling(column):
        return False
    numbers_rows = reading.is_serial(column) and (column.size > 4 or column is reading.table.columns[0])
    if (numbers_rows or column.mentions(_DURATIONS)) and not column.mentions(_COUNTED):
        return False
    return not _follows_from_counts(reading, column)


def _follows_from_counts(reading: Reading, column: Column) -> bool:
    """Tell whether `column` is a sum, a difference or a running total of the columns that were used."""
    counts = reading.columns("groups") or reading.columns("count")
    imports = reading.columns("imports")
    used = counts + imports
    if not used:
        return False
    parts = [used]
    sums = [reading.loosely(used)]
    if counts and imports:
        parts.append(counts)
        sums.append(reading.loosely(counts))
        sums.append(reading.loosely(counts) - reading.loosely(imports))
    values = reading.loosely([column])
    return (
        any(_equal_where_known(values, one) for one in sums)
        or any(is_running_total(reading, column, part) for part in parts)
        or (len(used) == 1 and is_running_total(reading, used[0], [column]))
    )


def _equal_where_known(values: Floats, sums: Floats) -> bool:
    return bool(np.isfinite(sums).any() and not (np.abs(values - sums) > 0).any())


def _formulas_in(reading: Reading, column: Column) -> Flags:
    if not reading.table.formulas:
        return np.zeros(column.size, dtype=bool)
    return np.isin(column.spellings, list(reading.table.formulas))[column.codes]


def refuse_formulas(reading: Reading, columns: list[Column]) -> None:
    """Stop at a formula with no stored value in one of `columns`."""
    for column in columns:
        column.refuse(
            _formulas_in(reading, column),
            ", a formula whose value the workbook does not store. Open it in Excel or LibreOffice and save it "
            "again, or type the value in.",
        )


def note_formulas(reading: Reading) -> None:
    """Refuse a formula with no stored value in a column that was used, and give a caution for one in any other."""
    unused = reading.free
    refuse_formulas(reading, [column for column in reading.table.columns if column not in unused])
    for column in unused:
        if _formulas_in(reading, column).any():
            note = f"The column {quoted(column.name)} has formulas with no value, and was not used."
            reading.notes.append(caution(note))
