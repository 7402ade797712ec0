"""Questions about draws that gwbayes did not make: a law under another name, or arrays of parameters."""

import inspect

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats

import gwbayes as gw
from gwbayes.models.compat import from_groups

RNG = np.random.default_rng(1)
LOW, HIGH = (RNG.dirichlet(alpha, (2, 300)) for alpha in ([60, 30, 8, 2], [20, 30, 30, 20]))
M, DISPERSION = RNG.gamma(20, 0.08, (2, 300)), RNG.gamma(10, 0.05, (2, 300))
DIMS = "chain", "draw", "offspring"
QUESTIONS = [gw.superspreading, gw.control, gw.final_size, gw.chain_length]


def posterior(**variables):
    named = {name: x if isinstance(x, tuple) else (DIMS[: x.ndim], x) for name, x in variables.items()}
    return from_groups({"posterior": xr.Dataset(named)})


TWO = posterior(pi_a=LOW, pi_b=HIGH, q=-M, support_size=np.zeros((2, 300), dtype=int))
BATCH = from_groups(
    {
        "posterior": xr.Dataset(
            {"laws": (("chain", "draw", "region", "offspring"), np.stack([LOW, HIGH], axis=2))},
            {"region": ["$north^$", "south"]},
        )
    }
)
ALONE = posterior(pi=HIGH)


@pytest.mark.parametrize("question", QUESTIONS)
def test_a_named_law_a_row_of_a_batch_and_an_array_get_the_answers_that_pi_would(question):
    expected = question(ALONE)
    xr.testing.assert_allclose(question(TWO, var_name="pi_b"), expected)
    xr.testing.assert_allclose(question(BATCH, var_name="laws", group="south"), expected)
    xr.testing.assert_allclose(question(gw.laws.Finite(HIGH)), expected)


def test_the_summary_the_forecast_and_the_effort_of_a_named_law_ignore_the_other_variables():
    assert gw.summarize(TWO, var_name="pi_b").to_dict() == gw.summarize(ALONE).to_dict()
    assert gw.summarize(TWO, var_name="pi_a").m.mean == pytest.approx((LOW @ np.arange(4)).mean())
    assert gw.control_effort(TWO, var_name="pi_b").equals(gw.control_effort(ALONE))
    ahead = {"present": 5, "paths": 500, "random_seed": 1}
    xr.testing.assert_equal(gw.forecast(TWO, var_name="pi_b", **ahead), gw.forecast(ALONE, **ahead))


def test_everything_that_takes_a_fit_takes_var_name():
    plots = [getattr(gw.plots, name) for name in gw.plots.__all__]
    takers = [one for one in plots if "fit" in inspect.signature(one).parameters]
    for reads_no_law in gw.plots.early_detection, gw.plots.effects, gw.plots.matrix, gw.plots.streams:
        takers.remove(reads_no_law)
    for function in [
        *takers,
        *QUESTIONS,
        gw.plots.forest,
        gw.summarize,
        gw.forecast,
        gw.outbreak_over,
        gw.control_effort,
    ]:
        with pytest.raises(gw.InputError, match="no variable 'pi_c'"):
            function(TWO, var_name="pi_c")


@pytest.mark.parametrize("plot", [gw.plots.m, gw.plots.q, gw.plots.offspring, gw.plots.support_size])
def test_a_plot_of_a_named_law_is_that_of_pi(plot):
    named, plain = plot(TWO, Figure().subplots(), var_name="pi_b"), plot(ALONE, Figure().subplots())
    assert named.dataLim.bounds == plain.dataLim.bounds
    assert named.get_legend_handles_labels()[1] == plain.get_legend_handles_labels()[1]


def test_a_batch_has_a_forest_plot_and_each_row_a_report(tmp_path):
    ax = gw.plots.forest(BATCH, Figure().subplots(), var_name="laws")
    ax.figure.savefig(tmp_path / "forest.png")
    medians = [line.get_xdata()[0] for line in ax.lines if len(line.get_xdata()) == 1]
    np.testing.assert_allclose(
        sorted(medians), np.median([LOW, HIGH] @ np.arange(4.0), axis=(1, 2)), atol=0.01
    )
    gw.report(BATCH, tmp_path / "page.html", var_name="laws", group="south")
    assert "very likely strong enough" in (tmp_path / "page.html").read_text()


