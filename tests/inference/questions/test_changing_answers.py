"""The summary, the questions and the comparison of fits in which m changes."""

import json

import numpy as np
import pytest
from exact import REFERENCE, assert_mean
from scipy import integrate, stats

import gwbayes as gw
from gwbayes.inference.checks.leave_one_out import leave_one_out
from gwbayes.inference.sampling import posterior_of
from gwbayes.varying import Groups, Steps, Walk

CASES = json.loads((REFERENCE / "path_posteriors.json").read_text())
SARDEGNA, NB = CASES["sardegna-walk"]["totals"], gw.priors.NegativeBinomial()
QUIET = {"random_seed": 1, "progressbar": False}
QUESTIONS = gw.forecast, gw.final_size, gw.chain_length, gw.superspreading, gw.control, gw.control_effort


@pytest.fixture(scope="module")
def walk():
    return gw.fit(SARDEGNA, NB, varying=Walk(), **QUIET)


@pytest.fixture(scope="module")
def groups():
    return gw.fit(
        {"fast": [10, 21, 40], 7: gw.OffspringCounts([0] * 20 + [1] * 10)},
        gw.priors.Poisson(),
        varying=Groups(),
        **QUIET,
    )


@pytest.mark.parametrize("name", CASES)
def test_default_fits_match_the_reference_posteriors(name):
    case = CASES[name]
    prior = gw.priors.Dirichlet(case["alpha"]) if "alpha" in case else NB
    fit = gw.fit(
        case["totals"], prior, varying=Steps(case["at"]) if "at" in case else Walk(case["sd"]), **QUIET
    )
    posterior = fit.posterior
    assert gw.summarize(fit).converged
    assert posterior["m"].equals(posterior["m_t"].isel(time=-1, drop=True))
    for t, expected in enumerate(case["log_m_t_mean"]):
        assert_mean(np.log(posterior["m_t"].values[..., t]), expected, slack=0.01)
    assert_mean(posterior["m"].values > 1, case["p_supercritical"], slack=0.01)
    for j, expected in enumerate(case.get("pi_mean", [])):
        assert_mean(posterior["pi"].values[..., j], expected, slack=0.005)
    if "alpha" not in case:
        assert_mean(posterior["dispersion"].values < 0.5, case["p_dispersion_below_half"], slack=0.01)


def test_the_summary_is_of_the_present_law_and_says_what_q_assumes(walk):
    summary = gw.summarize(walk)
    assert summary.warnings == []
    assert summary.m == summary.m_t[-1]
    assert summary.m_t[0].median > 1.5 > 0.9 > summary.m.median
    assert "assume that the present law holds from now on" in str(summary)
    assert json.loads(json.dumps(summary.to_dict()))["walk_sd"]["mean"] == pytest.approx(0.32, abs=0.04)


def test_a_forecast_walks_on_and_one_after_steps_does_not():
    totals, sd = [10**6, 10**6, 10**6], 0.3  # m is known to be 1, and a generation is as large as expected.
    walked = gw.forecast(
        posterior_of(totals, gw.priors.Poisson(), varying=Walk(sd), random_seed=1), 2, random_seed=1
    )
    spread = np.log(walked["cases"].sel(quantile=0.95) / walked["cases"].sel(quantile=0.05)) / (2 * 1.645)
    assert spread.values[1:] == pytest.approx([sd, sd * np.sqrt(5)], rel=0.08)
    stepped = gw.forecast(posterior_of(totals, gw.priors.Poisson(), varying=Steps([1]), random_seed=1), 2)
    assert stepped["cases"].values[-1] == pytest.approx(10**6, rel=0.01)


def test_the_chance_of_extinction_under_a_walk_is_that_of_its_simulated_futures(walk):
    result = gw.forecast(walk, 6, quantiles=np.linspace(0, 1, 501), random_seed=1)
    simulated = (result["cases"] == 0).mean("quantile")
    np.testing.assert_allclose(result["p_extinct"].sel(statistic="mean"), simulated, atol=0.015)
    with pytest.raises(gw.InputError, match="from 1 to 100"):
        gw.forecast(walk, 101)


def test_leaving_a_generation_out_of_a_walk_gives_its_predictive_density():
    def density(first, second):  # Of log m in the two generations of 4, 9, 3.
        return (
            stats.norm.pdf(first)
            * stats.poisson.pmf(9, 4 * np.exp(first))
            * stats.norm.pdf(second, first, 0.8)
        )

    first, second = np.meshgrid(*[np.linspace(-5, 5, 400)] * 2)
    weights = density(first, second)
    exact = np.log(np.average(stats.poisson.pmf(3, 9 * np.exp(second)), weights=weights))
    posterior = posterior_of(
        [4, 9, 3], gw.priors.Poisson(), varying=Walk(0.8), draws=2000, chains=2, random_seed=1
    )
    elpd, pareto_k, *_ = leave_one_out(posterior)
    assert elpd[1] == pytest.approx(exact, abs=0.05)
    assert pareto_k[1] < 0.7


@pytest.mark.filterwarnings("ignore::gwbayes.ReliabilityWarning")
def test_compare_prefers_a_change_on_sardegna(walk):
    constant = gw.fit(SARDEGNA, NB, varying=gw.varying.Constant(), **QUIET)
    table = gw.compare([constant, walk, gw.fit(SARDEGNA, NB, varying=Steps([3]), **QUIET)])
    assert table.index.tolist() == [
        "NegativeBinomial(), Steps(at=[3])",
        "NegativeBinomial(), Walk()",
        "NegativeBinomial()",
    ]


