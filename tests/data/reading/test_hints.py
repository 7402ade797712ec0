"""A refusal's options are tested by following them."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gwbayes.data.errors import InputError


def daily(header, *rows):
    return "\n".join([f"date,{header}", *(f"2021-03-{day:02},{row}" for day, row in enumerate(rows, 1))])


def long(labels, header):
    rows = [f"2021-03-0{day},{label},{day}" for day in range(1, 5) for label in labels]
    return "\n".join([f"date,{header},cases", *rows])


REFUSED = {
    "a missing day, which leaves an empty generation": "date,cases\n2021-03-01,2\n2021-03-02,1\n2021-03-04,3",
    "an empty count": daily("cases", 2, "", 3, 1),
    "a negative count": daily("cases", 2, 1, -1, 3, 1),
    "no date": daily("cases", 2, 1, 3) + "\n,4",
    "two counts": daily("north,south", "1,2", "3,1", "2,2"),
    "counts and rates": daily("positives,rate,suspected", "1,0.5,0", "3,1.5,1", "2,1.1,0"),
    "two dates": "onset,report\n2021-03-01,2021-03-03\n2021-03-02,2021-03-04",
    "imports that may be included": daily("cases,imported", "2,1", "3,1", "2,0"),
    "routes": daily("cases_travel,cases_home,cases_work", "1,0,0", "1,2,3", "0,1,1"),
    "one grouping": long("AB", "town"),
    "three groupings": long([f"{a},{b},{c}" for a in "NS" for b in "FM" for c in (20, 40)], "town,sex,age"),
    "a grouping with its total": long(["A", "B", "Total"], "town"),
    "a repeated row": daily("cases", 2, 1, 3) + "\n2021-03-02,4",
    "a late first total": daily("cumulative", 900, 903, 910),
    "a revised total": daily("cumulative", 1, 4, 3, 8),
    "a far date": daily("cases", 2, 1, 3, 2) + "\n2022-03-05,4",
    "day or month": "date,cases\n01/03/2020,1\n02/03/2020,2\n03/03/2020,4",
    "decimals or thousands": "generation,cases\n0,1.000\n1,2.000",
    "an unlabelled total": "1\n3\n9\n4\n17",
    "labelled counts": "site,cases\nA,2\nB,1\nC,4",
    "numbered counts": "k,cases\n0,9\n1,4\n2,1",
    "a grid": "1,2\n2,3\n3,5",
    "names alone": "Ann,Bo\nAnn,Cy\nCy,Di",
    "bare sizes": "size\n1\n4",
    "a frequency table or not": "offspring,seen\n0,9\n1,4",
    "an empty offspring count": "case,offspring\nA,2\nB,\nC,0",
    "two infectors": "from,to\nA,B\nA,C\nB,D\nC,D",
    "a cycle and two infectors": "from,to\nA,B\nB,A\nA,C\nB,C",
    "an unlisted infector": "case,infector\nA,\nB,Z",
    "a case listed twice": "id,onset\n1,2021-03-01\n2,2021-03-02\n2,2021-03-03",
    "ids that restart at each site": "site,id,infector\nX,1,\nX,2,1\nY,1,\nY,2,1\nY,3,1",
    "ages": daily("age", 34, 51),
    "deaths": daily("deaths", 3, 5),
}


@pytest.mark.parametrize("name", REFUSED)
def test_every_hint_leads_to_a_reading(readings, name):
    readings(REFUSED[name])


def test_a_hint_keeps_the_rows_that_were_already_chosen(readings):
    content = long([f"{a},{b}" for a in "NS" for b in "FM"], "town,sex")
    assert readings(content, where="town=S")[0].totals.tolist() == [1, 2, 3, 4]


def test_a_way_that_fails_is_not_offered_but_its_fault_is_told(refusal):
    message = refusal("date,town,cases\n2021-03-01,A,1\n2021-03-01,B,2\n2021-03-02,A,3")
    assert "--outbreak" not in message
    assert "To keep them apart, a second fault must be mended: Outbreak 'B'" in message


@settings(max_examples=60)
@given(st.lists(st.sampled_from([1, 2, 5, 0, -1, "", None]), min_size=2, max_size=8))
def test_no_hint_on_a_faulty_series_leads_to_a_second_refusal(parse, hints, counts):
    content = "\n".join(row for row in daily("cases", 9, 7, *counts, 3).splitlines() if "None" not in row)
    try:
        parse(content)
    except InputError as error:
        message = str(error)
    else:
        return
    for hint in hints(message):
        parse(content, **hint)
