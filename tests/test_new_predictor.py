"""A predictor that is defined outside the package gets our engines and a forecast, with no other change."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pytest
from released import stored
from scipy import sparse, stats

import gwbayes as gw
from gwbayes.inference.posterior import Posterior
from gwbayes.models.varying.linear import Linear
from gwbayes.models.varying.predictor import Term

BRIEF = {"draws": 300, "chains": 2, "cores": 1, "random_seed": 1, "progressbar": False}
pytestmark = pytest.mark.filterwarnings("ignore:Not converged")


@dataclass(frozen=True)
class Trend(Linear):
    """log m is a straight line in time."""

    label: ClassVar[str] = "trend"

    def terms(self, periods):
        return [Term(sparse.csr_array(np.arange(periods)[:, None] * 1.0), sparse.csr_array([[1.0]]), sd=0.2)]


def test_generations_get_the_surrogate_engine_and_a_forecast():
    m = 2 * np.exp(-0.15 * np.arange(7))
    totals = np.round(200 * np.cumprod([1, *m])).astype(int)
    fit = gw.fit(totals, gw.priors.NegativeBinomial(), varying=Trend(), **BRIEF)
    assert "sweeps" in fit.sample_stats
    np.testing.assert_allclose(fit.posterior["m_t"].mean(["chain", "draw"]), m, rtol=0.03)
    going_on, held = (gw.forecast(fit, 3, hold=hold, random_seed=1) for hold in (False, True))
    coming = 2 * np.exp(-0.15 * np.arange(7, 10))
    np.testing.assert_allclose(
        going_on["cases"].sel(quantile=0.5)[1:], totals[-1] * coming.cumprod(), rtol=0.05
    )
    np.testing.assert_allclose(
        held["cases"].sel(quantile=0.5)[1:], totals[-1] * m[-1] ** np.arange(1, 4), rtol=0.05
    )
    assert "Trend()" in going_on.attrs["assumes"]


def test_days_get_the_latent_gaussian_engine_and_a_forecast():
    m = 1.3 * np.exp(-0.015 * np.arange(28))
    counts = np.round(500 * np.cumprod(m)).astype(int)
    fit = gw.fit(gw.Incidence(counts, [1.0]), varying=Trend(), **BRIEF)
    assert "sweeps" in fit.sample_stats
    assert float(fit.posterior["m"].mean()) == pytest.approx(m[-1], rel=0.03)
    ahead = gw.forecast(fit, days=8, random_seed=1)["cases"].sel(day=8, quantile=0.5)
    coming = 1.3 * np.exp(-0.015 * np.arange(28, 36))
    assert ahead == pytest.approx(counts[-1] * coming.prod(), rel=0.12)  # A held m would give 1.7 times that.


@dataclass(frozen=True)
class OwnWalk(Linear):
    """The terms of a walk, and nothing else of it."""

    label: ClassVar[str] = "own walk"

    def terms(self, periods):
        return gw.varying.Walk().terms(periods)


def test_a_predictor_with_new_noise_in_each_period_goes_on_as_the_walk_does():
    fit = Posterior.of(stored("walk_dp"))
    draws = np.arange(len(fit.m)).repeat(200)
    *_, moved = OwnWalk().onward(np.random.default_rng(0), fit.reference, fit.draws, draws, 9)
    sd = 3 * fit.varying.step_sd(fit.reference, fit.draws)[draws]
    assert stats.kstest(moved / sd, "norm").pvalue > 0.001


def test_a_trend_and_a_step_add_up_and_the_trend_alone_goes_on(tmp_path):
    def m(generations):
        return 2 * np.exp(-0.1 * generations) * np.where(generations < 4, 1, 0.6)

    totals = np.round(2000 * np.cumprod([1, *m(np.arange(8))])).astype(int)
    fit = gw.fit(totals, gw.priors.Poisson(), varying=Trend() + gw.varying.Steps([4]), **BRIEF)
    np.testing.assert_allclose(fit.posterior["m_t"].mean(["chain", "draw"]), m(np.arange(8)), rtol=0.02)
    gw.save(fit, tmp_path / "fit.nc")
    ahead = gw.forecast(gw.load(tmp_path / "fit.nc"), 3, random_seed=1)["cases"].sel(quantile=0.5)
    np.testing.assert_allclose(ahead[1:], totals[-1] * m(np.arange(8, 11)).cumprod(), rtol=0.04)
