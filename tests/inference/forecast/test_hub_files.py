"""A hub's file is one that the US hubs take, or it is refused."""

import csv
import shlex

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from released import KINDS, stored

import gwbayes as gw
from gwbayes.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::gwbayes.ReliabilityWarning")
FEW = {"paths": 400, "random_seed": 1}
SATURDAY = "2020-03-28"  # The data end on the Sunday before.
SHORT = "--draws 20 --tune 20 --chains 1 --seed 1 --quiet"


def run(line):
    return CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def fit():
    return stored("reported_days")


@pytest.fixture(scope="module")
def weekly(fit):
    return gw.forecast(fit, weeks=5, hold=True, **FEW)


@pytest.mark.parametrize("day", range(22, 28))
def test_a_reference_date_within_a_week_is_refused_with_the_saturday_that_ends_it(weekly, day):
    with pytest.raises(gw.InputError, match=f"whole number of weeks.*such as {SATURDAY}"):
        gw.to_hubverse(weekly, f"2020-03-{day}", "06", "x")


@pytest.mark.parametrize(
    ("reference", "horizons", "weeks"),
    [(SATURDAY, range(4), [1, 2, 3, 4]), (SATURDAY, 2, [3]), ("2020-04-04", [3, -1], [1, 5])],
)
def test_the_chosen_horizons_are_those_weeks_of_the_forecast(weekly, reference, horizons, weeks):
    table = gw.to_hubverse(weekly, reference, "06", "x", horizons=horizons)
    assert table["horizon"].unique().tolist() == np.sort(np.ravel(horizons)).tolist()
    assert ((table["target_end_date"] - table["reference_date"]).dt.days == 7 * table["horizon"]).all()
    np.testing.assert_array_equal(table["value"], weekly["cases"].sel(week=weeks).values.ravel())


@pytest.mark.parametrize(
    ("horizons", "message"),
    [
        ([0, 5], "0 to 4, and not 5.*more weeks"),
        (-1, "not -1.*leave"),
        ([], "whole"),
        ("0,1", "whole"),
        (0.5, "whole"),
    ],
)
def test_horizons_that_were_not_forecast_are_refused(weekly, horizons, message):
    with pytest.raises(gw.InputError, match=message):
        gw.to_hubverse(weekly, SATURDAY, "06", "x", horizons=horizons)


@pytest.mark.parametrize("weeks", [1, 5, [4], [5, 2], slice(2, 3)])
def test_selected_weeks_give_their_rows_of_the_whole_file(weekly, weeks):
    whole = gw.to_hubverse(weekly, SATURDAY, "06", "x")
    selected = weekly.sel(week=weeks)
    expected = whole[whole["target_end_date"].isin(np.atleast_1d(selected["week_end"]))]
    pd.testing.assert_frame_equal(
        gw.to_hubverse(selected, SATURDAY, "06", "x"), expected.reset_index(drop=True)
    )


def test_one_selected_day_has_its_horizon_and_the_present_has_none(fit):
    daily = gw.forecast(fit, days=3, trajectories=100, **FEW)
    assert gw.to_hubverse(daily.sel(day=2), "2020-03-22", "06", "x")["horizon"].tolist() == [2] * 23
    with pytest.raises(gw.InputError, match="no day to come"):
        gw.to_hubverse(daily.sel(day=0), "2020-03-22", "06", "x")


def test_a_selected_quantile_is_refused(weekly):
    with pytest.raises(gw.InputError, match="23 quantiles"):
        gw.to_hubverse(weekly.sel(quantile=0.5), SATURDAY, "06", "x")


@pytest.mark.parametrize(
    ("options", "lacking"),
    [
        ({"weeks": 1, "paths": 99}, "paths"),
        ({"weeks": 1, "quantiles": 0.5, "trajectories": 99}, "trajectories"),
    ],
)
def test_too_few_futures_for_the_outer_quantiles_are_refused(fit, options, lacking):
    with pytest.raises(gw.InputError, match=f"too few {lacking}"):
        gw.to_hubverse(gw.forecast(fit, **FEW | options), SATURDAY, "06", "x")


