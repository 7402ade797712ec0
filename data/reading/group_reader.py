"""`read_groups`, the door for a data set in each group of rows or in each column."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from gwbayes.data.base import Data
from gwbayes.data.checks import Ints, is_sequence
from gwbayes.data.errors import InputError
from gwbayes.data.notes import SourceNote, SourceNoteKind
from gwbayes.data.reading.series.count_columns import named_columns
from gwbayes.data.reading.shapes import interpret, interpret_tree
from gwbayes.data.reading.signatures import reads_groups
from gwbayes.data.reading.stages import begin, finish, load, sourced
from gwbayes.data.tables.numbers import is_number
from gwbayes.data.tables.options import Options, Readable
from gwbayes.data.tables.phrases import option, quoted
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.selection import Condition, as_typed, groups, select
from gwbayes.data.tables.table import Column, names

_NOT_BY_COLUMNS = "count", "types", "streams", "line_list"


class _Group(NamedTuple):
    """How to begin the reading of one group, and a sentence on how to do without it."""

    begin: Callable[[], Reading]
    way_out: str


@reads_groups(Options)
def read_groups(
    source: Readable, by: str | Sequence[str], aligned: bool = False, *, options: Options
) -> dict[str, Data | InputError]:
    """Read a data set for each value of the column `by`, or for each of several columns, parsing the file once.

    In a table of who infected whom, a case's offspring count for its own group, whichever group they are in.

    Parameters
    ----------
    source
        As for `read`, whose options are also the options here and apply to every group.
    by
        The column that names the group of each row. Or several columns that each count one group, as
        ``["wild", "alpha"]`` or ``"cases_*"``.
    aligned
        With a `generation_time`: whether all groups have their generations on the same dates, as they must to share a
        path of m. Each then begins with its first whole generation. By default each is counted from its own first case.
    {options}

    Returns
    -------
    dict
        The data of each group, in the order of the file or of `by`. A group that cannot be read has its error
        instead.

    Raises
    ------
    InputError
        If the file as a whole cannot be read, or lacks a column that is named.
    """
    patterns = [str(name) for name in by] if is_sequence(by) else [str(by)]
    if not patterns:
        raise InputError("by names no column. Give that of the groups, or a column of counts for each group.")
    loaded = load(source, options)
    whole = begin(loaded, options)
    columns = named_columns(whole.case_table, patterns, "by")
    if len(columns) > 1:
        found = _by_columns(whole, columns)
    else:
        header = columns[0].name
        whole.claim("group", *whole.table.called(header))
        as_one_tree = _read_tree(whole, header, loaded.name)
        if as_one_tree is not None:
            return as_one_tree
        found = _by_rows(whole, whole.table.named(header, "by"))

    origin = None
    if aligned and options.generation_time is not None:
        origin = _earliest_generation(found.values())
    return _read_each(found, origin, loaded.name)


def _by_rows(whole: Reading, column: Column) -> dict[str, _Group]:
    """Return a group for each value of `column`."""
    found = {}
    for group, index in groups(column).items():
        without = as_typed([*whole.options.conditions, Condition(column.name, group, keeps=False)])
        way_out = f"To leave this group out, use {option('where', without)}."
        found[group] = _Group(partial(_own_rows, whole, column, group, index), way_out)
    return found


def _own_rows(whole: Reading, column: Column, group: str, index: Ints) -> Reading:
    if not group:
        raise InputError(f"{column.cell(index[0])}. Name the group in every row.")
    reading = whole.copy()
    reading.keep(index)
    sentence = f"These are the {len(index):,} rows where {quoted(column.name)} is {quoted(group)}."
    reading.notes.append(SourceNote(SourceNoteKind.OWN_ROWS, sentence))
    if whole.line_list is not None:
        reading.line_list = select(whole.line_list, [Condition(column.name, group)], [])
    return reading


def _by_columns(whole: Reading, columns: list[Column]) -> dict[str, _Group]:
    """Return a group for each of these columns of counts."""
    meaning = f"Several columns in {option('by')} each hold the counts of one group"
    for name in _NOT_BY_COLUMNS:
        if name in whole.options.given:
            raise InputError(
                f"{meaning}, so {option(name)} does not apply. Leave it out, or name one column."
            )
    if whole.has("imports"):
        raise InputError(
            f"{meaning}, so one column of {option('imports')} cannot be theirs. Give a row to each group and time."
        )
    of_text = [column for column in columns if column.sample and not column.mostly(is_number)]
    if of_text:
        raise InputError(
            f"{meaning}, but there are no counts in {names(of_text)}. To group the rows, name one column, and "
            f"choose among the values of another with {option('where')}."
        )
    whole.claim("groups", *columns)
    way_out = f"To leave this group out, name only the other columns in {option('by')}."
    return {column.name: _Group(partial(_own_column, whole, column), way_out) for column in columns}


def _own_column(whole: Reading, column: Column) -> Reading:
    reading = whole.copy()
    reading.options = whole.options.changed(count=column.name)
    reading.claim("count", column)
    return reading


def _read_tree(whole: Reading, by: str, name: str) -> dict[str, Data | InputError] | None:
    """Read the groups from one tree of infections, if its links cross them."""
    reading = whole.copy()
    results = interpret_tree(reading, by)
    if results is None:
        return None
    for group, data in results.items():
        if isinstance(data, Data):
            results[group] = sourced(data, reading, name)
    return results


def _earliest_generation(found: Iterable[_Group]) -> int | None:
    """Return the time at which the first of the groups begins, if each is read by itself."""
    ticks = []
    for group in found:
        with suppress(InputError):  # The group has its error once it is read.
            reading = group.begin()
            interpret(reading)
            if reading.first_tick is not None:
                ticks.append(reading.first_tick)
    return min(ticks, default=None)


def _read_each(found: Mapping[str, _Group], origin: int | None, name: str) -> dict[str, Data | InputError]:
    results: dict[str, Data | InputError] = {}
    for label, group in found.items():
        try:
            results[label] = finish(replace(group.begin(), origin=origin), name)
        except InputError as error:
            results[label] = InputError(f"{error} {group.way_out}")
    return results
