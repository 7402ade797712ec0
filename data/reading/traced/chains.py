"""The size of each chain, or a frequency table of sizes."""

import re

import numpy as np

from gwbayes.data.chains import MOST_CHAINS, ChainSizes
from gwbayes.data.checks import Ints
from gwbayes.data.errors import InputError
from gwbayes.data.reading.traced.frequencies import frequencies, frequency_column
from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import Flags, Texts
from gwbayes.data.tables.numbers import is_number, parse_open_classes
from gwbayes.data.tables.phrases import Doubt, option, quoted, rows_named
from gwbayes.data.tables.reading_state import SKIP_EMPTY, Reading
from gwbayes.data.tables.selection import refuse_subtotals
from gwbayes.data.tables.table import Column, names


def read_chains(reading: Reading) -> ChainSizes:
    """Read a row for each chain, or for each size with how many chains had it."""
    _keep_chains(reading)
    size = reading.required("size", headers.SIZE)
    sizes, open_ended = _sizes(reading, size)
    chains = frequencies(reading)
    index_cases = _index_cases(reading)
    finished = _finished(reading, open_ended)

    min_size = reading.options.min_size or 1
    size.refuse((sizes < index_cases) & (chains > 0), ", but a size includes the index cases. Add them.")
    size.refuse(
        (sizes < min_size) & (chains > 0), f", which is below {option('min_size', min_size)}. Lower it."
    )
    if not reading.has("count"):
        reading.check_last_is_no_total(size, sizes)
    if chains.sum(dtype=float) > MOST_CHAINS:
        raise InputError(f"The table counts more than {MOST_CHAINS:,} chains. Check {option('count')}.")
    return ChainSizes(
        sizes.repeat(chains),
        index_cases.repeat(chains),
        finished.repeat(chains),
        min_size,
        detection=reading.options.share,
        found=reading.options.found,
    )


def _keep_chains(reading: Reading) -> None:
    """Give the columns their roles, and go on with one row for each chain or size."""
    if reading.options.empty == "zero":
        raise Doubt("A chain cannot have no cases.", SKIP_EMPTY, remedy="Fill the size in")
    reading.column("index_cases", headers.INDEX_CASES)
    reading.column("finished", headers.FINISHED)
    label = _label(reading)
    refuse_subtotals(label)
    size = reading.column("size", headers.CHAIN_SIZE | headers.SIZE) or reading.required(
        "size", headers.ANY_SIZE
    )
    reading.unmerge(frequency_column(reading, size, label))
    if label is not None and not reading.has("count"):
        _one_row_a_chain(reading, label, size)
    _check_no_mark_is_ignored(reading)
    reading.skip_empty([reading.column(role) for role in ("size", "count", "index_cases", "finished")])


def _label(reading: Reading) -> Column | None:
    """Find the column that names the chains: one of outbreaks before one of cases, and the finest of those."""
    if named := reading.column("outbreak"):
        return named
    labels = reading.free_among(headers.OUTBREAK | headers.CASE)
    labels.sort(key=lambda column: (column.key in headers.CASE, -column.distinct))
    return reading.only("outbreak", labels[:1])


def lists_members(reading: Reading, label: Column, size: Column) -> bool:
    """Tell whether each case has a row with the size of its chain, which so stands there once for every member."""
    return label.repeats and bool((label.multiplicity == reading.loosely([size])).all())


def _one_row_a_chain(reading: Reading, label: Column, size: Column) -> None:
    if not lists_members(reading, label, size):
        reading.unmerge(size, beside=label)
        return
    reading.notes.append(f"Each {quoted(label.name)} has a row for each of its cases, and was counted once.")
    _, first_rows = np.unique(label.codes, return_index=True)
    reading.keep(np.sort(first_rows))


def _check_no_mark_is_ignored(reading: Reading) -> None:
    marks = reading.free_among(headers.INFECTIOUS | {"unfinished"})
    if marks and not reading.has("finished"):
        raise InputError(
            f"Column {names(marks)} seems to mark the unfinished chains. Give a column that marks the "
            f"finished ones with {option('finished')}, or rename it if it means something else."
        )


def _sizes(reading: Reading, size: Column) -> tuple[Ints, Flags]:
    """Return the size of each row, and whether it is only the least of an open class such as '5+'."""
    least = size.by_row(parse_open_classes)
    open_ended = ~np.isnan(least)
    size.refuse(
        size.by_row(_are_inexact) & ~open_ended,
        ", which is not one size. Give the exact sizes. For chains of that size or more, write it as '5+', or give "
        f"the least and say that they are not {option('finished')}.",
    )
    exact = np.where(open_ended, least.astype(object), size.texts)
    return reading.counts(Column.of(size.name, exact, size.rows) if open_ended.any() else size), open_ended


def _are_inexact(spellings: Texts) -> Flags:
    """Flag the spellings that hold a number, and something more."""
    return np.array([bool(re.search(r"\d", text)) and not is_number(text) for text in spellings])


def _index_cases(reading: Reading) -> Ints:
    column = reading.column("index_cases")
    if column is None:
        reading.notes.append("Each chain was taken to start from one index case.")
        return np.ones(len(reading.table), dtype=np.int64)
    index_cases = reading.counts(column)
    column.refuse(index_cases < 1, ", but every chain starts from at least one case. Correct it.")
    return index_cases


def _finished(reading: Reading, open_ended: Flags) -> Flags:
    """Flag the chains whose size is final. One of an open class has at least its size, as an unfinished one has."""
    if open_ended.any():
        reading.notes.append(
            f"The chains in {rows_named(reading.table.rows[open_ended])} are known only to reach a size, and were "
            "taken as unfinished at it."
        )
    if column := reading.column("finished"):
        return reading.flags(column) & ~open_ended
    reading.notes.append(f"Every {'other ' if open_ended.any() else ''}chain was taken as finished.")
    return ~open_ended
