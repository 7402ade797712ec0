"""Counts and line lists, grouped into generations."""

import datetime
import io

import pytest

from gwbayes.data.errors import InputError
from gwbayes.data.reading import read_groups


def dated(*counts, header="cases", step=1):
    """A file of counts from 2020-03-01, with no row where the count is None."""
    days = (datetime.date(2020, 3, 1) + datetime.timedelta(step * i) for i in range(len(counts)))
    rows = [f"{day},{count}" for day, count in zip(days, counts, strict=True) if count is not None]
    return "\n".join([f"date,{header}", *rows])


def test_ungrouped_dates_warn_that_m_is_no_reproduction_number(notes):
    assert "growth per row and not a reproduction number" in notes(dated(1, 2, 1, 4))
    assert "growth" not in notes(dated(1, 2, 1, 4), generation_time=2)
    assert "growth" not in notes("generation,cases\n0,1\n1,2")


def test_leading_zeros_and_an_unfinished_generation_are_left_out_with_notes(parse):
    data = parse(dated(0, 1, 2, 3, 1, 9), generation_time=2)
    assert data.totals.tolist() == [3, 4]
    assert data.source.labels == ("2020-03-02", "2020-03-04")
    assert any("leading zeros (1 day" in note for note in data.source.notes)
    assert any("covers 1 day and has 9 cases" in note for note in data.source.notes)


def test_generations_are_counted_from_the_start_that_is_given(totals):
    assert totals(dated(0, 0, 0, 1, 2, 3), generation_time=2, start=datetime.date(2020, 3, 1)) == [1, 5]


def test_faults_outside_the_dates_chosen_do_not_matter(totals):
    assert totals(dated("x", -1, 2, 3, None, ""), start="2020-03-03", end="2020-03-04") == [2, 3]


def test_weekly_counts_take_only_whole_weeks(totals, refusal):
    weekly = dated(1, 2, 4, 3, step=7)
    assert totals(weekly, generation_time=14) == [3, 7]
    assert "--generation-time 7" in refusal(weekly, generation_time=10)


@pytest.mark.parametrize("weeks", ["1 2 3 4", "W1 W2 W3 W4", "2020-W52 2020-W53 2021-W01 2021-W02"])
def test_numbered_weeks_have_seven_days(totals, weeks):
    rows = [f"{week},{cases}" for week, cases in zip(weeks.split(), [1, 2, 4, 3], strict=True)]
    assert totals("\n".join(["week,cases", *rows]), generation_time=14) == [3, 7]


def test_months_are_consecutive_though_their_lengths_differ(totals, refusal):
    monthly = "date,cases\n2020-01-31,1\n2020-02-29,3\n2020-03-31,2"
    assert totals(monthly) == [1, 3, 2]
    assert "by month" in refusal(monthly, generation_time=30)


@pytest.mark.parametrize(
    ("content", "place", "settled"),
    [
        (dated(1, 2, None, 3, 1, 1), "2020-03-03 (see row 3)", {"missing_dates": "zero"}),
        (dated(1, 2, "", 3, 1, 1), "Row 4", {"empty": "zero"}),
        (dated(1, 2, -4, 3, 1, 1), "Row 4 (2020-03-03)", {"negative": "zero"}),
        (dated(1, 2, 5, -2, 1, 1), "Row 5", {"negative": "subtract"}),
        (dated(1, 1, 0, 3, 1, 1) + "\n2020-03-02,1", "Rows 3 and 8", {"repeated": "sum"}),
        (dated(1, 9, 0, 3, 1, 1) + "\n2020-03-02,2", "Rows 3 and 8", {"repeated": "last"}),
        (dated(1, 2, 0, 3, 1, 1) + "\n2020-03-02,9", "Rows 3 and 8", {"repeated": "first"}),
        (dated(1, 2, 0, 3, 1, 1) + "\nNA,9", "Row 8", {"undated": "skip"}),
    ],
)
def test_a_fault_names_its_row_and_the_option_that_settles_it(refusal, totals, content, place, settled):
    (name,) = settled
    message = refusal(content, generation_time=2)
    assert place in message
    assert f"{name}=" in message
    assert f"--{name.replace('_', '-')}" in message
    assert totals(content, generation_time=2, **settled) == [3, 3, 2]


