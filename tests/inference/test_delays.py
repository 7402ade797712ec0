import warnings

import arviz as az
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gwbayes as gw
from gwbayes.data.daily.delay_pairs import read_pairs
from gwbayes.data.daily.waiting_times import ARRAYS, FAMILIES
from gwbayes.inference.delays import log_posterior
from gwbayes.models.delays import PRIORS, delay_model, log_chances

LAWS = {
    "gamma": stats.gamma(4, scale=2),
    "lognormal": stats.lognorm(0.5, scale=8 / np.exp(0.125)),
    "weibull": stats.weibull_min(2, scale=9.027),
}
FIRST, SECOND = [(0, 0), (0, 3), (5, 5), (9, 9), (2, 2)], [(0, 0), (2, 4), (30, 30), (15, 15), (39, 60)]


def outbreak(law, pairs, rng, days=45):
    """The days of both events, if the first grow by 15% a day."""
    first = days - stats.truncexpon(0.15 * days, scale=1 / 0.15).rvs(pairs, rng)
    return np.floor(first), np.floor(first + law.rvs(pairs, rng))


@pytest.mark.parametrize("family", LAWS)
def test_the_chance_of_a_pair_is_the_integral_over_its_first_window(family):
    pairs = read_pairs(FIRST, SECOND, as_of=40).pairs
    law = LAWS[family]
    hours = pairs.width[:, None] * (np.arange(4000) + 0.5) / 4000
    start, stop, horizon = (
        law.sf(x[:, None] - hours).mean(axis=1) for x in (pairs.start, pairs.stop, pairs.horizon)
    )
    ours = log_chances(
        pairs, FAMILIES[family], law.mean(), FAMILIES[family].width(law.std() / law.mean()), ARRAYS
    )
    np.testing.assert_allclose(ours, np.log((start - stop) / (1 - horizon)), atol=1e-3)


@pytest.mark.parametrize("family", LAWS)
def test_the_density_on_the_grid_is_the_pymc_models(family):
    pairs = read_pairs(FIRST, SECOND, as_of=40).pairs
    points = np.random.default_rng(0).normal([2, -0.5], 0.3, (4, 2))
    logp = delay_model(pairs, FAMILIES[family]).compile_logp(mode="FAST_COMPILE")
    theirs = [logp(dict(zip(("mean_log__", "width_log__"), point, strict=True))) for point in points]
    assert np.ptp(log_posterior(pairs, FAMILIES[family], points.T) - theirs) < 1e-6 < np.ptp(theirs)


@pytest.mark.parametrize("family", LAWS)
def test_a_mean_of_8_days_is_recovered_in_an_outbreak_that_grows_by_15_percent_a_day(family):
    first, second = outbreak(LAWS[family], 10_000, np.random.default_rng(1))
    mean = gw.fit_delay(first, second, family, as_of=44, random_seed=1).posterior["mean"]
    assert abs(mean.mean() - 8) < 3 * mean.std() < 0.7
    with pytest.warns(gw.ReliabilityWarning, match="long delays of the latest pairs are missing.*as_of"):
        naive = gw.fit_delay(first[second <= 44], second[second <= 44], family, random_seed=1)
    assert naive.posterior["mean"].mean() < 6.8


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::gwbayes.ReliabilityWarning")
def test_the_posterior_is_calibrated():
    rng, ranks = np.random.default_rng(0), []
    while len(ranks) < 60:
        mean, width = (rng.lognormal(np.log(median), sd) for median, sd in PRIORS.values())
        law, first = stats.gamma(width**-2, scale=mean * width**2), rng.integers(10, size=15)
        # Each pair is drawn until it is seen, as the likelihood has it.
        second = np.floor(first[:, None] + rng.random((15, 2000)) + law.rvs((15, 2000), rng))
        if (second <= 29).any(axis=1).all():
            second = second[range(15), (second <= 29).argmax(axis=1)]
            drawn = gw.fit_delay(first, second, as_of=29, draws=100, chains=1, random_seed=rng).posterior
            ranks.append([(drawn["mean"] < mean).mean(), (drawn["width"] < width).mean()])
    assert stats.kstest(np.array(ranks), "uniform").pvalue.min() > 0.005
    assert stats.chi2(120).sf((stats.norm.ppf(np.clip(ranks, 0.005, 0.995)) ** 2).sum()) > 0.005


