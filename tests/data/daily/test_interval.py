import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import gwbayes as gw


@given(st.floats(3, 40), st.floats(0.1, 0.45))
def test_sharing_a_lag_between_two_days_keeps_the_mean(mean, cv):
    interval = gw.GenerationInterval(mean=mean, sd=cv * mean)
    assert interval.probabilities.sum() == pytest.approx(1)
    assert interval.mean == pytest.approx(mean, rel=5e-3)


def test_the_weights_are_those_of_the_triangular_kernel():
    gamma = stats.gamma((15.3 / 9.3) ** 2, scale=9.3**2 / 15.3)
    weights = [
        integrate.quad(lambda x, j=j: (1 - abs(x - j)) * gamma.pdf(x), j - 1, j + 1)[0] for j in (2, 12, 40)
    ]
    found = gw.GenerationInterval(mean=15.3, sd=9.3).probabilities[[1, 11, 39]]
    np.testing.assert_allclose(found, weights, rtol=1e-4)


@given(st.lists(st.floats(0.01, 1), min_size=1, max_size=30), st.floats(0.01, 50))
def test_the_growth_rate_solves_the_equation_of_euler_and_lotka(weights, m):
    interval = gw.GenerationInterval(np.array(weights) / sum(weights))
    (rate,) = interval.growth_rate(np.array([m]))
    assert m * interval.probabilities @ np.exp(-rate * interval.lags) == pytest.approx(1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"mean": -4.7, "sd": 2.9}, "mean"),
        ({"mean": 4.7, "sd": 0}, "sd"),
        ({"mean": 4.7}, "both its mean and sd"),
        ({"mean": 5000, "sd": 100}, "Check that it is in days"),
        ({"probabilities": []}, "empty"),
        ({"probabilities": [0.5, -0.1, 0.6]}, "-0.1 at lag 2"),
        ({"probabilities": [4.7, 2.9]}, r"GenerationInterval\(mean=4.7"),
    ],
)
def test_a_bad_interval_is_refused(arguments, message):
    with pytest.raises(gw.InputError, match=message):
        gw.GenerationInterval(**arguments)
