"""Dated cases whose infectors are known."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import sparse, special

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.dated_cases import DatedCases
from gwbayes.data.daily.incidence import Incidence
from gwbayes.models.distributions.graphs import times
from gwbayes.models.distributions.operations import Tensor
from gwbayes.models.observation.daily.daily_model import DailyModel, Expected
from gwbayes.models.sums.parentage import Sources

_TRACE = 1e-12  # PyMC refuses the mean of 0 that a case of the last day has.

# Among the draws, if cases differ in m: each one's over that of their mixture, so far and from now on.
SCALES, COMING_SCALES = "case_scales", "coming_case_scales"


@dataclass(frozen=True)
class LinkedDays(DailyModel):
    """The children of a case so far are negative binomial, with the mean `due` = sum_t m_t interval[t - its day].

    Given their number, each falls on day t with the chance m_t interval[lag] / due. The interval's own factor is
    free of the law, and is left out. If cases differ in m, the mean of each is also multiplied by its entry of
    `scales`.
    """

    scales: Tensor = 1.0

    noun, observed_name = "Offspring of each case so far", "offspring_so_far"

    @staticmethod
    def takes(data: Incidence) -> bool:
        return isinstance(data, DatedCases)

    @property
    def case_days(self) -> Ints:
        """The place of each case among all the days."""
        return np.concatenate([data.case_days + span.start for data, span in self.spans])

    @property
    def sources(self) -> Sources:
        """One for each case."""
        days = self.case_days
        return Sources(self.starts, self.intervals, self.joined("local"), days, np.ones(len(days)))

    def _children(self) -> Any:
        """The number of children that case i had on day t, at (i, t)."""
        blocks = []
        for data in self.parts:
            local = data.infectors >= 0
            places = data.infectors[local], data.case_days[local]
            blocks.append(sparse.coo_array((np.ones(local.sum()), places), shape=(len(local), data.days)))
        return sparse.csr_array(sparse.block_diag(blocks))

    def observe_days(self, m: Tensor, dispersion: Tensor | None) -> None:
        due, offspring = times(self.lag_matrix().T, m)[self.case_days] + _TRACE, self.joined("offspring")
        if dispersion is None:
            pm.Poisson(self.observed_name, self.scales * due, observed=offspring)
        else:
            pm.NegativeBinomial(
                self.observed_name, mu=self.scales * due, alpha=dispersion, observed=offspring
            )
        pm.Potential(
            "days_of_birth", (self.joined("local") * pt.log(m)).sum() - (offspring * pt.log(due)).sum()
        )

    def terms_given(self, m: Floats, dispersion: Floats, draws: Mapping[str, Floats]) -> Floats:
        _, offspring, due, k = self.expected(m, dispersion, draws)
        births = np.log(m) @ self._children().T + offspring * np.log(draws.get(SCALES, 1.0))
        with np.errstate(invalid="ignore"):
            ways = -special.betaln(k, offspring + 1) - np.log(k + offspring) + special.gammaln(offspring + 1)
            mixed = ways - offspring * np.log(k) - (k + offspring) * np.log1p(due / k)
        return births + np.where(np.isinf(k), -due, mixed)

    def closed_terms(self, m: Floats, dispersion: Floats) -> Floats:
        return self.terms_given(m, dispersion, {})

    def expected(self, m: Floats, dispersion: Floats, draws: Mapping[str, Floats]) -> Expected:
        due = (m @ self.lag_matrix())[:, self.case_days] * draws.get(SCALES, 1.0)
        return Expected(self.case_days, self.joined("offspring"), due, dispersion[:, None])

    def rates(
        self, rng: np.random.Generator, m: Floats, dispersion: Floats, draws: Mapping[str, Floats]
    ) -> Floats:
        days, offspring, due, k = self.expected(m, np.minimum(dispersion, 1e12), draws)
        each = rng.gamma(k + offspring) / (k + due) * draws.get(COMING_SCALES, 1.0)
        return each @ sparse.csr_array(sparse.identity(self.days))[days]
