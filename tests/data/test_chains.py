import pytest

import gwbayes as gw
from gwbayes.data.intake import as_data
from gwbayes.data.mixed import data_from_dict


def test_index_cases_are_parents_but_not_children():
    data = gw.ChainSizes([1, 4, 5], index_cases=[1, 1, 2])
    assert (data.parents, data.children) == (10, 6)


def test_only_chains_that_could_have_been_missed_are_conditioned_on_their_size():
    data = gw.ChainSizes(
        [2, 3, 9, 4], index_cases=[1, 1, 1, 2], finished=[True, True, False, True], min_size=2
    )
    assert data.sufficient.reach_factors().tolist() == [[1, 2, -3], [1, 9, 1]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sizes": [1, 0]}, r"Chain 1 \(size 0\) is smaller"),
        ({"sizes": [3], "index_cases": 0}, "no index case"),
        ({"sizes": [3, 1], "min_size": 2}, "below min_size=2"),
        ({"sizes": [3, 1], "finished": [True]}, "1 value for 2 chains"),
        ({"sizes": [3], "finished": ["no"]}, "True or False"),
        ({"sizes": []}, "no chain sizes"),
    ],
)
def test_bad_chains_are_refused(arguments, message):
    with pytest.raises(gw.InputError, match=message):
        gw.ChainSizes(**arguments)


def test_a_list_of_data_is_mixed_evidence():
    data = as_data([gw.OffspringCounts([0, 3]), gw.GenerationTotals([1, 2]), gw.ChainSizes([4])])
    assert (data.parents, data.children, data.present) == (7, 8, 2)
    assert data_from_dict(data.to_dict()) == data
    with pytest.raises(gw.InputError, match="Part 1 is a list"):
        as_data([gw.ChainSizes([4]), [1, 2]])