@pytest.mark.filterwarnings("ignore::gwbayes.ReliabilityWarning")
def test_the_published_fit_of_nishiuras_pairs_is_repeated(shared_data):
    pairs = pd.read_csv(shared_data / "delays" / "covid_pairs_nishiura_2020.csv")
    fit = gw.fit_delay(
        (pairs["EL"], pairs["ER"] - 1), (pairs["SL"], pairs["SR"] - 1), "lognormal", random_seed=1
    )
    for name, published, slack in ("mean", [3.7, 4.6, 5.7], 0.1), ("sd", [1.8, 2.8, 4.3], 0.2):
        np.testing.assert_allclose(fit.posterior[name].quantile([0.025, 0.5, 0.975]), published, rtol=slack)


def test_every_way_to_give_the_dates_gives_the_same_draws():
    first = np.arange(0, 600, 10)
    second = first + np.random.default_rng(0).poisson(5, 60)
    dates = [pd.Series(pd.Timestamp("2020-01-01 13:00") + pd.to_timedelta(x, "D")) for x in (first, second)]
    ways = [
        (first, second),
        dates,
        [x.dt.strftime("%d %b %Y").tolist() for x in dates],
        [(x, x) for x in dates],
        [list(zip(x, x, strict=True)) for x in (first, second)],
        [np.column_stack([x, x]) for x in (first, second)],
    ]
    assert (
        len({gw.fit_delay(*way, draws=5, random_seed=1).posterior["mean"].sum().item() for way in ways}) == 1
    )


def test_the_result_is_arviz_data_and_goes_in_as_a_delay_or_an_interval_with_its_doubt(tmp_path):
    fit = gw.fit_delay([0] * 30, np.random.default_rng(0).poisson(5, 30), "weibull", random_seed=1)
    assert az.summary(fit)["r_hat"].astype(float).max() < 1.01
    fit.to_netcdf(tmp_path / "delay.nc")
    data = gw.Incidence([5] * 20, fit, delay=az.from_netcdf(tmp_path / "delay.nc"))
    for law in data.generation_interval, data.delay:
        drawn = law.implied({law.whitened: np.random.default_rng(0).standard_normal((4000, 2))})
        for name in "mean", "sd":
            theirs, ours = fit.posterior[name].values, drawn[f"{law.prefix}_{name}"]
            np.testing.assert_allclose([ours.mean(), ours.std()], [theirs.mean(), theirs.std()], rtol=0.1)
        assert law.arguments()["family"] == "weibull"


@pytest.fixture(scope="module")
def dated_pairs():
    """The days of 400 pairs over a year, whose wait has a mean of 4 days and an sd of 2.3."""
    rng = np.random.default_rng(3)
    first = rng.uniform(0, 300, 400)
    second = first + rng.gamma((4 / 2.3) ** 2, 2.3**2 / 4, 400)
    return [
        pd.Series(pd.Timestamp("2021-01-04") + pd.to_timedelta(np.floor(x), "D")) for x in (first, second)
    ]


def test_weeks_are_windows_of_seven_days(dated_pairs):
    weeks = [days.dt.strftime("%G-W%V") for days in dated_pairs]
    posterior = gw.fit_delay(*weeks, draws=500, chains=1, random_seed=1).posterior
    for name, truth in ("mean", 4), ("sd", 2.3):
        assert abs(posterior[name].mean() - truth) < 3 * posterior[name].std() < 2


