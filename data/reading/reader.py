"""The doors: `read` for one data set, and `read_groups` for one in each group of rows or each column."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from gwbayes.data.base import Data, Source
from gwbayes.data.checks import Ints, is_sequence
from gwbayes.data.errors import InputError
from gwbayes.data.importation import UNKNOWN, Importation
from gwbayes.data.notes import SourceNote, SourceNoteKind
from gwbayes.data.reading.files.encoding import with_guess
from gwbayes.data.reading.files.sources import load_table, name_of
from gwbayes.data.reading.hints import MOST_ROWS, tried
from gwbayes.data.reading.series.count_columns import named_columns
from gwbayes.data.reading.shapes import interpret, interpret_tree
from gwbayes.data.reading.signatures import reads, reads_groups
from gwbayes.data.reading.traits import claim_traits
from gwbayes.data.tables.numbers import is_number
from gwbayes.data.tables.options import OPTIONS, Options, Readable
from gwbayes.data.tables.phrases import Doubt, option, placed, quoted, within
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.selection import Condition, as_typed, groups, select
from gwbayes.data.tables.table import Column, Table, names

_ONE_COLUMN = [name for name, one in OPTIONS.items() if one.metavar == "COLUMN" and not one.repeats]
_IN_LINE_LIST = "In the line list: "
_MAY_BE_IN_LINE_LIST = "infectious", "date", "imports"
_NOT_BY_COLUMNS = "count", "types", "streams", "line_list"
_DISTINCT_ROLES = [
    ("case", "infector"),
    ("date", "count"),
    ("date", "reported"),
    ("offspring", "count"),
    ("size", "count"),
]


class _Loaded(NamedTuple):
    """What to call a source, its table, any line list that is joined to it, and the notes on both.

    `streams` are the names of those that are read from sources of their own.
    """

    name: str
    table: Table
    line_list: Table | None
    notes: list[str]
    streams: tuple[str, ...] = ()


class _Group(NamedTuple):
    """How to begin the reading of one group, and a sentence on how to do without it."""

    begin: Callable[[], Reading]
    way_out: str


@reads(Options)
def read(source: Readable, *, options: Options) -> Data:
    """Read outbreak data from a CSV, TSV, plain text or Excel file, or from a DataFrame.

    The shape of the table and the meaning of its columns are inferred where they are plain. Where they are
    not, or where the data have a fault, the error gives the row and the option that settles it. Columns are
    named by their headers in any letter case, or as "1", "2", ... in a file that has no header.

    Parameters
    ----------
    source
        A path, "-" for standard input, an open file, or a DataFrame. A file may be compressed, and may hold
        up to 200 MB.
    {options}

    Returns
    -------
    GenerationTotals, OffspringCounts, ChainSizes or Incidence
        With a generation interval it is an `Incidence`, or for who infected whom `DatedCases`. With `types` it is
        `TypedCases` or `TypedTotals`.
        Its ``source.notes`` say what was left out, assumed or repaired, and its ``cautions`` are those of
        them that may make the answer wrong.

    Raises
    ------
    InputError
        If the table is faulty or ambiguous, or an option does not apply to it.

    See Also
    --------
    read_groups : One data set for each value of a column.

    Examples
    --------
    >>> import io
    >>> read(io.StringIO("generation,cases\\n0,1\\n1,2\\n2,5"))
    GenerationTotals([1, 2, 5])
    """
    return read_among_streams(source, options)


def read_among_streams(
    source: Readable, options: Options, streams: tuple[str, ...] = (), own: str | None = None
) -> Data:
    """Read one source of a fit whose `streams` have sources of their own.

    If it is that of the stream called `own`, a column of numbers under that name is its counts by default.
    """
    loaded = _load(source, options)._replace(streams=streams)
    if own is not None and options.count is None and options.shape in (None, "counts"):
        namesakes = [column.name for column in loaded.table.called(own) if column.mostly(is_number)]
        options = options.changed(count=namesakes)
    try:
        return _read_or_advise(loaded, options)
    except InputError as error:
        raise with_guess(error, loaded.table.guessed_encoding) from None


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
    loaded = _load(source, options)
    whole = _begin(loaded, options)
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
            results[label] = _finish(replace(group.begin(), origin=origin), name)
        except InputError as error:
            results[label] = InputError(f"{error} {group.way_out}")
    return results


def _read_or_advise(loaded: _Loaded, options: Options) -> Data:
    """Read the table. If it is in doubt and not too long, offer only the options that were tried and work."""

    def attempt(further: Mapping[str, object]) -> Data:
        return _finish(_begin(loaded, options.changed(**further)), loaded.name)

    reading = _begin(loaded, options)
    rows = len(reading.table)
    try:
        return _finish(reading, loaded.name)
    except Doubt as doubt:
        if max(rows, doubt.periods) > MOST_ROWS:
            raise InputError(str(doubt)) from None
        raise tried(doubt, attempt) from None


def _read_tree(whole: Reading, by: str, name: str) -> dict[str, Data | InputError] | None:
    """Read the groups from one tree of infections, if its links cross them."""
    reading = whole.copy()
    results = interpret_tree(reading, by)
    if results is None:
        return None
    for group, data in results.items():
        if isinstance(data, Data):
            results[group] = _sourced(data, reading, name)
    return results


def _own_column(whole: Reading, column: Column) -> Reading:
    reading = whole.copy()
    reading.options = whole.options.changed(count=column.name)
    reading.claim("count", column)
    return reading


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


def _load(source: Readable, options: Options) -> _Loaded:
    notes: list[str] = []
    table = load_table(source, options, notes)
    if options.line_list is None:
        return _Loaded(name_of(source), table, None, notes)
    # The options that describe the layout of the first file say nothing of this one.
    plain = replace(options, encoding=None, separator=None, sheet=None, header_row=None, skip_footer=None)
    its_notes: list[str] = []
    try:
        line_list = load_table(options.line_list, plain, its_notes)
        line_list = select(line_list, options.conditions, its_notes)
    except InputError as error:
        raise within(_IN_LINE_LIST, error) from None
    notes += [placed(_IN_LINE_LIST, note) for note in its_notes]
    return _Loaded(name_of(source), table, line_list, notes)


def _begin(loaded: _Loaded, options: Options) -> Reading:
    """Keep the rows that were asked for, and find the columns that were named."""
    notes = list(loaded.notes)
    table = select(loaded.table, options.conditions, notes)
    reading = Reading(table, options, notes, loaded.line_list, elsewhere=loaded.streams)
    selectors = dict.fromkeys(table.named(one.column, "where") for one in options.conditions)
    reading.claim("selection", *(column for column in selectors if len(groups(column)) == 1))
    if options.count:
        reading.claim("count", *named_columns(table, options.count))
    for role in _ONE_COLUMN:
        name = getattr(options, role)
        if role == "imports" and options.imports_unknown:
            continue
        if name is not None and not _is_in_line_list(reading, role, name):
            reading.claim(role, table.named(name, role))
    if options.streams:
        reading.claim("streams", *(table.named(name, "streams") for name in options.stream_delays))
    claim_traits(reading)
    if isinstance(options.completeness, str):
        reading.claim("completeness", table.named(options.completeness, "completeness"))
    _check_roles_differ(reading)
    return reading


def _is_in_line_list(reading: Reading, role: str, name: str) -> bool:
    if reading.line_list is None or role not in _MAY_BE_IN_LINE_LIST:
        return False
    return bool(reading.line_list.called(name))


def _check_roles_differ(reading: Reading) -> None:
    for one, other in _DISTINCT_ROLES:
        shared = set(reading.roles.get(one, ())) & set(reading.roles.get(other, ()))
        if shared:
            raise InputError(
                f"{option(one)} and {option(other)} both name {quoted(shared.pop())}. Change one."
            )
    if reading.options.date and reading.options.generation:
        raise InputError(f"{option('date')} and {option('generation')} both order the rows. Give only one.")


def _finish(reading: Reading, name: str) -> Data:
    data = interpret(reading)
    if reading.options.imports_unknown and data.importation is not Importation.UNKNOWN:
        raise InputError(
            f"{option('imports', UNKNOWN)} is for counts by generation or by day, and these are {data.kind}. "
            "Leave it out."
        )
    return _sourced(data, reading, name)


def _sourced(data: Data, reading: Reading, name: str) -> Data:
    source = Source(
        name=name,
        notes=tuple(dict.fromkeys([*reading.notes, *data.source.notes])),
        generation_time=reading.options.generation_time,
        labels=reading.labels,
        later_cases=reading.later_cases,
        unknown_infectors=reading.unknown_infectors,
        open_ended=reading.open_ended,
        first_number=reading.first_number,
    )
    header = " ".join(reading.roles.get("count", ["cases"]))
    return data.with_source(source.of_population(reading.options.population, header))
