"""The three stages of every reading: load the table, begin with the rows and columns that were named, and finish."""

from dataclasses import replace
from typing import NamedTuple

from gwbayes.data.base import Data, Source
from gwbayes.data.errors import InputError
from gwbayes.data.importation import UNKNOWN, Importation
from gwbayes.data.reading.files.sources import load_table, name_of
from gwbayes.data.reading.series.count_columns import named_columns
from gwbayes.data.reading.shapes import interpret
from gwbayes.data.reading.traits import claim_traits
from gwbayes.data.tables.options import OPTIONS, Options, Readable
from gwbayes.data.tables.phrases import option, placed, quoted, within
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.selection import groups, select
from gwbayes.data.tables.table import Table

_ONE_COLUMN = [name for name, one in OPTIONS.items() if one.metavar == "COLUMN" and not one.repeats]
_IN_LINE_LIST = "In the line list: "
_MAY_BE_IN_LINE_LIST = "infectious", "date", "imports"
_DISTINCT_ROLES = [
    ("case", "infector"),
    ("date", "count"),
    ("date", "reported"),
    ("offspring", "count"),
    ("size", "count"),
]


class Loaded(NamedTuple):
    """What to call a source, its table, any line list that is joined to it, and the notes on both.

    `streams` are the names of those that are read from sources of their own.
    """

    name: str
    table: Table
    line_list: Table | None
    notes: list[str]
    streams: tuple[str, ...] = ()


def load(source: Readable, options: Options) -> Loaded:
    notes: list[str] = []
    table = load_table(source, options, notes)
    if options.line_list is None:
        return Loaded(name_of(source), table, None, notes)
    # The options that describe the layout of the first file say nothing of this one.
    plain = replace(options, encoding=None, separator=None, sheet=None, header_row=None, skip_footer=None)
    its_notes: list[str] = []
    try:
        line_list = load_table(options.line_list, plain, its_notes)
        line_list = select(line_list, options.conditions, its_notes)
    except InputError as error:
        raise within(_IN_LINE_LIST, error) from None
    notes += [placed(_IN_LINE_LIST, note) for note in its_notes]
    return Loaded(name_of(source), table, line_list, notes)


def begin(loaded: Loaded, options: Options) -> Reading:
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


def finish(reading: Reading, name: str) -> Data:
    data = interpret(reading)
    if reading.options.imports_unknown and data.importation is not Importation.UNKNOWN:
        raise InputError(
            f"{option('imports', UNKNOWN)} is for counts by generation or by day, and these are {data.kind}. "
            "Leave it out."
        )
    return sourced(data, reading, name)


def sourced(data: Data, reading: Reading, name: str) -> Data:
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
