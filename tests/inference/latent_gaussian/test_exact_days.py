"""Exact counts and dated cases, against closed forms, enumeration and published results."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import gwbayes as gw
from gwbayes.inference.sampling import posterior_of

CONSTANT = gw.varying.Constant()
EBOLA = gw.GenerationInterval(mean=15.3, sd=9.3)
LIKATI_DAYS = [0, 22, 28, 30, 34, 35, 36, 45]
LIKATI_INFECTORS = [-1, 0, 0, 1, 2, 2, 4, 1]


def drawn(data, prior=None, varying=CONSTANT):
    return posterior_of(data, prior, varying=varying, draws=1000, chains=4, random_seed=1)


# By quadrature over log m and the dispersion, with the parentage enumerated.
@pytest.mark.parametrize(
    ("counts", "interval", "exact"),
    [
        ([1, 0, 2, 1, 0, 5, 3, 1, 2, 6, 2, 1], [0.3, 0.5, 0.2], [0.0915, 0.3916, 0.5988, 0.5356, 0.1853]),
        ([2, 0, 1, 8, 7, 0, 1, 1, 0, 0, 0], [0.6, 0.4], [0.0067, 0.591, 0.4827, 0.9811, 1.0]),
    ],
)
def test_the_posterior_is_the_enumerated_one(counts, interval, exact):
    fit = drawn(gw.Incidence(counts, interval, exact=True))
    log_m = np.log(fit.draws["m"])
    p_over = gw.outbreak_over(fit, 0)["p_over"].item()
    found = log_m.mean(), log_m.std(), np.mean(log_m > 0), np.mean(fit.draws["dispersion"] < 0.5), p_over
    np.testing.assert_allclose(found, exact, atol=0.04)
    assert gw.forecast(fit, 1)["p_extinct"].sel(day=0, statistic="mean") == pytest.approx(exact[-1], abs=0.02)


@pytest.mark.parametrize("varying", [CONSTANT, gw.varying.Walk(0.3)], ids=repr)
def test_an_interval_of_one_day_gives_the_posterior_of_generation_totals(varying):
    totals = [2, 5, 4, 13, 12, 6, 9]
    prior = gw.priors.NegativeBinomial()
    days = drawn(gw.Incidence(totals, [1], exact=True), prior, varying)
    generations = drawn(totals, prior, varying)
    for name in "m", "dispersion", "q":
        assert stats.ks_2samp(days.draws[name], generations.draws[name]).statistic < 0.06


def test_windows_of_the_2009_influenza_have_the_posterior_of_cori_et_al():
    counts = [1, 1, 0, 2, 5, 3, 3, 3, 6, 2, 5, 9, 13, 12, 13, 11]
    counts += [12, 6, 6, 6, 3, 1, 0, 2, 0, 0, 0, 0, 2, 0, 2, 0]
    interval = [0.233, 0.359, 0.198, 0.103, 0.053, 0.027, 0.014, 0.007, 0.003, 0.002, 0.001]
    data = gw.Incidence(counts, interval, exact=True)
    prior = gw.priors.Poisson(pm.Gamma.dist(1, 0.2))
    for steps, days, means in (
        ([8, 14, 21], [1, 14], [1.7356, 0.8194]),
        ([7, 14, 20, 27], [7, 20], [1.6636, 0.2977]),
    ):
        m = drawn(data, prior, gw.varying.Steps(steps)).draws["m_t"][:, days]
        assert (abs(m.mean(axis=0) - means) < 4 * m.std(axis=0) / np.sqrt(2000)).all()


def test_the_risk_after_likati_is_that_of_thompson_et_al():
    data = gw.Incidence(np.bincount([0, 22, 28, 28, 30, 34, 36, 45], minlength=49), EBOLA, exact=True)
    fit = drawn(data, gw.priors.Poisson(pm.Uniform.dist(0, 20)))
    np.testing.assert_allclose(
        np.quantile(fit.draws["m"], [0.025, 0.5, 0.975]), [0.6727, 1.4937, 2.8091], rtol=0.06
    )
    over = gw.outbreak_over(fit).sel(day=[0, 11, 21, 31, 48])
    np.testing.assert_allclose(1 - over["p_over"], [0.9711, 0.7553, 0.3583, 0.111, 0.01], atol=0.01)

    # The posterior of m is Gamma(8, rate), and the quiet days add to its rate.
    pressure = EBOLA.pressure(data.counts * 1.0, 200).cumsum()
    np.testing.assert_allclose(
        over["p_over_updated"], (pressure[48 + over["day"]] / pressure[-1]) ** 8, atol=0.01
    )


@pytest.mark.parametrize(
    ("data", "first", "chances"),
    [
        (gw.DatedCases(LIKATI_DAYS, LIKATI_INFECTORS, EBOLA), 76, [0.233335, 0.668338]),
        (gw.Incidence(np.bincount(LIKATI_DAYS), EBOLA, exact=True), 74, [0.297904, 0.719488]),
    ],
    ids=["traced", "untraced"],
)
def test_likati_is_over_on_the_day_of_hart_et_al(data, first, chances):
    known = gw.priors.NegativeBinomial(*(pm.LogNormal.dist(np.log(value), 1e-3) for value in (0.95, 0.18)))
    over = gw.outbreak_over(drawn(data, known), 20)
    assert 45 + over["first_day"] == first
    np.testing.assert_allclose(over["p_over"].sel(day=[5, 15]), chances, atol=0.004)


def test_recent_cases_count_as_parents_only_for_the_part_of_the_interval_that_has_passed():
    data = gw.DatedCases([0, 1, 2, 3, 3, 4, 4], [None, 0, 0, 1, 2, 2, 3], [0.5, 0.5])
    m = drawn(data, gw.priors.Poisson(pm.Gamma.dist(1, 1))).draws["m"]
    assert stats.kstest(m, stats.gamma(1 + 6, scale=1 / (1 + 4)).cdf).statistic < 0.04


def test_the_simulated_days_agree_with_the_exact_chance_that_the_cases_stop():
    fit = drawn(gw.Incidence([2, 1, 1, 2, 1], [1], exact=True), gw.priors.Geometric())
    future = gw.forecast(fit, days=4, quantiles=np.arange(1, 200) / 200, random_seed=1)
    empty = (future["cases"] == 0).mean("quantile")
    np.testing.assert_allclose(empty[1:], future["p_extinct"].sel(statistic="mean")[:-1], atol=0.02)
    assert future["p_ever_extinct"].sel(statistic="mean") > future["p_extinct"].sel(statistic="mean", day=4)


def test_a_constant_fit_by_day_says_when_m_changed():
    counts = np.round(5 * np.exp(0.2 * (20 - abs(np.arange(40) - 20)))).astype(int)
    summary = gw.summarize(drawn(gw.Incidence(counts, [0.3, 0.5, 0.2], exact=True), gw.priors.Poisson()))
    assert any(20 <= day <= 22 for day in summary.changed_at)
    assert any("too dispersed" in warning for warning in summary.warnings)


def test_other_estimators_refuse_and_name_one_that_works():
    with pytest.raises(gw.InputError, match=r"NegativeBinomial\(\)"):
        gw.fit(gw.Incidence([1, 2, 3], [1], exact=True), gw.priors.DirichletProcess())


def test_only_a_fit_by_day_can_be_asked_whether_it_is_over(wave_2_fit):
    with pytest.raises(gw.InputError, match="one series by day"):
        gw.outbreak_over(wave_2_fit)
    with pytest.raises(gw.InputError, match="leave days out"):
        gw.forecast(wave_2_fit, days=3)
