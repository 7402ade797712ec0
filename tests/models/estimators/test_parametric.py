import numpy as np
import pymc as pm
import pytest
from exact import assert_mean, assert_same_mean
from scipy import stats

import gwbayes as gw
from gwbayes.inference.drawing import posterior_of
from gwbayes.inference.posterior import Posterior
from gwbayes.models.estimators.prior import prior_from_dict
from gwbayes.models.views.view import log_likelihood_terms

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
    terms = log_likelihood_terms(table.ensemble, data.evidence)
    assert model_log_likelihood(data, PRIORS[0], m, 0.7) == pytest.approx(
        terms.values[0] @ terms.repeats, abs=1e-6
    )


def test_chain_sizes_have_the_probabilities_that_epichains_gives():
    law, data = gw.laws.NegativeBinomial(0.8, 0.3), gw.ChainSizes([1, 2, 3, 5, 10, 50])
    expected = [-0.389784895, -2.301996326, -3.061528247, -3.931634938, -5.059184440, -7.753149322]
    np.testing.assert_allclose(
        log_likelihood_terms(law.ensemble, data.evidence).values[0], expected, atol=1e-8
    )


def test_nuts_and_the_grid_draw_the_same_posterior(negative_binomial_fit):
    sampled = Posterior.of(negative_binomial_fit)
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
