import numpy as np
import pytest
from exact import EXACT, assert_mean, reference_prior
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import gwbayes as gw

CASES = gw.OffspringCounts([0, 0, 1, 3, 3, 0, 2])


@pytest.mark.parametrize(
    ("wave", "days", "expected"),
    [
        (1, 4, (1.0, 0.4405, 0.9492, 1.2718)),
        (1, 10, (1.1724, 0.8011, 1.1565, 1.2215)),
        (2, 8, (1.4074, 0.9737, 1.3820, 1.4492)),
    ],
)
def test_the_case_studys_exact_values(wave, days, expected):
    totals = gw.example(f"sardinia-wave-{wave}").totals[:days]
    means = [gw.posterior_mean(totals, prior) for prior in (None, gw.priors.Dirichlet.agnostic())]
    assert (gw.mle(totals).m, gw.heyde_p_supercritical(totals), *means) == pytest.approx(expected, abs=6e-5)


@pytest.mark.parametrize("case", EXACT.values(), ids=EXACT)
def test_the_posterior_mean_matches_enumeration(case):
    assert gw.posterior_mean(case["totals"], reference_prior(case)) == pytest.approx(case["m_mean"], abs=1e-5)


@given(st.integers(0, 10**6))
def test_complete_and_incomplete_data_give_the_same_mean(seed):
    data = gw.simulate(gw.laws.Poisson(1.2), ancestors=3, random_seed=seed)
    assert gw.posterior_mean(data) == gw.posterior_mean(data.totals)
    assert gw.mle(data).m == gw.mle(data.totals).m


def test_the_standard_error_matches_the_spread_of_the_estimate():
    assert gw.mle(CASES).se == pytest.approx(stats.sem([0, 0, 1, 3, 3, 0, 2]))
    assert np.isnan(gw.mle([3, 4]).se)
    rng, law = np.random.default_rng(0), gw.laws.Geometric(0.48)
    estimates = [gw.mle(gw.simulate(law, 8, 2000, rng).totals) for _ in range(500)]
    assert_mean([(estimate.m - law.mean) ** 2 - estimate.se**2 for estimate in estimates], 0)


def test_the_conjugate_posterior_matches_numpys_dirichlet():
    posterior = gw.conjugate_posterior(CASES, gw.priors.Dirichlet.flat())
    assert posterior.alpha.tolist() == [4, 2, 2, 3]
    m = np.random.default_rng(0).dirichlet([4, 2, 2, 3], 200_000) @ np.arange(4)
    assert_mean(m, posterior.m_mean)
    assert_mean((m - posterior.m_mean) ** 2, posterior.m_variance)
    assert_mean(m > 1, posterior.p_supercritical)
    assert_mean(m <= posterior.m_quantile(0.9), 0.9)
    np.testing.assert_allclose(posterior.pi_variance, stats.dirichlet.var([4, 2, 2, 3]))


def test_each_approximation_is_close_where_it_is_meant_to_be():
    t = np.linspace(0.5, 1.5, 11)
    large = gw.conjugate_posterior(gw.OffspringCounts.from_frequencies([400, 300, 200, 100]))
    np.testing.assert_allclose(large.normal_approximation().cdf(t), large.m_cdf(t), atol=0.005)
    two_point = gw.conjugate_posterior(gw.OffspringCounts([0, 0, 0, 4]), gw.priors.Dirichlet.agnostic(4))
    np.testing.assert_allclose(two_point.beta_approximation().cdf(t), two_point.m_cdf(t), atol=1e-3)


@pytest.mark.parametrize("data", [None, CASES])
def test_sethuramans_sticks_give_the_law_of_the_ordered_sticks(data):
    prior = gw.priors.DirichletProcess(3.0, gw.laws.Geometric(0.4))
    pi, exact = gw.sethuraman_draws(data, prior, 20_000, random_seed=1), gw.conjugate_posterior(data, prior)
    np.testing.assert_allclose(pi.sum(axis=1), 1)
    assert_mean(pi @ np.arange(pi.shape[1]) > 1, exact.p_supercritical)
    for j in range(6):
        assert_mean(pi[:, j] ** 2, exact.pi_variance[j] + exact.pi_mean[j] ** 2)


@pytest.mark.parametrize(
    "call",
    [lambda: gw.conjugate_posterior([1, 2]), lambda: gw.posterior_mean([1, 2], gw.priors.Poisson()),
     lambda: gw.mle(gw.ChainSizes([3], min_size=2)), lambda: gw.sethuraman_draws(CASES, gw.priors.Dirichlet.flat())],
)  # fmt: skip
def test_what_has_no_closed_form_is_refused(call):
    with pytest.raises(gw.InputError, match=r"gw.fit|conjugate_posterior"):
        call()
