"""Variants on one path, and regions that borrow from each other: from the data to a forecast, a page and a file."""

import json
import shlex
from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import gwbayes as gw
from gwbayes.cli import main
from gwbayes.inference.checks.offsets import offset_generations
from gwbayes.inference.checks.steady_ratios import unsteady_ratios
from gwbayes.inference.route import checked_record
from gwbayes.models.panel import MOST_SERIES

pytestmark = pytest.mark.filterwarnings("ignore::gwbayes.ReliabilityWarning")

V = gw.varying
VARIANTS = V.Groups() + V.Waves()
POOLED = V.Waves(pooled=True)
INTERVAL = [0.1, 0.3, 0.4, 0.2]
FIRST_DAY = "2021-01-03"  # A Sunday, so that weeks end on Saturdays.


def fit(data, varying, prior=None, draws=150):
    short = {"chains": 2, "tune": 70, "cores": 1, "random_seed": 1, "progressbar": False}
    return gw.fit(data, prior, varying=varying, draws=draws, **short)


def outbreak(rng, m, first, interval=INTERVAL):
    """Poisson cases by the renewal equation, after some days of `first` cases."""
    cases = [first] * len(interval)
    for today in m:
        cases.append(rng.poisson(today * np.dot(cases[: -len(interval) - 1 : -1], interval)))
    return np.array(cases[len(interval) :])


def series(counts, start=FIRST_DAY, interval=INTERVAL, **options):
    return gw.Incidence(counts, interval, start=start, **options)


@pytest.fixture(scope="module")
def variants():
    """The new one has 1.5 times the m and shorter generations, and is absent for 25 days."""
    rng = np.random.default_rng(0)
    m = 1 + 0.15 * np.cos(np.arange(56) / 9)
    quicker = [0.2, 0.4, 0.4]
    new = np.append(np.zeros(25), outbreak(rng, 1.5 * m[25:], 8, quicker))
    return fit({"old": series(outbreak(rng, m, 400)), "new": series(new, interval=quicker)}, VARIANTS)


@pytest.fixture(scope="module")
def counts():
    """Weekly totals of regions whose m falls from 1.2 to 0.85 for all. The first is tiny."""
    rng = np.random.default_rng(1)
    m = np.linspace(1.2, 0.85, 56)
    firsts = {"01": 3, "02": 300, "04": 500, "05": 200}
    return {name: outbreak(rng, m, first).reshape(-1, 7).sum(axis=1) for name, first in firsts.items()}


@pytest.fixture(scope="module")
def regions(counts):
    """The last region is a week late."""
    late = counts | {"05": counts["05"][:-1]}
    return fit({name: series(weeks, period=7) for name, weeks in late.items()}, POOLED)


def test_the_advantage_of_a_variant_that_arrives_late_is_found(variants):
    summary = gw.summarize(variants)
    (pair,) = summary.ratios
    assert (pair.group, pair.other) == ("new", "old")
    assert 1.35 < pair.ratio.lower < 1.5 < pair.ratio.upper < 1.65
    paths = variants.posterior["m_t"]
    assert np.allclose(
        paths.sel(group="new") / paths.sel(group="old"), variants.posterior["m_ratio"][..., 1:]
    )
    assert any("first 25 days" in note for note in summary.notes)
    assert gw.summarize(variants, group="new").daily.days[0] == "2021-01-28"


@pytest.mark.slow
def test_imports_of_a_variant_do_not_count_toward_its_advantage():
    rng = np.random.default_rng(4)
    imports = np.append(np.zeros(10, int), np.full(20, 30))
    new = [0] * len(INTERVAL)
    for arrived in imports:
        new.append(arrived + rng.poisson(0.7 * np.dot(new[: -len(INTERVAL) - 1 : -1], INTERVAL)))
    groups = {"old": series(outbreak(rng, [1] * 30, 300)), "new": series(new[-30:], imports=imports)}
    ratio = fit(groups, VARIANTS, draws=60).posterior["m_ratio"].sel(group="new")
    assert ratio.median() == pytest.approx(0.7, abs=0.08)


@pytest.mark.parametrize("by_day", [True, False])
@pytest.mark.parametrize("later", [1.4, 1.0])
def test_only_an_advantage_that_changes_gets_a_warning(later, by_day):
    rng = np.random.default_rng(4)
    steps, interval = (35, INTERVAL) if by_day else (6, [1.0])
    m = 0.9 + 0.1 * np.cos(np.arange(2 * steps) / 5)
    counts = {
        "old": outbreak(rng, m, 20_000, interval),
        "new": outbreak(rng, m * np.repeat([1.4, later], steps), 200, interval),
    }
    groups = {name: series(own) if by_day else own for name, own in counts.items()}
    cautions = list(unsteady_ratios(checked_record(groups, gw.priors.Poisson(), V.Groups() + V.Walk())))
    assert len(cautions) == (later == 1)


