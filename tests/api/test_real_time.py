"""Fits of days that are late or incomplete, from the call to the page."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from released import fit_of

import gwbayes as gw
from gwbayes.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::gwbayes.ReliabilityWarning")

INTERVAL, CONSTANT = gw.GenerationInterval(mean=4, sd=2), gw.varying.Constant()
REPORTS = Path(__file__).parents[2] / "docs" / "examples" / "reports.csv"
GROWING = np.round(200 * np.exp(0.06 * np.arange(42)))
TRUE_M = 1 / (INTERVAL.probabilities @ np.exp(-0.06 * INTERVAL.lags))


def fitted(data, **options):
    return gw.fit(
        data, **{"draws": 200, "tune": 130, "chains": 2} | options, random_seed=1, progressbar=False
    )


@pytest.fixture(scope="module")
def late():
    shares = np.append(np.ones(37), [0.9, 0.7, 0.5, 0.3, 0.1])
    return fitted(
        gw.Incidence(
            np.round(GROWING[:-7] * shares[7:]), INTERVAL, completeness=shares[7:], start="2021-03-01"
        )
    )


def test_no_delay_and_a_completeness_of_1_give_the_same_draws():
    plain, spelled = (
        fitted(gw.Incidence(GROWING[:14], INTERVAL, **more), draws=10, tune=10).posterior
        for more in ({}, {"delay": gw.Delay([1]), "completeness": [1] * 14})
    )
    assert plain.equals(spelled)


def test_a_known_completeness_restores_m_the_counts_and_the_forecast(late):
    summary, now = gw.summarize(late), gw.nowcast(late, 300, random_seed=1)
    assert summary.m.median == pytest.approx(TRUE_M, abs=0.03)
    assert not any("latest reports" in warning for warning in summary.warnings)
    np.testing.assert_allclose(now["cases"].sel(quantile=0.5), GROWING[:-7], rtol=0.03)
    assert summary.daily.last_week.median == pytest.approx(GROWING[-14:-7].sum(), rel=0.02)
    complete = gw.summarize(fitted(gw.Incidence(GROWING[:-7], INTERVAL)))
    assert summary.daily.forecast[0].median == pytest.approx(complete.daily.forecast[0].median, rel=0.03)
    assert summary.daily.little_known_from == "2021-04-03"


def test_a_nowcast_is_dated_never_below_what_was_seen_and_sure_of_complete_days(late):
    now = gw.nowcast(late, 300, random_seed=1)
    assert (now["cases"].dims, now["trajectories"].dims) == (("day", "quantile"), ("trajectory", "day"))
    assert (now.sizes["trajectory"], str(now["date"].sel(day=0).values)[:10]) == (300, "2021-04-04")
    assert (now["trajectories"] >= now["seen"]).all()
    assert (now["trajectories"].std("trajectory") > 0).values.tolist() == [False] * 30 + [True] * 5
    assert now.equals(gw.nowcast(late, 300, random_seed=1))


def test_a_nowcast_of_complete_counts_says_that_it_adds_nothing():
    with pytest.warns(gw.ReliabilityWarning, match="from_reports"):
        now = gw.nowcast(fit_of("reported_days"))
    assert (now["cases"] == now["seen"]).all()
    with pytest.raises(gw.InputError, match="true_cases"):
        gw.nowcast(fit_of("incomplete_totals"))


def test_too_large_a_nowcast_is_refused_before_any_draw(monkeypatch):
    fit = fitted(gw.Incidence([20] * 140, INTERVAL, completeness=[..., 0.5]), draws=5, tune=5, chains=1)
    monkeypatch.setattr("gwbayes.inference.questions.nowcast.eventual_counts", pytest.fail)
    with pytest.raises(
        gw.InputError, match=r"past the limit of 10,000,000 numbers\. Ask for 71,428 or fewer"
    ):
        gw.nowcast(fit, 100_000)
    with pytest.raises(gw.InputError, match=r"trajectories.*100,?000"):
        gw.nowcast(fit, 10**9)


@pytest.mark.slow
def test_nowcasts_of_simulated_reports_hold_the_truth_as_often_as_they_say():
    rng, ranks = np.random.default_rng(0), []
    for _ in range(12):
        days = np.repeat(np.arange(35), counts := rng.poisson(30 * rng.gamma(40, 1 / 40, 35)))
        data = gw.Incidence.from_reports(days, days + rng.geometric(0.3, len(days)) - 1, INTERVAL, as_of=34)
        drawn = gw.nowcast(fitted(data, draws=100, tune=60, chains=1), random_seed=1)["trajectories"].values[
            :, -4:
        ]
        ranks += list((drawn < counts[-4:]).mean(axis=0) + (drawn == counts[-4:]).mean(axis=0) / 2)
    assert np.mean(np.abs(np.array(ranks) - 0.5) < 0.45) > 0.78
    assert 0.3 < np.mean(np.abs(np.array(ranks) - 0.5) < 0.25) < 0.72


def test_with_a_delay_a_change_is_dated_by_infection_and_the_forecast_holds_the_cases_on_their_way():
    delay, infections = gw.Delay(mean=7, sd=2), list(3000 * np.exp(0.06 * np.arange(-40, 0)))
    for day in range(56):
        infections.append((TRUE_M if day < 25 else 0.7) * INTERVAL.pressure(np.array(infections), 1)[-1])
    counts = np.convolve(infections, delay.probabilities)[40:96].round()
    fit = fitted(gw.Incidence(counts[:42], INTERVAL, delay=delay), varying=gw.varying.Steps([25]))
    np.testing.assert_allclose(
        fit.posterior["m_t"].mean(["chain", "draw"])[[24, 25]], [TRUE_M, 0.7], atol=0.03
    )
    ahead = gw.forecast(fit, days=14, random_seed=1)["cases"].sel(quantile=0.5)[1:]
    np.testing.assert_allclose(ahead, counts[42:], rtol=0.06)
    assert "m is little known from day 35 on: most infections" in str(gw.summarize(fit))


def test_doubt_about_the_interval_reaches_m_and_that_growth_rate_which_it_implies():
    ranges = gw.GenerationInterval(mean=(3, 6), sd=2)
    known, unsure = (
        gw.summarize(fitted(gw.Incidence(GROWING, x), varying=CONSTANT)) for x in (INTERVAL, ranges)
    )
    ends = [
        1 / (x.probabilities @ np.exp(-0.06 * x.lags))
        for x in (gw.GenerationInterval(mean=mean, sd=2) for mean in (3, 6))
    ]
    np.testing.assert_allclose([unsure.m.lower, unsure.m.upper], ends, atol=0.05)
    assert unsure.m.sd > 4 * known.m.sd
    # The counts fix the growth rate, so each draw's m must go with its own interval.
    assert unsure.daily.growth_rate.sd < 2 * known.daily.growth_rate.sd
    assert unsure.daily.next_week.sd < 2 * known.daily.next_week.sd


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (gw.Incidence([5] * 14, INTERVAL, exact=True, delay=[0.5, 0.5]), "Leave exact out"),
        (gw.Incidence([5] * 14, INTERVAL, exact=True, completeness=[..., 0.5]), "Leave exact out"),
        (gw.Incidence([5] * 14, "3..5,2", exact=True), "need a known generation interval"),
        ({"a": gw.Incidence([5] * 14, "3..5,2"), "b": gw.Incidence([5] * 14, INTERVAL)}, "fit_many"),
    ],
)
def test_what_has_no_model_is_refused(data, words):
    with pytest.raises(gw.InputError, match=words):
        gw.fit(data)


def test_each_group_has_its_own_nowcast_however_long_its_delays_are():
    days = np.repeat(np.arange(30), 12)
    groups = {
        str(n): gw.Incidence.from_reports(days, days + np.arange(360) % n, INTERVAL, as_of=29) for n in (2, 6)
    }
    fit = fitted(groups, varying=gw.varying.Groups(), draws=100, chains=1)
    for name in groups:
        assert gw.nowcast(fit, group=name, random_seed=1)["cases"].sel(day=0, quantile=0.5) == pytest.approx(
            12, abs=2
        )


@pytest.mark.parametrize("kind", ["incomplete_totals", "delayed_days", "learned_completeness"])
def test_each_new_kind_has_its_report_and_its_predictive_groups(kind, tmp_path):
    gw.report(fit_of(kind), tmp_path / "page.html")
    assert "<th>Complete</th>" in (tmp_path / "page.html").read_text().replace(' scope="col"', "")
    assert set(gw.with_predictive(fit_of(kind), random_seed=1).prior) >= {"m", "dispersion"}


def test_what_was_seen_the_nowcast_and_the_forecast_share_one_axis(late, ax):
    lines = {line.get_label(): line for line in gw.plots.forecast(gw.forecast(late, random_seed=1), ax).lines}
    seen, now, ahead = (lines[name].get_xydata() for name in ("Seen so far", "Nowcast", "Forecast"))
    assert seen[-1, 0] == now[-1, 0] == ahead[0, 0]
    assert 5 * seen[-1, 1] < now[-1, 1] == ahead[0, 1]
    ax.clear()
    assert {"Seen so far", "Nowcast"} <= set(
        gw.plots.nowcast(gw.nowcast(late), ax).get_legend_handles_labels()[1]
    )


def test_the_warning_about_the_latest_reports_names_the_remedies():
    counts = np.append(GROWING[:25], GROWING[25:28] * [0.5, 0.2, 0.1]).round()
    warnings = " ".join(gw.summarize(fitted(gw.Incidence(counts, INTERVAL), draws=50, tune=30)).warnings)
    assert all(remedy in warnings for remedy in ("from_reports", "completeness=", "gw.nowcast"))


def test_one_command_takes_a_file_and_a_date_to_a_report(tmp_path):
    options = "--as-of 2021-04-11 --generation-interval 4..5.5,2.9 --delay 5,2 --draws 100 --chains 2 --seed 1 --json"
    result = CliRunner().invoke(
        main, ["fit", str(REPORTS), *options.split(), "--report", str(tmp_path / "page.html")]
    )
    assert json.loads(result.stdout)["daily"]["days"][-8] == "2021-04-11"
    assert "Reports are still coming in" in (tmp_path / "page.html").read_text()


def test_the_delay_command_prints_what_the_fit_command_takes():
    options = "--first onset --second report_date --count cases --as-of 2021-04-25 --seed 1 --json"
    found = json.loads(CliRunner().invoke(main, ["delay", str(REPORTS), *options.split()]).stdout)
    table = pd.read_csv(REPORTS)
    ours = gw.fit_delay(
        table["onset"], table["report_date"], as_of="2021-04-25", counts=table["cases"], random_seed=1
    )
    assert gw.Delay.of(found["option"]).mean == pytest.approx(ours.posterior["mean"].mean().item(), rel=0.02)
