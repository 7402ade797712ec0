import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import gwbayes as gw
from gwbayes.laws import Finite, Geometric, NegativeBinomial, Poisson

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::gwbayes.ReliabilityWarning")


def q(law, effort, measure):
    return gw.control(law, effort)["q"].sel(measure=measure, statistic="mean").values


@pytest.mark.parametrize(
    ("m", "dispersion", "effort", "measure", "cases", "value"),
    [
        (1.5, 0.1, 0, "stop", 1, 0.93234),
        (2.5, 0.16, 0, "isolate", 3, 0.50155),
        (3, 0.5, 0.3, "isolate", 1, 0.73492),
        (3, 0.5, 0.3, "stop", 1, 0.62131),
    ],
)
def test_extinction_matches_r(m, dispersion, effort, measure, cases, value):
    result = gw.control(NegativeBinomial(m, dispersion), effort, introductions=cases)
    assert result["p_extinct"].sel(measure=measure, statistic="mean") == pytest.approx(value, abs=3e-5)


@settings(max_examples=60)
@given(st.lists(st.integers(0, 9), min_size=1, max_size=12).filter(any), st.integers(0, 1000))
def test_q_is_that_of_the_law_which_the_measure_leaves(weights, thousandths):
    pi, j, effort = np.array(weights) / sum(weights), np.arange(len(weights)), thousandths / 1000
    left = {
        "stop": stats.binom.pmf(j[:, None], j, 1 - effort) @ pi,
        "isolate": (1 - effort) * pi + effort * (j == 0),
    }
    for measure, law in left.items():
        expected = Finite(np.minimum(law, 1)).extinction_probability()
        assert q(Finite(pi), effort, measure) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("excess", [1e-3, 1e-5, 1e-7, 1e-10])
def test_the_chance_of_survival_keeps_its_digits_at_the_threshold(excess):
    assert 1 - q(Geometric(0.2), 1 - (1 + excess) / 4, "stop") == pytest.approx(
        excess / (1 + excess), rel=1e-4
    )


@pytest.mark.parametrize(("m", "dispersion"), [(200, 1e6), (1000, 1e-4), (3, 1e-3), (1e6, 0.5)])
def test_a_thinned_negative_binomial_keeps_its_dispersion(m, dispersion):
    expected = NegativeBinomial(m / 2, dispersion).extinction_probability()
    assert q(NegativeBinomial(m, dispersion), 0.5, "stop") == pytest.approx(expected, rel=1e-8, abs=0)


def test_any_effort_ends_a_line_of_only_children():
    assert q(Finite([0, 1]), [0, 1e-9, 1], "stop").tolist() == [0, 1, 1]


def test_every_estimator_gains_from_effort_and_most_from_isolation(any_posterior):
    found = gw.control(any_posterior)["q"].sel(statistic="mean")
    assert (found.diff("effort") >= -1e-12).all()
    assert (found.sel(measure="isolate") >= found.sel(measure="stop")).all()
    assert q(any_posterior, 1e-13, "stop") == pytest.approx(any_posterior.q.mean(), abs=1e-5)


def test_the_effort_under_heyde_is_a_gamma_quantile(heyde):
    effort = gw.control_effort(heyde, 0.1)["effort"]
    assert stats.gamma(18, scale=1 / 14).sf(1 / (1 - effort)) == pytest.approx(0.1, abs=0.009)


def test_the_effort_is_the_least_that_reaches_the_level(wave_2_fit):
    result = gw.control_effort(wave_2_fit)
    short, enough = gw.control(wave_2_fit, [result["effort"] - 1e-12, result["effort"]])[
        "p_supercritical"
    ].values
    assert enough == result["p_supercritical_after"] <= 0.05 < short


@pytest.mark.parametrize(("m", "effort"), [(4, 0.75), (1, 0), (0.5, 0)])
def test_a_known_law_needs_one_less_the_inverse_of_m(m, effort):
    assert gw.control_effort(Poisson(m))["effort"] == effort


def test_a_level_finer_than_the_draws_is_flagged(heyde):
    with pytest.warns(gw.ReliabilityWarning, match="cannot resolve"):
        gw.control_effort(heyde, 1e-6)


def test_percentages_are_refused():
    with pytest.raises(gw.InputError, match="effort must lie between 0 and 1"):
        gw.control(Poisson(2), 30)
    with pytest.raises(gw.InputError, match="level"):
        gw.control_effort(Poisson(2), 5)
