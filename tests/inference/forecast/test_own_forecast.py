"""A forecast is the posterior predictive of the model that was fitted, and all that is said of it agrees."""

import re

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from released import stored
from scipy import stats

import gwbayes as gw
from gwbayes.cli import main
from gwbayes.inference.posterior import Posterior
from sbc import ByDay, Surveillance, calibration_ranks, uniformity_p_value

pytestmark = pytest.mark.filterwarnings("ignore::gwbayes.ReliabilityWarning")

V, NB = gw.varying, gw.priors.NegativeBinomial()
INTERVAL = gw.GenerationInterval(mean=4.7, sd=2.9)
SHORT = [0.3, 0.5, 0.2]
BRIEF = {"draws": 500, "chains": 2, "random_seed": 1, "progressbar": False}
WAVE = np.random.default_rng(0).poisson(300 * np.exp(np.sin(np.arange(28) / 9))).tolist()
# The largest gap between two distribution functions that chance gives once in 1,000, with 400 effective draws of each.
MOST_GAP = 1.95 * np.sqrt(2 / 400)


def steady(m, days, first):
    """Poisson counts that grow steadily, for four more weeks than are fitted."""
    rate = INTERVAL.growth_rate(np.array([m]))[0]
    return np.random.default_rng(days).poisson(first * np.exp(rate * np.arange(days + 28)))


def weeks_of(forecast):
    return forecast["trajectories"].values[:, 1:].reshape(-1, 4, 7).sum(axis=2)


def gap(one, other):
    return stats.ks_2samp(np.ravel(one), np.ravel(other)).statistic


@pytest.fixture(scope="module")
def growing():
    return gw.fit(gw.Incidence(steady(2.5, 28, 5)[:28], INTERVAL, start="2021-03-01"), **BRIEF)


@pytest.fixture(scope="module")
def turning():
    return gw.fit(gw.Incidence(WAVE, SHORT, start="2021-03-01"), **BRIEF)


