import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from exact import assert_mean
from scipy import optimize, stats

import gwbayes as gw
from gwbayes.models.distributions.stretch import Stretch, from_free, to_free
from gwbayes.models.distributions.weights import DirichletWeightsRV


def value(graph):
    return graph.eval(mode="FAST_COMPILE")


def test_the_models_logp_is_the_dirichlet_times_the_multinomials():
    alpha, pi = [0.5, 2.0, 0.1, 1.5], np.array([0.3, 0.2, 0.4, 0.1])
    model = gw.build_model([2, 3, 5], gw.priors.Dirichlet(alpha))
    logp = model.compile_logp(jacobian=False, mode="FAST_COMPILE")
    Z = np.array([[0, 1, 1, 0], [1, 0, 1, 1]], dtype=np.int32)
    expected = stats.dirichlet.logpdf(pi, alpha) + stats.multinomial.logpmf(Z, [2, 3], pi).sum()
    assert logp({"pi_stretch__": np.log(pi), "Z": Z}) == pytest.approx(expected)
    for broken in ([[0, 1, 1, 0], [1, 1, 1, 0]], [[0, 1, 1, 0], [0, 0, 1, 1]]):
        assert logp({"pi_stretch__": np.log(pi), "Z": np.array(broken, dtype=np.int32)}) == -np.inf


def test_dp_weights_have_the_density_of_ordered_beta_sticks():
    a, base, pi = 3.0, stats.poisson(1.2), np.array([0.3, 0.2, 0.4, 0.1])
    j, left = np.arange(3), 1 - np.append(0, np.cumsum(pi[:2]))
    expected = (stats.beta.logpdf(pi[:3] / left, a * base.pmf(j), a * base.sf(j)) - np.log(left)).sum()
    for ours in gw.laws.Poisson(1.2), pm.Poisson.dist(1.2):
        assert value(pm.logp(gw.DPWeights.dist(a, ours, k=3), pi)) == pytest.approx(expected)


def test_the_free_density_is_the_dirichlet_pushed_through_the_stretch():
    alpha, log_weights = np.array([1.5, 0.02, 0.7]), np.array([0.3, -60.0, -1.0])
    with pm.Model() as model:
        gw.DirichletWeights("pi", np.log(alpha))
    log_total = np.logaddexp.reduce(log_weights)
    log_pi = log_weights - log_total
    free = to_free(log_pi, np.log(alpha), log_total)
    slope = 1e-6 / (to_free(log_pi + np.array([0, 1e-6, 0]), np.log(alpha), log_total)[1] - free[1])
    expected = stats.dirichlet.logpdf(np.exp(log_pi), alpha) + log_pi.sum() + stats.norm.logpdf(log_total)
    logp = model.compile_logp(mode="FAST_COMPILE")({"pi_stretch__": free})
    assert logp == pytest.approx(expected + np.log(slope), abs=1e-4)
    np.testing.assert_allclose(from_free(free, np.log(alpha)), log_pi)
    np.testing.assert_allclose(
        value(Stretch(DirichletWeightsRV.log_alpha).backward(pt.as_tensor(free), None, None, pt.log(alpha))),
        np.exp(log_pi),
    )


@pytest.mark.parametrize(
    "data",
    [
        [1, 2, 0, 0],
        gw.OffspringCounts([0, 1, 200]),
        gw.ChainSizes([2, 5], finished=[True, False], min_size=2),
    ],
)
@pytest.mark.parametrize(
    "prior", [gw.priors.DirichletProcess(), gw.priors.LearnedDP(), gw.priors.NegativeBinomial()]
)
def test_models_start_at_a_finite_density(data, prior):
    model = gw.build_model(data, prior)
    assert np.isfinite(model.compile_logp(mode="FAST_COMPILE")(model.initial_point(0)))


def test_the_gradient_of_the_likelihood_matches_finite_differences():
    logits, at = pt.vector(), np.array([0.2, -0.5, 0.1, -1.0])
    logp = pm.logp(gw.GaltonWatson.dist(pt.special.softmax(logits), [0, 2, 30, 900]), [0, 5, 31, 1100]).sum()
    both = pm.pytensorf.compile([logits], [logp, pt.grad(logp, logits)], mode="FAST_COMPILE")
    np.testing.assert_allclose(both(at)[1], optimize.approx_fprime(at, lambda x: both(x)[0], 1e-7), rtol=1e-3)


def test_each_pair_may_have_its_own_law():
    logp = pm.logp(gw.GaltonWatson.dist([[0.5, 0.5], [0.1, 0.9]], [4, 6]), [1, 5])
    np.testing.assert_allclose(value(logp), stats.binom.logpmf([1, 5], [4, 6], [0.5, 0.9]))


def test_prior_predictive_draws_have_the_base_mean_and_keep_both_constraints():
    with gw.build_model([3, 5, 4], gw.priors.DirichletProcess(2.0, gw.laws.Poisson(1.3))):
        prior = pm.sample_prior_predictive(1000, random_seed=1)
    children, Z = prior.prior_predictive["children"].values, prior.prior["Z"].values
    assert_mean(children[..., 1], 5 * 1.3)
    assert (Z.sum(axis=-1) == [3, 5]).all()
    assert (Z @ np.arange(Z.shape[-1]) == children).all()


def test_posterior_predictive_draws_are_new_generations(wave_2_fit):
    with gw.build_model(gw.example("sardinia-wave-2"), gw.priors.DirichletProcess()):
        children = pm.sample_posterior_predictive(
            wave_2_fit, random_seed=1, progressbar=False
        ).posterior_predictive
    assert_mean(children["children"].values[..., -1], 16 * 1.28027)
    assert children["children"].values[..., -1].std() > 4
