"""Numbers of cases by date, by generation, or simply in order."""

from functools import partial

from gwbayes.data.base import Data
from gwbayes.data.calendar.clock import Clock, read_clock, time_column
from gwbayes.data.calendar.periods import counted_periods
from gwbayes.data.calendar.triangle import reported_counts
from gwbayes.data.reading.series.count_columns import find_counts, is_census, sounds_like_cases
from gwbayes.data.reading.series.days import as_series
from gwbayes.data.reading.series.imports import find_imports, includes_imports, marks_rows
from gwbayes.data.tables import headers
from gwbayes.data.tables.numbers import is_number
from gwbayes.data.tables.phrases import Doubt, Way, option, quoted, way
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column, names


def read_counts(reading: Reading) -> Data:
    """Read a table in which each row gives a number of cases."""
    time = time_column(reading)
    reading.column("outbreak", headers.OUTBREAK)
    clock = read_clock(reading, time, sparse=reading.options.missing_dates is not None).by_month()
    time = reading.column("date") or reading.column(
        "generation"
    )  # Rows without a time may have been dropped.
    imports = find_imports(reading, time)
    marked = imports is not None and marks_rows(reading, imports, time)
    for column in find_counts(reading):
        reading.unmerge(column)
    if not marked:
        reading.unmerge(imports)
    counts = find_counts(reading)
    if time is None:
        _check_rows_are_generations(reading)

    row_for_each_type = len(reading.roles.get("types", ())) == 1
    if row_for_each_type and reading.options.repeated is None:
        reading.options = reading.options.changed(repeated="sum")
    if len(counts) > 1 and (row_for_each_type or not reading.options.types):
        reading.notes.append(f"The counts are the sum of {names(counts)}.")
    if imports and marked:
        reading.notes.append(
            f"The rows that {quoted(imports.name)} marks as imported are parents, but nobody's children."
        )
    included = imports is None or marked or includes_imports(reading, counts, imports)
    _settle_census(reading, clock, counts)
    periods_of = reported_counts if reading.options.by_report else counted_periods
    return as_series(reading, clock, partial(periods_of, included=included, marked=marked))


def _settle_census(reading: Reading, clock: Clock, counts: list[Column]) -> None:
    """Take the counts as a population's if the option or their header says so, or if they are yearly and no cases."""
    if reading.options.population is not None:
        reading.census = reading.options.population
    elif any(column.mentions(headers.ILLNESS) for column in counts):
        reading.census = False
    elif reading.rows_are_generations and all(map(is_census, counts)):
        reading.options = reading.options.changed(population=True)
        reading.census = True
    else:
        reading.census = clock.unit == "year"


def _check_rows_are_generations(reading: Reading) -> None:
    labels = [column for column in reading.free if _may_label_rows(reading, column)]
    if labels and reading.options.shape is None:
        raise Doubt(
            f"No column gives a date or a generation, and the rows differ in {names(labels)}.",
            way("if the rows are successive generations", shape="counts"),
            *_meanings_of(reading, labels[0]),
            remedy=f"Name it with {option('date')} or {option('outbreak')}",
        )
    if reading.options.generation_interval is None:
        reading.notes.append(
            "The counts were taken as the sizes of successive generations, in the order given."
        )


def _meanings_of(reading: Reading, label: Column) -> list[Way]:
    if label.repeats:
        return [way("if it names outbreaks", outbreak=label.name)]
    count = reading.roles["count"][0]
    ways = []
    if label.mostly(is_number):
        ways.append(way("if it numbers the generations", generation=label.name))
        ways.append(way("if this is a frequency table of offspring", offspring=label.name, count=count))
        ways.append(way("if it is one of chain sizes", size=label.name, count=count))
    if reading.options.count is None:
        ways.append(way("if each row is a chain", size=count))
        ways.append(way("if each is a case with its offspring", offspring=count, case=label.name))
    return ways


def _may_label_rows(reading: Reading, column: Column) -> bool:
    """Tell whether `column` might put the rows in another order, or in separate series."""
    if not column.varies or column.key in headers.REMARK or reading.is_index(column):
        return False
    if not column.mostly(is_number):
        return reading.options.count is None or column.repeats
    is_measure = column.mentions(headers.NOT_CASES - {"id", "code", "zip"})
    return reading.options.count is None and not (is_measure or sounds_like_cases(column))
