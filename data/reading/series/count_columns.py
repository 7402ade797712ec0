"""Which columns hold the counts."""

from collections.abc import Sequence
from fnmatch import fnmatchcase

import numpy as np

from gwbayes.data.calendar.running import is_running_total
from gwbayes.data.errors import InputError
from gwbayes.data.reading.series.imports import is_other_route
from gwbayes.data.tables import headers
from gwbayes.data.tables.headers import mentions
from gwbayes.data.tables.phrases import Doubt, Way, option, way
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column, Table, names

_OF_CASES = (headers.COUNT | headers.SIZE | headers.NEW | headers.CUMULATIVE | headers.LOCAL) | {
    "n_cases",
    "new_cases",
}
_MOST_OFFERED = 6


def named_columns(table: Table, patterns: Sequence[str], keyword: str = "count") -> list[Column]:
    """The columns that the option `keyword` names: headers, lists with commas, or patterns with a star."""
    found: list[Column] = []
    for pattern in patterns:
        whole = any(column.name == pattern for column in table.columns)
        for name in [pattern] if whole else map(str.strip, pattern.split(",")):
            starred = "*" in name and not whole
            matches = [
                c for c in table.columns if starred and fnmatchcase(c.name.casefold(), name.casefold())
            ]
            found += matches or [table.named(name, keyword)]
    return list(dict.fromkeys(found))


def sounds_like_cases(column: Column) -> bool:
    """Whether the header of `column` speaks of a number of cases."""
    plain = column.key in _OF_CASES
    return plain or (mentions(column.name, headers.CASES) and not mentions(column.name, headers.NOT_CASES))


def find_counts(reading: Reading) -> list[Column]:
    """The columns whose sum is the count."""
    if not reading.roles.get("count"):
        reading.claim("count", *_inferred(reading))
    return reading.columns("count")


def _inferred(reading: Reading) -> list[Column]:
    numeric = reading.numeric()
    likely = [c for c in reading.free if sounds_like_cases(c) and (c in numeric or c.key in headers.CASES)]
    candidates = likely or numeric
    if len(candidates) > 1:
        times = (headers.TIME | {"season"}) - {"onset"}
        candidates = [
            one for one in candidates if one.key not in times and reading.may_count(one)
        ] or candidates
        candidates = [one for one in candidates if not mentions(one.name, headers.NOT_CASES)] or candidates
    if imports := reading.column("imports"):
        routes = [column for column in reading.free if is_other_route(column, imports)]
        if routes and all(column in routes for column in candidates):
            return routes
        candidates = _without_sums(reading, candidates, imports)
    if 1 < len(candidates) <= _MOST_OFFERED:
        candidates = [
            total
            for total in candidates
            if not any(is_running_total(reading, total, [new]) for new in candidates if new is not total)
        ] or candidates
    unlikely = headers.NOT_CASES | ({"case"} if reading.options.shape is None else set())
    if len(candidates) == 1 and (likely or not mentions(candidates[0].name, unlikely)):
        return candidates
    if len(candidates) > 1:
        raise Doubt(f"The counts could be in any of {names(candidates)}.", *_ways(reading, candidates))
    fault = f"No column plainly holds numbers of cases; the columns are {names(reading.table.columns)}."
    if candidates:
        raise Doubt(fault, way("if that is what to count", count=candidates[0].name))
    raise InputError(
        f"{fault} Name it with {option('count')}, or give {option('shape')}, {option('separator')} or "
        f"{option('header_row')}."
    )


def _without_sums(reading: Reading, candidates: list[Column], imports: Column) -> list[Column]:
    """Leave out a column that is only the local and the imported cases together."""
    local = [column for column in candidates if column.key in headers.LOCAL]
    if len(local) != 1:
        return candidates
    both = [*local, imports]
    return [
        column
        for column in candidates
        if column in local
        or not (
            np.array_equal(reading.loosely([column]), reading.loosely(both))
            or is_running_total(reading, column, both)
        )
    ]


def _ways(reading: Reading, candidates: list[Column]) -> list[Way]:
    """Adding up, or one outbreak a column, is offered only for columns that may be of the same kind."""
    possible = list(filter(reading.may_count, candidates)) or candidates
    ways = [way("", count=column.name) for column in possible[:_MOST_OFFERED]]
    parts = [
        c for c in possible if not mentions(c.name, headers.NOT_CASES | headers.TOTAL | headers.CUMULATIVE)
    ]
    if len(parts) < 2:
        return ways
    travel = [column for column in parts if mentions(column.name, headers.TRAVEL | headers.IMPORTED)]
    if len(parts) == len(possible):
        ways = [way("to choose one", count=next((c for c in parts if c not in travel), parts[0]).name)]
    ways.append(way("to add them up", count=[column.name for column in parts]))
    if reading.roles.get("imports"):
        return ways
    if travel:
        return [*ways, way("if those cases were imported", imports=travel[0].name)]
    return ways + [way("if each is an outbreak", shape="outbreak-columns")] * (parts == reading.numeric())
