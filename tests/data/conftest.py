import ast
import io
import re
import shlex

import pytest

from gwbayes.cli.reading import given_options, read_command
from gwbayes.data.errors import InputError
from gwbayes.data.reading import read

KEYWORD = r"\w+=(?:'[^']*'|\[[^]]*]|[\w.]+)"
HINT = re.compile(rf"((?:{KEYWORD}, )*{KEYWORD}) \((--[^)]*)\)")


@pytest.fixture(scope="session")
def parse():
    """Read the text or bytes of a file."""

    def parse(content, **options):
        return read(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)

    return parse


@pytest.fixture(scope="session")
def totals(parse):
    """The generation totals of a file, as lists."""
    return lambda content, **options: parse(content, **options).to_dict()["totals"]


@pytest.fixture(scope="session")
def notes(parse):
    """The notes on a file, as one text."""
    return lambda content, **options: " ".join(parse(content, **options).source.notes)


@pytest.fixture(scope="session")
def refusal(parse):
    """The error that a file gives, which must be one line."""

    def refusal(content, **options):
        with pytest.raises(InputError) as caught:
            parse(content, **options)
        assert "\n" not in str(caught.value)
        return str(caught.value)

    return refusal


@pytest.fixture(scope="session")
def hints():
    """The sets of options that a refusal offers, as keywords. Each must be the same on the command line."""

    def hints(message):
        offered = []
        for keywords, flags in HINT.findall(message):
            call = ast.parse(f"read({keywords})", mode="eval").body
            offered.append({one.arg: ast.literal_eval(one.value) for one in call.keywords})
            typed = read_command.make_context("read", ["-", *shlex.split(flags)]).params
            assert given_options(typed).keys() == offered[-1].keys()
        return offered

    return hints


@pytest.fixture(scope="session")
def readings(parse, refusal, hints):
    """What a refused file gives under each of its hints, all of which must work."""

    def readings(content, **options):
        offered = hints(refusal(content, **options))
        assert offered
        return [parse(content, **options | hint) for hint in offered]

    return readings
