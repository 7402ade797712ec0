"""Which columns hold the counts, and what they count."""

from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from gwbayes.data import headers
from gwbayes.data.checks import Ints
from gwbayes.data.errors import InputError
from gwbayes.data.headers import mentions
from gwbayes.data.reading.files.table import Column, Table, names
from gwbayes.data.reading.meaning.progress import Reading
from gwbayes.data.reading.phrases import option, quoted


def named_counts(table: Table, patterns: tuple[str, ...]) -> list[Column]:
    """The columns that the option `count` names: headers, lists with commas, or patterns with a star."""
    found: list[Column] = []
    for pattern in patterns:
        whole = any(column.name == pattern for column in table.columns)
        for name in [pattern] if whole else map(str.strip, pattern.split(",")):
            starred = "*" in name and not whole
            matches = [
                c for c in table.columns if starred and fnmatchcase(c.name.casefold(), name.casefold())
            ]
            found += matches or [table.named(name, "count")]
    return list(dict.fromkeys(found))


def sounds_like_cases(column: Column) -> bool:
    """Whether the header of `column` speaks of a number of cases."""
    plain = column.key in headers.COUNT | headers.SIZE | headers.NEW | headers.CUMULATIVE | headers.LOCAL
    return plain or (mentions(column.name, headers.CASES) and not mentions(column.name, headers.NOT_CASES))


def find_counts(reading: Reading) -> list[Column]:
    """The columns whose sum is the count."""
    if not reading.roles.get("count"):
        reading.claim("count", *_inferred(reading))
    return [reading.table.named(name, "count") for name in reading.roles["count"]]


def _inferred(reading: Reading) -> list[Column]:
    numeric = reading.numeric()
    likely = [c for c in reading.free if sounds_like_cases(c) and (c in numeric or c.key in headers.CASES)]
    candidates = likely or numeric
    if imports := reading.column("imports"):
        routes = [column for column in reading.free if _is_other_route(column, imports)]
        if routes and all(column in routes for column in candidates):
            return routes
    if len(candidates) == 1 and (likely or not mentions(candidates[0].name, headers.NOT_CASES | {"case"})):
        return candidates
    if len(candidates) > 1:
        raise InputError(
            f"The counts could be in any of {names(candidates)}. Choose one with "
            f"{option('count', candidates[0].name)}, or add several up with "
            f"{option('count', [column.name for column in candidates[:6]])}. If each is an outbreak, "
            f"use {option('shape', 'outbreak-columns')}."
        )
    raise InputError(
        f"No column plainly holds numbers of cases; the columns are {names(reading.table.columns)}. Name it "
        f"with {option('count')}, or give {option('shape')}, {option('separator')} or {option('header_row')}."
    )


def _is_other_route(column: Column, imports: Column) -> bool:
    """Whether two headers are parts of one whole, as cases_household and cases_travel are."""
    ours, theirs = column.key.split("_"), imports.key.split("_")
    not_a_part = headers.TOTAL | headers.CUMULATIVE | headers.NEW | headers.NOT_CASES | {"confirmed"}
    return len(ours) == len(theirs) > 1 and ours[0] == theirs[0] and not_a_part.isdisjoint(ours[1:])


def includes_imports(reading: Reading, counts: list[Column], imports: Column) -> bool:
    """Whether the imported cases are already among the counts."""
    included = reading.options.imports_included
    if imports.name in reading.roles["count"]:
        if included is False:
            raise InputError(
                f"{quoted(imports.name)} is one of the counts. Drop {option('imports_included')}."
            )
        included = True
    elif included is None:
        if all(mentions(c.name, headers.LOCAL) or _is_other_route(c, imports) for c in counts):
            included = False
        elif len(counts) == 1 and mentions(counts[0].name, headers.TOTAL):
            included = True
        elif (reading.loosely([imports]) > reading.loosely(counts)).any():
            included = False
        else:
            raise InputError(
                f"The counts in {names(counts)} may or may not include those in {quoted(imports.name)}. "
                f"Use {option('imports_included', True)} or {option('imports_included', False)}."
            )
    how = "are part of the counts" if included else "were added to the counts"
    reading.notes.append(
        f"The imported cases in {quoted(imports.name)} {how}: parents, but nobody's children."
    )
    return included


def is_cumulative(reading: Reading, counts: list[Column], ticks: Ints | None) -> bool:
    """Whether the counts are running totals. `ticks` are given if the rows are days, weeks or the like."""
    if reading.options.cumulative is not None:
        return reading.options.cumulative
    choice = f"{option('cumulative', True)} or {option('cumulative', False)}"
    declared = [mentions(column.name, headers.CUMULATIVE) for column in counts]
    if any(declared) and not all(declared):
        raise InputError(f"Only some of {names(counts)} seem to be running totals. Use {choice}.")
    if any(declared) or ticks is None or all(mentions(column.name, headers.NEW) for column in counts):
        return any(declared)

    changes = np.diff(pd.Series(reading.loosely(counts), ticks).dropna().groupby(level=0).sum())
    rises, falls = (changes > 0).sum(), (changes < 0).sum()
    enough = 2 if any(mentions(column.name, headers.TOTAL) for column in counts) else 12
    if rises >= enough and falls <= rises / 20:
        raise InputError(
            f"The counts in {names(counts)} {'hardly ever' if falls else 'never'} fall from row "
            f"{reading.table.rows[ticks.argmin()]} on, so they may be running totals. Use {choice}."
        )
    if rises >= 3 and not falls:
        reading.notes.append(
            "The counts never fall, and were taken as new cases. "
            f"If they are running totals, use {option('cumulative', True)}."
        )
    return False
