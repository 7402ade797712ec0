import json
import subprocess
import sys

import pytest
from click.testing import CliRunner

from gwbayes.cli.reading import load_source, read_command
from gwbayes.data.errors import InputError
from gwbayes.data.tables.options import OPTION_NAMES

DAILY = "date,town,a,b\n" + "".join(
    f"2020-03-0{day},{town},{day},1\n" for day in range(1, 6) for town in "XY"
)


def run(*arguments, stdin=None):
    return CliRunner().invoke(read_command, arguments, input=stdin, catch_exceptions=False)


def test_the_command_has_an_option_for_every_keyword_of_read():
    assert [parameter.name for parameter in read_command.params] == ["source", "as_json", *OPTION_NAMES]


def test_json_is_alone_on_standard_output():
    options = ["--where", "town=X", "--count", "a", "--count", "b", "--generation-time", "2", "--json"]
    data = json.loads(run("-", *options, stdin=DAILY).stdout)
    assert (data["totals"], data["parents"], data["children"]) == ([5, 9], 5, 9)
    assert data["source"]["name"] == "standard input"


def test_the_account_shows_the_generations_and_every_note(tmp_path):
    (path := tmp_path / "daily.csv").write_text(DAILY)
    output = " ".join(run(str(path), "--where", "town=X", "--count", "a", "--no-cumulative").stdout.split())
    assert "4 2020-03-05 5" in output
    data = load_source(str(path), {"where": ("town=X",), "count": ("a",), "cumulative": False})
    assert all(note in output for note in data.source.notes)


@pytest.mark.parametrize(
    ("content", "shown"),
    [
        ("from,to\nA,B", "offspring cases 0 1 1 1"),
        ("chain_size\n4\n1", "4 1 yes"),
        ("outbreak,cases\nA,1\nA,2\nB,3\nB,0", "0 1 2 1 3 0"),
        ("1\n" * 70, "and 10 more"),
    ],
)
def test_every_kind_of_data_is_shown(content, shown):
    assert shown in " ".join(run("-", stdin=content).stdout.split())


@pytest.mark.parametrize("source", ["1,2,2,3", "1, 2, 2, 3", "[1 2 2 3]", "1.0,2,2,3"])
def test_a_typed_list_is_generation_totals(source):
    assert load_source(source, {}).totals.tolist() == [1, 2, 2, 3]


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("1,-2,3", "cannot be negative"),
        ("1,2.5", "cases are whole"),
        ("1,,3", "write NA if it was not counted"),
        ("NA,1,3", "Generation 0 is missing"),
        ("1,x,3", "not a number"),
        ("5", "1 generation"),
        ("2020.csv", "no file '2020.csv'"),
        ("sardinia", "sardinia-wave-1"),
    ],
)
def test_a_faulty_source_says_what_is_wrong(source, expected):
    with pytest.raises(InputError, match=expected):
        load_source(source, {})


def test_an_example_loads_by_name():
    assert json.loads(run("ebola", "--json").stdout)["parents"] == 152


@pytest.mark.parametrize("source", ["1,2,3", "ebola"])
@pytest.mark.parametrize("option", [["--generation-time", "5"], ["--no-cumulative"], ["--header-row", "0"]])
def test_reading_options_are_refused_where_no_file_is_read(source, option):
    with pytest.raises(InputError, match=f"Leave out --.*{option[0].rpartition('-')[2]}"):
        run(source, *option)


def test_the_help_has_examples():
    assert "gwbayes read 1,2,2,3" in run("--help").stdout


def test_the_commands_load_no_sampler_and_no_plots():
    heavy = "{'pymc', 'arviz', 'numba', 'matplotlib'}"
    commands = "gwbayes.cli.fit, gwbayes.cli.show, gwbayes.cli.study"
    script = f"import sys, {commands}; sys.exit(bool({heavy} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
