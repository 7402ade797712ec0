"""A predictor that is defined outside the package gets our engines and a forecast, with no other change."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pytest
from scipy import sparse

import gwbayes as gw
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
    ahead = gw.forecast(fit, 1, random_seed=1)["cases"].sel(generation=1, quantile=0.5)
    assert ahead == pytest.approx(m[-1] * totals[-1], rel=0.03)


def test_days_get_the_latent_gaussian_engine_and_a_forecast():
    m = 1.3 * np.exp(-0.015 * np.arange(28))
    counts = np.round(500 * np.cumprod(m)).astype(int)
    fit = gw.fit(gw.Incidence(counts, [1.0]), varying=Trend(), **BRIEF)
    assert "sweeps" in fit.sample_stats
    assert float(fit.posterior["m"].mean()) == pytest.approx(m[-1], rel=0.03)
    ahead = gw.forecast(fit, days=1, random_seed=1)["cases"].sel(day=1, quantile=0.5)
    assert ahead == pytest.approx(m[-1] * counts[-1], rel=0.05)
