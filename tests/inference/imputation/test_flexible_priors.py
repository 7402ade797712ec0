"""The kernels of the learned DP and the mixture, and the chains for selected data, against prior draws that
are weighted by a likelihood computed here."""

import itertools

import numpy as np
import pytest
from exact import assert_mean
from scipy import special, stats

import gwbayes as gw
from gwbayes.inference.imputation.base_moves import base_log_alpha, move_given_counts, move_with_weights
from gwbayes.inference.imputation.block_proposals.fitted_proposal import FittedProposal
from gwbayes.inference.imputation.block_proposals.lazy_weights import LazyWeights, carry_lazily, filled_in
from gwbayes.inference.imputation.block_proposals.moves import BlockState, BlockTarget, propose_blocks
from gwbayes.inference.imputation.problem import Problem
from gwbayes.inference.sampling import posterior_of
from gwbayes.models.distributions.log_dirichlet import draw_log_dirichlet, draw_log_small_gamma
from gwbayes.models.laws.ensembles import GammaPoisson
from gwbayes.models.sums.reach import reach_probabilities

HYPERPRIOR = np.array([2.0, 0.2, 1.0, 2.0])  # That of LearnedDP(2.0, 0.2).


def sum_probability(pi, parents, children):
    lists = itertools.product(range(min(children + 1, pi.shape[1])), repeat=parents)
    return sum(pi[:, offspring].prod(axis=1) for offspring in lists if sum(offspring) == children)


def size_probability(pi, index_cases, size):
    """By listing the offspring of each case in turn; the chain must last exactly until the last one."""
    total = np.zeros(len(pi))
    for offspring in itertools.product(range(min(size, pi.shape[1])), repeat=size):
        waiting = index_cases + np.cumsum(np.array(offspring) - 1)
        if waiting[-1] == 0 and (waiting[:-1] > 0).all():
            total += pi[:, offspring].prod(axis=1)
    return total


def reach_probability(pi, index_cases, size):
    return np.maximum(
        1 - sum(size_probability(pi, index_cases, smaller) for smaller in range(1, size)), 1e-12
    )


DATA = {
    "imports": (
        gw.GenerationTotals([2, 0, 3, 5], imports=[0, 0, 3, 1]),
        lambda pi: pi[:, 0] ** 2 * sum_probability(pi, 3, 4),
    ),
    "chains": (
        gw.ChainSizes([1, 4, 5], index_cases=[1, 1, 2]),
        lambda pi: pi[:, 0] * size_probability(pi, 1, 4) * size_probability(pi, 2, 5),
    ),
    "mostly unfinished": (
        gw.ChainSizes([2, 5, 6], index_cases=[1, 1, 3], finished=[True, False, False]),
        lambda pi: size_probability(pi, 1, 2) * reach_probability(pi, 1, 5) * reach_probability(pi, 3, 6),
    ),
    "selected and mixed": (
        gw.MixedData(
            gw.OffspringCounts([0, 2]),
            gw.GenerationTotals([2, 3]),
            gw.ChainSizes([3, 4, 5], index_cases=[1, 2, 1], finished=[True, True, False], min_size=3),
        ),
        lambda pi: (
            pi[:, 0] * pi[:, 2] * sum_probability(pi, 2, 3)
            * size_probability(pi, 1, 3) * size_probability(pi, 2, 4) * reach_probability(pi, 1, 5)
            / (reach_probability(pi, 1, 3) ** 2 * reach_probability(pi, 2, 3))
        ),
    ),
}  # fmt: skip


def assert_weighted_mean(draws, values, weights):
    weights = weights / weights.sum()
    mean = weights @ values
    assert_mean(draws, mean, slack=4 * np.sqrt(weights**2 @ (values - mean) ** 2))


@pytest.mark.parametrize("name", DATA)
@pytest.mark.parametrize(
    "prior",
    [
        gw.priors.DirichletProcess(2.0, k=7),
        gw.priors.LearnedDP(k=7),
        gw.priors.DPMixture(groups=5),
        gw.priors.NegativeBinomial(),
    ],
    ids=lambda prior: prior.label,
)
@pytest.mark.slow
def test_posteriors_match_enumeration_under_the_prior(name, prior):
    data, likelihood = DATA[name]
    candidates = prior.draw(np.random.default_rng(0), 40_000)
    weights = likelihood(candidates.table(7))
    posterior = posterior_of(data, prior, draws=3000, random_seed=1)
    for drawn, values in zip(posterior.laws.table(4).T, candidates.table(4).T, strict=True):
        assert_weighted_mean(drawn, values, weights)
    assert_weighted_mean(posterior.q, candidates.extinction(), weights)


