"""The chance of reaching a large size, against sums over every size."""

import numpy as np
import pymc as pm
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import special, stats

import gwbayes as gw
from gwbayes.models.distributions.model_laws import GammaPoissonLaw
from gwbayes.models.laws.ensembles import GammaPoisson, Tabulated
from gwbayes.models.sums.contour import reach_by_contour
from gwbayes.models.sums.reach import log_reach_each, reach_probabilities

means = st.one_of(st.floats(0.05, 6), st.floats(0.97, 1.03))


def with_mean(log_weights, m):
    """Tilt the weights until their mean is m, or as near as a tilt of 12 brings it."""
    offspring = np.arange(len(log_weights))
    best = 0.0
    for half_width in 12, 0.5, 0.02:
        tilts = np.clip(best + np.linspace(-half_width, half_width, 51), -12, 12)
        laws = special.softmax(log_weights + np.outer(tilts, offspring), axis=1)
        nearest = np.abs(laws @ offspring - m).argmin()
        best = tilts[nearest]
    return laws[nearest]


@settings(max_examples=300)
@given(st.integers(0, 10**6), st.integers(1, 60), means, st.sampled_from([1, 2, 30]), st.integers(35, 300))
def test_the_contour_is_the_recursion_for_smooth_lumpy_and_periodic_laws(seed, k, m, index_cases, size):
    rng = np.random.default_rng(seed)
    log_weights = -rng.exponential(rng.choice([0.3, 3, 30]), k + 1)
    log_weights[np.arange(k + 1) % rng.choice([1, 1, 2, 5]) > 0] -= 40
    pi = with_mean(log_weights, m)
    assume((chance := reach_probabilities(pi, index_cases, size)[size]) > 1e-80)
    found, exact = reach_by_contour(pi, index_cases, size, 1e-7), np.log(chance)
    assert found == pytest.approx(exact, abs=1e-6) or (found == -np.inf and exact < -12)
    assert log_reach_each(pi, np.array([[index_cases, size]]))[0] == pytest.approx(exact, abs=1e-6)


def by_every_size(m, dispersion, index_cases, size):
    n = np.arange(index_cases, 9 * size)
    law = (
        stats.poisson(n * m)
        if dispersion == np.inf
        else stats.nbinom(n * dispersion, dispersion / (dispersion + m))
    )
    logs = law.logpmf(n - index_cases) + np.log(index_cases / n)
    rest = 1 - np.exp(logs[n < size]).sum()
    return np.log(rest) if rest > 1e-5 else special.logsumexp(logs[n >= size])


@settings(max_examples=60)
@given(
    means, st.sampled_from([0.01, 0.3, 5, np.inf]), st.sampled_from([1, 3, 40, 900]), st.integers(1, 20_000)
)
def test_a_few_hundred_sizes_stand_for_all(m, dispersion, index_cases, children):
    sizes = index_cases + np.array([children, 1 + children // 3])
    found = GammaPoisson(np.array([m]), np.array([dispersion])).log_reach(index_cases, sizes)[0]
    exact = [max(by_every_size(m, dispersion, index_cases, size), np.log(1e-300)) for size in sizes]
    np.testing.assert_allclose(found, exact, atol=1e-5, rtol=1e-4)


@pytest.mark.parametrize("m", [0.995, 1.0, 1.001, 2.0])
def test_the_methods_agree_at_their_limits(m):
    law = GammaPoisson(np.array([m]), np.array([0.5]))
    assert law.log_reach(2, np.array([10**6])).item() == pytest.approx(
        by_every_size(m, 0.5, 2, 10**6), abs=1e-4
    )
    sizes = np.array([5009, 10**5])
    np.testing.assert_allclose(
        Tabulated(law.table(200)).log_reach(2, sizes), law.log_reach(2, sizes), atol=1e-5
    )
    with pm.Model():
        graph = GammaPoissonLaw(m, 0.5).log_reach(np.array([[2, 5009, 1], [2, 10**6, 1]]))
    assert graph.eval(mode="FAST_COMPILE") == pytest.approx(
        law.log_reach(2, np.array([5009, 10**6])).sum(), abs=1e-4
    )


@pytest.mark.filterwarnings("ignore::gwbayes.ReliabilityWarning")
def test_the_plague_chains_have_the_posterior_of_a_sum_over_every_size():
    sizes = np.array([2, 2, 2, 3, 4, 5, 6, 8, 10, 12, 13, 16, 18, 18, 30, 35, 39, 42, 5009])
    m, ended = np.linspace(0.8, 1.4, 301), sizes[:-1, None]
    logs = stats.nbinom.logpmf(ended - 1, ended, 1 / (1 + m)).sum(axis=0) - 19 * np.log(m / (1 + m))
    logs += [by_every_size(one, 1, 1, 5009) for one in m] + stats.lognorm.logpdf(m, 1)
    assert m[(logs - stats.lognorm.logpdf(m, 1)).argmax()] == pytest.approx(1.0415, abs=0.002)
    data = gw.ChainSizes(sizes, finished=sizes < 5009, min_size=2)
    draws = gw.fit(data, gw.priors.Geometric(), random_seed=1).posterior["m"].values
    assert draws.mean() == pytest.approx(special.softmax(logs) @ m, abs=4 * draws.std() / np.sqrt(2000))


@given(st.integers(0, 10**6), st.integers(1, 200), means)
def test_chains_of_many_starts_and_sizes_each_have_the_chance_of_their_own_recursion(seed, k, m):
    rng = np.random.default_rng(seed)
    pi = with_mean(-rng.exponential(rng.choice([0.3, 3, 30]), k + 1), m)
    starts = np.repeat([1, 3, 40], 2)
    rows = np.unique(np.column_stack([starts, starts + rng.integers(0, 130, 6)]), axis=0)
    exact = [reach_probabilities(pi, *row)[-1] for row in rows]
    np.testing.assert_allclose(np.exp(log_reach_each(pi, rows)), exact, atol=1e-12)
