"""How the data are divided, what is refused, and the PyMC model of a changing law."""

import datetime

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
from exact import assert_mean, assert_same_mean, direct_log_probability
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import gwbayes as gw
from gwbayes.inference.route import checked_record
from gwbayes.inference.sampling import posterior_of
from gwbayes.varying import Constant, Custom, Groups, Steps, Walk

P, TOTALS = gw.priors, [2, 4, 7, 5, 2]
DATED = pd.Series(TOTALS, pd.date_range("2020-03-01", periods=5, freq="5D"))
BRIEF = {"chains": 2, "cores": 1, "random_seed": 1, "progressbar": False}
pytestmark = pytest.mark.filterwarnings("ignore:Not converged")


@pytest.fixture(autouse=True)
def uncompiled():
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield


@given(
    st.lists(st.lists(st.integers(1, 9), min_size=4, max_size=7), min_size=1, max_size=3),
    st.sets(st.integers(1, 2), min_size=1),
)
def test_a_split_loses_no_pair_and_keeps_track_of_each(outbreaks, at):
    data = gw.GenerationTotals(outbreaks)
    for varying in Walk(), Steps(sorted(at)):
        split = varying.resolve(data).split(data)
        joined = np.concatenate([period.children for period in split.periods])
        assert joined[split.rows].tolist() == [size for sizes in outbreaks for size in sizes[1:]]
    assert split.of_pair.tolist() == [
        sum(t >= step for step in at) for sizes in outbreaks for t in range(len(sizes) - 1)
    ]


@pytest.mark.parametrize(
    "at", ["2020-03-11", "2020-03-15", datetime.date(2020, 3, 12), np.datetime64("2020-03-13"), 2, "2"]
)
def test_a_date_stands_for_the_generation_that_holds_it(at):
    assert checked_record(DATED, None, Steps([at])).varying == Steps([2])


@pytest.mark.parametrize(
    ("data", "make", "words"),
    [
        (TOTALS, lambda: Steps([4]), "outside the data.*from 1 to 3"),
        (TOTALS, lambda: Steps([0]), "outside the data"),
        (TOTALS, lambda: Steps([-1]), "whole number"),
        (TOTALS, lambda: Steps([]), "empty"),
        (TOTALS, lambda: Steps(["2020-03-11"]), "no dates"),
        (TOTALS, lambda: Steps(["March"]), "neither"),
        (DATED, lambda: Steps(["2021-01-01"]), "from 2020-03-06 to 2020-03-20"),
        (DATED, lambda: Steps(["2020-03-11", 2]), "one generation"),
        (gw.ChainSizes([1, 3]), lambda: Steps([1]), "have no time"),
        (gw.example("ebola"), Walk, "have no time"),
        ([gw.example("ebola"), gw.GenerationTotals(TOTALS)], Walk, "have no time"),
        (TOTALS, lambda: Walk(-0.1), "sd must be a finite number above 0"),
        (TOTALS, lambda: Walk, r"Call it: gw.varying.Walk\(\)"),
        (TOTALS, lambda: "walk", "Choose from gw.varying"),
        (TOTALS, Groups, "two groups or more"),
        ({"a": TOTALS, "b": TOTALS}, Walk, "fit_many"),
        ({"a": TOTALS, "b": [0, 0]}, Groups, "group 'b'.*no parents"),
        ({"a": TOTALS, "b": gw.ChainSizes([1], finished=False)}, Groups, "'b' has no parents"),
        ({"a": TOTALS, "b": gw.InputError("Row 4.")}, Groups, "'b' could not be read: Row 4"),
        ({"a": TOTALS, "b": TOTALS}, lambda: Groups("yes"), "True or False"),
        (TOTALS, lambda: Custom(lambda: pm.Normal("b") * np.arange(5)), "each of the 4 parent generations"),
    ],
)
def test_bad_input_is_refused_with_its_remedy(data, make, words):
    with pytest.raises(gw.InputError, match=words):
        gw.build_model(data, P.Poisson(), varying=make())


def test_what_cannot_change_names_the_nearest_model_that_can():
    with pytest.raises(gw.InputError, match=r"gw.priors.Poisson\(\)"):
        gw.fit(TOTALS, P.Heyde(), varying=Walk())
    with pytest.raises(gw.InputError, match="constant m"):
        gw.fit(TOTALS, varying=Walk(), method="accept-reject")


def test_constant_is_the_default():
    first, second = (gw.fit(TOTALS, varying=varying, draws=20, **BRIEF) for varying in (None, Constant()))
    assert first.posterior["pi"].equals(second.posterior["pi"])


def test_the_density_of_a_tilted_walk_is_its_formula():
    pi, steps, alpha = np.array([0.4, 0.3, 0.2, 0.1]), np.array([0.5, -1.0, 0.2]), [1, 2, 1, 1]
    model = gw.build_model(TOTALS, P.Dirichlet(alpha), varying=Walk(0.4), store_counts=False)
    expected = stats.dirichlet.logpdf(pi, alpha) + stats.norm.logpdf(steps).sum()
    for n, s, x in zip(TOTALS, TOTALS[1:], np.cumsum([0, *0.4 * steps]), strict=False):
        tilted = pi * np.exp(x * np.arange(4))
        expected += direct_log_probability(np.log(tilted / tilted.sum()), n, s)
    point = {"reference::pi_stretch__": np.log(pi), "innovations": steps}
    assert model.compile_logp(jacobian=False)(point) == pytest.approx(expected)


