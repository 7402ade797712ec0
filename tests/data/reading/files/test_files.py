"""Ordinary files give the same result as clean ones."""

import datetime
import io
import zipfile

import openpyxl
import pandas as pd
import pytest

from gwbayes.data.errors import InputError
from gwbayes.data.reading import read
from gwbayes.data.reading.files import sources

CLEAN = "date,town,cases\n2020-03-11,Forlì,3\n2020-03-12,Forlì,1400\n2020-03-13,Forlì,5\n"
TOTALS = [3, 1400, 5]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_the_encoding_makes_no_difference(totals, encoding):
    assert totals(CLEAN.encode(encoding), where="town=forlì") == TOTALS


@pytest.mark.parametrize(
    ("encoding", "town"),
    [
        *(("cp1252", town) for town in ("Zürich", "São Paulo", "Besançon", "Nuevo León", "Göteborg")),
        *(("utf-8", town) for town in ("Łódź", "Москва", "湖北省", "√", "ÄÖÜ")),
    ],
)
def test_names_come_through_the_usual_encodings(totals, encoding, town):
    assert totals(CLEAN.replace("Forlì", town).encode(encoding), where=f"town={town}") == TOTALS


@pytest.mark.parametrize(
    ("encoding", "town"),
    [
        ("cp932", "東京都"),
        ("cp932", "大阪府"),
        ("gb18030", "湖北省"),
        ("cp1251", "Москва"),
        ("utf-16-le", "Forlì"),
    ],
)
def test_any_other_encoding_is_asked_for_where_it_matters(refusal, totals, encoding, town):
    content = CLEAN.replace("Forlì", town).encode(encoding)
    assert "--encoding" in refusal(content, where=f"town={town}")
    assert totals(content, encoding=encoding, where=f"town={town}") == TOTALS


def test_an_error_names_the_row_of_a_long_file(refusal):
    lines = ["A title", "", "generation,cases", *(f"{i},{'many' if i == 400 else 5}" for i in range(500))]
    assert "Row 404 has 'many'" in refusal("\n".join(lines))


def test_a_guessed_code_page_is_noted_and_can_be_overridden(notes, totals):
    content = CLEAN.replace("Forlì", "Łódź").encode("cp1250")
    assert "--encoding" in notes(content)
    assert totals(content, encoding="cp1250", where="town=Łódź") == TOTALS


