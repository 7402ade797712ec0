import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import gwbayes as gw


def test_the_second_wave_gives_the_exact_values_of_the_case_study():
    table = gw.early_detection(gw.example("sardinia-wave-2"), generations=[2, 6, 10], draws=20, chains=1)
    m, p = (table.pivot(index="generations", columns="estimator", values=x) for x in ("m", "p_supercritical"))
    assert m["MLE"].tolist() == pytest.approx([2, 1.3, 1.2909], abs=1e-4)
    assert m["DP"].tolist() == pytest.approx([1.3477, 1.2450, 1.2803], abs=1e-4)
    assert p["Heyde"].tolist() == pytest.approx([0.7358, 0.7916, 0.9785], abs=1e-4)
    assert not table.query("estimator == 'DP'")["converged"].any()
    assert table["note"].iloc[-1].startswith("Not converged")


def test_heydes_interval_is_that_of_the_gamma_posterior():
    row = gw.early_detection([5, 9, 20], gw.priors.Heyde(), interval=0.8, random_seed=1).iloc[-1]
    levels = stats.gamma(29, scale=1 / 14).cdf([row["m_lower"], row["m_upper"]])
    assert levels == pytest.approx([0.1, 0.9], abs=4 * np.sqrt(0.09 / 4000))
    assert row["converged"]


def test_complete_data_have_the_exact_chance_of_growth():
    data = gw.OffspringCounts([[0, 0, 1], [1, 0, 1]])
    table = gw.early_detection(data, gw.priors.Dirichlet([1, 1, 1]), draws=10, chains=1)
    # With k = 2, m > 1 exactly when pi_2 > pi_0.
    assert table["p_supercritical"].tolist() == pytest.approx(stats.beta([2, 3], [1, 2]).sf(0.5), abs=1e-6)


@settings(max_examples=25)
@given(st.lists(st.integers(1, 50), min_size=4, max_size=8), st.integers(2, 4))
def test_a_window_holds_only_its_own_generations(totals, window):
    table = gw.early_detection(totals, "mle", window=window)
    ends = range(window, len(totals) + 1)
    expected = [sum(totals[n - window + 1 : n]) / sum(totals[n - window : n - 1]) for n in ends]
    assert table["m"].tolist() == pytest.approx(expected)


def test_outbreaks_are_cut_together_and_imports_are_nobodys_children():
    data = gw.GenerationTotals([[1, 3, 4], [2, 1]], imports=[[0, 1, 0], [0, 0]])
    table = gw.early_detection(data, "mle")
    assert table[["parents", "children"]].values.tolist() == [[3, 3], [6, 7]]


def test_a_window_without_an_answer_keeps_its_row_and_says_why():
    table = gw.early_detection([1, 2, 0, 0], gw.priors.Heyde(), window=2, draws=10)
    assert table["m"].isna().tolist() == [False, True, True]
    assert "improper" in table["note"][1]
    assert "no parents" in table["note"][2]


def test_a_row_does_not_depend_on_the_other_rows():
    both, one = (
        gw.early_detection([1, 2, 3], gw.priors.DirichletProcess(), generations=ends, draws=20, random_seed=3)
        for ends in ([2, 3], [3])
    )
    pd.testing.assert_series_equal(both.iloc[1], one.iloc[0], check_names=False)


@pytest.mark.parametrize(
    "keywords",
    [
        {"window": 1},
        {"window": 4},
        {"generations": [9]},
        {"generations": 3},
        {"estimators": ["map"]},
        {"estimators": []},
    ],
)
def test_impossible_requests_are_refused(keywords):
    with pytest.raises(gw.InputError):
        gw.early_detection([1, 2, 3], **keywords)
