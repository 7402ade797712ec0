"""The quick way through a long file gives what the careful way gives, or leaves the file to it."""

import csv
import io

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gwbayes as gw
from gwbayes.data.reading.files.delimited import records_of, tidy
from gwbayes.data.reading.files.layout import lay_out
from gwbayes.data.reading.files.regular import regular_table
from gwbayes.data.tables.numerals import Numerals
from gwbayes.data.tables.options import Options

CELLS = [
    "",
    "NA",
    "7",
    " 7",
    "007",
    "1,200",
    "2020-03-01",
    "2020-03-01T18:00:00",
    "Forlì-Cesena",
    'a "b"',
    "x;y\t",
]
ODD_LINES = [
    "",
    "  ",
    ",,",
    "# a comment",
    "date,place,cases",
    '"date",place,cases',
    "1,2",
    "1,2,3,4",
    '"a"b,1,2',
]
ODD_LINES += [
    '1,"two\nlines",3',
    'a"b,1,2"',
    '"",,""',
    "1,\0,2",
    '1,2,"3',
    "Total,,99",
    "\u00a0,,",
    "1,2," + "x" * 500,
]


def contents(table):
    columns = [
        (one.name, one.spellings.tolist(), one.codes.tolist(), one.rows.tolist()) for one in table.columns
    ]
    return columns, table.has_header


def both_ways(text, separator):
    (text, separator), notes = tidy(text, separator), ([], [])
    if (quick := regular_table(text, separator, Options(), notes[0])) is not None:
        assert contents(quick) == contents(
            lay_out(records_of(text, separator), separator, Options(), notes[1])
        )
        assert notes[0] == notes[1]
    return quick


@settings(max_examples=200)
@given(
    st.lists(st.lists(st.sampled_from(CELLS), min_size=3, max_size=3), max_size=6),
    st.sampled_from(",;\t"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from(["", "A title\n\n", "# made by hand\n"]),
    st.booleans(),
    st.integers(1, 3),
)
def test_any_cells_come_out_the_same(rows, separator, quoting, title, header, width):
    file = io.StringIO()
    rows = [["date", "place", "cases"]] * header + [[i, "north", i % 7] for i in range(230)] + rows
    csv.writer(file, delimiter=separator, quoting=quoting).writerows(row[:width] for row in rows)
    assert both_ways(title + file.getvalue(), separator) or any(row[0] in ("", "NA") for row in rows[230:])


@pytest.mark.parametrize("place", [1, 100, 220, 231])
@pytest.mark.parametrize("line", ODD_LINES)
def test_an_odd_line_anywhere_is_never_read_differently(line, place):
    lines = ["date,place,cases", *(f"2020-03-01,p{i},{i}" for i in range(230))]
    assert both_ways("\n".join(lines), ",")
    both_ways("\n".join([*lines[:place], line, *lines[place:]]), ",")


def test_an_error_names_the_row_of_a_long_file():
    lines = ["A title", "", "generation,cases", *(f"{i},{'many' if i == 400 else 5}" for i in range(500))]
    with pytest.raises(gw.InputError, match="Row 404 has 'many'"):
        gw.read(io.StringIO("\n".join(lines)))


NUMBERS = st.one_of(st.integers(0, 300), st.integers(0, 10**8 - 1)).map(str) | st.just("")
NEAR_NUMBERS = st.sampled_from(
    ["00", "07", "-1", "1.0", "1:", "/1", "1e3", " 1", "\u0663", "123456789", "NA"]
)


@given(st.lists(NUMBERS, max_size=6), st.lists(NEAR_NUMBERS, max_size=1))
def test_whole_numbers_stay_numbers_and_spell_as_they_were_written(numbers, others):
    cells = [*map(str, range(230)), *numbers, *others]
    table = both_ways("place,id\n" + "\n".join(f"north,{cell}" for cell in cells), ",")
    column = table.columns[1]
    assert isinstance(column.values, Numerals) or others
    assert [column.values[code] for code in column.codes] == [cell.strip() for cell in cells]
    assert column.missing.tolist() == [cell in ("", "NA") for cell in cells]


def outcome(source, **options):
    try:
        data = gw.read(source, **options)
    except gw.InputError as error:
        return str(error)
    return repr(data), data.source.notes


@settings(max_examples=150)
@given(
    st.lists(st.tuples(*[st.sampled_from(["", 0, 1, 5, 230, 231, 232, 99_999_999])] * 2), max_size=4),
    st.sampled_from([("from", "to"), ("infector", "id")]),
    st.sampled_from([None, "add", "unknown"]),
    st.sampled_from([{}, {"cycles": "break", "several_infectors": "first"}]),
)
def test_links_between_numbers_are_those_between_the_same_texts(rows, header, unlisted, options):
    frame = pd.DataFrame(
        [(i // 2, i) for i in range(2, 231)] + [row for row in rows if row != ("", "")], columns=header
    )
    text, options = frame.to_csv(index=False), options | {"unlisted": unlisted}
    assert isinstance(regular_table(text, ",", Options(), []).columns[0].values, Numerals)
    padded = frame.map(lambda cell: f"{cell} ").to_csv(index=False)
    assert outcome(io.StringIO(text), **options) == outcome(io.StringIO(padded), **options)
