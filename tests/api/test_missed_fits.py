"""Fits that miss cases, in plots, files, reports and the shell."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure

import gwbayes as gw
from gwbayes.cli import main
from gwbayes.inference.posterior import Posterior
from gwbayes.reporting.recipe import recipe

NB, QUIET = gw.priors.NegativeBinomial(), {"random_seed": 1, "progressbar": False}
SEEN = [2, 3, 0, 2, 5, 4, 9]
TOTALS = gw.GenerationTotals(SEEN, detection=0.6)
CHAINS = gw.ChainSizes([1, 1, 2, 5, 4], finished=[1, 1, 1, 1, 0], detection=(0.3, 0.7), found="sentinel")
TRACED = gw.OffspringCounts.from_individuals([0, 0, 1, 3, 0], detection=0.7)
DAYS = pd.Series([1, 0, 2, 1, 0, 5, 3, 1, 2, 6, 2, 1, 4, 3], pd.date_range("2020-03-01", periods=14))
MODELS = {
    "totals": (TOTALS, gw.priors.DirichletProcess(k=8), None),
    "walk": (gw.GenerationTotals(SEEN, [0, 1, 0, 0, 2, 0, 0], detection=(0.3, 0.7)), NB, gw.varying.Walk()),
    "mixed": (gw.MixedData(TOTALS, CHAINS, TRACED, gw.GenerationTotals([2, 1])), NB, None),
    "groups": ({"a": TOTALS, "b": CHAINS, "c": gw.GenerationTotals([2, 3])}, NB, gw.varying.Groups()),
    "days": (gw.Incidence(DAYS, [0.3, 0.5, 0.2], exact=True, detection=(0.3, 0.7)), NB, None),
    "reports": (gw.Incidence(10 * DAYS + 20, [0.3, 0.5, 0.2], detection=0.4), NB, None),
}

pytestmark = pytest.mark.filterwarnings("ignore::gwbayes.ReliabilityWarning")


def run(line):
    return CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)


@pytest.fixture(scope="module", params=MODELS)
def fit(request):
    data, prior, varying = MODELS[request.param]
    return gw.fit(data, prior, varying=varying, draws=100, chains=2, tune=40, **QUIET)


def test_a_stored_fit_keeps_its_shares_and_its_report_tells_of_them(fit, tmp_path):
    gw.save(fit, tmp_path / "fit.nc")
    loaded = gw.load(tmp_path / "fit.nc")
    assert gw.summarize(loaded).to_dict() == gw.summarize(fit).to_dict()
    assert gw.summarize(loaded).missed_cases
    gw.report(loaded, tmp_path / "report.html")
    assert "unseen cases included" in (tmp_path / "report.html").read_text()


def test_the_printed_python_holds_the_shares(fit):
    exec(recipe(Posterior.of(fit)).partition("fit = ")[0], names := {})
    assert gw.build_model(names["data"], NB, varying=Posterior.of(fit).varying)
    assert "detection" in recipe(Posterior.of(fit))


def test_a_group_keeps_only_its_own_hidden_sizes():
    groups = {
        "a": gw.GenerationTotals([2, 3]),
        "b": gw.GenerationTotals([50, 70], detection=0.5),
        "c": TOTALS,
    }
    fit = gw.fit(groups, NB, varying=gw.varying.Groups(), draws=200, **QUIET)
    presents = [gw.summarize(fit, group=name).true_present for name in groups]
    assert presents[0] is None
    assert presents[1].mean == pytest.approx(fit.posterior["true_cases"][..., 1].mean())
    assert presents[2].mean == pytest.approx(fit.posterior["true_cases"][..., -1].mean())


def test_the_plot_shows_the_hidden_sizes_above_the_seen(ax):
    fit = gw.fit(TOTALS, NB, **QUIET)
    gw.plots.true_cases(fit, ax)
    medians = np.median(fit.posterior["true_cases"], axis=(0, 1))
    np.testing.assert_array_equal(ax.patches[-1].get_data().values, medians)
    assert ax.lines[0].get_ydata().tolist() == SEEN
    assert (fit.posterior["true_cases"] >= np.array(SEEN)).all()


def test_a_fit_without_hidden_sizes_has_no_such_plot(negative_binomial_fit, ax):
    with pytest.raises(gw.InputError, match="no hidden sizes"):
        gw.plots.true_cases(negative_binomial_fit, ax)


def test_the_sensitivity_plot_shows_four_answers_from_a_tenth_to_all():
    table = gw.detection_sensitivity(gw.example("ebola"), NB, draws=200, **QUIET)
    axes = gw.plots.detection_sensitivity(table, Figure().subplots(2, 2))
    axes[0, 0].figure.draw_without_rendering()
    for ax, name in zip(
        axes.flat, ["m_median", "p_supercritical", "q_mean", "dispersion_median"], strict=True
    ):
        np.testing.assert_allclose(ax.lines[0].get_xdata(), np.arange(1, 11) / 10)
        np.testing.assert_allclose(ax.lines[0].get_ydata(), table[name])
    with pytest.raises(gw.InputError, match="four axes"):
        gw.plots.detection_sensitivity(table, Figure().subplots())


def test_fits_of_the_same_seen_cases_can_be_compared_only_with_each_other():
    fits = {"NB": gw.fit(TRACED, NB, **QUIET), "Poisson": gw.fit(TRACED, gw.priors.Poisson(), **QUIET)}
    assert set(gw.compare(fits).index) == set(fits)
    with pytest.raises(gw.InputError, match="same data"):
        gw.compare(fits | {"other": gw.fit(TOTALS, NB, **QUIET)})


def test_the_command_line_takes_a_share_a_range_and_how_chains_were_found(tmp_path):
    options = "--prior negative-binomial --seed 1 --quiet --json"
    known = json.loads(run(f"fit 2,3,0,2,5,4,9 --detection 0.6 {options}").stdout)
    assert known["p_supercritical"] == pytest.approx(0.89, abs=0.03)
    (tmp_path / "chains.csv").write_text("chain_size\n1\n1\n2\n5\n")
    ranged = json.loads(
        run(f"fit {tmp_path / 'chains.csv'} --detection 0.4,0.8 --found sentinel {options}").stdout
    )
    assert ranged["data"].endswith("40% to 80% of cases seen, each revealing its chain")
    assert ranged["detection"]["mean"] == pytest.approx(0.6, abs=0.05)


@pytest.mark.parametrize(
    ("options", "words"),
    [("--detection 60", "give 0.6"), ("--detection 0.8,0.4", "reversed"), ("--found sentinel", "how chains")],
)
def test_a_bad_share_is_one_line(options, words):
    result = run(f"fit 1,2,3 {options}")
    assert (result.exit_code, result.stderr.count("\n")) == (2, 1)
    assert words in result.stderr
