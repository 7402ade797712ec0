"""Rows of counts that share a time."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from gwbayes.data.calendar.clock import Clock, days_in
from gwbayes.data.calendar.dates import is_date
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.tables import headers
from gwbayes.data.tables.numbers import is_number, parse_ordinals
from gwbayes.data.tables.phrases import Doubt, quoted, way
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.selection import Condition, as_typed, refuse_subtotals, subtotals
from gwbayes.data.tables.table import Column, combinations_in, combined, names, tell_apart

SEVERAL_SERIES = "Give gw.read_groups(...) to gw.fit_many (--by) or to a fit with gw.varying.Groups()"
_MOST_LABELS = 8
_ADD_UP = way("to add them up", repeated="sum")


class Counted(NamedTuple):
    """Times in order, with a row of counts and the number of a row of the file for each."""

    ticks: Ints
    values: Floats
    rows: Ints


def one_row_a_period(reading: Reading, clock: Clock, values: Floats, mark: Column | None) -> Counted:
    """Merge the rows that share a time, which `clock` has in order. Rows that differ in `mark` are added up."""
    ticks = clock.ticks
    rows = reading.table.rows
    starts = np.flatnonzero(np.append(True, ticks[1:] != ticks[:-1]))
    if len(starts) == len(ticks):
        return Counted(ticks, values, rows)
    time = Column.of("", ticks, rows)
    how = reading.options.repeated
    if how is None:
        keys = [time, mark] if mark else [time]
        if not tell_apart(keys):
            raise _doubt(reading, clock, keys)
    if how in (None, "sum"):
        for column in reading.table.columns:
            refuse_subtotals(column)
        merged = Counted(ticks[starts], np.add.reduceat(values, starts), rows[starts])
        fate = "they were added up"
    else:
        kept = starts if how == "first" else np.append(starts[1:], len(ticks)) - 1
        fate = f"the {how} was kept"
        if version := _version(reading, [time]):
            reading.claim("version", version)
            kept = np.lexsort([_in_sequence(reading, version), ticks])[kept]
            fate = f"the {how} by {quoted(version.name)} was kept"
        merged = Counted(ticks[kept], values[kept], rows[kept])
    reading.notes.append(f"Where rows share a time, {fate}: {len(ticks):,} rows became {len(starts):,}.")
    return merged


def _in_sequence(reading: Reading, version: Column) -> Ints:
    if version.mostly(is_date):
        return days_in(reading, version)
    return version.by_row(parse_ordinals)


def _doubt(reading: Reading, clock: Clock, keys: list[Column]) -> Doubt:
    """Ask what the first two rows that agree in `keys` mean, with the ways that the other columns suggest."""
    codes = combined(keys)
    order = np.argsort(codes, kind="stable")
    again = int((np.diff(codes[order]) == 0).argmax())
    first, second = order[again : again + 2]
    rows = reading.table.rows
    fault = f"Rows {rows[first]} and {rows[second]} are both for {clock.label(clock.ticks[first])}."
    if version := _version(reading, keys):
        return Doubt(
            f"{fault} The rows differ in {quoted(version.name)}.",
            way("if each restates the count", repeated="last"),
            way("if each adds to it", repeated="sum"),
        )
    labels = _labels(reading, keys)
    if not labels:
        keep_one = [way(f"to keep the {which}", repeated=which) for which in ("first", "last")]
        return Doubt(fault, _ADD_UP, *keep_one, remedy="Correct one")

    fault += f" The rows differ in {names(labels)}"
    ways = [way("to choose one series", where=_one_series(reading, labels, first))]
    for column in labels:
        if subtotals(column).any():
            return Doubt(f"{fault}; {quoted(column.name)} has totals.", *ways)
    if len(labels) == 1 and not reading.has("outbreak"):
        ways.append(way("to keep them apart", outbreak=labels[0].name))
    return Doubt(f"{fault}.", *ways, _ADD_UP, remedy=SEVERAL_SERIES)


def _version(reading: Reading, keys: list[Column]) -> Column | None:
    """Find the column that tells the rows of one time apart by when they were reported. A report may stand twice."""
    for column in reading.free:
        if not (column.mostly(is_date) or column.mentions(headers.VERSION)):
            continue
        versions = combinations_in([*keys, column])
        if versions == column.size:
            return column
        only_copies = versions == combinations_in([*keys, column, *reading.columns("count")])
        if only_copies and versions > combinations_in(keys):
            return column
    return None


def _labels(reading: Reading, keys: list[Column]) -> list[Column]:
    """Find the fewest columns that tell the rows of one time apart, with words before numbers."""
    found = [
        column
        for column in reading.free
        if column.varies and column.repeats and column.key not in headers.REMARK and not column.missing.all()
    ]
    found.sort(key=lambda column: (column.mostly(is_number), column.distinct))
    found = found[:_MOST_LABELS]
    words = [column for column in found if not column.mostly(is_number)]
    for among in words, found:
        for size in 1, 2, 3:
            for labels in combinations(among, size):
                if tell_apart([*keys, *labels]):
                    return [column for column in reading.free if column in labels]
    times = combinations_in(keys)
    return [column for column in words if combinations_in([*keys, column]) > 1.5 * times]


def _one_series(reading: Reading, labels: list[Column], i: int) -> str | list[str]:
    """Return the conditions that were given, and those that choose the series of totals, or else that of row `i`."""
    of_totals = np.all([subtotals(column) for column in labels], axis=0)
    if of_totals.any():
        i = int(of_totals.argmax())
    chosen = {column.name: column.text(i) for column in labels}
    given = [
        condition
        for condition in reading.options.conditions
        if reading.table.called(condition.column)[0].name not in chosen
    ]
    return as_typed([*given, *(Condition(name, value) for name, value in chosen.items())])
