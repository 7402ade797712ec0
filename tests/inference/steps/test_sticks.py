"""Sticks that a user writes by hand, sampled by a bare `pm.sample`."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from exact import EXACT, assert_mean, pairs_of
from exact_sticks import QUIET, assert_law, dirichlet_sticks, evidence_and_mean, mixed
from scipy import special, stats

import gwbayes as gw
from gwbayes.inference.checks.mixing import rhat_and_ess
from gwbayes.models.laws.ensembles import Tabulated

TOTALS, OTHER = [2, 3, 5, 4, 7], [3, 2, 2, 1]
G0 = stats.poisson(0.6954)
A, B = np.array([0.7, 2.0, 0.4, 1.0]), np.array([5.0, 0.3, 4.0, 0.5])  # Far from any Dirichlet's.

pytestmark = pytest.mark.filterwarnings("error::gwbayes.ReliabilityWarning")


def observe(pi, totals, name="children"):
    return gw.GaltonWatson(name, pi, totals[:-1], observed=totals[1:])


def broken(a, b, **options):
    return pm.Deterministic("pi", gw.stick_breaking(pm.Beta("v", a, b, **options)))


def value(variable):
    return variable.eval(mode="FAST_COMPILE")


def test_k_sticks_give_k_plus_one_weights_and_the_last_takes_what_is_left():
    np.testing.assert_allclose(value(gw.stick_breaking([0.5, 0.2, 0.75])), [0.5, 0.1, 0.3, 0.1])
    np.testing.assert_allclose(value(gw.stick_breaking([[0, 1], [1, 0]])), [[0, 1, 0], [1, 0, 0]])


@pytest.mark.parametrize("name", ["sardinia-2-dp", "rival-atoms"])
def test_the_sticks_of_a_dp_match_its_exact_posterior(name):
    case = EXACT[name]
    with pm.Model():
        observe(broken(G0.pmf(range(20)), G0.sf(range(20))), case["totals"])
        idata = pm.sample(1000, tune=200, **QUIET)
    pi = idata.posterior["pi"].values
    laws = Tabulated(pi.reshape(-1, 21))
    assert_law(pi, case["pi_mean"])
    assert_mean(laws.extinction().reshape(2, -1), case["q_mean"], slack=2e-3)
    assert_mean(laws.variance.reshape(2, -1), case["offspring_var_mean"])
    assert gw.summarize(idata).diagnostics.min_ess > 400


@pytest.mark.parametrize(
    ("totals", "a", "b"),
    [
        (TOTALS, A, B),
        ([2, 14, 3, 18, 5], G0.pmf(range(9)), np.full(9, 0.3)),  # Rival rare atoms, which need the ladder.
        ([30, 41, 35], A[:3], B[:3]),  # Large enough for surrogate transitions.
    ],
)
@pytest.mark.slow
def test_sticks_that_are_no_dirichlet_match_enumeration_and_mix(totals, a, b):
    with pm.Model():
        observe(broken(a, b), totals)
        idata = pm.sample(1500, tune=150, **QUIET)
    assert_law(idata.posterior["pi"].values, evidence_and_mean(pairs_of(totals), a, b)[1])
    assert gw.summarize(idata).diagnostics.min_ess > 400


def test_stick_breaking_weights_match_enumeration_and_keep_their_counts():
    with pm.Model():
        pi = pm.StickBreakingWeights("pi", alpha=0.6, K=5)
        gw.ImputedCounts("Z", pi, TOTALS[:-1], observe(pi, TOTALS))
        posterior = pm.sample(1000, tune=50, **QUIET).posterior
    assert_law(posterior["pi"].values, evidence_and_mean(pairs_of(TOTALS), np.ones(5), np.full(5, 0.6))[1])
    assert (posterior["Z"].values @ np.arange(6) == TOTALS[1:]).all()


def test_each_row_of_a_batch_of_sticks_has_its_own_totals_and_traced_cases():
    with pm.Model():
        v = pm.Beta("v", A, [B, 2 * B])
        pi = pm.Deterministic("pi", gw.stick_breaking(v))
        observe(pi[0], TOTALS)
        observe(gw.stick_breaking(v[1]), OTHER, "other")
        pm.Categorical("traced", pi[1], observed=[4, 4, 0])
        pi = pm.sample(600, tune=50, **QUIET).posterior["pi"].values
    traced = [(1, 4), (1, 4), (1, 0)]
    assert_law(pi[:, :, 0], evidence_and_mean(pairs_of(TOTALS), A, B)[1])
    assert_law(pi[:, :, 1], evidence_and_mean(pairs_of(OTHER) + traced, A, 2 * B)[1])


def test_the_papers_sampler_takes_sticks_in_a_copy_of_the_model():
    with pm.Model() as model:
        gw.GaltonWatson("children", broken(A, B), TOTALS[:-1])
    with pm.observe(model, {"children": np.array(TOTALS[1:])}):
        idata = pm.sample(2000, tune=50, step=gw.AcceptRejectStep(), **QUIET)
    assert_law(idata.posterior["pi"].values, evidence_and_mean(pairs_of(TOTALS), A, B)[1])


def test_sticks_as_the_base_of_a_hierarchical_dp_keep_their_conjugate_update():
    """One parent always opens one table, so the base sees it as a traced case."""
    with pm.Model():
        observe(gw.DPWeights("law", 3.0, base=broken(A, B)), [1, 3])
        pi = pm.sample(500, tune=20, **QUIET).posterior["pi"].values
    assert_law(pi, evidence_and_mean([(1, 3)], A, B)[1])


def test_the_prior_of_tiny_sticks_can_be_drawn_and_has_the_mean_and_variance_of_the_dp():
    with pm.Model() as model:
        pi = pm.draw(broken(G0.pmf(range(30)), G0.sf(range(30))), 3000, random_seed=1)
    assert "v ~ Beta]" in pm.model_to_mermaid(model)
    for j in range(4):
        assert_mean(pi[:, j], G0.pmf(j))
        assert_mean((pi[:, j] - G0.pmf(j)) ** 2, G0.pmf(j) * (1 - G0.pmf(j)) / 2)


@pytest.mark.parametrize("free", [-0.3, 2.0, -37.5, 36.2])
def test_the_density_of_a_sticks_coordinate_is_that_of_its_log_odds_times_the_slope(free):
    a, b = 1e-3, 0.05
    with pm.Model() as model:
        broken([a], [b])
    below, above = max(-36 - free, 0), max(free - 36, 0)
    log_odds = free - below**2 / (2 * a) + above**2 / (2 * b)
    density = a * special.log_expit(log_odds) + b * special.log_expit(-log_odds) - special.betaln(a, b)
    logp = model.compile_logp(mode="FAST_COMPILE")({"v_logodds__": np.array([free])})
    assert logp == pytest.approx(density + np.log1p(below / a + above / b))


@pytest.mark.slow
def test_the_rate_behind_the_tiny_sticks_of_a_dp_is_right_beside_nuts():
    k, rates = 20, np.linspace(0.01, 8, 400)
    with pm.Model():
        base = pm.Poisson.dist(pm.Gamma("rate", 2, 2))
        alpha = 2 * pt.exp(pm.logp(base, np.arange(k + 1), warn_rvs=False))
        observe(broken(alpha[:-1], pt.cumsum(alpha[::-1])[::-1][1:]), TOTALS)
        idata = pm.sample(400, tune=150, **QUIET)
    sticks = [dirichlet_sticks(2 * stats.poisson.pmf(range(k + 1), rate)) for rate in rates]
    prior = stats.gamma.pdf(rates, 2, scale=0.5)
    weights, means = mixed([(p, pairs_of(TOTALS), *one) for p, one in zip(prior, sticks, strict=True)])
    assert_mean(idata.posterior["rate"].values, weights @ rates)
    assert_mean(np.log(idata.posterior["rate"].values) ** 2, weights @ np.log(rates) ** 2)
    assert_law(idata.posterior["pi"].values, means)
    assert rhat_and_ess(idata.posterior["rate"].values)[1] > 200


@pytest.mark.slow
def test_a_small_concentration_of_stick_breaking_weights_is_right_beside_nuts():
    """The last weights are then near exp(-1000), which PyMC's own simplex cannot hold."""
    k, alphas = 40, np.exp(np.linspace(-7, 1, 200))
    with pm.Model():
        observe(pm.StickBreakingWeights("pi", pm.LogNormal("alpha", -4, 0.7), k), OTHER)
        posterior = pm.sample(500, tune=200, **QUIET).posterior
    prior = stats.norm.pdf(np.log(alphas), -4, 0.7)
    cases = [(p, pairs_of(OTHER), np.ones(k), np.full(k, x)) for p, x in zip(prior, alphas, strict=True)]
    weights, means = mixed(cases)
    assert_mean(np.log(posterior["alpha"].values), weights @ np.log(alphas))
    assert_law(posterior["pi"].values, means)


