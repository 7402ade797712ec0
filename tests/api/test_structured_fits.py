"""Fits with covariates and types, through ArviZ, PyMC, the plots, the report and the command line."""

import json

import arviz as az
import numpy as np
import pymc as pm
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure
from released import KINDS, fit_of

import gwbayes as gw
from gwbayes.cli import main
from gwbayes.inference.posterior import Posterior

pytestmark = pytest.mark.filterwarnings("ignore::gwbayes.ReliabilityWarning")
STRUCTURED = [kind for kind in KINDS if kind.startswith(("regression", "typed"))]
TREE = "id,infector,age,setting\n1,,30,ward\n2,1,8,home\n3,1,61,ward\n4,3,45,home\n5,2,12,home\n6,1,70,ward\n"


@pytest.mark.parametrize("kind", STRUCTURED)
def test_a_saved_fit_gives_the_same_summary(kind, tmp_path):
    gw.save(fit_of(kind), tmp_path / "fit.nc")
    assert repr(gw.summarize(gw.load(tmp_path / "fit.nc"))) == repr(gw.summarize(fit_of(kind)))


@pytest.mark.parametrize("kind", STRUCTURED)
def test_the_model_implies_what_the_fit_holds(kind):
    (data, prior, options), draws = KINDS[kind], Posterior.of(fit_of(kind)).draws
    model = gw.build_model(data, prior, varying=options.get("varying"))
    shown = [one for one in model.deterministics if one.name in draws]
    compute = pm.pytensorf.compile(model.free_RVs, shown, mode="FAST_COMPILE", on_unused_input="ignore")
    for variable, value in zip(shown, compute(*(draws[one.name][3] for one in model.free_RVs)), strict=True):
        np.testing.assert_allclose(value, draws[variable.name][3], atol=1e-6, err_msg=variable.name)


def test_a_stored_formula_cannot_run_code():
    fit = fit_of("regression_nb").copy()
    text = (
        fit.constant_data["gwbayes_record"].item().replace("sex + log(age)", "I(__import__('os').getcwd())")
    )
    fit.constant_data.coords["gwbayes_record"] = [text]
    with pytest.raises(gw.InputError, match="may not hold"):
        gw.summarize(fit)


def test_replicates_of_cases_are_in_the_order_of_the_data():
    data = gw.OffspringCounts.from_individuals([9, 0, 11, 0, 10, 1], covariates={"x": [1, 0, 1, 0, 1, 0]})
    fit = gw.fit(
        data,
        gw.priors.Poisson(),
        varying=gw.varying.Regression("x", 3),
        draws=100,
        tune=40,
        chains=1,
        random_seed=1,
        progressbar=False,
    )
    checked = gw.with_predictive(fit, 1)
    assert checked.observed_data["case_offspring"].values.tolist() == data.offspring.tolist()
    np.testing.assert_allclose(
        checked.posterior_predictive["case_offspring"].mean(("chain", "draw")), [10, 0.5] * 3, atol=1.5
    )
    assert "effect[x]" in az.summary(fit).index


@pytest.mark.parametrize(("kind", "name"), [("regression_dated", "effect"), ("typed_totals_dp", "m_matrix")])
def test_the_report_shows_the_effects_or_the_types(kind, name, tmp_path):
    gw.report(fit_of(kind), tmp_path / "page.html")
    assert ("is an association" if name == "effect" else "could keep it going alone") in (
        tmp_path / "page.html"
    ).read_text()


def test_the_plots_show_the_summarys_numbers():
    effects, matrix, future = Figure().subplots(1, 3)
    gw.plots.effects(fit_of("regression_nb"), effects)
    assert effects.lines[0].get_xdata().tolist() == [
        x.ratio.median for x in gw.summarize(fit_of("regression_nb")).effects.values()
    ]
    gw.plots.matrix(fit := fit_of("typed_totals"), matrix)
    np.testing.assert_allclose(
        matrix.images[0].get_array(), fit.posterior["m_matrix"].mean(("chain", "draw"))
    )
    gw.plots.forecast(gw.forecast(fit, 2, paths=200), future)
    assert future.get_legend_handles_labels()[1] == ["ward", "home"]


@pytest.mark.parametrize(
    ("options", "key", "names"),
    [
        (["--formula", "age + setting", "--given", "age=40"], "effects", ["age", "setting[ward]"]),
        (["--types", "setting", "--given", "type=home"], "types", ["home", "ward"]),
    ],
)
def test_the_command_line_reads_the_columns_that_it_is_told_of(options, key, names, tmp_path):
    (file := tmp_path / "tree.csv").write_text(TREE)
    short = ["--prior", "poisson", "--draws", "30", "--tune", "20", "--chains", "1", "--json", "--quiet"]
    summary = json.loads(CliRunner().invoke(main, ["fit", str(file), *options, *short]).stdout)
    assert (list(summary[key]), summary["given"]) == (names, options[-1].replace("=", " = "))


@pytest.mark.slow
def test_pm_sample_takes_our_step_for_typed_totals():
    with gw.build_model(*KINDS["typed_totals"][:2]):
        sampled = pm.sample(
            25, tune=20, chains=1, random_seed=1, progressbar=False, compute_convergence_checks=False
        )
    np.testing.assert_allclose(
        sampled.posterior["m_matrix"][0], fit_of("typed_totals").posterior["m_matrix"][0]
    )
