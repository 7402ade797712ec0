"""Fits of surveillance reports, in summaries, forecasts, plots, files, reports and the shell."""

import json
import shlex
import warnings

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib import dates
from matplotlib.figure import Figure

import gwbayes as gw
from gwbayes.cli import main
from gwbayes.inference.posterior import Posterior
from gwbayes.reporting.recipe import recipe

INTERVAL, RATE = gw.GenerationInterval(mean=4.7, sd=2.9), 0.05
WEEKDAYS = np.array([0.6, 1.1, 1.2, 1.2, 1.1, 1.0, 0.8])
MEANS = 500 * np.exp(RATE * np.arange(49)) * np.tile(WEEKDAYS, 7)
SERIES = pd.Series(np.random.default_rng(0).poisson(MEANS), pd.date_range("2021-03-01", periods=49))[:42]
TRUE_M = 1 / (INTERVAL.probabilities @ np.exp(-RATE * INTERVAL.lags))
LIKATI = gw.DatedCases(
    np.datetime64("2017-03-27") + np.array([0, 22, 28, 30, 34]),
    [-1, 0, 0, 1, 2],
    "15.3,9.3",
    end="2017-05-05",
)


def fitted(data, *prior, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gw.ReliabilityWarning)
        return gw.fit(data, *prior, **{"draws": 300, "random_seed": 1, "progressbar": False} | options)


def run(line):
    return CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)


@pytest.fixture(scope="module")
def fit():
    return fitted(gw.Incidence(SERIES, INTERVAL), draws=1000)


@pytest.fixture(scope="module")
def traced():
    return fitted(LIKATI, draws=1000)


def test_steady_growth_that_began_before_the_first_row_is_found_on_every_day(fit):
    summary = gw.summarize(fit)
    assert (summary.converged, summary.warnings, summary.prior, summary.varying) == (
        True,
        [],
        "NegativeBinomial()",
        "Waves()",
    )
    np.testing.assert_allclose([day.median for day in summary.m_t], np.full(42, TRUE_M), atol=0.05)
    assert summary.daily.doubling_time == pytest.approx(np.log(2) / RATE, rel=0.15)
    assert summary.daily.halving_time is None
    np.testing.assert_array_equal(fit.posterior["m"], fit.posterior["m_t"][..., -1])


def test_the_forecast_starts_on_the_last_day_and_keeps_the_weekly_rhythm(fit):
    future = gw.forecast(fit, 7, random_seed=1)
    assert future["cases"].dims == ("day", "quantile")
    assert future["date"][0] == SERIES.index[-1]
    assert (future["cases"].sel(day=0) == SERIES.iloc[-1]).all()
    np.testing.assert_allclose(future["cases"].sel(quantile=0.5)[1:], MEANS[42:], rtol=0.06)
    lower, upper = future["total"].sel(day=7, quantile=[0.05, 0.95])
    assert lower < MEANS[42:].sum() < upper
    with pytest.raises(gw.InputError, match="Leave present out"):
        gw.forecast(fit, 7, present=3)


def test_the_cases_of_a_closed_weekend_are_forecast_for_the_monday():
    data = gw.Incidence([3000, 1000, 1000, 1000, 1000, 0, 0] * 5, INTERVAL)
    median = gw.forecast(fitted(data), 7, random_seed=1)["cases"].sel(quantile=0.5)[1:]
    np.testing.assert_allclose(median, [3000, 1000, 1000, 1000, 1000, 0, 0], rtol=0.1)


def test_a_backlog_a_correction_and_weekly_totals_leave_the_answer_as_it_was():
    untidy = SERIES.astype(float)
    untidy.iloc[[10, 20, 30]] = -50, np.nan, 40_000
    for series, note in (untidy, "backlog"), (SERIES.resample("7D").sum(), "total of 7 days"):
        summary = gw.summarize(fitted(gw.Incidence(series, INTERVAL)))
        assert summary.m.median == pytest.approx(TRUE_M, abs=0.06)
        assert note in " ".join(summary.notes)


@pytest.mark.slow
def test_imports_are_not_taken_for_growth():
    data = gw.Incidence([1000] * 35, INTERVAL, imports=[400] * 35)
    assert gw.summarize(fitted(data)).m.median == pytest.approx(0.6, abs=0.05)


