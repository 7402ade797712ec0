"""A weekly date is the first or the last day of its week, as the values show, by every way in."""

import io

import numpy as np
import pandas as pd
import pytest

import gwbayes as gw

INTERVAL = [0.3, 0.5, 0.2]
COUNTS = [9, 15, 31, 48, 83, 121, 97, 60]
DAY = pd.Timedelta(days=1)


def weeks(first):
    return pd.DatetimeIndex(list(pd.date_range(first, periods=len(COUNTS), freq="7D")))


def read(columns, **options):
    text = pd.DataFrame(columns).to_csv(index=False)
    return gw.read(io.StringIO(text), generation_interval=INTERVAL, **options)


def by_every_way(dates, name="date"):
    series = pd.Series(COUNTS, dates.rename(name), name="cases")
    tables = series, series.reset_index(), io.StringIO(series.to_csv())
    return [gw.Incidence(series, INTERVAL), *(gw.read(one, generation_interval=INTERVAL) for one in tables)]


def test_weekly_saturdays_end_their_weeks():
    for data in by_every_way(weeks("2031-03-08")):
        assert (data.start, data.period, data.cautions) == ("2031-03-02", 7, ())
        assert "--no-week-ending" in " ".join(data.source.notes)
    assert read({"date": weeks("2031-03-08"), "cases": COUNTS}, week_ending=False).start == "2031-03-08"


def test_weekly_mondays_start_their_weeks():
    for data in by_every_way(weeks("2031-03-03")):
        assert (data.start, data.cautions) == ("2031-03-03", ())


@pytest.mark.parametrize("first", ["2031-03-02", "2031-03-05", "2031-03-07"])
def test_other_weekdays_get_a_caution_that_the_option_silences(first):
    for data in by_every_way(weeks(first)):
        assert data.start == first
        assert "--week-ending" in data.cautions[0]
    assert read({"date": weeks(first), "cases": COUNTS}, week_ending=False).cautions == ()


@pytest.mark.parametrize("header", ["week", "Kalenderwoche", "viikko"])
@pytest.mark.parametrize(("ahead", "start"), [(0, "2031-03-03"), (1, "2031-03-09")])
def test_a_week_number_beside_a_sunday_settles_it(header, ahead, start):
    sundays = weeks("2031-03-09")
    numbers = (sundays + ahead * DAY).isocalendar().week.to_numpy(object)
    numbers[2] = None
    data = read({"date": sundays, header: numbers, "cases": COUNTS})
    assert data.start == start
    assert "--week-ending" not in " ".join(data.cautions)


def test_a_sunday_stays_in_doubt_where_both_calendars_give_it_one_number():
    columns = {"date": weeks("2026-03-08"), "cases": COUNTS}
    numbers = np.arange(10, 18)
    assert "--week-ending" in read(columns | {"week": numbers}).cautions[0]
    assert read(columns | {"iso_week": numbers}).start == "2026-03-02"
    assert read(columns | {"mmwr_week": numbers}).start == "2026-03-08"


@pytest.mark.parametrize("first", ["2031-03-03", "2031-03-08"])
@pytest.mark.parametrize("names", [("date", "loppu"), ("alku", "date"), ("alku", "loppu")])
def test_the_other_end_of_the_week_settles_it_under_any_header(first, names):
    data = read({names[0]: weeks(first), names[1]: weeks(first) + 6 * DAY, "cases": COUNTS})
    assert (data.start, data.cautions) == (first, ())


def test_a_report_six_days_after_a_saturday_is_not_the_end_of_its_week():
    saturdays = weeks("2031-03-08")
    assert read({"date": saturdays, "published": saturdays + 6 * DAY, "cases": COUNTS}).start == "2031-03-02"


def test_a_week_that_is_given_whole_is_not_moved():
    saturdays = weeks("2031-03-08")
    ranges = pd.Index([f"{day:%Y-%m-%d} to {day + 6 * DAY:%Y-%m-%d}" for day in saturdays])
    for index in ranges, saturdays.to_period("W-FRI"):
        assert {data.start for data in by_every_way(index)} == {"2031-03-08"}
    assert {data.start for data in by_every_way(saturdays, "inizio_settimana")} == {"2031-03-08"}


def test_saturdays_end_the_weeks_of_totals_line_lists_and_restated_counts():
    saturdays = weeks("2031-03-08")
    assert gw.GenerationTotals(pd.Series(COUNTS, saturdays)).source.labels[0] == "2031-03-02"
    assert read({"onset": saturdays.repeat(COUNTS)}).start == "2031-03-02"
    rows = [(day, later + 4 * DAY, 50) for day in saturdays for later in saturdays if later >= day]
    restated = pd.DataFrame(rows, columns=["date", "as_of", "value"])
    assert read(restated, reported="as_of").start == "2031-03-02"
    assert read(restated, reported="as_of", start="2031-03-15").start == "2031-03-09"
