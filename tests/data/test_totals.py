import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gwbayes as gw
from gwbayes.data.intake import as_data
from gwbayes.data.mixed import data_from_dict

outbreaks = st.builds(
    lambda sizes, zeros: sizes + [0] * zeros, st.lists(st.integers(1, 10**9), min_size=2), st.integers(0, 3)
)


@pytest.mark.parametrize(
    "totals",
    [
        (1, 2, 3),
        np.array([1.0, 2.0, 3.0]),
        np.array([[1, 2, 3]], dtype=np.uint8),
        pd.Series([1, 2, 3], index=[7, 8, 9], dtype="Int64"),
        pd.DataFrame({"cases": [1, 2, 3]}),
        pd.DataFrame([[1, 2, 3]]),
        range(1, 4),
        iter([1, 2, 3]),
    ],
)
def test_lists_arrays_and_pandas_objects_give_the_same_data(totals):
    assert gw.GenerationTotals(totals) == gw.GenerationTotals([1, 2, 3])


def test_named_columns_are_outbreaks_and_may_differ_in_length():
    frame = pd.DataFrame({"north": [1, 2, 3], "south": [2, 0, None]})
    assert gw.GenerationTotals(frame) == gw.GenerationTotals([[1, 2, 3], [2, 0]])


@pytest.mark.parametrize(
    "order", [{"Generation": [1, 2, 3]}, {"reported": pd.date_range("2020-03-01", periods=3)}]
)
def test_a_column_that_orders_the_rows_is_no_outbreak(order):
    frame = pd.DataFrame(order | {"cases": [40, 30, 20]})
    assert as_data(frame) == gw.GenerationTotals([40, 30, 20])
    with pytest.raises(gw.InputError, match=r"gw\.read"):
        gw.GenerationTotals(frame)


def test_a_dated_series_is_put_in_order_and_is_no_reproduction_number():
    series = pd.Series([5, 2, 3, 4], index=pd.date_range("2020-03-01", periods=4))
    assert "not a reproduction number" in gw.GenerationTotals(series).source.notes[0]
    assert gw.read(series, generation_time=pd.Timedelta(days=2)) == gw.GenerationTotals([7, 7])
    assert gw.GenerationTotals(series[::-1]) == gw.GenerationTotals([5, 2, 3, 4])


@given(st.lists(outbreaks, min_size=1, max_size=4))
def test_the_last_generation_is_no_parent_and_the_first_no_child(totals):
    data = gw.GenerationTotals(totals)
    assert data.parents == sum(sum(sizes[:-1]) for sizes in totals)
    assert data.children == sum(sum(sizes[1:]) for sizes in totals)
    assert data_from_dict(json.loads(json.dumps(data.to_dict()))) == data


def test_imports_are_parents_but_not_children_and_may_follow_an_empty_generation():
    data = gw.GenerationTotals([1, 0, 2, 5], imports=[1, 0, 2, 1])
    assert (data.parents, data.children) == (3, 4)


@pytest.mark.parametrize(
    ("totals", "message"),
    [
        ([1, -2, 3], "generation 1 is -2.*negative"),
        ([1, 2, 2.5], "generation 2 is 2.5.*whole"),
        ([None, 1, 3], "Generation 0 is missing"),
        (pd.Series([pd.NA, 1, 3], dtype="Int64"), "Generation 0 is missing"),
        (np.ma.array([1, 2, 3], mask=[1, 0, 0]), "Generation 0 is missing"),
        ([1, float("inf")], "largest count"),
        ([1, 10**400], "largest count"),
        ([1, "2"], "not a number"),
        ([True, True], "not a number"),
        ([4], "at least two"),
        ([], "at least two"),
        ("1,2,3", "list of counts"),
        ([0, 0], "no parents"),
        ([[1, 2], [1, 0, 3]], "Generation 1 of outbreak 1 has 0 cases and the next has 3"),
    ],
)
def test_bad_totals_are_refused_with_their_place(totals, message):
    with pytest.raises(gw.InputError, match=message):
        gw.GenerationTotals(totals)


@pytest.mark.parametrize(("imports", "message"), [([0, 3], "must include"), ([0], "one number for each")])
def test_imports_that_do_not_fit_the_totals_are_refused(imports, message):
    with pytest.raises(gw.InputError, match=message):
        gw.GenerationTotals([1, 2], imports)


def test_data_cannot_be_changed_from_inside_or_outside():
    given_array = np.array([1, 2, 3])
    data = gw.GenerationTotals(given_array)
    given_array[0] = 9
    assert data.totals.tolist() == [1, 2, 3]
    with pytest.raises(ValueError, match="read-only"):
        data.totals[0] = 9
    with pytest.raises(AttributeError):
        data.outbreaks = ()
