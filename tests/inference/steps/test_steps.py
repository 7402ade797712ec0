import multiprocessing

import numpy as np
import pymc as pm
import pytensor
import pytest
from exact import arrangements, assert_mean, exact_moments, pairs_of, rows
from scipy import special, stats

import gwbayes as gw
from gwbayes.inference.checks.mixing import rhat_and_ess

TOTALS, ALPHA = [2, 3, 5, 4], np.array([1.0, 0.5, 0.7, 0.4])
DP = gw.priors.DirichletProcess()
QUIET = {"random_seed": 1, "progressbar": False, "compute_convergence_checks": False}


def assert_exact(idata, log_alpha=None, name="pi"):
    means, _ = exact_moments(pairs_of(TOTALS), np.log(ALPHA) if log_alpha is None else log_alpha)
    for j, mean in enumerate(means):
        assert_mean(idata.posterior[name].values[..., j], mean)


def test_a_bare_sample_picks_our_step_and_can_be_summarised():
    with gw.build_model(TOTALS, gw.priors.Dirichlet(ALPHA)):
        idata = pm.sample(random_seed=1)
    assert {"pi", "m", "q", "Z"} <= set(idata.posterior.data_vars)
    assert "sweeps" in idata.sample_stats
    assert_exact(idata)
    summary = gw.summarize(idata)
    assert (summary.parents, summary.converged) == (10, True)
    assert summary.support_size.mean > 3


@pytest.mark.parametrize("prior", [DP, gw.priors.LearnedDP(k=12)], ids=repr)
@pytest.mark.slow
def test_fit_records_what_the_models_own_graph_does(prior):
    options = {"draws": 50, "tune": 10, "chains": 2} | QUIET
    bare = pm.sample(model=gw.build_model(TOTALS, prior), **options).posterior
    with pytest.warns(gw.ReliabilityWarning):
        fitted = gw.fit(TOTALS, prior, **options).posterior
    for name in bare.data_vars:
        np.testing.assert_allclose(fitted[name], bare[name], atol=1e-10)


@pytest.fixture(scope="module")
def on_one_core():
    return gw.fit(TOTALS, DP, chains=2, cores=1, **QUIET).posterior


@pytest.mark.parametrize(
    "start_method", [None, "fork", "spawn", pytest.param("forkserver", marks=pytest.mark.slow)]
)
@pytest.mark.slow
def test_a_seed_gives_the_same_draws_on_any_number_of_cores(start_method, on_one_core):
    if start_method and start_method not in multiprocessing.get_all_start_methods():
        pytest.skip(f"This system cannot {start_method}.")
    one = on_one_core
    two = gw.fit(TOTALS, DP, chains=2, cores=2, mp_ctx=start_method, **QUIET).posterior
    for name in one.data_vars:
        np.testing.assert_allclose(one[name], two[name], rtol=0, atol=1e-12 if start_method else 0)
    assert not np.array_equal(one["m"][0], one["m"][1])


def test_the_papers_sampler_is_right_on_an_easy_case():
    assert_exact(gw.fit(TOTALS, gw.priors.Dirichlet(ALPHA), method="accept-reject", draws=3000, **QUIET))


def test_the_papers_sampler_is_stuck_on_wave_2_and_the_summary_says_so_though_m_looks_fine():
    with pytest.warns(gw.ReliabilityWarning, match="default method"):
        fit = gw.fit(gw.example("sardinia-wave-2"), method="accept-reject", max_tries=200, **QUIET)
    assert not gw.summarize(fit).converged
    assert rhat_and_ess(fit.posterior["m"].values)[0] < 1.01
    assert fit.sample_stats["exhausted"].max() > 0


@pytest.mark.slow
def test_nuts_on_the_marginal_model_agrees():
    with gw.build_model(TOTALS, gw.priors.Dirichlet(ALPHA), store_counts=False):
        assert_exact(pm.sample(600, tune=400, chains=2, step=pm.NUTS(), **QUIET))


@pytest.mark.slow
def test_counts_can_be_imputed_beside_a_stock_dirichlet():
    with pm.Model():
        pi = pm.Dirichlet("pi", ALPHA)
        children = gw.GaltonWatson("children", pi, TOTALS[:-1], observed=TOTALS[1:])
        gw.ImputedCounts("Z", pi, TOTALS[:-1], children)
        idata = pm.sample(600, tune=300, chains=2, **QUIET)
    assert_exact(idata)
    assert (idata.posterior["Z"].values @ np.arange(4) == TOTALS[1:]).all()


