"""Weeks as surveillance writes them, and dates that are out of place."""

import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

COUNTS = [2, 3, 6, 9, 8, 4]
WEEKS = [(2018, 50), (2018, 51), (2018, 52), (2019, 1), (2019, 2), (2019, 3)]


def table(header, cells, counts=COUNTS):
    return "\n".join([header, *(f"{cell},{count}" for cell, count in zip(cells, counts, strict=True))])


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        *[
            (f"{pair},cases", "{0},{1}")
            for pair in ["year,week", "Jahr,KW", "anno,settimana", "Année,Semaine"]
        ],
        ("semana epidemiológica,año,casos", "{1},{0}"),
        ("MMWR Year,MMWR Week,cases", "{0},{1}"),
        ("iso_year,iso_week,cases", "{0}.0,W{1:02}"),
        ("saison,semaine,cas", "2018-2019,{1}"),
        ("stagione,settimana,casi", "2018-19,{1}"),
        ("year,week,cases", "18/19,{1}"),
        ("week,cases", "{1}"),
        *[("yearweek,cases", one) for one in ["{0}{1:02}", "{0}-{1:02}", "{0}_{1}", "{0}/{1:02}", "{1}/{0}"]],
        *[("when,cases", one) for one in ["{0}-{1:02}", "{0}-KW{1:02}", "{0}s{1:02}", "Week {1} {0}"]],
    ],
)
def test_weeks_run_across_a_new_year_however_they_are_written(parse, totals, header, spelling):
    cells = [spelling.format(*week) for week in WEEKS]
    assert totals(table(header, cells), generation_time=14) == [5, 15, 12]
    assert totals(table(header, cells[::-1], COUNTS[::-1]), generation_time=14) == [5, 15, 12]
    assert not parse(table(header, cells)).cautions


@pytest.mark.parametrize(
    ("weeks", "calendar"),
    [
        ("2014,52 2014,53 2015,1", "MMWR"),
        ("2015,52 2015,53 2016,1", "ISO"),
        ("2015,51 2015,52 2016,1", "MMWR"),
    ],
)
def test_the_calendar_is_the_one_that_the_weeks_fit(notes, weeks, calendar):
    assert f"as {calendar} weeks" in notes(table("year,week,cases", weeks.split(), [1, 2, 3]))


def test_a_week_that_no_calendar_has_or_that_is_missing_is_refused(refusal):
    assert "2018 has no such week" in refusal("year,week,cases\n2018,53,1\n2019,1,2")
    assert "no row for 2020-12-28" in refusal("week,cases\n2020-51,1\n2020-52,1\n2021-01,2")


def test_start_and_end_may_be_weeks(totals):
    assert totals(
        table("mmwr week,cases", [f"{y}{w:02}" for y, w in WEEKS]), start=201852, end="2019-W02"
    ) == [6, 9, 8]
    assert totals(table("week,cases", [week for _, week in WEEKS]), start=52, end=2) == [6, 9, 8]


@given(first=st.integers(27, 52), length=st.integers(28, 40), random=st.randoms())
def test_a_season_with_a_summer_gap_may_be_in_any_order(totals, first, length, random):
    rows = [f"2018/19,{(first + i - 1) % 52 + 1},{i + 1}" for i in range(length)]
    random.shuffle(rows)
    assert totals("\n".join(["season,week,cases", *rows]), cumulative=False) == list(range(1, length + 1))


def test_a_whole_season_sorted_by_number_needs_its_start(readings):
    content = table("season,week,cases", [f"2018/19,{week}" for week in range(1, 53)], range(1, 53))
    assert [data.totals[0] for data in readings(content, cumulative=False)] == [27, 40, 1]


def test_seasons_may_be_outbreaks(totals):
    cells = [f"{season},{week}" for season in ("2010-11", "2011-12") for week in (51, 52, 1)]
    assert totals(table("season,week,cases", cells), outbreak="season") == [COUNTS[:3], COUNTS[3:]]


@pytest.mark.parametrize(
    "content",
    [
        "year,month,day,cases\n2020,12,31,1\n2021,1,1,3\n2021,1,2,2",
        "anno,mese,casi\n2020,dicembre,1\n2021,gennaio,3\n2021,febbraio,2",
        "month,cases\n202012,1\n202101,3\n202102,2",
        "month,cases\n2020-12,1\n2021-01,3\n2021-02,2",
    ],
)
def test_months_and_days_take_their_year_too(totals, content):
    assert totals(content) == [1, 3, 2]


@pytest.mark.parametrize("row", range(6))
@pytest.mark.parametrize("shift", [-1, 1, 2])
def test_a_weekly_date_that_is_off_stands_for_its_week(parse, row, shift):
    days = [datetime.date(2021, 3, 1) + datetime.timedelta(7 * i + shift * (i == row)) for i in range(6)]
    data = parse(table("date,cases", days), generation_time=14)
    assert data.totals.tolist() == [5, 15, 12]
    assert str(days[row]) in " ".join(data.source.notes)


@pytest.mark.parametrize("year", [2012, 2020, 2022, 2201])
def test_a_mistyped_year_is_named(refusal, parse, year):
    days = [f"{year if day == 4 else 2021}-03-0{day}" for day in range(1, 7)]
    assert f"{year}-03-04" in refusal(table("date,cases", days))
    assert f"{year}-03-04" in refusal("\n".join(["onset", *days, days[0]]), generation_time=2)


@given(counts=st.lists(st.integers(2, 50), min_size=20, max_size=40), days=st.floats(1, 9))
def test_a_fractional_generation_time_loses_no_case(parse, counts, days):
    content = table("day,new_cases", range(len(counts)), counts)
    totals = parse(content, generation_time=days, keep_partial=True).totals
    assert totals.sum() == sum(counts)
    assert abs(totals[0] - sum(counts[: int(days)]) - days % 1 * counts[int(days)]) <= 0.5001


def test_steady_counts_give_equal_generations_of_a_fractional_length(parse):
    data = parse(table("day,cases", range(20), [10] * 20), generation_time=4.7)
    assert data.totals.tolist() == [47] * 4
    assert "shared in proportion" in " ".join(data.source.notes)


def test_a_totals_row_does_not_hide_that_a_column_is_the_day_of_the_month(totals):
    assert totals("year,month,date,cases\n2020,3,30,1\n2020,3,31,3\n2020,4,1,2\nTotal,10,62,6") == [1, 3, 2]
