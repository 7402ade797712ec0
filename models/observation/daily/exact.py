"""All the cases of each day, from the first."""

from dataclasses import replace
from types import ModuleType

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray
from pytensor.tensor import TensorVariable
from scipy import stats

from gwbayes.data.checks import LARGEST_COUNT, Floats, Ints
from gwbayes.data.daily.dated_cases import DatedCases
from gwbayes.data.daily.incidence import Incidence
from gwbayes.models.distributions.graphs import times
from gwbayes.models.distributions.improper import FlatCount
from gwbayes.models.observation.daily.daily_model import DAY, DailyLaws, DailyModel, Expected
from gwbayes.models.observation.missed.hidden_totals import HIDDEN_COUNTS, draw_unseen, unseen_imports
from gwbayes.models.processes.lags import Pipeline, chances_by_path
from gwbayes.models.processes.process import Array, Variables
from gwbayes.models.processes.renewal import CountedCases
from gwbayes.models.sums.parentage import Sources

_TRACE = 1e-100  # Keeps the gradient finite on a day that no true case precedes.
_HALF_LOG_TAU = np.log(2 * np.pi) / 2


class ExactDays(DailyModel):
    """Poisson cases. The rates of the n cases of a day add up to `rates` ~ Gamma(n dispersion, dispersion).

    If cases are missed, the true ones are hidden, with the first day's and the imports as in `HiddenTotals`.
    """

    @property
    def dims(self) -> dict[str, tuple[str, ...]]:
        hidden = HIDDEN_COUNTS if self.misses else ()
        return dict.fromkeys(["rates", *hidden], (DAY,))

    @staticmethod
    def takes(data: Incidence) -> bool:
        return data.exact and not isinstance(data, DatedCases)

    @property
    def possible(self) -> NDArray[np.bool_]:
        """The days on which a child, or an unknown import, could have come."""
        if self.imports.any_unknown:
            return self.later_days
        return self.lag_matrix() @ self.joined("possible") > 0

    @property
    def sources(self) -> Sources:
        """A source of infection for each day with seen cases."""
        return self._sources(self.joined("counts"), self.joined("local"))

    def true_sources(self, draw: int) -> Sources:
        """Return the sources of infection that one draw's true cases make."""
        if not self.misses:
            return self.sources
        unseen = self.variables["unseen_local"][draw].astype(np.int64)
        return self._sources(self.variables["true_cases"][draw], self.joined("local") + unseen)

    def _sources(self, cases: NDArray, local: Ints) -> Sources:
        days = np.flatnonzero(cases)
        return Sources(self.starts, self.intervals, local, days, cases[days].astype(float))

    @property
    def successes(self) -> Ints:
        """The size of the negative binomial of each day's unseen outsiders: those seen, and 1 more at the start."""
        first = np.concatenate([np.arange(data.days) == np.argmax(data.counts > 0) for data in self.parts])
        return self.joined("counts") - self.joined("local") + first

    def observe_days(self, m: TensorVariable, dispersion: TensorVariable | None) -> Variables:
        if self.misses:
            return self._observe_some(m, dispersion)
        return self._observe_all(m, dispersion)

    def _observe_all(self, m: TensorVariable, dispersion: TensorVariable | None) -> Variables:
        counts = self.joined("counts")
        rates = pt.as_tensor(counts.astype(float))
        if dispersion is not None:
            days = np.flatnonzero(counts)
            rates = pt.set_subtensor(
                rates[days], whitened_gamma(counts[days] * dispersion, len(days)) / dispersion
            )
        possible = self.possible
        pressure = times(self.lag_matrix(), pm.Deterministic("rates", rates, dims=DAY))
        mean = self.process.mean(m, pressure, self.variables) + self.imports.unmarked(self.variables)
        pm.Poisson(self.observed_name, mean[possible], observed=self.joined("local")[possible])
        return {"rates": rates}

    def _observe_some(self, m: TensorVariable, dispersion: TensorVariable | None) -> Variables:
        local = self.joined("local")
        possible = self.possible
        share = self.share_by_day()
        hides = possible & np.array([data.misses for data in self.parts])[self.series_of_day]
        unseen = FlatCount("unseen_local", 0, LARGEST_COUNT * hides, initval=hides * (1 + local), dims=DAY)
        outsiders = unseen_imports(self.successes, share, DAY)
        true = pm.Deterministic("true_cases", self.joined("counts") + unseen + outsiders, dims=DAY)
        if dispersion is None:
            rates = true * 1.0
        else:
            rates = (true > 0) * whitened_gamma(pt.maximum(true, 1) * dispersion, self.days) / dispersion
        pressure = times(self.lag_matrix(), pm.Deterministic("rates", rates, dims=DAY))
        mean = self.process.mean(m, pressure, self.variables) + _TRACE
        unseen_mean = (1 - share) * mean
        pm.Potential("unseen", pm.logp(pm.Poisson.dist(unseen_mean[hides]), unseen[hides]).sum())
        pm.Poisson(self.observed_name, (share * mean)[possible], observed=local[possible])
        return {"rates": rates}

    def unmarked_imports(self, xp: ModuleType, m: Array) -> tuple[Array, Array]:
        outside = self.imports.unmarked(self.variables)
        inside = m * self.pressure(xp, self.variables["rates"])
        cases = self.joined("local")
        return cases * outside / (outside + inside + _TRACE), cases

    def expected(self, laws: DailyLaws) -> Expected:
        days = np.flatnonzero(self.possible)
        pressure = self.variables["rates"] @ self.lag_matrix().T
        mean = self.day_shares() * self.process.mean(laws.m, pressure, self.variables)
        mean = mean + self.imports.unmarked(self.variables)
        return Expected(days, self.joined("local")[days], mean[:, days], np.inf)

    def daily_terms(self, laws: DailyLaws) -> Floats:
        expected = self.expected(laws)
        return stats.poisson.logpmf(expected.observed, expected.mean)

    def closed_terms(self, m: Floats, dispersion: Floats) -> Floats:
        if self.misses or self.imports.any_unknown or np.isfinite(dispersion).any():
            return super().closed_terms(m, dispersion)
        rates = self.joined("counts")[np.newaxis].astype(float)
        return replace(self, variables={"rates": rates}).daily_terms(DailyLaws(m, dispersion))

    def rates(self, rng: np.random.Generator, laws: DailyLaws) -> Floats:
        return self.variables["rates"]

    def draw_days(self, rng: np.random.Generator, laws: DailyLaws) -> dict[str, NDArray]:
        """The seen cases of each day count as they were, like the parents of a generation."""
        m, dispersion = laws
        shares = np.broadcast_to(self.day_shares(), m.shape)
        outsiders = draw_unseen(rng, self.successes, shares)
        unseen = np.zeros_like(outsiders)
        true = self.joined("counts") + outsiders
        rates = np.zeros(m.shape)
        scatter = CountedCases(dispersion)
        for data, span in self.spans:
            pressure = Pipeline.empty(chances_by_path(data.generation_interval, {}), len(m))
            for day in range(span.start, span.stop):
                mean = self.process.mean(m[:, day], pressure.pop(), self.variables)
                unseen[:, day] = rng.poisson(np.minimum((1 - shares[:, day]) * mean, LARGEST_COUNT))
                true[:, day] += unseen[:, day]
                rates[:, day] = scatter.draw_rates(rng, true[:, day])
                pressure.add(rates[:, day])
        if self.misses:
            return {"rates": rates, "true_cases": true, "unseen_local": unseen, "unseen_imports": outsiders}
        return {"rates": rates}


def whitened_gamma(shape: TensorVariable, size: int) -> TensorVariable:
    """Add Gamma(shape, 1) as Gamma(shape + 1) U^(1 / shape). Their spread is free of the shape, which suits NUTS."""
    whitened = pm.Normal("rate_scores", size=size)
    fall = pm.Exponential("rate_falls", 1, size=size)
    larger = shape + 1
    deviation = whitened / pt.sqrt(larger)
    stirling = pt.switch(
        larger > 1e4,
        1 / (12 * larger),
        pt.gammaln(larger) - (larger - 0.5) * pt.log(larger) + larger - _HALF_LOG_TAU,
    )
    pm.Potential("rate_skew", (whitened**2 / 2 + larger * (deviation - pt.expm1(deviation)) - stirling).sum())
    return larger * pt.exp(pt.maximum(deviation - fall / shape, -500))