def test_weeks_that_split_the_reported_ones_are_refused():
    mondays_to_sundays = gw.Incidence([12, 30, 55, 61, 40], [0.3, 0.5, 0.2], period=7, start="2020-03-02")
    fit = gw.fit(mondays_to_sundays, draws=20, tune=20, chains=1, random_seed=1, progressbar=False)
    split = gw.forecast(fit, weeks=2, **FEW)
    for forecast in split, split.sel(week=2):
        with pytest.raises(gw.InputError, match=r"ends on Sunday 2020-04-05.*split"):
            gw.to_hubverse(forecast, "2020-04-11", "06", "x")
    whole = gw.forecast(fit, weeks=2, week_end="sunday", **FEW)
    assert gw.to_hubverse(whole, "2020-04-12", "06", "x")["horizon"].unique().tolist() == [0, 1]


@pytest.mark.parametrize("location", [6, np.int64(6), "6"])
def test_a_code_that_has_lost_its_zero_is_refused(weekly, location):
    with pytest.raises(gw.InputError, match="Give the text '06'"):
        gw.to_hubverse(weekly, SATURDAY, location, "x")


def test_a_conditional_forecast_is_warned_of(weekly):
    with pytest.warns(gw.ReliabilityWarning, match="conditional on closed = 1"):
        gw.to_hubverse(weekly.assign_attrs(given="closed = 1"), SATURDAY, "06", "x")


@pytest.fixture
def two_states():
    counts = KINDS["reported_days"][0].counts.astype(int)
    days = pd.DataFrame({"date": pd.date_range("2020-03-02", periods=21), "cases": counts})
    return pd.concat([days.assign(location=code) for code in ("06", "36")])


@pytest.mark.parametrize("way", ["frame", "categories", "csv", "gzip", "excel", "wide"])
def test_a_code_keeps_its_zero_from_every_way_in(two_states, way):
    source = {"frame": two_states, "categories": two_states.astype({"location": "category"})}.get(way)
    if way in ("csv", "gzip"):
        source = "cases.csv" if way == "csv" else "cases.csv.gz"
        two_states.to_csv(source, index=False)
    elif way == "excel":
        source = "cases.xlsx"
        two_states.to_excel(source, index=False)
    elif way == "wide":
        source = "wide.csv"
        two_states.pivot(index="location", columns="date", values="cases").to_csv(source)
    assert list(gw.read_groups(source, "location", generation_interval=[0.5, 0.5])) == ["06", "36"]


def test_the_command_line_writes_the_chosen_horizons_and_fits_no_series_that_misses_them(
    two_states, tmp_path
):
    stale = two_states[two_states["location"] == "36"].head(14).assign(location="48")
    pd.concat([two_states, stale]).to_csv("cases.csv", index=False)
    result = run(
        f"fit cases.csv --by location --generation-interval 2,1 {SHORT} --weeks 3 --hubverse hub.csv "
        f"--reference-date {SATURDAY} --target x --horizons 1..2"
    )
    assert result.exit_code == 2
    assert "Error (48): The forecast runs from 2020-03-15" in result.stdout
    assert {
        (row["location"], row["horizon"], row["target_end_date"]) for row in rows_of(tmp_path / "hub.csv")
    } == {(code, *target) for code in ("06", "36") for target in (("1", "2020-04-04"), ("2", "2020-04-11"))}


@pytest.mark.parametrize("header", ["week_end", "date"])
def test_one_command_gives_flusight_a_file_whose_horizon_0_is_a_forecast(shared_data, tmp_path, header):
    held = pd.read_csv(shared_data / "us_hubs/flu_2024-25/weekly_as_of.csv.gz", dtype=str)
    held = held[(held["reference_date"] == "2024-12-21") & (held["location"] == "06")].tail(20)
    held.drop(columns="reference_date").rename(columns={"week_end": header}).to_csv("flu.csv", index=False)
    result = run(
        "fit flu.csv --by location --generation-interval 3.2,1.6 --draws 100 --chains 1 --seed 1 --quiet --weeks 4 "
        "--hubverse hub.csv --reference-date 2024-12-21 --target 'wk inc flu hosp' --horizons 0,1,2,3"
    )
    assert result.exit_code in (0, 3), result.output
    hub = pd.read_csv(tmp_path / "hub.csv", dtype={"location": str})
    assert hub.groupby(["location", "horizon", "target_end_date"]).size().to_dict() == {
        ("06", horizon, end): 23
        for horizon, end in enumerate(["2024-12-21", "2024-12-28", "2025-01-04", "2025-01-11"])
    }
    first = hub[hub["horizon"] == 0].set_index("output_type_id")["value"]
    last_count = float(held["value"].iloc[-1])
    assert held["week_end"].iloc[-1] == "2024-12-14"
    assert first[0.5] > 1.15 * last_count  # Admissions were rising by half each week.
    assert first[0.95] - first[0.05] > 0.2 * last_count
