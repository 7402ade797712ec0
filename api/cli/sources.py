"""Several sources in one fit, each with its own options for reading."""

import os
import re
import shlex
from collections.abc import Sequence
from typing import Any, NamedTuple

import click

from gwbayes.cli.reading import given_options, load_source, read_command
from gwbayes.data.base import Data
from gwbayes.data.errors import InputError
from gwbayes.data.mixed import MixedData
from gwbayes.data.tables.phrases import flag


class Request(NamedTuple):
    """A source as it was typed, and the options for reading that were given for it."""

    source: str
    options: dict[str, Any]

    @property
    def files(self) -> list[str]:
        """The files that it reads."""
        names = [self.source, self.options.get("line_list", "")]
        return [name for name in map(os.path.expanduser, names) if os.path.isfile(name)]


def requests(sources: Sequence[str], extras: Sequence[str], options: dict[str, Any]) -> list[Request]:
    """What to read: the arguments SOURCE, with the command's own `options`, and each value of --with."""
    if not any(map(os.path.exists, sources)):
        spaced = all(re.fullmatch(r"[\d.]+,?", source) for source in sources)
        if spaced or all(source.endswith(",") for source in sources[:-1]):
            sources = [" ".join(sources)]  # One list, which the shell split at its spaces.
    first = [Request(source, given_options(options)) for source in sources]
    if len(first) > 1 and first[0].options:
        typed = flag(next(iter(first[0].options)))
        raise InputError(
            f"{typed} could be meant for any of the {len(first)} sources. Name one source, and add each other "
            f"with its own options, as in --with {shlex.quote(sources[1] + ' --option value')}."
        )
    return first + [_extra(text) for text in extras]


def load_all(wanted: Sequence[Request]) -> Data:
    """The data of one source, or those of several as mixed evidence."""
    if len(wanted) == 1:
        return load_source(*wanted[0])
    if sum(request.source == "-" for request in wanted) > 1:
        raise InputError("Standard input can be read only once. Put the other source in a file.")
    parts: list[Data] = []
    for request in wanted:
        try:
            part = load_source(*request)
        except InputError as error:
            raise InputError(f"In {request.source}: {error}") from None
        if request.files and any(part == other and part.source.name == other.source.name for other in parts):
            raise InputError(
                f"{request.source} is given twice, so its cases would count twice. Give it once."
            )
        parts.append(part)
    return MixedData(*parts)


def _extra(text: str) -> Request:
    if os.path.isfile(text):
        return Request(text, {})
    try:
        words = shlex.split(text.replace("\\", "\\\\") if os.sep == "\\" else text)
        options = read_command.make_context("--with", words).params
    except (ValueError, click.UsageError) as error:
        reason = error.format_message() if isinstance(error, click.UsageError) else f"{error}."
        raise InputError(
            f"--with takes a source and its options for reading, but in {text!r}: {reason}"
        ) from None
    return Request(options["source"], given_options(options))