def test_reports_make_no_claim_about_superspreading(fit, tmp_path):
    summary = gw.summarize(fit)
    assert summary.answers.cases_behind is None
    assert "dispersion" not in summary.to_frame().index
    gw.report(fit, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    for text in str(summary), page:
        assert "80% of" not in text.split("</style>")[-1]
        assert "Reports lag infections" in text
        assert "doubling every 1" in text
        assert "2021-04-18" in text
    for question in gw.superspreading, gw.outbreak_over:
        with pytest.warns(gw.ReliabilityWarning, match="surveillance reports"):
            assert "caution" in question(fit).attrs


@pytest.mark.parametrize("name", ["fit", "traced"])
def test_a_saved_fit_gives_the_same_summary_and_its_recipe_the_same_data(name, request, tmp_path):
    fit = request.getfixturevalue(name)
    gw.save(fit, tmp_path / "fit.nc")
    assert gw.summarize(gw.load(tmp_path / "fit.nc")) == gw.summarize(fit)
    scope = {}
    exec(recipe(Posterior.of(fit)).rpartition("\n")[0], scope)
    assert scope["data"] == Posterior.of(fit).incidence


def test_the_plots_stand_on_the_dates(fit, traced):
    first = dates.date2num(SERIES.index[0])
    _, _, bottom = gw.plots.path(fit, Figure().subplots())
    counts, edges, _ = bottom.patches[0].get_data()
    assert (counts.tolist(), edges[0]) == (SERIES.tolist(), first)
    _, fan, weekdays, check = gw.plots.overview(fit, Figure().subplots(2, 2)).flat
    assert fan.lines[0].get_xdata()[0] == first + 41
    np.testing.assert_allclose(
        weekdays.lines[0].get_ydata(), WEEKDAYS / np.exp(np.log(WEEKDAYS).mean()), rtol=0.05
    )
    assert check.lines[0].get_ydata().tolist() == SERIES.tolist()
    over = gw.outbreak_over(traced)
    marker = gw.plots.outbreak_over(over, Figure().subplots()).lines[-1]
    assert marker.get_xdata()[0] == dates.date2num(np.datetime64(over.attrs["first_date"]))


def test_the_summary_of_traced_cases_says_when_the_outbreak_is_over(traced, tmp_path):
    daily, over = gw.summarize(traced).daily, gw.outbreak_over(traced)
    assert (daily.p_over, daily.days_until_over) == (
        pytest.approx(over["p_over"][0].item()),
        over["first_day"],
    )
    gw.report(traced, tmp_path / "page.html")
    assert f"after {daily.days_until_over} more days" in (tmp_path / "page.html").read_text()


def test_groups_by_day_each_have_their_own_m_and_forecast():
    groups = {"up": gw.Incidence(SERIES, INTERVAL), "flat": gw.Incidence([300] * 21, INTERVAL)}
    both = fitted(groups, varying=gw.varying.Groups())
    assert [m.median for m in gw.summarize(both).m.values()] == pytest.approx([TRUE_M, 1], abs=0.04)
    assert gw.forecast(both, 3, group="flat")["cases"].sel(quantile=0.5, day=3) == pytest.approx(300, rel=0.1)


def test_compare_prefers_a_step_where_there_is_one():
    data = gw.Incidence([5, 10, 21, 39, 82, 40, 21, 9, 5], [1], exact=True)
    ways = gw.varying.Constant(), gw.varying.Steps([5])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gw.ReliabilityWarning)
        table = gw.compare({repr(way): fitted(data, gw.priors.Poisson(), varying=way) for way in ways})
    assert table.index[0] == "Steps(at=[5])"


@pytest.mark.slow
def test_the_command_line_fits_one_region_or_all(tmp_path):
    table = pd.concat(
        {"north": SERIES, "south": SERIES[::-1].set_axis(SERIES.index)}, names=["region", "date"]
    )
    table.rename("new_cases").to_csv(file := tmp_path / "cases.csv")
    typed = f"fit {file} --generation-interval 4.7,2.9 --seed 1 --quiet --draws 200"
    one = json.loads(run(f"{typed} --where region=north --json --plot {tmp_path / 'path.png'}").stdout)
    assert one["daily"]["growth_rate"]["median"] == pytest.approx(RATE, abs=0.01)
    north, south = json.loads(run(f"{typed} --by region --cores 1 --json").stdout)
    assert north["prior"] == "NegativeBinomial(), Waves()"
    assert south["growth_rate_median"] == pytest.approx(-RATE, abs=0.01)
    assert "next 7 days" in run(f"{typed} --by region --cores 1").stdout


@pytest.mark.slow
def test_one_report_covers_every_region_and_names_those_without_an_answer(tmp_path):
    regions = {"north": SERIES, "south": SERIES[::-1].set_axis(SERIES.index), "<east>": SERIES * 0}
    pd.concat(regions, names=["region", "date"]).rename("new_cases").to_csv(file := tmp_path / "cases.csv")
    result = run(
        f"fit {file} --by region --generation-interval 4.7,2.9 --seed 1 --report {tmp_path}/all.html"
    )
    page = (tmp_path / "all.html").read_text()
    assert result.exit_code == 2
    assert "growing in 1 of 3 groups, and falling in 1" in page
    assert "a reason to doubt it, for &lt;east&gt;." in page
    assert "Reports lag infections" in page
    assert "--by region --generation-interval 4.7,2.9 --seed 1" in page
    assert page.count("<img") == 1


def test_a_typed_list_can_be_cases_by_day():
    typed = "1,0,2,1,0,5 --generation-interval 0.3,0.5,0.2 --exact"
    assert "daily cases of 6 days" in run(f"read {typed}").stdout
    assert "P(no further case)" in run(f"fit {typed} --seed 1 --quiet --draws 200").stdout
    refused = run(f"fit {typed} --prior dp")
    assert refused.exit_code == 2
    assert "NegativeBinomial" in refused.stderr