@pytest.mark.parametrize(
    ("name", "share_left_out", "is_total"), [("X", 0.03, True), ("US", 0.5, True), ("England", 0.5, False)]
)
def test_a_total_is_known_although_some_of_its_regions_are_left_out(counts, name, share_left_out, is_total):
    total = (sum(counts.values()) / (1 - share_left_out)).round()
    groups = {key: series(weeks, period=7) for key, weeks in (counts | {name: total}).items()}
    assert checked_record(groups, gw.priors.Poisson(), POOLED).varying.panel.total_group == (
        name if is_total else None
    )


def test_a_plot_is_of_one_group_or_names_what_it_shows(regions):
    assert gw.plots.predictive(regions).get_title("left") == "01"
    seen = gw.plots.predictive(regions, group="04").lines[-1].get_ydata()
    assert np.array_equal(seen, gw.plots.predictive(regions.sel(group="04")).lines[-1].get_ydata())
    assert gw.plots.path(regions, group="04")[0].get_ylabel() == "Reproduction number, $R = m$"
    assert (
        gw.plots.forecast(gw.forecast(regions, weeks=1, paths=100)).get_title("left") == "All groups together"
    )


def test_the_variant_with_the_advantage_is_forecast_to_take_over(variants):
    ahead = gw.forecast(variants, days=14, paths=1000, random_seed=1)
    share = ahead["share"].sel(quantile=0.5)
    today = ahead["observed"].sel(past=0)
    assert share.sel(day=0).values == pytest.approx((today / today.sum()).values)
    assert share.sel(group="new", day=14) > share.sel(group="new", day=1)
    assert share.sum("group").values == pytest.approx(1)


def test_by_generation_the_ratio_is_that_of_a_poisson_regression():
    old = np.array([400, 520, 560, 450, 300, 240])
    new = np.array([0, 0, 50, 60, 60, 72])  # Each of its ratios is 1.5 times the old one's.
    found = fit({"old": old, "new": new}, V.Groups() + V.Walk(), gw.priors.Poisson(), draws=400)
    log_ratio = np.log(found.posterior["m_ratio"].sel(group="new"))
    assert log_ratio.mean() == pytest.approx(np.log(1.5), abs=0.03)
    assert log_ratio.std() == pytest.approx((1 / new[3:].sum() + 1 / old[3:].sum()) ** 0.5, rel=0.2)
    ahead = gw.forecast(found, 1, paths=2000, random_seed=1)
    share = ahead["share"].sel(group="new", generation=1, quantile=0.5)
    assert share == pytest.approx(1.5 * 72 / (1.5 * 72 + 240), abs=0.02)


OLD = [50, 60, 70, 60, 50, 40, 45, 38, 30, 33, 25, 20]
NEW = [0, 0, 0, 0, 9, 14, 12, 20, 31, 28, 40, 52]


def by_variant(unit, with_zeros=True, **options):
    table = pd.DataFrame(
        {unit: [*range(1, 13)] * 2, "variant": np.repeat(["old", "new"], 12), "cases": OLD + NEW}
    )
    return gw.read_groups(table if with_zeros else table.query("cases > 0"), "variant", **options)


LATE_ARRIVALS = {
    "lists": lambda: {"old": OLD, "new": NEW},
    "Series": lambda: {"old": pd.Series(OLD), "new": pd.Series(NEW)},
    "generations with zeros": lambda: by_variant("generation"),
    "generations without rows": lambda: by_variant("generation", with_zeros=False),
    "days as generations": lambda: by_variant("day", generation_time=1),
    "days with zeros": lambda: by_variant("day", generation_interval=INTERVAL),
    "days without rows": lambda: by_variant("day", with_zeros=False, generation_interval=INTERVAL),
}


@pytest.mark.parametrize("way", LATE_ARRIVALS)
def test_a_variant_that_arrives_late_keeps_its_place_in_time(way):
    panel = checked_record(LATE_ARRIVALS[way](), gw.priors.Poisson(), V.Groups() + V.Walk()).varying.panel
    assert panel.starts[1] + list(panel.sizes(1)).index(9) == 4
    assert panel.stops[0] == panel.stops[1]


def test_generations_on_different_days_have_a_warning_that_names_the_way():
    model = gw.priors.Poisson(), V.Groups() + V.Walk()
    short = {"draws": 20, "tune": 20, "chains": 1, "random_seed": 1, "progressbar": False}
    with pytest.warns(gw.ReliabilityWarning, match="1 day off those of 'old'.*aligned=True"):
        fit = gw.fit(by_variant("day", generation_time=3), model[0], varying=model[1], **short)
    assert "1 day off" in str(gw.summarize(fit))
    record = checked_record(by_variant("day", generation_time=3, aligned=True), *model)
    assert not list(offset_generations(record))
    assert record.varying.panel.starts.tolist() == [0, 2]


