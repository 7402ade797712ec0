import csv
import html
import json
import os
import re
import shlex
import signal
import subprocess
import sys
from dataclasses import dataclass
from typing import ClassVar

import pytest
from click.testing import CliRunner

import gwbayes as gw
from gwbayes.cli import main
from gwbayes.cli.priors import prior_from_options
from gwbayes.models.priors import Prior

PROGRAM = [sys.executable, "-c", "from gwbayes.cli import main; main()"]
SHORT = "--draws 30 --tune 10 --chains 2 --cores 1"
GROUPS = 'town,cases\n=1+1,1\n=1+1,2\n=1+1,4\n"b;@x",3\n"b;@x",1\n'


def run(line, stdin=None):
    return CliRunner().invoke(main, shlex.split(line), input=stdin, catch_exceptions=False)


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_real_process_prints_only_json_and_writes_what_was_asked(tmp_path):
    arguments = shlex.split("fit sardinia-wave-2 --prior dp --json --seed 1 --output f.nc --plot f.png")
    done = subprocess.run([*PROGRAM, *arguments], capture_output=True, text=True, check=True)
    summary = json.loads(done.stdout)
    assert (summary["parents"], summary["children"], summary["converged"]) == (55, 71, True)
    assert summary["m"]["mean"] == pytest.approx(
        71.6954 / 56, abs=4 * 0.165 / summary["diagnostics"]["min_ess"] ** 0.5
    )
    said = [
        line for line in done.stderr.splitlines() if not line.startswith("Compiling")
    ]  # If this is the first fit.
    assert said == ["Sampling 4 chains with seed 1 ..."]
    assert (tmp_path / "f.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads(run("show f.nc --json").stdout) == summary


def test_help_reading_and_faulty_data_load_no_pymc():
    lines = ["--help", "--version", "fit --help", "read 1,2,3", "fit 1,0,3"]
    script = (
        "import sys; from click.testing import CliRunner; from gwbayes.cli import main;"
        f"print([CliRunner().invoke(main, line).exit_code for line in {lines}], 'pymc' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[0, 0, 0, 0, 2] False\n"


@pytest.mark.skipif(os.name != "posix", reason="Ctrl-C is sent as a POSIX signal.")
@pytest.mark.slow
def test_ctrl_c_ends_the_program_and_its_workers_without_a_traceback(tmp_path):
    (tmp_path / "f.nc").write_text("old")
    with subprocess.Popen(
        [*PROGRAM, "fit", "1,2,3", "--tune", "500000", "--cores", "2", "--output", "f.nc"],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert process.stderr.readline().startswith("Sampling")
        process.send_signal(signal.SIGINT)
        assert process.stderr.read() == "Interrupted.\n"  # The pipe ends only once the workers have.
    assert process.returncode == 130
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"f.nc": "old"}


def test_a_fit_that_did_not_converge_exits_with_3_and_its_report_repeats_it(tmp_path):
    first = run(f"fit 1 2 2 3 {SHORT} --json --report 'a b.html'")
    assert first.exit_code == 3
    assert "Warning: Not converged" in first.stderr
    page = (tmp_path / "a b.html").read_text(encoding="utf-8")
    command = html.unescape(re.search("<pre><code>gwbayes (.*)</code>", page)[1])
    assert json.loads(run(command).stdout) == json.loads(first.stdout)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("fti 1,2", "Choose from read, fit"),
        ("fit", "Missing argument"),
        ("fit 1,2 --draw 5", "--draws"),
        ("fit 1,2 --draws 0", "--draws"),
        ("fit 1,2 --effort nan", "effort"),
        ("fit 1,2 --interval nan", "interval"),
        ("fit absent.csv", "no file 'absent.csv'"),
        ("fit 1,0,3", "empty generation"),
        ("fit 1,9 --k 3", "k=9"),
        ("fit 1,2 --prior negative-binomal", "Did you mean negative-binomial"),
        ("fit 1,2 --prior heyde --a 2", "--prior dp"),
        ("fit 1,2 --a -1", "above 0"),
        ("fit 1,2 --base poisson", "such as poisson:0.7"),
        ("fit 1,2 --base poisson:1,2", "poisson:MEAN"),
        ("fit 1,2 --base zipf:2", "no law called 'zipf'"),
        ("fit 1,2 --prior dirichlet --alpha 1 --k 2", "dirichlet"),
        ("fit 1,2 --prior poisson --set mean=gamma:0,1", "above 0"),
        ("fit 1,2 --set a", "NAME=VALUE"),
        ("fit 1,2 --prior heyde --method accept-reject", "Dirichlet or DP"),
        ("fit 1,2 --output absent/f.nc", "no folder 'absent'"),
        ("fit 1,2 --report .", "folder"),
        ("fit 1,2 --output f.csv", "NetCDF"),
        ("fit 1,2 --plot f.doc", ".png"),
        ("fit 1,2 --output f --report f", "also given to --output"),
        ("fit data.csv --report ./data.csv", "also being read"),
        ("fit data.csv ebola --count cases", "--with"),
        ("fit data.csv data.csv", "twice"),
        ("fit 1,2 --with 'data.csv --cont x'", "--count"),
        ("fit ebola --by town", "one file"),
        ("fit data.csv --by town", "town"),
        ("show data.csv", "not NetCDF"),
    ],
)
def test_bad_input_is_one_line_and_exit_code_2_before_any_sampling(line, words, tmp_path, monkeypatch):
    (tmp_path / "data.csv").write_text("cases\n1\n2\n3\n")
    monkeypatch.setattr("gwbayes.inference.fitting.draw_posterior", None)
    result = run(line)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert words in result.stderr
    assert os.listdir() == ["data.csv"]


