import importlib.util

import numpy as np
import pymc as pm
import pytest
from exact import assert_mean, assert_same_mean
from scipy import stats

import gwbayes as gw
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.sampling import posterior_of
from gwbayes.models.laws.ensembles import GammaPoisson, Tabulated
from gwbayes.models.observation.observation_model import log_likelihood_terms
from gwbayes.models.priors.prior import prior_from_dict

HAGELLOCH = gw.OffspringCounts.from_frequencies({0: 126, 1: 21, 2: 16, 3: 12, 4: 6, 6: 2, 7: 3, 8: 1, 30: 1})
FROM_R = [  # fitdistrplus: mean, dispersion, and the negative binomial, geometric and Poisson log-likelihoods.
    (gw.example("ebola"), 0.9538, 0.1814, (-177.197, -205.782, -300.205)),
    (HAGELLOCH, 0.9786, 0.2548, (-235.619, -257.829, -363.614)),
]
PRIORS = gw.priors.NegativeBinomial(), gw.priors.Geometric(), gw.priors.Poisson()


def model_log_likelihood(data, prior, m, dispersion):
    model = gw.build_model(data, prior)
    point = {"m_log__": np.log(m), "rate_cv_log__": -0.5 * np.log(dispersion)}
    logp = model.compile_logp(model.observed_RVs + model.potentials, mode="FAST_COMPILE")
    return logp({variable.name: np.array(point[variable.name]) for variable in model.value_vars})


@pytest.mark.parametrize(("data", "m", "dispersion", "expected"), FROM_R)
def test_log_likelihoods_match_r(data, m, dispersion, expected):
    for prior, value in zip(PRIORS, expected, strict=True):
        assert model_log_likelihood(data, prior, m, dispersion) == pytest.approx(value, abs=1e-3)


@pytest.mark.parametrize(("data", "m", "dispersion", "expected"), FROM_R)
def test_intervals_hold_the_r_estimates_and_the_comparison_ranks_as_r_does(data, m, dispersion, expected):
    fits = {prior.label: posterior_of(data, prior, chains=4, draws=1000, random_seed=1) for prior in PRIORS}
    summary = gw.summarize(fits["negative-binomial"])
    assert summary.m.lower < m < summary.m.upper
    assert summary.parameters["dispersion"].lower < dispersion < summary.parameters["dispersion"].upper
    assert gw.compare(fits).index.tolist() == ["negative-binomial", "geometric", "poisson"]


@pytest.mark.parametrize("m", [0.05, 0.8, 2.5])
def test_closed_forms_agree_with_convolving_the_table_on_every_kind_of_data(m):
    data = gw.MixedData(
        gw.OffspringCounts([0, 0, 4]),
        gw.GenerationTotals([2, 0, 3, 9], imports=[0, 0, 3, 1]),
        gw.ChainSizes(
            [3, 4, 25, 6], index_cases=[1, 2, 1, 2], finished=[True, True, False, False], min_size=3
        ),
    )
    table = gw.laws.Finite(gw.laws.NegativeBinomial(m, 0.7).pmf(np.arange(300)))
    terms = log_likelihood_terms(table.ensemble, data.sufficient)
    assert model_log_likelihood(data, PRIORS[0], m, 0.7) == pytest.approx(
        terms.values[0] @ terms.repeats, abs=1e-6
    )


def test_chain_sizes_have_the_probabilities_that_epichains_gives():
    law, data = gw.laws.NegativeBinomial(0.8, 0.3), gw.ChainSizes([1, 2, 3, 5, 10, 50])
    expected = [-0.389784895, -2.301996326, -3.061528247, -3.931634938, -5.059184440, -7.753149322]
    np.testing.assert_allclose(
        log_likelihood_terms(law.ensemble, data.sufficient).values[0], expected, atol=1e-8
    )


@pytest.mark.slow
def test_nuts_and_the_grid_draw_the_same_posterior(negative_binomial_fit):
    nuts = gw.fit(
        gw.example("ebola"), PRIORS[0], target_accept=0.9, chains=2, random_seed=1, progressbar=False
    )
    sampled = Posterior.of(nuts)
    assert "tree_depth" in nuts.sample_stats
    grid = posterior_of(gw.example("ebola"), PRIORS[0], draws=20_000, random_seed=1)
    for name in ("m", "dispersion"):
        assert_same_mean(sampled.dataset[name].values, grid.draws[name])
    assert_same_mean(sampled.dataset["q"].values, grid.q)
    assert gw.summarize(negative_binomial_fit).converged


def test_heydes_posterior_is_gamma():
    m = (
        gw.fit([1, 2, 2, 3, 0, 0], gw.priors.Heyde(), random_seed=1, chains=2, progressbar=False)
        .posterior["m"]
        .values
    )
    assert_mean(m, 7 / 8)
    assert_mean(m > 1, stats.gamma.sf(1, 7, scale=1 / 8))


def test_a_users_gamma_prior_gives_the_conjugate_posterior_and_can_be_used_twice():
    prior = gw.priors.Poisson(mean=pm.Gamma.dist(3, 2))
    gw.build_model([1, 0], prior)
    fit = gw.fit([4, 6, 9], prior, random_seed=1, chains=2, progressbar=False)
    assert_mean(fit.posterior["m"].values, (3 + 15) / (2 + 10))
    assert_mean(posterior_of([4, 6, 9], prior, draws=4000, random_seed=1).draws["m"], 1.5)
    summary = gw.summarize(fit)
    assert summary.prior_p_supercritical == pytest.approx(stats.gamma.sf(1, 3, scale=0.5), abs=0.01)
    assert "Gamma" in summary.prior
    with pytest.raises(gw.InputError, match="Make the prior again"):
        gw.build_model([1, 2], prior_from_dict(prior.to_dict()))


