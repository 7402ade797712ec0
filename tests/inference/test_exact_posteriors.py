"""A default fit converges to the right answer."""

import numpy as np
import pytest
from exact import (
    EXACT,
    LARGE,
    assert_mean,
    assert_same_mean,
    enumerate_counts,
    exact_moments,
    pairs_of,
    reference_prior,
)

import gwbayes as gw
from gwbayes.inference.imputation.count_table import CountTable
from gwbayes.inference.imputation.schedule import plan_sweep

pytestmark = pytest.mark.filterwarnings("error::gwbayes.ReliabilityWarning")

REAL = {
    "SARS": [3, 5, 21, 40, 40, 23, 9, 2, 4, 10, 30, 50, 10, 3],
    "Sardegna": [5, 34, 78, 222, 191, 215, 177, 169, 73, 72, 44, 33],
    "Hagelloch": [4, 8, 50, 102, 22, 2, 0],
}


def checked_posterior(totals, prior, seed=1):
    """Fit one m, which warns unless it converged. Check both constraints on every draw, and return the draws."""
    posterior = gw.fit(
        totals, prior, varying=gw.varying.Constant(), random_seed=seed, progressbar=False
    ).posterior
    sufficient = gw.GenerationTotals(totals).sufficient
    Z = posterior["Z"].values
    assert Z.min() >= 0
    assert (Z.sum(axis=-1) == sufficient.parents).all()
    assert (Z @ np.arange(Z.shape[-1]) == sufficient.children).all()
    assert (posterior["n_distinct"] == np.count_nonzero(Z.sum(axis=2), axis=-1)).all()
    return {name: array.values for name, array in posterior.data_vars.items()}


@pytest.mark.parametrize("name", EXACT)
def test_the_enumerated_reference_cases(name):
    case = EXACT[name]
    posterior = checked_posterior(case["totals"], reference_prior(case))
    assert_mean(posterior["m"], case["m_mean"])
    assert_mean((posterior["m"] - case["m_mean"]) ** 2, case["m_sd"] ** 2)
    assert_mean(posterior["offspring_var"], case["offspring_var_mean"])
    assert_mean(posterior["q"], case["q_mean"], slack=3e-4)
    assert_mean(posterior["m"] > 1, case["p_supercritical"], slack=1e-3)
    assert_mean(posterior["support_size"], case["support_size_mean"], slack=2e-3)
    assert_mean(posterior["n_distinct"], case["n_distinct_mean"], slack=2e-3)
    for j in np.flatnonzero(np.array(case["pi_mean"]) > 0.01):
        assert_mean(posterior["pi"][..., j], case["pi_mean"][j])


@pytest.mark.parametrize("name", LARGE)
@pytest.mark.slow
def test_the_large_reference_cases(name):
    case = LARGE[name]
    posterior = checked_posterior(case["totals"], reference_prior(case))
    assert_mean(posterior["m"], case["m_mean"])
    np.testing.assert_allclose(posterior["pi"].mean(axis=(0, 1))[:7], case["pi_mean"], atol=0.04)
    assert np.mean(posterior["m"] > 1) == pytest.approx(case["p_supercritical"], abs=0.04)
    measured = posterior["m"].std(), posterior["q"].mean(), posterior["offspring_var"].mean()
    assert measured == pytest.approx((case["m_sd"], case["q_mean"], case["offspring_var_mean"]), rel=0.05)


@pytest.mark.parametrize(
    "totals",
    [
        [1, 0],
        [1, 1, 1, 1],
        [2, 3, 0, 0, 0],
        [2, 9, 4, 7],
        pytest.param([3, 20, 2, 13], marks=pytest.mark.slow),
        [2, 31, 6],
    ],
)
def test_tiny_series_match_our_own_enumeration(totals):
    log_alpha = gw.priors.DirichletProcess().resolve(gw.GenerationTotals(totals)).log_alpha()
    posterior = checked_posterior(totals, gw.priors.DirichletProcess())
    means, variance = exact_moments(pairs_of(totals), log_alpha)
    assert_mean(posterior["offspring_var"], variance)
    for j in np.flatnonzero(means > 0.01):
        assert_mean(posterior["pi"][..., j], means[j])


def test_generations_large_enough_for_transitions_match_our_own_enumeration():
    totals = [55, 70, 52]
    prior = gw.priors.Dirichlet([0.5, 0.3, 0.1, 0.02])
    table = CountTable.of_statistics(gw.GenerationTotals(totals).sufficient, 3)
    schedule, _ = plan_sweep(table.target(prior.log_alpha()), 60, trusted=True)
    assert schedule.transitions.number
    posterior = checked_posterior(totals, prior)
    means, variance = exact_moments(pairs_of(totals), prior.log_alpha())
    assert_mean(posterior["offspring_var"], variance)
    for j, mean in enumerate(means):
        assert_mean(posterior["pi"][..., j], mean)


def test_our_enumeration_reproduces_a_reference_case():
    case = EXACT["rival-atoms"]
    counts, weights = enumerate_counts(pairs_of(case["totals"]), gw.laws.Poisson(0.6954).cut(19))
    assert len(counts) == case["components"]
    np.testing.assert_allclose((weights @ (counts > 0))[:19], case["p_used"], rtol=1e-4)


@pytest.mark.parametrize("base", ["poisson", "geometric"])
@pytest.mark.parametrize("name", REAL)
@pytest.mark.slow
def test_real_overdispersed_series_converge_and_seeds_agree(name, base):
    prior = gw.priors.DirichletProcess.agnostic(base)
    with pytest.warns(gw.ReliabilityWarning) as warned:
        posterior = checked_posterior(REAL[name], prior)
    ours = [str(warning.message) for warning in warned if warning.category is gw.ReliabilityWarning]
    assert [text.startswith("m seems to have changed") for text in ours] == [True]
    assert_mean(posterior["m"], gw.posterior_mean(REAL[name], prior))
    pi = posterior["pi"]
    for values in (
        posterior["q"],
        posterior["offspring_var"],
        *np.moveaxis(pi[..., pi.mean(axis=(0, 1)) > 0.01], -1, 0),
    ):
        assert_same_mean(values[:2], values[2:])


def test_a_case_with_200_offspring():
    fit = gw.fit(
        gw.OffspringCounts([0, 0, 1, 2, 200]), gw.priors.DirichletProcess(), random_seed=1, progressbar=False
    )
    assert_mean(fit.posterior["pi"].values[..., 200], 1 / 6)
    assert_mean(fit.posterior["m"].values, 203.6954 / 6)


@pytest.mark.parametrize(
    "prior", [gw.priors.LearnedDP(), gw.priors.DPMixture()], ids=lambda prior: prior.label
)
@pytest.mark.parametrize(
    "data", [gw.example("ebola"), gw.example("sardinia-wave-2")], ids=["complete", "totals"]
)
@pytest.mark.slow
def test_the_flexible_priors_converge_on_the_examples(prior, data):
    posterior = gw.fit(data, prior, random_seed=1, progressbar=False).posterior
    assert {"pi", "m", "q", "offspring_var", "support_size", "n_distinct"} <= set(posterior.data_vars)
    assert np.quantile(posterior["m"], 0.2) < gw.mle(data).m < np.quantile(posterior["m"], 0.8)
    if "rate_density" in posterior:
        np.testing.assert_allclose(posterior["rate_density"].sum("rate") / 6, 1)
        assert 2 <= posterior["n_groups"].mean() <= 12