@pytest.mark.parametrize(
    ("sticks", "words"),
    [
        (lambda: [0.5, 1.2], "between 0 and 1, but one can be 1.2"),
        (lambda: [0.5, np.nan], "between 0 and 1"),
        (lambda: pm.Data("v", [-0.1, 0.3]), "v can be -0.1"),
        (lambda: pm.Gamma("v", 2, 2, shape=3), "between 0 and 1"),
        (lambda: 2 * pm.Beta("v", 1, 1, shape=3), "between 0 and 1"),
        (lambda: pm.Beta("v", 1, 1), "shape=k"),
        (lambda: [], "shape"),
        (lambda: "sticks", "vector of numbers"),
        (lambda: [[0.5, 0.5], [0.5]], "vector of numbers"),
        (lambda: pm.Beta("v", 1, 1, shape=(6, 1)), "6 offspring laws for 4"),
        (lambda: pm.Beta("v", 1, 1, shape=1), "cannot produce with k=1"),
        (lambda: pm.Beta("v", G0.pmf(range(25)), 1 - G0.cdf(range(25))), "survival function"),
    ],
)
def test_bad_sticks_are_refused(sticks, words):
    def build():
        observe(gw.stick_breaking(sticks()), TOTALS)
        gw.ImputationStep()

    with pm.Model(), pytest.raises(gw.InputError, match=words):
        build()


def test_sticks_that_were_never_broken_are_refused():
    with pm.Model(), pytest.raises(gw.InputError, match=r"gw.stick_breaking\(v\)"):
        observe(pm.Beta("v", A, B), TOTALS)
