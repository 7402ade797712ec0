"""What a table holds, and which reader takes it from there."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gwbayes.data.base import Data
from gwbayes.data.calendar.clock import date_columns
from gwbayes.data.calendar.report_dates import both_dates, keep_reported
from gwbayes.data.calendar.seasons import holds_weeks
from gwbayes.data.errors import InputError
from gwbayes.data.reading import grids
from gwbayes.data.reading.non_cases import leave_out_non_cases
from gwbayes.data.reading.series.count_columns import sounds_like_cases
from gwbayes.data.reading.series.counts import read_counts
from gwbayes.data.reading.series.line_list import read_line_list
from gwbayes.data.reading.series.rows import series_shape
from gwbayes.data.reading.traced.columns import traced_shape
from gwbayes.data.reading.traced.dated import infector_dates
from gwbayes.data.reading.traced.groups import links_cross, offspring_by_group
from gwbayes.data.reading.traced.infections import read_infections
from gwbayes.data.reading.traced.tallies import lists_members, read_chains, read_offspring
from gwbayes.data.reading.unused import account_for_columns, note_formulas, refuse_formulas
from gwbayes.data.tables import headers
from gwbayes.data.tables.numbers import is_number
from gwbayes.data.tables.phrases import Doubt, option, quoted, typed, way
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column, names


class Shape(NamedTuple):
    """A kind of table: what messages call it, its reader, and the options that it takes."""

    noun: str
    read: Callable[[Reading], Data]
    options: str


_ANY = "shape where decimal encoding separator sheet header_row skip_footer detection"
_TIME = "start end generation_time keep_partial after_empty"
_DATED = f"{_TIME} date generation date_order undated repeated season_start week_ending"
_DAILY = "generation_interval exact"
_REAL_TIME = "reported as_of longest early_reports delay completeness"
_DATED_CASES = "date date_order undated end"
_SERIES = "cumulative empty missing_dates negative population"
_TREE = "infector line_list several_infectors unlisted cycles"
_TRAITS = "covariates types missing_values"
_CHAINS = "size index_cases finished min_size"

SHAPES = {
    "counts": Shape(
        "a series of counts",
        read_counts,
        f"{_DATED} {_DAILY} {_REAL_TIME} {_SERIES} {_TRAITS} count outbreak imports imports_included",
    ),
    "line-list": Shape(
        "a line list of dates",
        read_line_list,
        f"{_DATED} {_DAILY} {_REAL_TIME} case outbreak imports ids_restart empty types missing_values",
    ),
    "infections": Shape(
        "who infected whom",
        read_infections,
        f"{_TREE} {_DAILY} {_TRAITS} case infectious outbreak ids_restart",
    ),
    "offspring": Shape(
        "offspring numbers",
        read_offspring,
        "offspring count case generation infectious empty covariates missing_values",
    ),
    "chains": Shape("chain sizes", read_chains, f"{_CHAINS} count outbreak empty found"),
    "z-table": Shape("a table Z", grids.read_z_table, "generation"),
    "outbreak-rows": Shape("rows of totals", grids.read_outbreak_rows, f"{_TIME} {_SERIES} outbreak"),
    "outbreak-columns": Shape("columns of totals", grids.read_outbreak_columns, f"{_DATED} {_SERIES} count"),
}


def interpret(reading: Reading) -> Data:
    """Read the table in the shape that was given or that it plainly has, and note the columns used."""
    try:
        shape = _shape(reading)
        data = shape.read(reading)
    except InputError as error:
        unused = reading.free if reading.roles.get("count") else []
        refuse_formulas(reading, [column for column in reading.table.columns if column not in unused])
        if isinstance(error, Doubt) and reading.options.generation_interval and (both := both_dates(reading)):
            late = way("to allow for the delay of the reports", date=both[0].name, reported=both[1].name)
            raise Doubt(error.fault, late, *error.ways, remedy=error.remedy, periods=error.periods) from None
        raise
    note_formulas(reading)
    account_for_columns(reading, shape.noun, "imports" in shape.options.split())
    return data


def interpret_tree(reading: Reading, by: str) -> dict[str, Data | InputError] | None:
    """The offspring of each group, if the table is a tree whose links cross the groups of `by`; else None."""
    try:
        if (shape := _shape(reading)).read is not read_infections or not links_cross(reading, by):
            return None
    except InputError:
        return None  # Each group may yet be read by itself, or else has this error.
    if reading.options.covariates or reading.options.types:
        raise InputError(
            f"The links cross the groups in {quoted(by)}. Leave {option('by')} out, and take that column as a "
            "covariate or as the types."
        )
    reading.joined.append((column := (reading.line_list or reading.table).named(by, "by")).name)
    found = offspring_by_group(reading, column)
    note_formulas(reading)
    account_for_columns(reading, shape.noun, False)
    return found


def _shape(reading: Reading) -> Shape:
    if reading.options.by_report:
        keep_reported(reading)
    shape = SHAPES[kind := reading.options.shape or _asked_for(reading) or _evident(reading)]
    dated = _DATED_CASES if reading.options.generation_interval else ""
    for name in reading.options.given:
        if name not in f"{_ANY} {shape.options} {dated}".split():
            raise InputError(
                f"The table was taken as {shape.noun}, to which {option(name)} does not apply. "
                f"Leave it out, or choose another {option('shape')}."
            )
    if kind in ("counts", "line-list", "infections"):
        leave_out_non_cases(reading, kind)
    return shape


def _asked_for(reading: Reading) -> str | None:
    """The shape that the options imply."""
    given = set(reading.options.given)
    if given.intersection(_TREE.split()):
        return "infections"
    if given.intersection(_CHAINS.split()):
        return "chains"
    if len(reading.roles.get("types", ())) > 1:
        return "counts"
    return "offspring" if "offspring" in given else None


def _evident(reading: Reading) -> str:
    """The shape that the headers and the cells imply."""
    options, table = reading.options, reading.table
    keys = {column.key for column in reading.free}
    has_dates = bool(options.date or date_columns(reading))
    has_times = has_dates or bool(
        options.generation or keys & headers.TIME or any(map(holds_weeks, reading.free))
    )
    in_time = options.date is not None or options.generation_time is not None
    dated_pairs = options.generation_interval and keys & headers.INFECTEE and infector_dates(reading)
    if (
        (dated_pairs or not in_time)
        and not options.by_report
        and options.count is None
        and (shape := traced_shape(reading))
    ):
        return shape
    if not (in_time := in_time or options.generation_interval is not None):
        if keys & headers.OFFSPRING and not (has_times and _counts_by_origin(reading)):
            return "offspring"
        if keys & headers.CHAIN_SIZE:
            return "chains"
    if options.count:
        if keys & headers.ANY_SIZE and not has_times:
            return "chains"
        return "chains" if not in_time and _has_a_row_a_chain(reading) else "counts"
    if keys & headers.ANY_SIZE and (keys & (headers.INDEX_CASES | headers.FINISHED) or not has_times):
        return _sizes(reading)
    if not has_dates and (shape := grids.grid_shape(reading)):
        return shape
    if not in_time and _has_a_row_a_chain(reading):
        return "chains"
    if (
        not (has_times or reading.numeric() or any(map(sounds_like_cases, reading.free)))
        and len(table.columns) > 1
    ):
        first, second = (column.name for column in table.columns[:2])
        raise InputError(
            f"No column holds counts or dates; the columns are {names(table.columns)}. If the first infected the "
            f"second, use {typed({'infector': first, 'case': second})}, or "
            f"{typed({'header_row': 0, 'infector': '1', 'case': '2'})} if the file has no header."
        )
    return series_shape(reading)


def _counts_by_origin(reading: Reading) -> bool:
    """Beside counts of imported cases, 'secondary' cases are the local ones, and not one case's offspring."""
    imports = [column for column in reading.numeric() if column.key in headers.IMPORTED]
    return bool(imports and np.nanmax(reading.loosely(imports)) > 1) and not reading.table.among(headers.CASE)


