"""What became of each column, and a caution for those left unused that might change the answer."""

from dataclasses import replace

import numpy as np

from gwbayes.data.calendar.clock import date_columns
from gwbayes.data.calendar.report_dates import unused_dates
from gwbayes.data.calendar.running import is_running_total
from gwbayes.data.errors import InputError
from gwbayes.data.tables import headers
from gwbayes.data.tables.marks import gives_origin
from gwbayes.data.tables.numbers import is_number
from gwbayes.data.tables.phrases import caution, listed, option, placed, quoted
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column

_LABELS = (
    (headers.TIME - {"onset"}) | headers.OUTBREAK | headers.INFECTOR | headers.MAYBE_INFECTOR | {"season"}
) | ((headers.CASE | headers.INFECTEE) - headers.CASE_OR_COUNT - headers.CASES)
_COUNTED = headers.CASES | headers.IMPORTED | headers.TRAVEL | headers.LOCAL | {"deaths"}
_TIMES = headers.DAY | headers.WEEK | {"generation", "generations", "duration"}
_MOST_WORDS = 12


def account_for_columns(reading: Reading, noun: str, takes_imports: bool) -> None:
    """Note the role of each column, and name every column of numbers that has none."""
    if len(reading.table.columns) > 1 and (reading.table.has_header or reading.free):
        roles = [
            f"{role} from {', '.join(map(repr, found[:8]))}" for role, found in reading.roles.items() if found
        ]
        reading.notes.append(f"The table was read as {noun}: {'; '.join(roles)}.{_not_used(reading)}")
    reading.notes += _cautions(reading, takes_imports)
    if takes_imports and (text := unused_dates(reading)):
        reading.notes.append(caution(text))
    if reading.line_list is not None:
        joined = replace(reading, table=reading.line_list, roles={"joined": reading.joined})
        notes = [_not_used(joined).strip(), *_cautions(joined, False)]
        reading.notes += [placed("In the line list: ", note) for note in notes if note]


def _not_used(reading: Reading) -> str:
    numeric = reading.numeric()
    unused = (
        reading.free
        if len(reading.free) <= _MOST_WORDS
        else sorted(reading.free, key=lambda c: c not in numeric)
    )
    return f" Not used: {listed([c.name for c in unused], max(_MOST_WORDS, len(numeric)))}." if unused else ""


def _cautions(reading: Reading, takes_imports: bool) -> list[str]:
    found = []
    # Beside the covariates or the types of traced cases, other numbers describe those cases too.
    described = not takes_imports and (reading.roles.get("covariates") or reading.roles.get("types"))
    numeric = [column for column in reading.numeric() if not described and _may_matter(reading, column)]
    if takes_imports and not reading.roles.get("imports"):
        for column in reading.free:
            headed = headers.mentions(column.name, headers.IMPORTED | headers.TRAVEL)
            if (
                headed and (column in numeric or (column.varies and not column.mostly(is_number)))
            ) or gives_origin(column):
                numeric = [other for other in numeric if other is not column]
                found.append(
                    f"The column {quoted(column.name)} was not used, so no case was taken as imported. If some "
                    f"were, m is too high: give {option('imports')} a column that counts or marks them."
                )
    if numeric:
        one = len(numeric) == 1
        found.append(
            f"The numbers in column{'' if one else 's'} {listed([c.name for c in numeric], len(numeric))} were not "
            f"used. Check that they are not cases that belong in the answer."
        )
    return list(map(caution, found))


def _may_matter(reading: Reading, column: Column) -> bool:
    """Ids, row numbers, times, measurements and sums of what was used add no cases."""
    if column.key in _LABELS or not reading.may_count(column) or column in date_columns(reading):
        return False
    if headers.mentions(column.name, _TIMES) and not headers.mentions(column.name, _COUNTED):
        return False
    values = reading.loosely([column])
    numbers_rows = reading.is_serial(column) and (len(values) > 4 or column is reading.table.columns[0])
    if not np.nansum(np.abs(values)) or (numbers_rows and not headers.mentions(column.name, _COUNTED)):
        return False
    if column.key in headers.CASE_OR_COUNT and not column.repeats:
        return False
    counts = reading.columns("count") + reading.columns("imports")
    if not counts:
        return True
    parts = [counts, counts[:-1]] if reading.roles.get("imports") and len(counts) > 1 else [counts]
    sums = [reading.loosely(part) for part in parts]
    if len(parts) > 1:
        sums.append(sums[1] - reading.loosely(counts[-1:]))
    return not (
        any(not (np.abs(values - one) > 0).any() and np.isfinite(one).any() for one in sums)
        or any(is_running_total(reading, column, part) for part in parts)
        or (len(counts) == 1 and is_running_total(reading, counts[0], [column]))
    )


def refuse_formulas(reading: Reading, columns: list[Column]) -> None:
    """Stop at a formula with no stored value in one of `columns`."""
    for column in columns if reading.table.formulas else ():
        column.refuse(
            np.isin(column.spellings, list(reading.table.formulas))[column.codes],
            ", a formula whose value the workbook does not store. Open it in Excel or LibreOffice and save it "
            "again, or type the value in.",
        )


def note_formulas(reading: Reading) -> None:
    """Refuse such a formula in a column that was used, and give a caution for one in any other."""
    refuse_formulas(reading, [column for column in reading.table.columns if column not in reading.free])
    for column in reading.free:
        try:
            refuse_formulas(reading, [column])
        except InputError:
            reading.notes.append(
                caution(f"The column {quoted(column.name)} has formulas with no value, and was not used.")
            )
