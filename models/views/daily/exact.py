"""All the cases of each day, from the first."""

from collections.abc import Mapping

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import stats

from gwbayes.data.checks import Floats
from gwbayes.data.daily.dated_cases import DatedCases
from gwbayes.data.daily.incidence import Incidence
from gwbayes.models.distributions.operations import Tensor
from gwbayes.models.sums.parentage import Sources
from gwbayes.models.views.daily.view import DAY, DailyView, Expected, times

_HALF_LOG_TAU = np.log(2 * np.pi) / 2


class ExactDays(DailyView):
    """Poisson cases. The rates of the n cases of a day add up to `rates` ~ Gamma(n dispersion, dispersion)."""

    hidden = ("rates",)

    @staticmethod
    def takes(data: Incidence) -> bool:
        return data.exact and not isinstance(data, DatedCases)

    @property
    def possible(self) -> np.ndarray:
        """The days on which a child could have come."""
        return self.lag_matrix() @ self.joined("counts") > 0

    @property
    def sources(self) -> Sources:
        """One for each day with cases."""
        days = np.flatnonzero(counts := self.joined("counts"))
        return Sources(self.starts, self.intervals, self.joined("local"), days, counts[days].astype(float))

    def observe_days(self, m: Tensor, dispersion: Tensor | None) -> None:
        counts = self.joined("counts")
        rates, seen, possible = pt.as_tensor(counts.astype(float)), np.flatnonzero(counts), self.possible
        if dispersion is not None:
            rates = pt.set_subtensor(rates[seen], _gamma(counts[seen] * dispersion, len(seen)) / dispersion)
        pressure = times(self.lag_matrix()[possible], pm.Deterministic("rates", rates, dims=DAY))
        pm.Poisson("cases", m[possible] * pressure, observed=self.joined("local")[possible])

    def terms_given(self, m: Floats, dispersion: Floats, draws: Mapping[str, Floats]) -> Floats:
        expected = self.expected(m, dispersion, draws)
        return stats.poisson.logpmf(expected.observed, expected.mean)

    def expected(self, m: Floats, dispersion: Floats, draws: Mapping[str, Floats]) -> Expected:
        days, mean = np.flatnonzero(self.possible), m * (draws["rates"] @ self.lag_matrix().T)
        return Expected(days, self.joined("local")[days], mean[:, days], np.inf)

    def rates(
        self, rng: np.random.Generator, m: Floats, dispersion: Floats, draws: Mapping[str, Floats]
    ) -> Floats:
        return draws["rates"]


def _gamma(shape: Tensor, size: int) -> Tensor:
    """Gamma(shape, 1) as Gamma(shape + 1) U^(1 / shape), from variables whose spread is free of the shape, for NUTS."""
    score, fall = pm.Normal("rate_scores", size=size), pm.Exponential("rate_falls", 1, size=size)
    larger = shape + 1
    deviation = score / pt.sqrt(larger)
    stirling = pt.switch(
        larger > 1e4,
        1 / (12 * larger),
        pt.gammaln(larger) - (larger - 0.5) * pt.log(larger) + larger - _HALF_LOG_TAU,
    )
    pm.Potential("rate_skew", (score**2 / 2 + larger * (deviation - pt.expm1(deviation)) - stirling).sum())
    return larger * pt.exp(pt.maximum(deviation - fall / shape, -500))
