"""Good and bad years, and crowding: their posteriors, their futures, and when the counts choose them."""

import json
from pathlib import Path

import numpy as np
import pytest
from populations import POPULATIONS
from scipy import special, stats

import gwbayes as gw
from gwbayes.inference.choosing import chosen_record
from gwbayes.inference.sampling import posterior_of
from gwbayes.models.laws.ensembles import GammaPoisson, Tabulated
from gwbayes.models.laws.environment import survival
from sbc.census import Census
from sbc.ranks import calibration_ranks, uniformity_p_value

REFERENCE = json.loads((Path(__file__).parents[1] / "reference/population_posteriors.json").read_text())
YEARS = gw.varying.Independent()
CROWDING = gw.varying.Crowding()
POISSON = gw.priors.Poisson()
LEVELLED = [5, 9, 14, 25, 36, 55, 70, 88, 93, 104, 97, 108, 95, 101, 99, 106, 92, 100]


def fitted(data, prior=None, varying=None, **options):
    return gw.fit(data, prior, varying=varying, random_seed=1, progressbar=False, **options)


@pytest.fixture(scope="module")
def levelled():
    return fitted(gw.GenerationTotals(LEVELLED, population=True), POISSON)


@pytest.mark.parametrize("name", REFERENCE)
def test_the_posterior_is_the_reference(name):
    case = REFERENCE[name]
    varying = gw.varying.Independent(case["sd"]) if "sd" in case else CROWDING
    posterior = fitted(case["totals"], varying=varying).posterior
    log_m = np.log(posterior["m"].values)
    assert log_m.mean() == pytest.approx(case["log_m_mean"], abs=0.01)
    assert log_m.std() == pytest.approx(case["log_m_sd"], abs=0.01)
    assert (log_m > 0).mean() == pytest.approx(case["p_supercritical"], abs=0.03)
    if "sd" in case:
        assert (posterior["dispersion"] < 0.5).mean() == pytest.approx(
            case["p_dispersion_below_half"], abs=0.03
        )
    else:
        assert posterior["crowding"].mean() == pytest.approx(case["crowding_mean"], abs=0.0005)


@pytest.mark.slow
def test_a_year_that_was_not_counted_is_crowded_by_its_own_hidden_size():
    log_m, crowding, hidden = np.ix_(np.linspace(-1, 5, 150), np.linspace(0, 0.15, 150), np.arange(1, 150))

    def log_step(parents, children):
        return stats.poisson.logpmf(children, parents * np.exp(log_m - crowding * parents))

    log_density = POISSON.mean_prior.log_density(log_m) + stats.halfnorm.logpdf(crowding, scale=1 / 40)
    for parents, children in (3, 15), (15, 40), (40, hidden), (hidden, 38), (38, 25):
        log_density = log_density + log_step(parents, children)
    weights = special.softmax(log_density)

    posterior = fitted([3, 15, 40, None, 38, 25], POISSON, CROWDING).posterior
    sizes = posterior["true_cases"].values[..., 3]
    mean = (weights * hidden).sum()
    assert posterior["crowding"].mean() == pytest.approx((weights * crowding).sum(), abs=0.001)
    assert sizes.mean() == pytest.approx(mean, abs=0.6)
    assert sizes.std() == pytest.approx(np.sqrt((weights * (hidden - mean) ** 2).sum()), abs=0.5)
    assert posterior["shift"].values[..., 3] == pytest.approx(-posterior["crowding"].values * sizes)


@pytest.mark.parametrize(
    "laws",
    [GammaPoisson(np.full(1_000, 1.3), np.ones(1_000)), Tabulated(np.tile([0.25, 0.3, 0.45], (1_000, 1)))],
    ids=["geometric", "tilted"],
)
def test_extinction_among_good_and_bad_years_is_that_of_a_long_composition(laws):
    rng = np.random.default_rng(1)
    ends = [np.zeros(len(laws))]
    for _ in range(250):
        ends.append(laws.shifted(0.5 * rng.standard_normal(len(laws))).pgf(ends[-1]).clip(max=1 - 1e-12))
    settled = np.array(ends[100:])
    found = survival(laws, np.full(len(laws), 0.5))
    assert found.q.mean() == pytest.approx(settled.mean(), abs=0.006)
    assert found.all_end(np.array(8)).mean() == pytest.approx((settled**8).mean(), abs=0.015)
    assert found.all_end(np.array(8)).mean() > 1.3 * laws.extinction()[0] ** 8


def test_a_forecast_draws_new_years_around_the_typical_one():
    counts = [10**6, 1_500_000, 900_000, 1_200_000, 700_000, 1_400_000]
    posterior = posterior_of(counts, POISSON, varying=gw.varying.Independent(0.3), random_seed=1)
    log_m = np.log(posterior.m)
    assert log_m.mean() == pytest.approx(np.log(1.4) / 5, abs=0.02)
    ahead = gw.forecast(posterior, 4, trajectories=5_000, paths=5_000, random_seed=1)
    growth = np.log(ahead["trajectories"].sel(generation=4).values / counts[-1])
    assert growth.mean() == pytest.approx(4 * log_m.mean(), abs=0.04)
    assert growth.var() == pytest.approx(16 * log_m.var() + 4 * 0.3**2, rel=0.08)

    result = gw.what_if(posterior, gw.measures.Reduce(0.2), generations=4, quantiles=[0, 0.5], random_seed=1)
    medians = result["cases"].sel(generation=4, quantile=0.5).values
    assert medians[1] / medians[0] == pytest.approx(0.8**4, rel=0.01)
    assert result["averted"].sel(quantile=0).values[1] > 0