@pytest.mark.parametrize("make", [pm.Normal.dist, pm.HalfFlat.dist, lambda: pm.Gamma.dist(1, 1, shape=2)])
def test_a_prior_that_is_not_proper_on_one_positive_number_is_refused(make):
    with pytest.raises(gw.InputError, match="proper PyMC distribution"):
        gw.priors.NegativeBinomial(dispersion=make())


@pytest.mark.parametrize("prior", [*PRIORS, gw.priors.DPMixture(), gw.priors.LearnedDP()])
def test_default_priors_are_nearly_neutral_about_growth(prior):
    assert np.mean(prior.draw(np.random.default_rng(5), 4000).mean > 1) == pytest.approx(0.5, abs=0.1)


def grid_means(data, prior, log_dispersions):
    """E[log m] and P(dispersion < 1), by a plain sum on a fine grid."""
    logs = [axis.ravel() for axis in np.meshgrid(np.linspace(-7, 3, 201), log_dispersions)]
    laws = prior.laws({"m": np.exp(logs[0]), "dispersion": np.exp(logs[1])})
    density = log_likelihood_terms(laws, data.sufficient).total
    density += prior.mean_prior.log_density(logs[0]) + prior.dispersion_prior.log_density(logs[1])
    weights = np.exp(density - density.max())
    return np.average(logs[0], weights=weights), np.average(logs[1] < 0, weights=weights)


@pytest.mark.parametrize(
    "given",
    [
        lambda: {"dispersion": pm.Gamma.dist(0.001, 0.001)},
        lambda: {"mean": pm.InverseGamma.dist(0.1, 0.1)},
        lambda: {"mean": pm.Gamma.dist(0.001, 0.001), "dispersion": pm.InverseGamma.dist(0.1, 0.1)},
        lambda: {"mean": pm.Uniform.dist(0, 10), "dispersion": pm.Uniform.dist(0, 50)},
    ],
)
def test_a_vague_prior_is_fitted_summarised_and_reported(given, tmp_path):
    data, prior = gw.GenerationTotals([1, 2, 2, 3, 2, 4, 13]), gw.priors.NegativeBinomial(**given())
    fit = gw.fit(data, prior, random_seed=1)
    log_m, uneven = grid_means(data, prior, np.arange(-8, 100, 0.1) + 0.05)
    assert_mean(np.log(fit.posterior["m"].values), log_m)
    assert_mean(fit.posterior["dispersion"].values < 1, uneven)
    assert gw.summarize(fit).warnings == []
    gw.save(fit, tmp_path / "fit.nc")
    gw.report(gw.load(tmp_path / "fit.nc"), tmp_path / "report.html")


@pytest.mark.parametrize("m", [0.01, 0.7, 1.0, 3.0])
@pytest.mark.parametrize("dispersion", [1e-4, 0.3, np.inf])
def test_the_chance_to_reach_a_size_is_that_of_the_tabulated_law(m, dispersion):
    law, sizes = GammaPoisson(np.array([m]), np.array([dispersion])), np.array([0, 2, 3, 10, 40])
    np.testing.assert_allclose(
        law.log_reach(2, sizes), Tabulated(law.table(40)).log_reach(2, sizes), atol=1e-5
    )


MEASLES = np.repeat([1, 2, 3, 4, 5, 6, 8, 9, 11, 13, 15, 33], [122, 13, 10, 6, 5, 2, 2, 1, 1, 1, 1, 1])


@pytest.mark.filterwarnings("ignore:Not converged")
@pytest.mark.parametrize(
    "prior",
    [PRIORS[0], pytest.param(gw.priors.LearnedDP(k=34), marks=pytest.mark.slow)],
    ids=lambda prior: prior.label,
)
def test_chains_seen_from_size_two_leave_m_to_the_prior_and_the_fit_says_so(prior):
    with pytest.warns(gw.ReliabilityWarning, match="largely the prior's"):
        fit = gw.fit(gw.ChainSizes(MEASLES[MEASLES > 1], min_size=2), prior, draws=50, tune=30, random_seed=1)
    assert "largely the prior's" in " ".join(gw.summarize(fit).warnings)


def test_single_cases_or_a_fixed_dispersion_identify_m():
    selected = gw.ChainSizes(MEASLES[MEASLES > 1], min_size=2)
    for data, prior in (selected, PRIORS[1]), ([selected, gw.example("ebola")], PRIORS[0]):
        assert gw.summarize(posterior_of(data, prior, chains=2, random_seed=1)).warnings == []


@pytest.mark.skipif(not importlib.util.find_spec("nutpie"), reason="nutpie is not installed.")
def test_nutpie_samples_a_fit_and_a_bare_model():
    options = {"draws": 500, "chains": 2, "random_seed": 1, "progressbar": False, "nuts_sampler": "nutpie"}
    data = gw.MixedData(gw.GenerationTotals([1, 2, 2, 3]), gw.OffspringCounts([0, 0, 1]))
    grid = posterior_of(data, PRIORS[0], draws=4000, random_seed=1)
    for fit in (
        gw.fit(data, PRIORS[0], **options),
        pm.sample(model=gw.build_model(data, PRIORS[0]), **options),
    ):
        assert_same_mean(fit.posterior["q"].values, grid.q)
        assert gw.summarize(fit).children == 8
