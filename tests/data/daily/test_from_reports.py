import io
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import gwbayes as gw
from gwbayes.data.mixed import data_from_dict

INTERVAL, MONDAY, DAY = gw.GenerationInterval(mean=4, sd=2), pd.Timestamp("2021-03-01"), pd.Timedelta(days=1)


def line_list(days=70, cases=40, mean=lambda day: 3.0, closed=(), seed=0):
    """Growing cases with Poisson delays. A report that falls on a `closed` weekday waits for the next open one."""
    rng = np.random.default_rng(seed)
    onset = np.repeat(np.arange(days), rng.poisson(cases * np.exp(0.02 * np.arange(days))))
    report = onset + rng.poisson(mean(onset), len(onset))
    for _ in closed:
        report += np.isin(report % 7, closed)
    return pd.DataFrame({"onset": MONDAY + onset * DAY, "report_date": MONDAY + report * DAY})


CASES, AS_OF = line_list(), "2021-04-25"
TABLE = CASES.value_counts().sort_index().reset_index()


def known(cases=CASES, as_of=AS_OF, **options):
    counts = cases.get("count")
    return gw.Incidence.from_reports(cases["onset"], cases["report_date"], INTERVAL, counts, as_of, **options)


@cache
def usual():
    return known()


def read(table, **options):
    text = io.StringIO(table.to_csv(index=False))
    return gw.read(text, **{"generation_interval": INTERVAL, "as_of": AS_OF} | options)


def restated(every_day):
    so_far = TABLE.pivot(index="onset", columns="report_date", values="count").sort_index(axis=1)
    whole = so_far.fillna(0).cumsum(axis=1)
    return (
        whole.where(whole > 0 if every_day else so_far.notna())
        .stack()
        .dropna()
        .astype(int)
        .reset_index(name="count")
    )


