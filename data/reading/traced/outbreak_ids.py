"""Ids that start again in each outbreak."""

import numpy as np
import pandas as pd

from gwbayes.data.calendar.dates import is_date
from gwbayes.data.notes import caution
from gwbayes.data.reading.traced.columns import case_names
from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import Texts
from gwbayes.data.tables.phrases import Doubt, listed, option, quoted, way
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.selection import group_codes
from gwbayes.data.tables.table import Column, tell_apart


def id_scope(reading: Reading, infector: Column, case: Column) -> Column | None:
    """Find the column of the outbreaks within which an id holds. Return None if it holds in the whole file."""
    restart = reading.options.ids_restart
    if restart is False:
        return None
    headed = reading.columns("outbreak")
    if not headed:
        headed = [column for column in reading.free_among(headers.OUTBREAK) if column.varies]
    if restart:
        outbreaks = reading.only("outbreak", headed) or reading.required("outbreak", headers.OUTBREAK)
        return _claimed(reading, outbreaks)
    headed.sort(key=lambda column: (not tell_apart([column, case]), column.distinct))
    for column in headed:
        if _restarts(reading, column, infector, case):
            return _claimed(reading, column)
    if not headed and case.repeats and reading.options.several_infectors is None:
        _check_other_columns(reading, case)
    return None


def scoped(names: Texts, outbreaks: Column | None) -> Texts:
    """Add to each of `names` the outbreak of its row."""
    if outbreaks is None:
        return names
    codes = group_codes(outbreaks)
    _, first_rows = np.unique(codes, return_index=True)
    suffixes = [f" of {label.removesuffix('.0').upper()}" for label in outbreaks.texts[first_rows]]
    return np.where(names == "", names, names + np.array(suffixes, dtype=object)[codes])


def _claimed(reading: Reading, column: Column) -> Column:
    column.refuse(column.missing, ". Name the outbreak in every row.")
    reading.claim("outbreak", column)
    reading.notes.append(f"The ids were taken to start again in each {quoted(column.name)}.")
    return column


def _spread(outbreaks: Column, *columns: Column) -> pd.Series:
    """Count the outbreaks in which each id of `columns` is found."""
    ids = np.concatenate([case_names(column) for column in columns])
    found = pd.DataFrame({"id": ids, "outbreak": np.tile(group_codes(outbreaks), len(columns))})
    return found[ids != ""].drop_duplicates()["id"].value_counts(sort=False)


def _restarts(reading: Reading, outbreaks: Column, infector: Column, case: Column) -> bool:
    """Tell whether the ids start again in each of `outbreaks`. A doubt is refused, or gets a caution."""
    listed_twice = case.repeats and (_spread(outbreaks, case) > 1).any()
    if not listed_twice and reading.line_list is not None:
        roster = reading.line_list.among(headers.CASE)
        return bool(roster) and roster[0].repeats
    if not listed_twice and (infector.missing.any() or outbreaks.missing.any()):
        return False
    spread = _spread(outbreaks, infector, case)
    shared = spread[spread > 1]
    if shared.empty:
        return False
    if reading.options.outbreak or (listed_twice and shared.sum() >= 0.4 * spread.sum()):
        return True

    fault = f"Ids such as {listed(shared.index, most=3)} are found in more than one {quoted(outbreaks.name)}"
    roots = shared[~shared.index.isin(case_names(case))]
    common_root = bool((roots > outbreaks.distinct / 2).any())
    too_few_to_tell = case.size <= 2 * outbreaks.distinct
    if (listed_twice and reading.options.several_infectors is None) or (common_root and too_few_to_tell):
        raise _doubt(fault, outbreaks)
    if listed_twice or common_root:
        remedy = f"If ids start again, use {option('outbreak', outbreaks.name)}."
        reading.notes.append(caution(f"{fault}, and each was taken as one case. {remedy}"))
    return False


def _check_other_columns(reading: Reading, case: Column) -> None:
    """Stop if many cases are listed again, each time at another site or the like: they may be other cases."""
    named = np.count_nonzero(~case.missing)
    if named - case.distinct < max(0.2 * named, 1):
        return
    for column in sorted(reading.free, key=lambda column: column.distinct):
        if column.repeats and not column.mostly(is_date) and tell_apart([column, case]):
            raise _doubt(
                f"The ids in {quoted(case.name)} repeat, but never within one {quoted(column.name)}", column
            )


def _doubt(fault: str, outbreaks: Column) -> Doubt:
    return Doubt(
        f"{fault}.",
        way("if the ids start again in each", outbreak=outbreaks.name),
        way("if an id is always the same case", ids_restart=False),
    )
