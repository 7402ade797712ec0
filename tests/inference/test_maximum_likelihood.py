import math
import warnings

import numpy as np
import pymc as pm
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import gwbayes as gw

pytestmark = pytest.mark.filterwarnings("ignore::gwbayes.ReliabilityWarning")
DROP = stats.chi2.ppf(0.95, 1) / 2
OFFSPRING = np.array([0] * 14 + [1, 1, 1, 2, 2, 3, 7, 12])


def negative_binomial(m, dispersion):
    return stats.nbinom(dispersion, dispersion / (dispersion + m))


def highest(function):
    return -optimize.minimize_scalar(
        lambda x: -function(np.exp(x)), bounds=(-6, 6), options={"xatol": 1e-9}
    ).fun


def test_each_end_is_where_a_profile_made_with_scipy_has_fallen_by_the_quantile():
    found = gw.maximum_likelihood(gw.OffspringCounts.from_individuals(OFFSPRING))

    def height(m, dispersion):
        return negative_binomial(m, dispersion).logpmf(OFFSPRING).sum()

    assert found.table["estimate"]["m"] == pytest.approx(OFFSPRING.mean(), rel=1e-6)
    assert found.log_likelihood == pytest.approx(highest(lambda k: height(OFFSPRING.mean(), k)), abs=1e-8)
    assert found.aic == 4 - 2 * found.log_likelihood
    assert not found.warnings
    for m, dispersion in found.table[["lower", "upper"]].to_numpy().T:
        assert highest(lambda k, m=m: height(m, k)) == pytest.approx(found.log_likelihood - DROP, abs=1e-3)
        assert height(OFFSPRING.mean(), dispersion) == pytest.approx(found.log_likelihood - DROP, abs=1e-3)


@settings(max_examples=25)
@given(
    st.lists(st.integers(1, 10**6), min_size=2, max_size=6),
    st.sampled_from(["poisson", "geometric", "negative-binomial"]),
)
def test_m_from_totals_is_that_of_harris_and_lies_in_its_interval(totals, law):
    estimate, lower, upper = gw.maximum_likelihood(totals, law).table.loc["m"]
    assert estimate == pytest.approx(gw.mle(totals).m, rel=1e-4)
    assert lower < estimate < upper


def test_a_thinned_negative_binomial_keeps_its_dispersion():
    whole, half = (
        gw.maximum_likelihood(gw.OffspringCounts.from_individuals(OFFSPRING, detection=share))
        for share in (1, 0.5)
    )
    np.testing.assert_allclose(half.table, whole.table * np.array([[2], [1]]), rtol=1e-3)


def test_unfinished_and_selected_chains_match_a_sum_over_their_sizes():
    def height(m):
        sizes = np.arange(1, 9)
        chances = negative_binomial(m * sizes, 0.5 * sizes).pmf(sizes - 1) / sizes
        return np.log([*chances[[1, 1, 4]], 1 - chances.sum()]).sum() - 4 * np.log1p(-chances[0])

    data = gw.ChainSizes([2, 2, 5, 9], finished=[True, True, True, False], min_size=2)
    found = gw.maximum_likelihood(data, dispersion=0.5)
    assert found.table.index.tolist() == ["m"]
    assert found.log_likelihood == pytest.approx(highest(height), abs=1e-8)


def test_steps_and_groups_have_an_m_each_and_share_the_dispersion():
    steps = gw.maximum_likelihood([5, 34, 78, 222, 191, 215, 99], varying=gw.varying.Steps([3]))
    groups = gw.maximum_likelihood(
        {"a": [5, 34, 78, 222], "b": [222, 191, 215, 99]}, varying=gw.varying.Groups()
    )
    assert (steps.table.index.tolist(), groups.table.index[1]) == (["m[0]", "m[3]", "dispersion"], "m[b]")
    np.testing.assert_allclose(steps.table, groups.table, rtol=1e-5)
    np.testing.assert_allclose(steps.table["estimate"][:2], [334 / 117, 505 / 628], rtol=1e-5)


def test_cases_by_day_count_the_part_of_the_interval_that_has_passed():
    days = [0, 1, 2, 3, 3, 4, 4]
    dated = gw.DatedCases(days, [None, 0, 0, 1, 2, 2, 3], [0.5, 0.5])
    for data in dated, gw.Incidence(np.bincount(days), [0.5, 0.5], exact=True):
        assert gw.maximum_likelihood(data, "poisson").table["estimate"]["m"] == pytest.approx(6 / 4, rel=1e-6)
    assert gw.maximum_likelihood(dated).table["estimate"].tolist() == [
        pytest.approx(6 / 4, rel=1e-5),
        math.inf,
    ]


