import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

import gwbayes as gw


def continuous(family, mean, sd):
    if family == "gamma":
        return stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)
    if family == "lognormal":
        return stats.lognorm(np.sqrt(np.log1p((sd / mean) ** 2)), scale=mean / np.hypot(1, sd / mean))
    shape = optimize.brentq(
        lambda k: stats.weibull_min(k).std() / stats.weibull_min(k).mean() - sd / mean, 0.2, 50
    )
    return stats.weibull_min(shape, scale=mean / special.gamma(1 + 1 / shape))


@pytest.mark.parametrize("family", ["gamma", "lognormal", "weibull"])
def test_a_delay_is_the_day_on_which_a_wait_from_a_random_hour_ends(family):
    law, hours = continuous(family, 5.2, 2.8), (np.arange(2000) + 0.5) / 2000
    expected = np.diff([law.cdf(day - hours).mean() for day in range(13)])
    np.testing.assert_allclose(
        gw.Delay(mean=5.2, sd=2.8, family=family).probabilities[:12], expected, atol=2e-5
    )


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(1, 20), st.floats(1.05, 2.5), st.floats(0.6, 1), st.floats(1.05, 2))
def test_ranges_are_the_ends_of_the_priors_90_percent_intervals(mean, mean_factor, variation, sd_factor):
    ranges = {"mean": (mean, mean * mean_factor), "sd": (mean * variation, mean * variation * sd_factor)}
    delay, z = gw.Delay(**ranges), {"delay_whitened": np.random.default_rng(0).standard_normal((4000, 2))}
    for name, values in delay.implied(z).items():
        np.testing.assert_allclose(
            np.quantile(values, [0.05, 0.95]), ranges[name.removeprefix("delay_")], rtol=0.05
        )
    np.testing.assert_allclose(delay.chances(z).sum(axis=1), 1)
    np.testing.assert_allclose(
        np.median(delay.chances(z) @ delay.lags / delay.implied(z)["delay_mean"]), 1, rtol=0.01
    )


@pytest.mark.parametrize("kind", [gw.Delay, gw.GenerationInterval])
def test_every_way_to_write_a_law_gives_the_same_one(kind):
    law = kind(mean=(4, 5.5), sd=2, family="Log-normal")
    assert law == kind.of("4..5.5,2,lognormal") == kind.of(law.arguments()) == eval("gw." + repr(law))
    assert law != kind(mean=(4, 5.5), sd=2)
    assert "4 to 5.5 days (sd 2)" in law.describe()


def test_the_probabilities_of_a_delay_begin_at_lag_0():
    assert gw.Delay([0, 0.5, 0.5]) == gw.Delay({1: 0.5, 2: 0.5})
    assert (gw.Delay([0, 0.5, 0.5]).mean, gw.Delay([0, 0.5, 0.5]).cautions) == (1.5, ())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"mean": (5, 4), "sd": 2}, "reversed"),
        ({"mean": (1, 2, 3), "sd": 2}, "90% range"),
        ({"mean": (0, 4), "sd": 2}, "above 0"),
        ({"mean": (1, 40), "sd": 2}, "says too little"),
        ({"mean": 4}, "both its mean and sd"),
        ({"mean": 4, "sd": 2, "family": "normal"}, "'weibull'"),
        ({"mean": 4, "sd": 2, "correlation": 1}, "between -1 and 1"),
        ({"probabilities": [0.5, -0.5, 1]}, "at lag 1"),
        ({"mean": 4000, "sd": 2}, "past 2,000 days"),
    ],
)
def test_a_bad_delay_is_refused(arguments, words):
    with pytest.raises(gw.InputError, match=words):
        gw.Delay(**arguments)


def test_an_interval_is_not_taken_for_a_delay():
    with pytest.raises(gw.InputError, match=r"Use gw\.Delay"):
        gw.Incidence([5] * 14, [0.5, 0.5], delay=gw.GenerationInterval([0.5, 0.5]))


def test_a_range_that_would_blur_a_small_sd_gets_a_caution():
    delay = gw.Delay(mean=(2, 10), sd=1)
    assert "sd is taken to be about 2.9 days" in gw.Incidence([5] * 14, [1], delay=delay).cautions[0]
    assert delay.table.mean_and_sd(np.array([1.645]))["sd"] == pytest.approx(2.9, rel=0.1)
    assert gw.Delay(mean=(4, 5.5), sd=2).cautions == ()
