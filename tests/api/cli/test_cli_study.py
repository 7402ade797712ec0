import json

import pandas as pd
import pytest
from click.testing import CliRunner

import gwbayes as gw
from gwbayes.cli import main


def run(line, *more):
    return CliRunner().invoke(main, ["study", *line.split(), *more], catch_exceptions=False)


def test_the_json_and_the_csv_hold_the_table_of_the_library(tmp_path):
    result = run(
        "--law finite:.4,.3,.2,.1 --estimator mle --repetitions 5 --generations 3 --ancestors 2 --incomplete "
        "--known-k --posterior --by-survival --interval 0.5 --draws 200 --support-sample 9 --seed 0 --json",
        *["--estimator", "dp a=3 base=poisson:1", "--output", str(tmp_path / "study.csv")],
    )
    expected = gw.study(
        gw.laws.Finite([0.4, 0.3, 0.2, 0.1]),
        {"mle": "mle", "dp a=3 base=poisson:1": gw.priors.DirichletProcess(3, gw.laws.Poisson(1))},
        repetitions=5,
        generations=3,
        ancestors=2,
        complete=False,
        known_k=True,
        posterior=True,
        by_survival=True,
        interval=0.5,
        draws=200,
        support_sample=9,
        random_seed=0,
    )
    printed = json.loads(result.stdout)
    assert printed["random_seed"] == 0
    pd.testing.assert_frame_equal(pd.DataFrame(printed["rows"]), expected)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "study.csv"), expected)


def test_the_printed_seed_repeats_the_study():
    first = run("--law poisson:1.2 --repetitions 20")
    assert "Poisson(1.2), m = 1.2" in first.stdout
    assert not first.stderr
    assert (
        run("--law poisson:1.2 --repetitions 20 --seed", first.stdout.split()[-1][:-1]).stdout == first.stdout
    )


def test_refused_data_sets_are_shown_and_warned_of():
    result = run("--law finite:0,0,1 --repetitions 3 --estimator mle --estimator", "flat k=1")
    assert ["refused", "0", "3"] in [line.split() for line in result.stdout.splitlines()]
    assert result.stderr.startswith("Warning: flat k=1 on Finite([0, 0, 1]) refused 3 of 3 data sets")


def test_paper_prints_six_tables_with_spreads_and_support_sizes():
    text = run("--paper --repetitions 3 --seed 1").stdout
    assert [line[:7] for line in text.splitlines() if line.startswith("Table")] == [
        f"Table {number}" for number in range(2, 8)
    ]
    assert (text.count("m_sd"), text.count("support_size_correct")) == (6, 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([""], "Give a law"),
        (["--paper --law poisson:1 --incomplete"], "Leave out --law, --incomplete"),
        (["--law cauchy:1"], "no law called"),
        (["--law poisson:1 --known-k"], "no largest number"),
        (["--law poisson:1 --estimator bayes"], "no prior called"),
        (["--law poisson:1 --estimator", ""], "no prior called"),
        (["--law poisson:1 --estimator", "dp 10"], "as in 'dp a=10 k=20'"),
        (["--law poisson:1 --estimator", "dp a=1 a=2"], "each setting once"),
        (["--law poisson:1 --estimator", "mle k=3"], "mle has no settings"),
        (["--law poisson:1 --interval 90"], "interval must lie"),
        (["--law poisson:1 --jobs 0"], "n_jobs cannot be 0"),
        (["--law poisson:1 --formula x"], "covariates"),
        (["--law poisson:1 --output -"], "use --json"),
        (["--law poisson:1 --output no/such/folder.csv"], "no/such"),
    ],
)
def test_bad_input_is_one_line_and_exit_code_2(arguments, message):
    result = run(*arguments)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert message in result.stderr