UNTIDY = {
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(";3\n", ";3,0\n"),
    "thousands points": CLEAN.replace(",", ";").replace("1400", "1.400"),
    "thousands commas": CLEAN.replace("1400", '"1,400"'),
    "thousands spaces": CLEAN.replace("1400", "1\u202f400"),
    "exponent": CLEAN.replace("1400", "1.400E+03"),
    "whole with a point": CLEAN.replace(",5\n", ",5.0\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned with spaces": CLEAN.replace(",", "   "),
    "excel hint": "sep=|\n" + CLEAN.replace(",", "|"),
    "header case and spaces": CLEAN.replace("date,town,cases", " DATE , Town,New Cases "),
    "title": "Cases in 2020, by day\nExported:,2020-04-01\n\n" + CLEAN,
    "group names": "when,what,what\n" + CLEAN,
    "units": CLEAN.replace("cases\n", "cases\nyyyy-mm-dd,,(persons)\n"),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "totals row and footnote": CLEAN + "Total,,1408\nSource: the health office\n",
    "joined files": CLEAN.replace("2020-03-13", "date,town,cases\n2020-03-13"),
    "unsorted": "date,cases\n2020-03-13,5\n2020-03-11,3\n2020-03-12,1400\n",
    "no header": CLEAN.partition("\n")[2],
    "row names": ",cases\n0,3\n1,1400\n2,5\n",
    "row names from r": '"cases" "deaths"\n"1" 3 0\n"2" 1400 1\n"3" 5 0\n',
    "one column with thousands": "cases\n3\n1,400\n5\n",
    "one column with decimal commas": "cases\n3,0\n1400,0\n5,0\n",
    "a header from numpy": "# my outbreak\n# generation cases\n0 3\n1 1400\n# 2 9\n2 5",
    "a date above the header": "2020-04-01\n" + CLEAN,
    "comments": "# my outbreak\n3\n# the peak\n1400\n5\n",
    "one row": "3, 1400, 5",
    "one row with spaces": "My outbreak\n3 1400 5\n",
    "one row with a label": "cases,3,1400,5",
    "one row with headers": "gen0,gen1,gen2\n3,1400,5",
    "sideways": "generation,0,1,2\ncases,3,1400,5",
    "a column for each date": "town,3/11/20,3/12/20,3/13/20,3/10/20\nBari,3,1400,5,0",
}


@pytest.mark.parametrize("name", UNTIDY)
def test_an_untidy_file_gives_the_clean_result(totals, name):
    assert totals(UNTIDY[name]) == TOTALS


@pytest.mark.parametrize(
    "spelling",
    [
        *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%Y/%m/%d", "%Y%m%d", "%d %b %Y", "%d-%b-%y", '"%B %d, %Y"'),
        *("%a %d %B %Y", "%d marzo %Y", "%Y-%m-%dT23:30:00-05:00", "%m/%d/%Y 6:00 PM"),
    ],
)
def test_common_date_spellings_give_the_same_days(parse, spelling):
    rows = [f"{datetime.date(2020, 3, day):{spelling}},{day}" for day in (11, 12, 13)]
    assert parse("\n".join(["date,cases", *rows])).source.labels == ("2020-03-11", "2020-03-12", "2020-03-13")


def test_excel_serial_numbers_are_dates(parse):
    assert parse("date,cases\n43901,1\n43902,2").source.labels == ("2020-03-11", "2020-03-12")


def test_day_and_month_that_could_be_swapped_are_not_guessed(parse, refusal):
    content = "date,cases\n01/03/2020,1\n02/03/2020,2\n03/03/2020,4"
    assert "Row 2 has '01/03/2020'" in refusal(content)
    assert "--date-order dmy" in refusal(content)
    assert parse(content, date_order="dmy").source.labels[1] == "2020-03-02"
    assert parse(content, date_order="mdy").source.labels[1] == "2020-02"


def test_a_short_year_in_front_is_not_taken_for_a_day(refusal):
    assert "--date-order ymd" in refusal("date,cases\n20-03-14,1\n20-03-15,2")


def test_rows_that_are_left_out_still_settle_the_date_order(totals):
    assert totals("date,town,n\n01/03/2020,A,1\n02/03/2020,A,2\n25/03/2020,B,7", where="town=A") == [1, 2]


def test_a_mark_that_could_be_decimal_or_thousands_is_not_guessed(totals, refusal):
    content = "generation,cases\n0,1.000\n1,2.000"
    assert "--decimal" in refusal(content)
    assert totals(content, decimal=".") == [1, 2]
    assert totals(content, decimal=",") == [1000, 2000]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("", "empty"),
        ("date,cases\n", "no rows"),
        ("Title\n\ngeneration,cases\n0,1\n\n1,two", "Row 6 has 'two'"),
        ('note,generation,cases\n"a\nb",0,1\nc,1,2.5', "Row 4 has '2.5'"),
        ("generation,cases\n0,1\n1,1,400", "Row 3 has more cells"),
        ('generation,cases\n0,"1\n1,2', "Row 2 cannot be split"),
        ("cases\n1\n12\u00b2\n3", "Row 3"),
        ('cases\n1\n""\n3', "Row 3 has nothing"),
        ("about 3\n4\n5", "Row 1 has 'about 3'"),
        ("NA,2,3", "Row 1 has 'NA'"),
        ("1,,3,4", "Row 1 has nothing"),
        ("1,2,NA", "Row 1 has 'NA'"),
        ("date,cases\n2020-02-28,1\n2020-02-30,2\n2020-03-01,2", "Row 3 has '2020-02-30'"),
        ("cases\n1\n1e30", "largest count"),
        (b"\xd0\xcf\x11\xe0 and more", "Save it as CSV or xlsx"),
        (b"PK\x03\x04 and more", "damaged"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_a_fault_is_reported_at_the_row_that_the_user_sees(refusal, content, expected):
    assert expected in refusal(content)


def test_an_unlabelled_total_is_queried(totals, refusal):
    content = "1\n3\n9\n4\n17"
    assert "--skip-footer 1" in refusal(content)
    assert totals(content, skip_footer=1) == [1, 3, 9, 4]
    assert totals(content, skip_footer=0) == [1, 3, 9, 4, 17]


def test_what_is_left_out_is_noted(notes):
    assert "above the table (rows 1 and 2)" in notes(UNTIDY["title"])
    assert "Row 5 is a totals row" in notes(UNTIDY["totals row and footnote"])
    assert "row 3" in notes("cases\n1\n\n2")
    assert "Not used: 'town'" in notes(CLEAN)


def test_a_workbook_reads_like_text(totals):
    days = [[None, datetime.datetime(2020, 3, 11 + i), cases] for i, cases in enumerate(TOTALS)]
    assert (
        totals(workbook(About=[["Read me first"]], Data=[["Cases"], [], [None, "Day", "N"], *days])) == TOTALS
    )


def test_a_choice_of_sheets_is_left_to_the_user(totals, refusal):
    content = workbook(North=[[1], [2]], South=[[3], [4]])
    assert "'North' and 'South' with sheet=" in refusal(content)
    assert totals(content, sheet="south") == [3, 4]


def test_a_stored_fraction_is_never_thousands(refusal):
    assert "cases are whole" in refusal(workbook(Data=[["cases"], [2], [1.125]]))


def test_every_kind_of_source_gives_the_same_data(tmp_path, monkeypatch):
    path = tmp_path / "cases.csv"
    path.write_text(CLEAN, encoding="utf-8")
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode())))
    frame = pd.read_csv(path, parse_dates=["date"])
    series = frame.set_index("date")["cases"]
    for source in [path, str(path), "-", io.StringIO(CLEAN), frame, frame[::-1], series, pd.Series(TOTALS)]:
        assert read(source).totals.tolist() == TOTALS
    assert read(path).source.name == "cases.csv"


def test_a_row_of_a_frame_is_known_by_its_index():
    with pytest.raises(InputError, match="Row 20 has nothing"):
        read(pd.DataFrame({"cases": [1, None, 2]}, index=[10, 20, 30]))


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with open(path := tmp_path / "huge.csv", "wb") as file:
        file.truncate(sources.LARGEST_FILE + 1)
    with pytest.raises(InputError, match="200 MB"):
        read(path)


def test_the_limit_holds_for_streams_and_for_unpacked_workbooks(refusal, monkeypatch):
    monkeypatch.setattr(sources, "LARGEST_FILE", 2**20)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 2**21)
    assert "Unpacked" in refusal(packed.getvalue())
    assert "past the limit" in refusal("1\n" * 2**20)


def test_a_missing_file_and_a_folder_are_input_errors(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match="Cannot read"):
            read(path)