@pytest.mark.parametrize(
    ("spell", "is_guessed"),
    [
        (lambda weeks: weeks, False),
        (lambda weeks: weeks.dt.start_time.dt.strftime("%G%V").astype(int).rename("week"), False),
        (lambda weeks: weeks.dt.start_time.dt.isocalendar()["week"], False),
        (lambda weeks: weeks.astype(str), False),
        (lambda weeks: weeks.dt.start_time, True),
        (lambda weeks: weeks.dt.end_time.rename("week_ending"), True),
        (lambda weeks: (weeks.dt.start_time - pd.Timestamp("2021-01-04")).dt.days, True),
    ],
)
def test_every_spelling_of_weeks_gives_the_same_windows(dated_pairs, spell, is_guessed):
    weeks = [days.dt.to_period("W") for days in dated_pairs]
    expected = read_pairs(*[(x.dt.start_time, x.dt.end_time) for x in weeks])
    read = read_pairs(*map(spell, weeks))
    np.testing.assert_array_equal(read.pairs, expected.pairs)
    assert any("one weekday" in caution for caution in read.cautions) == is_guessed
    assert not expected.cautions


def test_a_week_beside_an_exact_day_starts_where_the_calendar_says(dated_pairs):
    first, second = dated_pairs
    weeks = second.dt.to_period("W")
    by_last_day = read_pairs(first, weeks.dt.end_time.rename("week_ending"))
    np.testing.assert_array_equal(by_last_day.pairs, read_pairs(first, weeks).pairs)


def test_a_month_is_a_window_of_its_days():
    pairs = read_pairs(["2020-02"] * 3, ["2020-03-05", "2020-03-06", "2020-03-08"]).pairs
    assert pairs.width.tolist() == [29, 29, 29]


@pytest.mark.parametrize(("event", "years"), [(0, -1), (1, 1), (1, 10), (0, -100)])
def test_a_mistyped_year_is_refused_with_its_row_and_columns(dated_pairs, event, years):
    table = pd.DataFrame({"exposed": dated_pairs[0], "ill": dated_pairs[1]})[100:300].copy()
    table.iloc[17, event] += pd.DateOffset(years=years)
    with pytest.raises(gw.InputError, match=r"Row 117 has .* in 'exposed' and .* in 'ill'.*year"):
        gw.fit_delay(table["exposed"], table["ill"])


def test_any_other_wait_far_beyond_the_rest_gets_a_caution(dated_pairs):
    first, second = dated_pairs
    (caution,) = read_pairs(first, second.mask(second.index == 5, second + pd.Timedelta(days=92))).cautions
    assert caution.startswith("Row 5 ")


def test_negative_intervals_are_left_out_with_a_warning():
    with pytest.warns(gw.ReliabilityWarning, match=r"In 10.0% of pairs.*\(row 0\).*left out"):
        fit = gw.fit_delay([5] * 10, [3, 5, 7, 8, 9, 9, 10, 8, 12, 7], random_seed=1)
    assert fit.posterior.attrs["pairs"] == 9


def test_pairs_that_all_have_one_lag_give_that_lag():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gw.ReliabilityWarning)
        fit = gw.fit_delay([0], [4], counts=[200], draws=100, chains=1, random_seed=1)
    assert fit.posterior["mean"].mean() == pytest.approx(4, abs=0.05)


@pytest.mark.parametrize(
    ("first", "second", "options", "words"),
    [
        ([(3, 1), (0, 0), (0, 0)], [5, 5, 5], {}, "ends before it begins in row 0"),
        ([0, 0, 0], [5, 5], {}, "3 in first and 2 in second"),
        ([5, 5, 5], [1, 2, 3], {}, "Swap"),
        ([0, 0, 0], [5, 6, 7], {"as_of": 4}, "Only 0 pairs had been seen by 4"),
        (["2020-01-01"] * 3, [5, 6, 7], {}, "in the same way"),
        (["2020-01-01", "2020-01-02", "soon"], ["2020-02-01"] * 3, {}, "Row 2 has 'soon'"),
        ([0, 0, 0], [5, 6, 7], {"family": "normal"}, "family"),
        ([], [], {}, "earliest and a latest"),
        (3, 4, {}, "must be a list"),
    ],
)
def test_bad_pairs_are_refused(first, second, options, words):
    with pytest.raises(gw.InputError, match=words):
        gw.fit_delay(first, second, **options)
