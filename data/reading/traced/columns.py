"""Which column names the infector, and which the case. Ids that point at other ids weigh with headers."""

import re
from itertools import permutations
from typing import NamedTuple

import numpy as np
import pandas as pd

from gwbayes.data.calendar.clock import date_columns
from gwbayes.data.calendar.dates import is_date
from gwbayes.data.checks import Ints
from gwbayes.data.reading.series.count_columns import sounds_like_cases
from gwbayes.data.reading.traced.tree import NOBODY, descent
from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import Texts, are_missing, identifier, identifiers
from gwbayes.data.tables.numbers import is_number
from gwbayes.data.tables.phrases import Doubt, quoted, way
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column

_OF_INFECTION = re.compile(
    r"infe[ct]|infiz|contag|contam|besmet|steck|tra(ns|s)m|source|parent|primar|second|index"
)
_NO_IDS = (
    headers.TIME
    | headers.OUTBREAK
    | headers.REMARK
    | headers.ANY_SIZE
    | headers.CHAIN_SIZE
    | headers.IMPORTED
)
_MEASURES = (headers.NOT_CASES | headers.TIME | headers.COUNT) - {"id", "code", "cases", "infected", "number"}
_OF_CASE = headers.INFECTEE | headers.CASE
_TALLIES = headers.OFFSPRING | headers.CHAIN_SIZE


class LinkColumns(NamedTuple):
    """The column that names the infector, and the one that names the case."""

    infector: Column
    case: Column


def case_names(column: Column) -> Texts:
    """Return the case that each row names, with "" for none."""
    return column.by_row(_names)


def _names(spellings: Texts) -> Texts:
    return np.where(are_missing(spellings), "", identifiers(spellings))


def traced_shape(reading: Reading) -> str | None:
    """Return "infections"; "offspring" for a count beside each infector; or None if no column has infectors."""
    cases = _by_header(reading, "case", _OF_CASE)
    if infectors := reading.table.among(headers.INFECTOR):
        if not cases and _has_a_count_each(reading, infectors[0]):
            return "offspring"
        return "infections"
    maybe = _by_header(reading, "infector", headers.MAYBE_INFECTOR)
    if any(_has_infectors(reading, column, cases) for column in maybe) or _found_by_values(reading):
        return "infections"
    return None


def link_columns(reading: Reading) -> LinkColumns:
    """Find the columns of the infector and of the case."""
    infectors = _by_header(reading, "infector", headers.INFECTOR | headers.MAYBE_INFECTOR)
    cases = _by_header(reading, "case", _OF_CASE)
    unexplained = len(reading.free) if reading.has("infector") else len(reading.free) - 1
    if not cases and unexplained > 1:
        cases = [
            column
            for column in _id_columns(reading)
            if any(_points_at(infector, column) for infector in infectors if infector is not column)
        ]
    if len(infectors) > 1:
        infectors = _likeliest_infectors(infectors, cases)
    infector = reading.only("infector", infectors) or reading.required("infector", headers.INFECTOR)
    if len(cases) > 1:
        cases = _likeliest_cases(infector, cases)
    if not cases and len(_id_columns(reading)) == 1:
        cases = _id_columns(reading)
    case = reading.only("case", cases) or reading.required("case", headers.CASE)
    return LinkColumns(infector, case)


def _likeliest_infectors(infectors: list[Column], cases: list[Column]) -> list[Column]:
    infectors = [column for column in infectors if not _is_weak(column)] or infectors
    pointing = [column for column in infectors if any(_points_at(column, case) for case in cases)]
    plainly_headed = [column for column in infectors if column.key in headers.INFECTOR]
    return pointing or plainly_headed or infectors


def _likeliest_cases(infector: Column, cases: list[Column]) -> list[Column]:
    pointed_at = [column for column in cases if _points_at(infector, column)]
    infectees = [column for column in cases if column.key in headers.INFECTEE]
    if pointed_at:
        infectees = [column for column in infectees if column in pointed_at or not column.repeats]
    return infectees or pointed_at or cases