GROUPS = {
    "a": gw.ChainSizes([2, 2, 5], finished=[1, 1, 0], min_size=2),
    "b": gw.OffspringCounts([0, 1, 3]),
    "c": [3, 5],
}
OUTBREAKS = gw.GenerationTotals([TOTALS, [1, 0, 1, 1]], imports=[[0] * 5, [0, 0, 1, 0]])
CHANGES = [
    (OUTBREAKS, Walk()),
    (gw.OffspringCounts([[0, 0, 1], [1, 0, 1], [1, 1]]), Steps([1])),
    (GROUPS, Groups()),
]
LAWS = [P.NegativeBinomial(), P.DirichletProcess(k=8), P.DPMixture(groups=3, k=12)]


@pytest.mark.parametrize(("data", "varying"), CHANGES, ids=["walk", "steps", "groups"])
@pytest.mark.parametrize("prior", LAWS, ids=lambda prior: prior.label)
def test_a_fit_holds_what_the_models_own_graph_gives(data, varying, prior):
    fit, model = (
        gw.fit(data, prior, varying=varying, draws=4, tune=5, **BRIEF),
        gw.build_model(data, prior, varying=varying),
    )
    draw = fit.posterior.isel(chain=0, draw=3)
    free = [rv for rv in model.free_RVs if rv.name != "Z"]
    outputs = [variable for variable in model.deterministics if variable.name in draw]
    assert {"m", "q", "offspring_var", "shift"} <= {variable.name for variable in outputs}
    found = pytensor.function(free, outputs, on_unused_input="ignore")(*(draw[rv.name].values for rv in free))
    for variable, value in zip(outputs, found, strict=True):
        np.testing.assert_allclose(draw[variable.name], value, atol=1e-9, err_msg=variable.name)
    if "Z" in draw:
        assert (draw["Z"].values @ np.arange(prior.k + 1) == fit.observed_data["children"].values).all()
    assert "shift" in pm.model_to_mermaid(model)


@pytest.mark.parametrize("prior", [*LAWS[1:], P.LearnedDP(k=6)], ids=lambda prior: prior.label)
def test_a_bare_sample_runs_our_sampler_on_a_changing_law(prior):
    varying = Steps([2]) if prior.label == "dp-mixture" else Walk()
    with gw.build_model(TOTALS, prior, varying=varying):
        idata = pm.sample(60, tune=40, compute_convergence_checks=False, **BRIEF)
    assert "sweeps" in idata.sample_stats
    fitted = gw.fit(
        TOTALS, prior, varying=varying, draws=200, tune=40, **BRIEF | {"random_seed": 2}
    ).posterior
    for t in 0, -1:
        assert_same_mean(idata.posterior["m_t"].values[..., t], fitted["m_t"].values[..., t])
    assert gw.summarize(idata).varying == repr(varying)


def test_each_step_has_a_users_own_prior():
    fit = gw.fit(
        TOTALS, P.Poisson(mean=pm.Gamma.dist(3, 2)), varying=Steps([2]), draws=200, tune=150, **BRIEF
    )
    assert_mean(fit.posterior["m_t"].values[..., 0], (3 + 11) / (2 + 6))
    assert_mean(fit.posterior["m"].values, (3 + 7) / (2 + 12))


@pytest.mark.slow
def test_a_regression_on_a_covariate_is_the_step_that_it_describes(tmp_path):
    totals, after = [20, 42, 80, 50, 31], np.array([0, 0, 1, 1])
    varying = Custom(lambda: pm.Normal("effect", 0, 10) * after)
    fit = gw.fit(totals, P.Poisson(), varying=varying, draws=150, tune=150, **BRIEF)
    assert_mean(fit.posterior["m"].values, 81 / 130, slack=0.002)
    gw.save(fit, tmp_path / "fit.nc")
    summary = gw.summarize(gw.load(tmp_path / "fit.nc"))
    assert summary.parameters["effect"].median == pytest.approx(np.log(81 / 130 / (122 / 62)), abs=0.05)
    assert summary.prior_weight is None
    gw.report(fit, tmp_path / "report.html")


@pytest.mark.slow
def test_an_expression_tilts_a_dirichlet_and_z_is_still_imputed():
    prior, walk = P.Dirichlet([1, 1, 1]), Custom(lambda: pm.Normal("x", 0, 0.7) * np.array([0, 1]))
    fit = gw.fit([3, 5, 2], prior, varying=walk, draws=70, tune=30, **BRIEF).posterior
    assert (fit["Z"].values @ np.arange(3) == [5, 2]).all()
    same = posterior_of([3, 5, 2], prior, varying=Walk(0.7), draws=1000, random_seed=1)
    assert_same_mean(fit["pi"].values[..., 0], same.draws["pi"][:, 0])
