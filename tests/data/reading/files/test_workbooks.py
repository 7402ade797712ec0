"""Workbooks and compressed files."""

import bz2
import gzip
import io
import lzma
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from gwbayes.data.reading.files import sources

TEXT = b"generation,cases\n0,1\n1,3\n"


def book(rows, *merged):
    made = openpyxl.Workbook()
    for row in rows:
        made.active.append(row)
    for cells in merged:
        made.active.merge_cells(cells)
    return made


def saved(made):
    made.save(content := io.BytesIO())
    return content.getvalue()


def zipped(**members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def with_values(content, value):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    return zipped(
        **{name: xml.replace(b"<v />", value).replace(b"<v></v>", value) for name, xml in members.items()}
    )


@pytest.mark.parametrize(
    ("columns", "index"),
    [
        (
            {"infector": list("AAABB"), "infectee": list("BCDEF"), "ward": list("xxxyy")},
            ["infector", "infectee"],
        ),
        (
            {"outbreak": list("AABB"), "generation": [0, 1, 0, 1], "cases": [1, 2, 3, 1]},
            ["outbreak", "generation"],
        ),
        ({"offspring": [0, 0, 0, 2, 2], "case": list("ABCDE"), "ward": list("xxxyy")}, ["offspring", "case"]),
    ],
)
def test_an_index_that_pandas_merges_reads_as_it_does_in_text(parse, columns, index):
    frame = pd.DataFrame(columns).set_index(index)
    frame.to_excel(content := io.BytesIO())
    assert parse(content.getvalue()) == parse(frame.to_csv())


def test_a_merged_title_and_a_merged_header_are_no_data(totals):
    rows = [["Outbreak"], ["day", "cases"], [None, "local", "imported"], [1, 1, 2], [2, 3, 0]]
    assert totals(saved(book(rows, "A1:C1", "A2:A3", "B2:C2"))) == [3, 3]


def test_a_merged_count_is_not_counted_twice(parse, totals, refusal):
    content = saved(book([["generation", "cases"], [0, 2], [1, 5], [2, None]], "B3:B4"))
    assert "Row 4 has nothing" in refusal(content)
    assert totals(content, empty="zero") == [2, 5, 0]
    rows = [["cluster", "size", "name"], ["A", 2, "x"], [None, None, "y"], ["B", 1, "z"]]
    assert parse(saved(book(rows, "A2:A3", "B2:B3"))).sizes.tolist() == [2, 1]


@pytest.mark.parametrize(
    "rows",
    [
        [[1], [2], [4], ["=3+4"], ["=5+7"]],
        [[1, 2, 4, "=3+4"]],
        [["day", "cases"], [1, "=1+1"], [2, "=B2*2"]],
        [["id", "infector"], [1, None], [2, "=A2"], [3, 1]],
    ],
)
def test_a_formula_with_no_value_is_refused(refusal, rows):
    assert "a formula whose value" in refusal(saved(book(rows)))
    assert "a formula whose value" in refusal(with_values(saved(book(rows)), b"<v>0</v>"))


def test_a_formula_gives_its_stored_value(totals):
    assert totals(with_values(saved(book([[1], [2], ["=3+4"]])), b"<v>7</v>")) == [1, 2, 7]


def test_formulas_beside_or_under_the_data_stop_nothing(parse):
    data = parse(
        saved(book([["day", "cases", "twice"], [1, 2, "=B2*2"], [2, 3, "=B3*2"], [None, "=SUM(B2:B3)"]]))
    )
    assert data.totals.tolist() == [2, 3]
    assert "'twice'" in data.cautions[0]


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_read_only_by_name(totals, notes, state):
    made = book([[1], [2]])
    old = made.create_sheet("Old", 0)
    old.append([5, 6])
    old.sheet_state, made.active = state, 1
    assert totals(saved(made)) == [1, 2]
    assert "Hidden sheets were left out: 'Old'" in notes(saved(made))
    assert totals(saved(made), sheet="old") == [5, 6]


def test_serial_numbers_follow_the_epoch_of_their_workbook(parse):
    made = book([["date", "cases"], [42794, 1], [42795, 2]])
    made.epoch = CALENDAR_MAC_1904
    assert parse(saved(made)).source.labels == ("2021-03-01", "2021-03-02")


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, lambda text: zipped(a=text)])
def test_a_compressed_file_is_unpacked_up_to_the_limit(totals, refusal, monkeypatch, pack):
    assert totals(pack(TEXT)) == [1, 3]
    assert "damaged" in refusal(pack(TEXT)[:-12])
    monkeypatch.setattr(sources, "LARGEST_FILE", 2**20)
    assert "past the limit" in refusal(pack(b"1\n" * 2**20))


def test_an_archive_of_several_files_names_them(refusal):
    assert "'a' and 'b'" in refusal(zipped(a=TEXT, b=TEXT))


def test_an_old_workbook_has_merged_cells_and_hidden_sheets_too(parse):
    content = Path(__file__).with_name("merged_and_hidden.xls").read_bytes()
    assert parse(content) == parse("from,to\nA,B\nA,C\nB,D")
