from collections import Counter

import numpy as np
import pytest
from exact import arrangements, assert_mean, rows
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import gwbayes as gw
from gwbayes.models.sums.given_total import impute


def imputed(log_pi, parents, children, draws):
    Z = np.empty((draws, len(log_pi)), dtype=np.int64)
    impute(np.random.default_rng(0), np.array(log_pi), np.full(draws, parents), np.full(draws, children), Z)
    return Z


@pytest.mark.parametrize(
    ("pi", "parents", "children"),
    [
        pytest.param([0.4, 0.3, 0.2, 0.1], 6, 8, id="table"),
        pytest.param([0.4, 0.3, 0.2, 0.1], 20, 22, id="rejection"),
        pytest.param([0.9, 0.05, 0.01, 0.01, 0.03], 15, 40, id="far tail"),
        pytest.param([0.5, 1e-40, 0.3, 2e-40, 0.2], 14, 21, id="inversion"),
        pytest.param([0.5, 1e-40, 0.3, 2e-40, 0.2], 5, 9, id="too rare for the table"),
    ],
)
def test_rows_follow_the_constrained_multinomial(pi, parents, children):
    possible = rows(parents, children, len(pi) - 1)
    draws = 6000
    expected = draws * special.softmax(
        [np.log(float(arrangements(row))) + np.dot(row, np.log(pi)) for row in possible]
    )
    seen = Counter(map(tuple, imputed(np.log(pi), parents, children, draws)))
    observed = np.array([seen[row] for row in possible])
    common = expected > 5
    assert observed.sum() == draws
    assert observed[~common].sum() <= stats.poisson.isf(1e-4, expected[~common].sum() + 1e-9)
    statistic = ((observed - expected)[common] ** 2 / expected[common]).sum()
    assert stats.chi2.sf(statistic, common.sum() - 1) > 1e-4


def test_huge_rows_have_the_exact_conditional_mean():
    pi = np.array([0.4, 0.3, 0.2, 0.0999999, 1e-7])
    parents = 10**7
    children = parents + 9000
    Z = imputed(np.log(pi), parents, children, 4000)
    j = np.arange(5)
    log_ratio = gw.marginal_log_likelihood(pi, parents - 1, children - j) - gw.marginal_log_likelihood(
        pi, parents, children
    )
    for column, mean in zip(Z.T, parents * pi * np.exp(log_ratio), strict=True):
        assert_mean(column, mean, slack=0.05)


@given(st.lists(st.floats(-200, 0), min_size=2, max_size=12), st.integers(0, 3000), st.floats(0, 1))
def test_both_constraints_hold_under_any_law(log_weights, parents, position):
    children = int(position * parents * (len(log_weights) - 1))
    (row,) = imputed(special.log_softmax(log_weights), parents, children, 1)
    assert (row.min() >= 0, row.sum(), row @ np.arange(len(row))) == (True, parents, children)


def test_an_impossible_total_is_an_error_and_not_a_hang():
    with pytest.raises(ValueError, match="cannot produce"):
        imputed([np.log(0.5), -np.inf, np.log(0.5)], 100, 101, 1)
