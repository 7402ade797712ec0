"""The options that say how to read a source, and the `read` command."""

import json
import os
import re
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import click

from gwbayes.data.base import Data, Source
from gwbayes.data.chains import ChainSizes
from gwbayes.data.errors import InputError
from gwbayes.data.examples import EXAMPLES, example
from gwbayes.data.offspring import OffspringCounts
from gwbayes.data.reading import read
from gwbayes.data.reading.options import CHOICES, OPTION_NAMES
from gwbayes.data.totals import GenerationTotals

Command = TypeVar("Command", bound=Callable[..., Any])

READING_OPTIONS = OPTION_NAMES

_MOST_SHOWN = 60
_ENTRY = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|na|nan|none|", re.IGNORECASE)


def _column(flag: str, text: str, **settings: Any) -> Any:
    return click.option(flag, metavar="COLUMN", help=text, **settings)


def _choice(flag: str, text: str) -> Any:
    return click.option(flag, type=click.Choice(CHOICES[flag[2:].replace("-", "_")]), help=text)


def _either(name: str, text: str) -> Any:
    return click.option(f"--{name}/--no-{name}", default=None, help=text)


_OPTIONS = [
    _choice("--shape", "What the table holds, if that is not plain."),
    _column("--date", "Dates, or numbered days or weeks."),
    _column("--count", "Counts of cases. To add columns up: a,b or 'cases_*'.", multiple=True),
    _column("--imports", "Imported cases: parents, but nobody's children."),
    _column("--outbreak", "Tells independent outbreaks apart."),
    _column("--generation", "Generation numbers."),
    _column("--case", "Names each case."),
    _column("--infector", "Names who infected each case."),
    _column("--infectious", "Marks the cases that may still infect others."),
    click.option("--line-list", metavar="FILE", help="All cases, to join to pairs of infector and case."),
    _column("--offspring", "The number of offspring of each case."),
    _column("--size", "The size of each chain."),
    _column("--index-cases", "The cases that started each chain."),
    _column("--finished", "Marks the chains that have ended."),
    click.option("--min-size", type=int, help="The smallest chain that would have been recorded."),
    click.option("--where", metavar="COLUMN=VALUE", multiple=True, help="Keep these rows. May be repeated."),
    click.option("--start", metavar="DATE", help="The first date to read, as 2020-03-31."),
    click.option("--end", metavar="DATE", help="The last date to read."),
    click.option("--generation-time", metavar="DAYS", type=float, help="Group dates into generations."),
    click.option("--keep-partial", is_flag=True, default=None, help="Keep an unfinished last generation."),
    _either("cumulative", "Whether the counts are running totals."),
    _either("imports-included", "Whether the counts already include the imports."),
    _choice("--empty", "What to do with an empty count."),
    _choice("--undated", "Leave out the rows that have no date."),
    _choice("--missing-dates", "Take a date without a row as having no cases."),
    _choice("--repeated", "What to do with rows for the same date or case."),
    _choice("--negative", "What to do with a negative correction."),
    _choice("--after-empty", "What to do with cases after an empty generation."),
    _choice("--several-infectors", "Which infector to keep for a case that has several."),
    _choice("--unlisted", "What to do with an infector that is not listed as a case."),
    _choice("--cycles", "Break each cycle of infection at its first row."),
    _choice("--date-order", "How to read dates such as 01/02/2020."),
    _choice("--decimal", "The decimal mark, for numbers such as 1.234."),
    click.option("--encoding", metavar="NAME", help="The encoding of a text file, such as cp1250."),
    click.option("--separator", metavar="CHARACTER", help="What divides the cells; also 'tab' or 'space'."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
    click.option("--header-row", metavar="ROW", type=int, help="The row of the headers; 0 if there is none."),
    click.option("--skip-footer", metavar="ROWS", type=int, help="How many rows at the end are not data."),
]


def reading_options(command: Command) -> Command:
    """Give a click command an option for each keyword of `read`. They reach it as `READING_OPTIONS`."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def load_source(source: str, options: dict[str, Any]) -> Data:
    """Load a file, "-", an example or a list such as 1,2,2,3. A file that exists comes first.

    Entries of `options` that are not among `READING_OPTIONS` are passed over.
    """
    given = {name: options[name] for name in READING_OPTIONS if options.get(name) not in (None, ())}
    if source == "-" or os.path.isfile(os.path.expanduser(source)):
        return read(source, **given)
    if source in EXAMPLES:
        _refuse(given, "an example")
        return example(source)
    if (totals := _as_list(source)) is not None:
        _refuse(given, "a list of totals")
        return GenerationTotals(totals).with_source(Source("the command line"))
    if os.path.exists(source):  # A pipe; or a folder, which `read` reports.
        return read(source, **given)
    raise InputError(
        f"There is no file {source!r}. Give a file, - for standard input, a list such as 1,2,2,3, "
        f"or an example: {', '.join(EXAMPLES)}."
    )


def _refuse(given: dict[str, Any], kind: str) -> None:
    if given:
        flags = ", ".join("--" + name.replace("_", "-") for name in given)
        raise InputError(f"Options for reading a file do not apply to {kind}. Leave out {flags}.")


def _as_list(source: str) -> list[float | str | None] | None:
    """The entries of a typed list, faulty ones included; None if `source` is more like a file name."""
    entries = re.split(r"\s*[,;]\s*|\s+", source.strip("[]() "))
    numbers = [bool(_ENTRY.fullmatch(entry)) for entry in entries]
    if not re.search(r"\d", source) or 2 * sum(numbers) <= len(entries) or re.search(r"/|\.[a-z]+$", source):
        return None
    return [
        entry if not number else float(entry) if re.search(r"\d", entry) else None
        for entry, number in zip(entries, numbers, strict=True)
    ]


@click.command("read", short_help="Show how a file is understood, without fitting.")
@click.argument("source")
@click.option("--json", "as_json", is_flag=True, help="Print the data as JSON, and nothing else.")
@reading_options
def read_command(source: str, as_json: bool, **options: Any) -> None:
    """Show how SOURCE is understood, with all that was left out, assumed or repaired.

    SOURCE is a CSV, TSV, text or xlsx file, - for standard input, the name of an example, or a list of
    generation totals.

    \b
    Examples:
      gwbayes read 1,2,2,3
      gwbayes read daily.csv --where region=Sardegna --generation-time 5
      gwbayes read sars.csv --imports cases_travel --generation-time 8
      gwbayes read cases.xlsx --date onset --undated skip --generation-time 7
      gwbayes read pairs.csv --line-list cases.csv --json
      gwbayes read clusters.csv --size cases --min-size 2
    """
    data = load_source(source, options)
    click.echo(json.dumps(data.to_dict()) if as_json else "\n".join(_account(data)))


def _account(data: Data) -> Iterator[str]:
    yield f"{data.source.name}: {data.describe()}"
    yield f"Parents: {data.parents:,}    Children: {data.children:,}"
    for columns in _tables(data):
        yield ""
        yield from _aligned(columns)
    if data.source.notes:
        yield "\nNotes"
    for note in data.source.notes:
        yield click.wrap_text(note, width=100, initial_indent="- ", subsequent_indent="  ")


def _tables(data: Data) -> Iterator[dict[str, Any]]:
    if isinstance(data, GenerationTotals) and len(data.outbreaks) > 1:
        totals = [" ".join(map(str, sizes)) for sizes in data.outbreaks]
        yield {"outbreak": range(len(totals)), "totals": totals}
    elif isinstance(data, GenerationTotals):
        cases, imports = data.outbreaks[0], data.imports[0]
        columns = {"generation": range(len(cases)), "from": data.source.labels, "cases": cases}
        yield columns | ({"imported": imports} if imports.any() else {})
    elif isinstance(data, OffspringCounts):
        if data.totals is not None:
            yield {"generation": range(len(data.totals)), "cases": data.totals}
        seen = data.frequencies.nonzero()[0]
        yield {"offspring": seen, "cases": data.frequencies[seen]}
    elif isinstance(data, ChainSizes):
        finished = ["yes" if done else "no" for done in data.finished]
        yield {"size": data.sizes, "index cases": data.index_cases, "finished": finished}


def _aligned(columns: dict[str, Any]) -> Iterator[str]:
    cells = [[name, *map(str, values[:_MOST_SHOWN])] for name, values in columns.items() if len(values)]
    widths = [max(map(len, column)) for column in cells]
    for row in zip(*cells, strict=True):
        yield "  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True))
    if (hidden := max(map(len, columns.values())) - _MOST_SHOWN) > 0:
        yield f"... and {hidden:,} more; --json gives them all."
