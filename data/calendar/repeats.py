"""Rows of counts that share a time."""

from itertools import combinations

import numpy as np

from gwbayes.data.calendar.clock import Clock
from gwbayes.data.calendar.dates import is_date, parse_dates
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.tables import headers
from gwbayes.data.tables.numbers import is_number, parse_ordinals
from gwbayes.data.tables.phrases import Doubt, Way, quoted, way
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.selection import refuse_subtotals, subtotals
from gwbayes.data.tables.table import Column, combined, names, tell_apart

SEVERAL_SERIES = "Give gw.read_groups(...) to gw.fit_many (--by) or to a fit with gw.varying.Groups()"
_MOST_LABELS = 8


def one_row_a_period(
    reading: Reading, clock: Clock, ticks: Ints, values: Floats, mark: Column | None
) -> tuple[Ints, Floats, Ints]:
    """The distinct `ticks`, their values and their rows. Rows that differ in `mark` are parts of one count."""
    rows, how = reading.table.rows, reading.options.repeated
    is_first = np.append(True, ticks[1:] != ticks[:-1])
    if is_first.all():
        return ticks, values, rows
    if how is None:
        time = [Column.of("", ticks, rows), *([mark] if mark else [])]
        if not tell_apart(time):
            raise _doubt(reading, clock, ticks, time)
        how = "sum"
    starts = np.flatnonzero(is_first)
    if how == "sum":
        for column in reading.table.columns:
            refuse_subtotals(column)
        kept, values = starts, np.add.reduceat(values, starts)
    else:
        kept = starts if how == "first" else np.append(starts[1:], len(ticks)) - 1
        if version := _version(reading, [Column.of("", ticks, rows)]):
            when = (
                version.parse(parse_dates, reading.options.date_order).days
                if version.mostly(is_date)
                else None
            )
            order = (version.parse(parse_ordinals) if when is None else when)[version.codes]
            kept, how = np.lexsort([order, ticks])[kept], f"{how} by {quoted(version.name)}"
            reading.claim("version", version)
        values = values[kept]
    verb = "they were added up" if how == "sum" else f"the {how} was kept"
    reading.notes.append(f"Where rows share a time, {verb}: {len(ticks):,} rows became {len(starts):,}.")
    return ticks[kept], values, rows[kept]


def _doubt(reading: Reading, clock: Clock, ticks: Ints, time: list[Column]) -> Doubt:
    codes, rows = combined(time), reading.table.rows
    order = np.argsort(codes, kind="stable")
    again = int((np.diff(codes[order]) == 0).argmax())
    i, j = order[again : again + 2]
    fault = f"Rows {rows[i]} and {rows[j]} are both for {clock.label(ticks[i])}."
    total = way("to add them up", repeated="sum")
    if version := _version(reading, time):
        return Doubt(
            f"{fault} The rows differ in {quoted(version.name)}.",
            way("if each restates the count", repeated="last"),
            way("if each adds to it", repeated="sum"),
        )
    if not (labels := _labels(reading, time)):
        keep = [way(f"to keep the {how}", repeated=how) for how in ("first", "last")]
        return Doubt(fault, total, *keep, remedy="Correct one")

    ways: list[Way] = [way("to choose one series", where=_one_series(reading, labels, i))]
    if len(labels) == 1 and not reading.roles.get("outbreak"):
        ways.append(way("to keep them apart", outbreak=labels[0].name))
    if with_totals := [column for column in labels if subtotals(column).any()]:
        return Doubt(
            f"{fault} The rows differ in {names(labels)}; {quoted(with_totals[0].name)} has totals.", ways[0]
        )
    return Doubt(f"{fault} The rows differ in {names(labels)}.", *ways, total, remedy=SEVERAL_SERIES)


def _version(reading: Reading, time: list[Column]) -> Column | None:
    """The column that tells the rows of one time apart by when they were reported."""
    later = [c for c in reading.free if c.mostly(is_date) or headers.mentions(c.name, headers.VERSION)]
    return next((column for column in later if tell_apart([*time, column])), None)


def _labels(reading: Reading, time: list[Column]) -> list[Column]:
    """The fewest columns that tell the rows of one time apart; words before numbers."""
    found = [
        column
        for column in reading.free
        if column.varies and column.repeats and column.key not in headers.REMARK and not column.missing.all()
    ]
    found = sorted(found, key=lambda column: (column.mostly(is_number), column.distinct))[:_MOST_LABELS]
    words = [column for column in found if not column.mostly(is_number)]
    for among in words, found:
        for size in 1, 2, 3:
            for labels in combinations(among, size):
                if tell_apart([*time, *labels]):
                    return [column for column in reading.free if column in labels]
    parts = len(np.unique(combined(time)))
    return [column for column in words if len(np.unique(combined([*time, column]))) > 1.5 * parts]


def _one_series(reading: Reading, labels: list[Column], i: int) -> str | list[str]:
    """The conditions that were given, and those that choose the series of row `i`, or the one of totals."""
    i = next(
        (int(flags.argmax()) for flags in [np.all(list(map(subtotals, labels)), axis=0)] if flags.any()), i
    )
    chosen = {column.name: column.spellings[column.codes[i]] for column in labels}
    kept = [
        (name, value)
        for name, value in reading.options.conditions
        if reading.table.called(name)[0].name not in chosen
    ]
    conditions = [f"{name}={value}" for name, value in [*kept, *chosen.items()]]
    return conditions[0] if len(conditions) == 1 else conditions
