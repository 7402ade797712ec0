"""A Series, a DataFrame, a file and the command line share one calendar."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import gwbayes as gw
from gwbayes.cli.reading import read_command

INTERVAL = [0.3, 0.5, 0.2]
GROWING = [10, 25, 19, 60, 48, 130, 110, 290]
MONDAY = pd.Timestamp("2021-03-01")

# The header, the days in a step, and the label of the period that starts on a date.
SPELLINGS = [
    ("date", 1, lambda day: day),
    ("date", 1, lambda day: day.strftime("%Y-%m-%d")),
    ("date", 1, lambda day: day.strftime("%d %B %Y")),
    ("date", 1, lambda day: f"{day.year}年{day.month}月{day.day}日"),
    ("date", 7, lambda day: day.date()),
    ("when", 7, lambda day: day.strftime("%G-W%V")),
    ("when", 7, lambda day: day.to_period("W")),
    ("week_ending", 7, lambda day: day + pd.Timedelta(days=6)),
    ("period", 7, lambda day: f"{day:%Y-%m-%d} to {day + pd.Timedelta(days=6):%Y-%m-%d}"),
]


def by_every_way(series):
    text = series.to_csv()
    typed = CliRunner().invoke(
        read_command, ["-", "--json", "--generation-interval", "0.3,0.5,0.2"], input=text
    )
    read = [
        gw.read(one, generation_interval=INTERVAL)
        for one in (series, series.reset_index(), io.StringIO(text))
    ]
    return [json.loads(typed.stdout), *(data.to_dict() for data in [gw.Incidence(series, INTERVAL), *read])]


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.sampled_from(SPELLINGS),
    st.lists(st.integers(1, 300), min_size=10, max_size=25),
    st.integers(0, 600),
    st.sets(st.integers(3, 8), max_size=2),
    st.randoms(),
)
def test_a_table_gives_the_same_data_by_every_way_in(spelling, counts, weeks, gaps, random):
    (header, step, spell), first = spelling, MONDAY + pd.Timedelta(weeks=weeks)
    rows = [row for row in range(len(counts)) if row not in gaps]
    random.shuffle(rows)
    index = pd.Index([spell(first + pd.Timedelta(days=step * row)) for row in rows], name=header)
    right = [None if row in gaps else count for row, count in enumerate(counts)]
    for found in by_every_way(pd.Series([counts[row] for row in rows], index, name="new_cases")):
        assert (found["counts"], found["start"], found["period"]) == (right, str(first.date()), step)


def test_numbers_under_the_name_week_are_weeks():
    for found in by_every_way(pd.Series(GROWING, pd.RangeIndex(9, 17, name="week"), name="cases")[::-1]):
        assert (found["counts"], found["period"]) == (GROWING, 7)


def test_a_year_and_a_week_in_two_levels_are_one_series():
    weeks = pd.date_range("2020-12-07", periods=8, freq="7D").isocalendar()
    data = gw.Incidence(pd.Series(GROWING, pd.MultiIndex.from_frame(weeks[["year", "week"]])), INTERVAL)
    assert (data.start, data.period, data.counts.tolist()) == ("2020-12-07", 7, GROWING)


@pytest.mark.parametrize(("rule", "first"), [("W", "2021-03-01"), ("W-SAT", "2021-02-28")])
def test_a_resampled_week_starts_six_days_before_its_label(rule, first):
    daily = pd.Series(np.repeat(GROWING, 7), pd.date_range(first, periods=56))
    weekly, imports = daily.resample(rule).sum(), pd.Series([2], pd.to_datetime(["2021-03-10"]))
    data = gw.Incidence(weekly, INTERVAL, imports)
    assert data.start == gw.read(weekly, generation_interval=INTERVAL).start == first
    assert gw.GenerationTotals(weekly).source.labels[0] == first
    assert data.imports.tolist() == [0, 2, 0, 0, 0, 0, 0, 0]
    assert gw.Incidence(weekly, INTERVAL, week_ending=False).start == str(weekly.index[0].date())


@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%d/%m/%Y", "%b %d, %Y"])
def test_dates_as_text_newest_first_are_read_forwards(spelling):
    series = pd.Series(GROWING, pd.date_range("2021-03-10", periods=8).strftime(spelling))[::-1]
    assert (
        gw.GenerationTotals(series).totals.tolist()
        == gw.Incidence(series, INTERVAL).counts.tolist()
        == GROWING
    )


@pytest.mark.parametrize("regions", [["north", "south"], [1, 2]])
@pytest.mark.parametrize("names", [["region", "date"], None])
@pytest.mark.parametrize(
    "door", [gw.GenerationTotals, lambda series: gw.Incidence(series, INTERVAL), gw.read]
)
def test_regions_are_never_run_together(regions, names, door):
    index = pd.MultiIndex.from_product([regions, pd.date_range(MONDAY, periods=8)], names=names)
    with pytest.raises(gw.InputError, match=r"fit_many.*Groups"):
        door(pd.Series(GROWING * 2, index, name="cases"))


def test_a_series_of_running_totals_is_differenced_if_it_says_so_and_else_gets_a_caution():
    totals = pd.Series(np.cumsum([20, 18, 23, 19] * 5), pd.date_range(MONDAY, periods=20))
    assert gw.Incidence(totals.rename("cumulative"), INTERVAL).counts.tolist() == [20, 18, 23, 19] * 5
    assert "running totals" in gw.Incidence(totals, INTERVAL).cautions[0]


def test_generations_may_be_shorter_than_a_day():
    assert (
        gw.GenerationTotals(pd.Series(GROWING, pd.date_range(MONDAY, periods=8, freq="h"))).totals.tolist()
        == GROWING
    )


@pytest.mark.parametrize(
    "given",
    [
        {2: 0.4, 3: 0.6},
        pd.Series([0.6, 0.4], [3, 2]),
        pd.Series([0, 0, 0.4, 0.6]),
        pd.Series([0.4, 0.6], pd.to_timedelta([2, 3], "D")),
        "2:0.4,3:0.6",
    ],
)
def test_the_keys_of_an_interval_are_its_lags(given):
    interval = gw.GenerationInterval.of(given)
    assert (interval.probabilities.tolist(), interval.cautions) == ([0, 0.4, 0.6], ())


def test_an_interval_that_may_begin_at_lag_0_says_so():
    assert "lag 0" in gw.Incidence(GROWING, [0, 0.4, 0.6]).cautions[0]
    with pytest.raises(gw.InputError, match=r"0\.1 at lag 0"):
        gw.GenerationInterval({0: 0.1, 1: 0.9})
