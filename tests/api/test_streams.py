"""Fits of cases with deaths beside them, on an epidemic whose truth is known."""

import shlex
import warnings

import arviz as az
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import gwbayes as gw
from gwbayes.cli import main

pytestmark = pytest.mark.slow  # The engine compiles anew for streams.

INTERVAL = gw.GenerationInterval(mean=4, sd=2)
TO_TEST = gw.Delay(mean=4, sd=2)
TO_DEATH = gw.Delay(mean=12, sd=4)
RATE = 0.02
FATAL = 0.1
DAYS = 68
DATES = pd.date_range("2020-03-02", periods=DAYS + 14)  # The data end on a Friday.
TRUE_M = 1 / (INTERVAL.probabilities @ np.exp(-RATE * INTERVAL.lags))


def means(delay, share):
    """Under steady growth, a delay only scales the curve."""
    return (
        400
        * share
        * np.exp(RATE * np.arange(len(DATES)))
        * (delay.probabilities @ np.exp(-RATE * delay.lags))
    )


def table(testing=1.0):
    """The cases begin two weeks after the deaths, and from day 40 on `testing` times as many are found."""
    rng = np.random.default_rng(1)
    found = np.where(np.arange(len(DATES)) < 40, 1, testing)
    expected = {"cases": means(TO_TEST, found), "deaths": means(TO_DEATH, FATAL)}
    counts = {name: rng.poisson(mean * rng.gamma(200, 1 / 200, len(mean))) for name, mean in expected.items()}
    frame = pd.DataFrame(counts, DATES, dtype=float).iloc[:DAYS].rename_axis("date")
    frame.iloc[:14, 0] = np.nan
    return frame


def fitted(cases, deaths, **others):
    streams = {"deaths": gw.Stream(deaths, TO_DEATH), **others}
    data = gw.Incidence(cases.dropna(), INTERVAL, delay=TO_TEST, streams=streams)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gw.ReliabilityWarning)
        return gw.fit(data, draws=200, chains=1, tune=130, random_seed=1, progressbar=False)


@pytest.fixture(scope="module")
def fit():
    return fitted(table()["cases"], table()["deaths"])


def kinds(summary):
    return {warning.kind for warning in summary.warnings}


def test_the_ratio_and_m_are_found_and_steady_streams_agree(fit):
    summary = gw.summarize(fit, 0.99)
    ratio = summary.streams["deaths"].ratio
    assert 0.7 * FATAL < ratio.lower < FATAL < ratio.upper < 1.4 * FATAL
    assert summary.m_t[7].lower < TRUE_M < summary.m_t[7].upper < 1.5  # The cases had not begun then.
    assert ratio.median == pytest.approx(float(fit.posterior["ratio_deaths"].median()), rel=0.01)
    assert "streams_disagree" not in kinds(summary)
    assert "ratio now" in str(summary)


def test_more_testing_is_named_and_not_taken_for_transmission():
    frame = table(testing=2.0)
    admitted = np.random.default_rng(2).poisson(means(TO_TEST, 0.3))[:DAYS]
    admissions = gw.Stream(admitted, TO_TEST, start=DATES[0])
    summary = gw.summarize(fitted(frame["cases"], frame["deaths"], admissions=admissions))
    of_deaths, of_admissions = (one for one in summary.warnings if one.kind == "streams_disagree")
    for warning in of_deaths, of_admissions:
        assert "fell" in warning
        assert "reporting of the first series" in warning
    assert summary.streams["deaths"].ratio.median == pytest.approx(FATAL / 2, rel=0.25)
    assert max(m.median for m in summary.m_t[25:45]) < 1.12 * TRUE_M


def test_a_forecast_is_of_the_stream_that_is_named(fit):
    for stream, truth in ("deaths", means(TO_DEATH, FATAL)), (None, means(TO_TEST, 1)):
        result = gw.forecast(fit, days=7, stream=stream, paths=2000, random_seed=1)
        assert result["total"].sel(day=7, quantile=0.5) == pytest.approx(
            truth[DAYS : DAYS + 7].sum(), rel=0.12
        )
        np.testing.assert_array_equal(result["observed"], table()[stream or "cases"])
        assert set(gw.to_frame(result).get("stream", [None])) == {stream}


