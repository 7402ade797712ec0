"""Frequency tables are never taken for one number each, nor the reverse."""

from collections import Counter

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gwbayes as gw
from gwbayes.data.intake import as_data
from gwbayes.data.mixed import data_from_dict

SIZES = [1, 1, 1, 1, 1, 2, 2, 3, 7]
OFFSPRING = [0, 0, 0, 0, 1, 1, 2, 5]

TALLIES = {
    "value_counts": lambda s: s.value_counts(),
    "sorted": lambda s: s.value_counts().sort_index(),
    "ascending": lambda s: s.value_counts(ascending=True),
    "to_frame": lambda s: s.value_counts().to_frame(),
    "reset_index": lambda s: s.value_counts().reset_index(),
    "of a frame": lambda s: s.to_frame().value_counts(),
    "groupby": lambda s: s.groupby(s).size(),
    "series of a counter": lambda s: pd.Series(Counter(s)),
    "counter": Counter,
    "dict": lambda s: dict(Counter(s)),
}
DOORS = [
    gw.ChainSizes,
    gw.OffspringCounts,
    gw.OffspringCounts.from_individuals,
    gw.GenerationTotals,
    as_data,
    gw.read,
]


def outcome(door, values):
    try:
        return door(values)
    except gw.InputError:
        return None


@pytest.mark.parametrize("tally", TALLIES)
@pytest.mark.parametrize("name", [None, "x", "cases", "known"])
def test_a_frequency_table_is_read_rightly_or_refused_at_every_door(tally, name):
    for values, cls, header in (SIZES, gw.ChainSizes, "size"), (OFFSPRING, gw.OffspringCounts, "offspring"):
        series = pd.Series(values, name=header if name == "known" else name)
        assert cls.from_frequencies(TALLIES[tally](series)) == cls(values)
        for door in DOORS:
            found = outcome(door, TALLIES[tally](series))
            assert found is None or (type(found), found.parents, found.children) == (
                cls,
                cls(values).parents,
                cls(values).children,
            ), door
            assert outcome(door, series.value_counts(normalize=True)) is None


def test_labels_that_say_size_or_offspring_are_enough():
    assert gw.ChainSizes(pd.Series(SIZES, name="cluster_size").value_counts()) == gw.ChainSizes(SIZES)
    assert as_data(pd.Series(OFFSPRING, name="offspring").value_counts()) == gw.OffspringCounts(OFFSPRING)


def test_a_refusal_names_the_call_for_each_meaning():
    with pytest.raises(gw.InputError, match=r"ChainSizes\.from_frequencies.*tolist"):
        gw.ChainSizes(pd.Series(SIZES).value_counts())


@pytest.mark.parametrize("name", ["chain", "chain_id", "Cluster", "focolaio"])
@pytest.mark.parametrize("labels", [[1, 1, 1, 2, 3, 3], list("aaabcc")])
def test_the_cases_of_each_chain_are_its_size(name, labels):
    cases = pd.DataFrame({name: labels})
    for sizes in (
        cases.groupby(name).size(),
        cases[name].value_counts(),
        cases.groupby(name, as_index=False).size(),
    ):
        assert sorted(gw.ChainSizes(sizes).sizes) == sorted(as_data(sizes).sizes) == [1, 2, 3]
        assert outcome(gw.ChainSizes.from_frequencies, sizes) is outcome(gw.GenerationTotals, sizes) is None


@pytest.mark.parametrize("name", [None, "count", "n"])
def test_a_column_with_rows_left_out_is_still_one_number_each(name):
    column = pd.Series([9, 9, 9, 2, 5, 9, 3], name=name)
    assert gw.GenerationTotals(column[column < 9]).totals.tolist() == [2, 5, 3]
    assert gw.ChainSizes(column[column < 9]).sizes.tolist() == [2, 5, 3]


def test_counted_dates_and_generations_are_totals_in_order_of_time():
    dates = pd.Series(pd.to_datetime(["2021-03-01", "2021-03-02", "2021-03-02", "2021-03-03"]))
    for times in dates, dates.dt.date, dates.astype(str), pd.Series([0, 1, 1, 2], name="generation"):
        assert as_data(times.value_counts().sort_index()).totals.tolist() == [1, 2, 1]
        assert gw.read(times.value_counts()).totals.tolist() == [1, 2, 1]
        assert gw.GenerationTotals(times.value_counts()).totals.tolist() == [1, 2, 1]


def test_counted_dates_that_skip_a_day_get_a_caution():
    dates = pd.Series(pd.to_datetime(["2021-03-01", "2021-03-02", "2021-03-05"]))
    assert "unevenly" in gw.GenerationTotals(dates.value_counts().sort_index()).cautions[0]


def test_a_frame_with_telling_headers_is_not_taken_for_outbreaks():
    frame = pd.DataFrame({"local": [1, 2], "imported": [3, 1]})
    assert as_data(frame) == gw.GenerationTotals([4, 3], [3, 1])
    assert outcome(gw.GenerationTotals, frame) is None
    assert "'deaths'" in as_data(pd.DataFrame({"cases": [5, 9], "deaths": [1, 3]})).cautions[0]
    assert as_data(pd.DataFrame({"offspring": OFFSPRING})) == gw.OffspringCounts(OFFSPRING)


@given(st.lists(st.integers(1, 50), min_size=1))
def test_chain_frequencies_give_the_sizes_back(sizes):
    assert gw.ChainSizes.from_frequencies(Counter(sizes)) == gw.ChainSizes(sorted(sizes))


@given(st.lists(st.integers(0, 3), min_size=1))
def test_traced_cases_have_a_caution_exactly_if_none_has_zero_offspring(offspring):
    for data in gw.OffspringCounts(offspring), gw.OffspringCounts.from_frequencies(Counter(offspring)):
        assert bool(data_from_dict(data.to_dict()).cautions) == (0 not in offspring)
