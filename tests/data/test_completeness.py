import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gwbayes as gw
from gwbayes.data.mixed import data_from_dict

MAKERS = {"days": lambda x, **more: gw.Incidence(x, [0.5, 0.5], **more), "generations": gw.GenerationTotals}
each_class = pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)


@each_class
@pytest.mark.parametrize(
    ("shares", "words"),
    [
        ([1, 0.5], "2 shares for 8 counts"),
        ([..., 1.2], "7 is 1.2, but a share lies from 0 to 1"),
        ([..., -0.1], "from 0 to 1"),
        ([100] * 7 + [40], "divide them by 100"),
        ([..., 0], "its count is 5"),
        ([..., "half"], "is half"),
        (0.5, "use detection"),
    ],
)
def test_a_bad_completeness_is_refused(make, shares, words):
    with pytest.raises(gw.InputError, match=words):
        make([5] * 8, completeness=shares)


@each_class
def test_a_completeness_of_1_is_none_at_all(make):
    assert make([5] * 8, completeness=[1] * 8).arguments() == make([5] * 8).arguments()


@each_class
@given(st.permutations(range(9)), st.booleans())
def test_shares_follow_their_counts_into_the_order_of_time(make, order, labelled):
    dates = pd.date_range("2021-03-01", periods=9)
    counts, shares = pd.Series([5, 3, 6, 4, 7, 5, 8, 4, 2], dates), pd.Series(np.linspace(1, 0.2, 9), dates)
    shuffled = make(
        counts.iloc[order], completeness=shares[::-1] if labelled else shares.iloc[order].tolist()
    )
    assert shuffled == make(counts, completeness=shares.tolist()) != make(counts)


@given(
    st.lists(
        st.tuples(st.none() | st.integers(1, 50), st.sampled_from([1, 0.5, 0.01])), min_size=1, max_size=8
    )
)
def test_totals_with_gaps_come_back_from_storage_as_they_were(rows):
    totals, shares = zip((4, 1), *rows, (3, 1), strict=True)
    data = gw.GenerationTotals(totals, completeness=shares)
    assert data_from_dict(data.to_dict()) == data
    np.testing.assert_array_equal(data.totals, np.array(totals, dtype=float))
    assert data.completeness[0].tolist() == [
        0 if x is None else p for x, p in zip(totals, shares, strict=True)
    ]


@pytest.mark.parametrize(
    ("totals", "words"),
    [
        ([None, 3, 4], "Start the series"),
        ([3, None], "at least two"),
        ([3, 0, None, 4], "born to an empty generation"),
    ],
)
def test_gaps_that_no_model_can_fill_are_refused(totals, words):
    with pytest.raises(gw.InputError, match=words):
        gw.GenerationTotals(totals)


def test_cases_may_follow_a_generation_in_which_none_has_been_reported_yet():
    assert gw.GenerationTotals([3, 0, 2], completeness=[1, 0.5, 0.4]).children == 2


def test_a_year_without_a_count_was_not_counted_in_a_population_and_is_asked_about_among_cases():
    text = "year,{}\n1970,7\n1971,\n1972,5\n1973,6\n"
    gap = gw.GenerationTotals([7, None, 5, 6])
    assert gw.read(io.StringIO(text.format("dogs"))) == gap
    assert gw.GenerationTotals(pd.read_csv(io.StringIO(text.format("dogs")), index_col=0)["dogs"]) == gap
    with pytest.raises(gw.InputError, match="empty='unknown'"):
        gw.read(io.StringIO(text.format("cases")))
    assert gw.read(io.StringIO(text.format("cases")), empty="unknown") == gap
    assert gw.read(io.StringIO(text.format("cases").replace("1971,\n", "")), missing_dates="unknown") == gap


@pytest.mark.parametrize("given", ["share", "...,0.8,0.4", [1] * 6 + [0.8, 0.4]])
@pytest.mark.parametrize("interval", [None, [0.5, 0.5]])
def test_a_file_takes_its_completeness_from_a_column_or_a_list(given, interval):
    shares = ["100%"] * 6 + ["80%", "40%"]
    table = pd.DataFrame({"day": range(8), "cases": [5, 3, 6, 4, 7, 5, 4, 2], "share": shares})[::-1]
    make = MAKERS["days" if interval else "generations"]
    expected = make(table["cases"].tolist()[::-1], completeness=[..., 0.8, 0.4])
    assert gw.read(table, count="cases", completeness=given, generation_interval=interval) == expected


def test_a_zero_on_a_day_that_is_still_filling_is_a_count():
    counts = [200] * 19 + [60, 0]
    assert len(gw.Incidence(counts, [0.5, 0.5]).reports.counts) == 20
    assert len(gw.Incidence(counts, [0.5, 0.5], completeness=[..., 0.3, 0.01]).reports.counts) == 21
