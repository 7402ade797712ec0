import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import gwbayes as gw
from gwbayes.laws import Finite, NegativeBinomial, Poisson

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::gwbayes.ReliabilityWarning")


def answer(law, *args, **options):
    return gw.superspreading(law, *args, **options).sel(statistic="mean")


@pytest.mark.parametrize(("m", "dispersion", "share"), [(2, 0.5, 0.264419), (0.58, 0.43, 0.191319)])
def test_the_share_behind_80_percent_matches_r(m, dispersion, share):
    assert answer(NegativeBinomial(m, dispersion))["cases_behind"] == pytest.approx(share, abs=1e-5)


@settings(max_examples=40)
@given(st.lists(st.integers(0, 30), min_size=1, max_size=25).filter(any), st.floats(0, 1), st.integers(0, 35))
def test_the_shares_are_those_of_a_ranked_list_of_cases(offspring, share, size):
    ranked = np.sort(offspring)[::-1]
    caused = np.append(0, ranked[ranked > 0].cumsum()) / ranked.sum()
    result = answer(Finite(np.bincount(ranked) / len(ranked)), share, above=size)
    for shares, found in ((share, result["cases_behind"]), (result["transmission"], result["curve"])):
        expected = np.interp(shares, caused, np.arange(len(caused)) / len(ranked))
        assert found.values == pytest.approx(expected, abs=1e-12)
    assert result["infect_no_one"] == pytest.approx(np.mean(ranked == 0))
    assert result["cases_above"] == pytest.approx(np.mean(ranked > size))
    assert result["transmission_above"] == pytest.approx(ranked[ranked > size].sum() / ranked.sum())


def test_a_very_heavy_tail_agrees_with_the_size_biased_law():
    m, k = 20, 0.001
    result = answer(NegativeBinomial(m, k), 0.5, above=[10, 50_000])
    law, biased = stats.nbinom(k, k / (k + m)), stats.nbinom(k + 1, k / (k + m), loc=1)
    assert result["transmission_above"].values == pytest.approx(biased.sf([10, 50_000]), rel=1e-7)
    assert law.sf(biased.median()) <= result["cases_behind"] <= law.sf(biased.median() - 1)


def test_a_tail_too_long_to_sum_gives_a_bound_and_says_so():
    with pytest.warns(gw.ReliabilityWarning, match="too large to sum"):
        assert answer(Poisson(1e9))["cases_behind"] >= 0.8


def test_a_law_without_transmission_has_shares_of_zero():
    result = answer(Finite([1]))
    assert (result["cases_behind"], result["infect_no_one"]) == (0, 1)
    assert not result["transmission_above"].any()


def test_each_draw_is_answered_on_its_own(own_fit):
    fit = own_fit([[0, 1] + [0] * 19, [0.9] + [0] * 19 + [0.1], [1] + [0] * 20])
    found = gw.superspreading(fit)["cases_behind"].sel(statistic=["lower", "median", "upper"])
    assert found.values == pytest.approx([0, 0.08, 0.8])


def test_the_ebola_posterior_covers_the_maximum_likelihood_law(negative_binomial_fit):
    found = gw.superspreading(negative_binomial_fit)["cases_behind"].to_series()
    point = answer(NegativeBinomial(0.9538, 0.1814))["cases_behind"].item()
    assert found["lower"] < point < found["upper"]
    assert found["mean"] == pytest.approx(point, abs=found["sd"] / 2)


@pytest.mark.parametrize("options", [{"share": 80}, {"share": []}, {"above": 2.5}, {"above": "ten"}])
def test_a_bad_option_is_named(options):
    with pytest.raises(gw.InputError, match=next(iter(options))):
        gw.superspreading(Poisson(1), **options)
