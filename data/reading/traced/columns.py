"""Which column names the infector, and which the case. Ids that point at other ids weigh with headers."""

import re
from itertools import permutations

import numpy as np
import pandas as pd

from gwbayes.data.calendar.clock import date_columns
from gwbayes.data.calendar.dates import is_date
from gwbayes.data.reading.series.count_columns import sounds_like_cases
from gwbayes.data.reading.traced.tree import NOBODY, find_generations
from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import Texts, identifier, identifiers
from gwbayes.data.tables.numbers import is_number
from gwbayes.data.tables.phrases import Doubt, quoted, way
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column, are_missing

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


def case_names(column: Column) -> Texts:
    """The case that each row names; "" for none."""
    return column.parse(_names)[column.codes]


def _names(spellings: Texts) -> Texts:
    return np.where(are_missing(spellings), "", identifiers(spellings))


def traced_shape(reading: Reading) -> str | None:
    """Either "infections", or "offspring" for a count beside each infector; None if no column has infectors."""
    table, cases = reading.table, _by_header(reading, "case", headers.INFECTEE | headers.CASE)
    if infectors := table.among(headers.INFECTOR):
        return "offspring" if not cases and _has_a_count_each(reading, infectors[0]) else "infections"
    maybe = _by_header(reading, "infector", headers.MAYBE_INFECTOR)
    return (
        "infections"
        if any(_has_infectors(reading, one, cases) for one in maybe) or _found_by_values(reading)
        else None
    )


def _has_infectors(reading: Reading, column: Column, cases: list[Column]) -> bool:
    """A column called 'source' or 'from' names infectors only if it goes with a column of cases."""
    table = reading.table
    if not _is_weak(column):
        return bool(table.among(headers.INFECTEE)) or any(_points_at(column, case) for case in cases)
    if table.among(headers.OFFSPRING | headers.CHAIN_SIZE):
        return False
    return bool(table.among({"infectee", "secondary_case"})) or any(
        _is_forest(reading, column, case) if column.mostly(is_number) else _points_at(column, case)
        for case in cases
    )


def _is_weak(column: Column) -> bool:
    """'Fonte' or 'index case' is more often a code or a mark than the infector."""
    translated = headers.fold(column.name) != column.key
    return column.key in headers.MAYBE_INFECTOR and (translated or column.key.endswith("case"))


def link_columns(reading: Reading) -> tuple[Column, Column]:
    """The columns of the infector and of the case."""
    infectors = _by_header(reading, "infector", headers.INFECTOR | headers.MAYBE_INFECTOR)
    cases = _by_header(reading, "case", headers.INFECTEE | headers.CASE)
    if not cases and len(reading.free) > 1 + (not reading.roles.get("infector")):
        cases = [
            c for c in _id_columns(reading) if any(_points_at(one, c) for one in infectors if one is not c)
        ]
    if len(infectors) > 1:
        infectors = [one for one in infectors if not _is_weak(one)] or infectors
        pointing = [one for one in infectors if any(_points_at(one, case) for case in cases)]
        infectors = pointing or [one for one in infectors if one.key in headers.INFECTOR] or infectors
    infector = reading.only("infector", infectors) or reading.required("infector", headers.INFECTOR)
    if len(cases) > 1:
        pointed = [case for case in cases if _points_at(infector, case)]
        infectees = [
            c for c in cases if c.key in headers.INFECTEE and (c in pointed or not (pointed and c.repeats))
        ]
        cases = infectees or pointed or cases
    if not cases and len(others := _id_columns(reading)) == 1:
        cases = others
    return infector, reading.only("case", cases) or reading.required("case", headers.CASE)


def _by_header(reading: Reading, role: str, keys: frozenset[str]) -> list[Column]:
    named = reading.column(role)
    return [named] if named else [c for c in reading.free if c.key in keys and not c.mostly(is_date)]


def _id_columns(reading: Reading) -> list[Column]:
    dated = date_columns(reading)
    return [
        column
        for column in reading.free
        if column.key not in _NO_IDS
        and column not in dated
        and column.sample
        and not reading.is_index(column)
        if not headers.mentions(column.name, _MEASURES)
    ]