@pytest.mark.slow
def test_a_likelihood_that_is_not_conjugate_is_never_ignored():
    with gw.build_model(TOTALS, gw.priors.Dirichlet(ALPHA)) as model:
        pm.Potential("six_more_cases_with_three", 6 * pm.math.log(model["pi"][3]))
        idata = pm.sample(600, tune=200, chains=2, **QUIET)
    assert_exact(idata, np.log(ALPHA + np.array([0, 0, 0, 6])))


@pytest.mark.slow
def test_a_term_added_to_an_estimators_model_is_never_ignored():
    with gw.build_model(gw.OffspringCounts([0, 1, 3]), gw.priors.LearnedDP(k=5)) as model:
        pm.Normal("measured", model["base_mean"], 0.05, observed=3.0)
        with pytensor.config.change_flags(mode="FAST_COMPILE"):
            idata = pm.sample(4, tune=12, chains=1, **QUIET)
    assert float(idata.posterior["base_mean"].mean()) == pytest.approx(3.0, abs=0.2)


def test_nothing_random_may_depend_on_the_imputed_counts():
    with gw.build_model(TOTALS, DP) as model:
        pm.Normal("measured", model["Z"].sum(), observed=3.0)
        with pytest.raises(gw.InputError, match="depends on the imputed counts"):
            pm.sample(**QUIET)


@pytest.mark.slow
def test_a_shared_base_rate_mixes_beside_nuts_and_is_right():
    outbreaks, a, k = {"north": (4, 9), "south": (6, 3)}, 2.0, 25
    with pm.Model():
        rate = pm.Gamma("rate", 2, 2)
        for name, (parents, children) in outbreaks.items():
            pi = gw.DPWeights(f"pi_{name}", a, pm.Poisson.dist(rate), k)
            gw.GaltonWatson(f"children_{name}", pi, [parents], observed=[children])
        idata = pm.sample(1000, tune=300, chains=2, cores=2, **QUIET)
    assert "tree_depth" in idata.sample_stats
    draws = idata.posterior["rate"].values

    rates = np.linspace(0.005, 8, 800)
    alpha, density = (
        a * stats.poisson.pmf(np.arange(10), rates[:, None]),
        stats.gamma.pdf(rates, 2, scale=0.5),
    )
    for pair in outbreaks.values():
        density *= sum(arrangements(row) * special.poch(alpha, row).prod(axis=1) for row in rows(*pair, 9))
    assert_mean(draws, density @ rates / density.sum())
    assert_mean(draws**2, density @ rates**2 / density.sum())
    rhat, ess = rhat_and_ess(draws)
    assert rhat <= 1.01
    assert ess >= 400


def free_logp(model, values):
    point = {model.rvs_to_values[rv].name: np.asarray(values[rv.name]) for rv in model.free_RVs}
    return model.compile_logp(jacobian=False, mode="FAST_COMPILE")(point)


def test_the_learned_dps_logp_is_its_formula():
    model = gw.build_model(gw.OffspringCounts([0, 0, 2]), gw.priors.LearnedDP(k=3))
    a, mean, rate_cv, pi = 7.0, 1.3, 0.5, np.array([0.4, 0.3, 0.2, 0.1])
    base = stats.nbinom(4, 4 / (4 + mean))
    expected = (
        stats.gamma.logpdf(a, 1, scale=50)
        + stats.lognorm.logpdf(mean, 1)
        + stats.expon.logpdf(rate_cv, scale=2)
        + stats.dirichlet.logpdf(pi, a * np.append(base.pmf(range(3)), base.sf(2)))
        + stats.multinomial.logpmf([2, 0, 1, 0], 3, pi)
    )
    values = {"a": a, "base_mean": mean, "rate_cv": rate_cv, "pi": pi}
    assert free_logp(model, {name: np.log(value) for name, value in values.items()}) == pytest.approx(
        expected
    )


def test_the_mixtures_logp_is_its_formula():
    prior, sticks, rates = gw.priors.DPMixture(groups=3), np.array([0.5, 0.6]), np.array([0.3, 2.0, 5.0])
    weights = np.array([0.5, 0.3, 0.2])
    expected = (
        stats.beta.logpdf(sticks, 1, 2).sum()
        + stats.lognorm.logpdf(rates, 1.5, scale=np.exp(prior.log_median_rate)).sum()
        + np.log(weights @ stats.poisson.pmf(7, rates[:, None] + rates) @ weights)
    )
    values = {"sticks": special.logit(sticks), "rates": np.log(rates)}
    assert free_logp(gw.build_model([2, 7], prior), values) == pytest.approx(expected)
