"""Imports by day, marked or unknown: their rate is learned, and they go on."""

import numpy as np
import pandas as pd
import pytest
from released import SAVED
from scipy import stats

import gwbayes as gw
from gwbayes.inference.latent_gaussian.import_path import Shear
from gwbayes.inference.latent_gaussian.ridge import windows_of
from gwbayes.inference.mcmc.density_table import look_up
from gwbayes.reporting.headline import headline
from sbc import calibration_ranks, uniformity_p_value
from sbc.daily_imports import DailyImports

pytestmark = pytest.mark.filterwarnings("ignore::gwbayes.ReliabilityWarning")

INTERVAL = gw.GenerationInterval(mean=5, sd=2.5)
SHORT = {"draws": 150, "chains": 2, "tune": 100, "random_seed": 1, "progressbar": False}
DOUBLING = 35 * 2 ** (np.arange(-69, 15) / 14)


def outbreak(m, rates, seed=0):
    """The cases of each day, and the imports among them."""
    rng = np.random.default_rng(seed)
    imports = rng.poisson(rates)
    cases = np.zeros(len(rates))
    for day in range(len(rates)):
        cases[day] = imports[day] + rng.poisson(m * INTERVAL.pressure(cases)[day])
    return cases, imports


@pytest.fixture(scope="module")
def doubling():
    cases, imports = outbreak(0.38, DOUBLING)
    data = gw.Incidence(cases[:70], INTERVAL, imports[:70])
    return gw.fit(data, random_seed=1, progressbar=False), cases


@pytest.fixture(scope="module", params=["marked", "unknown", "unknown and exact"])
def steady(request):
    cases, imports = outbreak(0.5, np.full(50, 20.0))
    marks = imports if request.param == "marked" else "unknown"
    data = gw.Incidence(cases, INTERVAL, marks, exact=request.param.endswith("exact"), start="2020-03-02")
    return gw.fit(data, **SHORT)


@pytest.mark.slow
def test_doubling_imports_are_told_apart_from_weak_local_spread(doubling):
    fit, cases = doubling
    summary = gw.summarize(fit)
    assert headline(summary).startswith("Cases are very likely growing; local spread very likely could not")
    assert summary.m.median == pytest.approx(0.38, abs=0.06)
    assert summary.imports.share.median == pytest.approx(0.7, abs=0.03)
    assert summary.daily.next_week.median == pytest.approx(cases[70:77].sum(), rel=0.15)
    low, high = gw.forecast(fit, days=14, paths=2000, random_seed=1)["total"].sel(
        day=14, quantile=[0.05, 0.95]
    )
    assert low < cases[70:].sum() < high


@pytest.mark.slow
def test_growth_beside_unknown_imports_may_be_theirs_or_local():
    cases, _ = outbreak(1.15, np.full(80, 10.0), seed=1)
    summary = gw.summarize(gw.fit(gw.Incidence(cases[10:], INTERVAL, "unknown"), **SHORT))
    assert summary.m.lower < 0.5
    assert summary.m.upper > 1.1
    assert summary.p_supercritical > 0.1


@pytest.mark.parametrize("shear", [Shear(limit=1.2, width=0.04), Shear(limit=0.7, width=0.3)])
def test_the_windows_on_the_ridge_sum_to_the_prior_of_m(shear):
    windows = windows_of(gw.priors.NegativeBinomial().mean_prior, shear)
    assert len(windows) > 1
    for log_m in np.linspace(-3, 1, 41):
        density = sum(np.exp(look_up(window, log_m)[0]) for window in windows)
        assert density == pytest.approx(stats.norm.pdf(log_m), rel=1e-3)


@pytest.mark.slow
def test_a_delay_leaves_the_forecast_of_doubling_imports_as_it_is(doubling):
    _, cases = doubling
    _, imports = outbreak(0.38, DOUBLING)
    fit = gw.fit(gw.Incidence(cases[:70], INTERVAL, imports[:70], delay=gw.Delay(mean=5, sd=2)), **SHORT)
    total = gw.forecast(fit, days=14, paths=2000, random_seed=1)["total"].sel(day=14, quantile=0.5)
    assert total == pytest.approx(cases[70:].sum(), rel=0.2)


@pytest.mark.slow
def test_a_sudden_start_of_imports_is_not_run_on_as_growth():
    cases, imports = outbreak(1.0, np.concatenate([[30], np.zeros(53), np.full(13, 10.0)]))
    summary = gw.summarize(gw.fit(gw.Incidence(cases[:60], INTERVAL, imports[:60]), **SHORT))
    assert summary.daily.next_week.lower < cases[60:].sum() < summary.daily.next_week.upper


@pytest.mark.slow
def test_an_outbreak_whose_imports_ceased_long_ago_can_be_over():
    cases, imports = outbreak(0.5, np.append(np.full(3, 10.0), np.zeros(147)))
    data = gw.Incidence(cases, INTERVAL, imports, exact=True)
    summary = gw.summarize(gw.fit(data, gw.priors.Poisson(), varying=gw.varying.Constant(), **SHORT))
    assert summary.daily.p_over > 0.95


