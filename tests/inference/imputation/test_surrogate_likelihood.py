import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gwbayes.inference.imputation.problem import Problem
from gwbayes.inference.imputation.surrogates.circle import (
    MOST_CHILDREN,
    PARENTS,
    REPEATS,
    CirclePairs,
    circle_log_likelihood,
)
from gwbayes.inference.imputation.surrogates.whole import Surrogate

WEIGHTS = st.lists(st.floats(0, 1), min_size=2, max_size=12).filter(lambda weights: sum(weights) > 0.1)


def convolved(pi, parents, children):
    return np.append(np.polynomial.polynomial.polypow(pi, parents, 100), np.zeros(children))[children]


def on_the_circle(pi, pairs):
    return circle_log_likelihood(CirclePairs.of(*np.array(pairs).T), pi, np.arange(len(pi)))


@given(WEIGHTS, st.integers(1, 70), st.integers(0, MOST_CHILDREN))
def test_the_circle_gives_the_chance_of_a_pair_and_never_zero(weights, parents, children):
    pi = np.array(weights) / sum(weights)
    chance = np.exp(on_the_circle(pi, [(parents, children)]))
    assert chance > 0
    assert chance == pytest.approx(convolved(pi, parents, children), abs=2e-5)


def test_the_circle_multiplies_repeated_pairs_and_more_than_a_float_could_hold():
    pi = np.array([0.4, 0.3, 0.2, 0.1])
    pairs = [(n, n + gap) for n in range(10, 60) for gap in range(-3, 4)] + [(7, 9)] * 3
    exact = sum(np.log(convolved(pi, *pair)) for pair in pairs)
    assert exact < -750
    assert on_the_circle(pi, pairs) == pytest.approx(exact, abs=1e-3)


@given(st.lists(st.tuples(st.integers(2, 120), st.integers(2, 700)), min_size=1, max_size=12))
def test_every_pair_is_in_one_part_of_the_surrogate(pairs):
    problem = Problem.of(*np.array(pairs).T)
    small, large = Surrogate.of(problem)
    assert small.pairs[:, REPEATS].sum() + large.pairs == len(pairs)
    assert small.pairs[:, PARENTS] @ small.pairs[:, REPEATS] + large.parents == problem.parents.sum()
