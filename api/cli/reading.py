"""The options that say how to read a source, and the `read` command."""

import json
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import click

from gwbayes.cli.account import account_of
from gwbayes.cli.options import Decorator, stacked
from gwbayes.cli.terminal import say
from gwbayes.data.base import Data, Source
from gwbayes.data.completeness import listed_shares
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.errors import InputError
from gwbayes.data.examples import EXAMPLES, example
from gwbayes.data.reading.reader import read_among_streams
from gwbayes.data.tables.options import OPTION_NAMES, OPTIONS, Option, Options
from gwbayes.data.tables.phrases import flag
from gwbayes.data.totals import GenerationTotals

_Entries = list[float | str | None]  # Of a typed list. None is a missing count, and text a faulty one.

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)
_MISSING = "na", "nan", "none", ""
_TYPED_LIST = "the command line"

# The options for reading that also apply where no file is read.
_FOR_EXAMPLES = "detection", "found"
_FOR_TOTALS = *_FOR_EXAMPLES, "completeness", "population", "imports"
_FOR_DAYS = *_FOR_EXAMPLES, "completeness", "generation_interval", "exact", "delay", "imports"


def _click_option(name: str, declared: Option) -> Decorator:
    if declared.typed_as is bool:
        flags = flag(name)
        if declared.default is None:
            flags += "/" + flag(f"no_{name}")
        return click.option(flags, is_flag=True, default=None, help=declared.help)
    return click.option(
        flag(name),
        type=click.Choice(declared.choices) if declared.choices else declared.typed_as,
        metavar=declared.metavar,
        multiple=declared.repeats,
        help=declared.help,
    )


reading_options = stacked(*(_click_option(name, declared) for name, declared in OPTIONS.items()))


def given_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options for reading that were given, out of all the options of a command."""
    return {name: options[name] for name in OPTION_NAMES if options.get(name) not in (None, ())}


def load_source(
    source: str, options: Mapping[str, Any], streams: tuple[str, ...] = (), own: str | None = None
) -> Data:
    """Load a file, "-", an example or a list such as 1,2,2,3. A file that exists comes first.

    Entries of `options` that are no options for reading are passed over. `streams` and `own` are as for
    `read_among_streams`.
    """
    given = given_options(options)
    if source == "-" or os.path.isfile(os.path.expanduser(source)):
        return read_among_streams(source, Options(**given), streams, own)
    if source in EXAMPLES:
        _refuse_others(given, _FOR_EXAMPLES, "an example")
        return example(source).with_detection(given.get("detection", 1), given.get("found"))
    entries = _typed_entries(source)
    if entries is not None:
        if "completeness" in given:
            given["completeness"] = listed_shares(given["completeness"])
        if "generation_interval" in given:
            return _typed_days(entries, given)
        return _typed_totals(source, entries, given)
    if os.path.exists(source):  # A pipe; or a folder, which `read` reports.
        return read_among_streams(source, Options(**given), streams, own)
    raise InputError(
        f"There is no file {source!r}. Give a file, - for standard input, a list such as 1,2,2,3, "
        f"or an example: {', '.join(EXAMPLES)}."
    )


def _typed_days(entries: _Entries, given: dict[str, Any]) -> Data:
    _refuse_others(given, _FOR_DAYS, "a list of totals")
    data = Incidence(entries, **given)
    return data.with_source(replace(data.source, name=_TYPED_LIST))


def _typed_totals(source: str, entries: _Entries, given: dict[str, Any]) -> Data:
    _refuse_others(given, _FOR_TOTALS, "a list of totals")
    if re.search(r"[,;]\s*[,;]", source):
        raise InputError(f"An entry of {source} is missing. Fill it in, or write NA if it was not counted.")
    population = given.pop("population", None)
    return GenerationTotals(entries, **given).with_source(Source(_TYPED_LIST).of_population(population))


def _refuse_others(given: dict[str, Any], allowed: tuple[str, ...], kind: str) -> None:
    flags = [flag(name) for name in given if name not in allowed]
    if flags:
        raise InputError(f"Options for reading a file do not apply to {kind}. Leave out {', '.join(flags)}.")


def _typed_entries(source: str) -> _Entries | None:
    """Return the entries of a typed list, faulty ones included; None if `source` is more like a file's name."""
    has_digit = re.search(r"\d", source)
    has_folder_or_suffix = re.search(r"/|\.[a-z]+$", source)
    if not has_digit or has_folder_or_suffix:
        return None
    entries = [_entry(text) for text in re.split(r"\s*[,;]\s*|\s+", source.strip("[]() "))]
    faulty = sum(isinstance(entry, str) for entry in entries)
    if 2 * faulty >= len(entries):
        return None
    return entries


def _entry(text: str) -> float | str | None:
    if _NUMBER.fullmatch(text):
        return float(text)
    if text.lower() in _MISSING:
        return None
    return text


@click.command("read")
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
    if as_json:
        say(json.dumps(data.to_dict()))
    else:
        say("\n".join(account_of(data)))
