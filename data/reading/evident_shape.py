"""What a table holds, as far as its headers and its cells show."""

import numpy as np

from gwbayes.data.calendar.clock import date_columns
from gwbayes.data.calendar.seasons import holds_weeks
from gwbayes.data.errors import InputError
from gwbayes.data.reading.grids import grid_shape
from gwbayes.data.reading.series.count_columns import sounds_like_cases
from gwbayes.data.reading.series.rows import series_shape
from gwbayes.data.reading.traced.chains import lists_members
from gwbayes.data.reading.traced.columns import traced_shape
from gwbayes.data.reading.traced.dated import infector_dates
from gwbayes.data.tables import headers
from gwbayes.data.tables.numbers import is_number
from gwbayes.data.tables.phrases import Doubt, quoted, typed, way
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column, names


def evident_shape(reading: Reading) -> str:
    """Name the shape that the table plainly has. A doubt is refused."""
    options = reading.options
    keys = {column.key for column in reading.free}
    has_dates = bool(options.date or date_columns(reading))
    has_times = has_dates or bool(
        options.generation or keys & headers.TIME or any(map(holds_weeks, reading.free))
    )
    if _may_be_traced(reading) and (shape := traced_shape(reading)):
        return shape

    series_asked_for = options.date is not None or not reading.rows_are_generations
    if not series_asked_for:
        if keys & headers.OFFSPRING and not (has_times and _counts_by_origin(reading)):
            return "offspring"
        if keys & headers.CHAIN_SIZE:
            return "chains"
    has_sizes = bool(keys & headers.ANY_SIZE)
    if options.count:
        if has_sizes and not has_times:
            return "chains"
    elif has_sizes and (keys & (headers.INDEX_CASES | headers.FINISHED) or not has_times):
        return _shape_of_sizes(reading)
    elif not has_dates and (shape := grid_shape(reading)):
        return shape
    if not series_asked_for and _has_a_row_a_chain(reading):
        return "chains"
    if reading.has("count"):
        return "counts"
    if not has_times:
        _check_something_is_counted(reading)
    return series_shape(reading)


def _may_be_traced(reading: Reading) -> bool:
    """Tell whether the options leave room for a table of who infected whom."""
    options = reading.options
    if options.by_report or options.count is not None:
        return False
    if options.date is None and options.generation_time is None:
        return True
    has_infectees = bool(reading.free_among(headers.INFECTEE))
    return options.generation_interval is not None and has_infectees and infector_dates(reading) is not None


def _check_something_is_counted(reading: Reading) -> None:
    columns = reading.table.columns
    if len(columns) < 2 or reading.numeric() or any(map(sounds_like_cases, reading.free)):
        return
    by_name = typed({"infector": columns[0].name, "case": columns[1].name})
    by_position = typed({"header_row": 0, "infector": "1", "case": "2"})
    raise InputError(
        f"No column holds counts or dates; the columns are {names(columns)}. If the first infected the "
        f"second, use {by_name}, or {by_position} if the file has no header."
    )


def _counts_by_origin(reading: Reading) -> bool:
    """Tell whether there are counts of imports, beside which 'secondary' cases are the local ones."""
    imports = [column for column in reading.numeric() if column.key in headers.IMPORTED]
    if not imports or reading.table.among(headers.CASE):
        return False
    return bool(np.nanmax(reading.loosely(imports)) > 1)


def _shape_of_sizes(reading: Reading) -> str:
    """Tell whether a column called 'size' is of chains or of generations."""
    if reading.free_among(headers.INDEX_CASES | headers.FINISHED | headers.FREQUENCY | headers.INFECTIOUS):
        return "chains"
    labels = reading.columns("outbreak") + reading.table.among(headers.OUTBREAK | headers.CASE)
    if not labels:
        raise Doubt(
            "The sizes could be of chains or of generations.",
            way("for chains", shape="chains"),
            way("for generations", shape="counts"),
        )
    size = reading.table.among(headers.ANY_SIZE)[0]
    are_series = all(label.repeats and not lists_members(reading, label, size) for label in labels)
    return "counts" if are_series else "chains"


def _has_a_row_a_chain(reading: Reading) -> bool:
    """Tell whether each row is a chain: an outbreak with one row is no series. If so, its size is given that role."""
    options = reading.options
    labels = reading.columns("outbreak") or reading.free_among(headers.OUTBREAK)
    sizes = [column for column in reading.numeric() if column.key in headers.ANY_SIZE]
    if not labels and options.generation is None and options.repeated is None:
        return bool(sizes) and any(_is_depth(reading, column) for column in reading.free)
    label = next((column for column in labels if not column.repeats), None)
    if label is None or len(reading.table) < 2 or options.generation:
        return False
    sizes = reading.columns("count") or sizes or list(filter(sounds_like_cases, reading.numeric()))
    if not sizes or (len(sizes) > 1 and options.count):
        return False
    if len(sizes) == 1 and len(reading.table.columns) == 2 and _may_be_sizes(reading, label, sizes[0]):
        raise Doubt(
            f"The numbers in {quoted(label.name)} could name the chains, or be their sizes.",
            way("if they are names", size=sizes[0].name, outbreak=label.name),
            way("for a frequency table", size=label.name, count=sizes[0].name),
        )
    reading.claim("count")
    reading.only("size", sizes)
    reading.notes.append(
        f"Each {quoted(label.name)} has one row, so the numbers were taken as the sizes of chains."
    )
    return True


def _is_depth(reading: Reading, column: Column) -> bool:
    """Tell whether `column` has the number of generations of each chain, and so is no clock."""
    if column.key == "generations":
        return not (np.diff(reading.loosely([column])) == 1).all()
    has_ids = any(not ids.repeats for ids in reading.table.among(headers.CASE))
    return column.key in headers.GENERATION and column.repeats and has_ids


def _may_be_sizes(reading: Reading, label: Column, counts: Column) -> bool:
    """Tell whether `label` may hold sizes, of which the least is small and the commonest."""
    if not label.mostly(is_number) or label.key.endswith("id") or reading.options.given:
        return False
    sizes = reading.loosely([label])
    frequencies = reading.loosely([counts])
    least_is_commonest = frequencies[sizes.argmin()] == frequencies.max()
    return bool(sizes.min() <= 2 and least_is_commonest and not reading.is_serial(label))
