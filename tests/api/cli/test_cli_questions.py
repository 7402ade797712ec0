"""What is asked of a fit is checked before the fit."""

import os
import shlex
import subprocess
import sys

import pandas as pd
import pytest
from click.testing import CliRunner
from released import SAVED

from gwbayes.cli import main

DAYS = "fit days.csv --generation-interval 2,1 --where place=06"  # They end on Sunday, 22 March 2020.
MANY = "fit days.csv --generation-interval 2,1 --by place"
WEEKS = "fit weeks.csv --generation-interval 3,1"  # From Monday to Sunday.
HUB = "--hubverse hub.csv --target x --reference-date"
THIRTEEN_MEASURES = " ".join(f"--reduce 0.{tenths}1" for tenths in range(10, 23))


def run(line):
    return CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)


@pytest.fixture(autouse=True)
def _beside_the_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    days = pd.DataFrame({"date": pd.date_range("2020-03-02", periods=21), "cases": [3, 5, 4] * 7})
    pd.concat([days.assign(place=code) for code in ("06", "36")]).to_csv("days.csv", index=False)
    weeks = {"week_start": pd.date_range("2020-03-02", periods=5, freq="7D"), "cases": [12, 30, 55, 61, 40]}
    pd.DataFrame(weeks).to_csv("weeks.csv", index=False)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"{DAYS} --weeks 53", "1<=x<=52"),
        (f"{MANY} --weeks 53 --csv a.csv", "1<=x<=52"),
        (f"{DAYS} --days 367", "1<=x<=366"),
        (f"{DAYS} --days 3 --trajectories 100001", "--trajectories"),
        (f"{DAYS} --days 101 --trajectories 100000", "limit"),
        (f"{DAYS} --weeks 15 --trajectories 100000", "of 104 steps"),
        (f"{DAYS} --weeks 2 --week-end caturday", "day of the week"),
        (f"{DAYS} --generations 2", "by day"),
        (f"{DAYS} --reduce 0.3 --measure-start 2020-03-21", "run to 2020-03-22"),
        (f"{DAYS} --reduce 0.3 --measure-start 2022-03-21", "at most 366"),
        (f"{DAYS} --reduce 0.3 --measure-start soon", "date"),
        (f"{DAYS} --reduce 1.3", "share"),
        (f"{DAYS} {THIRTEEN_MEASURES}", "at most 12"),
        (f"{DAYS} --weeks 2 {HUB} 2020-03-25 --location 06", "such as 2020-03-28"),
        (f"{DAYS} --weeks 2 {HUB} 2021-03-27 --location 06", "does not reach"),
        (f"{DAYS} --days 2 {HUB} 2020-03-28 --location 06", "does not reach"),
        (f"{DAYS} --weeks 2 {HUB} 4/3/2020 --location 06", "--reference-date"),
        (f"{DAYS} --weeks 2 {HUB} 2020-03-28 --location 6", "'06'"),
        (f"{DAYS} --weeks 2 {HUB} 2020-03-28 --location 06 --horizons 0..3", "and not 2"),
        (f"{DAYS} --weeks 2 {HUB} 2020-03-28 --location 06 --horizons 3..0", "--horizons"),
        (f"{DAYS} --weeks 2 --horizons 0", "belong to --hubverse"),
        (f"{MANY} --weeks 2 {HUB} 2020-03-25", "such as 2020-03-28"),
        (f"{MANY} --max-tries 5", "accept-reject"),
        (f"{MANY} --varying pooled --weeks 2", "--group NAME"),
        (f"{WEEKS} --weeks 2 {HUB} 2020-04-11 --location 06", "split"),
        (f"{WEEKS} --days 7 {HUB} 2020-04-05 --location 06", "split"),
        (f"fit 3,5,4,6,3,5,4 --generation-interval 2,1 --days 2 {HUB} 2020-03-28 --location 06", "no dates"),
        ("fit 1,2,4 --generations 10001", "--generations"),
        ("fit 1,2,4 --generations 101 --reduce 0.3", "at most 100"),
        ("fit 1,2,4 --generations 101 --varying walk", "at most 100"),
        ("fit 1,2,4 --reduce 0.3 --measure-start 2020-03-21", "number of steps"),
        ("fit 1,2,4 --target-accept nan", "--target-accept"),
        ("fit ebola --generations 3", "no last generation"),
        ("fit ebola --given age", "NAME=VALUE"),
        (f"show {SAVED}/version_1_groups_dp.nc --generations 2 --plot a.png", "--group north"),
        (
            f"show {SAVED}/version_1_waves.nc --weeks 2 {HUB} 2020-03-25 --location 06 --csv a.csv",
            "2020-03-28",
        ),
    ],
)
def test_what_cannot_be_answered_is_refused_before_anything_is_sampled_or_written(line, words, monkeypatch):
    monkeypatch.setattr("gwbayes.inference.fitting.draw_posterior", None)
    result = run(line)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert words in result.stderr
    assert sorted(os.listdir()) == ["days.csv", "weeks.csv"]


def test_a_limit_and_a_wrong_reference_date_are_refused_without_loading_pymc():
    lines = [
        f"{DAYS} --weeks 53",
        f"{DAYS} --weeks 2 {HUB} 2020-03-25 --location 06",
        f"{MANY} --weeks 2 {HUB} 2020-03-25",
    ]
    script = (
        "import sys; from click.testing import CliRunner; from gwbayes.cli import main;"
        f"print([CliRunner().invoke(main, line).exit_code for line in {lines}], 'pymc' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[2, 2, 2] False\n"


@pytest.mark.parametrize(
    ("kind", "options", "given"),
    [
        ("regression_totals", "--given closed=yes --generations 1", "closed = 1"),
        ("typed_cases", "--given type=w", "type = w"),
    ],
)
def test_a_table_says_in_every_row_what_it_is_conditional_on(kind, options, given):
    run(f"show {SAVED}/version_1_{kind}.nc {options} --csv given.csv")
    assert set(pd.read_csv("given.csv")["given"]) == {given}


def test_a_table_without_given_has_no_such_column():
    run(f"show {SAVED}/version_1_regression_totals.nc --csv plain.csv")
    assert "given" not in pd.read_csv("plain.csv")


def test_a_name_that_the_terminal_cannot_encode_is_printed_with_question_marks(tmp_path):
    (tmp_path / "北.csv").write_text("generation,cases\n0,1\n1,2\n")
    result = CliRunner(charset="latin-1").invoke(main, ["read", "北.csv"], catch_exceptions=False)
    assert result.stdout.startswith("?.csv")
