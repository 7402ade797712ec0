"""The cells of a series of counts: their numbers, and those that are empty, hidden or marked as provisional."""

import re

import numpy as np

from gwbayes.data.base import counted
from gwbayes.data.calendar.clock import Clock
from gwbayes.data.calendar.seasons import is_season
from gwbayes.data.checks import Floats
from gwbayes.data.notes import caution
from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import Flags, Texts
from gwbayes.data.tables.marks import incomplete
from gwbayes.data.tables.numbers import is_number
from gwbayes.data.tables.phrases import Way, option, quoted, rows_named, way
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column

_HIDDEN = re.compile(
    r"(<=?|≤|(less|fewer) than|under) ?\d\d?|[01] ?(-|to) ?\d\d?|\*+|\.\.+|\[?[csx]\]?"
    r"|suppressed|masked|withheld|redacted",
    re.IGNORECASE,
)
_YEAR = re.compile(r"(19|20)\d\d")
_FEW_CASES = 5  # Beside so few, a day may well have had none.
_NO_MARKS = (headers.TIME | headers.CASES | headers.NOT_CASES | headers.IMPORTED | {"season"}) - {"code"}


def keeps_empty(reading: Reading) -> bool:
    """Tell whether an empty count stands for a period that was not counted."""
    if reading.options.empty is None:
        return reading.as_reports or reading.census
    return reading.options.empty == "unknown"


def count_values(reading: Reading, clock: Clock, cumulative: bool, mark: Column | None) -> Floats:
    """Return a column for each count, and a last one for any imports. An empty running total stays NaN.

    `mark` is the column that marks whole rows as imported, if there is one.
    """
    hidden = np.any([_empty_hidden(reading, column, clock) for column in reading.columns("count")], axis=0)
    counts = reading.columns("count")
    imports = [] if mark else reading.columns("imports")
    values = np.column_stack([reading.numbers(column, signed=True) for column in counts + imports])

    may_be_unknown = not (cumulative or reading.options.exact or reading.options.generation_time)
    unknown = [way("if it was not counted", empty="unknown")] if may_be_unknown else []
    if not keeps_empty(reading):
        for column in counts:
            reading.allow_empty(column.take(~hidden), *unknown, *_start_after(column.missing, clock))
    for column in imports:
        reading.allow_empty(column.take(~hidden), *_start_after(column.missing, clock))

    if mark:
        imported = np.where(reading.imported(mark), np.nansum(values, axis=1), 0)
        values = np.column_stack([values, imported])
    if clock.unit == "row" and not cumulative and not reading.has("outbreak"):
        reading.check_last_is_no_total(counts[0], values[:, 0])
    if cumulative or keeps_empty(reading):
        return values
    return np.where(hidden[:, None], np.nan, np.nan_to_num(values))


def _start_after(rows: Flags, clock: Clock) -> list[Way]:
    """Offer to begin after the last of these rows, if any time is left."""
    later = clock.ticks[clock.ticks > clock.ticks[rows].max(initial=clock.ticks[0])]
    if clock.unit == "row" or not len(later):
        return []
    return [way("to begin after the last such row", start=clock.typed(later[0]))]


def _empty_hidden(reading: Reading, column: Column, clock: Clock) -> Flags:
    """Empty and flag the small counts that an agency withheld, as '<5'. Only reports by day can do without them."""
    hidden = column.by_row(_are_hidden)
    if not hidden.any():
        return hidden
    if not reading.as_reports:
        remedy = f"Give the count, or read the rows as reports by day with {option('generation_interval')}"
        if ways := _start_after(hidden, clock):
            column.refuse(hidden, ", which hides a small count.", *ways, remedy=remedy)
        column.refuse(hidden, f", which hides a small count. {remedy}.")
    reading.table = reading.table.emptied(column, hidden)
    note = (
        f"Small counts that are hidden, such as {quoted(column.texts[hidden][0])}, were taken as unknown "
        f"({rows_named(column.rows[hidden])}). That they were small is not used, so m may be off around them."
    )
    reading.notes.append(caution(note) if hidden.mean() > 0.25 or hidden[-1] else note)
    return hidden


def _are_hidden(spellings: Texts) -> Flags:
    return np.array([bool(_HIDDEN.fullmatch(text)) for text in spellings])


def _lacks_its_zeros(counts: Floats) -> bool:
    """Tell whether counts are small and yet never 0, as in a tally or a pivot table of a line list."""
    return bool((counts < _FEW_CASES).any() and not (counts == 0).any())


def note_absent(reading: Reading, absent: int, counts: Floats) -> None:
    """Say that the dates without a row were taken as unknown, with a caution if they may be the zeros."""
    note = (
        f"There is no row for {counted(absent, 'date')}, whose cases were taken as unknown. If there were none, m is "
        f"too high: read the counts with {option('missing_dates', 'zero')}."
    )
    reading.notes.append(caution(note) if _lacks_its_zeros(counts) else note)


def note_blanks(reading: Reading, clock: Clock) -> None:
    """Give a caution if empty counts are taken as unknown, but may be the zeros."""
    if reading.options.empty is not None or not reading.as_reports:
        return
    for column in reading.columns("count"):
        if column.missing.any() and _lacks_its_zeros(reading.loosely([column])):
            blank = clock.ticks[column.missing]
            reading.notes.append(
                caution(
                    f"The counts are small but never 0, and the empty ones ({len(blank):,}, from "
                    f"{clock.label(blank[0])} on) were taken as unknown. If there were no cases then, m is too high: "
                    f"read the counts with {option('empty', 'zero')}."
                )
            )


def note_provisional(reading: Reading, clock: Clock) -> None:
    """Give a caution if an unused column sets the latest counts apart. `clock` has the rows in order."""
    if reading.options.completeness is not None:
        return
    ticks = clock.ticks
    for column in reading.free:
        marked = incomplete(column)
        said = marked[-1]
        if not said:
            marked = _changed_at_the_end(column, clock)
        whole = ticks[~marked & (ticks < ticks[-1])]
        if not (marked[-1] and len(whole)):
            continue
        first = clock.label(ticks[ticks > whole[-1]][0])
        if said:
            sign = f"marks the latest counts, from {first} on, as incomplete"
        else:
            sign = f"changes only in the latest rows, from {first} on, and may mark them as provisional"
        reading.notes.append(
            caution(
                f"{quoted(column.name)} {sign}. They were read as whole, so m may be too low. Leave them out with "
                f"{option('end', clock.typed(whole[-1]))}, or give their {option('completeness')}."
            )
        )


def _changed_at_the_end(column: Column, clock: Clock) -> Flags:
    """Flag the last few times, if `column` has one value until then and never has it again."""
    marks = column.by_row(_plain_marks)
    changed = marks != marks[0]
    nothing = np.zeros(column.size, dtype=bool)
    most_values = 2 if column.mostly(is_number) else 4
    if not changed.any() or column.distinct > most_values:
        return nothing
    if column.mentions(_NO_MARKS) or is_season(column) or _counts_years(column):
        return nothing
    earlier = np.unique(clock.ticks[~changed])
    later = np.unique(clock.ticks[changed])
    if earlier[-1] >= later[0] or len(earlier) < max(4, 2 * len(later)):
        return nothing
    return changed


def _plain_marks(spellings: Texts) -> Texts:
    return np.array([text.casefold().removesuffix(".") for text in spellings], dtype=object)


def _counts_years(column: Column) -> bool:
    return all(_YEAR.fullmatch(text) for text in set(column.texts))
