import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import gwbayes as gw
from gwbayes.data.mixed import data_from_dict

INTERVAL = [0.3, 0.5, 0.2]
STEADY = [100, 104, 98, 101, 97, 103, 99] * 5
rows = st.lists(st.integers(-5, 3000) | st.none() | st.just(0), min_size=7, max_size=60)


def reports_of(counts):
    try:
        return gw.Incidence(counts, INTERVAL)
    except gw.InputError:
        assume(False)


def changed(**days):
    return [days.get(f"d{day}", count) for day, count in enumerate(STEADY)]


@given(rows)
def test_reports_never_overlap_and_every_row_left_out_is_noted(counts):
    data = reports_of(counts)
    first, last, used, *_ = data.reports
    assert (first <= last).all()
    assert (first[1:] > last[:-1]).all()
    assert used.tolist() == [counts[day] for day in last]
    assert len(last) == len(counts) or data.source.notes


@given(rows)
def test_an_incidence_survives_json_untouched(counts):
    data = reports_of(counts)
    back = data_from_dict(json.loads(json.dumps(data.to_dict(), allow_nan=False)))
    assert (back, back.source) == (data, data.source)
    assert back.arguments()["counts"] == counts


def test_the_report_after_a_closed_weekend_holds_three_days():
    data = gw.Incidence([100, 100, 100, 100, 0, 0, 300] * 5, INTERVAL)
    assert (data.reports.last - data.reports.first + 1).tolist() == [1, 1, 1, 1, 3] * 5
    assert data.reports.closed == (4, 5)
    np.testing.assert_allclose(data.daily_local, 100)


@pytest.mark.parametrize(
    ("count", "note"),
    [(5000, "backlog"), (-40, "negative correction"), (None, "unknown, not as zero"), (0, "unknown")],
)
def test_a_row_that_is_no_count_of_new_cases_is_left_out_and_named(count, note):
    data = gw.Incidence(changed(d15=count), INTERVAL)
    assert np.setdiff1d(np.arange(35), data.reports.last).tolist() == [15]
    (said,) = data.source.notes
    assert note in said
    assert "day 15" in said


def test_a_backlog_in_the_last_week_is_a_caution():
    assert "true surge" in gw.Incidence(changed(d34=5000), INTERVAL).cautions[0]


def test_zeros_among_few_cases_are_counts():
    assert len(gw.Incidence([1, 0, 0, 2, 0, 1, 0, 0, 3, 0], INTERVAL).reports.counts) == 10


def test_dates_are_sorted_and_a_week_apart_are_weekly_totals():
    weeks = pd.Series([70, 90, 120, 100], pd.date_range("2021-01-04", periods=4, freq="7D"))
    data = gw.Incidence(weeks[::-1], INTERVAL)
    assert (data.days, data.start, data.counts.tolist()) == (28, "2021-01-04", [70, 90, 120, 100])
    assert not data.has_weekdays


def test_a_date_without_a_row_is_zero_only_if_the_counts_are_exact():
    series = pd.Series(STEADY, pd.date_range("2021-01-04", periods=35)).drop(pd.Timestamp("2021-01-10"))
    assert gw.Incidence(series, INTERVAL, exact=True).counts[6] == 0
    assert np.isnan(gw.Incidence(series, INTERVAL).counts[6])


@pytest.mark.parametrize(
    ("counts", "options", "message"),
    [
        ([0] * 20, {}, "no cases"),
        ([3, 4, 5], {}, "too few"),
        ([1, 0, 0, 0, 2], {"exact": True}, "day 4 there are 2 cases with no possible parent"),
        ([1, -1, 2, 2], {"exact": True}, "negative"),
        ([1.5] * 10, {}, "day 0"),
        (STEADY, {"imports": [500] * 35}, "must include the imported"),
        (STEADY, {"generation_interval": "80,10"}, "too few for a generation interval of 80 days"),
    ],
)
def test_bad_counts_are_refused(counts, options, message):
    with pytest.raises(gw.InputError, match=message):
        gw.Incidence(counts, **{"generation_interval": INTERVAL} | options)


def test_an_import_needs_no_parent():
    assert gw.Incidence([1, 0, 0, 0, 2, 1], INTERVAL, [0, 0, 0, 0, 2, 0], exact=True).children == 1


@pytest.mark.parametrize(
    ("infectors", "end", "message"),
    [
        ([1, 0, 0], None, "own infectors"),
        ([None, 0], None, "3 days but 2"),
        ([None, 0, 1], 3, "after the end"),
    ],
)
def test_a_faulty_tree_is_refused(infectors, end, message):
    with pytest.raises(gw.InputError, match=message):
        gw.DatedCases([0, 2, 4], infectors, INTERVAL, end=end)


@pytest.mark.parametrize(
    "weeks", [[700, 720, 0, 1400, 690], [0, 1400, 700, 650, 690], [700, 720, 710, 690, 0]]
)
def test_the_zeros_of_a_weekly_reporter_are_no_counts_even_when_a_week_is_skipped(weeks):
    reports = gw.Incidence(np.kron(weeks, [0] * 6 + [1]), [0.5, 0.5]).reports
    assert reports.counts.tolist() == [count for count in weeks if count]
    np.testing.assert_allclose(reports.counts / (reports.last - reports.first + 1), 100, rtol=0.1)