@pytest.mark.parametrize(
    "varying",
    [V.Waves(), V.Walk(), V.Steps([14]), V.Regression("x") + V.Waves()],
    ids=repr,
)
def test_days_that_were_not_counted_have_the_posterior_of_days_to_come(varying):
    x = pd.DataFrame({"x": np.arange(38) // 11 % 2}, pd.date_range("2021-03-01", periods=38))
    now, later = (
        gw.fit(gw.Incidence(counts, SHORT, start="2021-03-01", covariates=x), varying=varying, **BRIEF)
        for counts in (WAVE, WAVE + [None] * 10)
    )
    to_come = gw.forecast(now, days=10, trajectories=2000, paths=2000, random_seed=1)["trajectories"].values
    uncounted = gw.nowcast(later, 2000, random_seed=1)["trajectories"].values
    assert gap(to_come[:, 1], uncounted[:, -10]) < MOST_GAP
    assert gap(to_come[:, -1], uncounted[:, -1]) < MOST_GAP
    assert gap(to_come[:, 1:].sum(axis=1), uncounted[:, -10:].sum(axis=1)) < MOST_GAP


@pytest.mark.parametrize("varying", [V.Walk(), V.Steps([2]), V.Regression("x") + V.Walk()], ids=repr)
def test_generations_that_were_not_counted_have_the_posterior_of_those_to_come(varying):
    dates = pd.date_range("2021-03-01", periods=7, freq="5D")
    x = pd.DataFrame({"x": [0, 0, 1, 1, 0, 1, 1]}, dates)
    totals = pd.Series([40, 60, 80, 70, 50, None, None], dates)
    now, later = (
        gw.fit(gw.GenerationTotals(counts, covariates=x), NB, varying=varying, **BRIEF)
        for counts in (totals[:5], totals)
    )
    to_come = gw.forecast(now, 2, trajectories=2000, paths=2000, random_seed=1)["trajectories"].values
    assert gap(to_come[:, -1], later.posterior["true_cases"][..., -1]) < MOST_GAP


@pytest.mark.slow
def test_the_ranks_of_the_future_among_forecasts_of_waves_are_uniform():
    ranks = calibration_ranks(ByDay(NB, Surveillance(ahead=14), V.Waves()), 50, draws=20)
    assert {"total ahead", "wave_memory"} <= set(ranks)
    assert uniformity_p_value(ranks) > 0.001


@pytest.mark.parametrize(
    ("m", "days", "first"), [(0.7, 42, 5000), (1.15, 56, 50), (1.5, 42, 20), (2.5, 28, 5)]
)
def test_steady_growth_or_decline_goes_on(m, days, first):
    counts = steady(m, days, first)
    fit = gw.fit(gw.Incidence(counts[:days], INTERVAL), **BRIEF | {"draws": 250})
    weeks = weeks_of(gw.forecast(fit, days=28, trajectories=2000, paths=2000, random_seed=1))
    lower, median, upper = np.quantile(weeks, [0.05, 0.5, 0.95], axis=0)
    truth = counts[days:].reshape(4, 7).sum(axis=1)
    assert median[0] == pytest.approx(truth[0], rel=0.15)
    assert ((lower < truth) & (truth < upper)).all()
    assert median[-1] == pytest.approx(truth[-1], rel=0.5)


def test_a_series_that_has_come_in_waves_is_forecast_to_turn():
    days = np.arange(200)
    counts = np.random.default_rng(0).poisson(500 * np.exp(1.5 * np.sin(2 * np.pi * days / 90)))
    fit = gw.fit(gw.Incidence(counts[:190], INTERVAL), **BRIEF | {"draws": 150, "chains": 1})
    median = gw.forecast(fit, days=42, paths=2000, random_seed=1)["cases"].sel(quantile=0.5).values
    assert fit.posterior["m"].median() > 1.2
    assert median[-1] < 0.5 * median.max()


@pytest.mark.parametrize("kind", ["reported_days", "regression_days"])
def test_a_stored_walk_goes_on_as_a_plain_walk(kind):
    fit = Posterior.of(stored(kind))
    draws = np.arange(len(fit.m)).repeat(200)
    *_, moved = fit.varying.onward(np.random.default_rng(0), fit.reference, fit.draws, draws, 100)
    assert stats.kstest(moved / fit.draws["walk_sd"][draws], stats.norm(0, 10).cdf).pvalue > 0.001


def test_a_held_m_gives_each_draws_own_growth(turning):
    held = gw.forecast(turning, days=28, hold=True, trajectories=1000, paths=1000, random_seed=1)
    free = gw.forecast(turning, days=28, trajectories=1000, paths=1000, random_seed=1)
    rates = gw.GenerationInterval(SHORT).growth_rate(turning.posterior["m"].values.ravel())
    errors = [np.diff(np.log1p(weeks_of(one)[:, :2]))[:, 0] / 7 - rates for one in (held, free)]
    assert abs(np.median(errors[0])) < 0.005
    assert errors[0].std() < 0.6 * errors[1].std()


def test_a_held_m_by_generation_has_the_mean_of_a_constant_one():
    fit = stored("walk_nb")
    expected = gw.forecast(fit, 3, hold=True, paths=100, random_seed=1)["expected"]
    assert expected.sel(generation=3, statistic="mean") == pytest.approx(6 * (fit.posterior["m"] ** 3).mean())


def test_hold_is_true_or_false(turning):
    with pytest.raises(gw.InputError, match="hold must be True or False"):
        gw.forecast(turning, days=3, hold="no")


def test_a_measure_that_leaves_m_above_one_does_not_end_the_epidemic(growing):
    result = gw.what_if(growing, {"masks": gw.measures.Reduce(0.3)}, paths=1000, random_seed=1)
    masks = result.sel(scenario="masks", quantile=0.05, statistic="median")
    assert masks["m"] == pytest.approx(1.75, rel=0.05)
    assert masks["cases"][-1] > 5 * masks["cases"][6]


def test_doing_nothing_is_the_forecast_with_the_same_hold(turning):
    for hold, options in (True, {}), (False, {"hold": False}):
        none = gw.what_if(turning, gw.measures.Reduce(0.3), 14, paths=4000, random_seed=1, **options)
        ahead = gw.forecast(turning, days=14, hold=hold, paths=4000, random_seed=2)
        np.testing.assert_allclose(none["total"].sel(scenario="none"), ahead["total"][-1], rtol=0.12)


def test_growth_is_stated_as_the_change_in_a_day_and_m_as_the_reproduction_number(growing, tmp_path):
    summary = gw.summarize(growing)
    change = f"{np.expm1(summary.daily.growth_rate.median):+.0%} a day"
    gw.report(growing, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert change in str(summary)
    assert change in page
    assert "m (reproduction number R" in str(summary)
    assert "reproduction number R" in page[: page.index('id="finding"')]


def test_growth_per_row_is_not_called_a_reproduction_number(wave_2_fit):
    assert "m (mean offspring)" in str(gw.summarize(wave_2_fit))


def test_a_change_that_is_due_stands_in_the_summary_the_page_and_the_measures(tmp_path):
    dates = pd.date_range("2021-03-01", periods=70)
    school = pd.DataFrame({"school": [1] * 21 + [0] * 21 + [1] * 28}, dates)
    cases = [300.0] * 3
    for m in np.where(school["school"][3:42], 1.25, 0.8):
        cases.append(m * np.dot(SHORT, cases[:-4:-1]))
    data = gw.Incidence(pd.Series(np.round(cases), dates[:42]), SHORT, covariates=school)
    fit = gw.fit(data, varying=V.Regression("school"), random_seed=1, progressbar=False)
    summary, change = gw.summarize(fit), "school goes from 0 to 1 on 2021-04-12"
    gw.report(fit, tmp_path / "page.html")
    first_screen = (tmp_path / "page.html").read_text(encoding="utf-8").split('id="finding"')[0]
    assert summary.change_ahead.m.median == pytest.approx(1.25, abs=0.05)
    assert change in str(summary)
    assert change in first_screen
    assert "very likely falling, but a change that is due will probably bring growth" in first_screen
    assert "nothing changes" not in first_screen
    measures = gw.what_if(fit, gw.measures.Reduce(0.1), paths=200, random_seed=1)
    np.testing.assert_allclose(measures["m"].sel(statistic="median"), [1.25, 1.125], atol=0.05)


def test_the_report_holds_the_weeks_and_the_measures_that_the_command_asked_for(turning, tmp_path):
    gw.save(turning, tmp_path / "fit.nc")
    words = [
        "show",
        tmp_path / "fit.nc",
        "--weeks",
        "4",
        "--reduce",
        "0.3",
        "--report",
        tmp_path / "page.html",
    ]
    printed = CliRunner().invoke(main, list(map(str, words))).output
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    cells = [" ".join(re.findall("<td>(.*?)</td>", row)) for row in page.splitlines()]
    for start in "2021-04-24", "reduce 0.3":
        row = next(row for row in cells if row.startswith(start))
        assert row in " ".join(printed.split())
    assert "up to 24 April 2021" in page


def test_a_report_refuses_a_result_of_another_question(turning, tmp_path):
    with pytest.raises(gw.InputError, match=r"what_if must be the result of gw\.what_if"):
        gw.report(turning, tmp_path / "page.html", what_if=gw.forecast(turning, days=2, paths=10))


ONE_BATCH = [0] * 30 + [47_750] + [0] * 5
STOPPED = [5000, 0, 0, 0, 0, 0, 0] * 4 + [0] * 40


@pytest.mark.parametrize(
    ("counts", "cause"),
    [
        (ONE_BATCH, "47,750 cases in 1 report"),
        ([0] * 57 + [5000, 5100, 4900], "15,000 cases in 3 reports"),
        (STOPPED, "no usable report for 46 days"),
    ],
)
def test_reports_that_are_too_few_or_too_old_are_refused_with_the_cause(counts, cause):
    with pytest.raises(gw.InputError, match=cause):
        gw.fit(gw.Incidence(counts, INTERVAL))


def test_a_lone_case_claims_no_growth_and_no_epidemic():
    fit = gw.fit(gw.Incidence([0] * 50 + [4] + [0] * 9, INTERVAL), **BRIEF | {"draws": 250})
    assert (fit.posterior["m"] > 1).mean() < 0.8
    assert gw.forecast(fit, days=28, paths=2000, random_seed=1)["total"].sel(day=28, quantile=0.95) < 200


def test_a_series_that_is_refused_does_not_stop_the_others_of_a_hubs_file_or_a_report(tmp_path):
    dates = pd.date_range(end="2021-03-28", periods=36)
    series = {"GR": ONE_BATCH, "IT": [*WAVE[:8], *WAVE]}
    rows = [pd.DataFrame({"date": dates, "place": name, "cases": x}) for name, x in series.items()]
    pd.concat(rows).to_csv(tmp_path / "cases.csv", index=False)
    words = (
        f"fit {tmp_path}/cases.csv --by place --generation-interval 4.7,2.9 --draws 50 --chains 1 --seed 1 --weeks 2 "
        f"--hubverse {tmp_path}/hub.csv --reference-date 2021-04-03 --target cases --report {tmp_path}/page.html"
    )
    assert "too few reports" in CliRunner().invoke(main, words.split()).output
    assert set(pd.read_csv(tmp_path / "hub.csv")["location"]) == {"IT"}
    assert "<td>2021-04-10</td>" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_waves_are_refused_for_generations():
    with pytest.raises(gw.InputError, match=r"Use gw\.varying\.Walk"):
        gw.fit([2, 3, 5, 4], NB, varying=V.Waves())


def test_reports_leave_the_dispersion_to_its_prior(turning):
    assert (
        stats.kstest(turning.posterior["reference::rate_cv"].values.ravel(), stats.expon(scale=2).cdf).pvalue
        > 0.001
    )
