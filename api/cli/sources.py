"""Several sources in one command, each with its own options for reading, as mixed evidence or as groups."""

import os
import re
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import click

from gwbayes.cli.reading import given_options, load_source, read_command
from gwbayes.data.base import Data
from gwbayes.data.errors import InputError
from gwbayes.data.mixed import MixedData
from gwbayes.data.reading import read_groups
from gwbayes.data.streams.mistaken import refuse_delayed_streams
from gwbayes.data.tables.phrases import flag

Groups = Mapping[str, Data | InputError]  # A group that could not be read has its error.


class Request(NamedTuple):
    """A source as it was typed, and the options for reading that were given for it."""

    source: str
    options: dict[str, Any]

    @property
    def is_read(self) -> bool:
        """Whether the source is a file, a pipe or standard input, and not an example or a typed list."""
        return self.source == "-" or os.path.exists(os.path.expanduser(self.source))

    @property
    def files(self) -> list[str]:
        """The files that are read for this source."""
        names = [self.source, self.options.get("line_list", "")]
        return [name for name in map(os.path.expanduser, names) if os.path.isfile(name)]


def requests(sources: Sequence[str], extras: Sequence[str], options: Mapping[str, Any]) -> list[Request]:
    """Return what to read: the arguments SOURCE, with the command's own `options`, and each value of --with."""
    if _is_one_list(sources):
        sources = [" ".join(sources)]
    given = given_options(options)
    if len(sources) > 1 and given:
        first_flag = flag(next(iter(given)))
        raise InputError(
            f"{first_flag} could be meant for any of the {len(sources)} sources. Name one source, and add each other "
            f"with its own options, as in --with {shlex.quote(sources[1] + ' --option value')}."
        )
    return [Request(source, given) for source in sources] + [extra_request(text, "--with") for text in extras]


def load_all(wanted: Sequence[Request], streams: tuple[str, ...]) -> Data:
    """Return the data of one source, or those of several as mixed evidence. `streams` are those of --with-stream."""
    if len(wanted) == 1:
        return load_source(*wanted[0], streams)
    parts = _load_each(wanted)
    refuse_delayed_streams(parts)
    return MixedData(*parts)


def load_groups(wanted: Sequence[Request], by: str | None, aligned: bool = False) -> Groups:
    """Return the groups that `by` names, or else one for each source. `aligned` is as for `read_groups`."""
    if by is None and len(wanted) == 1:
        raise _one_series_error(wanted[0])
    if by is None:
        names = [Path(request.source).stem if request.files else request.source for request in wanted]
        if len(set(names)) < len(names):
            names = [f"{number}: {name}" for number, name in enumerate(names, 1)]
        return dict(zip(names, _load_each(wanted), strict=True))
    source, options = wanted[0]
    if len(wanted) > 1 or not wanted[0].is_read:
        given = " and ".join(repr(request.source) for request in wanted)
        raise InputError(f"--by needs one file, or - for standard input, but got {given}.")
    return read_groups(source, by, aligned, **options)


def _one_series_error(request: Request) -> InputError:
    fault = "This --varying needs groups, but there is one series."
    columns = ",".join(request.options.get("count", ()))
    if "," in columns or "*" in columns:
        return InputError(
            f"{fault} --count adds its columns up. To make each a group, give --by {shlex.quote(columns)} in its place."
        )
    return InputError(
        f"{fault} Give --by COLUMN for a column that names the groups, --by A,B for a column of counts for each, "
        "or several sources."
    )


def _is_one_list(sources: Sequence[str]) -> bool:
    """Return whether the arguments are one list of numbers, which the shell split at its spaces."""
    if any(map(os.path.exists, sources)):
        return False
    all_numbers = all(re.fullmatch(r"[\d.]+,?", source) for source in sources)
    joined_by_commas = all(source.endswith(",") for source in sources[:-1])
    return all_numbers or joined_by_commas


def extra_request(text: str, name: str) -> Request:
    """Read a value of the option `name`, as if it were the arguments of `gwbayes read`."""
    if os.path.isfile(text):
        return Request(text, {})
    escaped = text.replace("\\", "\\\\") if os.sep == "\\" else text
    usage = f"{name} takes a source and its options for reading, but in {text!r}"
    try:
        options = read_command.make_context(name, shlex.split(escaped)).params
    except click.UsageError as error:
        raise InputError(f"{usage}: {error.format_message()}") from None
    except ValueError as error:
        raise InputError(f"{usage}: {error}.") from None
    return Request(options["source"], given_options(options))


def _load_each(wanted: Sequence[Request]) -> list[Data]:
    if sum(request.source == "-" for request in wanted) > 1:
        raise InputError("Standard input can be read only once. Put the other source in a file.")
    parts: list[Data] = []
    for request in wanted:
        try:
            part = load_source(*request)
        except InputError as error:
            raise InputError(f"In {request.source}: {error}") from None
        is_repeated = any(part == other and part.source.name == other.source.name for other in parts)
        if request.files and is_repeated:
            raise InputError(
                f"{request.source} is given twice, so its cases would count twice. Give it once."
            )
        parts.append(part)
    return parts
