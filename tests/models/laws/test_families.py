import numpy as np
import pytest
from exact import assert_mean
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import gwbayes as gw
from gwbayes.laws import Finite, Geometric, NegativeBinomial, Poisson
from gwbayes.models.laws.ensembles import PoissonMixture
from gwbayes.models.laws.families import law_from_dict

PEERS = [
    (Poisson(1.7), stats.poisson(1.7)),
    (Geometric(0.3), stats.geom(0.3, loc=-1)),
    (NegativeBinomial(2.5, 0.16), stats.nbinom(0.16, 0.16 / 2.66)),
    (Finite(stats.binom.pmf(range(5), 4, 0.4)), stats.binom(4, 0.4)),
]
laws = st.one_of(
    st.builds(Poisson, st.floats(0.01, 30)),
    st.builds(Geometric, st.floats(0.01, 0.99)),
    st.builds(NegativeBinomial, st.floats(0.01, 30), st.floats(0.01, 1e6)),
    st.lists(st.floats(1e-6, 1), min_size=1, max_size=30).map(lambda w: Finite(np.divide(w, sum(w)))),
)


@pytest.mark.parametrize(("law", "peer"), PEERS)
def test_pmf_pgf_and_moments_match_scipy(law, peer):
    j = np.arange(-1, 600)
    np.testing.assert_allclose(law.pmf(j), peer.pmf(j), atol=1e-14)
    assert law.pgf(0.6) == pytest.approx(peer.pmf(j) @ 0.6**j)
    assert (law.mean, law.variance) == pytest.approx(peer.stats())
    assert law_from_dict(law.to_dict()) == law


@given(laws)
def test_q_is_the_smallest_fixed_point(law):
    q = law.extinction_probability()
    assert law.pgf(q) == pytest.approx(q, rel=1e-9)
    assert law.pgf(0.9 * q) > 0.9 * q
    assert (q < 1) == (law.mean > 1) or abs(law.mean - 1) < 1e-12


@pytest.mark.parametrize("excess", [1e-4, 1e-7, 1e-10])
def test_q_is_accurate_just_above_one(excess):
    m = 1 + excess
    for law in Poisson(m), NegativeBinomial(m, 0.3), Finite([0.5 - excess / 2, 0, 0.5 + excess / 2]):
        assert 1 - law.extinction_probability() == pytest.approx(2 * excess / law.variance, rel=1e-3)


@pytest.mark.parametrize(
    ("pi", "q"), [([0, 1], 0), ([1], 1), ([0.4, 0.3, 0.2, 0.1], 1), ([0.25, 0, 0.75], 1 / 3)]
)
def test_q_of_edge_laws(pi, q):
    assert Finite(pi).extinction_probability() == pytest.approx(q, abs=1e-15)


def test_a_cut_keeps_a_tail_that_underflows():
    log_weights = Poisson(0.6954).cut(300)
    assert log_weights[-1] == pytest.approx(stats.poisson.logpmf(300, 0.6954), abs=0.01)
    assert np.logaddexp.reduce(log_weights) == pytest.approx(0, abs=1e-12)


def test_a_poisson_mixture_agrees_with_its_table():
    mixture = PoissonMixture(np.array([[0.7, 0.3]]), np.array([[0.2, 5.0]]))
    table = Finite(mixture.table(60)[0])
    assert (mixture.mean[0], mixture.variance[0]) == pytest.approx((table.mean, table.variance))
    assert mixture.extinction()[0] == pytest.approx(table.extinction_probability())


@pytest.mark.parametrize(
    "make",
    [lambda: Poisson(0), lambda: Poisson(np.nan), lambda: Geometric(1.2), lambda: NegativeBinomial(1, -1),
     lambda: Finite([0.5, 0.6]), lambda: Finite([1.5, -0.5]), lambda: Finite(1)],
)  # fmt: skip
def test_invalid_parameters_are_refused(make):
    with pytest.raises(gw.InputError):
        make()


@pytest.mark.parametrize(("law", "peer"), PEERS)
def test_simulated_generations_have_the_right_mean(law, peer):
    rng = np.random.default_rng(0)
    sizes = [gw.simulate(law, generations=2, ancestors=5, random_seed=rng).totals[-1] for _ in range(600)]
    assert_mean(sizes, 5 * peer.mean() ** 2)


def test_simulation_holds_counts_and_refuses_to_overflow():
    data = gw.simulate(Poisson(2), generations=3, ancestors=10**12, random_seed=1)
    assert data.totals[-1] == pytest.approx(8e12, rel=1e-4)
    assert data.Z.size < 400
    assert data == gw.simulate(Poisson(2), generations=3, ancestors=10**12, random_seed=1)
    with pytest.raises(gw.InputError, match="fewer generations"):
        gw.simulate(Poisson(50), generations=30)
