"""Dated cases whose infectors are known."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from scipy import sparse, special

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.dated_cases import DatedCases
from gwbayes.data.daily.incidence import Incidence
from gwbayes.models.distributions.graphs import times
from gwbayes.models.observation.daily.daily_model import DailyLaws, DailyModel, Expected
from gwbayes.models.processes.renewal import POISSON
from gwbayes.models.sums.parentage import Sources

_TRACE = 1e-12  # PyMC refuses the mean of 0 that a case of the last day has.

# Among the variables, if cases differ in m: each one's over that of their mixture, so far and from now on.
SCALES = "case_scales"
COMING_SCALES = "coming_case_scales"


class LinkedDays(DailyModel):
    """The children of a case so far are negative binomial, with the mean `due` = sum_t m_t interval[t - its day].

    Given their number, each falls on day t with the chance m_t interval[lag] / due. The interval's own factor is
    free of the law, and is left out. If cases differ in m, the mean of each is also multiplied by its scale.
    """

    noun = "Offspring of each case so far"
    observed_name = "offspring_so_far"

    @staticmethod
    def takes(data: Incidence) -> bool:
        return isinstance(data, DatedCases)

    @property
    def case_days(self) -> Ints:
        """The place of each case among all the days."""
        return np.concatenate([data.case_days + span.start for data, span in self.spans])

    @property
    def sources(self) -> Sources:
        """A source of infection for each case."""
        days = self.case_days
        return Sources(self.starts, self.intervals, self.joined("local"), days, np.ones(len(days)))

    def _children(self) -> sparse.csr_array:
        """Return the number of children that case i had on day t, at (i, t)."""
        blocks = []
        for data in self.parts:
            local = data.infectors >= 0
            places = data.infectors[local], data.case_days[local]
            blocks.append(sparse.coo_array((np.ones(local.sum()), places), shape=(len(local), data.days)))
        return sparse.csr_array(sparse.block_diag(blocks))

    def observe_days(self, m: TensorVariable, dispersion: TensorVariable | None) -> None:
        offspring = self.joined("offspring")
        due = times(self.lag_matrix().T, m)[self.case_days] + _TRACE
        mean = self.variables.get(SCALES, 1.0) * due
        if dispersion is None:
            pm.Poisson(self.observed_name, mean, observed=offspring)
        else:
            pm.NegativeBinomial(self.observed_name, mu=mean, alpha=dispersion, observed=offspring)
        pm.Potential(
            "days_of_birth", (self.joined("local") * pt.log(m)).sum() - (offspring * pt.log(due)).sum()
        )

    def expected(self, laws: DailyLaws) -> Expected:
        due = (laws.m @ self.lag_matrix())[:, self.case_days] * self.variables.get(SCALES, 1.0)
        return Expected(self.case_days, self.joined("offspring"), due, laws.dispersion[:, None])

    def daily_terms(self, laws: DailyLaws) -> Floats:
        _, offspring, due, size = self.expected(laws)
        births = np.log(laws.m) @ self._children().T + offspring * np.log(self.variables.get(SCALES, 1.0))
        with np.errstate(invalid="ignore"):
            ways = (
                special.gammaln(offspring + 1)
                - special.betaln(size, offspring + 1)
                - np.log(size + offspring)
            )
            mixed = ways - offspring * np.log(size) - (size + offspring) * np.log1p(due / size)
        return births + np.where(np.isinf(size), -due, mixed)

    def closed_terms(self, m: Floats, dispersion: Floats) -> Floats:
        return self.daily_terms(DailyLaws(m, dispersion))

    def rates(self, rng: np.random.Generator, laws: DailyLaws) -> Floats:
        """Given its children so far, the rate of a case is gamma."""
        days, offspring, due, size = self.expected(laws)
        size = np.minimum(size, POISSON)
        each = rng.gamma(size + offspring) / (size + due) * self.variables.get(COMING_SCALES, 1.0)
        return each @ sparse.csr_array(sparse.identity(self.days))[days]