@pytest.mark.filterwarnings("ignore:Not converged")
def test_the_log_likelihood_keeps_the_order_of_the_data():
    outbreaks = [[3, 0, 0], [2, 4, 9, 5], [6, 1]]
    fit = gw.fit(outbreaks, gw.priors.Poisson(), varying=Walk(), draws=4, **QUIET)
    m = fit.posterior["m_t"].values[0, 0]
    expected = stats.poisson.logpmf([0, 4, 9, 5, 1], np.array([3, 2, 4, 9, 6]) * m[[0, 0, 1, 2, 0]])
    np.testing.assert_allclose(fit.log_likelihood["children"].values[0, 0], expected)


def test_unpooled_groups_each_have_the_prior_on_their_own(groups):
    assert groups.posterior["m"].dims == ("chain", "draw", "group")
    for name, (parents, children) in {"fast": (31, 61), "7": (30, 10)}.items():
        m = np.linspace(0.01, 5, 2000)
        weights = stats.lognorm.pdf(m, 1) * stats.poisson.pmf(children, parents * m)
        assert_mean(
            groups.posterior["m"].sel(group=name).values,
            integrate.trapezoid(m * weights) / integrate.trapezoid(weights),
        )


def test_the_summary_of_groups_has_each_m_their_ratio_and_the_chance_of_the_order(groups):
    summary, m = gw.summarize(groups), groups.posterior["m"].values
    (pair,) = summary.ratios
    assert (pair.group, pair.other, pair.p_exceeds) == ("fast", "7", 1.0)
    assert pair.ratio.median == pytest.approx(np.median(m[..., 0] / m[..., 1]), rel=1e-3)
    assert summary.to_frame().set_index("group")["m_mean"].tolist() == pytest.approx(m.mean(axis=(0, 1)))
    assert "fast / 7" in str(summary)
    assert "<table>" in summary._repr_html_()
    assert json.loads(json.dumps(summary.to_dict()))["converged"]


def test_one_group_is_chosen_by_its_name(groups):
    fast = gw.summarize(groups, group="fast")
    assert (fast.group, fast.parents, fast.present) == ("fast", 31, 40)
    assert gw.summarize(groups.sel(group="fast")).m == fast.m
    assert gw.summarize(groups, group=7).parents == 30
    assert gw.forecast(groups, 1, group="fast")["observed"].values.tolist() == [10, 21, 40]
    assert gw.control_effort(groups, group=7)["effort"] == 0


@pytest.mark.parametrize("question", QUESTIONS)
def test_every_question_takes_a_path_and_asks_which_group(question, walk, groups):
    assert len(question(walk)) == len(question(groups, group="fast"))
    for fit, group, words in (
        (groups, None, "group='fast'"),
        (groups, "slow", "Choose from 'fast' and '7'"),
        (walk, "a", "no groups"),
    ):
        with pytest.raises(gw.InputError, match=words):
            question(fit, group=group)


def test_pooling_draws_a_small_group_toward_the_others():
    data = {i: [500, 500 + i] for i in range(6)} | {"small": [2, 6]}
    alone, pooled = (
        gw.summarize(gw.fit(data, gw.priors.Poisson(), varying=Groups(p), **QUIET)).m["small"]
        for p in (False, True)
    )
    assert alone.median > 2 > 1.1 > pooled.median


def two_groups(record):
    groups = {}
    for name, rows in record["data"].items():
        if isinstance(rows, list):
            groups[name] = gw.GenerationTotals([pair for times, *pair in rows for _ in range(times)])
        elif isinstance(rows, dict):
            sizes = np.repeat(list(map(int, rows)), list(rows.values()))
            groups[name] = gw.ChainSizes(sizes, index_cases=2 if name.endswith("two_first_cases") else 1)
    if "usa" in groups:
        groups["usa"] = gw.MixedData(groups["usa"], groups.pop("usa_two_first_cases"))
    return groups


def best_log_likelihood(fit):
    """Over the draws, so a little under the maximum."""
    return float(fit.log_likelihood["children"].values.sum(axis=-1).max())


@pytest.mark.filterwarnings("ignore::gwbayes.ReliabilityWarning")
def test_the_published_two_group_analyses_are_reproduced(shared_data):
    published, gains = json.loads((shared_data / "published.json").read_text()), {}
    for name in "measles-usa-canada", "smallpox-generations", "mpox-generations", "mers-early-late":
        groups, checked = two_groups(published[name]), published[name]["checked"]
        fits = {"one m": gw.fit(groups, NB, **QUIET), "own m": gw.fit(groups, NB, varying=Groups(), **QUIET)}
        apart = sum(best_log_likelihood(gw.fit(data, NB, **QUIET)) for data in groups.values())
        theirs = [checked[model]["loglik"] for model in ("pooled", "shared_k", "separate")]
        assert [*map(best_log_likelihood, fits.values()), apart] == pytest.approx(theirs, abs=0.1)
        elpd = gw.compare(fits)["elpd"]
        gains[name] = round(elpd["own m"] - elpd["one m"], 1)
    assert gains["measles-usa-canada"] > 0 > gains["mpox-generations"]


def test_fit_many_and_study_take_a_change():
    table = gw.fit_many({"Sardegna": SARDEGNA, "short": [1, 2]}, NB, varying=Steps([3]), **QUIET)
    assert table["p_supercritical"][0] == pytest.approx(0.04, abs=0.02)
    assert "outside the data" in table["error"][1]
    options = {
        "repetitions": 12,
        "generations": 6,
        "ancestors": 30,
        "complete": False,
        "posterior": True,
    } | QUIET
    widths = [
        gw.study(gw.laws.Poisson(1.0), gw.priors.Poisson(), varying=varying, **options).set_index("metric")[
            "value"
        ]["m_width"]
        for varying in (None, Walk(0.3))
    ]
    assert widths[1] > 1.5 * widths[0]
