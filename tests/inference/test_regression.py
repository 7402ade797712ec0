"""Regressions against exact answers, and against what follows from their definition."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from released import KINDS, fit_of
from scipy import optimize, special, stats

import gwbayes as gw
from gwbayes.inference.narrowing import with_given
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.sampling import posterior_of
from gwbayes.models.laws.ensembles import GammaPoisson
from gwbayes.models.laws.mixtures import mixture, quadrature

pytestmark = pytest.mark.filterwarnings("ignore::gwbayes.ReliabilityWarning")
NB, Regression, Walk = gw.priors.NegativeBinomial(), gw.varying.Regression, gw.varying.Walk
REFERENCE = json.loads((Path(__file__).parents[1] / "reference" / "structured_posteriors.json").read_text())


def mean(result):
    return result.sel(statistic="mean").values


@pytest.mark.parametrize("name", ["vaccine-and-age", "tilted-vaccine"])
def test_the_posterior_is_that_of_importance_sampling(name):
    case = REFERENCE[name]
    data = gw.OffspringCounts.from_individuals(case["offspring"], covariates=case["covariates"])
    prior = gw.priors.Dirichlet(case["alpha"]) if "alpha" in case else NB
    fit = posterior_of(
        data, prior, varying=Regression(" + ".join(case["covariates"])), draws=2500, random_seed=1
    )
    effects, sds = fit.draws["effect"], np.array(case["effect_sd"])
    assert (np.abs(effects.mean(axis=0) - case["effect_mean"]) < 0.1 * sds).all()
    np.testing.assert_allclose(effects.std(axis=0), sds, rtol=0.08)
    assert np.log(fit.m).mean() == pytest.approx(case["log_m_mean"], abs=0.1 * case["log_m_sd"])
    assert fit.p_supercritical == pytest.approx(case["p_supercritical"], abs=0.045)


def test_without_a_term_it_is_the_constant_model_or_the_walk():
    data = KINDS["regression_totals"][0]
    for varying, same in (Regression("1"), None), (Regression("1") + Walk(), Walk()):
        one, other = (
            posterior_of(data, NB, varying=x, draws=20, tune=10, random_seed=1) for x in (varying, same)
        )
        np.testing.assert_array_equal(one.m, other.m)


def test_the_nodes_of_many_cases_give_the_m_and_the_q_of_all():
    rng = np.random.default_rng(0)
    rows, effects, reference = (
        rng.normal(size=(500, 2)),
        rng.normal(0, 0.5, (6, 2)),
        GammaPoisson(np.full(6, 1.5), np.full(6, 0.4)),
    )
    weights = np.full(500, 1 / 500)
    few, every = (
        mixture(reference, *quadrature(effects, rows, weights)),
        mixture(reference, effects @ rows.T, weights),
    )
    assert few.means.shape[1] == 32
    np.testing.assert_allclose([few.mean, few.extinction()], [every.mean, every.extinction()], rtol=2e-5)


def test_m_q_and_the_answers_describe_the_mixture_of_the_cases():
    fit, frame = fit_of("regression_nb"), KINDS["regression_nb"][0].covariates
    draws, log_age = Posterior.of(fit).draws, np.log(frame["age"])
    assert fit.posterior["term"].values.tolist() == ["sex[m]", "log(age)"]
    means = draws["reference::m"][:, None] * np.exp(
        draws["effect"] @ [frame["sex"] == "m", log_age - log_age.mean()]
    )
    k = draws["dispersion"][:, None]
    np.testing.assert_allclose(draws["m"], means.mean(axis=1))
    np.testing.assert_allclose(
        ((1 + means * (1 - draws["q"][:, None]) / k) ** -k).mean(axis=1), draws["q"], rtol=1e-6
    )
    law = stats.nbinom(k, k / (k + means))
    assert mean(gw.superspreading(fit)["infect_no_one"]) == pytest.approx(law.pmf(0).mean())
    assert mean(gw.superspreading(fit, above=2)["cases_above"]) == pytest.approx(law.sf(2).mean())
    np.testing.assert_allclose(
        fit.log_likelihood["children"].values.reshape(means.shape),
        law.logpmf(KINDS["regression_nb"][0].offspring),
        rtol=1e-6,
    )


def test_given_asks_each_question_of_that_kind_of_case():
    fit, given = fit_of("regression_nb"), {"sex": "m", "age": 30}
    draws, ages = Posterior.of(fit).draws, KINDS["regression_nb"][0].covariates["age"]
    m = draws["reference::m"] * np.exp(draws["effect"] @ [1, np.log(30) - np.log(ages).mean()])
    law = gw.laws.NegativeBinomial(m, draws["dispersion"])
    assert gw.summarize(fit, given=given).m.mean == pytest.approx(m.mean())
    for question, name in (
        (gw.superspreading, "cases_behind"),
        (gw.final_size, "p_infinite"),
        (gw.chain_length, "p_above"),
        (gw.control, "q"),
    ):
        np.testing.assert_allclose(question(fit, given=given)[name], question(law)[name], atol=1e-9)
    assert gw.control_effort(fit, given=given)["effort"] == pytest.approx(gw.control_effort(law)["effort"])
    assert mean(gw.forecast(fit, 1, present=1, given=given)["expected"])[1] == pytest.approx(m.mean())


def test_a_covariate_that_is_not_given_stays_as_it_was_seen():
    fit = fit_of("regression_nb")
    men, women = (with_given(Posterior.of(fit), {"sex": sex}).m for sex in "mf")
    np.testing.assert_allclose(men / women, np.exp(Posterior.of(fit).draws["effect"][:, 0]))
    assert gw.summarize(fit).effects["sex[m]"].ratio.mean == pytest.approx((men / women).mean())


def test_a_tilt_has_a_ratio_of_odds_and_one_of_means():
    fit = fit_of("regression_dp")
    ages = KINDS["regression_dp"][0].covariates["age"]
    men, women = (with_given(Posterior.of(fit), {"sex": sex, "age": ages.mean()}) for sex in "mf")
    summary = gw.summarize(fit)
    assert summary.effects["sex[m]"].mean_ratio.mean == pytest.approx((men.m / women.m).mean())
    assert "association" in repr(summary)
    assert "ratio of odds" in repr(summary)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"agee": 3}, "Did you mean 'age'"),
        ({"sex": "x"}, "never 'x'"),
        ({"age": "old"}, "is a number"),
        ({"age": [20, 30]}, "several values"),
        ({"age": 10**400}, "age"),
        (30, "must map covariates"),
    ],
)
def test_a_kind_of_case_that_was_never_seen_is_refused(given, message):
    with pytest.raises(gw.InputError, match=message):
        gw.superspreading(fit_of("regression_nb"), given=given)


def test_a_value_beyond_the_data_is_an_extrapolation():
    with pytest.warns(gw.ReliabilityWarning, match=r"age \(8 to 70\)"):
        assert "extrapolated" in gw.superspreading(fit_of("regression_nb"), given={"age": 95}).attrs


def test_a_forecast_takes_future_covariates_and_says_what_it_assumed():
    data = gw.GenerationTotals([20, 40, 80, 40, 20], covariates={"closed": [0, 0, 1, 1, 0]})
    fit = posterior_of(data, NB, varying=Regression("closed"), draws=50, tune=30, random_seed=1)
    opened = fit.draws["m_t"][:, 0]
    closed = fit.draws["m_t"][:, -1]
    for given, factor, words in (
        (None, opened**2, "closed goes from 1 to 0 in 1 generation"),
        ({"closed": 1}, closed**2, "closed is 1, as given"),
        (pd.DataFrame({"closed": [1, 0]}), closed * opened, "follows the values given"),
    ):
        result = gw.forecast(fit, 2, given=given, paths=100)
        assert mean(result["expected"])[2] == pytest.approx(20 * factor.mean())
        assert words in result.attrs["assumes"]
    with pytest.raises(gw.InputError, match="2 values of 'closed', but the forecast takes 3"):
        gw.forecast(fit, 3, given={"closed": [0, 1]})


@pytest.mark.parametrize("question", [gw.forecast, gw.what_if])
def test_a_plan_that_starts_a_week_early_is_matched_by_its_dates(question):
    weeks = pd.date_range("2021-03-01", periods=8, freq="7D")
    closed = pd.DataFrame({"closed": [0, 0, 1, 1, 0, 1, 0, 0]}, index=weeks)
    data = gw.GenerationTotals(pd.Series([20, 40, 80, 40, 20], weeks[:5]), covariates=closed[:5])
    fit = posterior_of(data, NB, varying=Regression("closed"), draws=50, tune=30, random_seed=1)
    options = {"generations": 2, "paths": 100, "random_seed": 1}
    if question is gw.what_if:
        options["measures"] = gw.measures.Reduce(0.2)
    early = question(fit, given=closed[3:], **options)
    assert early.equals(question(fit, given={"closed": [0, 1]}, **options))
    assert not early.equals(question(fit, given={"closed": [1, 0]}, **options))


@pytest.mark.parametrize("value", [1e6, 1e300])
def test_a_huge_value_of_a_covariate_is_refused(value):
    with pytest.raises(gw.InputError, match="closed"):
        gw.forecast(fit_of("regression_days"), days=3, given={"closed": value}, paths=50)


def test_a_forecast_by_day_moves_by_the_effect():
    fit = fit_of("regression_days")
    each = [gw.forecast(fit, days=1, given={"closed": x}, random_seed=1, paths=50) for x in (0, [0], 1)]
    opened, later, closed = (mean(one["expected"])[1] for one in each)
    assert opened == pytest.approx(later)
    assert (opened > closed) == (fit.posterior["effect"].mean() < 0)


def test_the_end_of_an_outbreak_allows_for_each_cases_own_m():
    data = gw.DatedCases([0, 1, 2], [None, 0, 0], [0.5, 0.5], end=2, covariates={"x": [0, 0, 1]})
    fit = posterior_of(data, gw.priors.Poisson(), varying=Regression("x"), draws=30, tune=20, random_seed=1)
    coming = fit.draws["reference::m"] * (0.5 + np.exp(fit.draws["effect"][:, 0]))
    assert gw.outbreak_over(fit)["p_over"][0] == pytest.approx(np.exp(-coming).mean())


def test_compare_finds_the_term_that_matters():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"real": rng.integers(2, size=80), "noise": rng.normal(size=80)})
    data = gw.OffspringCounts.from_individuals(
        rng.poisson(np.exp(1.5 * frame["real"] - 0.5)), covariates=frame
    )
    fits = {
        x: posterior_of(data, NB, varying=Regression(x), draws=200, tune=60, random_seed=1)
        for x in ("1", "noise", "real")
    }
    table = gw.compare(fits)
    assert table.index[0] == "real"
    assert (table["elpd_diff"] > 2 * table["dse"])[1:].all()


def test_a_poisson_regression_on_uneven_spread_gets_a_caution():
    rng = np.random.default_rng(0)
    data = gw.OffspringCounts.from_individuals(
        rng.negative_binomial(0.2, 0.1, 80), covariates={"x": rng.normal(size=80)}
    )
    fit = posterior_of(data, gw.priors.Poisson(), varying=Regression("x"), draws=50, tune=30, random_seed=1)
    assert any("too dispersed" in text for text in gw.summarize(fit).warnings)


@pytest.mark.parametrize(
    ("data", "prior", "varying", "message"),
    [
        ([2, 3, 4], NB, Regression("age"), "needs covariates"),
        (KINDS["regression_nb"][0], gw.priors.DPMixture(), Regression("age"), "NegativeBinomial"),
        (KINDS["regression_nb"][0], gw.priors.Heyde(), Regression("age"), "Poisson"),
        (KINDS["regression_nb"][0], NB, Regression("age") + Walk(), "no time"),
        (KINDS["regression_nb"][0].with_detection(0.5), NB, Regression("age"), "missed cases"),
    ],
)
def test_what_does_not_go_together_is_refused(data, prior, varying, message):
    with pytest.raises(gw.InputError, match=message):
        gw.fit(data, prior, varying=varying)


def test_hong_kong_has_the_effects_of_adam_et_al(shared_data):
    data = gw.read(shared_data / "traced" / "hong_kong_2020_infectors.csv", covariates="setting")
    summary = gw.summarize(
        posterior_of(data, NB, varying=Regression("setting", sd=30), draws=1500, random_seed=1)
    )
    assert [one.ratio.median for one in summary.effects.values()] == pytest.approx([2.114, 1.025], rel=0.04)
    assert any("m is too high" in text for text in summary.warnings)


def test_with_flat_priors_the_posterior_centres_on_the_maximum_of_the_likelihood():
    rng = np.random.default_rng(0)
    X = np.column_stack([np.ones(600), rng.integers(2, size=600), rng.normal(40, 15, 600)])
    y = rng.negative_binomial(0.7, 0.7 / (0.7 + np.exp(X @ [-0.5, -0.6, 0.02])))

    def loss(theta):
        return -stats.nbinom.logpmf(y, np.exp(theta[3]), special.expit(theta[3] - X @ theta[:3])).sum()

    top = optimize.minimize(
        loss, np.zeros(4), method="Nelder-Mead", options={"xatol": 1e-6, "maxiter": 5000}
    ).x
    data = gw.OffspringCounts.from_individuals(y, covariates={"a": X[:, 1], "b": X[:, 2]})
    effects = posterior_of(data, NB, varying=Regression("a + b", sd=100), draws=1000, random_seed=1).draws[
        "effect"
    ]
    assert (np.abs(effects.mean(axis=0) - top[1:3]) < 0.15 * effects.std(axis=0)).all()