@pytest.mark.parametrize(
    ("fit", "options", "words"),
    [
        (TWO, {}, "var_name='pi_a' or var_name='pi_b'"),
        (TWO, {"var_name": "pib"}, "Is it 'pi_b'"),
        (TWO, {"var_name": ["pi_a"]}, "no variable"),
        (TWO, {"var_name": "q"}, "no offspring law"),
        (posterior(rates=3 * LOW), {"var_name": "rates"}, "no offspring law"),
        (posterior(m=M), {}, "use gw.laws"),
        (BATCH, {"var_name": "laws"}, "several laws.*group="),
        (BATCH, {"var_name": "laws", "group": "east"}, "Choose from"),
    ],
)
def test_a_law_that_is_absent_or_in_doubt_is_refused(fit, options, words):
    with pytest.raises(gw.InputError, match=words):
        gw.summarize(fit, **options)


@pytest.mark.parametrize(
    ("family", "draws"),
    [
        (gw.laws.Poisson, [M]),
        (gw.laws.Geometric, [1 / (1 + M)]),
        (gw.laws.NegativeBinomial, [M, DISPERSION]),
        (gw.laws.Finite, [HIGH]),
    ],
)
def test_a_law_of_draws_is_the_law_of_each_draw(family, draws):
    law, some = family(*draws), range(0, 300, 60)
    each = [family(*(x[0, i] for x in draws)) for i in some]
    for read in (
        lambda x: x.m,
        lambda x: x.variance,
        lambda x: x.extinction_probability(),
        lambda x: x.pmf([0, 2, -1]),
        lambda x: x.pgf([0.2, 0.9]),
    ):
        np.testing.assert_allclose(read(law)[some], list(map(read, each)))
    assert "<600 draws>" in repr(law)
    assert law == family(*draws)
    assert hash(law) == hash(family(*draws))
    assert law != each[0]


def test_a_question_about_draws_gives_their_posterior():
    law = gw.laws.NegativeBinomial(M, DISPERSION)
    none = stats.nbinom.pmf(0, DISPERSION, DISPERSION / (M + DISPERSION))
    found = gw.superspreading(law)["infect_no_one"].to_series()
    assert (found["mean"], found["sd"]) == pytest.approx((none.mean(), none.std()))
    assert gw.control_effort(law)["effort"] == pytest.approx(1 - 1 / np.quantile(M, 0.95), abs=0.005)
    ever = gw.forecast(law, 2, present=3, paths=100)["p_ever_extinct"].sel(statistic="mean")
    assert ever == pytest.approx((law.extinction_probability() ** 3).mean())


def test_draws_may_be_a_series_a_list_or_xarray_and_may_stand_beside_one_number():
    expected = gw.laws.NegativeBinomial(M, np.full(M.shape, 0.3))
    for form in pd.Series(M.ravel()), M.ravel().tolist(), xr.DataArray(M, dims=DIMS[:2]):
        assert gw.laws.NegativeBinomial(form, 0.3) == expected
    assert gw.laws.Finite(xr.DataArray(HIGH, dims=DIMS).stack(sample=DIMS[:2])) == gw.laws.Finite(HIGH)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: gw.laws.NegativeBinomial(M, DISPERSION[0]), r"\(2, 300\).*\(300,\)"),
        (lambda: gw.laws.Poisson([1, -1]), "of every draw"),
        (lambda: gw.laws.Poisson([1, np.nan]), "nan"),
        (lambda: gw.laws.Poisson([]), "empty"),
        (lambda: gw.laws.Poisson(["a"]), "must be numbers"),
        (lambda: gw.laws.Finite([[0.5, 0.5], [0.2, 0.2]]), "sum to 0.4"),
        (lambda: gw.laws.Finite([[0.5, 0.5], [1]]), "one shape"),
        (lambda: gw.simulate(gw.laws.Poisson(M)), "one law"),
        (lambda: gw.priors.DirichletProcess(base=gw.laws.Poisson(M)), "one law"),
    ],
)
def test_bad_draws_are_refused(call, words):
    with pytest.raises(gw.InputError, match=words):
        call()
