import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gwbayes.data.calendar.weeks import ISO, MMWR, week_start


@pytest.mark.parametrize("header", ["date,cases\n", "Daily report\ndata,casi\n", ""])
@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%d 18:00:00", "%Y-%m-%dT18:00:00", "%d/%m/%Y 18:00:00", "%Y-%m-%d 18:00:00 CET"),
        *("%Y-%m-%d 18:00 cest", "%Y-%m-%d 18:00:00 Europe/Rome", "%Y-%m-%d 18:00:00 UTC+1", "%Y-%m-%d CET"),
        *("%Y-%m-%dT18:00:00+01:00[Europe/Rome]", "%Y%m%dT180005", "%Y%m%dT180005Z", "%Y%m%dT1800+0100"),
        *("%d.%m.%Y 18:00 Uhr", "%d/%m/%Y 18h00", "%d/%m/%Y 18.00.00", "%a %b %d 18:00:00 CET %Y"),
        *("%m/%d/%Y 6:00 PM EST", "%d de março de %Y", "%d maart %Y", "%Y-%m-%d 18:00:00 +0100 CET"),
    ],
)
def test_a_time_and_its_zone_are_dropped(parse, header, spelling):
    rows = [f"{datetime.date(2021, 3, day):{spelling}},{day - 11}" for day in (13, 14, 15)]
    data = parse(header + "\n".join(rows))
    assert (data.source.labels[0], data.totals.tolist()) == ("2021-03-13", [2, 3, 4])


@pytest.mark.parametrize("header", ["onset\n", ""])
def test_a_comma_before_milliseconds_divides_nothing(totals, header):
    assert totals(header + "2021-03-01 18:00:00,123\n2021-03-02 09:00:00,045\n2021-03-02 10:00:00,900") == [
        1,
        2,
    ]


@given(st.dates(datetime.date(1900, 1, 1), datetime.date(2099, 1, 1)))
def test_iso_weeks_are_those_of_the_standard_library(day):
    year, week, weekday = day.isocalendar()
    assert week_start(year, week, ISO) == day.toordinal() - weekday + 1


def test_mmwr_years_with_53_weeks_are_the_published_ones():
    assert [year for year in range(2000, 2026) if week_start(year, 53, MMWR)] == [
        2003,
        2008,
        2014,
        2020,
        2025,
    ]
    assert datetime.date.fromordinal(week_start(2015, 1, MMWR)) == datetime.date(2015, 1, 4)
