"""Rows that are no cases, counts that are restated, hidden or incomplete, and groups whose links cross."""

import io

import numpy as np
import pandas as pd
import pytest

import gwbayes as gw

DAILY = {"generation_interval": [0.3, 0.5, 0.2]}
DAYS = pd.date_range("2031-03-03", periods=12).strftime("%Y-%m-%d")
COUNTS = [8, 12, 9, 14, 11, 17, 13, 19, 15, 22, 18, 25]


def table(**columns):
    return pd.DataFrame(columns).to_csv(index=False)


@pytest.mark.parametrize(
    ("header", "case", "other"),
    [
        ("classification", "Probable", "Not a case"),
        ("final_status", "confirmed", "Ruled out"),
        ("x", "suspect", "non-case"),
        ("is_case", "1", "0"),
        ("infected", "yes", "no"),
    ],
)
def test_rows_marked_as_no_case_are_left_out_unless_they_are_asked_for(parse, header, case, other):
    content = table(
        id=[f"c{i}" for i in range(36)], onset=np.repeat(DAYS, 3), **{header: [case, other, case] * 12}
    )
    data = parse(content, **DAILY, shape="line-list")
    assert data.counts.tolist() == [2] * 12
    assert "no case: 12 rows" in " ".join(data.source.notes)
    assert parse(content, **DAILY, shape="line-list", where={header: [case, other]}).parents == 36


def test_a_negative_test_is_counted_with_a_caution_whose_option_works(parse, hints):
    content = table(onset=np.repeat(DAYS, 2), result=["positive", "negative"] * 12)
    (hint,) = hints(parse(content, **DAILY).cautions[0])
    assert parse(content, **DAILY, **hint).parents == 12


def test_zeros_and_ones_that_count_cases_are_no_marks(parse):
    assert parse(table(date=DAYS, infected=[1, 0] * 6), **DAILY).counts.tolist() == [1, 0] * 6


def test_a_case_whose_contacts_all_stayed_well_had_no_offspring(parse):
    pairs = "from,to,was_case\nA,B,Y\nA,C,N\nD,E,N"
    assert parse(pairs).frequencies.tolist() == [2, 1]
    listing = io.StringIO("id,status\nA,confirmed\nB,confirmed\nC,discarded\nD,confirmed")
    assert parse("from,to\nA,B\nA,C", line_list=listing).frequencies.tolist() == [2, 1]


@pytest.mark.parametrize(
    ("header", "whole", "part"),
    [("provisional", "", "x"), ("is_complete", "yes", "no"), ("status", "final", "Preliminary")],
)
def test_days_marked_incomplete_get_a_caution_whose_option_leaves_them_out(parse, hints, header, whole, part):
    content = table(date=DAYS, cases=COUNTS, **{header: [whole] * 9 + [part] * 3})
    (hint,) = hints(parse(content, **DAILY).cautions[0])
    shorter = parse(content, **DAILY, **hint)
    assert (shorter.counts.tolist(), shorter.cautions) == (COUNTS[:9], ())


@pytest.mark.parametrize("header", ["report_date", "version"])
def test_the_last_statement_of_a_count_is_the_latest_in_any_order_of_rows(readings, header):
    versions = ["2031-04-01", "2031-04-02"] if header == "report_date" else [1, 2]
    frame = pd.DataFrame({"date": [*DAYS] * 2, header: np.repeat(versions, 12), "cases": [5] * 12 + COUNTS})
    found = readings(frame.sample(frac=1, random_state=1).to_csv(index=False), **DAILY)
    assert found[0].counts.tolist() == COUNTS


@pytest.mark.parametrize("mark", ["<5", "< 10", "≤4", "1-4", "*", "Suppressed", "[c]"])
def test_a_hidden_count_is_unknown_among_reports_and_refused_among_generations(parse, readings, mark):
    content = table(date=DAYS, cases=[8, mark, *COUNTS[2:]])
    for options in {}, {"empty": "zero"}:
        assert parse(content, **DAILY, **options).arguments()["counts"] == [8, None, *COUNTS[2:]]
    assert readings(content)[0].totals.tolist() == COUNTS[2:]


def test_every_day_of_a_gap_in_running_totals_is_in_the_next_report(parse):
    rows = [0, 1, 2, 7, 8, 11]
    data = parse(table(date=DAYS[rows], cumulative=np.cumsum(COUNTS)[rows]), **DAILY)
    assert (data.reports.first.tolist(), data.reports.last.tolist()) == ([0, 1, 2, 3, 8, 9], rows)
    assert gw.Incidence.from_arguments(data.arguments()).reports.first.tolist() == [0, 1, 2, 3, 8, 9]


@pytest.mark.parametrize("zeros", [3, 7, 13, 20, 60])
def test_zeros_straight_after_busy_days_are_no_counts_however_many(zeros):
    data = gw.Incidence([400, 380, 410] * 7 + [0] * zeros, [0.3, 0.5, 0.2])
    assert data.reports.last.max() == 20
    assert data.cautions


def test_an_unreadable_date_is_refused_with_an_option_that_passes_it(readings):
    (data,) = readings(table(onset=[*DAYS, *DAYS, "unknown", "2031-02-30"]), **DAILY)
    assert data.parents == 24
    assert "2031-02-30" in data.cautions[0]


TREE = table(
    id=list("abcdef"), infector=["", "a", "a", "b", "c", "c"], school=["yes", "no", "yes", "no", "no", "no"]
)


def test_a_group_keeps_its_offspring_whichever_group_they_are_in():
    pairs = pd.read_csv(io.StringIO(TREE)).dropna().rename(columns={"id": "infectee"}).drop(columns="school")
    for found in (
        gw.read_groups(io.StringIO(TREE), "school"),
        gw.read_groups(pairs, "school", line_list=io.StringIO(TREE)),
    ):
        assert {name: data.frequencies.tolist() for name, data in found.items()} == {
            "yes": [0, 0, 2],
            "no": [3, 1],
        }


def test_a_group_of_dated_cases_is_refused_if_links_leave_it():
    with pytest.raises(gw.InputError, match=r"cross the groups.*generation_interval"):
        gw.read_groups(pd.read_csv(io.StringIO(TREE)).assign(onset=DAYS[:6]), "school", **DAILY)


def test_the_children_at_school_in_hagelloch_infected_150_and_the_others_34(shared_data):
    cases = pd.read_csv(shared_data / "traced" / "hagelloch_1861.csv")
    found = gw.read_groups(cases.assign(school=cases["school_class"] > 0), "school")
    assert {name: (data.parents, data.children) for name, data in found.items()} == {
        "True": (98, 150),
        "False": (90, 34),
    }