@pytest.mark.slow
def test_steady_imports_keep_the_cases_level(steady):
    cases = gw.forecast(steady, days=14, paths=2000, random_seed=1)["total"].sel(day=14, quantile=0.5)
    latest, _ = outbreak(0.5, np.full(50, 20.0))
    assert cases == pytest.approx(2 * latest[-7:].sum(), rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("susceptible", [None, 10**7])
def test_the_cases_left_are_in_proportion_to_the_imports_kept(steady, susceptible):
    kept = {"half": 0.5, "closed": 0}
    result = gw.what_if(steady, imports=kept, days=56, susceptible=susceptible, paths=500, random_seed=1)
    late = result["cases"].sel(day=slice(50, 56), quantile=0.5).sum("day").to_series()
    assert late["half"] / late["none"] == pytest.approx(0.5, abs=0.1)
    assert late["closed"] / late["none"] < 0.05


@pytest.mark.slow
def test_a_fit_with_imports_is_saved_replicated_and_reported(steady, tmp_path):
    gw.save(steady, tmp_path / "fit.nc")
    loaded = gw.load(tmp_path / "fit.nc")
    assert gw.summarize(loaded).imports == gw.summarize(steady).imports
    checked = gw.with_predictive(loaded, random_seed=1)
    assert {"import_rate", "import_rate_t", "imported_share"} <= set(checked.prior.data_vars)
    for name, seen in checked.observed_data.data_vars.items():
        assert float(checked.posterior_predictive[name].mean()) == pytest.approx(float(seen.mean()), rel=0.1)


def test_m_is_constant_beside_unknown_imports_unless_the_user_says_otherwise():
    data = gw.Incidence(outbreak(0.38, DOUBLING)[0], INTERVAL, "unknown")
    assert "m_t" not in gw.build_model(data).named_vars
    assert "m_t" in gw.build_model(data, varying=gw.varying.Walk()).named_vars


@pytest.mark.slow
def test_each_group_goes_on_with_its_own_imports():
    cases, imports = outbreak(0.5, np.full(30, 20.0))
    groups = {"closed": gw.Incidence(cases[::-1], INTERVAL), "open": gw.Incidence(cases, INTERVAL, imports)}
    fit = gw.fit(groups, varying=gw.varying.Groups(), **SHORT)
    assert gw.summarize(fit, group="closed").imports is None
    found = gw.summarize(fit, group="open")
    assert found.imports.rate.median == pytest.approx(20, rel=0.2)
    assert found.daily.next_week.median == pytest.approx(7 * 40, rel=0.2)


@pytest.mark.slow
def test_imports_go_on_in_the_joint_forecast_of_groups_that_share_a_path():
    closed, _ = outbreak(0.5, np.append(np.full(10, 200.0), np.zeros(30)))
    cases, imports = outbreak(0.5, np.full(40, 20.0))
    groups = {
        "closed": gw.Incidence(closed[15:], INTERVAL),
        "open": gw.Incidence(cases[15:], INTERVAL, imports[15:]),
    }
    fit = gw.fit(groups, varying=gw.varying.Groups() + gw.varying.Waves(), **SHORT)
    total = gw.forecast(fit, days=14, paths=500, random_seed=1)["total"].sel(day=14, quantile=0.5)
    assert total.sel(group="open") == pytest.approx(14 * 40, rel=0.2)
    assert total.sel(group="closed") < closed[-14:].sum() / 2


@pytest.mark.slow
def test_a_stream_goes_on_counting_the_imports():
    cases, imports = outbreak(0.3, np.full(50, 200.0))
    deaths = gw.Stream(np.random.default_rng(0).binomial(cases[20:].astype(int), 0.1), [0.2, 0.5, 0.3])
    data = gw.Incidence(cases[20:], INTERVAL, imports[20:], delay=[0.5, 0.5], streams={"deaths": deaths})
    fit = gw.fit(data, varying=gw.varying.Constant(), **SHORT)
    ahead = gw.forecast(fit, days=14, stream="deaths", paths=500, random_seed=1)
    assert ahead["total"].sel(day=14, quantile=0.5) == pytest.approx(14 * 0.1 * 200 / 0.7, rel=0.15)


def test_a_fit_from_before_marked_imports_had_a_rate_is_forecast_without_them():
    fit = gw.load(SAVED / "version_1_marked_days.nc")
    assert gw.summarize(fit).imports is None
    assert "Imports go on" not in gw.forecast(fit, days=7, paths=100).attrs["assumes"]


def test_a_file_takes_unknown_imports_and_then_cases_with_no_possible_parent():
    table = pd.DataFrame({"date": pd.date_range("2020-03-02", periods=8), "cases": [1, 0, 0, 0, 0, 0, 2, 1]})
    options = {"generation_interval": [0.5, 0.5], "exact": True}
    with pytest.raises(gw.InputError, match="--imports unknown"):
        gw.read(table, **options)
    data = gw.read(table, imports="unknown", **options)
    assert data == gw.Incidence(table["cases"].tolist(), [0.5, 0.5], "unknown", True, start="2020-03-02")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exact": True, "detection": 0.5}, "both miss cases and have unknown imports"),
        ({"delay": [0.5, 0.5], "streams": {"deaths": gw.Stream([1] * 20, [0.5, 0.5])}}, "Streams take no"),
        ({"detection": (0.3, 0.6)}, "share of cases seen must be known"),
    ],
)
def test_what_has_no_model_beside_unknown_imports_is_refused(options, message):
    with pytest.raises(gw.InputError, match=message):
        gw.fit(gw.Incidence([3] * 20, INTERVAL, "unknown", **options))


@pytest.mark.slow
@pytest.mark.parametrize("seen_as", ["unknown", "links"])
def test_the_imputing_chains_are_calibrated(seen_as):
    assert uniformity_p_value(calibration_ranks(DailyImports(seen_as), 20, draws=15)) > 0.001