def test_a_week_of_a_stream_that_ended_early_holds_its_unreported_days():
    fit = fitted(table()["cases"], table()["deaths"].iloc[:-4])
    result = gw.forecast(fit, weeks=2, stream="deaths", paths=2000, random_seed=1)
    truth = means(TO_DEATH, FATAL)[DAYS - 6 : DAYS + 8].reshape(2, 7).sum(axis=1)
    np.testing.assert_allclose(result["cases"].sel(quantile=0.5), truth, rtol=0.12)


def test_days_that_only_a_stream_reports_are_not_days_without_cases():
    falling = table().iloc[::-1].set_axis(DATES[:DAYS])  # The cases end two weeks before the deaths.
    daily = gw.summarize(fitted(falling["cases"], falling["deaths"])).daily
    assert daily.last_week_count is None
    assert daily.p_rising < 0.5


def test_a_measure_reaches_the_deaths_only_after_their_delay(fit):
    result = gw.what_if(fit, gw.measures.Reduce(1.0), 35, stream="deaths", paths=500, random_seed=1)
    without, under = result["cases"].sel(quantile=0.5).values
    assert under[2] > 0.95 * without[2]
    assert under[-1] < 0.02 * without[-1]


def test_an_unknown_stream_is_told_the_nearest_name(fit):
    with pytest.raises(gw.InputError, match="Did you mean 'deaths'"):
        gw.forecast(fit, days=7, stream="death")


def test_a_saved_fit_gives_the_same_forecast(fit, tmp_path):
    gw.save(fit, tmp_path / "fit.nc")
    before, after = (
        gw.forecast(one, days=3, stream="deaths", paths=100, random_seed=1)
        for one in (fit, gw.load(tmp_path / "fit.nc"))
    )
    assert before.equals(after)


def test_arviz_sees_every_report_of_both_series(fit):
    checked = gw.with_predictive(fit, random_seed=1)
    deaths = table()["deaths"].to_numpy()
    np.testing.assert_array_equal(checked.observed_data["reports_deaths"], deaths)
    assert checked.posterior_predictive["reports_deaths"].mean() == pytest.approx(deaths.mean(), rel=0.03)
    assert checked.prior["log_ratio_deaths"].std() == pytest.approx(4, rel=0.2)
    assert checked.prior_predictive["reports_deaths"].shape[-1] == DAYS
    assert fit.log_likelihood["children"].shape[-1] == 2 * DAYS - 14
    assert "ratio_deaths" in az.summary(fit, var_names=["ratio_deaths"]).index


def test_the_command_line_takes_a_stream_from_a_column_or_from_another_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table().to_csv("both.csv")
    table()[["cases"]].dropna().to_csv("cases.csv")
    table()[["deaths"]].to_csv("deaths.csv")
    common = "--generation-interval 4,2 --delay 4,2 --draws 30 --chains 1 --tune 30 --seed 1 --weeks 2 --stream deaths"
    lines = [
        f"fit both.csv --streams deaths=12,4 {common} --report report.html",
        f"fit cases.csv --with-stream 'deaths=deaths.csv --count deaths --delay 12,4' {common}",
    ]
    outputs = [CliRunner().invoke(main, shlex.split(line), catch_exceptions=False).output for line in lines]
    by_column, by_file = (output.partition("forecast of deaths by week")[2] for output in outputs)
    assert by_column == by_file != ""
    assert "ratio now" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_week_in_which_a_stream_ends_is_not_shown_as_a_whole_one():
    weekly = table()["cases"][:"2020-05-02"].resample("W-SAT").sum(min_count=7)
    deaths = table()["deaths"][:"2020-05-04"]
    ahead = gw.forecast(fitted(weekly, deaths), weeks=1, stream="deaths", paths=100, random_seed=1)
    assert np.isnan(ahead["observed"][-1])
    assert ahead["observed"][-2] == deaths["2020-04-26":"2020-05-02"].sum()