def test_a_correction_comes_off_the_latest_counts_before_it(totals):
    assert totals(dated(5, 2, -3, 0), negative="subtract") == [4, 0, 0, 0]


def test_cases_after_an_empty_generation_have_three_remedies(parse, totals, refusal):
    content = dated(1, 2, 0, 3, 1)
    assert "Row 5 (2020-03-04)" in refusal(content)
    assert totals(content, after_empty="split") == [[1, 2, 0], [3, 1]]
    assert totals(content, after_empty="stop") == [1, 2, 0]
    assert parse(content, after_empty="import").imports[0].tolist() == [0, 0, 0, 3, 0]


def test_running_totals_become_new_cases(totals):
    content = dated(1, 3, 7, 8, header="cumulative_cases")
    assert totals(content) == [1, 2, 4, 1]
    assert totals(content, start="2020-03-03") == [4, 1]
    assert totals(dated(1, 3, None, 7, header="cum"), missing_dates="zero", generation_time=2) == [3, 4]
    assert totals(dated(1, 3, "", 7, header="cum"), empty="zero", generation_time=2) == [3, 4]


def test_counts_that_never_fall_may_be_running_totals(totals, refusal, notes):
    assert "--cumulative" in refusal(dated(*range(1, 20)))
    assert "--cumulative" in refusal(dated(1, 3, 7, header="total_cases"))
    assert "--cumulative" in notes(dated(1, 2, 4, 8))
    assert totals(dated(*range(1, 20)), cumulative=True) == [1] * 19
    assert totals(dated(*range(1, 20)), cumulative=False) == list(range(1, 20))


def test_a_running_total_that_starts_late_is_not_one_days_cases(refusal):
    assert "--start 2020-03-02" in refusal(dated(900, 903, 910), cumulative=True)


def test_imports_may_follow_an_empty_generation(parse):
    data = parse(dated("0,1", "0,0", "0,2", "3,0", header="local,imported"), imports="imported")
    assert data.to_dict()["totals"] == [1, 0, 2, 3]
    assert data.to_dict()["imports"] == [1, 0, 2, 0]


def test_every_other_route_is_added_to_the_imports_even_an_empty_one(totals, refusal):
    header = "cases_travel,cases_home,cases_work"
    assert totals(dated("1,0,0", "1,2,3", header=header), imports="cases_travel") == [1, 6]
    assert "'cases_work'" in refusal(dated("1,0,", "1,2,", header=header), imports="cases_travel")


def test_whether_counts_include_the_imports_is_not_guessed(totals, refusal):
    content = dated("2,1", "3,1", header="cases,imported")
    assert "--imports-included" in refusal(content, imports="imported")
    assert totals(content, imports="imported", imports_included=True) == [2, 3]
    assert totals(content, imports="imported", imports_included=False) == [3, 4]


def test_several_count_columns_are_added_only_when_asked(totals, refusal):
    content = dated("1,2", "3,1", header="north,south")
    assert "--count north,south" in refusal(content)
    assert totals(content, count=["North", "south"]) == totals(content, count="north,south") == [3, 4]
    assert totals(content, shape="outbreak-columns") == [[1, 3], [2, 1]]


def test_a_sum_over_rows_refuses_their_subtotal(refusal):
    rows = [f"2020-03-0{day},{town},2" for day in (1, 2) for town in ("A", "Total")]
    assert "twice" in refusal("\n".join(["date,town,cases", *rows]), repeated="sum")


def test_a_subtotal_is_not_taken_for_an_outbreak(refusal):
    assert "Row 4 has 'Total'" in refusal("outbreak,cases\nA,1\nA,2\nTotal,3\nB,1\nB,1\nTotal,2")


