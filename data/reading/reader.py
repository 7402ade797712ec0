"""The two doors: `read` for one data set, and `read_groups` for one in each group of rows."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gwbayes.data.base import Data, Source
from gwbayes.data.errors import InputError
from gwbayes.data.reading.files.sources import load_table, name_of
from gwbayes.data.reading.hints import MOST_ROWS, tried
from gwbayes.data.reading.series.count_columns import named_columns
from gwbayes.data.reading.shapes import interpret, interpret_tree
from gwbayes.data.reading.signatures import reads, reads_groups
from gwbayes.data.reading.traits import claim_traits
from gwbayes.data.tables.options import OPTIONS, Options, Readable
from gwbayes.data.tables.phrases import Doubt, option, placed, quoted, within
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.selection import groups, select
from gwbayes.data.tables.table import Table

_ONE_COLUMN = [name for name, one in OPTIONS.items() if one.metavar == "COLUMN" and not one.repeats]
_IN_LINE_LIST = "In the line list: "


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
    table, line_list, notes = _load(source, options)

    def attempt(further: Mapping[str, Any]) -> Data:
        return _finish(_begin(table, line_list, replace(options, **further), list(notes)), name_of(source))

    reading = _begin(table, line_list, options, list(notes))
    rows = len(reading.table)
    try:
        return _finish(reading, name_of(source))
    except Doubt as doubt:
        small = max(rows, doubt.periods) <= MOST_ROWS
        raise tried(doubt, attempt) if small else InputError(str(doubt)) from None


@reads_groups(Options)
def read_groups(source: Readable, by: str, *, options: Options) -> dict[str, Data | InputError]:
    """Read a data set for each value of the column `by`, parsing the file once.

    In a table of who infected whom, a case's offspring count for its own group, whichever group they are in.

    Parameters
    ----------
    source
        As for `read`, whose options are also the options here and apply to every group.
    by
        The column that names the group of each row.
    {options}

    Returns
    -------
    dict
        The data of each group, in the order of the file. A group that cannot be read has its error instead.

    Raises
    ------
    InputError
        If the file as a whole cannot be read, or lacks a column that is named.
    """
    table, line_list, notes = _load(source, options)
    whole = _begin(table, line_list, options, notes)
    (whole.line_list or whole.table).named(by := str(by), "by")
    whole.claim("group", *whole.table.called(by))
    tree = replace(whole, notes=list(whole.notes), roles=dict(whole.roles), joined=[])
    if (found := interpret_tree(tree, by)) is not None:
        return {
            group: _sourced(data, tree, name_of(source)) if isinstance(data, Data) else data
            for group, data in found.items()
        }

    column = whole.table.named(by, "by")
    results: dict[str, Data | InputError] = {}
    for group, index in groups(column).items():
        own = f"These are the {len(index):,} rows where {quoted(column.name)} is {quoted(group)}."
        reading = Reading(whole.table.take(index), options, [*whole.notes, own], roles=dict(whole.roles))
        try:
            if not group:
                column.take(index).refuse(column.take(index).missing, ". Name the group in every row.")
            if whole.line_list is not None:
                reading.line_list = select(whole.line_list, [(column.name, group)], [])
            results[group] = _finish(reading, name_of(source))
        except InputError as error:
            results[group] = InputError(str(error))
    return results


def _load(source: Readable, options: Options) -> tuple[Table, Table | None, list[str]]:
    """The table, any line list that is joined to it, and the notes on both."""
    notes: list[str] = []
    table = load_table(source, options, notes)
    if options.line_list is None:
        return table, None, notes
    # The options that describe the layout of the first file say nothing of this one.
    plain = replace(options, encoding=None, separator=None, sheet=None, header_row=None, skip_footer=None)
    own: list[str] = []
    try:
        line_list = select(load_table(options.line_list, plain, own), options.conditions, own)
    except InputError as error:
        raise within(_IN_LINE_LIST, error) from None
    return table, line_list, notes + [placed(_IN_LINE_LIST, note) for note in own]


def _begin(table: Table, line_list: Table | None, options: Options, notes: list[str]) -> Reading:
    """Keep the rows that were asked for, and find the columns that were named."""
    table = select(table, options.conditions, notes)
    reading = Reading(table, options, notes, line_list)
    selectors = dict.fromkeys(table.named(name, "where") for name, _ in options.conditions)
    reading.claim("selection", *(column for column in selectors if len(groups(column)) == 1))
    if options.count:
        reading.claim("count", *named_columns(table, options.count))
    for role in _ONE_COLUMN:
        if (name := getattr(options, role)) is None:
            continue
        if not (role in ("infectious", "date") and line_list is not None and line_list.called(name)):
            reading.claim(role, table.named(name, role))
    claim_traits(reading)
    if isinstance(options.completeness, str):
        reading.claim("completeness", table.named(options.completeness, "completeness"))
    _check_roles_differ(reading)
    return reading


def _check_roles_differ(reading: Reading) -> None:
    for one, other in [
        ("case", "infector"),
        ("date", "count"),
        ("date", "reported"),
        ("offspring", "count"),
        ("size", "count"),
    ]:
        if shared := set(reading.roles.get(one, ())) & set(reading.roles.get(other, ())):
            raise InputError(
                f"{option(one)} and {option(other)} both name {quoted(shared.pop())}. Change one."
            )
    if reading.options.date and reading.options.generation:
        raise InputError(f"{option('date')} and {option('generation')} both order the rows. Give only one.")


def _finish(reading: Reading, name: str) -> Data:
    return _sourced(interpret(reading), reading, name)


def _sourced(data: Data, reading: Reading, name: str) -> Data:
    notes = tuple(dict.fromkeys([*reading.notes, *data.source.notes]))
    source = Source(name, notes, reading.options.generation_time, reading.labels, reading.later_cases)
    header = " ".join(reading.roles.get("count", ["cases"]))
    return data.with_source(source.of_population(reading.options.population, header))
