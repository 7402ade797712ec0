"""Offspring numbers, who infected whom, and chain sizes."""

import io

import pandas as pd
import pytest

from gwbayes.data.chains import ChainSizes
from gwbayes.data.errors import InputError
from gwbayes.data.offspring import OffspringCounts
from gwbayes.data.reading import read, read_groups

TREE = OffspringCounts([[0, 0, 1], [1, 1], [1]])
PAIRS = "from,to\nA,B\nA,C\nC,D\n"


@pytest.mark.parametrize(
    "content",
    [
        PAIRS,
        "infector,case\nA,B\nA,C\nC,D",
        "case,infector\n4,3.0\n1,NA\n2,1.0\n3,1.0",
        "id,source\nA,imported\nB,A\nC,a\nD,C",
        PAIRS + "A,B\n",
        "generation,0,1,2\n1,1,1,0\n0,0,0,1\n2,1,0,0",
        "0,1,2\n0,0,1\n1,1,0\n1,0,0",
        "0 0 1\n1 1\n1",
        "generation,0,1,2,total\n0,0,0,1,1\n1,1,1,0,2\n2,1,0,0,1",
        "Z0,Z1,Z2\n0,0,1\n1,1,0\n1,0,0",
        "generation,offspring\n1,2\n2,0\n2,1\n3,0",
        "generation,offspring,count\n0,2,1\n1,0,1\n1,1,1\n2,0,1",
    ],
)
def test_every_way_to_write_a_tree_gives_its_table(parse, content):
    assert parse(content) == TREE


@pytest.mark.parametrize(
    "content",
    [
        "offspring\n2\n0\n1\n0",
        "case,Secondary cases\n1,2\n2,0\n3,1\n4,0\nTotal,3",
        "offspring,cases\n2,1\n0,2\n1,1",
        "offspring,0,1,2\nfrequency,2,1,1",
        "generation,offspring\n0,2\n1,0\n1,1\n1,0",
    ],
)
def test_offspring_without_consistent_generations_give_frequencies(parse, content):
    assert parse(content) == OffspringCounts.from_frequencies([2, 1, 1])


def test_a_table_that_may_hold_frequencies_is_queried(parse, refusal):
    content = "offspring,seen\n0,9\n1,4"
    assert "--count" in refusal(content)
    assert parse(content, count="seen").parents == 13
    assert parse(content, shape="offspring").parents == 2


def test_an_empty_offspring_count_is_zero_or_skipped_only_when_asked(parse, refusal):
    content = "case,offspring\nA,2\nB,\nC,0"
    assert "Row 3" in refusal(content)
    assert (parse(content, empty="zero").parents, parse(content, empty="skip").parents) == (3, 2)


def test_a_grid_that_is_no_table_z_needs_its_shape(totals, refusal):
    content = "1,2,4\n2,3"
    assert "--shape" in refusal(content)
    assert totals(content, shape="outbreak-rows") == [[1, 2, 4], [2, 3]]
    assert "row 1 have 10 offspring, but row 2 holds 5" in refusal(content, shape="z-table")
    assert totals("outbreak,0,1,2\nA,1,2,4\nB,2,3,") == [[1, 2, 4], [2, 3]]
    assert totals("A,B\n1,2\n2,3\n4,", shape="outbreak-columns") == [[1, 2, 4], [2, 3]]


def test_pairs_without_a_header_keep_their_first_row(parse, refusal):
    content = PAIRS.partition("\n")[2]
    assert "--header-row 0" in refusal(content)
    assert parse(content, header_row=0, infector="1", case="2") == TREE


def test_a_joined_line_list_adds_the_cases_that_infected_nobody(parse, refusal):
    assert parse(PAIRS, line_list=pd.DataFrame({"name": list("ABCDE")})).totals.tolist() == [2, 2, 1, 0]
    assert "Row 4 has 'D'" in refusal(PAIRS, line_list=io.StringIO("id\nA\nB\nC"))
    assert parse(PAIRS, line_list=io.StringIO("id\nA\nB\nC"), unlisted="add") == TREE


def test_each_group_joins_only_its_part_of_the_line_list():
    pairs = pd.DataFrame({"ward": [1, 2], "from": ["A", "C"], "to": ["B", "D"]})
    cases = pd.DataFrame({"ward": [1, 1, 2, 2, 2], "id": list("ABCDE")})
    wards = read_groups(pairs, "ward", line_list=cases)
    assert {ward: data.parents for ward, data in wards.items()} == {"1": 2, "2": 3}