def _by_header(reading: Reading, role: str, keys: frozenset[str]) -> list[Column]:
    if named := reading.column(role):
        return [named]
    return [column for column in reading.free_among(keys) if not column.mostly(is_date)]


def _id_columns(reading: Reading) -> list[Column]:
    """Return the free columns that could hold the names of cases."""
    dated = date_columns(reading)
    found = []
    for column in reading.free:
        headed_otherwise = column.key in _NO_IDS or column.mentions(_MEASURES)
        if column.sample and not (headed_otherwise or column in dated or reading.is_index(column)):
            found.append(column)
    return found


def _has_infectors(reading: Reading, column: Column, cases: list[Column]) -> bool:
    """Tell whether a column called 'source' or 'from' names infectors, as it does only beside a column of cases."""
    table = reading.table
    if not _is_weak(column):
        return bool(table.among(headers.INFECTEE)) or any(_points_at(column, case) for case in cases)
    if table.among(_TALLIES):
        return False
    if table.among({"infectee", "secondary_case"}):
        return True
    fits = _is_forest if column.mostly(is_number) else _points_at
    return any(fits(column, case) for case in cases)


def _is_weak(column: Column) -> bool:
    """Tell whether a header is like 'fonte' or 'index case', which is more often a code or a mark than the infector."""
    translated = headers.fold(column.name) != column.key
    return column.key in headers.MAYBE_INFECTOR and (translated or column.key.endswith("case"))


def _has_a_count_each(reading: Reading, infector: Column) -> bool:
    """Tell whether each infector has one row with its offspring. If so, the two columns are given their roles."""
    counts = [
        column for column in reading.numeric() if column.key in headers.OFFSPRING or sounds_like_cases(column)
    ]
    if infector.repeats or len(counts) != 1:
        return False
    if infector.mostly(is_number) and not counts[0].repeats:
        return False
    reading.claim("case", infector)
    reading.claim("offspring", *counts)
    return True


def _points_at(infector: Column, case: Column) -> bool:
    """Tell whether some infector is a case. Codes such as 1 and 2 may be ids too, but leave nobody to start from."""
    linked = _infector_rows(infector, case) != NOBODY
    like_codes = linked.all() and infector.mostly(is_number) and infector.distinct < 4
    return bool(linked.any()) and not like_codes


def _infector_rows(infector: Column, case: Column) -> Ints:
    """Return for each row the position of the first row whose case is its infector, or `NOBODY`."""
    positions = pd.Series(np.arange(case.size), case_names(case))
    positions = positions[~positions.index.duplicated() & (positions.index != "")]
    return positions.reindex(case_names(infector)).fillna(NOBODY).to_numpy(dtype=np.int64)


def _found_by_values(reading: Reading) -> bool:
    """Look for ids that point at other ids, under headers that are not known. A doubt is refused."""
    named = reading.column("case")
    columns = _id_columns(reading) + reading.columns("case")
    has_counts = any(sounds_like_cases(column) and column.repeats for column in reading.numeric())
    if len(columns) < 2 or has_counts or reading.free_among(_TALLIES):
        return False
    pairs = [
        LinkColumns(infector, case)
        for infector, case in permutations(columns, 2)
        if named in (None, case) and infector.key not in headers.CASE and _is_forest(infector, case)
    ]
    pairs = [pair for pair in pairs if pair.case.key in _OF_CASE] or pairs
    if not pairs or (reading.table.has_header and _header_is_a_pair(*pairs[0])):
        return False

    infector, case = pairs[0]
    dated = bool(date_columns(reading))
    numeric = infector.mostly(is_number)
    said = _headers_speak_of_links(infector, case)
    bare_pairs = len(columns) == 2 and case.key not in headers.CASE
    if numeric and not (said or infector.missing.any() or bare_pairs):
        return False
    if len(pairs) == 1 and (said or not (dated or numeric)):
        reading.claim("infector", infector)
        reading.claim("case", case)
        return True
    raise _links_doubt(pairs, dated)


