"""Which columns hold the counts."""

import shlex
from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase

import numpy as np

from gwbayes.data.calendar.running import is_headed_rolling, is_running_total
from gwbayes.data.errors import InputError
from gwbayes.data.reading.series.imports import is_other_route
from gwbayes.data.tables import headers
from gwbayes.data.tables.phrases import Doubt, option, way
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column, Table, names

_OF_CASES = (
    headers.COUNT | headers.SIZE | headers.NEW | headers.CUMULATIVE | headers.LOCAL | {"n_cases", "new_cases"}
)
_TIMES = (headers.TIME | {"season"}) - {"onset"}
_MOST_OFFERED = 6


def named_columns(table: Table, patterns: Sequence[str], keyword: str = "count") -> list[Column]:
    """Return the columns that the option `keyword` names: headers, lists with commas, or patterns with a star."""
    found: list[Column] = []
    for pattern in patterns:
        if any(column.name == pattern for column in table.columns):
            found.append(table.named(pattern, keyword))
            continue
        for name in map(str.strip, pattern.split(",")):
            found += _starred(table, name) or [table.named(name, keyword)]
    return list(dict.fromkeys(found))


def _starred(table: Table, pattern: str) -> list[Column]:
    if "*" not in pattern:
        return []
    return [column for column in table.columns if fnmatchcase(column.name.casefold(), pattern.casefold())]


def sounds_like_cases(column: Column) -> bool:
    """Tell whether the header of `column` speaks of a number of cases."""
    if column.key in _OF_CASES:
        return True
    return column.mentions(headers.CASES) and not column.mentions(headers.NOT_CASES)


def is_census(column: Column) -> bool:
    """Tell whether `column` holds the changing size of a population, and not the constant one behind a rate."""
    other_things = headers.NOT_CASES - headers.POPULATION
    return column.mentions(headers.POPULATION) and not column.mentions(other_things) and column.varies


def find_counts(reading: Reading) -> list[Column]:
    """Return the columns whose sum is the count."""
    if not reading.has("count"):
        reading.claim("count", *_inferred(reading))
    return reading.columns("count")


def _inferred(reading: Reading) -> list[Column]:
    numeric = reading.numeric()
    headed = [
        column
        for column in reading.free
        if sounds_like_cases(column) and (column in numeric or column.key in headers.CASES)
    ]
    censuses = [] if headed or not reading.rows_are_generations else list(filter(is_census, numeric))
    candidates = headed or numeric
    candidates = _preferred(
        candidates, lambda one: one in censuses or (one.key not in _TIMES and reading.may_count(one))
    )
    candidates = _preferred(candidates, lambda one: one in censuses or not one.mentions(headers.NOT_CASES))
    candidates = _preferred(candidates, lambda one: not is_headed_rolling(one))
    if imports := reading.column("imports"):
        routes = [column for column in reading.free if is_other_route(column, imports)]
        if routes and all(column in routes for column in candidates):
            return routes
        candidates = _without_sums(reading, candidates, imports)
    if len(candidates) <= _MOST_OFFERED:
        candidates = _without_running_totals(reading, candidates)

    if len(candidates) > 1:
        raise _doubt(reading, candidates)
    fault = f"No column plainly holds numbers of cases; the columns are {names(reading.table.columns)}."
    if not candidates:
        raise InputError(
            f"{fault} Name it with {option('count')}, or give {option('shape')}, {option('separator')} or "
            f"{option('header_row')}."
        )
    (column,) = candidates
    may_be_ids = reading.options.shape is None and column.mentions({"case"})
    if column not in headed + censuses and (may_be_ids or column.mentions(headers.NOT_CASES)):
        raise Doubt(fault, way("if that is what to count", count=column.name))
    return candidates


def _preferred(columns: list[Column], test: Callable[[Column], bool]) -> list[Column]:
    """Keep the columns that pass `test`, or all if none does."""
    return list(filter(test, columns)) or columns


def _without_running_totals(reading: Reading, candidates: list[Column]) -> list[Column]:
    def is_new(column: Column) -> bool:
        return not any(
            is_running_total(reading, column, [other]) for other in candidates if other is not column
        )

    return _preferred(candidates, is_new)


def _without_sums(reading: Reading, candidates: list[Column], imports: Column) -> list[Column]:
    """Leave out a column that is only the local and the imported cases together."""
    local = [column for column in candidates if column.key in headers.LOCAL]
    if len(local) != 1:
        return candidates
    both = [*local, imports]

    def is_sum(column: Column) -> bool:
        equal = np.array_equal(reading.loosely([column]), reading.loosely(both))
        return equal or is_running_total(reading, column, both)

    return [column for column in candidates if column in local or not is_sum(column)]


def _doubt(reading: Reading, candidates: list[Column]) -> Doubt:
    """Offer each candidate. Adding up, or a series a column, is only for columns that may be of the same kind."""
    fault = f"The counts could be in any of {names(candidates)}."
    possible = _preferred(candidates, lambda column: reading.may_count(column) or is_census(column))
    ways = [way("", count=column.name) for column in possible[:_MOST_OFFERED]]
    no_parts = headers.NOT_CASES | headers.TOTAL | headers.CUMULATIVE
    parts = [column for column in possible if not column.mentions(no_parts)]
    if len(parts) < 2:
        return Doubt(fault, *ways)
    travel = [column for column in parts if column.mentions(headers.TRAVEL | headers.IMPORTED)]
    if len(parts) == len(possible):
        at_home = _preferred(parts, lambda column: column not in travel)
        ways = [way("to choose one", count=at_home[0].name)]
    each = [column.name for column in parts]
    ways.append(way("to add them up", count=each))
    if reading.has("imports"):
        return Doubt(fault, *ways)
    if travel:
        return Doubt(fault, *ways, way("if those cases were imported", imports=travel[0].name))
    if parts == reading.numeric() and reading.options.generation_interval is None:
        ways.append(way("if each is an outbreak", shape="outbreak-columns"))
    if reading.has("group"):
        return Doubt(fault, *ways)
    as_groups = f"gw.read_groups(..., by={each!r}) (gwbayes fit --by {shlex.quote(','.join(each))})"
    return Doubt(fault, *ways, remedy=f"Read each as a variant or a region with {as_groups}")