@pytest.mark.parametrize("content", [PAIRS + "B,E\nD,E", "case,infector\nA,\nB,A\nC,A\nD,C\nE,B or D"])
def test_a_case_with_two_infectors_needs_a_choice(totals, refusal, content):
    assert "Case 'E' has 2 infectors" in refusal(content)
    assert totals(content, several_infectors="first") == [1, 2, 2, 0]
    assert totals(content, several_infectors="last") == [1, 2, 1, 1, 0]
    assert totals(content, several_infectors="unknown") == [2, 2, 1, 0]


def test_a_cycle_is_shown_and_can_be_broken(parse, refusal):
    content = "from,to\nD,A\nA,B\nA,C\nC,D"
    assert "rows 2, 4 and 5" in refusal(content)
    assert parse(content, cycles="break") == TREE
    assert "own infector" in refusal("from,to\nA,A")


def test_an_infector_that_a_line_list_lacks_is_queried(parse, totals, refusal):
    content = "case,infector\n1,0\n2,1\n3,1\n4,3"
    assert "Row 2 has '0'" in refusal(content)
    assert parse(content, unlisted="unknown") == TREE
    assert totals(content, unlisted="add") == [1, 1, 2, 1, 0]
    assert "Row 3 has 'Z'" in refusal("case,infector\nA,\nB,Z")


def test_cases_still_infectious_are_children_but_no_parents(parse):
    content = "case,infector,open\nA,,no\nB,A,{}\nC,A,no\nD,C,yes"
    assert parse(content.format("no"), infectious="open") == OffspringCounts([[0, 0, 1], [1, 1]])
    assert parse(content.format("yes"), infectious="open") == OffspringCounts.from_individuals([2, 1])


def test_the_mark_of_the_infectious_may_be_in_the_joined_line_list(parse):
    cases = pd.DataFrame({"id": list("ABCD"), "open": [False, False, False, True]})
    assert parse(PAIRS, line_list=cases, infectious="open").parents == 3


def test_a_long_chain_needs_no_recursion():
    data = read(pd.DataFrame({"from": range(20_000), "to": range(1, 20_001)}))
    assert data.frequencies.tolist() == [1, 20_000]


def test_a_source_of_reports_is_no_infector(totals):
    assert totals("id,date,source\n1,2020-03-01,lab\n2,2020-03-02,ward") == [1, 1]


def test_time_options_do_not_pass_unnoticed_on_a_tree(refusal):
    assert "does not apply" in refusal(PAIRS, start="2020-03-01")


def test_chain_sizes_take_index_cases_marks_and_a_threshold(parse):
    expected = ChainSizes([2, 5, 3], [1, 2, 1], [True, False, True], min_size=2)
    assert parse("size,index cases,finished\n2,1,yes\n5,2,no\n3,1,TRUE", min_size=2) == expected
    named = {"size": "a", "index_cases": "b", "finished": "c", "min_size": 2}
    assert parse("a,b,c\n2,1,1\n5,2,0\n3,1,1", **named) == expected


def test_a_frequency_table_of_chain_sizes_is_expanded(parse):
    assert parse("size,count\n1,3\n4,1") == ChainSizes([1, 1, 1, 4])


def test_sizes_are_of_chains_or_generations_by_their_company(parse, totals, refusal):
    assert parse("cluster,size\nA,1\nB,4") == parse("chain_size\n1\n4") == ChainSizes([1, 4])
    assert totals("generation,size\n0,1\n1,4") == [1, 4]
    assert "--shape chains" in refusal("size\n1\n4")


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("chain_size\n2\n0", {}),
        ("chain_size\n2\n1", {"min_size": 2}),
        ("size,index_cases\n2,1\n2,3", {}),
        ("size,finished\n2,no\n2,maybe", {}),
        ("size,finished\n2,no\n2,", {}),
    ],
)
def test_a_faulty_chain_is_reported_by_its_row(refusal, content, options):
    assert refusal(content, **options).startswith("Row 3 has")


@pytest.mark.parametrize(("listed", "unlisted", "is_read"), [(10, 20, True), (10, 19, False), (5, 20, False)])
def test_many_unlisted_infectors_are_unknown_unless_hardly_any_are_listed(listed, unlisted, is_read):
    infectors = ["", *["c0"] * listed, *(f"x{i}" for i in range(unlisted))]
    table = pd.DataFrame({"case": [f"c{i}" for i in range(len(infectors))], "infector": infectors})
    if is_read:
        assert read(table) == read(table, unlisted="unknown")
        assert read(table).children == listed
    else:
        with pytest.raises(InputError, match="not listed as a case"):
            read(table)
