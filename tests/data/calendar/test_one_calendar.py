"""Every data class reads its times through the one calendar, whatever holds them and however they are spelled."""

import importlib.util

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gwbayes as gw
from gwbayes.data.covariates.future import future_covariates
from gwbayes.data.daily.delay_pairs import read_pairs
from gwbayes.data.intake import as_data

INTERVAL = [0.3, 0.5, 0.2]
MONDAY = pd.Timestamp("2019-01-07")
DAY = pd.Timedelta(days=1)

# The header, the days in a period, and the label of the period that starts on a date.
SPELLINGS = [
    ("date", 1, lambda day: day),
    ("date", 1, lambda day: day.date()),
    ("date", 1, lambda day: (day + pd.Timedelta(hours=23)).tz_localize("America/Lima")),
    ("fecha", 1, lambda day: f"{day:%Y-%m-%d}"),
    ("when", 1, lambda day: f"{day:%d %B %Y}"),
    ("date", 1, lambda day: f"{day:%d/%m/%Y}"),
    ("date", 7, lambda day: day.date()),
    ("week", 7, lambda day: f"{day:%G-W%V}"),
    ("week_ending", 7, lambda day: f"{day + 6 * DAY:%Y-%m-%d}"),
    ("period", 7, lambda day: f"{day:%Y-%m-%d} to {day + 6 * DAY:%Y-%m-%d}"),
]


def indexed(columns):
    frame = pd.DataFrame(columns)
    return frame.set_index(frame.columns[0])


def in_polars(columns):
    import polars

    return polars.DataFrame(columns)


