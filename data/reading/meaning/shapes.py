"""What a table holds, and which reader takes it from there."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gwbayes.data import headers
from gwbayes.data.base import Data
from gwbayes.data.errors import InputError
from gwbayes.data.reading.files.table import names
from gwbayes.data.reading.meaning import grids
from gwbayes.data.reading.meaning.progress import Reading
from gwbayes.data.reading.meaning.series.clock import date_columns
from gwbayes.data.reading.meaning.series.count_columns import sounds_like_cases
from gwbayes.data.reading.meaning.series.counts import read_counts
from gwbayes.data.reading.meaning.series.line_list import read_line_list
from gwbayes.data.reading.meaning.traced.infections import read_infections
from gwbayes.data.reading.meaning.traced.tallies import read_chains, read_offspring
from gwbayes.data.reading.phrases import option
from gwbayes.data.reading.values.dates import is_date


class Shape(NamedTuple):
    """A kind of table: what messages call it, its reader, and the options that it takes."""

    noun: str
    read: Callable[[Reading], Data]
    options: str


_ANY = "shape where decimal encoding separator sheet header_row skip_footer"
_TIME = "start end generation_time keep_partial after_empty"
_DATED = f"{_TIME} date generation date_order undated repeated"
_SERIES = "cumulative empty missing_dates negative"
_TREE = "infector line_list several_infectors unlisted cycles"
_CHAINS = "size index_cases finished min_size"

SHAPES = {
    "counts": Shape(
        "counts of cases", read_counts, f"{_DATED} {_SERIES} count outbreak imports imports_included"
    ),
    "line-list": Shape("a line list of dates", read_line_list, f"{_DATED} case outbreak imports"),
    "infections": Shape("who infected whom", read_infections, f"{_TREE} case infectious"),
    "offspring": Shape(
        "offspring numbers", read_offspring, "offspring count case generation infectious empty"
    ),
    "chains": Shape("chain sizes", read_chains, f"{_CHAINS} count empty"),
    "z-table": Shape("a table Z", grids.read_z_table, "generation"),
    "outbreak-rows": Shape("rows of totals", grids.read_outbreak_rows, f"{_TIME} {_SERIES} outbreak"),
    "outbreak-columns": Shape("columns of totals", grids.read_outbreak_columns, f"{_DATED} {_SERIES} count"),
}


def interpret(reading: Reading) -> Data:
    """Read the table in the shape that was given or that it plainly has, and note the columns used."""
    shape = SHAPES[reading.options.shape or _asked_for(reading) or _evident(reading)]
    for name in reading.options.given:
        if name not in f"{_ANY} {shape.options}".split():
            raise InputError(
                f"The table was taken as {shape.noun}, to which {option(name)} does not apply. "
                f"Leave it out, or choose another {option('shape')}."
            )
    data = shape.read(reading)
    if len(reading.table.columns) > 1 and reading.table.has_header:
        roles = [
            f"{role} from {', '.join(map(repr, found[:8]))}" for role, found in reading.roles.items() if found
        ]
        unused = f" Not used: {names(reading.free)}." if reading.free else ""
        reading.notes.append(f"The table was read as {shape.noun}: {'; '.join(roles)}.{unused}")
    return data


def _asked_for(reading: Reading) -> str | None:
    """The shape that the options imply."""
    given = set(reading.options.given)
    if given.intersection(_TREE.split()):
        return "infections"
    if given.intersection(_CHAINS.split()):
        return "chains"
    return "offspring" if "offspring" in given else None


def _evident(reading: Reading) -> str:
    """The shape that the headers and the cells imply."""
    options, table = reading.options, reading.table
    keys = {column.key for column in reading.free}
    has_dates = bool(options.date or date_columns(reading))
    if options.date is None and options.generation_time is None:
        if options.count is None and _has_infectors(reading):
            return "infections"
        if keys & headers.OFFSPRING:
            return "offspring"
        if keys & headers.CHAIN_SIZE:
            return "chains"
    if options.count:
        return "chains" if keys & headers.SIZE and not (has_dates or keys & headers.TIME) else "counts"
    has_times = has_dates or bool(options.generation or keys & headers.TIME)
    if keys & headers.SIZE and (keys & (headers.INDEX_CASES | headers.FINISHED) or not has_times):
        return _sizes(reading)
    if not has_dates and (shape := grids.grid_shape(reading)):
        return shape
    if any(map(sounds_like_cases, reading.free)):
        return "counts"
    if has_times and (options.case or (keys & headers.CASE and not has_dates)):
        return "line-list"
    if has_dates:
        return _dated(reading)
    if not reading.numeric() and len(table.columns) > 1 and not has_times:
        raise InputError(
            f"No column holds counts or dates; the columns are {names(table.columns)}. If they say who "
            f"infected whom, name them with {option('infector')} and {option('case')}, and add "
            f"{option('header_row', 0)} if the file has no header."
        )
    return "counts"


def _has_infectors(reading: Reading) -> bool:
    """A column called 'source' or 'from' names infectors only if it goes with a column of cases."""
    table = reading.table
    if table.among(headers.INFECTOR):
        return True
    cases = table.among(headers.CASE) + (
        [table.named(reading.options.case, "case")] if reading.options.case else []
    )
    return any(
        not column.mostly(is_date)
        and (
            table.among(headers.INFECTEE)
            or any(set(column.texts[~column.missing]) & set(c.texts) for c in cases)
        )
        for column in table.among(headers.MAYBE_INFECTOR)
    )


def _sizes(reading: Reading) -> str:
    """A column called 'size' may be of chains or of generations."""
    keys = {column.key for column in reading.free}
    if keys & (headers.INDEX_CASES | headers.FINISHED | headers.FREQUENCY | headers.INFECTIOUS):
        return "chains"
    labels = reading.table.among(headers.OUTBREAK | headers.CASE)
    if reading.options.outbreak or labels:
        one_row_each = labels and len(np.unique(labels[0].codes)) == len(reading.table)
        return "chains" if one_row_each else "counts"
    raise InputError(
        f"The sizes could be of chains or of generations. Use {option('shape', 'chains')} or "
        f"{option('shape', 'counts')}."
    )


def _dated(reading: Reading) -> str:
    """Dates beside numbers under an unknown header are counts if no date comes twice."""
    dated = [reading.required("date", headers.DATE)] if reading.options.date else date_columns(reading)
    labels = headers.TIME | headers.OUTBREAK | headers.CASE
    numeric = [column for column in reading.numeric() if column not in dated and column.key not in labels]
    if not numeric:
        return "line-list"
    repeats = len(np.unique(dated[0].codes)) < len(reading.table)
    may_count = not all(headers.mentions(column.name, headers.NOT_CASES) for column in numeric)
    apart = reading.options.outbreak or reading.options.repeated or reading.table.among(headers.OUTBREAK)
    if reading.table.among(headers.CASE):
        if repeats or not may_count:
            return "line-list"
    elif may_count and (apart or not repeats):
        return "counts"
    raise InputError(
        f"Each row could be one case, or a count of cases in {names(numeric)}. "
        f"Use {option('shape', 'line-list')} or {option('count', numeric[0].name)}."
    )
