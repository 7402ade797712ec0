import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gwbayes as gw
from gwbayes.data.mixed import data_from_dict


def test_a_table_implies_its_totals():
    data = gw.OffspringCounts([[0, 0, 1], [1, 0, 1], [2]])
    assert data.totals.tolist() == [1, 2, 2, 0]
    assert data.to_totals() == gw.GenerationTotals([1, 2, 2, 0])
    assert data_from_dict(data.to_dict()) == data


@given(st.lists(st.integers(0, 300), min_size=1))
def test_individuals_and_frequencies_agree(offspring):
    data = gw.OffspringCounts.from_individuals(offspring)
    assert (data.parents, data.children, data.totals) == (len(offspring), sum(offspring), None)
    assert data == gw.OffspringCounts.from_frequencies(pd.Series(offspring).value_counts())
    assert data == gw.OffspringCounts(offspring) == data_from_dict(data.to_dict())


def test_numbered_columns_are_offspring_numbers():
    crosstab = pd.crosstab(pd.Series([0, 1, 1, 1]), pd.Series([3, 0, 0, 3]))
    assert gw.OffspringCounts(crosstab) == gw.OffspringCounts([[0, 0, 0, 1], [2, 0, 0, 1]])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ([[0, 0, 1], [3, 0, 0]], "Row 0 of Z has 2 offspring in all, but row 1 holds 3"),
        ([[0, -1]], r"Z\[0, 1\] is -1"),
        ([[0, 0]], "no cases"),
        ([], "no cases"),
        ([0, 10**9], "case 1 is 1,000,000,000"),
    ],
)
def test_bad_counts_are_refused_with_their_place(table, message):
    with pytest.raises(gw.InputError, match=message):
        gw.OffspringCounts(table)


def test_the_examples_hold_their_published_counts_and_credit():
    ebola = gw.example("ebola")
    assert (ebola.parents, ebola.children) == (152, 145)
    assert "Faye" in ebola.source.notes[0]
    assert all("reconstructed" in gw.example(f"sardinia-wave-{wave}").source.notes[0] for wave in (1, 2))
    with pytest.raises(gw.InputError, match="sardinia-wave-1"):
        gw.example("sardinia")
