"""Answers about the true process, the sensitivity to the share, and the simulator that misses cases."""

import numpy as np
import pytest
from exact import assert_mean
from scipy import stats

import gwbayes as gw

NB, QUIET = gw.priors.NegativeBinomial(), {"random_seed": 1, "progressbar": False}
CHAINS = [1] * 30 + [2] * 7 + [3, 3, 4, 6, 9, 14]


def flat(fit, name):
    values = fit.posterior[name].values
    return values.reshape(-1, *values.shape[2:])


@pytest.fixture(scope="module")
def quiet_end():
    return gw.fit(gw.GenerationTotals([3, 4, 2, 3, 0], detection=0.3), NB, **QUIET)


def test_the_default_share_gives_the_draws_of_data_without_one():
    fits = [
        gw.fit(gw.GenerationTotals([1, 2, 2, 3], **given), NB, **QUIET) for given in ({}, {"detection": 1})
    ]
    assert fits[0].posterior["m"].equals(fits[1].posterior["m"])
    assert "true_cases" not in fits[1].posterior


def test_an_empty_generation_does_not_prove_extinction(quiet_end):
    summary, last = gw.summarize(quiet_end), flat(quiet_end, "true_cases")[:, -1]
    assert summary.p_over == np.mean(last == 0) < 0.8
    assert summary.p_present_extinct == pytest.approx(np.mean(flat(quiet_end, "q") ** last))
    assert summary.p_over < summary.p_present_extinct < 1
    assert "P(the outbreak is over)" in str(summary)


def test_a_forecast_runs_on_from_the_hidden_cases_and_sees_its_share_of_them(quiet_end):
    forecast = gw.forecast(quiet_end, 2, quantiles=np.linspace(0.005, 0.995, 100), random_seed=1)
    m, k, last = flat(quiet_end, "m"), flat(quiet_end, "dispersion"), flat(quiet_end, "true_cases")[:, -1]
    for name, mean in ("true_cases", m), ("seen_cases", 0.3 * m):
        none = np.mean((k / (k + mean)) ** (k * last))
        assert (forecast[name].sel(generation=1) == 0).mean() == pytest.approx(none, abs=0.03)
    assert forecast["p_extinct"].sel(generation=0, statistic="mean") == pytest.approx(np.mean(last == 0))
    assert (forecast["seen_cases"].sel(generation=0) == 0).all()
    assert (forecast["seen_total"] <= forecast["true_total"]).all()


def test_quiet_days_prove_less_when_cases_are_missed():
    def over(detection):
        data = gw.Incidence([2, 1, 3, 1, 0, 1, 0, 0, 0], [0.5, 0.5], exact=True, detection=detection)
        fit = gw.fit(data, gw.priors.Poisson(), varying=gw.varying.Constant(), **QUIET)
        return fit, gw.outbreak_over(fit, 10)["p_over"].values

    fit, chances = over(0.3)
    m, true = flat(fit, "m"), flat(fit, "true_cases")
    assert chances[0] == pytest.approx(np.exp(-m * (true[:, -1] + true[:, -2] / 2)).mean(), abs=0.02)
    assert chances[0] < 0.9 < chances[-1]
    assert over(1)[1][0] == 1


def test_the_summary_says_when_the_share_is_the_priors():
    fit = gw.fit(gw.OffspringCounts.from_individuals([0, 0, 1, 0, 3, 1], detection=(0.5, 0.8)), NB, **QUIET)
    assert "its estimate is the prior's, 50% to 80%" in " ".join(str(gw.summarize(fit)).split())


def test_the_summary_says_when_the_data_have_moved_the_share():
    """Cases of at most 2 offspring can show 2 each only if nearly all are seen."""
    data = gw.OffspringCounts.from_frequencies([1, 3, 60], detection=(0.4, 0.95))
    summary = gw.summarize(gw.fit(data, gw.priors.Dirichlet.flat(2), **QUIET))
    assert summary.parameters["detection"].lower > 0.9
    assert "The data moved the share" in " ".join(summary.notes)


def test_a_constant_fit_that_misses_cases_still_warns_of_a_change():
    sardegna = gw.GenerationTotals([5, 34, 78, 222, 191, 215, 177, 169, 73, 72, 44, 33], detection=0.5)
    with pytest.warns(gw.ReliabilityWarning, match="m seems to have changed"):
        gw.fit(sardegna, NB, varying=gw.varying.Constant(), **QUIET)


@pytest.mark.parametrize(
    ("prior", "options"),
    [(gw.priors.Heyde(), {}), (None, {"method": "accept-reject"})],
    ids=["Heyde", "paper"],
)
def test_what_needs_the_true_sizes_refuses(prior, options):
    with pytest.raises(gw.InputError, match="miss"):
        gw.fit(gw.GenerationTotals([1, 2, 3], detection=0.5), prior, **options)


def test_the_sensitivity_shows_that_the_error_depends_on_how_chains_were_found():
    for found, m in ("independent", 0.62), ("sentinel", 0.36):
        table = gw.detection_sensitivity(gw.ChainSizes(CHAINS), NB, shares=[1, 0.4], found=found, **QUIET)
        assert table["detection"].tolist() == [0.4, 1]
        assert table["m_median"].tolist() == pytest.approx([m, 0.5], abs=0.025)


def test_a_share_that_the_data_rule_out_is_a_row_with_its_reason():
    data = gw.GenerationTotals([2, 3, 0, 2], detection=0.5)
    with pytest.warns(gw.ReliabilityWarning, match="detection of 1,"):
        table = gw.detection_sensitivity(data, NB, shares=[0.5, 1], **QUIET).set_index("detection")
    assert table["m_mean"][0.5] == pytest.approx(flat(gw.fit(data, NB, **QUIET), "m").mean())
    assert "empty generation" in table["error"][1]


def test_the_simulator_sees_its_share_of_each_generation():
    law, rng = gw.laws.NegativeBinomial(1.5, 0.5), np.random.default_rng(1)
    outbreaks = [gw.simulate(law, 2, 60, rng, detection=0.3) for _ in range(400)]
    for seen, true in zip(np.transpose([data.totals for data in outbreaks]), [60, 90, 135], strict=True):
        assert_mean(seen, 0.3 * true)
    childless = [data.Z[1, 0] - data.Z[1].sum() * stats.nbinom.pmf(0, 0.5, 0.5 / 0.95) for data in outbreaks]
    assert_mean(childless, 0)
    assert outbreaks[0].to_totals().detection == 0.3


def test_a_study_measures_what_ignoring_missed_cases_costs():
    def bias(**told):
        table = gw.study(
            gw.laws.Poisson(1.0), gw.priors.Poisson(), repetitions=12, generations=2, ancestors=300, detection=0.5,
            draws=100, **told, **QUIET,
        )  # fmt: skip
        return table.set_index("metric")["value"]["m_mean"] - 1

    assert bias(assumed_detection=1) == pytest.approx(-0.5, abs=0.06)
    assert bias() == pytest.approx(0, abs=0.1)
