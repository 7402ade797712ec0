"""What is seen of offspring and of chains, against direct sums over the true numbers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from gwbayes.models.sums.seen import INDEPENDENT, SENTINEL, TRACED, Offspring, chance_noticed, seen_terms

TRUE_SIZES = 400
shares = st.floats(0.15, 1.0)


def tabulated(pi):
    j = np.arange(len(pi))
    return Offspring(float(pi @ j), float(pi @ j**2 - (pi @ j) ** 2), np.log(pi)), pi


def negative_binomial(m, dispersion):
    pi = stats.nbinom.pmf(np.arange(TRUE_SIZES), dispersion, dispersion / (dispersion + m))
    return Offspring(m, m + m * m / dispersion, np.zeros(0)), pi


laws = st.one_of(
    st.lists(st.floats(0.02, 1), min_size=2, max_size=6).map(lambda w: tabulated(np.divide(w, sum(w)))),
    st.builds(negative_binomial, st.floats(0.1, 2.5), st.floats(0.2, 20)),
)


def true_sizes(pi, start):
    """P(size = 0, 1, ...) by Dwass's identity."""
    chances = np.zeros(TRUE_SIZES)
    children = np.ones(1)
    for size in range(1, TRUE_SIZES):
        children = np.pad(np.convolve(children, pi), (0, size))[:TRUE_SIZES]
        chances[size] = start / size * children[size - start] if size >= start else 0
    return chances


@given(laws, shares)
def test_seen_offspring_are_a_binomial_thinning(law, share):
    ours, pi = law
    seen = np.arange(2)
    direct = stats.binom.pmf(seen[:, None], np.arange(len(pi)), share) @ pi
    rows = np.array([[1, j, 1, 0] for j in seen])
    np.testing.assert_allclose(np.exp(seen_terms(ours, share, TRACED, rows, False)), direct, rtol=1e-9)


@given(laws, shares)
def test_a_chain_goes_unnoticed_only_if_it_ends_with_every_case_missed(law, share):
    unnoticed = true_sizes(law[1], 1) @ (1 - share) ** np.arange(TRUE_SIZES)
    assert chance_noticed(law[0], share) == pytest.approx(1 - unnoticed)


@given(laws, shares, st.sampled_from([INDEPENDENT, SENTINEL]), st.integers(1, 3), st.sampled_from([0, 4]))
def test_a_chains_size_has_the_chance_that_blumberg_and_lloyd_smith_sum(law, share, kind, start, threshold):
    true = true_sizes(law[1], start)
    n = np.arange(TRUE_SIZES)
    recorded = stats.binom.pmf(n[:30, None], n, share) @ true
    if kind == SENTINEL:
        recorded[1:] = (true * (1 - (1 - share) ** n))[1:30]
    counted = 1 - recorded[: max(threshold, 1)].sum()
    rows = np.array([[start, 4, 1, threshold], [start, 6, 0, threshold], [start, 18, 1, threshold]])
    direct = np.array([recorded[4], 1 - recorded[:6].sum(), recorded[18]]) / counted
    np.testing.assert_allclose(
        np.exp(seen_terms(law[0], share, kind, rows, False)), direct, rtol=1e-5, atol=1e-10
    )