# Each takes a dict of columns, whose first holds the times.
HOLDERS = [indexed, pd.DataFrame, dict]
if importlib.util.find_spec("polars"):
    HOLDERS.append(in_polars)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.sampled_from(SPELLINGS),
    st.sampled_from(HOLDERS),
    st.lists(st.integers(2, 300), min_size=15, max_size=20),
    st.integers(0, 300),
    st.randoms(),
)
def test_every_way_in_keeps_each_number_with_its_date(spelling, hold, counts, weeks, random):
    header, step, spell = spelling
    first = MONDAY + pd.Timedelta(weeks=weeks)
    periods = np.arange(len(counts))
    starts = [first + step * period * DAY for period in periods]
    labels = tuple(str(start.date()) for start in starts)
    order = random.sample(periods.tolist(), len(periods))

    def shuffled(values):
        return [values[period] for period in order]

    def table(**columns):
        return {header: shuffled([spell(start) for start in starts])} | {
            name: shuffled(np.asarray(values).tolist()) for name, values in columns.items()
        }

    imports = (periods % 2).tolist()
    shares = [1.0] * (len(counts) - 1) + [0.5]
    beside = {
        "imports": shuffled(imports),
        "completeness": shuffled(shares),
        "covariates": hold(table(x=periods)),
    }

    by_day = gw.Incidence(hold(table(new_cases=counts)), INTERVAL, **beside)
    assert (by_day.start, by_day.period, by_day.counts.tolist()) == (labels[0], step, counts)
    assert (by_day.imports.tolist(), by_day.completeness.shares.tolist()) == (imports, shares)
    assert by_day.covariates["x"].tolist() == periods.repeat(step).tolist()

    series = indexed(table(new_cases=counts))["new_cases"]
    totals = gw.GenerationTotals(series, **beside)
    assert (totals.source.labels, totals.totals.tolist()) == (labels, counts)
    assert (totals.imports[0].tolist(), totals.completeness[0].tolist()) == (imports, shares)
    assert totals.covariates["x"].tolist() == periods.tolist()
    assert as_data(series).totals.tolist() == counts
    assert gw.read(pd.DataFrame(table(new_cases=counts)), generation_interval=INTERVAL).start == labels[0]

    typed = gw.TypedTotals(hold(table(ward=counts, home=periods)))
    assert (typed.names, typed.source.labels) == (("ward", "home"), labels)
    assert typed.counts.T.tolist() == [counts, periods.tolist()]

    edges = np.datetime64(labels[2]) + np.arange(11)
    plan = future_covariates(hold(table(x=periods)), ["x"], 10, edges)
    assert plan == {"x": (2 + np.arange(10) // step).tolist()}

    def times(lag):
        column = {header: shuffled([spell(start + lag * step * DAY) for start in starts])}
        return (pd.DataFrame if hold is indexed else hold)(column)[header]

    pairs = read_pairs(times(0), times(2)).pairs
    assert (pairs.width.tolist(), pairs.start.tolist(), pairs.stop.tolist()) == (
        [step],
        [2 * step],
        [3 * step],
    )

    if step == 1:
        traced = gw.DatedCases(times(0), [None] * len(counts), INTERVAL)
        assert (traced.start, traced.case_days.tolist()) == (labels[0], order)
        reported = gw.Incidence.from_reports(times(0), times(0), INTERVAL, shuffled(counts), cumulative=False)
        assert (reported.start, reported.counts.tolist()) == (labels[0], counts)


def test_typed_totals_take_neither_the_week_nor_the_total_for_a_type():
    table = {"week": [12, 11, 10], "ward": [8, 4, 2], "home": [4, 2, 1], "total": [12, 6, 3]}
    data = gw.TypedTotals(table)
    assert data == gw.TypedTotals({"ward": [2, 4, 8], "home": [1, 2, 4]})
    assert "'total' is the sum" in data.source.notes[-1]


def test_a_year_and_a_week_are_one_time_for_typed_totals():
    data = gw.TypedTotals(
        {"anno": [2022, 2021, 2021], "settimana": [1, 52, 51], "a": [4, 2, 1], "b": [0, 1, 1]}
    )
    assert data.source.labels == ("2021-12-20", "2021-12-27", "2022-01-03")
    assert data.counts.T.tolist() == [[1, 2, 4], [1, 1, 0]]


def test_a_type_that_is_the_sum_of_the_others_gets_a_caution_whatever_its_name():
    data = gw.TypedTotals({"a": [2, 4, 8], "b": [1, 3, 5], "razem": [3, 7, 13]})
    assert "'razem' is the sum of the others" in data.cautions[0]


def test_stored_types_may_have_any_name():
    stored = {"frame": {"day": [3, 3, 1], "all": [1, 0, 2]}}
    assert gw.TypedTotals.from_arguments(stored).arguments() == stored


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"week": [1, 2, 4], "a": [1, 2, 3], "b": [1, 1, 1]}, "none is for week 3"),
        ({"day": [3, 3, 1], "night": [1, 2, 3]}, "taken from 'day': if that is a type, rename it"),
        ({"week": [1, 2], "a": [1, 2], "total": [1, 5]}, "Row 2 has 5 in column 'total'"),
        ({"week": [1, 2], "total": [1, 5]}, "no types"),
        ({"week": [1, 2, "All"], "a": [1, 2, 3], "b": [1, 1, 2]}, "'All' in column 'week'"),
    ],
)
def test_typed_totals_whose_columns_are_in_doubt_are_refused(table, message):
    with pytest.raises(gw.InputError, match=message):
        gw.TypedTotals(table)


def test_a_dict_with_a_column_of_weeks_is_a_table_and_no_groups():
    assert as_data({"week": [3, 2, 1], "new_cases": [9, 5, 2]}) == gw.GenerationTotals([2, 5, 9])


def test_the_keys_of_a_dict_of_counts_are_its_days():
    counts = gw.Incidence({day: 5 for day in range(10) if day != 4}, INTERVAL).counts
    assert np.flatnonzero(np.isnan(counts)).tolist() == [4]


def test_imports_for_other_dates_than_the_totals_are_refused():
    totals = pd.Series([3, 4, 5], pd.date_range(MONDAY, periods=3))
    with pytest.raises(gw.InputError, match="same dates"):
        gw.GenerationTotals(totals, imports=pd.Series([0, 1, 0], totals.index + DAY))


def test_traced_cases_need_days_and_say_which_date_is_astray():
    with pytest.raises(gw.InputError, match=r"'2020-W03'.*by week"):
        gw.DatedCases(["2020-W03", "2020-W04"], [None, 0], INTERVAL)
    weekly = gw.DatedCases(pd.date_range(MONDAY, periods=5, freq="7D"), [None] * 5, INTERVAL)
    assert "one weekday" in weekly.cautions[0]
    days = [*pd.date_range("2020-03-01", periods=9), pd.Timestamp("2021-03-04")]
    assert "Row 9 is for 2021-03-04" in gw.DatedCases(days, [None] * 10, INTERVAL).cautions[0]


