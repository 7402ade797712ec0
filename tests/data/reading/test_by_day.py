import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gwbayes as gw

INTERVAL = gw.GenerationInterval([0.3, 0.5, 0.2])
PAIRS = "from,to\nA,B\nA,C\nC,D"
CASES = "id,onset\nA,2020-03-01\nB,2020-03-03\nC,2020-03-04\nD,2020-03-06\nE,2020-03-05"


def read(text, **options):
    return gw.read(io.StringIO(text), **{"generation_interval": INTERVAL} | options)


def daily(cells, header="date,new_cases", step=1):
    dates = np.datetime64("2020-03-01") + step * np.arange(len(cells))
    return "\n".join(
        [header, *(f"{date},{cell}" for date, cell in zip(dates, cells, strict=True) if cell is not None)]
    )


@given(st.lists(st.integers(-9, 60) | st.sampled_from(["", None]), max_size=25))
def test_a_file_gives_what_its_series_gives(middle):
    cells = [30, 31, 29, 32, 30, 28, 31, *middle, 30]
    series = pd.Series(
        [None if cell == "" else cell for cell in cells], pd.date_range("2020-03-01", periods=len(cells))
    )
    data = read(daily(cells))
    assert data == gw.Incidence(series, INTERVAL)
    same_rows = series[[cell is not None for cell in cells]]
    assert set(gw.Incidence(same_rows, INTERVAL).source.notes) <= set(data.source.notes)
    assert data.source.labels[0] == "2020-03-01"


def test_the_options_for_faults_still_settle_them():
    text = daily([5, 6, "", 7, None, -2, 8, 9])
    assert read(text, empty="zero", missing_dates="zero", negative="zero").counts.tolist() == [
        5,
        6,
        0,
        7,
        0,
        0,
        8,
        9,
    ]


def test_exact_counts_may_have_no_gap_unless_it_is_settled():
    with pytest.raises(gw.InputError, match="missing_dates"):
        read(daily([1, 2, None, 3, 1]), exact=True)


def test_running_totals_become_reports():
    data = read(daily([3, 8, 14, 13, 20, "", 31, 37], "date,cumulative_cases"))
    np.testing.assert_array_equal(data.counts, [3, 5, 6, -1, 7, np.nan, 11, 6])


@pytest.mark.parametrize("text", [daily([5, 9, 14, 11], step=7), "week,cases\n1,5\n2,9\n3,14\n4,11"])
def test_weeks_are_weekly_totals(text):
    data = read(text)
    assert (data.period, data.days) == (7, 28)


def test_a_line_list_is_counted_by_day_until_its_end():
    assert read(CASES, exact=True, end="2020-03-08").counts.tolist() == [1, 0, 1, 1, 1, 1, 0, 0]


def test_pairs_take_their_dates_from_the_line_list():
    data = read(PAIRS, line_list=io.StringIO(CASES), end="2020-03-05")
    assert data == gw.DatedCases(
        ["2020-03-01", "2020-03-03", "2020-03-04", "2020-03-05"],
        [None, 0, 0, None],
        INTERVAL,
        end="2020-03-05",
    )


def test_a_traced_case_without_a_date_is_refused_or_left_out_with_a_caution():
    text = "id,infector,onset\nA,,2020-03-01\nB,A,\nC,B,2020-03-05\nD,A,2020-03-03"
    with pytest.raises(gw.InputError, match=r"no date for 'B'.*undated"):
        read(text)
    data = read(text, undated="skip")
    assert data.infectors.tolist() == [-1, -1, 0]
    assert "no date" in data.cautions[0]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (daily(range(9)), {"generation_time": 5}, "Leave one out"),
        (daily(range(9)), {"generation_interval": None, "exact": True}, "generation_interval"),
        (daily(range(9)), {"generation_interval": "4.7"}, "MEAN,SD"),
        ("generation,cases\n0,1\n1,3\n2,2", {}, "needs days or weeks"),
        (
            "date,cases,outbreak\n2020-03-01,1,a\n2020-03-02,2,a\n2020-03-01,3,b\n2020-03-02,1,b",
            {},
            "several outbreaks",
        ),
    ],
)
def test_what_is_not_one_series_by_day_is_refused(text, options, message):
    with pytest.raises(gw.InputError, match=message):
        read(text, **options)


def test_every_italian_region_is_read_untouched(shared_data):
    file = shared_data / "italy_regions_daily.csv"
    regions = gw.read_groups(file, "denominazione_regione", generation_interval="4.7,2.9")
    for name, rows in pd.read_csv(file).groupby("denominazione_regione"):
        assert regions[name].counts.tolist() == rows["nuovi_positivi"].tolist()


def test_one_weekly_row_is_not_said_to_cover_a_day(refusal):
    assert "only one count" in refusal("week_ending,cases\n2024-01-13,50", generation_interval="4,2")
