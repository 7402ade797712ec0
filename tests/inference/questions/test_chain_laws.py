import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import gwbayes as gw
from gwbayes.laws import Finite, Geometric, NegativeBinomial, Poisson

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
SIZES = [1, 2, 3, 5, 10, 50]


def mean(result):
    return result.sel(statistic="mean")


@pytest.mark.parametrize("tabulate", [False, True])
@pytest.mark.parametrize(
    ("law", "logs"),
    [
        (Poisson(0.8), [-0.8, -1.823143551, -2.440821995, -3.242314298, -4.389438698, -7.722673700]),
        (
            NegativeBinomial(0.8, 0.3),
            [-0.389784895, -2.301996326, -3.061528247, -3.931634938, -5.059184440, -7.753149322],
        ),
    ],
)
def test_final_sizes_match_epichains(law, logs, tabulate):
    result = mean(gw.final_size(Finite(law.pmf(np.arange(150))) if tabulate else law))
    assert np.log(result["probability"].sel(size=SIZES).values) == pytest.approx(logs, abs=1e-9)


def test_chain_lengths_match_epichains():
    chances = mean(gw.chain_length(Poisson(0.8)))["probability"].sel(length=[1, 2, 3, 5, 10]).values
    logs = [-0.8, -1.638033844, -2.222962328, -3.081742958, -4.587930624]
    assert np.log(chances) == pytest.approx(logs, abs=1e-9)


def test_several_introductions_convolve_the_law_of_one():
    law = Finite([0.3, 0.2, 0.4, 0, 0.1])
    one = mean(gw.final_size(law, largest=300))["probability"].values
    three = mean(gw.final_size(law, 3, largest=302))["probability"].values
    assert three == pytest.approx(np.convolve(np.convolve(one, one), one)[:300], rel=1e-8)


def test_the_mass_at_infinity_is_one_less_q_to_the_introductions():
    for question in (gw.final_size, gw.chain_length):
        assert mean(question(Geometric(0.25), 2))["p_infinite"] == pytest.approx(1 - 1 / 9)


def test_a_critical_chain_is_finite_but_leaves_mass_past_any_list():
    sizes = mean(gw.final_size(Geometric(0.5), largest=1000))
    assert sizes["p_infinite"] == 0
    assert sizes["p_unlisted"] == pytest.approx(math.comb(2000, 1000) / 4**1000, rel=1e-8)
    lengths = mean(gw.chain_length(Geometric(0.5), longest=500))
    assert lengths["p_above"].values == pytest.approx(1 / np.arange(2, 502), rel=1e-10)


def test_long_chains_keep_their_digits_far_below_rounding():
    m, n = 0.25, np.arange(1, 101)
    alive = m**n * (1 - m) / (1 - m ** (n + 1))
    result = mean(gw.chain_length(Geometric(0.8), longest=100))
    assert result["p_above"].values == pytest.approx(alive, rel=1e-8, abs=0)
    assert result["probability"].values[1:] == pytest.approx(-np.diff(alive), rel=1e-8, abs=0)


@pytest.mark.parametrize("question", [gw.final_size, gw.chain_length])
@pytest.mark.parametrize(("pi", "infinite"), [([0, 1], 1), ([0, 0, 1], 1), ([1], 0)])
def test_a_law_without_chance_ends_at_once_or_never(question, pi, infinite):
    result = mean(question(Finite(pi), 2))
    assert result["p_infinite"] == infinite
    assert result["probability"][0] == 1 - infinite
    assert result["p_unlisted"] == 0
    assert (result["p_above"] == infinite).all()


def test_the_posterior_of_a_chance_is_that_of_its_closed_form(heyde):
    alone = gw.final_size(heyde, largest=2)["probability"].sel(size=1).to_series()
    m = stats.gamma(18, scale=1 / 14)
    assert alone["mean"] == pytest.approx((14 / 15) ** 18, abs=4 * alone["sd"] / math.sqrt(20_000))
    assert m.sf(-np.log(alone[["lower", "upper"]])) == pytest.approx([0.05, 0.95], abs=0.007)


def test_every_estimator_agrees_with_itself_on_a_case_that_infects_no_one(any_posterior):
    sizes, lengths = gw.final_size(any_posterior, largest=20), gw.chain_length(any_posterior)
    nobody = gw.superspreading(any_posterior)["infect_no_one"].values
    assert sizes["probability"].sel(size=1).values == pytest.approx(nobody)
    assert lengths["probability"].sel(length=1).values == pytest.approx(nobody)


@settings(max_examples=30)
@given(st.lists(st.integers(0, 5), min_size=1, max_size=6).filter(any), st.integers(1, 4))
def test_listed_unlisted_and_infinite_mass_add_up_to_one(weights, introductions):
    law = Finite(np.array(weights) / sum(weights))
    for result in map(mean, (gw.final_size(law, introductions), gw.chain_length(law, introductions))):
        assert result["probability"].sum() + result["p_unlisted"] + result["p_infinite"] == pytest.approx(1)
        assert (np.diff(result["p_above"]) <= 1e-15).all()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: gw.final_size(Poisson(1), 0), "introductions"),
        (lambda: gw.final_size(Poisson(1), 5, largest=4), "largest must be a whole number from 5"),
        (lambda: gw.chain_length(Poisson(1), longest=1.5), "longest"),
        (lambda: gw.chain_length(Poisson(1), interval=90), "interval"),
        (lambda: gw.final_size([1, 2, 3]), "result of gw.fit, or a law"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(gw.InputError, match=words):
        call()