@pytest.mark.parametrize("varying", [VARIANTS, POOLED], ids=repr)
def test_one_group_has_the_posterior_of_the_single_series(counts, varying):
    data = series(counts["02"][:4], period=7)
    alone = fit(data, V.Waves(), draws=10).posterior
    as_group = fit({"only": data}, varying, draws=10).posterior.sel(group="only")
    assert np.allclose(as_group["m_t"], alone["m_t"], rtol=1e-4)


def test_a_small_region_borrows_from_the_others(regions, counts):
    pooled = gw.summarize(regions).m["01"]
    alone = gw.summarize(fit(series(counts["01"], period=7), V.Waves())).m
    assert pooled.lower < 0.85 < pooled.upper
    assert pooled.sd < 0.7 * alone.sd


def test_an_erratic_region_does_not_widen_the_forecasts_of_the_others(regions, counts):
    erratic = counts["02"] * np.array([1, 0.3, 1.9, 0.5, 1.6, 0.2, 2, 1])
    groups = counts | {"02": erratic.round(), "05": counts["05"][:-1]}
    spoiled = fit({name: series(weeks, period=7) for name, weeks in groups.items()}, POOLED)

    def spread(found, group):
        ahead = gw.forecast(found, weeks=1, group=group, quantiles=[0.1, 0.9], paths=2000, random_seed=1)
        return np.ptp(np.log(ahead["cases"].values))

    assert spread(spoiled, "02") > 3 * spread(regions, "02")
    assert spread(spoiled, "04") < 1.5 * spread(regions, "04")


def test_the_sum_of_a_joint_forecast_is_taken_path_by_path_and_regions_move_together(regions):
    ahead = gw.forecast(regions, weeks=4, paths=1000, trajectories=1000, random_seed=1)
    paths = ahead["trajectories"].sel(week=4)
    assert ahead["sum_cases"].sel(week=4, quantile=0.5) == pytest.approx(
        paths.sum("group").median().item(), rel=0.01
    )
    assert np.corrcoef(np.log1p(paths.sel(group=["02", "04"])))[0, 1] > 0.5


def test_a_region_that_is_late_is_forecast_for_the_same_weeks(regions):
    ahead = gw.forecast(regions, weeks=2, paths=2000, random_seed=1).sel(group="05", quantile=0.5)
    alone = gw.forecast(regions, weeks=3, paths=2000, random_seed=2, group="05").sel(quantile=0.5)
    assert list(ahead["week_end"]) == list(alone["week_end"][1:])
    assert ahead["cases"].values == pytest.approx(alone["cases"].values[1:], rel=0.05)
    assert np.isnan(ahead["observed"].sel(past=0))


def test_steady_growth_is_followed_under_pooling():
    truth = 1.3 ** np.arange(16)
    rng = np.random.default_rng(2)
    sizes = {"a": 100, "b": 300, "c": 1000}
    groups = {name: series(rng.poisson(size * truth[:12]), period=7) for name, size in sizes.items()}
    total = gw.forecast(fit(groups, POOLED), weeks=4, paths=2000, random_seed=1)["sum_cases"]
    assert total.sel(week=1, quantile=0.5) == pytest.approx(1400 * truth[12], rel=0.1)
    assert (total.sel(quantile=0.05) < 1400 * truth[12:]).all()
    assert (total.sel(quantile=0.95) > 1400 * truth[12:]).all()


def test_each_group_goes_on_with_its_own_covariates():
    rng = np.random.default_rng(3)
    groups = {}
    for name, closes in ("a", 3), ("b", 8):
        closed = (np.arange(9) >= closes).astype(int)
        totals = [2000]
        for m in 1.2 * 0.5 ** closed[:-1]:
            totals.append(rng.poisson(m * totals[-1]))
        groups[name] = gw.GenerationTotals(totals, covariates={"closed": closed})
    found = fit(groups, V.Regression("closed") + V.Walk(pooled=True), gw.priors.Poisson())
    assert gw.summarize(found).effects["closed"].ratio.median == pytest.approx(0.5, rel=0.15)
    for said in " ".join(gw.summarize(found).notes), gw.forecast(found, 1, paths=100).attrs["assumes"]:
        assert "closed stays at 1" in said.partition("In 'b'")[0]
        assert "closed goes from 0 to 1" in said.partition("In 'b'")[2]
    for given, m in (None, 0.6), ({"closed": 0}, 1.2):
        cases = gw.forecast(found, 1, given=given, paths=1000, random_seed=1)["cases"].sel(quantile=0.5)
        assert (cases[:, 1] / cases[:, 0]).values == pytest.approx(m, rel=0.15)