def _headers_speak_of_links(infector: Column, case: Column) -> bool:
    source = headers.fold(infector.name)
    target = headers.fold(case.name)
    if case.key == "infectee" or _OF_INFECTION.search(source) or _OF_INFECTION.search(target):
        return True
    return source in headers.FROM and target in headers.TO


def _links_doubt(pairs: list[LinkColumns], dated: bool) -> Doubt:
    ways = [
        way(
            f"if {quoted(infector.name)} infected {quoted(case.name)}", infector=infector.name, case=case.name
        )
        for infector, case in pairs[:3]
    ]
    infector, case = pairs[0]
    if dated:
        ways.append(way("to count the rows by their dates", shape="line-list"))
    elif infector.mostly(is_number):
        ways.append(way("if they are counts", count=infector.name, shape="counts"))
    return Doubt(
        f"The values in {quoted(infector.name)} are ids from {quoted(case.name)}, as infectors are.", *ways
    )


def _shares_ids(infector: Column, case: Column) -> bool:
    """Tell at little cost whether one of the first values of `infector` is in `case`."""
    ids = case.parse(_id_set)
    return any(identifier(text) in ids for text in infector.sample)


def _is_forest(infector: Column, case: Column) -> bool:
    """Tell whether the links would be a plausible tree. Numbers overlap by chance, so theirs must be faultless."""
    numeric = infector.mostly(is_number)
    rows = case.size
    fewest_distinct = rows if numeric else 0.8 * rows
    if rows < 3 or numeric != case.mostly(is_number) or case.distinct < fewest_distinct:
        return False
    if not _shares_ids(infector, case):
        return False
    parents = _infector_rows(infector, case)
    given = np.count_nonzero(~infector.missing)
    linked = np.count_nonzero(parents != NOBODY)
    in_cycles = sum(map(len, descent(parents).cycles))
    if not numeric:
        return bool(in_cycles <= 0.2 * linked and linked >= 0.2 * given)
    if in_cycles or linked < 2 or (case_names(infector) == "0").any():
        return False
    if np.ptp(parents[parents != NOBODY]) < rows / 5:
        return False
    if given < rows:
        return bool(linked == given)
    return bool(linked >= 0.3 * rows and infector.repeats)


def _id_set(spellings: Texts) -> set[str]:
    return set(identifiers(spellings).tolist())


def _header_is_a_pair(infector: Column, case: Column) -> bool:
    """Tell whether the header is the first pair of a file of names that has none."""
    ids = infector.parse(_id_set) | case.parse(_id_set)
    patterns = {re.sub(r"\d+", "0", text) for text in case.sample}
    return infector.name in ids or case.name in ids or re.sub(r"\d+", "0", case.name) in patterns


def likely_infectors(reading: Reading, ticks: Ints) -> Column | None:
    """Find a column of infectors in what is being read as a line list, whose rows have these `ticks`."""
    if headed := reading.table.among(headers.INFECTOR):
        return headed[0]
    if reading.table.among(headers.INFECTEE) and (maybe := reading.free_among(headers.MAYBE_INFECTOR)):
        return maybe[0]
    columns = _id_columns(reading)
    cases = [column for column in reading.columns("case") + columns if column.distinct >= 0.8 * column.size]
    for case in cases:
        for column in columns:
            if column is not case and _shares_ids(column, case) and _names_earlier_cases(column, case, ticks):
                return column
    return None


def _names_earlier_cases(column: Column, case: Column, ticks: Ints) -> bool:
    """Tell whether `column` names other cases. Numbers overlap by chance, so they must also point back in time."""
    parents = _infector_rows(column, case)
    linked = parents != NOBODY
    to_others = linked & (parents != np.arange(case.size))
    if to_others.sum() <= linked.sum() / 2:
        return False
    if not column.mostly(is_number):
        return True
    sources = parents[to_others]
    backwards = ticks[sources] <= ticks[to_others]
    # Small codes, as for a ward, point back to the first few cases alone.
    spread = np.ptp(ticks[sources]) >= np.ptp(ticks) / 4
    return bool(len(np.unique(sources)) >= 3 and backwards.mean() >= 0.9 and spread)
