import numpy as np
import pytest
from exact import direct_log_probability
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import special, stats

import gwbayes as gw
from gwbayes.models.sums.fourier import by_fourier
from gwbayes.models.sums.marginal import log_likelihood
from gwbayes.models.sums.reach import reach_probabilities

weights = st.one_of(st.just(0.0), st.floats(0.01, 1), st.integers(3, 250).map(lambda digits: 10.0**-digits))


def logs(pi):
    with np.errstate(divide="ignore"):
        return np.log(pi)


@settings(max_examples=400)
@given(st.lists(weights, min_size=2, max_size=14), st.integers(0, 150), st.floats(0, 1.05))
def test_it_matches_direct_convolution_for_any_law_and_any_tail(law, parents, position):
    assume(sum(law) > 0)
    pi = np.divide(law, sum(law))
    children = int(position * parents * (len(law) - 1))
    expected = direct_log_probability(logs(pi), parents, children)
    assert gw.marginal_log_likelihood(pi, parents, children) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("leak", [1e-3, 1e-7, 1e-14, 1e-60])
@pytest.mark.parametrize("children", [3000, 3001, 3002, 4700])
def test_near_periodic_laws_match_direct_convolution(leak, children):
    pi = np.array([0.5, leak, 0, 0.5 - 2 * leak, leak])
    expected = direct_log_probability(logs(pi), 2000, children)
    assert gw.marginal_log_likelihood(pi, 2000, children) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("parents", [10**5, 10**7])
@pytest.mark.parametrize("sds", [0, 3, -30])
def test_huge_generations_match_the_binomial(parents, sds):
    children = int(parents + sds * np.sqrt(parents * 0.75))
    value = gw.marginal_log_likelihood(stats.binom.pmf(range(5), 4, 0.25), parents, children)
    assert value == pytest.approx(np.log(stats.binom.pmf(children, 4 * parents, 0.25)), abs=1e-8)


def test_a_huge_odd_total_needs_the_one_rare_odd_atom():
    parents = 10**6
    leak = 1e-30
    expected = np.log(parents * leak * stats.binom.pmf(500_100, parents - 1, 0.5))
    assert gw.marginal_log_likelihood([0.5, leak, 0.5], parents, 1_000_201) == pytest.approx(
        expected, abs=1e-8
    )


def test_a_lumpy_law_with_hundreds_of_atoms_matches_direct_convolution():
    log_pi = np.random.default_rng(0).uniform(-90, -16, 601)
    log_pi[[0, 439, 6, 25, 29]] = 0.0, -5.7, -6.0, -7.2, -7.5
    pi = special.softmax(log_pi)
    children = [2026, 2195, 2400]
    law = np.ones(1)
    for _ in range(1387):
        law = np.convolve(law, pi)[:2401]
    assert not all(by_fourier(1387, total, np.log(pi))[1] for total in children)
    found = gw.marginal_log_likelihood(pi, 1387, children)
    np.testing.assert_allclose(found, np.log(law[children]), atol=1e-8, rtol=0)


def test_a_thousand_atoms_match_the_negative_binomial():
    pi = gw.laws.NegativeBinomial(1.5, 0.1).pmf(np.arange(1001))
    expected = stats.nbinom.logpmf([7000, 9000], 500, 0.1 / 1.6)
    np.testing.assert_allclose(gw.marginal_log_likelihood(pi, 5000, [7000, 9000]), expected, atol=1e-8)


@given(st.lists(weights, min_size=4, max_size=8), st.floats(-5, 5))
def test_a_floor_never_changes_which_side_of_it_the_likelihood_is_on(law, offset):
    assume(sum(law) > 0 and abs(offset) > 1e-6)
    arguments = (
        logs(np.divide(law, sum(law))),
        np.array([2, 30, 400]),
        np.array([5, 31, 901]),
        np.array([2, 1, 1]),
    )
    whole = log_likelihood(*arguments, -np.inf, np.empty(3))
    assume(whole > -np.inf)
    assert (log_likelihood(*arguments, whole + offset, np.empty(3)) > whole + offset) == (offset < 0)


def test_reach_probabilities_match_the_borel_tanner_law_far_into_its_tail():
    sizes = np.arange(2, 2000)
    rate = 0.3
    log_pmf = np.log(2 / sizes) + stats.poisson.logpmf(sizes - 2, rate * sizes)
    chances = reach_probabilities(stats.poisson.pmf(np.arange(40), rate), 2, 100)
    for size in (2, 3, 10, 100):
        assert np.log(chances[size]) == pytest.approx(special.logsumexp(log_pmf[sizes >= size]), abs=1e-9)


@pytest.mark.parametrize("arguments", [([0.5, 0.6], 1, 1), ([0.5, 0.5], -1, 1), ([0.5, 0.5], 2, 0.5)])
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(gw.InputError):
        gw.marginal_log_likelihood(*arguments)