def test_a_stored_fit_gives_the_same_answers_and_serves_arviz(regions, counts, tmp_path):
    gw.save(regions, tmp_path / "fit.nc")
    loaded = gw.load(tmp_path / "fit.nc")
    assert gw.summarize(loaded).to_dict() == gw.summarize(regions).to_dict()
    checked = gw.with_predictive(loaded, random_seed=1)
    assert checked.prior["m_t"].dims == ("chain", "draw", "group", "time")
    replicated = checked.posterior_predictive["reports"].mean(["chain", "draw"])
    by_group = replicated.groupby("report_group").sum().to_series()
    assert by_group["02"] == pytest.approx(counts["02"].sum(), rel=0.05)
    assert by_group["05"] == pytest.approx(counts["05"][:-1].sum(), rel=0.05)
    assert replicated.sum() == pytest.approx(checked.observed_data["reports"].sum().item(), rel=0.03)
    assert checked.observed_data["report_date"][-1] == pd.Timestamp("2021-02-20")
    table = gw.to_frame(loaded).query("variable == 'm_t'")
    assert table["date"].max() == pd.Timestamp("2021-02-27")


def test_a_selection_of_groups_keeps_their_own_answers(regions):
    some = gw.summarize(regions.sel(group=["04", "01"]))
    assert list(some.m) == ["04", "01"]
    for name, m in some.m.items():
        assert astuple(m) == pytest.approx(astuple(gw.summarize(regions).m[name]), rel=1e-12)
    assert some.next_week.total.median < gw.summarize(regions).next_week.total.median


def test_one_command_gives_the_table_the_page_and_a_hubs_file_whose_total_counts_no_case_twice(
    counts, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    table = pd.DataFrame(counts, index=pd.date_range("2021-01-09", periods=8, freq="7D", name="date"))
    table["US"] = table.sum(axis=1)
    table.melt(ignore_index=False, var_name="location", value_name="cases").to_csv("weeks.csv")
    line = (
        "fit weeks.csv --by location --generation-interval 2.7,1 --varying pooled-waves --draws 50 --tune 30 "
        "--chains 2 --cores 1 --seed 1 --weeks 2 --hubverse hub.csv --reference-date 2021-03-06 --target cases "
        "--location sum --report page.html --csv tidy.csv --output fit.nc"
    )
    result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
    assert "all together" in result.output, result.output
    hub = pd.read_csv("hub.csv", dtype={"location": str}).query("output_type_id == 0.5 and horizon == 0")
    medians = hub.set_index("location")["value"]
    assert list(medians.index) == [*counts, "US", "sum"]
    assert medians["sum"] == pytest.approx(medians["US"], rel=0.1)
    assert "of all groups together" in (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "share" in set(pd.read_csv("tidy.csv", dtype=str)["variable"])
    shown = CliRunner().invoke(main, shlex.split("show fit.nc --json"), catch_exceptions=False)
    assert set(json.loads(shown.stdout)["next_week"]["cases"]) == {*counts, "US"}


DAYS = [5] * 14
REFUSED = {
    "no days in common": ({"a": series(DAYS), "b": series(DAYS, "2021-03-01")}, POOLED),
    "dates to all or to none": ({"a": series(DAYS), "b": series(DAYS, None)}, VARIANTS),
    "no dates say which days": ({"a": series(DAYS, None), "b": series(DAYS * 2, None)}, POOLED),
    "all must be by generation": ({"a": series(DAYS), "b": DAYS}, V.Walk(pooled=True)),
    "have no time": ({"a": DAYS, "b": gw.ChainSizes([1, 2])}, V.Groups() + V.Walk()),
    "Waves are for cases by day": ({"a": DAYS, "b": DAYS}, POOLED),
    "needs groups": (series(DAYS), POOLED),
    "Say how the groups share": ({"a": series(DAYS), "b": series(DAYS)}, V.Waves()),
    f"limit of {MOST_SERIES}": (dict.fromkeys(range(MOST_SERIES + 1), series(DAYS)), POOLED),
    "limit of 50,000": (dict.fromkeys(range(200), series(DAYS * 20)), POOLED),
    "group 'a' has none": ({"a": series(DAYS), "b": series(DAYS)}, V.Regression("x") + POOLED),
}


@pytest.mark.parametrize("words", REFUSED)
def test_series_that_cannot_share_a_path_are_refused_with_the_cause(words):
    with pytest.raises(gw.InputError, match=words):
        fit(*REFUSED[words])


def test_questions_that_are_of_one_group_name_the_way_on(variants):
    with pytest.raises(gw.InputError, match="Did you mean 'new'"):
        gw.forecast(variants, group="neww")
    with pytest.raises(gw.InputError, match="Choose one"):
        gw.forecast(variants, susceptible=1000)
    with pytest.raises(gw.InputError, match="Choose one"):
        gw.what_if(variants, {"half": gw.measures.Reduce(0.5)})
