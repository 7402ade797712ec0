"""All the cases of each day, from the first."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import stats

from gwbayes.data.checks import LARGEST_COUNT, Floats, Ints
from gwbayes.data.daily.dated_cases import DatedCases
from gwbayes.data.daily.incidence import Incidence
from gwbayes.models.distributions.graphs import times
from gwbayes.models.distributions.improper import FlatCount
from gwbayes.models.distributions.operations import Tensor
from gwbayes.models.observation.daily.daily_model import DAY, DailyModel, Expected
from gwbayes.models.observation.missed.hidden_totals import HIDDEN_COUNTS, draw_unseen, unseen_imports
from gwbayes.models.sums.parentage import Sources

_TRACE = 1e-100  # Keeps the gradient finite on a day that no true case precedes.
_HALF_LOG_TAU = np.log(2 * np.pi) / 2


class ExactDays(DailyModel):
    """Poisson cases. The rates of the n cases of a day add up to `rates` ~ Gamma(n dispersion, dispersion).

    If cases are missed, the true ones are hidden, with the first day's and the imports as in `HiddenTotals`.
    """

    @property
    def dims(self) -> dict[str, tuple[str, ...]]:
        return dict.fromkeys(["rates", *HIDDEN_COUNTS * self.misses], (DAY,))

    @staticmethod
    def takes(data: Incidence) -> bool:
        return data.exact and not isinstance(data, DatedCases)

    @property
    def possible(self) -> np.ndarray:
        """The days on which a child could have come."""
        return self.lag_matrix() @ self.joined("possible") > 0

    @property
    def sources(self) -> Sources:
        """One for each day with cases."""
        days = np.flatnonzero(counts := self.joined("counts"))
        return Sources(self.starts, self.intervals, self.joined("local"), days, counts[days].astype(float))

    def true_sources(self, draws: Mapping[str, Floats], draw: int) -> Sources:
        """The sources of infection that one draw's true cases make."""
        if not self.misses:
            return self.sources
        cases = draws["true_cases"][draw]
        local = self.joined("local") + draws["unseen_local"][draw].astype(np.int64)
        return Sources(
            self.starts, self.intervals, local, np.flatnonzero(cases), cases[cases > 0].astype(float)
        )

    @property
    def successes(self) -> Ints:
        """The size of the negative binomial of each day's unseen outsiders: those seen, and 1 more at the start."""
        first = np.concatenate([np.arange(data.days) == np.argmax(data.counts > 0) for data in self.parts])
        return self.joined("counts") - self.joined("local") + first

    def _observe_seen(self, m: Tensor, dispersion: Tensor | None) -> None:
        counts = self.joined("counts")
        local = self.joined("local")
        possible = self.possible
        share = self.share_by_day()
        hides = possible & np.repeat([data.misses for data in self.parts], np.diff(self.starts))
        unseen = FlatCount("unseen_local", 0, LARGEST_COUNT * hides, initval=hides * (1 + local), dims=DAY)
        true = pm.Deterministic(
            "true_cases", counts + unseen + unseen_imports(self.successes, share, DAY), dims=DAY
        )
        rates = true * 1.0
        if dispersion is not None:
            rates = (true > 0) * _gamma(pt.maximum(true, 1) * dispersion, self.days) / dispersion
        mean = m * times(self.lag_matrix(), pm.Deterministic("rates", rates, dims=DAY)) + _TRACE
        pm.Potential("unseen", pm.logp(pm.Poisson.dist(((1 - share) * mean)[hides]), unseen[hides]).sum())
        pm.Poisson(self.observed_name, (share * mean)[possible], observed=local[possible])

    def observe_days(self, m: Tensor, dispersion: Tensor | None) -> None:
        if self.misses:
            self._observe_seen(m, dispersion)
            return
        counts = self.joined("counts")
        rates, seen, possible = pt.as_tensor(counts.astype(float)), np.flatnonzero(counts), self.possible
        if dispersion is not None:
            rates = pt.set_subtensor(rates[seen], _gamma(counts[seen] * dispersion, len(seen)) / dispersion)
        pressure = times(self.lag_matrix()[possible], pm.Deterministic("rates", rates, dims=DAY))
        pm.Poisson(self.observed_name, m[possible] * pressure, observed=self.joined("local")[possible])

    def terms_given(self, m: Floats, dispersion: Floats, draws: Mapping[str, Floats]) -> Floats:
        expected = self.expected(m, dispersion, draws)
        return stats.poisson.logpmf(expected.observed, expected.mean)

    def closed_terms(self, m: Floats, dispersion: Floats) -> Floats:
        if self.misses or np.isfinite(dispersion).any():
            return super().closed_terms(m, dispersion)
        return self.terms_given(m, dispersion, {"rates": self.joined("counts")[np.newaxis].astype(float)})

    def expected(self, m: Floats, dispersion: Floats, draws: Mapping[str, Floats]) -> Expected:
        days = np.flatnonzero(self.possible)
        mean = m * self.day_shares(draws) * (draws["rates"] @ self.lag_matrix().T)
        return Expected(days, self.joined("local")[days], mean[:, days], np.inf)

    def rates(
        self, rng: np.random.Generator, m: Floats, dispersion: Floats, draws: Mapping[str, Floats]
    ) -> Floats:
        return draws["rates"]

    def draw_hidden(
        self, rng: np.random.Generator, m: Floats, dispersion: Floats, draws: Mapping[str, Floats]
    ) -> dict[str, Any]:
        """The seen cases of each day count as they were, like the parents of a generation."""
        shares, lags = np.broadcast_to(self.day_shares(draws), m.shape), self.lag_matrix()
        true, rates = self.joined("counts") + draw_unseen(rng, self.successes, shares), np.zeros(m.shape)
        size = np.minimum(dispersion, 1e12)
        for day in range(self.days):
            unseen = (1 - shares[:, day]) * m[:, day] * (lags[[day]] @ rates.T)[0]
            true[:, day] += rng.poisson(np.minimum(unseen, LARGEST_COUNT))
            rates[:, day] = rng.gamma(true[:, day] * size) / size
        return {"rates": rates} | ({"true_cases": true} if self.misses else {})


def _gamma(shape: Tensor, size: int) -> Tensor:
    """Gamma(shape, 1) as Gamma(shape + 1) U^(1 / shape), from variables whose spread is free of the shape, for NUTS."""
    whitened, fall = pm.Normal("rate_scores", size=size), pm.Exponential("rate_falls", 1, size=size)
    larger = shape + 1
    deviation = whitened / pt.sqrt(larger)
    stirling = pt.switch(
        larger > 1e4,
        1 / (12 * larger),
        pt.gammaln(larger) - (larger - 0.5) * pt.log(larger) + larger - _HALF_LOG_TAU,
    )
    pm.Potential("rate_skew", (whitened**2 / 2 + larger * (deviation - pt.expm1(deviation)) - stirling).sum())
    return larger * pt.exp(pt.maximum(deviation - fall / shape, -500))