def _sizes(reading: Reading) -> str:
    """A column called 'size' may be of chains or of generations."""
    keys = {column.key for column in reading.free}
    if keys & (headers.INDEX_CASES | headers.FINISHED | headers.FREQUENCY | headers.INFECTIOUS):
        return "chains"
    labels = [
        *filter(None, [reading.column("outbreak")]),
        *reading.table.among(headers.OUTBREAK | headers.CASE),
    ]
    if labels:
        size = reading.table.among(headers.ANY_SIZE)[0]
        series = all(label.repeats and not lists_members(reading, label, size) for label in labels)
        return "counts" if series else "chains"
    raise Doubt(
        "The sizes could be of chains or of generations.",
        way("for chains", shape="chains"),
        way("for generations", shape="counts"),
    )


def _has_a_row_a_chain(reading: Reading) -> bool:
    """An outbreak with one row is no series, and a chain's number of generations is no clock."""
    named = reading.column("outbreak")
    labels = [named] if named else [c for c in reading.free if c.key in headers.OUTBREAK]
    sizes = [column for column in reading.numeric() if column.key in headers.ANY_SIZE]
    if not labels and reading.options.generation is None and reading.options.repeated is None:
        return bool(sizes) and any(_is_depth(reading, column) for column in reading.free)
    label = next((column for column in labels if not column.repeats), None)
    if label is None or len(reading.table) < 2 or reading.options.generation:
        return False
    sizes = reading.columns("count") or sizes or list(filter(sounds_like_cases, reading.numeric()))
    if not sizes or (len(sizes) > 1 and reading.options.count):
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
    """Whether `column` has the number of generations of each chain."""
    if column.key == "generations":
        return not (np.diff(reading.loosely([column])) == 1).all()
    return (
        column.key in headers.GENERATION
        and column.repeats
        and any(not c.repeats for c in reading.table.among(headers.CASE))
    )


def _may_be_sizes(reading: Reading, label: Column, counts: Column) -> bool:
    if not label.mostly(is_number) or label.key.endswith("id") or reading.options.given:
        return False
    labels, chains = reading.loosely([label]), reading.loosely([counts])
    return bool(
        labels.min() <= 2 and chains[labels.argmin()] == chains.max() and not reading.is_serial(label)
    )
