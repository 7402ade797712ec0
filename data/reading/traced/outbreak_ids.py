"""Ids that start again in each outbreak."""

import numpy as np
import pandas as pd

from gwbayes.data.calendar.dates import is_date
from gwbayes.data.reading.traced.columns import case_names
from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import Texts
from gwbayes.data.tables.phrases import Doubt, caution, listed, option, quoted, way
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.selection import group_codes
from gwbayes.data.tables.table import Column, tell_apart


def id_scope(reading: Reading, infector: Column, case: Column) -> Column | None:
    """The column of the outbreaks within which an id holds; None if an id means one case in the whole file."""
    restart, named = reading.options.ids_restart, reading.column("outbreak")
    if restart is False:
        return None
    headed = [named] if named else [c for c in reading.free if c.key in headers.OUTBREAK and c.varies]
    if restart:
        return _claimed(
            reading, reading.only("outbreak", headed) or reading.required("outbreak", headers.OUTBREAK)
        )
    for column in sorted(headed, key=lambda one: (not tell_apart([one, case]), one.distinct)):
        if _restarts(reading, column, infector, case):
            return _claimed(reading, column)
    if not headed and case.repeats and reading.options.several_infectors is None:
        _check_other_columns(reading, case)
    return None


def scoped(names: Texts, outbreaks: Column | None) -> Texts:
    """Each of `names` with the outbreak of its row."""
    if outbreaks is None:
        return names
    codes = group_codes(outbreaks)
    labels = outbreaks.texts[np.unique(codes, return_index=True)[1]]
    suffixes = np.array([f" of {label.removesuffix('.0').upper()}" for label in labels], dtype=object)
    return np.where(names == "", names, names + suffixes[codes])


def _claimed(reading: Reading, column: Column) -> Column:
    column.refuse(column.missing, ". Name the outbreak in every row.")
    reading.claim("outbreak", column)
    reading.notes.append(f"The ids were taken to start again in each {quoted(column.name)}.")
    return column


def _spread(outbreaks: Column, *columns: Column) -> pd.Series:
    """In how many outbreaks each id of `columns` is found."""
    ids = np.concatenate([case_names(column) for column in columns])
    found = pd.DataFrame({"id": ids, "outbreak": np.tile(group_codes(outbreaks), len(columns))})
    return found[ids != ""].drop_duplicates()["id"].value_counts(sort=False)


def _restarts(reading: Reading, outbreaks: Column, infector: Column, case: Column) -> bool:
    listed_twice = case.repeats and (_spread(outbreaks, case) > 1).any()
    if not listed_twice and (
        infector.missing.any() or outbreaks.missing.any() or reading.line_list is not None
    ):
        roster = reading.line_list.among(headers.CASE) if reading.line_list is not None else []
        return bool(roster) and roster[0].repeats
    spread = _spread(outbreaks, infector, case)
    shared = spread[spread > 1]
    if shared.empty:
        return False
    if reading.options.outbreak or (listed_twice and shared.sum() >= 0.4 * spread.sum()):
        return True
    fault = f"Ids such as {listed(shared.index, most=3)} are found in more than one {quoted(outbreaks.name)}"
    roots = shared[~shared.index.isin(case_names(case))]
    one_root = bool((roots > outbreaks.distinct / 2).any())
    if listed_twice and reading.options.several_infectors is None:
        raise _doubt(fault, outbreaks)
    if one_root and len(case.codes) <= 2 * outbreaks.distinct:  # Too few cases for their ids to show it.
        raise _doubt(fault, outbreaks)
    if not (listed_twice or one_root):
        return False
    reading.notes.append(
        caution(
            f"{fault}, and each was taken as one case. If ids start again, use {option('outbreak', outbreaks.name)}."
        )
    )
    return False


def _check_other_columns(reading: Reading, case: Column) -> None:
    """Many cases that are listed again, each time at another site or the like, may be other cases."""
    named = np.count_nonzero(~case.missing)
    if named - case.distinct < max(0.2 * named, 1):
        return
    for column in sorted(reading.free, key=lambda one: one.distinct):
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