@pytest.mark.parametrize("k", [pytest.param(4, marks=pytest.mark.slow), 30])
def test_the_urn_of_the_learned_dp_matches_enumeration_on_pi_q_and_the_variance(k):
    data = gw.MixedData(gw.OffspringCounts([0, 0, 2]), gw.GenerationTotals([2, 4, 3, 1]))
    prior = gw.priors.LearnedDP(a_rate=0.2, k=k)
    candidates = prior.draw(np.random.default_rng(0), 60_000)
    pi = candidates.table(k)
    weights = pi[:, 0] ** 2 * pi[:, 2]
    for parents, children in (2, 4), (4, 3), (3, 1):
        weights = weights * sum_probability(pi, parents, children)
    posterior = posterior_of(data, prior, draws=8000, random_seed=3)
    for drawn, values in zip(posterior.laws.table(4).T, candidates.table(4).T, strict=True):
        assert_weighted_mean(drawn, values, weights)
    assert_weighted_mean(posterior.q, candidates.extinction(), weights)
    assert_weighted_mean(posterior.laws.variance, candidates.variance, weights)


@pytest.mark.parametrize(("mean", "dispersion"), [(0.8, 0.2), (0.8, 50.0), (30.0, 2.0)])
def test_the_kernels_base_is_the_cut_negative_binomial(mean, dispersion):
    peer = stats.nbinom(dispersion, dispersion / (mean + dispersion))
    expected = np.log(3.0) + np.append(peer.logpmf(np.arange(25)), peer.logsf(24))
    np.testing.assert_allclose(base_log_alpha(np.log([3.0, mean, dispersion**-0.5]), 25), expected, atol=1e-7)


@pytest.mark.parametrize(("mean", "dispersion"), [(2.0, 0.05), (0.8, 3.0), (200.0, 40.0), (3.0, 1e4)])
def test_a_long_base_keeps_its_digits_in_the_kernel_and_in_the_prior(mean, dispersion):
    expected = stats.nbinom(dispersion, dispersion / (mean + dispersion)).logpmf(np.arange(600))
    in_kernel = base_log_alpha(np.log([1.0, mean, dispersion**-0.5]), 600)[:-1]
    in_prior = GammaPoisson(np.array([mean]), np.array([dispersion])).log_pmf_below(600)[0]
    np.testing.assert_allclose([in_kernel, in_prior], [expected, expected], atol=1e-9, rtol=1e-11)


@pytest.mark.parametrize("collapsed", [True, False], ids=["given counts", "with weights"])
def test_each_move_on_the_hyperparameters_leaves_their_joint_law_with_the_data_invariant(collapsed):
    rng = np.random.default_rng(2)
    drawn = gw.priors.LearnedDP(2.0, 0.2, k=6).draw_parameters(rng, 3000)
    before = np.log([drawn["a"], drawn["base_mean"], drawn["base_dispersion"] ** -0.5]).T.copy()
    after = before.copy()
    for theta, pi in zip(after, drawn["pi"], strict=True):
        known, hidden = rng.multinomial([3, 6], pi / pi.sum())
        if collapsed:
            move_given_counts(rng, theta, HYPERPRIOR, known + hidden, 60)
        else:
            problem = Problem.of(np.array([6]), np.array([hidden @ np.arange(7)]))
            move_with_weights(rng, problem, theta, HYPERPRIOR, known, np.log(pi + 1e-300), 60)
    assert (after != before).mean() > 0.9
    for change in np.column_stack([after - before, after**2 - before**2]).T:
        assert_mean(change, 0)


@pytest.mark.parametrize(
    "summed", [True, pytest.param(False, marks=pytest.mark.slow)], ids=["with a pair", "given counts"]
)
@pytest.mark.slow
def test_block_proposals_leave_the_joint_law_invariant_under_a_poor_fit_and_surrogate(summed):
    rng = np.random.default_rng(3)
    drawn = gw.priors.LearnedDP(2.0, 0.2, k=6).draw_parameters(rng, 12_000)
    reach = np.array([[1, 80, 1], [2, 4, 1]])
    fitted = FittedProposal(np.array([1.5, 0.3, 0.3]), np.eye(3) + np.eye(3, k=-1) / 3)
    chances = [reach_probabilities(pi, 1, 80)[80] * reach_probabilities(pi, 2, 4)[4] for pi in drawn["pi"]]
    seen = rng.random(len(chances)) < chances
    before = np.log(
        [drawn["a"], drawn["base_mean"], drawn["base_dispersion"] ** -0.5, *(drawn["pi"].T + 1e-300)]
    ).T[seen]
    after = before.copy()
    no_pairs = Problem.of(np.zeros(0), np.zeros(0))
    for row in after:
        known, hidden = rng.multinomial([2, 3], special.softmax(row[3:]))
        if summed:
            pair = Problem.of(np.array([3]), np.array([hidden @ np.arange(7)]))
            target = BlockTarget(pair, reach, known, HYPERPRIOR)
        else:
            target = BlockTarget(no_pairs, reach, known + hidden, HYPERPRIOR)
        state = BlockState(row[:3].copy(), row[3:].copy(), np.nan)
        for _ in range(6):
            state = propose_blocks(rng, target, fitted, state, 10)
        row[:] = np.concatenate([state.theta, state.log_pi])
    assert (after != before).mean() > 0.8
    for change in np.column_stack([(after - before)[:, :3], np.exp(after[:, 3:]) - np.exp(before[:, 3:])]).T:
        assert_mean(change, 0)


