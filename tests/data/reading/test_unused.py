"""A column of numbers that is left unused is named."""

import io
import json

import pandas as pd
import pytest

from gwbayes.data.intake import as_data
from gwbayes.data.mixed import MixedData, data_from_dict
from gwbayes.data.reading import read_groups

DAILY = "day,cases,other\n1,2,7\n2,3,4"


@pytest.mark.parametrize(
    ("content", "options", "name"),
    [
        (DAILY, {}, "other"),
        ("2021-03-01,2,7\n2021-03-02,3,4", {"count": "2"}, "column 3"),
        ("id,onset,other\n1,2021-03-01,7\n2,2021-03-02,4\n3,2021-03-02,4", {}, "other"),
        ("from,to,other\nA,B,7\nA,C,4", {}, "other"),
        ("from,to\nA,B", {"line_list": pd.DataFrame({"id": ["A", "B"], "other": [7, 4]})}, "other"),
        ("case,offspring,other\nA,0,7\nB,2,4", {}, "other"),
        ("chain,size,other\nA,1,7\nB,2,4", {}, "other"),
        ("a,b,other\n1,2,7\n2,3,4", {"shape": "outbreak-columns", "count": "a,b"}, "other"),
        ("outbreak,0,1,total\nA,1,2,9\nB,2,2,4", {}, "total"),
        ("generation,0,1,total\n0,0,1,5\n1,1,0,1", {}, "total"),
    ],
)
def test_every_shape_has_a_caution_for_it(parse, content, options, name):
    data = parse(content, **options)
    assert [repr(name) in caution for caution in data.cautions] == [True]
    assert set(data.cautions) < set(data.source.notes)


@pytest.mark.parametrize(
    "content",
    [
        ",day,cases\n0,1,2\n1,2,3",
        "row,date,week,cases,region_code\n1,2021-03-01,9,2,12\n2,2021-03-02,9,3,12",
        "id,onset,age\n7,2021-03-01,30\n3,2021-03-02,41",
        "id,infector,generation\n1,,0\n2,1,1",
        "generation,0,1,2,total\n0,0,0,1,1\n1,2,0,0,2",
        "day,cases,imported\n1,2,0\n2,3,0",
    ],
)
def test_ids_times_measurements_and_sums_are_no_cause_for_one(parse, content):
    assert parse(content).cautions == ()


def test_no_column_of_numbers_is_hidden_behind_many_others(notes):
    header = ",".join([*(f"text_{c}" for c in "abcdefghijklmn"), "day,cases,age"])
    assert "'age'" in notes("\n".join([header, "x," * 14 + "1,2,30", "x," * 14 + "2,3,40"]))


def test_a_caution_survives_groups_frames_mixing_and_storage(parse):
    (caution,) = parse(DAILY).cautions
    assert as_data(pd.read_csv(io.StringIO(DAILY))).cautions == (caution,)
    assert read_groups(pd.read_csv(io.StringIO(DAILY)).assign(town="A"), "town")["A"].cautions == (caution,)
    mixed = MixedData(parse(DAILY), parse("chain_size\n1\n2"))
    assert data_from_dict(json.loads(json.dumps(mixed.to_dict()))).cautions == (caution,)
