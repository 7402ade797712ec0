"""A link of the observation from outside the package gets the engine and a forecast, with no other change."""

import numpy as np
import pytest
from exact import assert_mean

import gwbayes as gw
from gwbayes.models.observation.daily.chain import Effect, Link, Weekday, links_of

pytestmark = pytest.mark.filterwarnings("ignore::gwbayes.ReliabilityWarning")


class MarketDay(Link):
    """On every fifth day, more cases or fewer come to the clinic."""

    effect = Effect("market_effect", "market", 1, sd=1.0)

    def design(self, days):
        return (days[:, None] % 5 == 0) * 1.0


class ClinicCounts(gw.Incidence):
    kind = "clinic counts"


@links_of.register
def _(data: ClinicCounts):
    return [MarketDay(), Weekday(data.has_weekdays)]


def test_the_effect_is_learned_by_the_engine_and_reaches_the_forecast():
    counts = np.where(np.arange(38) % 5, 400, 800)
    fit = gw.fit(ClinicCounts(counts, [0.3, 0.4, 0.3]), draws=300, chains=2, random_seed=1, progressbar=False)
    assert "sweeps" in fit.sample_stats
    assert_mean(fit.posterior["market_effect"].values[..., 0, 0], np.log(2), slack=0.02)
    ahead = gw.forecast(fit, days=8, random_seed=1)["cases"].sel(quantile=0.5).values[1:]
    np.testing.assert_allclose(ahead, np.where(np.arange(38, 46) % 5, 400, 800), rtol=0.06)
