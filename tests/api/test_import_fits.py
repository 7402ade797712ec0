"""Generation totals with imports, in files, plots, reports and the shell."""

import shlex
from functools import cache

import arviz as az
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure

import gwbayes as gw
from gwbayes.cli import main
from gwbayes.inference.posterior import Posterior
from gwbayes.reporting.recipe import recipe

TOTALS = [3, 1, 4, 6, 2, 0, 2, 5, 3, 7, 4, 1]
UNKNOWN = gw.GenerationTotals(TOTALS, imports="unknown")
NB = gw.priors.NegativeBinomial()
MODELS = {
    "unknown": (UNKNOWN, NB, None),
    "walk": (UNKNOWN, NB, gw.varying.Walk()),
    "DP": (UNKNOWN, gw.priors.DirichletProcess(k=8), None),
    "marked": (gw.GenerationTotals(TOTALS, [0, 1, 2, 3, 1, 0, 2, 3, 1, 4, 2, 1]), NB, None),
}

pytestmark = pytest.mark.filterwarnings("ignore::gwbayes.ReliabilityWarning")


@cache
def fit_of(name):
    data, prior, varying = MODELS[name]
    short = {"draws": 800, "chains": 2, "cores": 1, "random_seed": 1, "progressbar": False}
    return gw.fit(data, prior, varying=varying, **short)


def run(line):
    return CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["unknown", "marked"])
def test_a_stored_fit_keeps_its_imports_and_its_report_tells_of_them(name, tmp_path):
    fit = fit_of(name)
    gw.save(fit, tmp_path / "fit.nc")
    loaded = gw.load(tmp_path / "fit.nc")
    assert gw.summarize(loaded).to_dict() == gw.summarize(fit).to_dict()
    assert len(az.summary(loaded, var_names=["import_rate", "imported_share"], kind="stats")) == 2

    gw.report(loaded, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "sustain itself without imports" in page
    assert "if none come from outside" not in page
    assert "cases tend to grow" not in page

    names = {}
    exec(recipe(Posterior.of(loaded)).partition("fit = ")[0], names)
    assert names["data"] == MODELS[name][0]


@pytest.mark.slow
def test_replicates_and_their_plot_hold_the_imports():
    fit = fit_of("unknown")
    rate = float(fit.posterior["import_rate"].mean())
    replicates = gw.with_predictive(fit, random_seed=1).posterior_predictive["next_totals"]
    assert replicates[..., TOTALS.index(0)].mean() == pytest.approx(rate, abs=0.15)

    ax = gw.plots.predictive(fit, ax=Figure().subplots())
    (medians,) = [lines for lines in ax.collections if lines.get_label() == "Predictive median"]
    after_the_empty_one = medians.get_segments()[TOTALS.index(0)]
    assert after_the_empty_one[0, 1] == pytest.approx(rate, abs=1)


@pytest.mark.slow
def test_the_imputed_counts_add_up_to_the_parents_and_their_local_children():
    fit = fit_of("DP")
    Z = fit.posterior["Z"].values.astype(int)
    assert (Z.sum(axis=-1) == TOTALS[:-1]).all()
    assert (Z @ np.arange(Z.shape[-1]) == fit.posterior["local_cases"].values).all()
    assert gw.plots.imputed(fit, ax=Figure().subplots()).has_data()


@pytest.mark.slow
def test_fits_with_unknown_imports_are_compared_with_each_other_only():
    fits = {name: fit_of(name) for name in ["unknown", "walk", "DP"]}
    table = gw.compare(fits)
    assert table["elpd_diff"].max() < 4 < -table["elpd"].max()
    with pytest.raises(gw.InputError, match="different data"):
        gw.compare([fit_of("unknown"), fit_of("marked")])


def test_a_file_takes_unknown_imports_unless_it_marks_them(tmp_path):
    table = pd.DataFrame({"generation": range(len(TOTALS)), "cases": TOTALS})
    table.to_csv(tmp_path / "cases.csv", index=False)
    assert gw.read(tmp_path / "cases.csv", imports="unknown") == UNKNOWN
    with pytest.raises(gw.InputError, match="imports='unknown'"):
        gw.read(tmp_path / "cases.csv")
    with pytest.raises(gw.InputError, match="both marked and unknown"):
        gw.read(table.assign(imported=np.minimum(TOTALS, 2)), imports="unknown")
    with pytest.raises(gw.InputError, match="does not apply"):
        gw.read(pd.DataFrame({"chain_size": [1, 1, 4]}), imports="unknown")


@pytest.mark.slow
def test_the_shell_learns_imports_and_cuts_them():
    totals = ",".join(map(str, TOTALS))
    result = run(f"fit {totals} --imports unknown --keep-imports 0.5 --seed 1 --draws 500")
    assert result.exit_code == 0
    assert "imports a generation" in result.output
    assert "keep imports 0.5" in result.output
    assert "needs imports" in run("fit 1,2,3 --keep-imports 0.5").output


@pytest.mark.slow
def test_pages_about_several_groups_do_not_take_m_for_the_trend_of_imported_cases(tmp_path):
    totals = np.round(20 * 1.3 ** np.arange(10))
    groups = {
        "port": gw.GenerationTotals(totals, np.round(0.7 * totals)),
        "inland": gw.GenerationTotals([200, 100, 50, 25]),
        "city": gw.GenerationTotals([20, 40, 80, 160]),
    }
    options = {"prior": gw.priors.Poisson(), "random_seed": 1, "progressbar": False}
    table = gw.fit_many(groups, n_jobs=1, **options)
    assert table["imported_share_mean"].tolist() == pytest.approx(
        [0.7, np.nan, np.nan], abs=0.01, nan_ok=True
    )
    gw.report(table, tmp_path / "many.html")
    page = (tmp_path / "many.html").read_text(encoding="utf-8")
    assert (
        "growing in 2 of 3 groups, and falling in 1; local spread could probably sustain itself in 1" in page
    )

    gw.report(gw.fit(groups, varying=gw.varying.Groups(), cores=1, **options), tmp_path / "groups.html")
    page = (tmp_path / "groups.html").read_text(encoding="utf-8")
    assert "could very likely sustain itself without imports in 1 of 3 groups" in page
    assert "Chance of growing" not in page
