"""The options that say how to read a source, and the `read` command."""

import json
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, TypeVar

import click

from gwbayes.data.base import Data, Source
from gwbayes.data.chains import ChainSizes
from gwbayes.data.completeness import listed_shares, shown_shares
from gwbayes.data.covariates.listing import structure_tables
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.errors import InputError
from gwbayes.data.examples import EXAMPLES, example
from gwbayes.data.offspring import OffspringCounts
from gwbayes.data.reading import read
from gwbayes.data.tables.options import OPTION_NAMES, OPTIONS, Option
from gwbayes.data.tables.phrases import flag
from gwbayes.data.totals import GenerationTotals

Command = TypeVar("Command", bound=Callable[..., Any])

READING_OPTIONS = OPTION_NAMES

_MOST_SHOWN = 60
_ENTRY = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|na|nan|none|", re.IGNORECASE)


def _click_option(name: str, declared: Option) -> Any:
    if declared.typed_as is bool:
        both = f"{flag(name)}/{flag('no_' + name)}" if declared.default is None else flag(name)
        return click.option(both, is_flag=True, default=None, help=declared.help)
    return click.option(
        flag(name),
        type=click.Choice(declared.choices) if declared.choices else declared.typed_as,
        metavar=declared.metavar,
        multiple=declared.repeats,
        help=declared.help,
    )


def given_options(options: dict[str, Any]) -> dict[str, Any]:
    """The options for reading that were given to a command."""
    return {name: options[name] for name in READING_OPTIONS if options.get(name) not in (None, ())}


def reading_options(command: Command) -> Command:
    """Give a click command an option for each keyword of `read`. They reach it as `READING_OPTIONS`."""
    for name, declared in reversed(OPTIONS.items()):
        command = _click_option(name, declared)(command)
    return command


def load_source(source: str, options: dict[str, Any]) -> Data:
    """Load a file, "-", an example or a list such as 1,2,2,3. A file that exists comes first.

    Entries of `options` that are not among `READING_OPTIONS` are passed over.
    """
    given = given_options(options)
    if source == "-" or os.path.isfile(os.path.expanduser(source)):
        return read(source, **given)
    missed = {"detection": given.pop("detection", 1), "found": given.pop("found", None)}
    if source in EXAMPLES:
        _refuse(given, "an example")
        return example(source).with_detection(**missed)
    if (totals := _as_list(source)) is not None:
        daily = {name: given.pop(name) for name in ("generation_interval", "exact", "delay") if name in given}
        if "completeness" in given:
            missed["completeness"] = listed_shares(given.pop("completeness"))
        population = None if daily else given.pop("population", None)
        _refuse(given if "generation_interval" in daily else given | daily, "a list of totals")
        if daily:
            data = Incidence(totals, **daily, **missed)
            return data.with_source(replace(data.source, name="the command line"))
        if re.search(r"[,;]\s*[,;]", source):
            raise InputError(
                f"An entry of {source} is missing. Fill it in, or write NA if it was not counted."
            )
        return GenerationTotals(totals, **missed).with_source(
            Source("the command line").of_population(population)
        )
    if os.path.exists(source):  # A pipe; or a folder, which `read` reports.
        return read(source, **given_options(options))
    raise InputError(
        f"There is no file {source!r}. Give a file, - for standard input, a list such as 1,2,2,3, "
        f"or an example: {', '.join(EXAMPLES)}."
    )


def _refuse(given: dict[str, Any], kind: str) -> None:
    if given:
        flags = ", ".join(map(flag, given))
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

    SOURCE is a CSV, TSV, text or Excel file, - for standard input, the name of an example, or a list of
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
    for columns in (*_tables(data), *structure_tables(data)):
        yield ""
        yield from _aligned(columns)
    notes = [note for note in data.source.notes if note not in data.cautions]
    if notes:
        yield "\nNotes"
    for note in notes:
        yield click.wrap_text(note, width=100, initial_indent="- ", subsequent_indent="  ")
    for caution in data.cautions:
        yield "\n" + click.wrap_text(caution, width=100, subsequent_indent="  ")


def _tables(data: Data) -> Iterator[dict[str, Any]]:
    if isinstance(data, GenerationTotals) and len(data.outbreaks) > 1:
        totals = [" ".join(map(str, sizes)) for sizes in data.arguments()["totals"]]
        yield {"outbreak": range(len(totals)), "totals": totals}
    elif isinstance(data, GenerationTotals):
        cases, imports = data.outbreaks[0], data.imports[0]
        columns = {
            "generation": range(len(cases)),
            "from": data.source.labels,
            "cases": cases if data.complete else data.shown_counts,
        }
        columns["complete"] = shown_shares(data.completeness[0])
        yield columns | ({"imported": imports} if imports.any() else {})
    elif isinstance(data, Incidence):
        columns = {"from": list(map(data.label, range(len(data.counts)))), "cases": data.shown_counts}
        columns["complete"] = shown_shares(data.completeness.shares)
        yield columns | ({"imported": data.imports} if data.imports.any() else {})
    elif isinstance(data, OffspringCounts):
        if data.totals is not None:
            yield {"generation": range(len(data.totals)), "cases": data.totals}
        seen = data.frequencies.nonzero()[0]
        yield {"offspring": seen, "cases": data.frequencies[seen]}
    elif isinstance(data, ChainSizes):
        finished = ["yes" if done else "no" for done in data.finished]
        yield {"size": data.sizes, "index cases": data.index_cases, "finished": finished}


def _aligned(columns: dict[str, Any]) -> Iterator[str]:
    # Where the latest rows are incomplete, those are the ones to see.
    shown = slice(-_MOST_SHOWN, None) if len(columns.get("complete", ())) else slice(_MOST_SHOWN)
    cells = [[name, *map(str, values[shown])] for name, values in columns.items() if len(values)]
    widths = [max(map(len, column)) for column in cells]
    for row in zip(*cells, strict=True):
        yield "  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True))
    if (hidden := max(map(len, columns.values())) - _MOST_SHOWN) > 0:
        yield f"... and {hidden:,} more; --json gives them all."
