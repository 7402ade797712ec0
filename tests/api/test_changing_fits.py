"""Fits in which m changes, in plots, files, reports and the shell."""

import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib import dates
from matplotlib.figure import Figure

import gwbayes as gw
from gwbayes.cli import main
from gwbayes.inference.posterior import Posterior
from gwbayes.reporting.recipe import recipe

SARDEGNA = [5, 34, 78, 222, 191, 215, 177, 169, 73, 72, 44, 33]
DATED = pd.Series(SARDEGNA, pd.date_range("2020-03-03", periods=12, freq="5D"))
GROUPS = {"north": gw.GenerationTotals([10, 21, 40]), "<south>": gw.ChainSizes([1, 1, 2, 1, 4])}
NB, QUIET = gw.priors.NegativeBinomial(), {"random_seed": 1, "progressbar": False}
TYPED = f"fit {','.join(map(str, SARDEGNA))} --prior negative-binomial --seed 1 --quiet"


def run(line, stdin=None):
    return CliRunner().invoke(main, shlex.split(line), input=stdin, catch_exceptions=False)


@pytest.fixture(scope="module")
def walk():
    return gw.fit(DATED, NB, varying=gw.varying.Walk(), **QUIET)


@pytest.fixture(scope="module")
def groups():
    return gw.fit(
        GROUPS, gw.priors.Dirichlet.flat(5), varying=gw.varying.Groups(pooled=True), draws=300, **QUIET
    )


def test_the_path_shows_m_and_its_chance_above_the_counts_on_their_dates(walk):
    top, middle, bottom = gw.plots.path(walk, Figure().subplots())
    m = walk.posterior["m_t"].values.reshape(-1, 11)
    np.testing.assert_allclose(top.patches[-1].get_data().values, np.median(m, axis=0))
    np.testing.assert_allclose(middle.patches[0].get_data().values, (m > 1).mean(axis=0))
    assert [bar.get_height() for bar in bottom.patches] == SARDEGNA
    assert bottom.patches[3].get_x() == dates.date2num(np.datetime64("2020-03-18"))


def test_the_plots_of_a_path_and_of_groups_refuse_each_others_fits(walk, groups, ax):
    with pytest.raises(gw.InputError, match="Walk"):
        gw.plots.path(groups, ax)
    with pytest.raises(gw.InputError, match="Groups"):
        gw.plots.forest(walk, ax)
    with pytest.raises(gw.InputError, match=r"fit\.sel\(group="):
        gw.plots.m(groups, ax)
    assert [label.get_text() for label in gw.plots.forest(groups, ax).get_yticklabels()] == list(GROUPS)


def test_every_other_plot_takes_a_path_and_one_group(walk, groups):
    for fit in walk, groups.sel(group="north"):
        assert gw.plots.overview(fit, Figure().subplots(2, 2))[1, 1].get_xlabel() == "Generation"


def test_a_stored_fit_keeps_its_change_and_reports_it(walk, groups, tmp_path):
    pages = []
    for fit in walk, groups:
        gw.save(fit, tmp_path / "fit.nc")
        loaded = gw.load(tmp_path / "fit.nc")
        assert gw.summarize(loaded).to_dict() == gw.summarize(fit).to_dict()
        gw.report(loaded, tmp_path / "report.html")
        pages.append((tmp_path / "report.html").read_text())
    assert pages[0].index("The next 5 generations") < pages[0].index("How transmission changed")
    assert "Transmission is now probably too weak" in pages[0]
    assert "north / &lt;south&gt;" in pages[1]


@pytest.mark.parametrize(("name", "varying"), [("walk", "Walk()"), ("groups", "Groups(pooled=True)")])
def test_the_sample_files_of_a_changing_law_open(name, varying):
    assert gw.summarize(gw.load(Path(__file__).parent / "saved" / f"version_1_{name}.nc")).varying == varying


def test_the_printed_python_repeats_the_groups(groups):
    exec(recipe(Posterior.of(groups)).replace("draws=300", "draws=300, progressbar=False"), names := {})
    assert names["fit"].posterior["m"].equals(groups.posterior["m"])


def test_the_terminal_and_the_report_warn_and_their_hints_lead_to_the_answer(tmp_path):
    warned = run(f"{TYPED} --varying constant --report {tmp_path / 'r.html'}")
    assert "Warning: m seems to have changed at about generation 3" in warned.stdout
    assert "<h1>Transmission seems to have changed" in (tmp_path / "r.html").read_text()
    for option, chance in ("--steps 3", 0.04), ("--varying walk --walk-sd 0.3", 0.16):
        summary = json.loads(run(f"{TYPED} {option} --json --plot {tmp_path / 'p.png'}").stdout)
        assert summary["p_supercritical"] == pytest.approx(chance, abs=0.03)
        assert summary["warnings"] == []


def test_groups_come_from_a_column_or_from_several_sources(tmp_path):
    table, stored = "town,cases\nA,10\nA,21\nA,40\nB,30\nB,12\n", tmp_path / "fit.nc"
    by = run(f"fit - --by town --varying groups --prior poisson --seed 1 --json --output {stored}", table)
    apart = run("fit 10,21,40 30,12 --varying groups --prior poisson --seed 1 --json")
    assert list(json.loads(by.stdout)["m"].values()) == list(json.loads(apart.stdout)["m"].values())
    assert json.loads(run(f"show {stored} --group B --json").stdout)["parents"] == 30
    each = run("fit - --by town --varying walk --prior poisson --seed 1 --json --quiet", table)
    assert [row["prior"] for row in json.loads(each.stdout)] == ["Poisson(), Walk()"] * 2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--steps 30", "outside the data"),
        ("--steps 3 --varying walk", "Leave out"),
        ("--walk-sd -1", "above 0"),
        ("--varying pooled", "--by COLUMN"),
    ],
)
def test_a_change_that_cannot_be_fitted_is_one_line(options, words):
    result = run(f"{TYPED} {options}")
    assert (result.exit_code, result.stderr.count("\n")) == (2, 1)
    assert words in result.stderr


def test_one_command_takes_sars_with_its_imports_to_a_report(shared_data, tmp_path):
    file, page = shared_data / "sars_canada_2003.csv", tmp_path / "sars.html"
    run(f"fit {file} --imports cases_travel --generation-time 8 --prior negative-binomial --report {page}")
    assert "with 5 imported cases" in page.read_text()


def test_an_unused_numeric_column_is_a_warning_in_the_terminal_and_the_report(tmp_path):
    table = "generation,cases,referrals\n0,5,2\n1,7,0\n2,6,3\n"
    printed = run(f"fit - --prior poisson --json --report {tmp_path / 'r.html'}", table)
    assert "'referrals'" in " ".join(json.loads(printed.stdout)["warnings"])
    assert "referrals" in (tmp_path / "r.html").read_text().partition('id="answers"')[0]
