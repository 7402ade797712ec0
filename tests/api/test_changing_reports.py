"""Fits of reports whose delay changes or whose dates are missing, from the file to the page."""

import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from released import stored

import gwbayes as gw
from gwbayes.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::gwbayes.ReliabilityWarning")

INTERVAL = gw.GenerationInterval(mean=4, sd=2)
GROWTH = -0.026
TRUE_M = 1 / (INTERVAL.probabilities @ np.exp(-GROWTH * INTERVAL.lags))
CASES = np.round(300 * np.exp(GROWTH * np.arange(42))).astype(int)
AS_OF = "2021-04-11"


def fitted(data, **options):
    return gw.fit(data, draws=200, tune=130, chains=1, random_seed=1, progressbar=False, **options)


@pytest.fixture(scope="module")
def table():
    """A line list. From 2021-04-05 on the mean delay is 3 days and not 6, and every other case has no onset."""
    onset = np.repeat(np.arange(len(CASES)), CASES)
    is_recent = onset >= len(CASES) - 7
    reported = onset + np.random.default_rng(0).poisson(np.where(is_recent, 3, 6))
    days = pd.DataFrame({"onset": onset, "report_date": reported})
    dates = days.apply(lambda column: pd.to_datetime(column, unit="D", origin="2021-03-01"))
    return dates.assign(onset=dates["onset"].mask(is_recent & (dates.index % 2 == 0)))


@pytest.fixture(scope="module")
def data(table):
    return gw.Incidence.from_reports(table["onset"], table["report_date"], INTERVAL, as_of=AS_OF)


@pytest.fixture(scope="module")
def fit(data):
    return fitted(data)


def test_faster_reports_and_missing_onsets_are_not_taken_for_a_change_of_m(fit, table):
    summary = gw.summarize(fit)
    week = summary.daily.last_week
    assert summary.m.lower < TRUE_M < summary.m.upper < 1.1
    assert week.lower < CASES[-7:].sum() < week.upper < 1.3 * CASES[-7:].sum()
    undated = (table["onset"].isna() & (table["report_date"] <= AS_OF)).sum()
    assert f"{undated} cases with only a date of report" in str(summary)
    assert "Reporting has sped up around 2021-04-05" in str(summary)


def test_a_saved_fit_keeps_its_delay_over_time_and_the_plot_shows_it(fit, tmp_path):
    gw.save(fit, tmp_path / "fit.nc")
    now = gw.nowcast(gw.load(tmp_path / "fit.nc"), random_seed=1)
    assert now.equals(gw.nowcast(fit, random_seed=1))
    _, below = gw.plots.nowcast(now).figure.axes
    np.testing.assert_allclose(below.lines[0].get_ydata()[[0, -1]], [6, 3], atol=0.6)


def test_a_nowcast_of_the_release_has_no_delay_to_plot(ax):
    now = gw.nowcast(stored("learned_completeness"), random_seed=1)
    assert len(gw.plots.nowcast(now).figure.axes) == 1
    with pytest.raises(gw.InputError, match="from_reports"):
        gw.plots.reporting_delay(now, ax)


def test_the_change_of_one_group_is_noted_under_its_name(data):
    groups = {"north": data, "south": gw.Incidence(CASES, INTERVAL, start="2021-03-01")}
    notes = gw.summarize(fitted(groups, varying=gw.varying.Groups())).notes
    changes = [note for note in notes if note.kind == "reporting_changed"]
    assert [note.split(":")[0] for note in changes] == ["Reporting of north has sped up around 2021-04-05"]


def test_one_week_of_counts_gets_a_wide_answer():
    m = gw.summarize(fitted(gw.Incidence([40, 31, 62, 58, 95, 88, 140], "6.5,4"))).m
    assert 1.5 < m.median < 4
    assert m.upper > 1.5 * m.lower


@pytest.mark.slow
def test_the_command_takes_a_change_and_holidays_and_reports_them(table, tmp_path):
    table.to_csv(tmp_path / "cases.csv", index=False)
    page = tmp_path / "page.html"
    options = (
        f"--as-of {AS_OF} --generation-interval 4,2 --reporting-changed 2021-04-05 --holidays 2021-03-08,2021-03-17 "
        "--draws 50 --chains 2 --seed 1 --json"
    )
    result = CliRunner().invoke(
        main, ["fit", str(tmp_path / "cases.csv"), *options.split(), "--report", str(page)]
    )
    assert json.loads(result.stdout)["daily"]["reporting_change"]["around"] == "2021-04-05"
    text = page.read_text(encoding="utf-8")
    assert "Reporting has sped up" in text
    assert "How fast cases were reported" in text
