"""The kinds of table, and the reader that takes each from there."""

from collections.abc import Callable
from typing import NamedTuple

from gwbayes.data.base import Data
from gwbayes.data.calendar.report_dates import both_dates, keep_reported
from gwbayes.data.errors import InputError
from gwbayes.data.reading import grids
from gwbayes.data.reading.evident_shape import evident_shape
from gwbayes.data.reading.non_cases import leave_out_non_cases
from gwbayes.data.reading.series.by_delay import stack_delays
from gwbayes.data.reading.series.counts import read_counts
from gwbayes.data.reading.series.line_list import read_line_list
from gwbayes.data.reading.traced.chains import read_chains
from gwbayes.data.reading.traced.groups import links_cross, offspring_by_group
from gwbayes.data.reading.traced.infections import read_infections
from gwbayes.data.reading.traced.tallies import read_offspring
from gwbayes.data.reading.unused import account_for_columns, note_formulas, refuse_formulas
from gwbayes.data.tables.phrases import Doubt, option, quoted, way
from gwbayes.data.tables.reading_state import Reading


class Shape(NamedTuple):
    """A kind of table: what messages call it, its reader, and the options that it takes."""

    noun: str
    read: Callable[[Reading], Data]
    options: frozenset[str]


def _names(options: str) -> frozenset[str]:
    return frozenset(options.split())


_EVERY_SHAPE = _names("shape where decimal encoding separator sheet header_row skip_footer detection")
_TIME = _names("start end generation_time keep_partial after_empty")
_DATED = _TIME | _names("date generation date_order undated repeated season_start week_ending")
_DAILY = _names("generation_interval exact")
_REAL_TIME = _names("reported as_of longest early_reports reporting_changed holidays delay completeness")
_DATED_CASES = _names("date date_order undated end")
_SERIES = _names("cumulative empty missing_dates negative population")
_TREE = _names("infector line_list several_infectors unlisted unlinked cycles")
_TRAITS = _names("covariates types missing_values")
_CHAINS = _names("size index_cases finished min_size")

SHAPES = {
    "counts": Shape(
        "a series of counts",
        read_counts,
        _DATED
        | _DAILY
        | _REAL_TIME
        | _SERIES
        | _TRAITS
        | _names("count streams outbreak imports imports_included"),
    ),
    "line-list": Shape(
        "a line list of dates",
        read_line_list,
        _DATED | _DAILY | _REAL_TIME | _names("case outbreak imports ids_restart empty types missing_values"),
    ),
    "infections": Shape(
        "who infected whom",
        read_infections,
        _TREE | _DAILY | _TRAITS | _names("case infectious imports empty outbreak ids_restart"),
    ),
    "offspring": Shape(
        "offspring numbers",
        read_offspring,
        _names("offspring count case generation infectious empty covariates missing_values"),
    ),
    "chains": Shape("chain sizes", read_chains, _CHAINS | _names("count outbreak empty found")),
    "z-table": Shape("a table Z", grids.read_z_table, _names("generation")),
    "outbreak-rows": Shape("rows of totals", grids.read_outbreak_rows, _TIME | _SERIES | {"outbreak"}),
    "outbreak-columns": Shape("columns of totals", grids.read_outbreak_columns, _DATED | _SERIES | {"count"}),
}


def interpret(reading: Reading) -> Data:
    """Read the table in the shape that was given or that it plainly has, and note the columns used."""
    try:
        stack_delays(reading)
        shape = _shape(reading)
        data = shape.read(reading)
    except InputError as error:
        unused = reading.free if reading.has("count") else []
        refuse_formulas(reading, [column for column in reading.table.columns if column not in unused])
        raise _with_offer_of_reports(reading, error) from None
    note_formulas(reading)
    account_for_columns(
        reading, shape.noun, takes_imports="imports" in shape.options and shape.read is not read_infections
    )
    return data


def _with_offer_of_reports(reading: Reading, error: InputError) -> InputError:
    """Add to a doubt the way of reading the rows by both their dates, if they have two."""
    if not isinstance(error, Doubt) or reading.options.generation_interval is None:
        return error
    both = both_dates(reading)
    if both is None:
        return error
    by_report = way("to allow for the delay of the reports", date=both.own.name, reported=both.report.name)
    return Doubt(error.fault, by_report, *error.ways, remedy=error.remedy, periods=error.periods)


def interpret_tree(reading: Reading, by: str) -> dict[str, Data | InputError] | None:
    """Return the offspring of each group, if the table is a tree whose links cross the groups of `by`; else None."""
    try:
        shape = _shape(reading)
        if shape.read is not read_infections or not links_cross(reading, by):
            return None
    except InputError:
        return None  # Each group may yet be read by itself, or else has this error.
    if reading.options.covariates or reading.options.types:
        raise InputError(
            f"The links cross the groups in {quoted(by)}. Leave {option('by')} out, and take that column as a "
            "covariate or as the types."
        )
    column = reading.case_table.named(by, "by")
    reading.joined.append(column.name)
    found = offspring_by_group(reading, column)
    note_formulas(reading)
    account_for_columns(reading, shape.noun, takes_imports=False)
    return found


def _shape(reading: Reading) -> Shape:
    """Settle the shape, and drop the rows that it must not see."""
    if reading.options.by_report:
        keep_reported(reading)
    kind = reading.options.shape or _implied_by_options(reading) or evident_shape(reading)
    _check_options_apply(reading, SHAPES[kind])
    if kind in ("counts", "line-list", "infections"):
        leave_out_non_cases(reading, kind)
    return SHAPES[kind]


def _check_options_apply(reading: Reading, shape: Shape) -> None:
    allowed = _EVERY_SHAPE | shape.options
    if reading.options.generation_interval is not None:
        allowed |= _DATED_CASES
    for name in reading.options.given:
        if name not in allowed:
            raise InputError(
                f"The table was taken as {shape.noun}, to which {option(name)} does not apply. "
                f"Leave it out, or choose another {option('shape')}."
            )


def _implied_by_options(reading: Reading) -> str | None:
    given = set(reading.options.given)
    if given & _TREE:
        return "infections"
    if given & _CHAINS:
        return "chains"
    if len(reading.roles.get("types", ())) > 1:
        return "counts"
    if "offspring" in given:
        return "offspring"
    return None