@pytest.mark.parametrize(
    ("data", "law", "name", "expected", "words"),
    [
        ([5, 0], "poisson", "m", [0, 0, DROP / 5], "on the boundary, at 0"),
        ([10, 11, 12, 13], "negative-binomial", "dispersion", [math.inf, None, math.inf], "the Poisson law"),
        ([10, 18, 15, 21], "negative-binomial", "dispersion", [None, None, math.inf], "is open"),
        (gw.ChainSizes([5, 9], finished=False), "poisson", "m", [math.inf, None, math.inf], "at infinity"),
        (
            gw.ChainSizes([2] * 30 + [3, 40], min_size=2),
            "negative-binomial",
            "m",
            [None, 0, None],
            "reaches 0",
        ),
        ([5, 0], "negative-binomial", "dispersion", [math.nan, 0, math.inf], "do not identify"),
    ],
)
def test_a_boundary_and_an_open_interval_are_told(data, law, name, expected, words):
    with pytest.warns(gw.ReliabilityWarning, match=words):
        found = gw.maximum_likelihood(data, law)
    assert words in str(found)
    for value, wanted in zip(found.table.loc[name], expected, strict=True):
        assert (
            0 < value < math.inf if wanted is None else value == pytest.approx(wanted, rel=1e-4, nan_ok=True)
        )


def test_a_group_without_children_does_not_take_a_small_dispersion_to_the_boundary():
    groups = {"none": [5, 0], "large": [10**7, 12 * 10**6, 15 * 10**6, 17 * 10**6]}
    assert (
        0 < gw.maximum_likelihood(groups, varying=gw.varying.Groups()).table["estimate"]["dispersion"] < 1e-3
    )


def test_a_change_in_m_is_told_unless_it_is_fitted():
    totals = [5, 34, 78, 222, 191, 215, 177, 169, 73, 72, 44, 33]
    assert "changed" in gw.maximum_likelihood(totals).warnings[0]
    with warnings.catch_warnings(action="error"):
        gw.maximum_likelihood(totals, varying=gw.varying.Steps([3]))


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        ([1, 2, 3], {"law": gw.priors.LearnedDP()}, "gw.mle"),
        ([1, 2, 3], {"law": "nb"}, "'negative-binomial'"),
        ([1, 2, 3], {"law": gw.priors.Poisson(pm.Gamma.dist(2, 2))}, "would ignore"),
        ([1, 2, 3], {"law": "poisson", "dispersion": 2}, "no dispersion"),
        ([1, 2, 3], {"dispersion": 0}, "dispersion"),
        ([1, 2, 3], {"interval": 95}, "interval"),
        ([1, 2, 3], {"varying": gw.varying.Walk()}, "Steps"),
        (gw.GenerationTotals([1, 2, 3], detection=0.5), {}, "closed form"),
        (gw.OffspringCounts.from_individuals([0, 2], detection=(0.4, 0.8)), {}, "one share"),
        (gw.Incidence([1, 2, 3], [1], exact=True), {}, "Poisson"),
        (gw.Incidence([5, 6, 7, 9, 8, 11, 12, 15], [1]), {"law": "poisson"}, "closed form"),
    ],
)
def test_what_has_no_such_likelihood_is_refused_with_a_remedy(data, options, words):
    with pytest.raises(gw.InputError, match=words):
        gw.maximum_likelihood(data, **options)


def test_the_law_at_the_estimate_takes_the_questions():
    data = gw.OffspringCounts.from_individuals(OFFSPRING)
    found = gw.maximum_likelihood(data, dispersion=0.5)
    none = gw.superspreading(found.law)["infect_no_one"].sel(statistic="mean")
    assert none == pytest.approx(negative_binomial(OFFSPRING.mean(), 0.5).pmf(0), rel=1e-5)
    assert isinstance(gw.maximum_likelihood([10, 11, 12, 13]).law, gw.laws.Poisson)
    with pytest.raises(gw.InputError, match=r"\.law"):
        gw.superspreading(found)
    with pytest.raises(gw.InputError, match="no one law"):
        _ = gw.maximum_likelihood({"a": data, "b": data}, varying=gw.varying.Groups()).law