def test_the_counts_are_those_reported_by_then_and_the_shares_those_of_the_delay():
    data, seen = usual(), CASES[CASES["report_date"] <= AS_OF]
    np.testing.assert_array_equal(data.counts, np.bincount((seen["onset"] - MONDAY) // DAY, minlength=56))
    np.testing.assert_allclose(data.completeness.shares[::-1][:9], stats.poisson(3).cdf(range(9)), atol=0.04)
    assert data_from_dict(data.to_dict()) == data
    assert data.cautions == ()


@pytest.mark.parametrize(("as_of", "closed_days"), [("2021-04-23", 0), ("2021-04-25", 2)])
def test_a_weekend_without_reports_is_learned(as_of, closed_days):
    shares = known(line_list(cases=200, closed=(5, 6)), as_of).completeness.shares[::-1][:8]
    np.testing.assert_allclose(shares, stats.poisson(3).cdf(np.arange(8) - closed_days), atol=0.04)


def test_a_delay_that_drifts_is_followed():
    shares = known(line_list(cases=200, mean=lambda day: np.interp(day, [0, 45], [6, 2]))).completeness.shares
    present, average = (stats.poisson(mean).cdf(range(4)) for mean in (2, 3.5))
    assert (np.abs(shares[::-1][:4] - present) < np.abs(average - present) / 2.5).all()


@settings(max_examples=5)
@given(st.integers(25, 65), st.integers(0, 2**32 - 1))
def test_nothing_reported_later_reaches_the_data(day, seed):
    as_of, rng = MONDAY + day * DAY, np.random.default_rng(seed)
    sooner, later = (TABLE[(TABLE["report_date"] <= as_of) == side] for side in (True, False))
    moved = later.assign(
        onset=later["onset"] - rng.integers(-20, 400, len(later)) * DAY,
        count=rng.integers(-9, 999, len(later)),
    )
    changed = pd.concat([moved, sooner]).sample(frac=1, random_state=seed)
    then = known(sooner, as_of)
    assert known(changed, as_of).to_dict() == then.to_dict()
    assert read(changed, as_of=as_of) == then


@pytest.mark.parametrize(
    "table", [CASES, TABLE, restated(True), restated(False)], ids=["cases", "added", "snapshots", "changes"]
)
def test_every_shape_of_the_same_reports_gives_the_same_data(table):
    assert known(table) == read(table) == read(table, date="onset", reported="report_date") == usual()


def test_dates_may_be_text_or_numbered_days():
    numbered = known((CASES - MONDAY) // DAY, 55)
    assert known(CASES.astype(str)) == known(CASES.map(lambda x: x.date())) == usual()
    assert numbered.arguments() == usual().arguments() | {"start": None}


def test_counts_that_are_revised_downward_are_expected_to_fall():
    days = np.repeat(np.arange(40), 3)
    data = gw.Incidence.from_reports(
        days, days + np.tile([0, 1, 2], 40), INTERVAL, [80, 40, -20] * 40, as_of=39
    )
    assert data.counts[-3:].tolist() == [100, 120, 80]
    np.testing.assert_allclose(data.completeness.shares[-3:], [1, 1.2, 0.8], atol=0.01)


@pytest.mark.parametrize("ending", [False, True])
def test_dates_on_one_weekday_are_weeks(ending):
    weeks = line_list(days=200, cases=9, mean=lambda day: 9.0).apply(
        lambda x: x + (6 * ending - x.dt.day_of_week) * DAY
    )
    data = read(weeks, as_of="2021-08-29", week_ending=ending)
    assert (data.period, data.start, len(data.counts)) == (7, "2021-03-01", 26)
    true = [stats.poisson(9).cdf(7 * age + np.arange(7)).mean() for age in (2, 1, 0)]
    np.testing.assert_allclose(data.completeness.shares[-3:], true, atol=0.05)


def test_days_before_the_start_teach_the_delay_and_are_not_fitted():
    late = known(start="2021-04-05")
    assert late.days == 21
    np.testing.assert_array_equal(late.completeness.shares, usual().completeness.shares[-21:])


def test_reports_after_the_longest_delay_are_left_out_and_named():
    data, delays = known(longest=4), (CASES["report_date"] - CASES["onset"]) // DAY
    assert data.parents == ((delays <= 4) & (CASES["report_date"] <= AS_OF)).sum()
    assert data.completeness.filling.sum() == 4
    assert any("reported after 4 days" in note for note in data.source.notes)


def test_the_description_counts_only_the_days_that_are_visibly_filling():
    filling = (stats.poisson(3).sf(range(28)) > 0.005).sum()
    assert f"({filling} still filling)" in usual().describe()


def test_a_report_before_its_case_is_named_and_can_be_skipped():
    faulty = CASES.copy()
    faulty.loc[[3, 70], "report_date"] = MONDAY - DAY
    with pytest.raises(gw.InputError, match=r"rows 3 and 70.*early_reports='skip'"):
        known(faulty)
    assert (
        known(faulty, early_reports="skip")
        == read(faulty, early_reports="skip")
        == known(CASES.drop([3, 70]))
    )


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: known(as_of="2021-02-01"), "before the first report, of 2021-03-01"),
        (lambda: known(as_of="2021-03-05"), "too little history"),
        (lambda: known(CASES.assign(report_date=pd.Timestamp(AS_OF)).head(600)), "too little history"),
        (
            lambda: known(reporting_changed="2021-04-26"),
            "reporting_changed.*2021-04-26, which is outside the data",
        ),
        (
            lambda: read(TABLE, holidays="2021-04-02,2020-12-25"),
            "holidays.*2020-12-25, which is outside the data",
        ),
        (lambda: known(holidays=["Easter"]), "holidays"),
        (lambda: read(TABLE[["onset", "count"]], as_of=None, holidays="2021-04-02"), "holidays"),
        (lambda: known(CASES.assign(onset=pd.NaT)), "No case has both dates"),
        (lambda: known(CASES.astype(str).replace({"onset": {"2021-03-09": "soon"}})), "not a date"),
        (lambda: known(start="2021-06-01"), "Start earlier"),
        (lambda: known(as_of="soon"), "as_of"),
        (lambda: gw.Incidence.from_reports(CASES["report_date"], CASES["onset"], INTERVAL), "swap them"),
        (lambda: gw.Incidence.from_reports([1, 2], [3], INTERVAL), "2 in dates, 1 in reported"),
        (lambda: known(CASES.mask(pd.Series(CASES.index == 5), axis=0)), "Row 5.*undated='skip'"),
        (lambda: read(TABLE[["onset", "count"]]), "needs two dates"),
        (lambda: read(TABLE, generation_interval=None), "generation_interval"),
        (lambda: read(TABLE, exact=True), "exact"),
        (lambda: read(TABLE, as_of=None), "date='onset', reported='report_date'"),
        (lambda: read(TABLE, as_of=None, date="onset"), "date='onset', reported='report_date'"),
        (lambda: known(delay=gw.Delay(mean=90, sd=5)), "too few for a delay"),
    ],
)
def test_bad_reports_are_refused(call, words):
    with pytest.raises(gw.InputError, match=words):
        call()


def test_a_total_among_its_parts_is_not_added_to_them():
    table = pd.concat(
        [
            TABLE.assign(age=age, count=TABLE["count"] * n)
            for age, n in [("00+", 3), *zip("abc", [1] * 3, strict=True)]
        ]
    )
    with pytest.raises(gw.InputError, match=r"where='age=00\+'"):
        read(table)
    assert read(table, where="age=a") == usual()


def test_a_file_whose_cases_stop_before_its_reports_do_gets_a_caution():
    assert "end='2021-05-09'" in known(as_of=None).cautions[0]
    assert read(CASES, as_of=None, reported="report_date", end="2021-05-09").cautions == ()


@pytest.mark.parametrize("date", ["onset", "report_date"])
@pytest.mark.parametrize("how", [{"generation_interval": INTERVAL}, {"generation_time": 7}])
def test_a_file_with_both_dates_that_is_read_by_one_gets_a_caution(date, how):
    assert "date='onset', reported='report_date'" in gw.read(CASES, date=date, **how).cautions[0]
    assert gw.read(CASES.rename(columns={"report_date": "discharged"}), date="onset", **how).cautions == ()
