"""The completeness that is learned while reporting changes, beside the shares of the laws that made the reports."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import gwbayes as gw
from gwbayes.data.mixed import data_from_dict
from gwbayes.data.nowcasting.hazard_model import HazardModel
from gwbayes.data.nowcasting.triangle import Triangle

INTERVAL = gw.GenerationInterval(mean=4, sd=2)
DAYS = 42
AGES = np.arange(7)[::-1]


def reports(before=4.0, after=4.0, changed=7, days=DAYS, cases=150):
    """Return the days of steady cases and of their reports. The Poisson delay `changed` so many days ago."""
    rng = np.random.default_rng(0)
    onset = np.repeat(np.arange(days), rng.poisson(cases, days))
    return onset, onset + rng.poisson(np.where(onset < days - changed, before, after))


def known(onset, reported, days=DAYS, **options):
    return gw.Incidence.from_reports(onset, reported, INTERVAL, as_of=days - 1, **options)


def doubt(data, rows=7):
    """Return the sd of the mean log share of the last `rows`."""
    return np.linalg.norm(data.completeness.loadings[-rows:].mean(axis=0))


@pytest.mark.parametrize(("before", "after", "days"), [(6, 3, DAYS), (3, 6, DAYS), (6, 3, 100)])
def test_a_delay_that_halves_or_doubles_is_followed_and_dated(before, after, days):
    completeness = known(*reports(before, after, days=days), days).completeness
    np.testing.assert_allclose(completeness.shares[-7:], stats.poisson(after).cdf(AGES), atol=0.07)
    assert completeness.delays.change == pytest.approx((6, before, after), abs=0.6)


def test_a_steady_delay_shows_no_change_and_its_own_mean():
    history = known(*reports()).completeness.delays
    assert history.change is None
    np.testing.assert_allclose(history.mean, 4, atol=0.25)
    assert history.lower[-1] < 4 < history.upper[-1]


def test_a_steady_delay_of_an_odd_shape_is_not_taken_for_a_change():
    rng = np.random.default_rng(0)
    chances = np.array([0.03, 0.5, 0.35, 0.07, 0.02, 0.01, 0.01, 0.01])
    weeks = np.repeat(np.arange(60), 60)
    reported = weeks + rng.choice(len(chances), len(weeks), p=chances)
    first = np.datetime64("2020-01-06")
    data = gw.Incidence.from_reports(first + 7 * weeks, first + 7 * reported, INTERVAL, as_of="2021-02-22")
    np.testing.assert_allclose(data.completeness.shares[-3:], chances.cumsum()[2::-1], atol=0.05)
    assert data.completeness.delays.change is None


def test_a_named_change_that_hardly_shows_yet_adds_doubt():
    onset, reported = reports(cases=15)
    assert doubt(known(onset, reported, reporting_changed=DAYS - 3), 3) > 1.3 * doubt(
        known(onset, reported), 3
    )


def test_named_holidays_are_a_pause_and_no_change():
    onset, reported = reports()
    holidays = [DAYS - 2, DAYS - 1]
    data = known(onset, np.where(np.isin(reported, holidays), DAYS, reported), holidays=holidays)
    np.testing.assert_allclose(data.completeness.shares[-7:], stats.poisson(4).cdf(AGES - 2), atol=0.04)
    assert data.completeness.delays.change is None


def test_a_young_record_is_in_more_doubt_than_an_old_one_and_says_so():
    young = known(*reports(days=8, cases=15), 8)
    assert doubt(young) > 1.5 * doubt(known(*reports(cases=15)))
    true_log_share = np.log(stats.poisson(4).cdf(AGES)).mean()
    assert abs(np.log(young.completeness.shares[-7:]).mean() - true_log_share) < 2 * doubt(young)
    assert any("short beside their delay" in note for note in young.source.notes)


def test_a_peak_just_after_reporting_sped_up_is_not_taken_for_steady_growth():
    rng = np.random.default_rng(1)
    means = np.exp(np.interp(np.arange(23), [0, 6, 14, 17, 27], np.log([0.4, 2, 55, 50, 11])))
    onset = np.repeat(np.arange(23), rng.poisson(means))
    # From day 16 on, all cases that are waiting are worked off four times as fast.
    days = np.arange(200)
    worked_off = np.append(0, np.cumsum(np.where(days[:-1] < 16, 1 / 12, 1 / 3)))
    due = np.interp(onset + rng.random(len(onset)), days, worked_off) + rng.gamma(2, 1 / 2, len(onset))
    reported = np.interp(due, worked_off, days).astype(int)
    for now in 21, 22:
        data = known(onset, reported + np.isin(reported, [8, 15]), now + 1)
        expected = np.bincount(onset)[now - 6 : now + 1] @ data.completeness.shares[-7:]
        assert expected == pytest.approx(data.counts[-7:].sum(), rel=0.25)


def test_cases_without_a_date_are_placed_where_they_belong():
    onset, reported = reports()
    lacks_date = (onset >= DAYS - 7) & (np.arange(len(onset)) % 2 == 0)
    dates = np.where(lacks_date, np.nan, onset)
    data = known(dates, reported)
    dated = known(onset, reported)
    undated = (lacks_date & (reported < DAYS)).sum()
    assert data.counts.sum() == dated.counts.sum()
    assert data.counts[-7:].sum() == pytest.approx(dated.counts[-7:].sum(), rel=0.06)
    assert data.completeness.undated == undated
    assert any(f"{undated} cases. They were taken" in note for note in data.source.notes)
    assert data_from_dict(data.to_dict()).completeness.undated == undated
    assert known(dates, reported, undated="skip").counts.sum() == dated.counts.sum() - undated


def test_the_slopes_of_the_hazard_model_are_those_of_its_means():
    rng = np.random.default_rng(0)
    model = HazardModel(Triangle(rng.poisson(5.0, (9, 5)), np.ones(9), 0, changes=(5,), holidays=(7,)))
    point = rng.normal(0, 0.1, model.size)
    step = rng.normal(0, 1e-6, model.size)
    difference = np.log(model.means(point + step) / model.means(point - step)) / 2
    np.testing.assert_allclose(model.slopes(point) @ step, difference, atol=1e-10)


@settings(max_examples=6)
@given(
    st.lists(
        st.tuples(st.integers(0, 14), st.integers(0, 9), st.sampled_from([1, 3, 40, 9000]), st.booleans()),
        max_size=12,
    )
)
def test_any_reports_keep_their_cases_and_get_finite_shares(rows):
    rows = [(0, 0, 1, True), (1, 2, 5, True), (2, 1, 1, True), (3, 0, 1, True), *rows]
    onset, delay, counts, has_date = np.array(rows).T
    reported = onset + delay
    data = known(np.where(has_date, onset, np.nan), reported, 15, counts=counts, cumulative=False)
    assert data.counts.sum() == counts[reported < 15].sum()
    assert ((data.completeness.shares > 0) & (data.completeness.shares <= 1)).all()
    assert np.isfinite(data.completeness.loadings).all()