@pytest.mark.parametrize(
    ("options", "prior"),
    [
        ({}, None),
        ({"prior": "dp"}, gw.priors.DirichletProcess()),
        (
            {"a": "10", "base": "finite:.5,.2,.3", "k": "2"},
            gw.priors.DirichletProcess(10, gw.laws.Finite([0.5, 0.2, 0.3]), 2),
        ),
        (
            {"base": "negative-binomial:1,0.3"},
            gw.priors.DirichletProcess(base=gw.laws.NegativeBinomial(1, 0.3)),
        ),
        ({"k": "30"}, gw.priors.LearnedDP(k=30)),
        ({"prior": "dirichlet", "alpha": "1,2,0.5"}, gw.priors.Dirichlet([1, 2, 0.5])),
        ({"prior": "agnostic", "k": "4", "settings": ["variant=2"]}, gw.priors.Dirichlet.agnostic(4, 2)),
        ({"prior": "LearnedDP", "settings": ["a-rate=0.1"]}, gw.priors.LearnedDP(a_rate=0.1)),
    ],
)
def test_options_make_the_prior_that_python_would(options, prior):
    assert prior_from_options(options) == prior


def test_a_gamma_prior_is_typed_as_shape_and_rate():
    prior = prior_from_options({"prior": "poisson", "settings": ["mean=gamma:1,2"]})
    assert prior.p_supercritical() == pytest.approx(0.1353, abs=4 * 0.35 / 316)


def test_a_new_estimator_is_on_the_command_line_by_being_defined(monkeypatch):
    monkeypatch.setattr(Prior, "classes", dict(Prior.classes))

    @dataclass(frozen=True)
    class Novel(gw.priors.Heyde):
        """A novelty."""

        label: ClassVar[str] = "novel"
        depth: int = 1

    assert prior_from_options({"prior": "novel", "settings": ["depth=3"]}) == Novel(3)
    assert "A novelty. [--set depth=]" in run("priors").stdout


def test_several_sources_are_mixed_evidence_with_their_own_options(tmp_path):
    (tmp_path / "my chains.csv").write_text("n,other\n1,7\n4,7\n")
    result = run(
        f"""fit - 2,3 --with '"my chains.csv" --size n --shape chains' {SHORT} --json --quiet""",
        stdin="1\n2\n2\n",
    )
    summary = json.loads(result.stdout)
    assert (summary["parents"], summary["children"]) == (3 + 2 + 5, 4 + 3 + 3)
    assert "Sampling" not in result.stderr


def test_each_group_has_a_row_and_names_stay_text_in_the_csv(tmp_path):
    result = run(f"fit - --by town {SHORT} --json --output t.csv --plot t.svg", stdin=GROUPS)
    assert result.exit_code == 3
    assert [(row["group"], row["children"]) for row in json.loads(result.stdout)] == [
        ("=1+1", 6),
        ("b;@x", 1),
    ]
    text = (tmp_path / "t.csv").read_text()
    assert [row["group"] for row in csv.DictReader(text.splitlines())] == ["'=1+1", "b;@x"]
    assert '"b;@x"' in text
    assert "<svg" in (tmp_path / "t.svg").read_text()


def test_a_group_that_cannot_be_read_does_not_lose_the_others():
    result = run(f"fit - --by town {SHORT}", stdin=GROUPS + "c,1\nc,-2\n")
    assert result.exit_code == 2
    assert [line.split()[-1] for line in result.stdout.splitlines()[1:4]] == ["NO", "NO", "failed"]
    assert "Error (c):" in result.stdout
    assert "Note (=1+1, b;@x): The table was read as a series of counts" in result.stdout


@pytest.mark.parametrize(
    ("line", "parents", "children"),
    [
        (
            "italy_regions_daily.csv --where denominazione_regione=Sardegna --end 2020-05-01 --generation-time 5",
            1280,
            1308,
        ),
        ("sars_canada_2003.csv --count cases_* --generation-time 8 --keep-partial", 247, 247),
        ("measles_hagelloch_1861.csv", 188, 184),
        (
            "mers_korea_2015_contacts.csv --several-infectors first --line-list mers_korea_2015_cases.csv",
            162,
            95,
        ),
        ("mers_korea_2015_cases.csv --date dt_onset --undated skip --generation-time 7", None, None),
    ],
)
def test_each_public_file_goes_to_a_summary_in_one_command(shared_data, monkeypatch, line, parents, children):
    monkeypatch.chdir(shared_data)
    summary, read = (
        json.loads(run(f"{command} {line} --json").stdout)
        for command in (f"fit {SHORT} --prior dp --varying constant", "read")
    )
    assert (summary["parents"], summary["children"]) == (
        parents or read["parents"],
        children or read["children"],
    )
    exact = (summary["children"] + 0.6954) / (summary["parents"] + 1)
    assert summary["m"]["mean"] == pytest.approx(exact, abs=4 * summary["m"]["sd"] / 20**0.5)


def test_columns_that_are_added_up_are_no_groups():
    result = run("fit - --count a,b --varying groups+walk", stdin="generation,a,b\n0,1,2\n1,3,4\n")
    assert result.exit_code == 2
    assert "give --by a,b in its place" in result.stderr