def _has_a_count_each(reading: Reading, infector: Column) -> bool:
    counts = [c for c in reading.numeric() if c.key in headers.OFFSPRING or sounds_like_cases(c)]
    if infector.repeats or len(counts) != 1 or (infector.mostly(is_number) and not counts[0].repeats):
        return False
    reading.claim("case", infector)
    reading.claim("offspring", *counts)
    return True


def _points_at(infector: Column, case: Column) -> bool:
    """Whether some infector is a case. Codes such as 1 and 2 may be ids too, but leave nobody to start from."""
    infectors, cases = case_names(infector), case_names(case)
    known = pd.Index(infectors).isin(cases) & (infectors != "")
    return bool(known.any()) and not (known.all() and infector.mostly(is_number) and infector.distinct < 4)


def _found_by_values(reading: Reading) -> bool:
    """Look for ids that point at other ids, under headers that are not known. A doubt is refused."""
    named = reading.column("case")
    columns = _id_columns(reading) + ([named] if named else [])
    if len(columns) < 2 or any(c.key in headers.OFFSPRING | headers.CHAIN_SIZE for c in reading.free):
        return False
    if any(sounds_like_cases(column) and column.repeats for column in reading.numeric()):
        return False
    pairs = [
        (infector, case)
        for infector, case in permutations(columns, 2)
        if named in (None, case) and infector.key not in headers.CASE and _is_forest(reading, infector, case)
    ]
    pairs = [pair for pair in pairs if pair[1].key in headers.INFECTEE | headers.CASE] or pairs
    if not pairs or (reading.table.has_header and _header_is_a_pair(*pairs[0])):
        return False
    infector, case = pairs[0]
    dated, numeric = bool(date_columns(reading)), infector.mostly(is_number)
    said = case.key == "infectee" or any(_OF_INFECTION.search(headers.fold(one.name)) for one in pairs[0])
    said = said or (headers.fold(infector.name) in headers.FROM and headers.fold(case.name) in headers.TO)
    if numeric and not (
        said or infector.missing.any() or (len(columns) == 2 and case.key not in headers.CASE)
    ):
        return False
    if len(pairs) == 1 and (said or not (dated or numeric)):
        reading.claim("infector", infector)
        reading.claim("case", case)
        return True
    ways = [
        way(f"if {quoted(a.name)} infected {quoted(b.name)}", infector=a.name, case=b.name)
        for a, b in pairs[:3]
    ]
    if dated:
        ways.append(way("to count the rows by their dates", shape="line-list"))
    elif numeric:
        ways.append(way("if they are counts", count=infector.name, shape="counts"))
    raise Doubt(
        f"The values in {quoted(infector.name)} are ids from {quoted(case.name)}, as infectors are.", *ways
    )


def _is_forest(reading: Reading, infector: Column, case: Column) -> bool:
    """Whether the links would be a plausible tree. Numbers overlap by chance, so theirs must be faultless."""
    numeric, rows = infector.mostly(is_number), len(case.codes)
    if rows < 3 or numeric != case.mostly(is_number) or case.distinct < (1 if numeric else 0.8) * rows:
        return False
    ids = case.parse(_id_set)
    if not any(identifier(text) in ids for text in infector.sample):
        return False
    infectors, cases = case_names(infector), pd.Series(np.arange(rows), case_names(case))
    cases = cases[~cases.index.duplicated() & (cases.index != "")]
    parents = cases.reindex(infectors).fillna(NOBODY).to_numpy(dtype=np.int64)
    given, linked = np.count_nonzero(infectors != ""), np.count_nonzero(parents != NOBODY)
    in_cycles = sum(map(len, find_generations(parents)[1]))
    if not numeric:
        return bool(in_cycles <= 0.2 * linked and linked >= 0.2 * given)
    if in_cycles or linked < 2 or (infectors == "0").any():
        return False
    spread = np.ptp(parents[parents != NOBODY]) >= rows / 5
    return bool(spread and (linked == given if given < rows else linked >= 0.3 * rows and infector.repeats))


def _id_set(spellings: Texts) -> set[str]:
    return set(identifiers(spellings).tolist())


def _header_is_a_pair(infector: Column, case: Column) -> bool:
    """A file of names that has no header loses its first row to one."""
    ids = infector.parse(_id_set) | case.parse(_id_set)
    shapes = {re.sub(r"\d+", "0", text) for text in case.sample}
    return infector.name in ids or case.name in ids or re.sub(r"\d+", "0", case.name) in shapes