LABELLED = pd.Series([3, -1, 2], [40, 41, 42], name="n_seen")


@pytest.mark.parametrize(
    "door",
    [
        gw.GenerationTotals,
        gw.ChainSizes,
        gw.OffspringCounts.from_individuals,
        lambda column: gw.Incidence(column / [1, 2, 1], INTERVAL),
        lambda column: gw.DatedCases(column, [None] * 3, INTERVAL),
        lambda column: gw.TypedCases(list("aba"), column * [0, 2, 0]),
        lambda column: gw.TypedTotals(column.to_frame()),
        lambda column: gw.fit_delay([0, 0, 0], [4, 5, 6], counts=column),
        lambda column: gw.fit_delay(column.map({3: "2020-01-01", -1: "soon", 2: "2020-01-03"}), [4, 5, 6]),
        lambda column: gw.Incidence.from_reports(
            column.map({3: "2020-01-01", -1: "soon", 2: "2020-01-03"}), ["2020-01-05"] * 3, INTERVAL
        ),
    ],
)
def test_an_error_names_the_users_own_column_and_row(door):
    with pytest.raises(gw.InputError, match=r"[Rr]ow 41\b") as caught:
        door(LABELLED)
    assert "'n_seen'" in str(caught.value)


def test_labels_such_as_06_stay_text():
    places = ["06", "6", "06", "12"]
    assert gw.TypedCases(places, [None, 0, 0, 1]).names == ("06", "12", "6")
    assert gw.TypedTotals(pd.DataFrame({"06": [1, 2], "6": [0, 1]})).names == ("06", "6")
    assert as_data({"06": [1, 2], "6": [2, 1]}).names == ("06", "6")
    for table in ({"fips": places}, pd.DataFrame({"fips": places})):
        data = gw.OffspringCounts.from_individuals([0, 1, 2, 0], covariates=table)
        assert data.from_arguments(data.arguments()).covariates["fips"].tolist() == places
    assert future_covariates({"fips": places}, ["fips"], 4) == {"fips": places}


COLUMNS = {
    "n": [3, 1, 4, 2, 5, 2, 6, 3],
    "gaps": [3, None, 4, 2, 5, 2, 6, 3],
    "share": [1, 1, 1, 1, 1, 1, 0.9, 0.5],
    "done": [True, False] * 4,
    "place": ["06", "12"] * 4,
    "by": [None, 0, 0, 1, 2, 2, 3, 4],
    "lag": [0.125] * 8,
}


@pytest.mark.parametrize(
    "make",
    [
        lambda table: gw.GenerationTotals(table["gaps"], completeness=table["share"]),
        lambda table: gw.GenerationTotals(table[["n", "gaps"]]),
        lambda table: gw.GenerationTotals(table["n"], table["n"] // 4, covariates=table[["done", "place"]]),
        lambda table: gw.ChainSizes(table["n"], table["n"] // 7 + 1, table["done"]),
        lambda table: gw.ChainSizes.from_frequencies(table["n"].value_counts()),
        lambda table: gw.OffspringCounts(table["n"]),
        lambda table: gw.OffspringCounts.from_frequencies(table["n"].value_counts()),
        lambda table: gw.OffspringCounts.from_individuals(table["n"], covariates=table["place"]),
        lambda table: gw.Incidence(table["gaps"], table["lag"], completeness=table["share"]),
        lambda table: gw.DatedCases(table["n"], table["by"], INTERVAL, covariates=table[["gaps"]]),
        lambda table: gw.TypedCases(table["place"], table["by"], infectious=table["done"]),
        lambda table: as_data(table[["n"]]),
    ],
)
def test_polars_gives_what_pandas_does_without_pyarrow(make, monkeypatch):
    polars = pytest.importorskip("polars")
    expected = make(pd.DataFrame(COLUMNS))
    monkeypatch.setattr(polars.Series, "to_arrow", None)
    monkeypatch.setattr(polars.Series, "to_pandas", None)
    monkeypatch.setattr(polars.DataFrame, "to_pandas", None)
    assert make(polars.DataFrame(COLUMNS, strict=False)) == expected
