"""Streams are matched to the days of the first series, or refused."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gwbayes as gw
from gwbayes.data.intake import as_data

INTERVAL = [0.3, 0.5, 0.2]
DELAY = gw.Delay(mean=6, sd=2)


def dated(first, rows, step=1, name=None):
    index = pd.date_range("2020-03-02", periods=rows, freq=f"{step}D") + pd.Timedelta(days=first)
    return pd.Series(20 + np.random.default_rng(rows).poisson(20, rows), index, name=name)


CASES = dated(0, 28)


def beside(counts, stream, **options):
    return gw.Incidence(counts, INTERVAL, streams={"deaths": stream}, **options)


def dates_of_reports(data, series):
    return pd.to_datetime([data.day_label(day) for day in series.reports.first])


@settings(max_examples=25)
@given(first=st.integers(-20, 20), step=st.sampled_from([1, 7]), own_step=st.sampled_from([1, 7]))
def test_every_count_keeps_its_date_and_the_data_survive_storage(first, step, own_step):
    cases = dated(0, 28 // own_step, own_step)
    deaths = dated(first, 35 // step, step)
    stream = gw.Stream(deaths, DELAY, week_ending=False if step > 1 else None)
    data = beside(cases, stream)
    for counts, series in (cases, data), (deaths, data.streams["deaths"]):
        assert dates_of_reports(data, series).tolist() == counts.index.tolist()
        assert series.reports.counts.tolist() == counts.tolist()
        assert 0 <= series.reports.first[0] <= series.reports.last[-1] < data.days
    assert gw.Incidence.from_arguments(data.arguments()) == data == pickle.loads(pickle.dumps(data))


def test_blank_rows_before_a_series_begins_are_no_missing_reports():
    frame = pd.DataFrame({"cases": dated(10, 25), "deaths": dated(0, 35)})
    data = beside(frame["cases"], gw.Stream(frame["deaths"], DELAY), accumulate=True)
    assert data.source.notes == ()
    assert (data.start, data.reports.first[0], data.reports.days.max()) == ("2020-03-02", 10, 1)


def test_numbered_days_are_matched_by_their_numbers():
    cases = pd.Series(20, pd.RangeIndex(10, 40, name="day")) + np.arange(30) % 3
    deaths = pd.Series(3, pd.RangeIndex(4, 30, name="day")) + np.arange(26) % 3
    data = beside(cases, gw.Stream(deaths, DELAY))
    assert (data.days, data.reports.first[0], data.streams["deaths"].reports.first[0]) == (36, 6, 0)
    assert gw.Incidence.from_arguments(data.arguments()) == data


def test_a_list_beside_weekly_counts_is_weekly_too():
    data = beside([30, 50, 80, 70], gw.Stream([1, 3, 4, 6], DELAY), period=7)
    assert data.streams["deaths"].reports.days.tolist() == [7] * 4


def test_no_stream_is_the_single_series():
    assert gw.Incidence(CASES, INTERVAL, streams={}) == gw.Incidence(CASES, INTERVAL)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: gw.Stream(CASES), "needs its delay"),
        (lambda: beside(CASES, CASES), "has no delay"),
        (lambda: gw.Stream([0, 0, 0], DELAY), "no cases"),
        (lambda: beside(CASES, gw.Stream(dated(28, 20), DELAY)), "no days in common"),
        (lambda: beside(CASES, gw.Stream(CASES.tolist(), DELAY)), "the stream 'deaths' has none"),
        (lambda: beside(CASES.tolist(), gw.Stream(CASES, DELAY)), "the counts have none"),
        (lambda: beside(CASES, gw.Stream(dated(0, 2), DELAY)), "too few reports"),
        (lambda: beside(CASES, gw.Stream(CASES, gw.Delay(mean=60, sd=9))), "delay is in days"),
        (lambda: beside(CASES, gw.Stream(CASES, DELAY), exact=True), "exact"),
        (lambda: beside([30, 50, 80, 70], gw.Stream([1] * 28, DELAY), period=7), "period="),
        (lambda: gw.Incidence(CASES, INTERVAL, streams=[gw.Stream(CASES, DELAY)]), "dict by name"),
        (lambda: gw.Incidence(CASES, INTERVAL, streams={"a/b": gw.Stream(CASES, DELAY)}), "cannot be called"),
        (
            lambda: gw.Incidence(CASES, INTERVAL, streams=dict.fromkeys("abcdefg", gw.Stream(CASES, DELAY))),
            "limit of 6",
        ),
        (lambda: gw.build_model(dict.fromkeys("ab", beside(CASES, gw.Stream(CASES, DELAY)))), "fit_many"),
    ],
)
def test_faulty_streams_are_refused(make, words):
    with pytest.raises(gw.InputError, match=words):
        make()


@pytest.mark.parametrize(
    "series",
    [
        [gw.Incidence(CASES, INTERVAL), gw.Incidence(dated(9, 28), INTERVAL)],
        [gw.Incidence(CASES.tolist(), INTERVAL), gw.Incidence(CASES.tolist()[::-1], INTERVAL)],
        [CASES, dated(3, 20)],
        {"cases": gw.Incidence(CASES, INTERVAL), "deaths": gw.Incidence(CASES, INTERVAL)},
    ],
)
def test_series_that_were_meant_as_streams_are_told_the_option(series):
    with pytest.raises(gw.InputError, match="streams="):
        as_data(series)


def test_a_table_of_two_series_as_the_counts_is_told_the_option():
    with pytest.raises(gw.InputError, match="streams="):
        gw.Incidence(pd.DataFrame({"cases": CASES, "deaths": CASES}), INTERVAL)
    with pytest.raises(gw.InputError, match="streams="):
        gw.Incidence([CASES, CASES], INTERVAL)


def test_two_waves_at_different_times_may_still_be_listed():
    waves = [gw.Incidence(CASES, INTERVAL), gw.Incidence(dated(100, 28), INTERVAL)]
    assert as_data(waves) == gw.MixedData(*waves)


def as_file(frame):
    return io.StringIO(frame.rename_axis("date").to_csv())


def test_a_file_gives_the_data_that_its_columns_would():
    frame = pd.DataFrame({"cases": dated(10, 25), "deaths": dated(0, 35) - 18})
    file = as_file(frame.rename(columns=str.upper))  # A stream has the name that it was asked for by.
    data = gw.read(file, generation_interval=INTERVAL, streams="deaths=6,2")
    assert data == beside(frame["cases"], gw.Stream(frame["deaths"], DELAY))
    assert not data.cautions


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"streams": "deaths"}, "no delay"),
        ({"streams": {"daeths": DELAY}}, "Did you mean 'deaths'"),
        ({"streams": {"deaths": DELAY}, "count": "deaths"}, "both name"),
    ],
)
def test_faulty_streams_of_a_file_are_refused(options, words):
    frame = pd.DataFrame({"cases": CASES, "deaths": CASES})
    with pytest.raises(gw.InputError, match=words):
        gw.read(as_file(frame), generation_interval=INTERVAL, **options)


def test_the_cautions_on_running_totals_fit_a_stream():
    new = np.random.default_rng(1).poisson(np.linspace(40, 5, 60))
    totals = pd.Series(new.cumsum(), pd.date_range("2021-03-01", periods=60))
    notes = " ".join(gw.Stream(totals, gw.Delay(mean=8, sd=3)).notes)
    assert ".diff().dropna()" in notes
    assert "cumulative=" not in notes
    assert "'cases'" not in notes
    assert gw.Stream(totals.diff().dropna(), gw.Delay(mean=8, sd=3)).counts.tolist() == new[1:].tolist()