def test_a_population_that_has_levelled_off_is_forecast_to_stay_there(levelled):
    summary = gw.summarize(levelled)
    assert summary.varying == "Independent() + Crowding()"
    assert 85 < summary.parameters["capacity"].lower < 100 < summary.parameters["capacity"].upper < 125
    for present in None, 10, 300:
        ahead = gw.forecast(levelled, 50, present=present, paths=2_000, random_seed=1)
        lower, upper = ahead["cases"].sel(generation=50, quantile=[0.05, 0.95]).values
        assert 60 < lower < 100 < upper < 150
    assert ahead["p_ever_extinct"].sel(statistic="mean") == 1


def test_a_harvest_lowers_the_capacity_as_rickers_law_has_it(levelled):
    result = gw.what_if(levelled, gw.measures.Reduce(0.2), generations=40, paths=2_000, random_seed=1)
    posterior = levelled.posterior
    lowered = posterior["capacity"] + np.log(0.8) / posterior["crowding"]
    median = result["cases"].sel(scenario="reduce", generation=40, quantile=0.5)
    assert median.item() == pytest.approx(lowered.median().item(), rel=0.06)


@pytest.mark.slow
def test_under_a_tilt_m_is_the_typical_one_and_is_1_at_the_capacity():
    posterior = posterior_of(
        LEVELLED[:8], gw.priors.Dirichlet.flat(3), varying=YEARS + CROWDING, draws=40, random_seed=1
    )
    draws = posterior.draws
    sd = draws["environment_sd"] * posterior.reference.shift_unit
    years = stats.norm.ppf((np.arange(400) + 0.5) / 400)

    def typical_m(size):
        laws = [posterior.reference.shifted(sd * year - draws["crowding"] * size) for year in years]
        return np.exp(np.mean([np.log(law.mean) for law in laws], axis=0))

    assert draws["m"] == pytest.approx(typical_m(LEVELLED[6]), rel=0.002)
    assert typical_m(draws["capacity"]) == pytest.approx(1, rel=0.002)


@pytest.mark.slow
def test_the_prior_draws_of_hidden_sizes_are_held_down_by_their_own_crowding():
    data = gw.GenerationTotals([20, *[None] * 11, 20])
    prior = gw.with_predictive(fitted(data, POISSON, CROWDING), random_seed=1).prior
    sizes = prior["true_cases"].values[0]
    assert prior["shift"].values[0] == pytest.approx(-prior["crowding"].values.T * sizes[:, :-1])
    expected = prior["m_t"].values[0] * sizes[:, :-1]
    some = (expected > 5) & (expected < 1e6)
    assert np.std((sizes[:, 1:] - expected)[some] / np.sqrt(expected[some])) == pytest.approx(1, abs=0.1)


def test_a_population_that_only_wanders_is_seldom_given_a_ceiling():
    rng = np.random.default_rng(1)

    def crowded(name, repetitions):
        each = [POPULATIONS[name].counts(rng, 25) for _ in range(repetitions)]
        records = [chosen_record(gw.GenerationTotals(z, population=True), POISSON) for z in each]
        assert all(record.varying.part(gw.varying.Independent) for record in records)
        return sum(record.varying.part(gw.varying.Crowding) is not None for record in records)

    assert crowded("good and bad years", 50) <= 5
    assert crowded("levelled off near 100", 10) == 10


@pytest.mark.parametrize(
    ("data", "prior", "varying", "words"),
    [
        (gw.ChainSizes([1, 2, 5]), None, CROWDING, "no such sizes"),
        (gw.OffspringCounts.from_individuals([0, 2, 1]), None, YEARS + CROWDING, "no such sizes"),
        (gw.Incidence([3] * 14, [0.5, 0.5]), None, CROWDING, "susceptible="),
        (gw.Incidence([3] * 14, [0.5, 0.5]), None, YEARS, "Waves"),
        ([[2, 3, 4], [1, 2, 2]], None, CROWDING, "one population"),
        ({"a": [2, 3, 4], "b": [1, 2, 2]}, None, gw.varying.Groups() + YEARS, "fit_many"),
        ({"a": [2, 3, 4], "b": [1, 2, 2]}, None, YEARS, "one series at a time"),
        ([2, None, 4], gw.priors.DPMixture(), CROWDING, "no DP mixture"),
    ],
)
def test_data_that_have_no_such_model_are_refused(data, prior, varying, words):
    with pytest.raises(gw.InputError, match=words):
        gw.build_model(data, prior, varying=varying)


@pytest.mark.slow
def test_crowding_across_gaps_among_good_and_bad_years_is_calibrated():
    experiment = Census(gw.priors.NegativeBinomial(), YEARS + CROWDING, gaps=(3, 4))
    assert uniformity_p_value(calibration_ranks(experiment, 30, draws=15)) > 0.01