@pytest.mark.parametrize("shape", [0.99, 0.4, 0.02, 1e-4])
def test_a_small_gamma_has_its_law(shape):
    rng = np.random.default_rng(0)
    draws = np.array(
        [draw_log_small_gamma(rng, np.log(shape), wait) for wait in rng.exponential(size=40_000)]
    )
    assert stats.kstest(draws, stats.loggamma(shape).cdf).pvalue > 0.001
    assert stats.binomtest(int((draws > 0.5).sum()), len(draws), stats.loggamma(shape).sf(0.5)).pvalue > 0.001


@pytest.mark.parametrize("log_share", [-0.2, -np.inf], ids=["carried", "afresh"])
@pytest.mark.parametrize("a", [4.0, 0.3], ids=["a large sum", "a sum that may be negligible itself"])
def test_negligible_weights_that_are_filled_in_later_have_their_law(a, log_share):
    rng = np.random.default_rng(1)
    k = 16
    counts = np.zeros(2, np.int64)
    old_theta = np.log([2 * a, 0.4, 0.8])
    theta = np.log([a, 0.6, 1.2])
    before = base_log_alpha(old_theta, k)
    log_alpha = base_log_alpha(theta, k)
    sizes = []
    draws = np.empty((8_000, k + 1))
    for old, new in zip(draw_log_dirichlet(rng, before, len(draws)), draws, strict=True):
        carried = carry_lazily(rng, LazyWeights(old_theta, before, old, np.nan), theta, counts, log_share, k)
        assert np.isfinite(carried.log_pi[:2]).all()
        assert len(carried.log_pi) == len(carried.log_alpha)
        sizes.append(len(carried.log_pi))
        new[:] = filled_in(rng, carried, k) + carried.log_total
    assert np.median(sizes) < k
    for column, log_shape in zip(draws.T, log_alpha, strict=True):
        assert stats.kstest(column, stats.loggamma(np.exp(log_shape)).cdf).pvalue > 0.001 / k
    for j in 6, 8, 10:
        chance = stats.loggamma(np.exp(log_alpha[j])).sf(-40)
        assert stats.binomtest(int((draws[:, j] > -40).sum()), len(draws), chance).pvalue > 0.001
    assert np.abs(stats.spearmanr(draws).statistic - np.eye(k + 1)).max() < 4.5 / np.sqrt(len(draws))


@pytest.mark.slow
def test_block_proposals_leave_a_long_negligible_tail_invariant():
    rng = np.random.default_rng(4)
    k = 80
    drawn = gw.priors.LearnedDP(2.0, 0.2, k=k).draw_parameters(rng, 4_000)
    thetas = np.log([drawn["a"], drawn["base_mean"], drawn["base_dispersion"] ** -0.5]).T.copy()
    fitted = FittedProposal(np.array([1.5, 0.3, 0.3]), np.eye(3))
    certain = np.array([[1, 1, 1]])
    changes = []

    def features(theta, log_pi):
        return [
            *theta,
            np.exp(log_pi) @ np.log1p(np.arange(k + 1)),
            *((log_pi > x).sum() for x in (-5, -20, -60)),
        ]

    for theta in thetas:
        log_pi = draw_log_dirichlet(rng, base_log_alpha(theta, k), 1)[0]
        known, hidden = rng.multinomial([2, 3], special.softmax(log_pi))
        pair = Problem.of(np.array([3]), np.array([hidden @ np.arange(k + 1)]))
        target = BlockTarget(pair, certain, known, HYPERPRIOR)
        after = propose_blocks(rng, target, fitted, BlockState(theta, log_pi, np.nan), 60)
        assert np.isfinite(after.log_pi).all()
        changes.append(np.subtract(features(after.theta, after.log_pi), features(theta, log_pi)))
    assert np.mean(np.array(changes)[:, 0] != 0) > 0.8
    for change in np.transpose(changes):
        assert_mean(change, 0)