def test_numbered_rows_of_counts_are_not_taken_for_cases(refusal):
    assert "--count positives" in refusal("id,date,positives\n1,2020-01-01,5\n2,2020-01-02,3")


def test_outbreaks_are_kept_apart(totals):
    content = "outbreak,cases\nA,1\nB,2\nA,3\nB,0\nC,1\nC,1"
    assert totals(content) == [[1, 3], [2, 0], [1, 1]]
    assert totals(content, where={"outbreak": ["A", "B"]}) == [[1, 3], [2, 0]]


@pytest.mark.parametrize("labels", ["A A B B", "A B C D", "1 1 2 2", "0 1 2 3"])
def test_rows_that_may_be_separate_places_are_not_taken_as_generations(refusal, labels):
    assert "--outbreak" in refusal("site,cases\n" + "".join(f"{label},2\n" for label in labels.split()))


LINE_LIST = (
    "id,onset,age,travel\n1,2020-03-04,30,yes\n2,2020-03-01,41,no\n3,2020-03-03,8,no\n4,2020-03-04,9,no"
)


def test_a_line_list_counts_a_case_for_each_row(parse, totals):
    assert totals(LINE_LIST, generation_time=2) == [1, 3]
    assert totals(LINE_LIST, generation_time=2, end="2020-03-06") == [1, 3, 0]
    assert parse(LINE_LIST, generation_time=2, imports="travel").imports[0].tolist() == [0, 1]
    assert totals("March 1, 2020\nMarch 2, 2020\nMarch 2, 2020") == [1, 2]


def test_a_case_that_is_listed_twice_is_queried(totals, refusal):
    content = LINE_LIST + "\n2,2020-03-02,41,no"
    assert "Row 6 has '2'" in refusal(content, generation_time=2)
    assert totals(content, generation_time=2, repeated="first") == [1, 3]


def test_a_line_list_by_week_is_not_cut_into_days(totals, refusal):
    content = "\n".join(f"2020-03-{day:02}" for day in (1, 8, 8, 15, 22, 29))
    assert totals(content) == [1, 2, 1, 1, 1]
    assert "--generation-time 7" in refusal(content, generation_time=10)


def test_ages_beside_dates_are_not_taken_for_counts(refusal, totals):
    content = dated(34, 51, header="age")
    assert "--shape line-list" in refusal(content)
    assert totals(content, shape="line-list") == [1, 1]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"count": "deaths"}, "no column 'deaths'"),
        ({"where": "cases"}, "COLUMN=VALUE"),
        ({"where": "cases=7"}, "holds '1' and '2'"),
        ({"start": "01/02/2020"}, "2020-03-31"),
        ({"start": "2021-01-01"}, "none lies between"),
        ({"start": "2020-03-02", "end": "2020-03-01"}, "Swap"),
        ({"generation_time": 0}, "above 0"),
        ({"generation_time": 0.5}, "--generation-time 1"),
        ({"generation_time": 1e300}, "0 generations"),
        ({"negative": "drop"}, "'zero' and 'subtract'"),
        ({"sheet": "One"}, "does not apply"),
        ({"infectious": "cases"}, "does not apply"),
        ({"encoding": "martian"}, "no encoding"),
    ],
)
def test_an_option_that_cannot_be_used_is_refused(refusal, options, expected):
    assert expected in refusal(dated(1, 2), **options)


def test_a_group_that_fails_does_not_lose_the_others():
    content = "town,generation,cases\nA,0,1\nB,0,2\nA,1,-3\nb,1,5\n,0,1"
    towns = read_groups(io.StringIO(content), "Town")
    assert towns["B"].totals.tolist() == [2, 5]
    assert isinstance(towns["A"], InputError)
    assert "Row 4" in str(towns["A"])
    assert "Row 6" in str(towns[""])


def test_a_column_that_no_group_has_is_one_error():
    with pytest.raises(InputError, match="no column 'n'"):
        read_groups(io.StringIO("town,cases\nA,1\nB,2"), "town", count="n")
