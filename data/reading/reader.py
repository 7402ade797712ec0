"""The two doors: `read` for one data set, and `read_groups` for one in each group of rows."""

from collections.abc import Sequence
from dataclasses import replace

from gwbayes.data.base import Data, Source
from gwbayes.data.errors import InputError
from gwbayes.data.reading.files.sources import load_table, name_of
from gwbayes.data.reading.meaning.progress import Reading
from gwbayes.data.reading.meaning.selection import groups, select
from gwbayes.data.reading.meaning.series.count_columns import named_counts
from gwbayes.data.reading.meaning.shapes import interpret
from gwbayes.data.reading.options import Moment, Options, Readable, Where
from gwbayes.data.reading.phrases import option, quoted
from gwbayes.data.reading.values.cells import fold

_COLUMN_OPTIONS = (
    "date imports outbreak generation case infector infectious offspring size index_cases finished"
)


def read(
    source: Readable,
    *,
    shape: str | None = None,
    date: str | None = None,
    count: str | Sequence[str] | None = None,
    imports: str | None = None,
    outbreak: str | None = None,
    generation: str | None = None,
    case: str | None = None,
    infector: str | None = None,
    infectious: str | None = None,
    line_list: Readable | None = None,
    offspring: str | None = None,
    size: str | None = None,
    index_cases: str | None = None,
    finished: str | None = None,
    min_size: int | None = None,
    where: Where | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    generation_time: float | None = None,
    keep_partial: bool = False,
    cumulative: bool | None = None,
    imports_included: bool | None = None,
    empty: str | None = None,
    undated: str | None = None,
    missing_dates: str | None = None,
    repeated: str | None = None,
    negative: str | None = None,
    after_empty: str | None = None,
    several_infectors: str | None = None,
    unlisted: str | None = None,
    cycles: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    sheet: str | None = None,
    header_row: int | None = None,
    skip_footer: int | None = None,
) -> Data:
    """Read outbreak data from a CSV, TSV, plain text or xlsx file, or from a DataFrame.

    The shape of the table and the meaning of its columns are inferred where they are plain. Where they are
    not, or where the data have a fault, the error gives the row and the option that settles it. Columns are
    named by their headers in any letter case, or as "1", "2", ... in a file that has no header.

    Parameters
    ----------
    source
        A path, "-" for standard input, an open file, or a DataFrame. A file may hold up to 200 MB.
    shape
        "counts" (by generation or by date), "line-list", "infections", "offspring", "chains", "z-table",
        "outbreak-rows" or "outbreak-columns".
    date
        The column of dates, or of numbered days or weeks.
    count
        The column of counts, or several to add up; ``"cases_*"`` takes all that match. Beside `offspring`
        or `size`, how often each value was seen.
    imports
        The column that counts imported cases, or that marks them in a line list.
    outbreak
        The column that tells independent outbreaks apart.
    generation
        The column of generation numbers.
    case, infector
        The columns that name each case and who infected it.
    infectious
        The column that marks the cases who may still infect others. They are not counted as parents.
    line_list
        A second table with all cases, so that those in no pair count as having infected nobody.
    offspring
        The column with the number of offspring of each case.
    size, index_cases, finished
        The columns with the size of each chain, the cases that started it, and whether it has ended.
    min_size
        The smallest chain that would have been recorded.
    where
        The rows to keep: ``{"region": "Sardegna"}``, ``"region=Sardegna"`` or a list of such texts. Several
        values for one column are alternatives.
    start, end
        The first and last date to read, both included; numbers if the rows are numbered. Generations are
        counted from `start`, or else from the first case.
    generation_time
        The days in a generation: a whole multiple of the days between rows. Without it each row of counts
        is a generation, and m is growth per row.
    keep_partial
        Keep a last generation that the data cover only in part.
    cumulative
        Whether the counts are running totals.
    imports_included
        Whether the counts already include the imported cases.
    empty
        What an empty count means: "zero", or "skip" the row (offspring and chain sizes only).
    undated
        "skip" leaves out the rows that have no date.
    missing_dates
        "zero" takes a date or generation without a row as having no cases.
    repeated
        For rows with the same date, or the same case in a line list: "sum", "first" or "last".
    negative
        For a negative correction: "subtract" it from the latest counts before it, or set it to "zero".
    after_empty
        For cases after an empty generation: "split" the series into outbreaks, "stop" it there, or take
        them as an "import".
    several_infectors
        Keep the infector listed "first" or "last", or take it as "unknown".
    unlisted
        For an infector that is not listed as a case: "add" it as an index case, or take it as "unknown".
    cycles
        "break" makes the first case listed in a cycle of infection an index case.
    date_order
        "dmy", "mdy" or "ymd", for dates such as 01/02/2020.
    decimal
        The decimal mark, "." or ",", for numbers such as 1.234.
    encoding, separator
        Of a text file, such as "cp1250" and ";". The separator may also be "tab" or "space".
    sheet
        The name of the sheet of a workbook.
    header_row
        The number of the row that holds the headers; 0 if there are none.
    skip_footer
        How many rows at the end are not data; 0 keeps a last row that looks like a total.

    Returns
    -------
    GenerationTotals, OffspringCounts or ChainSizes
        Its ``source.notes`` say what was left out, assumed or repaired.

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
    options = Options.checked(locals())
    return _finish(_begin(source, options), name_of(source))


def read_groups(
    source: Readable,
    by: str,
    *,
    shape: str | None = None,
    date: str | None = None,
    count: str | Sequence[str] | None = None,
    imports: str | None = None,
    outbreak: str | None = None,
    generation: str | None = None,
    case: str | None = None,
    infector: str | None = None,
    infectious: str | None = None,
    line_list: Readable | None = None,
    offspring: str | None = None,
    size: str | None = None,
    index_cases: str | None = None,
    finished: str | None = None,
    min_size: int | None = None,
    where: Where | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    generation_time: float | None = None,
    keep_partial: bool = False,
    cumulative: bool | None = None,
    imports_included: bool | None = None,
    empty: str | None = None,
    undated: str | None = None,
    missing_dates: str | None = None,
    repeated: str | None = None,
    negative: str | None = None,
    after_empty: str | None = None,
    several_infectors: str | None = None,
    unlisted: str | None = None,
    cycles: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    sheet: str | None = None,
    header_row: int | None = None,
    skip_footer: int | None = None,
) -> dict[str, Data | InputError]:
    """Read a data set for each value of the column `by`, parsing the file once.

    Parameters
    ----------
    source
        As for `read`, whose options are also the options here and apply to every group.
    by
        The column that names the group of each row.

    Returns
    -------
    dict
        The data of each group, in the order of the file. A group that cannot be read has its error instead.

    Raises
    ------
    InputError
        If the file as a whole cannot be read, or lacks a column that is named.
    """
    options = Options.checked(locals())
    whole = _begin(source, options)
    column = whole.table.named(str(by), "by")
    whole.claim("group", column)
    if whole.line_list is not None:
        whole.line_list.named(column.name, "by")

    results: dict[str, Data | InputError] = {}
    for group, index in groups(column).items():
        condition = (column.name, group)
        reading = Reading(
            whole.table.take(index),
            replace(options, where=(*(options.where or ()), condition)),
            [
                *whole.notes,
                f"These are the {len(index):,} rows where {quoted(column.name)} is {quoted(group)}.",
            ],
            roles=dict(whole.roles),
        )
        try:
            if not group:
                column.take(index).refuse(column.take(index).missing, ". Name the group in every row.")
            if whole.line_list is not None:
                reading.line_list = select(whole.line_list, [condition], [])
            results[group] = _finish(reading, name_of(source))
        except InputError as error:
            results[group] = error.with_traceback(None)
    return results


def _begin(source: Readable, options: Options) -> Reading:
    """Load the tables, keep the rows that were asked for, and find the columns that were named."""
    notes: list[str] = []
    where = options.where or ()
    table = select(load_table(source, options, notes), where, notes)
    reading = Reading(table, options, notes)
    selectors = dict.fromkeys(table.named(name, "where") for name, _ in where)
    reading.claim("selection", *(column for column in selectors if len(groups(column)) == 1))
    if options.count:
        reading.claim("count", *named_counts(table, options.count))
    if options.line_list is not None:
        _load_line_list(reading, options.line_list)
    for role in _COLUMN_OPTIONS.split():
        if (name := getattr(options, role)) is None:
            continue
        joined = reading.line_list if role == "infectious" else None
        if joined is None or not joined.among([fold(name)]):
            reading.claim(role, table.named(name, role))
    _check_roles_differ(reading)
    return reading


def _load_line_list(reading: Reading, source: Readable) -> None:
    """The options that describe the layout of the first file say nothing of this one."""
    plain = replace(
        reading.options, encoding=None, separator=None, sheet=None, header_row=None, skip_footer=None
    )
    notes: list[str] = []
    try:
        reading.line_list = select(load_table(source, plain, notes), plain.where or (), notes)
    except InputError as error:
        raise InputError(f"In the line list: {error}") from None
    reading.notes += [f"In the line list: {note}" for note in notes]


def _check_roles_differ(reading: Reading) -> None:
    for one, other in [("case", "infector"), ("date", "count"), ("offspring", "count"), ("size", "count")]:
        if shared := set(reading.roles.get(one, ())) & set(reading.roles.get(other, ())):
            raise InputError(
                f"{option(one)} and {option(other)} both name {quoted(shared.pop())}. Change one."
            )
    if reading.options.date and reading.options.generation:
        raise InputError(f"{option('date')} and {option('generation')} both order the rows. Give only one.")


def _finish(reading: Reading, name: str) -> Data:
    data = interpret(reading)
    notes = tuple(dict.fromkeys(reading.notes))
    days = reading.options.generation_time
    return data.with_source(Source(name, notes, days, reading.labels, reading.later_cases))
