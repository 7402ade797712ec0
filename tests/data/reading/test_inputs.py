"""Small files that are easily misread, each with its right reading in inputs/cases.json."""

import codecs
import csv
import io
import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from gwbayes.cli.reading import given_options, read_command
from gwbayes.data.errors import InputError

INPUTS = Path(__file__).with_name("inputs")
CASES = json.loads((INPUTS / "cases.json").read_text())


@pytest.fixture(autouse=True)
def beside_the_inputs(monkeypatch):
    monkeypatch.chdir(INPUTS)


def outcome(content, name):
    arguments = ["-", "--json", *CASES[name]["options"]]
    try:
        result = CliRunner().invoke(read_command, arguments, input=content, catch_exceptions=False)
    except InputError as error:
        return str(error)
    return json.loads(result.stdout)


def check(found, case):
    if isinstance(found, str):
        assert all(word in found for word in case["or_refusal_naming"])
    else:
        assert {key: found[key] for key in case["right"]} == case["right"]
        assert all(
            word in " ".join(found["source"]["notes"]).lower() for word in case.get("caution_naming", [])
        )


@pytest.mark.parametrize("name", CASES)
def test_each_file_is_read_rightly_or_refused_for_the_right_reason(name):
    check(outcome((INPUTS / name).read_bytes(), name), CASES[name])


@pytest.mark.parametrize("name", [name for name in CASES if name.endswith(".csv")])
@pytest.mark.parametrize(
    ("separator", "encoding", "letters", "line_end"),
    [(";", "utf-16", str.upper, "\r\n"), ("\t", "utf-8-sig", str.title, "\n\n"), ("|", "cp1252", str, "\r")],
)
def test_how_a_file_was_saved_makes_no_difference(name, separator, encoding, letters, line_end):
    original = (INPUTS / name).read_bytes()
    if original.startswith(codecs.BOM_UTF16_LE):
        header, *rows = csv.reader(io.StringIO(original.decode("utf-16")), delimiter="\t")
    else:
        header, *rows = csv.reader(io.StringIO(original.decode()))
    text = line_end.join(map(separator.join, [map(letters, header), *rows]))
    content = text.encode("utf-8" if encoding == "cp1252" and "日" in text else encoding)
    found = outcome(content, name)
    assert type(found) is type(outcome(original, name))
    check(found.lower() if isinstance(found, str) else found, CASES[name])


@pytest.mark.parametrize(
    "name", [name for name in CASES if name[:3] in ("f04", "g02", "g08", "g14")] + ["f12_two_groupings.csv"]
)
def test_every_hint_works_and_one_gives_the_right_reading(readings, name):
    typed = read_command.make_context("read", ["-", *CASES[name]["options"]]).params
    found = [data.to_dict() for data in readings((INPUTS / name).read_bytes(), **given_options(typed))]
    assert any(CASES[name].get("right", {}).items() <= one.items() for one in found)
