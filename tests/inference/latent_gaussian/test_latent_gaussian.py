"""The kernels against dense algebra, and the whole chain by calibration."""

import numpy as np
import pymc as pm
import pytest
from scipy import sparse, special, stats

import gwbayes as gw
from gwbayes.inference.latent_gaussian.density import log_density
from gwbayes.inference.latent_gaussian.exact_target import ExactTarget
from gwbayes.inference.latent_gaussian.reported_target import ReportedTarget
from gwbayes.inference.latent_gaussian.scales import FRESH, SDS, SWAP, ScaleProposals, propose
from gwbayes.inference.mcmc.cholesky import Envelope, coloured, factorise, whitened
from gwbayes.inference.route import checked_record
from gwbayes.models.observation.daily.daily_model import daily_model
from sbc import ByDay, Outbreak, Surveillance, calibration_ranks, uniformity_p_value

INTERVAL = [0.2, 0.4, 0.3, 0.1]
REPORTS = gw.Incidence([40, 52, 47, None, 130, 61, 80, 77, -3, 95, 88, 120], INTERVAL, [2] + [0] * 11)
TRACED = gw.DatedCases([0, 1, 3, 3, 4, 6], [None, 0, 0, 1, 1, 3], INTERVAL, end=7)


def target_of(data, varying):
    record = checked_record(data, gw.priors.NegativeBinomial(), varying)
    return (ExactTarget if data.exact else ReportedTarget)(record, daily_model(data.sufficient))


def points(target):
    rng = np.random.default_rng(0)
    for _ in range(3):
        latent, scales = target.start(rng)
        latent = latent + 0.1 * rng.standard_normal(len(latent))
        if isinstance(target, ReportedTarget):
            latent[-7:] -= latent[-7:].mean()
        yield latent, scales


def test_fresh_scales_have_the_density_that_their_ratio_claims():
    """Weighted by that ratio, they are an importance sample of any law: here a standard normal."""
    rng = np.random.default_rng(0)
    first = ScaleProposals.first(np.array([3, 0, 1, 2]), np.zeros(4))
    proposals = first.learned(0.3 + rng.standard_normal((200, 4)))
    draws = np.zeros((10_000, 4))
    log_weights = np.array([propose(rng, proposals, FRESH, 0, row) for row in draws])
    weights = special.softmax(log_weights - 0.5 * (draws**2).sum(axis=1))
    error = np.sqrt((weights**2).sum())
    assert error < 0.025
    np.testing.assert_allclose(weights @ draws, 0, atol=4 * error)
    np.testing.assert_allclose(weights @ draws**2, 1, atol=6 * error)


def test_a_swap_exchanges_any_two_rivals_equally_often_and_nothing_else():
    rng = np.random.default_rng(0)
    proposals = ScaleProposals.first(np.arange(SDS), np.zeros(SDS), rivals=[0, 1, 2])
    draws = np.tile(np.arange(SDS, dtype=float), (3_000, 1))
    assert {propose(rng, proposals, SWAP, 0, row) for row in draws} == {0}
    orders, counts = np.unique(draws, axis=0, return_counts=True)
    assert orders.tolist() == [[*order, *range(3, SDS)] for order in ([0, 2, 1], [1, 0, 2], [2, 1, 0])]
    assert stats.chisquare(counts).pvalue > 0.001


def test_the_factor_solves_weighted_least_squares():
    rng = np.random.default_rng(0)
    jacobian = np.vstack(
        [np.eye(9), rng.normal(size=(12, 9)) * (np.eye(12, 9) + np.eye(12, 9, -2) + np.eye(12, 9, -3))]
    )
    variances = rng.uniform(0.5, 2, 21)
    residuals = rng.normal(size=21)
    envelope = Envelope.of(sparse.csr_array(jacobian), rng.permutation(9))
    lower, shift, log_det = factorise(envelope, 1 / variances, residuals / variances)
    precision = jacobian.T / variances @ jacobian
    best = np.linalg.solve(precision, jacobian.T @ (residuals / variances))
    np.testing.assert_allclose(coloured(envelope, lower, shift), best)
    np.testing.assert_allclose(whitened(envelope, lower, best), shift)
    assert 2 * log_det == pytest.approx(np.linalg.slogdet(precision)[1])


@pytest.mark.parametrize("data", [REPORTS, TRACED], ids=["reports", "traced"])
def test_the_gradient_is_that_of_the_density(data):
    target = target_of(data, gw.varying.Walk())
    for latent, scales in points(target):
        steps = 1e-6 * np.eye(len(latent))
        ahead = [log_density(target.compiled, latent + step, scales, True)[0] for step in steps]
        behind = [log_density(target.compiled, latent - step, scales, True)[0] for step in steps]
        _, gradient = log_density(target.compiled, latent, scales, True)
        np.testing.assert_allclose(gradient, np.subtract(ahead, behind) / 2e-6, rtol=1e-4, atol=1e-3)


def test_the_rates_of_the_pymc_model_are_gamma():
    model = gw.build_model(gw.Incidence([3, 0], [1], exact=True), varying=gw.varying.Constant())
    inputs = [model[name] for name in ("dispersion", "rate_scores", "rate_falls")]
    rng = np.random.default_rng(0)
    at = pm.pytensorf.compile(inputs, [model["rates"][0], model["rate_skew"]], mode="FAST_COMPILE")
    for dispersion in 0.3, 1e5:
        rates, logs = np.transpose(
            [at(dispersion, rng.normal(size=1), rng.exponential(size=1)) for _ in range(3000)]
        )
        median = stats.gamma(3 * dispersion).median() / dispersion
        weights = np.exp(logs)
        assert weights.mean() == pytest.approx(1, abs=0.08)
        assert np.average(rates < median, weights=weights) == pytest.approx(0.5, abs=0.05)


REAL_TIME = Surveillance(
    14,
    interval=gw.GenerationInterval(mean=(2, 4), sd=1.5),
    delay=gw.Delay(mean=(1, 3), sd=1),
    completeness=[..., 0.7, 0.3],
)


@pytest.mark.parametrize(
    "design", [Outbreak(), Surveillance(14), REAL_TIME], ids=["exact", "reports", "real time"]
)
@pytest.mark.slow
def test_the_default_model_is_calibrated(design):
    ranks = calibration_ranks(ByDay(gw.priors.NegativeBinomial(), design, gw.varying.Walk()), 50, draws=20)
    assert uniformity_p_value(ranks) > 0.005
