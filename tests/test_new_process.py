"""A process from outside the package gets a PyMC model, prior draws, a forecast and `what_if`, with no other change."""

from itertools import pairwise

import numpy as np
import pytensor
import pytest
from exact import assert_mean
from own_process import TERRITORIES, Colony, Territorial, Ward
from scipy import optimize, stats

import gwbayes as gw
from gwbayes.inference.model_draws import prior_draws
from gwbayes.inference.route import checked_record
from gwbayes.models.processes.of_data import process_of

pytestmark = pytest.mark.filterwarnings("ignore::gwbayes.ReliabilityWarning")

M, STRIFE = 3.0, 0.001
TOTALS = np.array([20, 61, 168, 431, 580, 509, 538, 521, 540])
POISSON = gw.priors.Poisson()


def mean_children(cases, m=M, strife=STRIFE):
    return m * np.exp(-strife * cases) * np.minimum(cases, TERRITORIES)


def level(m):
    return optimize.brentq(lambda cases: mean_children(cases, m) - cases, 100, 1000)


@pytest.fixture(scope="module")
def fit():
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        return gw.fit(
            Colony(TOTALS), draws=200, tune=200, chains=2, cores=1, prior=POISSON, random_seed=1, quiet=True
        )


def test_the_posterior_is_that_of_the_process(fit):
    m, strife = np.meshgrid(np.geomspace(2, 4.5, 200), np.geomspace(2e-4, 2e-3, 200))
    steps = pairwise(TOTALS)
    logs = sum(stats.poisson.logpmf(children, mean_children(cases, m, strife)) for cases, children in steps)
    weights = np.exp(logs + stats.norm.logpdf(np.log(m)) + stats.norm.logpdf(np.log(strife / 0.001)))
    assert_mean(fit.posterior["m"].values, np.average(m, weights=weights))
    assert_mean(1000 * fit.posterior["strife"].values, 1000 * np.average(strife, weights=weights))


def test_each_generation_has_its_log_likelihood(fit):
    m, strife = (fit.posterior[name].values[..., None] for name in ("m", "strife"))
    expected = stats.poisson.logpmf(TOTALS[1:], mean_children(TOTALS[:-1], m, strife))
    np.testing.assert_allclose(fit.log_likelihood["children"], expected, atol=1e-6)


def test_the_prior_and_the_posterior_replicate_the_data_by_the_same_step(fit):
    checked = gw.with_predictive(fit, random_seed=1)
    assert stats.kstest(np.log(checked.prior["strife"].values.ravel() / 0.001), "norm").pvalue > 0.001
    for group in "prior", "posterior":
        m, strife = (checked[group][name].values[..., None] for name in ("m", "strife"))
        mean = mean_children(TOTALS[:-1], m, strife)
        children = checked[f"{group}_predictive"]["children"].values
        assert ((children - mean) ** 2 / mean)[mean > 1].mean() == pytest.approx(1, abs=0.12)


def test_the_forecast_stays_at_the_level_that_the_process_sets(fit, tmp_path):
    gw.save(fit, tmp_path / "fit.nc")
    last = gw.forecast(gw.load(tmp_path / "fit.nc"), 20, paths=2000, random_seed=1).sel(generation=20)
    assert last["cases"].sel(quantile=0.5) == pytest.approx(level(M), rel=0.04)
    assert last["expected"].sel(statistic="mean") == pytest.approx(level(M), rel=0.04)


def test_a_measure_lowers_that_level(fit):
    result = gw.what_if(fit, {"half": gw.measures.Reduce(0.5)}, generations=20, paths=2000, random_seed=1)
    last = result["cases"].sel(generation=20, quantile=0.5)
    np.testing.assert_allclose(last, [level(M), level(M / 2)], rtol=0.06)


def test_the_summary_has_the_variable_of_the_process_and_takes_no_slowing_for_a_change_of_m(fit):
    summary = gw.summarize(fit)
    assert "strife" in summary.parameters
    assert "changed" not in str(summary)


def test_totals_that_would_be_read_as_plain_pairs_are_refused():
    class Careless(gw.GenerationTotals):
        pass

    process_of.register(Careless, lambda data: Territorial())
    with pytest.raises(gw.InputError, match=r"SufficientStatistics\(other"):
        gw.build_model(Careless(TOTALS), POISSON)


def test_a_daily_process_draws_its_prior_by_its_own_mean():
    record = checked_record(Ward([100] * 40, [1.0]), POISSON, gw.varying.Constant())
    drawn = prior_draws(record, np.random.default_rng(0), 2000, 10).laws.draws
    growing = drawn["m"] > 2
    levels = drawn["room"] * (drawn["m"] - 1)
    assert np.median((np.exp(drawn["log_cases"][:, -1]) / levels)[growing]) == pytest.approx(1, abs=0.03)


@pytest.mark.slow
def test_a_daily_process_is_fitted_forecast_and_cut():
    counts = [10.0]
    for _ in range(20):
        counts.append(1.6 * counts[-1] / (1 + counts[-1] / 500))
    fit = gw.fit(
        Ward(np.round(counts), [1.0]),
        varying=gw.varying.Constant(),
        draws=100,
        tune=200,
        chains=1,
        random_seed=1,
    )
    result = gw.what_if(fit, {"less": gw.measures.Reduce(0.2)}, days=40, paths=1000, random_seed=1)
    m = fit.posterior["m"]
    room = fit.posterior["room"]
    # A measure cuts the pressure, so the level x solves x = m kept x / (1 + kept x / room).
    levels = [float((room * (m - 1 / kept)).median()) for kept in (1, 0.8)]
    assert levels[0] == pytest.approx(500 * (1.6 - 1), rel=0.1)
    np.testing.assert_allclose(result["cases"].sel(day=40, quantile=0.5), levels, rtol=0.1)
